use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // `sqlx::migrate!` does not notice a new file by itself.
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rerun-if-changed=src/history/migrations");
    println!("cargo::rerun-if-changed=templates");
    if can_pack_relocations() {
        println!("cargo::rustc-link-arg-bins=-Wl,-z,pack-relative-relocs");
    }
    if links_with_lld() {
        // Generic code gives many functions that come out the same, about half a megabyte of them.
        println!("cargo::rustc-link-arg-bins=-Wl,--icf=all");
    }
    list_templates()
}

/// rustup's toolchain brings lld for x86-64 and uses it unless told otherwise. GNU ld cannot fold code.
fn links_with_lld() -> bool {
    const TARGET: &str = "x86_64-unknown-linux-gnu";
    let is_usual = env::var("TARGET").is_ok_and(|target| target == TARGET)
        && env::var_os("RUSTC_LINKER").is_none()
        && env::var_os("CARGO_ENCODED_RUSTFLAGS").is_none_or(|flags| flags.is_empty());
    let rustc = env::var("RUSTC").unwrap_or("rustc".into());
    let lld = |sysroot| format!("{sysroot}/lib/rustlib/{TARGET}/bin/rust-lld");
    is_usual
        && is_release()
        && answer(&rustc, &["--print", "sysroot"]).is_some_and(|it| Path::new(&lld(it)).is_file())
}

fn is_release() -> bool {
    env::var("PROFILE").is_ok_and(|profile| profile == "release")
}

fn answer(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    Some(String::from_utf8(output.stdout).ok()?.trim().to_owned())
}

/// Packing saves 2 MB, and needs glibc 2.36 to load. So it is only for a release build that this
/// machine's own linker makes for this machine, which `packaging/build` never is.
fn can_pack_relocations() -> bool {
    let is_own = env::var_os("HOST") == env::var_os("TARGET")
        && env::var_os("RUSTC_LINKER").is_none()
        && env::var("CARGO_CFG_TARGET_ENV").is_ok_and(|library| library == "gnu")
        && is_release();
    is_own && glibc_minor_version().is_some_and(|minor| minor >= 36)
}

fn glibc_minor_version() -> Option<u32> {
    let version = answer("getconf", &["GNU_LIBC_VERSION"])?;
    version.split('.').nth(1)?.parse().ok()
}

/// Writes the table of files that `furrow init --template` takes its sites from.
fn list_templates() -> io::Result<()> {
    let root = Path::new("templates");
    let mut files = Vec::new();
    find_site_files(root, &mut files)?;
    files.sort();
    let row = |file: &PathBuf| {
        let name = file.strip_prefix(root).unwrap_or(file);
        let text = format!(r#"include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", {file:?}))"#);
        format!("({name:?}, {text}),\n")
    };
    let table = format!("&[\n{}]", files.iter().map(row).collect::<String>());
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out).join("templates.rs"), table)
}

/// Leaves out what running a site where it lies has made.
fn find_site_files(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let path = entry?.path();
        if path.is_dir() && !path.ends_with("state") {
            find_site_files(&path, found)?;
        } else if path
            .extension()
            .is_some_and(|kind| kind == "st" || kind == "toml")
        {
            found.push(path);
        }
    }
    Ok(())
}
