//! The lines of the result, and the comments that end them.

/// Between the longest line of a group and the comments.
const GAP: usize = 3;
/// Nothing is lined up with the end of a longer line.
const WIDEST: usize = 72;

#[derive(Default)]
pub struct Line {
    pub indent: usize,
    /// With its indent.
    pub code: String,
    pub remark: Option<Remark>,
}

/// A comment at the end of a line.
pub struct Remark {
    /// The spaces that the author put before it, unless there were none, or tabs.
    gap: Option<usize>,
    text: String,
}

impl Remark {
    pub fn new(blanks: &str, text: &str) -> Self {
        let is_spaces = !blanks.is_empty() && blanks.bytes().all(|byte| byte == b' ');
        Self {
            gap: is_spaces.then_some(blanks.len()),
            text: text.to_owned(),
        }
    }
}

impl Line {
    pub fn add(&mut self, is_spaced: bool, text: &str) {
        let spaces = match self.code.is_empty() {
            true => self.indent,
            false => usize::from(is_spaced),
        };
        self.add_unindented(&" ".repeat(spaces), text);
    }

    pub fn add_unindented(&mut self, blanks: &str, text: &str) {
        self.code.extend([blanks, text]);
    }

    /// From the last line break on, since a comment in it may have some.
    fn characters(&self) -> impl Iterator<Item = char> {
        self.code.chars().rev().take_while(|&c| c != '\n')
    }

    /// Its width, if that is small enough to line something up with.
    pub fn short_width(&self) -> Option<usize> {
        Some(self.characters().take(WIDEST + 1).count()).filter(|&width| width <= WIDEST)
    }
}

pub fn joined(lines: &[Line]) -> String {
    let is_written = |line: &Line| !line.code.is_empty();
    let end = lines
        .iter()
        .rposition(is_written)
        .map_or(0, |last| last + 1);
    let belong_together =
        |a: &Line, b: &Line| a.indent == b.indent && is_written(a) && is_written(b);
    let mut text = String::new();
    for group in lines[..end].chunk_by(belong_together) {
        let column = column_of_remarks(group);
        for line in group {
            text += &line.code;
            if let Some(remark) = &line.remark {
                let room = column.checked_sub(line.characters().count());
                text += &" ".repeat(room.filter(|&room| room > 0).unwrap_or(GAP));
                text += &remark.text;
            }
            text.push('\n');
        }
    }
    text
}

/// The author's own, if the comments of the group still line up, or do but for those of long lines.
fn column_of_remarks(group: &[Line]) -> usize {
    let remarked = group.iter().filter(|line| line.remark.is_some());
    let column = |line: &Line| Some(line.characters().count() + line.remark.as_ref()?.gap?);
    let own = remarked.clone().map(column).min().flatten().filter(|&own| {
        let (lined_up, others): (Vec<_>, Vec<_>) =
            remarked.clone().partition(|line| column(line) == Some(own));
        others.is_empty()
            || lined_up.len() > 1 && others.iter().all(|line| line.characters().count() >= own)
    });
    own.unwrap_or_else(|| remarked.filter_map(Line::short_width).max().unwrap_or(0) + GAP)
}
