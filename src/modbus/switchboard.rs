//! Starts the lines, and passes on to them what the scan thread and the daemon want.

use std::collections::HashMap;
use std::io::{self, PipeReader, PipeWriter, Write};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe;
use tokio::runtime::{Builder, Handle, Runtime};
use tokio::sync::{mpsc, oneshot};

use super::aliases::is_same_line;
use super::driver::{self, Message, Watchdog};
use super::line::{AskError, Command, Drive, Exchange, FirstStage, OneOff, SafeSequence};
use super::link::Request;
use super::wiring::{LineName, Wiring};
use crate::settings::devices::Link;

/// How the scan thread speaks to the switchboard: with atomics, and a pipe to wake it.
pub struct Signals {
    doorbell: PipeWriter,
    mode: AtomicU8,
    /// Some output has begun or ceased to be held safe on its own.
    pub holds_changed: AtomicBool,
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
    /// As the settings in force spell it.
    link: Link,
    messages: mpsc::UnboundedSender<Message>,
    watchdog: Arc<Watchdog>,
}

impl Line {
    fn tell(&self, command: Command) {
        // `Switchboard::trouble` reports a line that has ended.
        self.messages.send(Message::Command(command)).ok();
    }

    fn trouble(&self) -> Option<Trouble> {
        let link = &self.link;
        match self.messages.is_closed() {
            true => Some(Trouble::Ended(format!("the Modbus line {link} has failed"))),
            false => (self.watchdog.is_overdue())
                .then(|| Trouble::Overdue(format!("the Modbus line {link} hangs"))),
        }
    }
}

#[derive(Default)]
struct Lines {
    by_name: HashMap<LineName, Line>,
    /// For those that are opened later.
    drive: Drive,
    sequences: u64,
}

impl Lines {
    fn tell(&self, command: &Command) {
        (self.by_name.values()).for_each(|line| line.tell(command.clone()));
    }

    fn go_safe(&mut self, command: impl FnOnce(FirstStage) -> Command) -> Arc<SafeSequence> {
        self.sequences += 1;
        let stage = FirstStage::begin(self.sequences, Instant::now());
        let sequence = Arc::clone(stage.sequence());
        self.tell(&command(stage));
        sequence
    }
}

/// Puts one-off requests on the running lines, between their polls.
#[derive(Clone)]
pub struct Requester(Weak<Mutex<Lines>>);

impl Requester {
    /// How the line in the same place as this one is set up, if it is running.
    pub fn running_link(&self, like: &Link) -> Option<Link> {
        let lines = self.0.upgrade()?;
        let links = Vec::from_iter(lines.lock().by_name.values().map(|line| line.link.clone()));
        links.into_iter().find(|own| is_same_line(own, like))
    }

    /// Outputs that are due go first, but one that changes while the request is on the line waits
    /// for its reply or its `timeout`. Such requests get half of a busy line at most.
    pub async fn ask(
        &self,
        link: &Link,
        unit: u8,
        request: Request,
        timeout: Duration,
    ) -> Result<Vec<u16>, AskError> {
        let open: Vec<_> = {
            let lines = self.0.upgrade().ok_or(AskError::ShuttingDown)?;
            let lines = lines.lock();
            let open = lines.by_name.values();
            open.map(|line| (line.link.clone(), line.messages.downgrade()))
                .collect()
        };
        let line = open.iter().find(|(own, _)| is_same_line(own, link));
        let one_off = OneOff {
            exchange: Exchange {
                unit,
                request,
                timeout,
            },
            link: link.clone(),
            asked_at: Instant::now(),
        };
        let (answer, answered) = oneshot::channel();
        if let Some(messages) = line.and_then(|(_, messages)| messages.upgrade()) {
            // If the line has just ended, the answer is dropped with the message.
            messages.send(Message::Ask(one_off, answer)).ok();
            return answered.await.unwrap_or(Err(AskError::NoSuchLine));
        }
        Err(AskError::NoSuchLine)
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
    pub fn start(drive: Drive) -> io::Result<Self> {
        let (bell, doorbell) = io::pipe()?;
        rustix::io::ioctl_fionbio(&doorbell, true)?;
        let signals = Arc::new(Signals {
            doorbell,
            mode: AtomicU8::new(Mode::Unset as u8),
            holds_changed: AtomicBool::new(false),
            scans: AtomicU64::new(0),
        });
        let lines = Arc::new(Mutex::new(Lines {
            drive,
            ..Lines::default()
        }));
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

    pub fn requester(&self) -> Requester {
        Requester(Arc::downgrade(&self.lines))
    }

    /// Starts the lines that these devices need and that are not running yet.
    pub fn open_lines(&self, wirings: &[Wiring]) -> io::Result<()> {
        (wirings.iter())
            .try_for_each(|wiring| self.open_line(&wiring.line, &wiring.plan.device.link))
    }

    fn open_line(&self, name: &LineName, link: &Link) -> io::Result<()> {
        let mut lines = self.lines.lock();
        if lines.by_name.contains_key(name) {
            return Ok(());
        }
        let (messages, inbox) = mpsc::unbounded_channel();
        let watchdog = Arc::new(Watchdog::new());
        let run = driver::run(
            link.clone(),
            lines.drive.clone(),
            inbox,
            Arc::clone(&watchdog),
            Arc::clone(&self.signals),
        );
        match link.serial() {
            // Opening and closing a serial port can block.
            Some(_) => drop(on_own_thread("modbus-serial", run)?),
            None => drop(self.runtime.spawn(run)),
        }
        let line = Line {
            link: link.clone(),
            messages,
            watchdog,
        };
        lines.by_name.insert(Arc::clone(name), line);
        Ok(())
    }

    /// Hands each open line its devices, and ends those that have none.
    pub fn assign(&self, wirings: &[Wiring]) {
        let mut by_line: HashMap<_, Vec<_>> = HashMap::new();
        for wiring in wirings {
            by_line
                .entry(Arc::clone(&wiring.line))
                .or_default()
                .push(wiring.clone());
        }
        self.lines.lock().by_name.retain(|name, line| {
            let Some(devices) = by_line.remove(name) else {
                return false;
            };
            line.link = devices[0].plan.device.link.value.clone();
            line.tell(Command::Adopt(devices));
            true
        });
    }

    /// What the port sets when it has changed an output on this line.
    pub fn change_flag(&self, line: &str) -> Arc<AtomicBool> {
        let lines = self.lines.lock();
        let line = lines.by_name.get(line);
        (line.map(|line| Arc::clone(&line.watchdog.changed))).unwrap_or_default()
    }

    /// Makes safe the outputs that are no longer mapped.
    pub fn release_unmapped(&self) -> Arc<SafeSequence> {
        self.lines.lock().go_safe(Command::ReleaseUnmapped)
    }

    /// Makes every output safe, and ends all polling. The scan has no more say.
    pub fn shut_down(&self) -> Arc<SafeSequence> {
        let mut lines = self.lines.lock();
        let sequence = lines.go_safe(Command::ShutDown);
        lines.drive = Drive::ShutDown(Arc::clone(&sequence));
        sequence
    }

    pub fn is_working(&self, line: &str) -> bool {
        let lines = self.lines.lock();
        (lines.by_name.get(line)).is_some_and(|line| line.trouble().is_none())
    }

    pub fn trouble(&self) -> Option<Trouble> {
        if self.thread.is_closed() {
            return Some(Trouble::Ended("the Modbus thread has ended".into()));
        }
        self.lines.lock().by_name.values().find_map(Line::trouble)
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
        if wanted != mode && !matches!(lines.drive, Drive::ShutDown(_)) {
            mode = wanted;
            lines.drive = match mode {
                Mode::Running => {
                    lines.tell(&Command::Follow);
                    Drive::Program
                }
                Mode::Safe | Mode::Unset => Drive::Safe(lines.go_safe(Command::GoSafe)),
            };
        }
        let has_holds = signals.holds_changed.swap(false, Ordering::AcqRel);
        if has_holds && !matches!(lines.drive, Drive::ShutDown(_)) {
            lines.go_safe(Command::FollowHolds);
        }
        for Line { watchdog, .. } in lines.by_name.values() {
            if watchdog.changed.swap(false, Ordering::AcqRel) {
                watchdog.wake.notify_one();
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
    use super::*;

    fn board_with_a_line() -> Switchboard {
        let board = Switchboard::start(Drive::Starting).unwrap();
        board
            .open_line(&"line".into(), &Link::tcp("127.0.0.1:1"))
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
        let (messages, inbox) = mpsc::unbounded_channel();
        board
            .lines
            .lock()
            .by_name
            .values_mut()
            .next()
            .unwrap()
            .messages = messages;
        board
            .runtime
            .spawn(async move { panic!("on purpose, holding {}", inbox.len()) });
        assert!(
            matches!(wait_for_trouble(&board), Trouble::Ended(why) if why.contains("127.0.0.1:1"))
        );
    }
}
