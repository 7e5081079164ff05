//! Where the annunciator shows the alarms, and every other service sees and handles them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};
use tokio::sync::{mpsc, oneshot, watch};

use super::feed::Recent;
use super::request::LONGEST_COMMENT;
use super::{Alarm, AlarmError, Feed, Handling, LONGEST_SHELVING, Request, Transition};
use crate::access::{Role, User, Via};
use crate::sorting::Ordered;

const MOST_WAITING: usize = 64;
const PATIENCE: Duration = Duration::from_secs(20);
/// So many transitions are kept for listeners, and three more for each alarm that there is.
const LEAST_KEPT: usize = 2000;

/// A site always has alarms, so this is always to be had. Paths may be in any case.
#[derive(Clone, Default)]
pub struct Alarms(Arc<Board>);

#[derive(Default)]
struct Board {
    view: Mutex<View>,
    changed: watch::Sender<()>,
    requests: Requests,
}

#[derive(Default)]
pub(super) struct View {
    /// By path, in lower case.
    all: BTreeMap<String, Arc<Alarm>>,
    listed: BTreeMap<String, Arc<Alarm>>,
    pub recent: Recent,
}

struct Requests {
    sender: mpsc::Sender<Request>,
    receiver: tokio::sync::Mutex<mpsc::Receiver<Request>>,
}

impl Default for Requests {
    fn default() -> Self {
        let (sender, receiver) = mpsc::channel(MOST_WAITING);
        let receiver = receiver.into();
        Self { sender, receiver }
    }
}

impl Alarms {
    pub(super) fn view(&self) -> MutexGuard<'_, View> {
        self.0.view.lock()
    }

    /// Those that are active, unacknowledged or shelved: the shelved last, and otherwise the most
    /// severe and then the newest first.
    pub fn list(&self) -> Vec<Arc<Alarm>> {
        let mut listed: Vec<_> = self.view().listed.values().cloned().collect();
        listed.order_by_key(|it| (it.is_shelved(), Reverse((it.severity, it.since))));
        listed
    }

    /// Every alarm that the site has, raised or not, by path.
    pub fn all(&self) -> Vec<Arc<Alarm>> {
        self.view().all.values().cloned().collect()
    }

    pub fn get(&self, path: &str) -> Option<Arc<Alarm>> {
        self.view().all.get(&path.to_lowercase()).cloned()
    }

    /// The first, by path, of those whose paths start with this text.
    pub fn first_with_prefix(&self, prefix: &str) -> Option<Arc<Alarm>> {
        let (view, prefix) = (self.view(), prefix.to_lowercase());
        let (path, alarm) = view.all.range(prefix.clone()..).next()?;
        path.starts_with(&prefix).then(|| Arc::clone(alarm))
    }

    /// Wakes at each transition, and also when alarms come, go, or become known or unknown.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.0.changed.subscribe()
    }

    /// The number of the latest transition, or 0.
    pub fn latest(&self) -> u64 {
        let recent = &self.view().recent;
        (recent.kept.back()).map_or(recent.dropped_to, |last| last.number)
    }

    /// The transitions whose numbers are above `after`. Each is on the disk before it is heard
    /// here or in the journal, unless the disk fails.
    pub fn feed(&self, after: u64) -> Feed {
        Feed {
            alarms: self.clone(),
            changes: self.changes(),
            after,
        }
    }

    /// Handles the alarm at a path, those inside an instance, or those that match a pattern with
    /// `*`. Once that is stored and shown, it gives the paths of those that were changed, which
    /// are none if all were as asked already.
    pub async fn handle(
        &self,
        user: &User,
        via: Via,
        pattern: &str,
        handling: Handling,
    ) -> Result<Vec<String>, AlarmError> {
        if user.role < Role::Operate {
            return Err(AlarmError::NotAllowed(user.name.clone()));
        }
        match &handling {
            Handling::Acknowledge {
                comment: Some(comment),
                ..
            } if comment.chars().count() > LONGEST_COMMENT => {
                return Err(AlarmError::CommentTooLong);
            }
            Handling::Shelve(time)
                if !(Duration::from_secs(1)..=LONGEST_SHELVING).contains(time) =>
            {
                return Err(AlarmError::ShelvingTime);
            }
            _ => {}
        }
        let (reply, answer) = oneshot::channel();
        let request = Request {
            pattern: pattern.into(),
            handling,
            user: user.name.clone(),
            via: via.name,
            reply,
        };
        let asked = async {
            self.0.requests.sender.send(request).await.ok()?;
            answer.await.ok()
        };
        let answer = tokio::time::timeout(PATIENCE, asked).await;
        (answer.ok().flatten()).unwrap_or(Err(AlarmError::Unavailable))
    }
}

/// The other side of [`Alarms`], for the annunciator alone.
pub struct Desk(pub Alarms);

impl Desk {
    /// Cancel-safe.
    pub async fn next_request(&self) -> Option<Request> {
        self.0.0.requests.receiver.lock().await.recv().await
    }

    /// The number of the newest transition that is no longer kept, and those that are.
    pub fn recent(&self) -> (u64, Vec<Arc<Transition>>) {
        let recent = &self.0.view().recent;
        (recent.dropped_to, recent.kept.iter().cloned().collect())
    }

    pub fn recent_count(&self) -> usize {
        self.0.view().recent.kept.len()
    }

    /// An earlier run has dropped the transitions up to this number.
    pub fn forget_to(&self, number: u64) {
        let recent = &mut self.0.view().recent;
        recent.dropped_to = recent.dropped_to.max(number);
    }

    /// Shows the alarms that have `changed`, takes away those that are `gone`, and tells of the
    /// `transitions`, all at once.
    pub fn show(&self, changed: Vec<Arc<Alarm>>, gone: &[String], transitions: &[Arc<Transition>]) {
        let mut view = self.0.view();
        for key in gone.iter().map(|path| path.to_lowercase()) {
            view.all.remove(&key);
            view.listed.remove(&key);
        }
        for alarm in changed {
            let key = alarm.path.to_lowercase();
            if alarm.is_listed() {
                view.listed.insert(key.clone(), Arc::clone(&alarm));
            } else {
                view.listed.remove(&key);
            }
            view.all.insert(key, alarm);
        }
        let most = (LEAST_KEPT + 3 * view.all.len()).max(transitions.len());
        let recent = &mut view.recent;
        recent.kept.extend(transitions.iter().cloned());
        while recent.kept.len() > most
            && let Some(oldest) = recent.kept.pop_front()
        {
            recent.dropped_to = oldest.number;
        }
        drop(view);
        self.0.0.changed.send_replace(());
    }
}
