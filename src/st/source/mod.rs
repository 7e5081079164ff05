//! Source files as users saved them.

mod codesys2;
pub mod drawing;
mod extract;
mod libraries;
mod load;
mod openplc;
mod plcopen;
mod twincat;
mod twincat_project;
mod xml;

use std::ops::Range;
use std::sync::Arc;

use super::Dialect;
use crate::diagnostic::{Code, Diagnostic, File};

pub use extract::{Extract, PartKind};
pub use load::{EXTENSIONS, NOT_SOURCES, Texts, files};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A range of bytes in the user's own file, even when the ST stands inside XML.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The least span that holds both.
    pub fn to(self, other: Self) -> Self {
        Self {
            file: self.file,
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Every file of one compilation, in source order.
#[derive(Debug, Default)]
pub struct Sources {
    entries: Vec<Entry>,
    /// The vendors' libraries that project files name.
    project_libraries: Vec<String>,
}

#[derive(Debug)]
struct Entry {
    file: Arc<File>,
    is_library: bool,
    dialect: Dialect,
}

impl Sources {
    /// Adds a user's file.
    pub fn add(&mut self, file: Arc<File>) -> FileId {
        self.push(file, false)
    }

    pub fn add_library(&mut self, name: &str, text: &str) -> FileId {
        self.push(File::new(name, text.to_owned()), true)
    }

    fn push(&mut self, file: Arc<File>, is_library: bool) -> FileId {
        self.entries.push(Entry {
            file,
            is_library,
            dialect: Dialect::Standard,
        });
        FileId(self.entries.len() as u32 - 1)
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.entries.len() as u32).map(FileId)
    }

    pub fn file(&self, id: FileId) -> &Arc<File> {
        &self.entry(id).file
    }

    pub fn is_library(&self, id: FileId) -> bool {
        self.entry(id).is_library
    }

    /// The library's code means the same in every dialect.
    pub fn dialect(&self, id: FileId) -> Dialect {
        self.entry(id).dialect
    }

    pub fn set_dialect(&mut self, id: FileId, dialect: Dialect) {
        self.entries[id.0 as usize].dialect = dialect;
    }

    pub fn is_from_codesys(&self, id: FileId) -> bool {
        is_from_codesys(self.file(id))
    }

    /// The text under a span, as it stands in the file.
    pub fn text(&self, span: Span) -> &str {
        let file = self.file(span.file);
        match file.landmark(span.start as usize) {
            // Generated code has no text there, so it goes by the name of its element.
            Some((start, name)) if start == span.start as usize && name.contains('`') => {
                name.rsplit('`').nth(1).unwrap_or(name)
            }
            _ => file.text.get(span.range()).unwrap_or_default(),
        }
    }

    /// The line on which a span starts, counted from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.file(span.file).line(span.start as usize) as u32
    }

    /// The whole of the line on which a span starts, or the name of the drawn element there.
    pub fn line_text(&self, span: Span) -> &str {
        let (file, start) = (self.file(span.file), span.start as usize);
        match file.landmark(start) {
            Some((_, name)) => name,
            None => &file.text[file.line_range(start)],
        }
    }

    /// Tells apart the drawn elements on one line.
    pub fn element(&self, span: Span) -> Option<usize> {
        Some(self.file(span.file).landmark(span.start as usize)?.0)
    }

    pub fn diagnostic(&self, code: Code, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, message).at(self.file(span.file), span.range())
    }

    /// The ST in a file, whatever container it is in.
    pub fn extract(&self, id: FileId, diagnostics: &mut Vec<Diagnostic>) -> Extract<'_> {
        let file = self.file(id);
        if file.text.trim_start().starts_with('<') {
            xml::extract(id, file, diagnostics)
        } else if let Some(extract) = openplc::extract(id, file, diagnostics) {
            extract
        } else if codesys2::is_export(file) {
            codesys2::extract(id, file, diagnostics)
        } else {
            Extract::plain(id, &file.text)
        }
    }

    fn entry(&self, id: FileId) -> &Entry {
        &self.entries[id.0 as usize]
    }
}

/// Says of plain text that it is to be read as CODESYS reads it.
pub const FROM_CODESYS: &str = "{from CODESYS}";

/// Whether CODESYS or TwinCAT saved the file, in a form of their own or as PLCopen XML.
pub fn is_from_codesys(file: &File) -> bool {
    let start = &file.text[..file.text.floor_char_boundary(1000)];
    let signs = ["<TcPlcObject", "xml/tc6_0200", FROM_CODESYS];
    codesys2::is_export(file) || signs.iter().any(|sign| start.contains(sign))
}
