//! The language server, on standard input and output.
//!
//! One thread reads messages and this one answers them, in order. Nothing is checked while more
//! messages wait, so a burst of keys costs one check. A small site is checked whole, at once. Of a
//! large one an [`excerpt`] is, and the whole follows on another thread when typing pauses.

mod changes;
mod checked;
mod completion;
mod documents;
mod excerpt;
mod findings;
mod hover;
mod navigation;
mod outline;
mod protocol;
mod rename;
mod requests;
mod scope;
mod server;
mod site;
mod words;

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use lsp_server::Message;

use server::Server;

/// A gap between two keys that is taken for a pause.
const PAUSE: Duration = Duration::from_millis(200);

enum Event {
    Message(Message),
    Unreadable(io::Error),
    Checked(site::Finished),
    Closed,
}

#[derive(PartialEq, Eq)]
pub enum Ending {
    Orderly,
    /// The editor left without asking for a shutdown.
    Abrupt,
}

/// `settings` are tried for each file before any `furrow.toml` above it.
pub fn serve(settings: Option<PathBuf>) -> io::Result<Ending> {
    let (sender, events) = mpsc::channel();
    let mut server = Server::new(settings, sender.clone());
    let reader = std::thread::Builder::new().name("reader".into());
    reader.spawn(move || read_messages(&sender))?;
    loop {
        let event = next_event(&events, &mut server)?;
        let ending = server.take(event);
        server.flush()?;
        if let Some(ending) = ending {
            return Ok(ending);
        }
    }
}

/// Does the work that was put off, if there is time for it.
fn next_event(events: &Receiver<Event>, server: &mut Server) -> io::Result<Event> {
    if let Ok(event) = events.try_recv() {
        return Ok(event);
    }
    server.catch_up();
    server.flush()?;
    if let Ok(event) = events.recv_timeout(PAUSE) {
        return Ok(event);
    }
    server.start_whole_checks()?;
    Ok(events.recv().unwrap_or(Event::Closed))
}

fn read_messages(events: &Sender<Event>) {
    let mut input = io::stdin().lock();
    loop {
        let event = match Message::read(&mut input) {
            Ok(Some(message)) => Event::Message(message),
            Err(error) if error.kind() == io::ErrorKind::InvalidData => Event::Unreadable(error),
            Ok(None) | Err(_) => Event::Closed,
        };
        let is_last = matches!(event, Event::Closed);
        if events.send(event).is_err() || is_last {
            return;
        }
    }
}
