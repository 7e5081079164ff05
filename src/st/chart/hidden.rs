//! The variables that charts add to their unit.
//!
//! State is carried by path over a reload, so a name is made of what its element reads and feeds,
//! and never of a position or an id: editors change those of rungs that were not touched.

use std::collections::HashMap;

use super::code::Code;
use crate::st::source::drawing::{Place, Text};

#[derive(Default)]
pub struct Hidden {
    pub is_in_method: bool,
    declarations: Code,
    /// The last number that was given to each name, in lower case.
    taken: HashMap<String, u32>,
}

impl Hidden {
    pub fn add_flag(&mut self, name: Text) {
        self.taken.insert(name.text.to_lowercase(), 1);
        self.add(&name.text, "BOOL", &name.place);
    }

    /// Declares a variable that is named after these words.
    pub fn declare(&mut self, words: &[&str], ty: &str, place: &Place) -> Code {
        let parts = words.iter().flat_map(|word| {
            let word = &word[..word.floor_char_boundary(60)];
            word.split(|c: char| !c.is_alphanumeric())
        });
        let parts: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
        let mut name = format!("__{}", parts.join("_"));
        let count = self.taken.entry(name.to_lowercase()).or_default();
        *count += 1;
        if *count > 1 {
            // No other name has two underscores inside it.
            name = format!("{name}__{count}");
        }
        self.add(&name, ty, place);
        Code::new(name, place)
    }

    fn add(&mut self, name: &str, ty: &str, place: &Place) {
        (self.declarations).push(Code::new(format!("{name} : {ty};\n"), place));
    }

    pub fn section(self) -> Code {
        let declarations = self.declarations.clone().into_texts();
        let keyword = if self.is_in_method {
            "VAR_INST\n"
        } else {
            "VAR\n"
        };
        match declarations.first() {
            Some(first) => (self.declarations).between(keyword, "END_VAR\n", &first.place),
            None => Code::default(),
        }
    }
}
