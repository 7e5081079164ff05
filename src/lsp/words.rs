//! Plain text, for what must be known of a file without checking it.

use std::ops::Range;

use crate::diagnostic::File;

pub fn is_letter(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_letter(c)).filter(|it| !it.is_empty())
}

pub fn is_any(word: &str, known: &[&str]) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(word))
}

/// The word that a line starts with, which is empty if it starts with a mark.
pub fn first_word(line: &str) -> &str {
    let mut pieces = line.trim_start().split(|c| !is_letter(c));
    pieces.next().unwrap_or_default()
}

/// Where a name stands whole in a text, in any case.
pub fn mentions(text: &str, name: &str) -> Vec<Range<usize>> {
    let (text, name) = (text.to_ascii_lowercase(), name.to_ascii_lowercase());
    let found = text.match_indices(&name).map(|(at, _)| at..at + name.len());
    let is_whole = |it: &Range<usize>| {
        !text[..it.start].ends_with(is_letter) && !text[it.end..].starts_with(is_letter)
    };
    found.filter(is_whole).collect()
}

/// If the line at `offset` opens a unit or a member, the line that closes it.
pub fn closing_line(file: &File, offset: usize) -> Option<Range<usize>> {
    let first = file.line_range(offset);
    let opener = first_word(&file.text[first.clone()]);
    let closer = format!("END_{opener}");
    let mut start = first.end;
    for line in file.text[first.end..].split('\n') {
        let word = first_word(line);
        if word.eq_ignore_ascii_case(&closer) {
            return Some(start..start + line.len());
        } else if word.eq_ignore_ascii_case(opener) {
            break;
        }
        start += line.len() + 1;
    }
    None
}

/// The one stretch outside of which two texts are the same.
#[derive(Clone, Copy)]
pub struct Change {
    pub start: usize,
    pub old_end: usize,
    pub new_end: usize,
}

impl Change {
    pub fn between(old: &str, new: &str) -> Option<Self> {
        if old == new {
            return None;
        }
        let pairs = old.bytes().zip(new.bytes());
        let start = old.floor_char_boundary(pairs.take_while(|(a, b)| a == b).count());
        let pairs = old[start..].bytes().rev().zip(new[start..].bytes().rev());
        let same = pairs.take_while(|(a, b)| a == b).count();
        let old_end = old.ceil_char_boundary(old.len() - same);
        Some(Self {
            start,
            old_end,
            new_end: new.len() - (old.len() - old_end),
        })
    }

    /// Where a byte of the old text has gone. Those that were replaced go to the start.
    pub fn forward(self, offset: usize) -> usize {
        match offset.checked_sub(self.old_end) {
            Some(after) => self.new_end + after,
            None => offset.min(self.start),
        }
    }
}
