//! Which lines differ between two texts.

use std::ops::Range;
use std::time::Duration;

use similar::DiffTag;

use crate::text::line_differences;

const PATIENCE: Duration = Duration::from_millis(20);

/// In order.
pub struct Changes(pub Vec<Change>);

/// The bytes of whole lines.
pub struct Change {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

impl Changes {
    pub fn between(old: &str, new: &str) -> Self {
        let mut changes = Vec::new();
        if old != new {
            let [old, new]: [Vec<_>; 2] = [old, new].map(|it| it.split_inclusive('\n').collect());
            let (mut old_end, mut new_end) = (0, 0);
            for step in line_differences(&old, &new, PATIENCE) {
                let next = |end: &mut usize, lines: &[&str]| {
                    let start = *end;
                    *end += lines.iter().map(|line| line.len()).sum::<usize>();
                    start..*end
                };
                let change = Change {
                    old: next(&mut old_end, &old[step.old_range()]),
                    new: next(&mut new_end, &new[step.new_range()]),
                };
                changes.extend((step.tag() != DiffTag::Equal).then_some(change));
            }
        }
        Self(changes)
    }

    /// The last that starts at or before a byte of the old text.
    fn last_from(&self, offset: usize) -> Option<&Change> {
        self.0[..self.0.partition_point(|it| it.old.start <= offset)].last()
    }

    /// Where a byte of the old text has gone. One that was replaced goes to the start of what replaced it.
    pub fn forward(&self, offset: usize) -> usize {
        match self.last_from(offset) {
            Some(change) if offset < change.old.end => change.new.start,
            Some(change) => change.new.end + (offset - change.old.end),
            None => offset,
        }
    }

    /// Whether any lies in these bytes of the old text, or next to them.
    pub fn touch(&self, bytes: &Range<usize>) -> bool {
        (self.last_from(bytes.end)).is_some_and(|change| bytes.start <= change.old.end)
    }

    pub fn replace(&self, offset: usize) -> bool {
        (self.last_from(offset)).is_some_and(|change| offset < change.old.end)
    }
}
