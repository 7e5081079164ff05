//! What there is to tell, before it is put into words. It waits on the disk as this JSON.

use std::cmp::Reverse;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::alarm::Transition;
use crate::sorting::Ordered;

/// A summary counts every alarm, and names so many of the most severe.
pub const MOST_NAMED: usize = 1000;

/// The news of one alarm.
#[derive(Clone, Serialize, Deserialize)]
pub struct Notice {
    pub transition: Transition,
    /// More news of it is held back for a while.
    pub chattering: bool,
    /// How often it was raised while its news was held back.
    pub repeats: u64,
}

impl From<Transition> for Notice {
    fn from(transition: Transition) -> Self {
        Self {
            transition,
            chattering: false,
            repeats: 0,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Message {
    One(Box<Notice>),
    /// Several units on one line are lost, or are back.
    Line {
        line: String,
        notices: Vec<Notice>,
    },
    /// The most severe first.
    Flood {
        count: usize,
        notices: Vec<Notice>,
    },
    Alive {
        id: String,
        state: String,
        active: usize,
        unacknowledged: usize,
    },
    Test {
        id: String,
    },
}

impl Message {
    pub fn test() -> Self {
        Self::Test { id: new_id() }
    }

    /// One message in place of many.
    pub fn summary(messages: Vec<Self>) -> Self {
        let count = messages.iter().map(Self::count).sum();
        let mut notices: Vec<_> = messages.into_iter().flat_map(Self::into_notices).collect();
        notices.order_by_key(|it| Reverse(it.transition.alarm.severity));
        notices.truncate(MOST_NAMED);
        Self::Flood { count, notices }
    }

    /// How many notices it stands for.
    pub fn count(&self) -> usize {
        match self {
            Self::Flood { count, .. } => *count,
            _ => self.notices().len(),
        }
    }

    pub fn notices(&self) -> &[Notice] {
        match self {
            Self::One(notice) => std::slice::from_ref(&**notice),
            Self::Line { notices, .. } | Self::Flood { notices, .. } => notices,
            Self::Alive { .. } | Self::Test { .. } => &[],
        }
    }

    fn into_notices(self) -> Vec<Notice> {
        match self {
            Self::One(notice) => vec![*notice],
            Self::Line { notices, .. } | Self::Flood { notices, .. } => notices,
            Self::Alive { .. } | Self::Test { .. } => Vec::new(),
        }
    }

    fn latest(&self) -> Option<&Transition> {
        let transitions = self.notices().iter().map(|notice| &notice.transition);
        transitions.max_by_key(|transition| transition.number)
    }

    /// It follows from the transitions, so that a message made again after a kill keeps its id.
    pub fn id(&self) -> String {
        let latest = self.latest().map_or("", |transition| &transition.id);
        match self {
            Self::One(_) => latest.into(),
            Self::Line { .. } | Self::Flood { .. } => format!("{latest}-{:x}", self.count()),
            Self::Alive { id, .. } | Self::Test { id } => id.clone(),
        }
    }

    pub fn time(&self) -> Timestamp {
        self.latest().map_or_else(Timestamp::now, |it| it.time)
    }
}

pub fn new_id() -> String {
    format!("{:032x}", rand::random::<u128>())
}
