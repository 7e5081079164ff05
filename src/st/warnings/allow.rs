//! Where `{attribute 'allow' := 'W0510'}` silences a warning.

use crate::diagnostic::Code;
use crate::st::syntax::ast::{Attribute, Span};

#[derive(Default)]
pub struct Allowed<'a> {
    /// Each stretch of source, with the codes that are listed for it.
    stretches: Vec<(Span, &'a str)>,
}

impl<'a> Allowed<'a> {
    pub fn add(&mut self, attributes: impl IntoIterator<Item = &'a Attribute>, stretch: Span) {
        let allowing = attributes.into_iter().filter(|it| it.allows_warnings());
        let lists = allowing.filter_map(|it| it.value.as_deref());
        self.stretches.extend(lists.map(|codes| (stretch, codes)));
    }

    /// An editor of drawings may offer no attributes, so a variable's comment will do.
    pub fn add_comment(&mut self, comment: &'a str, stretch: Span) {
        let listed = comment
            .split_once("allow W")
            .map(|(before, _)| &comment[before.len()..]);
        self.stretches.extend(listed.map(|codes| (stretch, codes)));
    }

    pub fn covers(&self, code: Code, place: Span) -> bool {
        self.stretches.iter().any(|(stretch, codes)| {
            stretch.file == place.file
                && stretch.start <= place.start
                && place.end <= stretch.end
                && (codes.split([',', ' '])).any(|listed| listed.eq_ignore_ascii_case(code.0))
        })
    }
}

/// The end of each warning's help.
pub fn help(code: Code, fix: &str) -> String {
    format!(
        "{fix}; if it is meant, put {{attribute 'allow' := '{}'}} above the declaration",
        code.0
    )
}
