//! Whether a space stands between two words on a line.

use super::words::{Holds, Word};
use crate::st::syntax::token::Kind;

/// Before the word at `index`, which is not the first.
pub fn has_space(words: &[Word], index: usize) -> bool {
    use Kind::*;
    let (before, word) = (&words[index - 1], &words[index]);
    let as_written = !word.blanks_before.is_empty();
    // Whether `before` has an operand on its left, and so is not a sign or a function's name.
    let is_infix = index >= 2 && words[index - 2].ends_operand() && !before.begins;
    match (before.kind, word.kind) {
        (_, Comma | Semicolon | Close | CloseBracket) => false,
        (_, Colon) => !word.ends_heading,
        _ if word.is_instruction_list => as_written || before.kind == Comma || before.ends_heading,
        // `%IX0 .1` and `a. to` would join into something else.
        (Address | Integer | Real | Temporal, Dot) | (Temporal, Range) | (Dot, _) => {
            as_written && (word.kind != Word || word.text.eq_ignore_ascii_case("TRUE"))
        }
        (Open | OpenBracket | Hash | Range, _) | (_, Range | Caret) => false,
        (Plus | Minus, _) => is_infix,
        // `INT#5`, but `BEGIN #total`.
        (Word | Quoted, Hash) => as_written,
        (And | Or | Xor | Mod, Open) => is_infix,
        (_, Open | OpenBracket | Dot) => word.begins || !before.ends_operand(),
        // `a S= b`
        (Word, Equal) if is_infix && before.is_any(&["S", "R", "REF"]) => as_written,
        // `Ring<8>`
        (Less, _) | (_, Less | Greater) if word.block == Holds::Declarations => as_written,
        _ => true,
    }
}
