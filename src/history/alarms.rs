//! Brings the transitions of alarms into the journal. They have a feed of their own, which holds a
//! flood, and which still has those that a power cut took from the end of the journal.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use tracing::{Level, warn};

use super::recent::Recent;
use super::recorder::micros;
use crate::alarm::{Alarms, Feed, Transition};
use crate::past::{Direction, Event, History, plain};

/// How far back the journal is searched for the last transition that it has.
const EVENTS_SEARCHED: usize = 1000;
/// One that is older than this by the time of day was stamped before the clock stepped.
const LONGEST_DELAY: Duration = Duration::from_secs(10);
/// A recording is drawn out by no more than this, so that a wrong clock cannot make it expire.
const LONGEST_LOST_END: Duration = Duration::from_secs(3600);

pub struct AlarmEvents {
    feed: Feed,
    waiting: VecDeque<Arc<Transition>>,
    has_gap: bool,
    /// Those up to this number are from before this recording.
    began_after: u64,
}

impl AlarmEvents {
    /// Goes on after the last that `history` has, and with a new one after `began_after`.
    pub async fn resume(alarms: &Alarms, history: &dyn History, began_after: u64) -> Self {
        let all = Timestamp::MIN..Timestamp::MAX;
        let latest = history.events(all, Direction::Backward, EVENTS_SEARCHED);
        let latest = latest.await.unwrap_or_else(|why| {
            warn!("alarms that the journal lacks cannot be added: {why}");
            Vec::new()
        });
        let found = latest.iter().find_map(|(_, event)| event.transition());
        let after = match (found, latest.last()) {
            (Some(last), _) => last.number.min(alarms.latest()),
            (None, Some((searched_from, _))) => {
                let kept = alarms.feed(0).try_next().map(|news| news.transitions);
                let mut kept = kept.iter().flatten();
                let older = kept.rfind(|it| it.time < *searched_from);
                older.map_or(0, |it| it.number).min(began_after)
            }
            (None, None) => began_after,
        };
        Self {
            feed: alarms.feed(after),
            waiting: VecDeque::new(),
            has_gap: false,
            began_after,
        }
    }

    /// Adds to the last recording those that it lost, each at its own time.
    pub fn complete(&mut self, recent: &mut Recent) {
        self.fetch();
        let (end, offset) = (recent.head, recent.timeline.placing(recent.head).offset);
        while let Some(lost) = self.waiting.front() {
            let tick = lost.time.as_microsecond() - offset;
            if lost.number > self.began_after || tick > end + micros(LONGEST_LOST_END) {
                return;
            }
            recent.note(tick, Event::from(&**lost));
            self.waiting.pop_front();
        }
    }

    /// Takes in what is new, once the last is used up. True if there was any.
    pub fn fetch(&mut self) -> bool {
        if self.waiting.is_empty()
            && let Some(news) = self.feed.try_next()
        {
            (self.waiting, self.has_gap) = (news.transitions.into(), news.has_gap);
            return true;
        }
        false
    }

    /// The next of those that were fetched, and when it happened.
    pub fn take(&mut self) -> Option<(Instant, Event)> {
        let now = Instant::now();
        if std::mem::take(&mut self.has_gap) {
            let message = "some changes of alarms are missing from the journal";
            return Some((now, plain("gap", Level::WARN, message.into())));
        }
        let transition = self.waiting.pop_front()?;
        let mut event = Event::from(&*transition);
        if transition.number <= self.began_after {
            event.message += &format!(" (at {:.0}, and journalled late)", transition.time);
            return Some((now, event));
        }
        let age = Duration::try_from(Timestamp::now().duration_since(transition.time)).ok();
        let then = age.filter(|age| *age < LONGEST_DELAY);
        let then = then.and_then(|age| now.checked_sub(age));
        Some((then.unwrap_or(now), event))
    }
}
