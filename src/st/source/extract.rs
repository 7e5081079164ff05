//! The ST that a file holds, with the way back to the place in that file.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::drawing::{Drawings, Text};
use super::{FileId, Span};

/// For a plain source this is its text. For a container it is ST put together from what the
/// container holds, so that one grammar serves them all.
pub struct Extract<'a> {
    pub file: FileId,
    pub text: Cow<'a, str>,
    pub parts: Vec<Part>,
    pub comments_nest: bool,
    pub drawings: Drawings,
    /// In order of `start`. Empty when `text` is the file's own.
    origins: Vec<Origin>,
}

/// A stretch of the text. No comment or string runs from one part into the next.
pub struct Part {
    pub kind: PartKind,
    pub range: Range<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PartKind {
    Code,
    /// The name of the list that the VAR_GLOBAL sections after it make up. It may be empty.
    ListName,
    /// The name of the language of a body that is not in ST.
    OtherLanguage,
    /// Stands for the END keyword of a unit or a member, which containers leave out.
    EndOfObject,
    /// A container that could not be opened, which has been reported.
    Unreadable,
}

struct Origin {
    start: usize,
    in_file: Range<usize>,
    /// Whether the text is the file's, byte for byte.
    verbatim: bool,
}

impl<'a> Extract<'a> {
    pub fn plain(file: FileId, text: &'a str) -> Self {
        let (kind, range) = (PartKind::Code, 0..text.len());
        Self {
            text: Cow::Borrowed(text),
            parts: vec![Part { kind, range }],
            ..Self::empty(file)
        }
    }

    pub fn empty(file: FileId) -> Self {
        Self {
            file,
            text: Cow::Borrowed(""),
            parts: Vec::new(),
            comments_nest: true,
            drawings: Drawings::default(),
            origins: Vec::new(),
        }
    }

    /// Whether the text is the whole of the file, as it is.
    pub fn is_plain(&self) -> bool {
        self.origins.is_empty() && self.parts.len() == 1
    }

    /// Where a range of the text stands in the file.
    pub fn span(&self, range: Range<usize>) -> Span {
        let start = self.in_file(range.start).start;
        let end = match range.is_empty() {
            true => start,
            false => self.in_file(range.end - 1).end.max(start),
        };
        Span {
            file: self.file,
            start: start as u32,
            end: end as u32,
        }
    }

    fn in_file(&self, offset: usize) -> Range<usize> {
        let passed = self
            .origins
            .partition_point(|origin| origin.start <= offset);
        match self.origins[..passed].last() {
            None => offset..offset + 1,
            Some(origin) if origin.verbatim => {
                let at = origin.in_file.start + (offset - origin.start);
                at..at + 1
            }
            Some(origin) => origin.in_file.clone(),
        }
    }

    /// Starts a part, to which `copy` and `write` then add.
    pub fn begin(&mut self, kind: PartKind) {
        let range = self.text.len()..self.text.len();
        self.parts.push(Part { kind, range });
    }

    /// Adds an empty part for code that is written later, and gives its index.
    pub fn leave_room(&mut self) -> usize {
        self.begin(PartKind::Code);
        self.begin(PartKind::Code);
        self.parts.len() - 2
    }

    /// The same, with code in the parts that were left for it. `file` is the file's own text.
    pub fn filled(&self, file: &str, fillings: &HashMap<usize, Vec<Text>>) -> Extract<'static> {
        let mut out = Extract::empty(self.file);
        out.comments_nest = self.comments_nest;
        let ends = self.origins.iter().skip(1).map(|next| next.start);
        let pieces = self.origins.iter().zip(ends.chain([self.text.len()]));
        let mut pieces = pieces.peekable();
        for (index, part) in self.parts.iter().enumerate() {
            out.begin(part.kind);
            while let Some((origin, end)) = pieces.next_if(|&(_, end)| end <= part.range.end) {
                let text = &self.text[origin.start..end];
                out.append(text, origin.in_file.clone(), origin.verbatim);
            }
            for text in fillings.get(&index).into_iter().flatten() {
                out.add(text, file);
            }
        }
        out
    }

    /// As `copy` if the file has that text at its place, and otherwise as `write`.
    pub fn add(&mut self, Text { text, place }: &Text, file: &str) {
        self.append(text, place.clone(), file.get(place.clone()) == Some(text));
    }

    /// Adds text that stands just so in the file, at `offset`.
    pub fn copy(&mut self, text: &str, offset: usize) {
        self.append(text, offset..offset + text.len(), true);
    }

    /// Adds text that stands for what the file says in another way at `place`.
    pub fn write(&mut self, text: &str, place: Range<usize>) {
        self.append(text, place, false);
    }

    fn append(&mut self, text: &str, in_file: Range<usize>, verbatim: bool) {
        self.origins.push(Origin {
            start: self.text.len(),
            in_file,
            verbatim,
        });
        self.text.to_mut().push_str(text);
        if let Some(part) = self.parts.last_mut() {
            part.range.end = self.text.len();
        }
    }
}
