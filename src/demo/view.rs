//! Tells the user where to look, and then shows the beds as they change.

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::farm::BEDS;
use crate::daemon::Addresses;
use crate::image::{RunState, Snapshot, Value};
use crate::scan::Plc;
use crate::settings::Settings;

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// The longest wait for a row when no valve moves.
const ROW_EVERY: Duration = Duration::from_secs(2);
const ROWS_PER_HEADING: u64 = 20;
const LOOKS_AT_A_STOP: u64 = 8;

pub struct View {
    /// How a command that talks to this daemon starts.
    command: String,
    state: PathBuf,
    field: SocketAddr,
    password: String,
}

impl View {
    pub fn new(settings: &Settings, field: SocketAddr, password: String) -> Self {
        Self {
            command: format!("furrow -c {}", for_shell(&settings.path)),
            state: settings.state_dir(),
            field,
            password,
        }
    }

    /// On a thread of its own, because a terminal that is paused blocks whoever writes to it.
    pub fn spawn(self, plc: Plc, addresses: Addresses) {
        std::thread::spawn(move || {
            if let Err(error) = self
                .introduce(&addresses)
                .and_then(|()| show_beds(&plc, &self.command))
            {
                tracing::info!("the beds are no longer shown ({error}), but the demo runs on");
            }
        });
    }

    fn introduce(&self, addresses: &Addresses) -> io::Result<()> {
        let out = &mut io::stdout().lock();
        writeln!(
            out,
            "furrow is watering {BEDS} simulated beds. Ctrl-C stops it, and the totals go on next time.\n"
        )?;
        if let Some(address) = addresses.get("http") {
            writeln!(out, "  Panel         {address}panel")?;
            let password = &self.password;
            writeln!(
                out,
                "  Log in as     grower or engineer, with the password {password}"
            )?;
            writeln!(out, "  Status page   {address}")?;
        }
        if let Some(address) = addresses.get("opcua") {
            writeln!(out, "  OPC UA        {address} (anonymous, read-only)")?;
        }
        writeln!(out, "  A node        ns=2;s=Main.beds[1].open")?;
        writeln!(out, "  Modbus TCP    {}, units 1 to 4", self.field)?;
        writeln!(out, "  State         {}", self.state.display())?;
        writeln!(out, "  Try           {} set Main.mode Manual", self.command)?;
        writeln!(
            out,
            "  An alarm      {} force Main.tankSignal 4.5 --for 10s",
            self.command
        )?;
        writeln!(
            out,
            "  A replay      {} replay --to -10s --watch Main.pump",
            self.command
        )?;
        let litres = "history 'Main.beds[*].litres' --every 1d --aggregate increase";
        writeln!(out, "  Last week     {} {litres}", self.command)
    }
}

fn for_shell(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c))
    {
        return text.into();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

fn show_beds(plc: &Plc, command: &str) -> io::Result<()> {
    let (began, mut rows, mut told) = (Instant::now(), 0, Vec::new());
    let mut looks_stopped = 0_u64;
    let mut last_row: Option<(Instant, Vec<String>)> = None;
    while !plc.has_ended() {
        // The snapshot is let go before anything is written, which may block.
        let (activity, heading, row, alarms, is_stopped) = {
            let snapshot = plc.snapshot();
            let site = Readings(&snapshot);
            (
                site.activity(),
                site.heading(),
                site.row(),
                snapshot.health.alarms.of_the_program.clone(),
                snapshot.state == RunState::Stopped,
            )
        };
        // Only a stop that lasts is told, as a shutdown passes through one.
        looks_stopped = if is_stopped { looks_stopped + 1 } else { 0 };
        if looks_stopped == LOOKS_AT_A_STOP {
            writeln!(
                io::stdout(),
                "The program is stopped. To run it: {command} start"
            )?;
        }
        if !is_stopped
            && last_row
                .as_ref()
                .is_none_or(|(at, shown)| *shown != activity || at.elapsed() >= ROW_EVERY)
        {
            let mut out = io::stdout().lock();
            if rows % ROWS_PER_HEADING == 0 {
                writeln!(out, "\n{:>6}  {heading}", "Time")?;
            }
            let seconds = began.elapsed().as_secs();
            writeln!(out, "{:>3}:{:02}  {row}", seconds / 60, seconds % 60)?;
            rows += 1;
            last_row = Some((Instant::now(), activity));
        }
        if !is_stopped {
            for alarm in alarms.iter().filter(|alarm| !told.contains(*alarm)) {
                writeln!(io::stdout(), "{}", alarm.text)?;
            }
            if told.is_empty() && !alarms.is_empty() {
                writeln!(io::stdout(), "To acknowledge: {command} ack '*'")?;
            }
            told = alarms;
        }
        std::thread::sleep(LOOK_EVERY);
    }
    Ok(())
}

/// Looks variables up by path each time, because a reload may move or remove them.
struct Readings<'a>(&'a Snapshot);

impl Readings<'_> {
    fn heading(&self) -> String {
        let crops =
            (1..=BEDS).map(|bed| format!("{:<16}", self.text(&format!("Main.setup[{bed}].crop"))));
        format!("{}{:<9}{:>10}", crops.collect::<String>(), "Pump", "Total")
    }

    fn row(&self) -> String {
        let bed = |bed| {
            let moisture = self.number(&format!("Main.moisture[{bed}]"));
            format!("{moisture:4.1}% {:<10}", self.bed_state(bed))
        };
        let beds: String = (1..=BEDS).map(bed).collect();
        let pump = match self.pump_state() {
            "on" => format!("{:.1} bar", self.number("Main.pressure")),
            other => other.to_owned(),
        };
        format!("{beds}{pump:<9}{:>8.1} l", self.number("Main.meter.litres"))
    }

    fn activity(&self) -> Vec<String> {
        let beds = (1..=BEDS).map(|bed| self.bed_state(bed));
        beds.chain([self.pump_state().to_owned()]).collect()
    }

    fn bed_state(&self, bed: usize) -> String {
        self.text(&format!("Main.beds[{bed}].state"))
            .replace("Resting", "")
    }

    fn pump_state(&self) -> &'static str {
        match self.0.state.name() {
            "running" if self.is_on("Main.pump.running") => "on",
            "running" if self.is_on("Main.pump.ready") => "off",
            "running" => "blocked",
            other => other,
        }
    }

    fn is_on(&self, path: &str) -> bool {
        self.text(path) == "TRUE"
    }

    fn text(&self, path: &str) -> String {
        let symbols = &self.0.catalog.symbols;
        let text = symbols
            .find(path)
            .and_then(|variable| Some(symbols.literal(variable.ty, &self.0.value(&variable)?)));
        text.map_or_else(|| "?".into(), |text| text.trim_matches('\'').to_owned())
    }

    fn number(&self, path: &str) -> f64 {
        match self
            .0
            .catalog
            .symbols
            .find(path)
            .and_then(|variable| self.0.value(&variable))
        {
            Some(Value::Real(real)) => real.into(),
            Some(Value::Lreal(real)) => real,
            _ => f64::NAN,
        }
    }
}
