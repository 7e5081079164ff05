//! furrow, a soft PLC for Linux gateways. The product is the `furrow` command; see the README.

mod access;
mod alarm;
mod annunciator;
mod backup;
mod blocking;
mod carry;
mod cli;
mod control;
mod daemon;
mod demo;
mod deploy;
mod diagnostic;
mod durable;
mod engine;
#[cfg(test)]
#[path = "../tests/unit/fuzz/mod.rs"]
mod fuzz;
mod history;
mod http;
mod image;
mod logging;
mod lsp;
mod modbus;
mod modbus_server;
mod mqtt;
mod notify;
mod opcua;
mod past;
mod recorder;
mod recording;
mod replay;
mod report;
mod retain;
mod scan;
mod service;
mod settings;
mod sim;
mod sorting;
mod st;
mod tags;
mod text;
mod tls;
mod why;

/// Runs the `furrow` command with this process's arguments.
pub fn main() -> std::process::ExitCode {
    cli::main()
}
