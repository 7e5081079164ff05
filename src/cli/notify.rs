//! `furrow notify`.

use std::io::{self, Write};

use anyhow::anyhow;
use futures_util::future::join_all;

use super::{Context, Failure, Outcome};
use crate::notify;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Send a trial message to each [[notify]] now, and say how it went; it needs no daemon
    Test {
        /// Only to these
        name: Vec<String>,
    },
}

pub fn run(Command::Test { name: names }: Command, context: &Context) -> Outcome {
    let settings = context.settings()?;
    let known = Vec::from_iter(settings.notify.iter().map(|it| it.name.as_str()));
    if known.is_empty() {
        return Err(anyhow!("the settings have no [[notify]], so nobody is told of alarms").into());
    }
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        let (name, known) = (name.escape_debug(), known.join(", "));
        return Err(anyhow!("no [[notify]] is named `{name}`; there are: {known}").into());
    }
    let all = settings.notify.iter();
    let chosen =
        Vec::from_iter(all.filter(|it| names.is_empty() || names.contains(&it.name.value)));
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let calls = chosen.iter().map(|it| notify::send_test(it, &settings));
    let outcomes = runtime.block_on(join_all(calls));
    // A look-up that hangs must not hold up the answer.
    runtime.shutdown_background();
    let mut out = io::stdout().lock();
    for (recipient, outcome) in chosen.iter().zip(&outcomes) {
        let name = &recipient.name.value;
        match outcome {
            Ok(()) => writeln!(out, "{name}: sent")?,
            Err(failure) => {
                writeln!(out, "{name}: failed: {failure}")?;
                if let Some(answer) = &failure.answer {
                    writeln!(out, "  It said: {answer}")?;
                }
            }
        }
    }
    if outcomes.iter().any(Result::is_err) {
        return Err(Failure::Exit(1));
    }
    Ok(())
}
