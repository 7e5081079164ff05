//! The table of problem codes, with one file for each area. A code never changes its meaning.

use super::Code;
use crate::sorting::Ordered;

/// Declares an area's codes: `NAME = "E0701", "What is wrong";`
///
/// Each needs a page, `pages/E0701.txt`, which `furrow explain` shows and a test runs. After the
/// explanation come the lines `--- given` (if need be), `--- wrong` and `--- right`. Under each
/// stands an ST program, or else files, each after a line `==> NAME <==`. The given files go with
/// both examples. The file `shell` holds the commands to run, if that is not `furrow check`.
/// The test supplies an empty `main.st`, and settings that name it, where an example has none.
/// The wrong example must give its code and no other, and the right one must succeed with none.
macro_rules! codes {
    ($($name:ident = $code:literal, $title:literal;)*) => {
        $(pub const $name: super::Code = super::Code($code);)*
        pub(super) const ENTRIES: &[super::Entry] = &[$(super::Entry {
            code: $name,
            title: $title,
            page: include_str!(concat!("pages/", $code, ".txt")),
        }),*];
    };
}

pub mod calls;
pub mod charts;
pub mod configuration;
pub mod devices;
pub mod emit;
pub mod files;
pub mod modbus_server;
pub mod mqtt;
pub mod names;
pub mod objects;
pub mod opcua;
pub mod retain;
pub mod scenario;
pub mod settings;
pub mod statements;
pub mod syntax;
pub mod types;
pub mod warnings;

#[rustfmt::skip]
const AREAS: &[&[Entry]] = &[
    devices::ENTRIES,
    types::ENTRIES,
    statements::ENTRIES,
    warnings::ENTRIES,
    objects::ENTRIES,
    names::ENTRIES,
    configuration::ENTRIES,
    calls::ENTRIES,
    charts::ENTRIES,
    emit::ENTRIES,
    files::ENTRIES,
    modbus_server::ENTRIES,
    mqtt::ENTRIES,
    opcua::ENTRIES,
    retain::ENTRIES,
    syntax::ENTRIES,
    settings::ENTRIES,
    scenario::ENTRIES,
];

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub code: Code,
    pub title: &'static str,
    page: &'static str,
}

pub struct Page {
    pub explanation: &'static str,
    pub given: &'static str,
    pub wrong: &'static str,
    pub right: &'static str,
}

impl Entry {
    /// A part that the page lacks is empty.
    pub fn page(&self) -> Page {
        let cut = |text: &'static str, line| text.split_once(line).unwrap_or((text, ""));
        let (rest, right) = cut(self.page, "--- right\n");
        let (rest, wrong) = cut(rest, "--- wrong\n");
        let (explanation, given) = cut(rest, "--- given\n");
        Page {
            explanation,
            given,
            wrong,
            right,
        }
    }
}

/// Every code: errors first, each kind in order of number.
pub fn all() -> Vec<Entry> {
    let mut entries = AREAS.concat();
    entries.order_by_key(|entry| entry.code.0);
    entries
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_code_is_used_twice() {
        let entries = super::all();
        for pair in entries.windows(2) {
            assert_ne!(pair[0].code, pair[1].code);
        }
    }
}
