//! `furrow lsp`.

use super::{Context, Failure, Outcome};
use crate::lsp::{self, Ending};

#[derive(clap::Args)]
pub struct Args {
    /// Changes nothing; some editors pass it
    #[arg(long)]
    stdio: bool,
}

pub fn run(context: &Context) -> Outcome {
    let settings = context.config.as_deref().map(std::path::absolute);
    match lsp::serve(settings.transpose()?)? {
        Ending::Orderly => Ok(()),
        Ending::Abrupt => Err(Failure::Exit(1)),
    }
}
