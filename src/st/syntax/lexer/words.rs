//! Names and keywords, and the Siemens lines that hold free text.

use super::{Kind, Lexer};
use crate::image::literal::temporal_prefix;
use crate::st::syntax::token::is_any;

const MODIFIERS: [&str; 5] = ["PUBLIC", "PRIVATE", "INTERNAL", "ABSTRACT", "FINAL"];

pub fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub fn continues_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_blank(c: char) -> bool {
    c == ' ' || c == '\t'
}

impl<'a> Lexer<'a, '_> {
    pub(super) fn word(&mut self) -> Option<Kind> {
        let start = self.at;
        self.skip_while(continues_word);
        let word = &self.text[start..self.at];
        if self.byte(0) == b'#'
            && matches!(self.byte(self.after_hash()), b'0'..=b'9' | b'+' | b'-')
            && let Some(ty) = temporal_prefix(word)
        {
            return Some(self.temporal(ty));
        }
        if self.follows_dot_or_hash(start) {
            let is_boolean = is_any(word, &["TRUE", "FALSE"]);
            return Some(if is_boolean {
                Kind::of_word(word)
            } else {
                Kind::Word
            });
        }
        match Kind::of_word(word) {
            Kind::Word if self.in_header && self.header_line(word) => None,
            Kind::Word if self.region_line(word) => Some(Kind::Region),
            Kind::FunctionBlock if !word.contains('_') && !self.opens_block() => Some(Kind::Word),
            Kind::EndRegion => {
                self.repeated_title();
                Some(Kind::EndRegion)
            }
            Kind::Word if self.starts_line => Some(match self.misspelt_keyword(word) {
                Some(meant) => self.foreign_spelling(start, meant),
                None => Kind::Word,
            }),
            kind => Some(kind),
        }
    }

    /// The old spelling FUNCTIONBLOCK is also a likely name for a variable.
    fn opens_block(&self) -> bool {
        let after_name = self.after_blanks().trim_start_matches(continues_word);
        self.starts_line
            && self.after_blanks().starts_with(starts_word)
            && !after_name.starts_with('=')
    }

    /// There a keyword is only a name, as in `range.to` and `#exit`.
    fn follows_dot_or_hash(&self, start: usize) -> bool {
        self.out.tokens.last().is_some_and(|token| {
            matches!(token.kind, Kind::Dot | Kind::Hash) && token.end as usize == start
        })
    }

    /// As the `?` of Instruction List's `ST?` does.
    pub(super) fn follows_word(&self, word: &str) -> bool {
        self.out.tokens.last().is_some_and(|token| {
            token.end as usize == self.at && is_any(&self.text[token.range()], &[word])
        })
    }

    /// How far ahead a time's value starts. matiec takes `T# 5s`, so editors save it.
    pub(super) fn after_hash(&self) -> usize {
        self.rest().len() - self.rest()[1..].trim_start_matches(' ').len()
    }

    fn after_blanks(&self) -> &'a str {
        self.rest().trim_start_matches(is_blank)
    }

    /// A header runs from a block's name to its first declaration or statement.
    pub(super) fn track_header(&mut self, kind: Kind, start: usize) {
        let word = &self.text[start..self.at];
        self.in_header = match kind {
            Kind::Word | Kind::Quoted if self.in_header => {
                let is_result = self.previous() == Some(Kind::Colon) && !is_any(word, &["UNION"]);
                is_result || is_any(word, &["NON_RETAIN", "READ_ONLY"])
            }
            Kind::Word | Kind::Quoted => self.names_a_block(start) && !is_any(word, &MODIFIERS),
            Kind::Colon | Kind::Integer | Kind::OpenBracket | Kind::CloseBracket => self.in_header,
            _ => false,
        };
    }

    fn names_a_block(&self, start: usize) -> bool {
        self.out
            .tokens
            .last()
            .is_some_and(|before| match before.kind {
                Kind::FunctionBlock | Kind::OrganizationBlock | Kind::DataBlock => true,
                Kind::Word if before.end as usize <= start => {
                    is_any(&self.text[before.range()], &["FUNCTION", "TYPE"])
                }
                _ => false,
            })
    }

    /// Skips `TITLE = any text`, `VERSION : 0.1` and their kin.
    fn header_line(&mut self, word: &str) -> bool {
        if is_any(word, &["KNOW_HOW_PROTECT", "CODE_VERSION1", "UNLINKED"]) {
            return true;
        }
        let is_field = is_any(word, &["TITLE", "AUTHOR", "FAMILY", "NAME", "VERSION"]);
        let rest = self.after_blanks();
        if !is_field || !rest.starts_with([':', '=']) || rest.starts_with(":=") {
            return false;
        }
        let value = rest[1..].trim_start_matches(is_blank);
        let end_of = |text: &str, ends: &[char]| text.find(ends).unwrap_or(text.len());
        let length = match value.chars().next() {
            _ if word.eq_ignore_ascii_case("TITLE") => end_of(value, &['\n']),
            Some(mark @ ('\'' | '"')) => {
                let close = 1 + end_of(&value[1..], &[mark, '\n']);
                close + usize::from(value[close..].starts_with(mark))
            }
            _ => end_of(value, &[' ', '\t', '\n', ';', '{']),
        };
        self.at = self.text.len() - value.len() + length;
        self.at += usize::from(self.byte(0) == b';');
        true
    }

    /// Skips the title of a REGION. Outside Siemens' sources, `region` is a name.
    fn region_line(&mut self, word: &str) -> bool {
        if !word.eq_ignore_ascii_case("REGION") || self.after_blanks().starts_with([':', ',']) {
            return false;
        }
        let starts_statement = self.starts_line || self.previous() == Some(Kind::Semicolon);
        let text = self.extract.text.as_bytes();
        let has_regions = *self.has_regions.get_or_insert_with(|| {
            let mut windows = text.windows("END_REGION".len());
            windows.any(|window| window.eq_ignore_ascii_case(b"END_REGION"))
        });
        if !starts_statement || !has_regions || matches!(self.byte(0), b'.' | b'[') {
            return false;
        }
        let line = self.rest().lines().next().unwrap_or_default();
        let comment = line.find("(*").filter(|&at| !line[..at].contains("//"));
        self.at += comment.unwrap_or(line.len());
        true
    }

    /// Skips the title that TIA Portal repeats after END_REGION, but nothing that could be code.
    fn repeated_title(&mut self) {
        const LONGEST_TITLE: usize = 500;
        let rest = &self.rest()[..self.rest().floor_char_boundary(LONGEST_TITLE)];
        let mut ends = rest.match_indices(['\n', ';', '{', '(', '/', ':']);
        let end = ends.find(|&(at, mark)| match mark {
            "(" => rest[at..].starts_with("(*"),
            "/" => rest[at..].starts_with("//") || rest[at..].starts_with("/*"),
            ":" => rest[at..].starts_with(":="),
            _ => true,
        });
        let Some((title, after)) = end.map(|(at, _)| rest.split_at(at)) else {
            return;
        };
        let first = title.trim_start().split(|c| !continues_word(c)).next();
        let is_structure = first.is_some_and(|word| {
            Kind::of_word(word).is_closer() || is_any(word, &["ELSE", "ELSIF", "UNTIL", "REGION"])
        });
        if !is_structure && !after.starts_with([';', ':']) && !title.trim_end().ends_with(':') {
            self.at += title.trim_end().len();
        }
    }

    /// ENDIF, END IF and ELSEIF, unless they are being used as names.
    fn misspelt_keyword(&mut self, word: &str) -> Option<Kind> {
        if !word.starts_with(['e', 'E']) {
            return None;
        }
        let rest = self.after_blanks();
        let next = &rest[..rest.find(|c| !continues_word(c)).unwrap_or(rest.len())];
        let closer = |block: &str| Some(Kind::of_word(&format!("END_{block}")));
        if is_any(word, &["ELSEIF", "ELSE_IF", "ELIF"]) {
            let is_name = rest.starts_with([':', ',', '.', '[', ';']);
            (!is_name).then_some(Kind::Elsif)
        } else if is_any(word, &["ENDIF", "ENDFOR", "ENDWHILE", "ENDCASE", "ENDVAR"]) {
            closer(&word[3..]).filter(|_| rest.is_empty() || rest.starts_with([';', '\n']))
        } else if is_any(word, &["END"]) {
            let meant = closer(next).filter(|kind| kind.is_closer())?;
            self.at = self.text.len() - rest.len() + next.len();
            Some(meant)
        } else {
            None
        }
    }
}
