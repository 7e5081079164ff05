//! The difference between two texts, as `diff -u` writes it.

use std::time::Duration;

use similar::group_diff_ops;
use similar::udiff::UnifiedHunkHeader;

use crate::text::line_differences;

const LINES_AROUND: usize = 3;
const PATIENCE: Duration = Duration::from_secs(2);

pub fn unified_diff(old: &str, new: &str) -> String {
    let [old, new]: [Vec<_>; 2] = [old, new].map(|text| text.split_inclusive('\n').collect());
    let mut diff = String::new();
    for hunk in group_diff_ops(line_differences(&old, &new, PATIENCE), LINES_AROUND) {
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
