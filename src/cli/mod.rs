//! The command line. Each command has a file of its own.

mod backup;
mod check;
mod context;
mod control;
mod demo;
mod deploy;
mod dump;
mod explain;
mod failure;
mod fmt;
mod heap;
mod history;
mod init;
mod lsp;
mod manual;
mod modbus;
mod notify;
mod opcua;
mod password;
mod profile;
mod replay;
mod retain;
mod run;
mod safe;
mod scenarios;
mod settings;
mod sim;
mod sources;
mod user;
mod watched;
mod why;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use context::Context;
use failure::{Failure, Outcome};

/// A soft PLC for Linux gateways: Structured Text, Modbus, retained state and OPC UA
#[derive(Parser)]
#[command(name = "furrow", version)]
struct Cli {
    /// The settings [default: ./furrow.toml, then /etc/furrow/furrow.toml]
    #[arg(short, long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a built-in irrigation site against simulated devices
    Demo(demo::Args),
    /// Write a working site to start from: settings, a program and scenarios
    Init(init::Args),
    /// Run the site: the daemon
    Run,
    #[command(flatten)]
    Control(control::Command),
    #[command(flatten)]
    Alarms(control::alarms::Command),
    #[command(flatten)]
    Deploy(deploy::Command),
    /// Write every output's safe value and exit, while no daemon runs
    Safe,
    /// Show what variables were, or add them up by the hour, day or month
    History(history::ValuesArgs),
    /// Show the journal: starts, stops, faults, reloads, devices lost, alarms, writes and forces
    Events(history::EventsArgs),
    /// Show what decided a value at a recorded moment, back to inputs and setpoints
    Why(why::Args),
    /// Run the recording again: every variable at any moment, or another program on the same inputs
    Replay(Box<replay::Args>),

    /// Compile, and with settings also check every mapping and pattern
    Check(check::Args),
    /// Lay out ST files in one style, with no change to the compiled code
    Fmt(fmt::Args),
    /// Print the settings in effect, each value with its origin, and no secret
    Settings(settings::Args),
    /// Inspect, back up, restore or clear the retained state
    #[command(subcommand)]
    Retain(retain::Command),
    /// Write the whole site to one file, while it runs: program, settings, state and certificates
    Backup(backup::BackupArgs),
    /// Put a backup's site on this machine, with furrow stopped
    Restore(backup::RestoreArgs),
    /// Run a program on a virtual clock at full speed, with no I/O and no stored state
    Sim(Box<sim::Args>),

    /// Read a device's registers, or find the units on a line
    #[command(subcommand)]
    Modbus(modbus::Command),
    /// List and show the built-in device profiles, or make one from a register list
    #[command(subcommand)]
    Profile(profile::Command),
    /// Passwords and clients' certificates for OPC UA
    #[command(subcommand)]
    Opcua(opcua::Command),
    /// Add, change, remove or list the users who may log in
    #[command(subcommand)]
    User(user::Command),
    /// Try out the ways by which alarms reach people
    #[command(subcommand)]
    Notify(notify::Command),

    /// Serve an editor: the language server, on standard input and output
    Lsp(lsp::Args),
    /// Print the manual page, as in `furrow manual | man -l -`
    Manual,
    /// Print a script that completes commands in a shell
    Completions(manual::CompletionsArgs),
    /// Show what a problem code means, with a failing example and its fix
    Explain(explain::Args),
    /// Show the code that the compiler makes of a program, for work on furrow itself
    Dump(dump::Args),
}

pub fn main() -> ExitCode {
    let Cli { config, command } = Cli::parse();
    crate::logging::init();
    if matches!(command, Command::Run | Command::Demo(_)) {
        heap::keep_to_one();
    }
    let context = Context { config };
    let outcome = match command {
        Command::Demo(args) => demo::run(args),
        Command::Init(args) => init::run(&args),
        Command::Run => run::run(&context),
        Command::Control(command) => command.run(&context),
        Command::Alarms(command) => command.run(&context),
        Command::Deploy(command) => command.run(&context),
        Command::Safe => safe::run(&context),
        Command::History(args) => history::values(&args, &context),
        Command::Events(args) => history::events(&args, &context),
        Command::Why(args) => why::run(args, &context),
        Command::Replay(args) => replay::run(&args, &context),

        Command::Check(args) => check::run(args, &context),
        Command::Fmt(args) => fmt::run(&args, &context),
        Command::Settings(args) => settings::run(&args, &context),
        Command::Retain(command) => command.run(&context),
        Command::Backup(args) => backup::backup(&args, &context),
        Command::Restore(args) => backup::restore(&args, &context),
        Command::Sim(args) => sim::run(&args, &context),

        Command::Modbus(command) => command.run(&context),
        Command::Profile(command) => command.run(&context),
        Command::Opcua(command) => opcua::run(command, &context),
        Command::User(command) => user::run(command, &context),
        Command::Notify(command) => notify::run(command, &context),

        Command::Lsp(_) => lsp::run(&context),
        Command::Manual => manual::manual(),
        Command::Completions(args) => manual::completions(&args),
        Command::Explain(args) => explain::run(&args),
        Command::Dump(args) => dump::run(args, &context),
    };
    crate::logging::flush();
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
