//! Gives their true times to steps that were recorded before the clock was set, as history does to
//! its samples. The steps themselves stay, since a replay must be told the time that the program was.

use super::block::MILLISECOND;
use super::{ReadError, Stretch, timestamp};
use crate::scan::tape::{Beginning, Channels, Checkpoint};

/// In nanoseconds. A block ends where the wall clock steps by more, so that it has no time twice.
pub const CLOCK_STEP: u64 = 250_000_000;
/// A clock that says less than 2020-01-01 has not been set, whatever the settings say of it.
const EARLIEST_SET: i64 = 1_577_836_800_000_000_000;

/// A stretch, and one of its blocks.
type Place = (usize, usize);

pub(super) fn correct(stretches: &mut [Stretch]) {
    // The monotonic clock is known to have run on only so far.
    let follows = |_: &Stretch, next: &Stretch| {
        matches!(next.began, Beginning::CarriedOn | Beginning::Reload)
    };
    for run in stretches.chunk_by_mut(follows) {
        let mut places = Vec::new();
        for (stretch, whole) in run.iter().enumerate() {
            places.extend((0..whole.blocks.len()).map(|block| (stretch, block)));
        }
        for count in 1..places.len() {
            // Damage leaves the times as they are. A replay that comes to it reports it.
            if let Ok(Some((wrong, by))) = setting(run, &places[..count], places[count]) {
                (wrong.iter()).for_each(|&(stretch, block)| run[stretch].shift(block, by));
            }
        }
    }
}

/// If the clock was set just before `next`: the blocks that it had been wrong in, and by how much.
fn setting<'a>(
    run: &[Stretch],
    earlier: &'a [Place],
    next: Place,
) -> Result<Option<(&'a [Place], i64)>, ReadError> {
    let extent = |(stretch, block): Place| run[stretch].blocks[block].0;
    let is_unset = |place: Place| extent(place).from < EARLIEST_SET;
    let last = earlier[earlier.len() - 1];
    if extent(next).from.abs_diff(extent(last).to) <= CLOCK_STEP
        || is_unset(next) && !is_unset(last)
    {
        return Ok(None);
    }
    let (before, after) = (run[last.0].block(last.1)?, run[next.0].block(next.1)?);
    let (Some(old), Some(new)) = (before.steps.last(), after.steps.first()) else {
        return Ok(None);
    };
    let by = (new.ahead.saturating_add(after.correction))
        .saturating_sub(old.ahead.saturating_add(before.correction));
    let first_wrong = match by.unsigned_abs() > CLOCK_STEP {
        false => return Ok(None),
        true if is_unset(last) => earlier.iter().rposition(|it| !is_unset(*it)),
        true if was_ever_valid(run, last)? => return Ok(None),
        true => None,
    };
    let wrong = &earlier[first_wrong.map_or(0, |last_right| last_right + 1)..];
    Ok(Some((wrong, by / MILLISECOND * MILLISECOND)))
}

/// Up to the end of this block. Of earlier stretches only the checkpoints are asked.
fn was_ever_valid(run: &[Stretch], (stretch, block): Place) -> Result<bool, ReadError> {
    let says_so =
        |channel: usize, value: u64| channel == Channels::WALL_TIME_IS_VALID && value != 0;
    for frame in run[..=stretch].iter().map(|it| &it.opening) {
        let bytes = frame.inflated()?;
        let checkpoint = Checkpoint::read(&bytes).map_err(|why| frame.damaged(why))?;
        let mut channels = checkpoint.channels.into_iter().enumerate();
        if channels.any(|(channel, value)| says_so(channel, value)) {
            return Ok(true);
        }
    }
    for block in 0..=block {
        let changes = run[stretch].block(block)?.changes;
        if (changes.iter()).any(|it| says_so(it.channel as usize, it.value)) {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Stretch {
    fn shift(&mut self, block: usize, by: i64) {
        let extent = &mut self.blocks[block].0;
        (extent.from, extent.to) = (extent.from.saturating_add(by), extent.to.saturating_add(by));
        self.from = timestamp(self.blocks[0].0.from);
        self.to = timestamp(self.blocks[self.blocks.len() - 1].0.to);
    }
}
