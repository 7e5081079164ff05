//! The formatter. It changes blanks and the case of keywords, and nothing else.
//!
//! It works on tokens, so that comments and pragmas stay where they are among them. It never joins
//! lines, since their ends matter in Instruction List and to what a comment describes.
//! `words` → `breaks` → `print`, and then `proof` reads the result again.

mod breaks;
mod lines;
mod print;
mod proof;
mod saved;
mod spacing;
mod words;

use std::borrow::Cow;
use std::sync::Arc;

use super::compile::on_own_thread;
use super::source::Sources;
use super::syntax::spelling::{self, Spelling};
use crate::diagnostic::codes::settings::COMPILER_FAILED;
use crate::diagnostic::{Diagnostic, File};

pub use saved::saved_like;

#[derive(Debug)]
pub enum NotFormatted {
    /// Another tool's file, such as XML, which is that tool's to lay out.
    Import,
    Problems(Vec<Diagnostic>),
}

/// The text of a file, laid out. Lines end in `\n`, in the file and in the result.
pub fn format(file: &Arc<File>) -> Result<String, NotFormatted> {
    let mut problems = Vec::new();
    on_own_thread(&mut problems, |_| Some(lay_out(file)))
        .unwrap_or(Err(NotFormatted::Problems(problems)))
}

fn lay_out(file: &Arc<File>) -> Result<String, NotFormatted> {
    let mut sources = Sources::default();
    let id = sources.add(Arc::clone(file));
    let extract = sources.extract(id, &mut Vec::new());
    if !matches!(extract.text, Cow::Borrowed(text) if text.len() == file.text.len()) {
        return Err(NotFormatted::Import);
    }
    let before = spelling::read(&sources, id).map_err(NotFormatted::Problems)?;
    for is_cautious in [false, true] {
        let text = printed(&before, is_cautious);
        if text == file.text || proof::means_the_same(&before, file, &text) {
            return Ok(text);
        }
    }
    Err(NotFormatted::Problems(vec![unproven(file)]))
}

/// A name such as `end` can mean something else at the start of a line, and what looks like an
/// operator of IL can be a name. So a cautious layout adds no lines, and few capitals.
fn printed(spelling: &Spelling, is_cautious: bool) -> String {
    let mut words = words::read(spelling);
    match is_cautious {
        true => (words.iter_mut()).for_each(|it| it.has_capitals = it.kind.is_keyword()),
        false => breaks::add(&mut words),
    }
    lines::joined(&print::lines(&words))
}

fn unproven(file: &Arc<File>) -> Diagnostic {
    let message = "the formatter cannot show that its layout of this file means the same";
    Diagnostic::new(COMPILER_FAILED, message)
        .at(file, 0..0)
        .help("the file is as it was; this is a defect in furrow, so please report it")
}
