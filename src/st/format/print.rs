//! Puts the words on lines, and indents those.

use super::lines::{Line, Remark};
use super::spacing::has_space;
use super::words::{Holds, Role, Word};
use crate::st::syntax::token::Kind;

const STEP: usize = 2;

struct Block {
    indent: usize,
    /// Of its statements.
    inside: usize,
}

/// The indents that hold inside an open bracket.
struct Bracket {
    is_call: bool,
    entries: usize,
    /// Of a line that continues an entry.
    continued: usize,
    closing: usize,
}

#[derive(Default)]
struct Printer {
    done: Vec<Line>,
    line: Line,
    blocks: Vec<Block>,
    brackets: Vec<Bracket>,
    /// The indents of the present statement's first line, and of its others.
    statement: usize,
    continued: usize,
}

pub fn lines(words: &[Word]) -> Vec<Line> {
    let mut printer = Printer::default();
    for index in 0..words.len() {
        printer.word(words, index);
    }
    printer.done.push(printer.line);
    printer.done
}

impl Printer {
    fn word(&mut self, words: &[Word], index: usize) {
        let word = &words[index];
        let before = index.checked_sub(1).map(|index| &words[index]);
        let (indent, indent_above) = self.indents(before, word);
        // A comment stays with the statement before it, and a pragma goes with the one after.
        let last_comment = word.asides.iter().rposition(|aside| aside.is_comment());
        let added_break = (word.needs_new_line && !word.is_on_new_line)
            .then(|| last_comment.map_or(0, |last| last + 1));
        let breaks = |place, blanks: &str| {
            blanks.matches('\n').count() + usize::from(added_break == Some(place))
        };
        for (place, aside) in word.asides.iter().enumerate() {
            let (blanks, is_tall) = (aside.blanks_before, aside.text.contains('\n'));
            let after = word.asides.get(place + 1).map(|next| next.blanks_before);
            let ends_line = breaks(place + 1, after.unwrap_or(word.blanks_before)) > 0
                || after.is_none() && word.kind == Kind::End;
            self.end_lines(breaks(place, blanks), indent_above);
            let own_blanks = blanks.rsplit('\n').next().unwrap_or_default();
            // These stay in line with what cannot move: a comment's other lines, or code left out.
            let stays = is_tall || aside.is_conditional();
            if stays && (self.line.code.is_empty() || !own_blanks.is_empty()) {
                self.line.add_unindented(own_blanks, aside.text);
            } else if aside.is_comment() && ends_line && !is_tall && !self.line.code.is_empty() {
                self.line.remark = Some(Remark::new(blanks, aside.text));
            } else {
                let is_inside = self.line.code.ends_with(['(', '[']) && blanks.is_empty();
                self.line.add(!is_inside, aside.text);
            }
        }
        if word.kind == Kind::End {
            return;
        }
        self.end_lines(breaks(word.asides.len(), word.blanks_before), indent);
        let starts_line = self.line.code.is_empty();
        let is_spaced = match word.asides.is_empty() {
            true => index > 0 && has_space(words, index),
            false => !word.blanks_before.is_empty() || !is_closing(word.kind),
        };
        self.line.add(is_spaced, &spelt(word));
        self.enter(word, indent);
        self.track_brackets(words, index, starts_line);
    }

    /// Any number of empty lines become one.
    fn end_lines(&mut self, count: usize, indent: usize) {
        if count > 0 && !self.line.code.is_empty() {
            self.done.push(std::mem::take(&mut self.line));
            if count > 1 {
                self.done.push(Line::default());
            }
        }
        if self.line.code.is_empty() {
            self.line.indent = indent;
        }
    }

    /// Of a line that starts with the word, and of the comments above it.
    fn indents(&self, before: Option<&Word>, word: &Word) -> (usize, usize) {
        let both = |indent| (indent, indent);
        if let Some(bracket) = self.brackets.last() {
            return match word.kind {
                Kind::Close | Kind::CloseBracket => (bracket.closing, bracket.entries),
                _ if word.kind == Kind::Comma || word.is_instruction_list => both(bracket.entries),
                _ if before.is_some_and(precedes_entry) => both(bracket.entries),
                _ => both(bracket.continued),
            };
        }
        let Some(block) = self.blocks.last() else {
            return both(0);
        };
        match word.role {
            Role::Closes | Role::Branch => (block.indent, block.inside),
            Role::CaseLabel => both(block.indent + STEP),
            Role::JumpLabel => (block.inside - STEP, block.inside),
            _ if word.begins => both(block.inside),
            _ if word.ends_heading && word.role == Role::Plain => both(self.statement),
            _ => both(self.continued),
        }
    }

    fn enter(&mut self, word: &Word, indent: usize) {
        if word.begins {
            self.statement = indent;
            self.continued = indent + STEP * usize::from(word.role != Role::CaseLabel);
        }
        match (word.role, self.blocks.last_mut()) {
            (Role::Opens, _) => {
                let indent = if word.begins {
                    indent
                } else {
                    self.line.indent
                };
                let inside = indent + STEP;
                self.blocks.push(Block { indent, inside });
            }
            (Role::Closes, _) => _ = self.blocks.pop(),
            (Role::Branch | Role::CaseLabel, Some(block)) => block.inside = indent + STEP,
            _ => {}
        }
    }

    /// A call's arguments line up under the first. Other lists hang from the line that opens them.
    fn track_brackets(&mut self, words: &[Word], index: usize, starts_line: bool) {
        let (word, next) = (&words[index], &words[index + 1]);
        let (before, indent) = (&words[index.saturating_sub(1)], self.line.indent);
        if let Some(bracket) = self.brackets.last_mut().filter(|_| precedes_entry(before)) {
            if starts_line {
                bracket.continued = indent + STEP * usize::from(bracket.is_call);
            } else if bracket.is_call && next.kind == Kind::Assign {
                bracket.continued = bracket.entries + STEP;
            }
        }
        match word.kind {
            Kind::Open | Kind::OpenBracket => {
                let is_call = before.ends_operand()
                    && word.block != Holds::Declarations
                    && !word.is_instruction_list;
                let lines_up = is_call && !next.is_on_new_line;
                let entries = lines_up.then(|| self.line.short_width()).flatten();
                let continued = self.brackets.last().map(|outer| outer.continued);
                self.brackets.push(Bracket {
                    is_call,
                    entries: entries.unwrap_or(indent + STEP),
                    continued: continued.unwrap_or(self.continued),
                    closing: indent,
                });
            }
            Kind::Close | Kind::CloseBracket => _ = self.brackets.pop(),
            _ => {}
        }
    }
}

fn precedes_entry(word: &Word) -> bool {
    matches!(word.kind, Kind::Comma | Kind::Open | Kind::OpenBracket)
}

fn is_closing(kind: Kind) -> bool {
    use Kind::*;
    matches!(kind, Comma | Semicolon | Close | CloseBracket)
}

/// Keywords are in capitals. The title that follows REGION is part of its token, and is not.
fn spelt(word: &Word) -> String {
    let mut text = word.text.to_owned();
    if word.has_capitals {
        let end = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        text[..end.unwrap_or(word.text.len())].make_ascii_uppercase();
    }
    text
}
