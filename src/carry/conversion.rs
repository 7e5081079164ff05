//! One value from its type in one program to its type in another, by the rules of a reload.

use super::Leaf;
use crate::image::{Symbols, Variable};

pub struct Conversion {
    from: Leaf,
    to: Leaf,
}

impl Conversion {
    /// `None` unless both are single values. A pointer's bytes mean nothing in another program.
    pub fn between(old: (&Symbols, &Variable), new: (&Symbols, &Variable)) -> Option<Self> {
        let leaf = |(symbols, variable): (&Symbols, &Variable)| {
            Leaf::new(symbols.kind(variable).clone()).filter(|it| !it.is_pointer())
        };
        let (from, to) = (leaf(old)?, leaf(new)?);
        Some(Self { from, to })
    }

    /// `None` if the value does not fit the new type exactly.
    pub fn apply(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let bytes = bytes.get(..self.from.size())?;
        if self.from == self.to {
            return Some(bytes.to_vec());
        }
        let mut converted = vec![0; self.to.size()];
        self.to.convert(&self.from, bytes, &mut converted)?;
        Some(converted)
    }

    /// The same for a value that lies in the low bytes of a word.
    pub fn apply_to_word(&self, word: u64) -> Option<u64> {
        let converted = self.apply(&word.to_le_bytes())?;
        let join = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        Some(converted.iter().rfold(0, join))
    }
}
