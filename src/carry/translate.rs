//! One image as another program would hold it, where nothing is running and speed matters little.

use super::{Column, Entry, Rename, Schedule, pour};
use crate::image::{AddressSet, Catalog};

/// As a reload would leave it. What lies in `fresh` takes its initial value.
pub fn translate(
    (old, memory): (&Catalog, &[u8]),
    new: &Catalog,
    renames: &[Rename],
    fresh: &AddressSet,
) -> Vec<u8> {
    let columns = |catalog: &Catalog| {
        let mut columns = Column::all(&catalog.symbols);
        columns.retain(|column| !column.in_out);
        columns
    };
    let entries = Entry::capture(&columns(old), old, memory);
    let renames = Schedule::new(renames, &[], &new.symbols).due;
    pour(&entries, &renames, new, &columns(new), fresh).memory
}
