//! `furrow opcua`: passwords and clients' certificates.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, anyhow, bail};
use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcsetattr};

use super::{Context, Outcome};
use crate::opcua::{Client, TrustList, hash_password, pki_dir};

const LONGEST_PASSWORD: usize = 1024;
/// Enough of a thumbprint to be no slip of the hand.
const SHORTEST_THUMBPRINT: usize = 8;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Hash a password from standard input, for `password_hash` in the settings
    HashPassword,
    /// List the clients that were refused, or trust one; the daemon needs no restart
    Trust {
        /// A certificate in DER or PEM form, or the thumbprint of a refused one
        file: Option<PathBuf>,
    },
}

pub fn run(command: Command, context: &Context) -> Outcome {
    match command {
        Command::HashPassword => writeln!(io::stdout(), "{}", hash_password(&read_password()?)?)?,
        Command::Trust { file } => {
            let settings = context.settings()?;
            let list = TrustList::new(pki_dir(&settings), &settings);
            file.map_or_else(|| show(&list), |file| trust(&list, &file))?;
        }
    }
    Ok(())
}

fn read_password() -> Result<String> {
    let mut typed = String::new();
    if io::stdin().is_terminal() {
        typed = ask("Password: ")?;
        if ask("The same again: ")? != typed {
            bail!("the two passwords differ");
        }
    } else {
        let mut input = io::stdin().take(2 * LONGEST_PASSWORD as u64);
        input
            .read_to_string(&mut typed)
            .context("cannot read the password as UTF-8 text")?;
    }
    let password = typed
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\r', '\n']);
    if password.is_empty() {
        bail!("the password is empty; type it, or pipe it to standard input");
    }
    if password.len() > LONGEST_PASSWORD || password.contains(['\r', '\n', '\0']) {
        bail!("a password is one line of UTF-8 text, of at most {LONGEST_PASSWORD} bytes");
    }
    Ok(password.into())
}

/// Reads a line from the terminal without showing it.
fn ask(prompt: &str) -> io::Result<String> {
    let usual = tcgetattr(io::stdin())?;
    let mut silent = usual.clone();
    silent.local_modes.remove(LocalModes::ECHO);
    silent.local_modes.insert(LocalModes::ECHONL);
    tcsetattr(io::stdin(), OptionalActions::Now, &silent)?;
    let mut line = String::new();
    let read =
        write!(io::stderr(), "{prompt}").and_then(|()| io::stdin().lock().read_line(&mut line));
    tcsetattr(io::stdin(), OptionalActions::Now, &usual)?;
    read.map(|_| line)
}

fn show(list: &TrustList) -> Result<()> {
    let mut out = io::stdout().lock();
    let rejected = list.rejected()?;
    if rejected.is_empty() {
        writeln!(
            out,
            "No client is waiting to be trusted. Connect with one, and its certificate will be listed here."
        )?;
    }
    for client in &rejected {
        let when = jiff::Timestamp::try_from(client.modified)?;
        writeln!(
            out,
            "{}\n  subject     {}",
            client.path.display(),
            client.subject()
        )?;
        writeln!(
            out,
            "  thumbprint  {}\n  refused at  {when:.0}",
            client.thumbprint()
        )?;
    }
    if !rejected.is_empty() {
        writeln!(
            out,
            "Compare a thumbprint with what the client shows, then run `furrow opcua trust FILE`."
        )?;
    }
    Ok(())
}

fn trust(list: &TrustList, file: &Path) -> Result<()> {
    let client = if file.exists() {
        Client::read(file)?
    } else {
        find_rejected(list, file)?
    };
    let path = list.trust(&client.certificate)?;
    let mut out = io::stdout().lock();
    writeln!(
        out,
        "Trusted {} ({}).",
        client.subject(),
        client.thumbprint()
    )?;
    Ok(writeln!(out, "To take that back, remove {path:?}.")?)
}

fn find_rejected(list: &TrustList, name: &Path) -> Result<Client> {
    let digits = name
        .to_string_lossy()
        .to_lowercase()
        .replace([':', ' '], "");
    let is_meant = |client: &Client| {
        client.path.file_name() == Some(name.as_os_str())
            || digits.len() >= SHORTEST_THUMBPRINT && client.thumbprint().starts_with(&digits)
    };
    let mut meant = list.rejected()?.into_iter().filter(is_meant);
    let name = name.display();
    match (meant.next(), meant.next()) {
        (Some(client), None) => Ok(client),
        (Some(_), Some(_)) => Err(anyhow!(
            "more than one thumbprint starts with {name}; give all of it"
        )),
        (None, _) => Err(anyhow!(
            "{name} is neither a file nor a refused certificate; `furrow opcua trust` lists those"
        )),
    }
}
