//! All that one recipient has yet to be told. It reads no clock, and is stored whole.
//!
//! ```text
//!   feed ──► sieve ──► lines ──► gathered ──► queue
//!                      a lost    a flood is   until the peer
//!                      line is   one summary  has taken it
//!                      one message
//! ```
//!
//! Nothing is dropped for want of room: behind a full queue, the news becomes a summary.

use std::collections::VecDeque;
use std::mem::take;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::message::{MOST_NAMED, Message, Notice};
use super::sieve::{Moment, Sieve};
use crate::alarm::{Event, Origin, Transition};
use crate::settings::notify::Recipient;

const MINUTE: Duration = Duration::from_secs(60);
/// A flood is summed up once it has paused for the first, or lasted for the second.
const LULL: Duration = Duration::from_secs(2);
const LONGEST_FLOOD: Duration = Duration::from_secs(30);
const BETWEEN_SUMMARIES: Duration = Duration::from_secs(10);
const MOST_QUEUED: usize = 30;
/// A message that is refused so often stops holding up the others.
const MOST_REFUSALS: u32 = 3;
/// A line has no more units than this.
const MOST_ON_A_LINE: usize = 256;

#[derive(Default, Serialize, Deserialize)]
pub struct Outbox {
    /// The number of the last transition that was heard.
    pub heard: u64,
    pub sieve: Sieve,
    lines: Vec<Loss>,
    gathered: Vec<Message>,
    gathering: (Moment, Moment),
    /// When each message of the last minute was made.
    made: Vec<Moment>,
    next_summary: Moment,
    queue: VecDeque<Queued>,
    /// Set by a change that hearing the feed again would not make good in time.
    #[serde(skip)]
    pub must_be_saved: bool,
}

/// Units on one line that were lost, or came back, close together.
#[derive(Serialize, Deserialize)]
struct Loss {
    line: String,
    event: Event,
    notices: Vec<Notice>,
    last: Moment,
}

/// What the site has on one line.
pub struct Line {
    /// The paths of its units' alarms.
    pub units: Vec<String>,
    /// How long after one unit the next may take to be missed.
    pub spread: Duration,
}

#[derive(Serialize, Deserialize)]
struct Queued {
    message: Message,
    refusals: u32,
}

impl Outbox {
    pub fn hear(&mut self, heard: &Transition, now: Moment, rules: &Recipient) {
        self.heard = self.heard.max(heard.number);
        match self.sieve.hear(heard, now, rules) {
            Some(notice) => self.sort(notice, now),
            None => self.must_be_saved |= self.sieve.is_holding(&heard.alarm.path),
        }
    }

    fn sort(&mut self, notice: Notice, now: Moment) {
        self.must_be_saved = true;
        let (event, origin) = (notice.transition.event, &notice.transition.alarm.origin);
        let Origin::LostDevice { line, .. } = origin.clone() else {
            return self.gather(Message::One(Box::new(notice)), now);
        };
        match self.lines.iter_mut().rfind(|loss| loss.line == line) {
            Some(loss) if loss.event == event && loss.notices.len() < MOST_ON_A_LINE => {
                loss.notices.push(notice);
                loss.last = now;
            }
            _ => self.lines.push(Loss {
                line,
                event,
                notices: vec![notice],
                last: now,
            }),
        }
    }

    fn gather(&mut self, message: Message, now: Moment) {
        if self.gathered.is_empty() {
            self.gathering.0 = now;
        } else if self.gathered.len() >= MOST_NAMED {
            self.gathered = vec![Message::summary(take(&mut self.gathered))];
        }
        self.gathering.1 = now;
        self.gathered.push(message);
    }

    /// Moves on all whose time has come, and says when to call again.
    pub fn advance(
        &mut self,
        now: Moment,
        rules: &Recipient,
        line: impl Fn(&str) -> Line,
    ) -> Option<Moment> {
        for notice in self.sieve.release(now, rules) {
            self.sort(notice, now);
        }
        let for_lines = self.release_lines(now, line);
        let for_flood = self.release_gathered(now, rules.flood.value.into());
        let times = [self.sieve.next_due(), for_lines, for_flood];
        times.into_iter().flatten().min()
    }

    fn release_lines(&mut self, now: Moment, line: impl Fn(&str) -> Line) -> Option<Moment> {
        let (mut losses, mut times) = (VecDeque::from(take(&mut self.lines)), Vec::new());
        while let Some(mut loss) = losses.pop_front() {
            let Line { units, spread } = line(&loss.line);
            let is_lost = |path: &String| self.sieve.stands_told(path);
            let is_whole = match loss.event {
                Event::Raised => units.iter().all(is_lost),
                Event::Cleared => !units.iter().any(is_lost),
                _ => true,
            };
            let is_overtaken = losses.iter().any(|later| later.line == loss.line);
            if !is_whole && !is_overtaken && now < loss.last.plus(spread) {
                times.push(loss.last.plus(spread));
                self.lines.push(loss);
            } else if loss.notices.len() > 1 {
                let Loss { line, notices, .. } = loss;
                self.gather(Message::Line { line, notices }, now);
            } else if let Some(notice) = loss.notices.pop() {
                self.gather(Message::One(Box::new(notice)), now);
            }
        }
        times.into_iter().min()
    }

    fn release_gathered(&mut self, now: Moment, most: usize) -> Option<Moment> {
        self.made.retain(|then| then.plus(MINUTE) > now);
        let named = self.queue.iter().map(|it| it.message.notices().len());
        let is_full = self.queue.len() >= MOST_QUEUED || named.sum::<usize>() >= 2 * MOST_NAMED;
        if self.gathered.is_empty() || is_full {
            return None;
        }
        if self.made.len() + self.gathered.len() > most {
            let (first, last) = self.gathering;
            let due = last.plus(LULL).min(first.plus(LONGEST_FLOOD));
            let due = due.max(self.next_summary);
            if now < due {
                return Some(due);
            }
            self.next_summary = now.plus(BETWEEN_SUMMARIES);
            if self.gathered.len() > 1 {
                self.gathered = vec![Message::summary(take(&mut self.gathered))];
            }
        }
        for message in self.gathered.drain(..) {
            self.made.push(now);
            let refusals = 0;
            self.queue.push_back(Queued { message, refusals });
        }
        self.must_be_saved = true;
        None
    }

    pub fn next(&self) -> Option<&Message> {
        self.queue.front().map(|queued| &queued.message)
    }

    pub fn waiting(&self) -> usize {
        self.queue.len() + self.gathered.len() + self.lines.len()
    }

    pub fn delivered(&mut self) {
        self.queue.pop_front();
        self.must_be_saved = true;
    }

    /// The peer found fault with the next message itself. Wrong settings look just the same, so it
    /// is only given up, and returned, if the peer `takes_others`.
    pub fn refused(&mut self, takes_others: bool) -> Option<Message> {
        let mut queued = self.queue.pop_front()?;
        let has_had_its_turn = queued.refusals >= MOST_REFUSALS;
        if has_had_its_turn && takes_others {
            self.must_be_saved = true;
            return Some(queued.message);
        }
        queued.refusals = queued.refusals.saturating_add(1);
        if queued.refusals >= MOST_REFUSALS {
            self.queue.push_back(queued);
        } else {
            self.queue.push_front(queued);
        }
        None
    }
}
