fn main() -> std::process::ExitCode {
    furrow_plc::main()
}
