//! `furrow retain`.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use tracing::warn;

use super::{Context, Outcome};
use crate::daemon::{Site, SiteLock};
use crate::retain::{self, State};
use crate::settings::Settings;

/// An export takes about 70 bytes for each value.
const LARGEST_EXPORT: u64 = 1 << 30;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show every stored value
    List,
    /// Write the stored state as JSON on standard output
    Export,
    /// Replace the stored state, with furrow stopped. A copy of the old state is kept
    Import {
        /// An export, or one of the backups in the state folder
        file: PathBuf,
    },
    /// Clear the stored state, with furrow stopped. A copy of the old state is kept
    Reset,
}

impl Command {
    pub fn run(self, context: &Context) -> Outcome {
        let settings = context.settings()?;
        let mut out = BufWriter::new(std::io::stdout().lock());
        let work = async {
            match self {
                Self::List => list(&settings, &mut out).await,
                Self::Export => export(&settings, &mut out).await,
                Self::Import { file } => import(&settings, &file, &mut out).await,
                Self::Reset => reset(&settings, &mut out).await,
            }
        };
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?
            .block_on(work)?;
        Ok(out.flush()?)
    }
}

async fn list(settings: &Settings, out: &mut impl Write) -> Outcome {
    match retain::stored(settings).await? {
        Some(state) => retain::write_table(&state, out)?,
        None => writeln!(
            out,
            "Nothing is stored in {} yet.",
            settings.state_dir().display()
        )?,
    }
    Ok(())
}

async fn export(settings: &Settings, out: &mut impl Write) -> Outcome {
    let state = retain::stored(settings).await?.unwrap_or_else(|| {
        warn!(
            "nothing is stored in {} yet, so this export is empty",
            settings.state_dir().display()
        );
        State::default()
    });
    Ok(retain::write_json(&state, out)?)
}

async fn import(settings: &Settings, file: &Path, out: &mut impl Write) -> Outcome {
    let state = match retain::read_backup(file).await? {
        Some(state) => state,
        None => retain::parse_export(&crate::text::read_up_to(file, LARGEST_EXPORT)?)?,
    };
    let count = state.count(false) + state.count(true);
    let is_empty =
        |old: Option<State>| old.is_none_or(|old| old.count(false) + old.count(true) == 0);
    if count == 0 && !retain::stored(settings).await.is_ok_and(is_empty) {
        let file = file.display();
        return Err(anyhow!("{file} holds no values, so nothing was imported; `furrow retain reset` clears the state").into());
    }
    // On a replacement gateway the state may well arrive before the program does.
    let preview = match Site::build(settings.clone()) {
        Ok(site) => retain::try_on(&state, settings, &site.catalog)?.to_string(),
        Err(_) => "They were not compared with the program, which `furrow check` refuses.\n".into(),
    };
    replace(settings, state, "import", out).await?;
    Ok(write!(out, "Values imported: {count}.\n{preview}")?)
}

async fn reset(settings: &Settings, out: &mut impl Write) -> Outcome {
    replace(settings, State::default(), "reset", out).await?;
    Ok(writeln!(
        out,
        "The retained state is cleared. The next start is from the initial values."
    )?)
}

async fn replace(
    settings: &Settings,
    state: State,
    occasion: &str,
    out: &mut impl Write,
) -> Outcome {
    let _lock = SiteLock::acquire(settings).map_err(anyhow::Error::from)?;
    if let Some(copy) = retain::replace(settings, state, occasion).await? {
        writeln!(
            out,
            "The old state is kept: `furrow retain import {}` brings it back.",
            copy.display()
        )?;
    }
    Ok(())
}
