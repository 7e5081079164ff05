//! `furrow demo`.

use std::net::SocketAddr;
use std::path::PathBuf;

use super::Outcome;
use crate::settings::Settings;
use crate::{daemon, demo};

#[derive(clap::Args)]
pub struct Args {
    /// Where to keep the demo's site and its totals [default: ~/.local/state/furrow/demo]
    #[arg(long, value_name = "DIR", conflicts_with = "field_only")]
    state_dir: Option<PathBuf>,
    /// Serve only the simulated devices, for a daemon that runs the starter site
    #[arg(long)]
    field_only: bool,
    /// Where to serve them
    #[arg(long, value_name = "ADDRESS", requires = "field_only", default_value_t = demo::FIELD_ADDRESS)]
    listen: SocketAddr,
}

pub fn run(args: Args) -> Outcome {
    if args.field_only {
        return Ok(demo::serve_field(args.listen)?);
    }
    let folder = demo::Folder::claim(args.state_dir)?;
    let field = demo::spawn_field()?;
    let password = demo::new_password();
    let settings = Settings::load(&folder.write_site(field, &password)?)?;
    demo::Folder::forget_earlier_devices(&settings)?;
    demo::invent_past(&settings)?;
    let view = demo::View::new(&settings, field, password);
    Ok(daemon::run(settings, |plc, addresses| {
        view.spawn(plc, addresses)
    })?)
}
