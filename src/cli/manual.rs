//! `furrow manual` and `furrow completions`, both made from the commands' own help.

use std::io::{self, Write, stdout};

use clap::CommandFactory;
use clap_mangen::Man;

use super::{Cli, Outcome};

const CLOSING_SECTIONS: &str = include_str!("manual.roff");

#[derive(clap::Args)]
pub struct CompletionsArgs {
    shell: clap_complete::Shell,
}

pub fn completions(args: &CompletionsArgs) -> Outcome {
    // The generator panics if a write fails.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "furrow", &mut script);
    Ok(stdout().write_all(&script)?)
}

/// One page for all the commands.
pub fn manual() -> Outcome {
    let mut furrow = Cli::command().disable_help_subcommand(true);
    furrow.build();
    let man = Man::new(furrow.clone())
        .title("FURROW")
        .manual("User Commands");
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    furrow
        .get_subcommands()
        .try_for_each(|command| describe(command, &mut page))?;
    page.extend(CLOSING_SECTIONS.as_bytes());
    Ok(stdout().write_all(&page)?)
}

fn describe(command: &clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    if command.is_hide_set() || command.get_name() == "help" {
        return Ok(());
    }
    if command.has_subcommands() {
        return command
            .get_subcommands()
            .try_for_each(|inner| describe(inner, page));
    }
    let is_shared = |arg: &clap::Arg| arg.is_global_set() || arg.get_id() == "help";
    let mut command = command
        .clone()
        .mut_args(|arg| if is_shared(&arg) { arg.hide(true) } else { arg });
    let usage = command.render_usage().to_string();
    let usage = usage
        .lines()
        .next()
        .unwrap_or_default()
        .trim_start_matches("Usage: ");
    writeln!(page, ".SS {}", usage.replace('-', r"\-"))?;
    let (man, mut sections) = (Man::new(command), Vec::new());
    man.render_description_section(&mut sections)?;
    man.render_options_section(&mut sections)?;
    // Under a subheading they need no headings of their own.
    let sections = String::from_utf8_lossy(&sections);
    sections
        .lines()
        .filter(|line| !line.starts_with(".SH"))
        .try_for_each(|line| writeln!(page, "{line}"))
}
