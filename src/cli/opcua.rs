//! `furrow opcua`: passwords and clients' certificates.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};

use super::{Context, Outcome, password};
use crate::opcua::{Client, TrustList, pki_dir};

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
        Command::HashPassword => writeln!(io::stdout(), "{}", password::read_and_hash()?)?,
        Command::Trust { file } => {
            let settings = context.settings()?;
            let list = TrustList::new(pki_dir(&settings));
            file.map_or_else(|| show(&list), |file| trust(&list, &file))?;
        }
    }
    Ok(())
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
