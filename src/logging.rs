//! Logs, one line per event.

pub fn init() {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .init();
}

pub fn flush() {}
