//! Starts the lines, and passes on to them what the scan thread and the daemon want.

use std::collections::HashMap;
use std::io::{self, PipeReader, PipeWriter, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering};

use parking_lot::Mutex;
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::{mpsc, oneshot};

use super::line::{self, Command, Drive, Retreat, Vitals};
use super::wiring::Wiring;
use crate::settings::devices::Link;

/// How the scan thread speaks to the switchboard: with atomics, and a pipe to wake it.
pub struct Signals {
    doorbell: PipeWriter,
    mode: AtomicU8,
    /// Completed scans, which heartbeats follow.
    pub scans: AtomicU64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Unset,
    Running,
    Safe,
}

impl Signals {
    pub fn mode(&self) -> Mode {
        [Mode::Unset, Mode::Running, Mode::Safe][usize::from(self.mode.load(Ordering::Acquire))]
    }

    pub fn set_mode(&self, mode: Mode) {
        self.mode.store(mode as u8, Ordering::Release);
    }

    pub fn ring(&self) {
        // A full pipe is ringing already, and `Switchboard::trouble` reports a closed one.
        (&self.doorbell).write_all(&[0]).ok();
    }
}

struct Line {
    commands: mpsc::UnboundedSender<Command>,
    vitals: Arc<Vitals>,
}

#[derive(Default)]
struct Lines {
    by_port: HashMap<String, Line>,
    drive: Drive,
    /// Once shutting down, the scan has no more say.
    closing: bool,
    retreats: u64,
}

impl Lines {
    fn tell(&self, command: &Command) {
        for line in self.by_port.values() {
            // `Switchboard::trouble` reports a line that has ended.
            line.commands.send(command.clone()).ok();
        }
    }

    fn retreat(&mut self, command: impl FnOnce(line::FirstWave) -> Command) -> Arc<Retreat> {
        self.retreats += 1;
        let (retreat, first_wave) = Retreat::begin(self.retreats);
        self.tell(&command(first_wave));
        retreat
    }
}

pub struct Switchboard {
    pub signals: Arc<Signals>,
    lines: Arc<Mutex<Lines>>,
    runtime: Handle,
    /// Dropping it ends the thread, and it closes if the thread ends.
    thread: oneshot::Sender<()>,
}

impl Switchboard {
    pub fn start() -> io::Result<Self> {
        let (bell, doorbell) = io::pipe()?;
        rustix::io::ioctl_fionbio(&doorbell, true)?;
        let signals = Arc::new(Signals {
            doorbell,
            mode: AtomicU8::new(Mode::Unset as u8),
            scans: AtomicU64::new(0),
        });
        let lines = Arc::default();
        let (thread, ended) = oneshot::channel();
        let relay = relay(bell, Arc::clone(&signals), Arc::clone(&lines));
        let runtime = on_own_thread("modbus", async {
            tokio::select! {
                Err(error) = relay => tracing::error!("Modbus cannot follow the scan: {error}"),
                _ = ended => {}
            }
        })?;
        Ok(Self {
            signals,
            lines,
            runtime,
            thread,
        })
    }

    /// Starts the lines that these devices need and that are not running yet.
    pub fn open_lines(&self, wirings: &[Wiring]) -> io::Result<()> {
        let mut lines = self.lines.lock();
        wirings
            .iter()
            .try_for_each(|wiring| self.open_line(&mut lines, &wiring.plan.device.link))
    }

    fn open_line(&self, lines: &mut Lines, link: &Link) -> io::Result<()> {
        if lines.by_port.contains_key(&link.to_string()) {
            return Ok(());
        }
        let (commands, inbox) = mpsc::unbounded_channel();
        let vitals = Arc::new(Vitals::new());
        let run = line::run(
            link.clone(),
            lines.drive.clone(),
            inbox,
            Arc::clone(&vitals),
            Arc::clone(&self.signals),
        );
        match link {
            // Opening and closing a serial port can block.
            Link::Serial { .. } => drop(on_own_thread("modbus-serial", run)?),
            Link::Tcp(_) | Link::RtuOverTcp(_) => drop(self.runtime.spawn(run)),
        }
        lines
            .by_port
            .insert(link.to_string(), Line { commands, vitals });
        Ok(())
    }

    /// Hands each open line its devices, and ends those that have none.
    pub fn assign(&self, wirings: &[Wiring]) {
        let mut by_port: HashMap<_, Vec<_>> = HashMap::new();
        for wiring in wirings {
            by_port
                .entry(wiring.plan.device.link.to_string())
                .or_default()
                .push(wiring.clone());
        }
        self.lines.lock().by_port.retain(|port, line| {
            let devices = by_port.remove(port);
            devices
                .map(|devices| line.commands.send(Command::Adopt(devices)).ok())
                .is_some()
        });
    }

    /// What the port sets when it has changed an output on this link.
    pub fn change_flag(&self, link: &Link) -> Arc<AtomicBool> {
        let lines = self.lines.lock();
        lines
            .by_port
            .get(&link.to_string())
            .map(|line| Arc::clone(&line.vitals.changed))
            .unwrap_or_default()
    }

    /// Makes the retired outputs safe.
    pub fn release(&self) -> Arc<Retreat> {
        self.lines.lock().retreat(Command::Release)
    }

    /// Makes every output safe, and ends all polling.
    pub fn finish(&self) -> Arc<Retreat> {
        let mut lines = self.lines.lock();
        lines.closing = true;
        lines.retreat(Command::Finish)
    }

    pub fn trouble(&self) -> Option<Trouble> {
        if self.thread.is_closed() {
            return Some(Trouble::Ended("the Modbus thread has ended".into()));
        }
        let lines = self.lines.lock();
        lines
            .by_port
            .iter()
            .find_map(|(port, line)| match line.commands.is_closed() {
                true => Some(Trouble::Ended(format!("the Modbus line {port} has failed"))),
                false => line
                    .vitals
                    .is_overdue()
                    .then(|| Trouble::Overdue(format!("the Modbus line {port} hangs"))),
            })
    }
}

pub enum Trouble {
    Ended(String),
    Overdue(String),
}

async fn relay(
    bell: PipeReader,
    signals: Arc<Signals>,
    lines: Arc<Mutex<Lines>>,
) -> io::Result<()> {
    let mut bell = pipe::Receiver::from_owned_fd(bell.into())?;
    let mut mode = Mode::Unset;
    while bell.read(&mut [0; 256]).await? > 0 {
        let mut lines = lines.lock();
        let wanted = signals.mode();
        if wanted != mode && !lines.closing {
            mode = wanted;
            lines.drive = match mode {
                Mode::Running => {
                    lines.tell(&Command::Follow);
                    Drive::Program
                }
                Mode::Safe | Mode::Unset => Drive::Safe(lines.retreat(Command::GoSafe)),
            };
        }
        for Line { vitals, .. } in lines.by_port.values() {
            if vitals.changed.swap(false, Ordering::AcqRel) {
                vitals.wake.notify_one();
            }
        }
    }
    Ok(())
}

fn on_own_thread(
    name: &str,
    work: impl Future<Output = ()> + Send + 'static,
) -> io::Result<Handle> {
    /// Does not wait for a name lookup that is stuck, and may be dropped in async code.
    struct Detached(Option<Runtime>);
    impl Drop for Detached {
        fn drop(&mut self) {
            if let Some(runtime) = self.0.take() {
                runtime.shutdown_background();
            }
        }
    }
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let handle = runtime.handle().clone();
    let runtime = Detached(Some(runtime));
    std::thread::Builder::new()
        .name(name.into())
        .spawn(move || {
            let whole = runtime;
            whole.0.as_ref().map(|runtime| runtime.block_on(work))
        })?;
    Ok(handle)
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;

    fn board_with_a_line() -> Switchboard {
        let board = Switchboard::start().unwrap();
        board
            .open_line(&mut board.lines.lock(), &Link::Tcp("127.0.0.1:1".into()))
            .unwrap();
        assert!(board.trouble().is_none());
        board
    }

    fn wait_for_trouble(board: &Switchboard) -> Trouble {
        let start = Instant::now();
        loop {
            if let Some(trouble) = board.trouble() {
                return trouble;
            }
            assert!(start.elapsed() < Duration::from_secs(60));
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    #[test]
    fn a_line_that_hangs_is_noticed() {
        let board = board_with_a_line();
        let (_release, released) = std::sync::mpsc::channel::<()>();
        board.runtime.spawn(async move { released.recv() });
        assert!(
            matches!(wait_for_trouble(&board), Trouble::Overdue(why) if why.contains("127.0.0.1:1"))
        );
    }

    #[test]
    fn a_line_that_panics_is_noticed() {
        let board = board_with_a_line();
        let (commands, inbox) = mpsc::unbounded_channel();
        board
            .lines
            .lock()
            .by_port
            .values_mut()
            .next()
            .unwrap()
            .commands = commands;
        board
            .runtime
            .spawn(async move { panic!("on purpose, holding {}", inbox.len()) });
        assert!(
            matches!(wait_for_trouble(&board), Trouble::Ended(why) if why.contains("127.0.0.1:1"))
        );
    }
}
