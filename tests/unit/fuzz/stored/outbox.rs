//! The outbox of a recipient.

use std::time::Duration;

use super::letter::Letter;
use super::outbox::Line;
use super::store;
use crate::diagnostic::File;
use crate::fuzz::campaign::{run, seed_file};
use crate::settings::Settings;

/// An outbox that is accepted can be stored again, and all that is in it sent.
#[test]
fn outboxes() {
    let settings = "plc.sources = ['.']\n[[notify]]\nname = 'phone'\ncommand = ['true']";
    let settings = Settings::parse(File::new("settings", settings.into()), "".as_ref()).unwrap();
    let recipient = &settings.notify[0];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("phone.json");
    run("outboxes", &[seed_file("outbox.json")], 300, |input| {
        std::fs::write(&path, input).unwrap();
        let Some((mut outbox, now)) = store::load(&path) else {
            return false;
        };
        let line = |_: &str| Line {
            units: Vec::new(),
            spread: Duration::ZERO,
        };
        outbox.advance(now, recipient, line);
        std::fs::write(&path, store::encode(&outbox, now).unwrap()).unwrap();
        assert_eq!(store::load(&path).unwrap().0.waiting(), outbox.waiting());
        outbox.refused(true);
        while let Some(message) = outbox.next() {
            assert!(
                !Letter::new(message, recipient, &settings)
                    .title()
                    .is_empty()
            );
            outbox.delivered();
        }
        true
    });
}
