//! `furrow dump`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Context as _;

use super::sources::SourceArgs;
use super::{Context, Outcome};
use crate::st;
use crate::st::emit::{Pass, Tuning};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    given: SourceArgs,
    /// The pass whose code to show
    #[arg(long, value_name = "PASS", default_value = "split")]
    after: Pass,
    /// Write the WebAssembly module to this file instead
    #[arg(long, value_name = "FILE", conflicts_with = "after")]
    wasm: Option<PathBuf>,
}

pub fn run(args: Args, context: &Context) -> Outcome {
    let (sources, mut options) = match context.settings_unless_sources(&args.given.sources)? {
        Some(settings) => (
            args.given.or_those_of(&settings),
            settings.compile_options(),
        ),
        None => (args.given.sources.clone(), st::Options::default()),
    };
    options.dialect = args.given.dialect.unwrap_or(options.dialect);
    // Code that the verifier refuses is just what somebody will want to see.
    let adjust = |tuning: &mut Tuning| {
        tuning.verify = false;
        tuning.list = args.wasm.is_none().then_some(args.after);
    };
    let mut problems = Vec::new();
    let program = st::compile_tuned(st::Texts::read(&sources), &options, adjust, &mut problems);
    let code = program.ok_or(problems)?.code;
    match &args.wasm {
        Some(path) => std::fs::write(path, code.whole_module())
            .with_context(|| format!("cannot write {}", path.display()))?,
        None => std::io::stdout().write_all(code.listing.as_bytes())?,
    }
    Ok(())
}
