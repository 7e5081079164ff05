//! The difference between two texts, as `diff -u` writes it.

use std::time::{Duration, Instant};

use similar::algorithms::{Capture, Replace, myers};
use similar::group_diff_ops;
use similar::udiff::UnifiedHunkHeader;

const LINES_AROUND: usize = 3;
/// After this the difference is still right, but may be longer than it need be.
const PATIENCE: Duration = Duration::from_secs(2);

/// It names one algorithm, since `TextDiff` would put a megabyte of others into the binary.
pub fn unified_diff(old: &str, new: &str) -> String {
    let [old, new]: [Vec<_>; 2] = [old, new].map(|text| text.split_inclusive('\n').collect());
    let mut found = Replace::new(Capture::new());
    let deadline = Some(Instant::now() + PATIENCE);
    let Ok(()) =
        myers::diff_deadline_raw(&mut found, &old, 0..old.len(), &new, 0..new.len(), deadline);
    let mut diff = String::new();
    for hunk in group_diff_ops(found.into_inner().into_ops(), LINES_AROUND) {
        diff += &format!("{}\n", UnifiedHunkHeader::new(&hunk));
        for change in hunk.iter().flat_map(|op| op.iter_changes(&old, &new)) {
            let line = change.value();
            diff += &format!(
                "{}{}\n",
                change.tag(),
                line.strip_suffix('\n').unwrap_or(line)
            );
        }
    }
    diff
}
