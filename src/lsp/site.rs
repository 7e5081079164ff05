//! What is known of one scope, and how much of that the edits have outrun.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use super::checked::Checked;
use super::documents::Unsaved;
use super::scope::Scope;
use super::{Event, excerpt};
use crate::diagnostic::Diagnostic;
use crate::image::Catalog;

/// Rises with each change to any file.
pub type Revision = u64;

pub struct Site {
    pub scope: Scope,
    /// The last whole check.
    pub whole: Option<Checked>,
    /// The newest that are known, which may be an excerpt's.
    pub problems: Vec<Diagnostic>,
    /// The last that had no error, so that a hover still gives addresses while there is one.
    pub catalog: Option<Arc<Catalog>>,
    /// A source has been edited since the last excerpt.
    pub wants_excerpt: bool,
    pub changed_at: Revision,
    checked_at: Revision,
    is_being_checked: bool,
}

/// What a thread hands back.
pub struct Finished {
    pub scope: Scope,
    revision: Revision,
    /// `None` after a defect.
    whole: Option<Box<Checked>>,
}

impl Site {
    pub fn new(scope: Scope, now: Revision) -> Self {
        Self {
            scope,
            whole: None,
            problems: Vec::new(),
            catalog: None,
            wants_excerpt: false,
            changed_at: now,
            checked_at: 0,
            is_being_checked: false,
        }
    }

    pub fn is_stale(&self) -> bool {
        self.checked_at < self.changed_at
    }

    pub fn is_large(&self) -> bool {
        (self.whole.as_ref()).is_some_and(|whole| whole.pieces.is_some())
    }

    pub fn check_whole(&mut self, unsaved: &Unsaved) {
        // First, so that a defect is met once.
        self.checked_at = self.changed_at;
        self.keep(Checked::new(&self.scope, unsaved));
    }

    /// Whether that has brought its problems up to date.
    pub fn check_excerpt(&mut self, unsaved: &Unsaved) -> bool {
        let is_wanted = std::mem::take(&mut self.wants_excerpt) && self.is_stale();
        let whole = self.whole.as_ref().filter(|_| is_wanted);
        let Some(found) = whole.and_then(|whole| excerpt::check(whole, unsaved)) else {
            return false;
        };
        self.problems = found;
        true
    }

    /// Only one runs at a time, so that those of edits that have been overtaken never start.
    pub fn start_whole_check(&mut self, unsaved: Unsaved, to: Sender<Event>) -> io::Result<()> {
        if !self.is_stale() || self.is_being_checked {
            return Ok(());
        }
        let (scope, revision) = (self.scope.clone(), self.changed_at);
        let thread = std::thread::Builder::new().name("checker".into());
        thread.spawn(move || {
            let whole = super::server::guarded(|| Box::new(Checked::new(&scope, &unsaved)));
            // Nobody listens once the server is ending.
            drop(to.send(Event::Checked(Finished {
                scope,
                revision,
                whole,
            })));
        })?;
        self.is_being_checked = true;
        Ok(())
    }

    pub fn take(&mut self, finished: Finished) {
        self.is_being_checked = false;
        if finished.revision > self.checked_at {
            self.checked_at = finished.revision;
            finished.whole.into_iter().for_each(|it| self.keep(*it));
        }
    }

    fn keep(&mut self, whole: Checked) {
        if !self.is_stale() {
            self.problems.clone_from(&whole.problems);
        }
        self.catalog = whole.catalog.clone().or(self.catalog.take());
        self.whole = Some(whole);
    }
}
