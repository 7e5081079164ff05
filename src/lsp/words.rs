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
