//! Where a line must end that the author let run on.
//!
//! A short block may stand on one line, and so may each branch of a longer one. Otherwise each
//! statement has a line of its own.

use std::ops::RangeInclusive;

use super::words::{Holds, Role, Word};
use crate::st::syntax::token::Kind;

/// Bytes of tokens. Blanks do not count, so a second run decides as the first did.
const LONGEST_ON_ONE_LINE: usize = 100;

/// A block that is being read, by the indexes of words.
struct Open {
    first: usize,
    /// Its branches and labels, but for the first.
    branches: Vec<usize>,
    /// The statements of the branch that is being read.
    statements: Vec<usize>,
}

pub fn add(words: &mut [Word]) {
    let mut open: Vec<Open> = Vec::new();
    for index in 0..words.len() {
        let Word { role, begins, .. } = words[index];
        let ends_branch = matches!(role, Role::Branch | Role::CaseLabel | Role::Closes);
        let follows_label = index >= 2 && words[index - 2].role == Role::JumpLabel;
        match open.last_mut() {
            Some(block) if ends_branch => {
                let first = block.branches.last().copied().unwrap_or(block.first);
                let statements = std::mem::take(&mut block.statements);
                spread(words, first..=index - 1, &statements);
                // `END_STRUCT END_TYPE` may share a line.
                if words[index].kind != Kind::EndType {
                    block.branches.push(index);
                }
            }
            _ if !begins || follows_label || words[index].is_instruction_list => {}
            Some(block) => block.statements.push(index),
            None => words[index].needs_new_line = true,
        }
        if role == Role::Opens {
            open.push(Open {
                first: index,
                branches: Vec::new(),
                statements: Vec::new(),
            });
        } else if role == Role::Closes
            && let Some(block) = open.pop()
        {
            spread(words, block.first..=index, &block.branches);
        }
    }
}

/// Gives each of `parts` a line of its own, unless the whole may stay on the one that it has.
fn spread(words: &mut [Word], whole: RangeInclusive<usize>, parts: &[usize]) {
    if !may_share_a_line(&words[whole]) {
        for &index in parts {
            words[index].needs_new_line = true;
        }
    }
}

fn may_share_a_line(words: &[Word]) -> bool {
    let mut length = 0;
    words.iter().enumerate().all(|(index, word)| {
        length += word.text.len();
        let fits = match index {
            0 => word.block != Holds::Units,
            _ => !word.is_on_new_line,
        };
        fits && length <= LONGEST_ON_ONE_LINE
    })
}
