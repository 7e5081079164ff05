//! Finds the errors of an edit in a large program by checking only what it touches.
//!
//! The last whole check says which lines are a statement, a variable or a unit that can be left
//! out. Those are emptied unless they were edited, had an error, used a declaration that was
//! edited, or declare a word of what stays. Every line keeps its number, so places need no mapping.
//! What only the whole shows, such as recursion and the warnings, comes with the next whole check.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::changes::Changes;
use super::checked::Checked;
use super::documents::Unsaved;
use super::words::{closing_line, first_word, is_any, words};
use crate::diagnostic::{Diagnostic, File, Severity};
use crate::sorting::Ordered;
use crate::st::analysis::ast::{self, Body, Item, SectionKind, StmtKind, TypeKind};
use crate::st::analysis::{FileId, Sources};
use crate::st::{self, Options, Texts};

/// In bytes: about 3,000 lines.
const LARGE: usize = 100_000;
/// The most edited declarations, and uses of each, that are followed.
const MOST_FOLLOWED: usize = 100;
/// Each round takes in what the last one named.
const MOST_ROUNDS: usize = 40;

/// Each file's in order, with a unit before those inside it.
pub struct Pieces(HashMap<FileId, Vec<Piece>>);

/// Whole lines, without the last line break.
struct Piece {
    bytes: Range<usize>,
    breaks: usize,
    /// In lower case.
    declares: Vec<String>,
}

impl Pieces {
    pub fn if_large(sources: &Sources, trees: &[ast::Tree]) -> Option<Self> {
        let own = || trees.iter().filter(|tree| !sources.is_library(tree.file));
        let size: usize = own().map(|tree| sources.file(tree.file).text.len()).sum();
        let cut = |tree: &ast::Tree| {
            let mut cutter = Cutter {
                file: sources.file(tree.file),
                pieces: Vec::new(),
            };
            if !cutter.file.text.trim_start().starts_with('<') {
                cutter.items(&tree.items);
            }
            cutter.pieces.order_by_key(|piece| piece.bytes.start);
            (tree.file, cutter.pieces)
        };
        (size > LARGE).then(|| Self(own().map(cut).collect()))
    }
}

struct Cutter<'a> {
    file: &'a File,
    pieces: Vec<Piece>,
}

/// A statement or a variable. Those that share a line stay or go together.
struct Part<'a> {
    bytes: Range<usize>,
    name: Option<&'a str>,
    may_go: bool,
}

impl Cutter<'_> {
    fn items(&mut self, items: &[Item]) {
        for item in items {
            match item {
                Item::Pou(pou) => self.unit(pou),
                Item::Globals(list) => self.sections(&list.sections),
                Item::Namespace(namespace) => self.items(&namespace.items),
                _ => {}
            }
        }
    }

    fn unit(&mut self, pou: &ast::Pou) {
        let line = self.file.line_range(pou.name.span.start as usize);
        let opener = first_word(&self.file.text[line.clone()]);
        let methods = pou.methods.iter().map(|it| &it.name);
        let mut members = (methods.chain(pou.actions.iter().map(|it| &it.name)))
            .chain(pou.properties.iter().map(|it| &it.name));
        if is_any(opener, &["PROGRAM", "FUNCTION_BLOCK", "FUNCTION", "CLASS"])
            && pou.attributes.is_empty()
            && let Some(last) = closing_line(self.file, line.start)
            && words(&self.file.text[last.clone()]).count() == 1
            && members.all(|name| (name.span.end as usize) < last.end)
        {
            self.push(line.start..last.end, vec![pou.name.text.to_lowercase()]);
        }
        // A chart has variables and statements that the parser made, and its lines cannot go singly.
        let mut variables = pou.sections.iter().flat_map(|it| &it.variables);
        if !variables.any(|variable| variable.name.span.range().is_empty()) {
            self.sections(&pou.sections);
            self.body(&pou.body);
            pou.methods.iter().for_each(|it| self.body(&it.body));
            pou.actions.iter().for_each(|it| self.body(&it.body));
        }
    }

    fn sections(&mut self, sections: &[ast::VarSection]) {
        use SectionKind::{Global, Local, Temp};
        for section in sections {
            let parts = section.variables.iter().map(|variable| {
                let initial = variable.initial.as_ref();
                let last = initial.map_or(variable.ty.span, ast::Initialiser::span);
                Part {
                    bytes: variable.name.span.to(last).range(),
                    name: Some(&*variable.name.text),
                    may_go: matches!(section.kind, Global | Local | Temp)
                        && variable.attributes.is_empty()
                        && variable.at.is_none()
                        && !matches!(variable.ty.kind, TypeKind::Enum { .. }),
                }
            });
            self.parts(&Vec::from_iter(parts));
        }
    }

    fn body(&mut self, body: &Body) {
        if let Body::Statements(statements) = body {
            let parts = statements.iter().map(|statement| Part {
                bytes: statement.span.range(),
                name: None,
                may_go: !matches!(statement.kind, StmtKind::Label(_) | StmtKind::Error),
            });
            self.parts(&Vec::from_iter(parts));
        }
    }

    fn parts(&mut self, parts: &[Part]) {
        let file = self.file;
        let line_end = |part: &Part| file.line_range(part.bytes.end).end;
        for group in parts.chunk_by(|a, b| b.bytes.start <= line_end(a)) {
            let (first, last) = (&group[0], &group[group.len() - 1]);
            let bytes = first.bytes.start..last.bytes.end;
            let lines = file.line_range(bytes.start).start..line_end(last);
            if group.iter().all(|part| part.may_go)
                && fills(&file.text, &lines, bytes) == Some(true)
            {
                let names = group.iter().filter_map(|part| part.name);
                self.push(lines, names.map(str::to_lowercase).collect());
            }
        }
    }

    fn push(&mut self, bytes: Range<usize>, declares: Vec<String>) {
        let breaks = self.file.line(bytes.end) - self.file.line(bytes.start);
        self.pieces.push(Piece {
            bytes,
            breaks,
            declares,
        });
    }
}

/// Whether some code is finished, and has its lines to itself but for a comment.
fn fills(text: &str, lines: &Range<usize>, code: Range<usize>) -> Option<bool> {
    let before = text.get(lines.start..code.start)?;
    let (code, after) = (
        text.get(code.clone())?,
        text.get(code.end..lines.end)?.trim(),
    );
    let last_word = code.rsplit(char::is_whitespace).next()?;
    let is_finished = code.ends_with(';')
        || after.starts_with(';')
        || (last_word.get(..4)).is_some_and(|start| start.eq_ignore_ascii_case("END_"));
    let rest = after.trim_start_matches([';', ' ', '\t']);
    let is_remark = rest.starts_with("//") || rest.starts_with("(*") && rest.ends_with("*)");
    // A pragma may be one end of a condition.
    let is_alone =
        before.trim().is_empty() && (rest.is_empty() || is_remark) && !code.contains('{');
    Some(is_finished && is_alone)
}

/// One file, as it was at the last whole check and as it is.
struct Draft<'a> {
    id: FileId,
    old: &'a Arc<File>,
    new: &'a Arc<File>,
    changes: Changes,
    /// Those that are left out so far.
    left_out: Vec<&'a Piece>,
}

impl Draft<'_> {
    fn moved(&self, bytes: &Range<usize>) -> Range<usize> {
        self.changes.forward(bytes.start)..self.changes.forward(bytes.end)
    }

    fn excerpt(&self) -> Arc<File> {
        let (mut text, mut done) = (String::new(), 0);
        for piece in &self.left_out {
            let bytes = self.moved(&piece.bytes);
            if bytes.start >= done {
                text.push_str(&self.new.text[done..bytes.start]);
                text.extend(std::iter::repeat_n('\n', piece.breaks));
                done = bytes.end;
            }
        }
        File::new(Arc::clone(&self.old.name), text + &self.new.text[done..])
    }
}

/// The errors in the sources as they are now, with the other problems of the last whole check.
pub fn check(whole: &Checked, unsaved: &Unsaved) -> Option<Vec<Diagnostic>> {
    let pieces = &whole.pieces.as_ref()?.0;
    let mut drafts = Vec::new();
    for (identity, id) in &whole.files {
        let old = whole.sources.file(*id);
        let new = unsaved.0.get(identity).unwrap_or(old);
        drafts.push(Draft {
            id: *id,
            old,
            new,
            changes: Changes::between(&old.text, &new.text),
            left_out: pieces.get(id)?.iter().collect(),
        });
    }
    let (mut problems, anchors) = carry_over(whole, &drafts);
    for draft in &mut drafts {
        let holds_anchor = |bytes: &Range<usize>| {
            let next = anchors.partition_point(|&it| it < (draft.id, bytes.start));
            (anchors.get(next)).is_some_and(|&it| it <= (draft.id, bytes.end))
        };
        let may_go = |it: &&Piece| !draft.changes.touch(&it.bytes) && !holds_anchor(&it.bytes);
        draft.left_out = draft.left_out.iter().copied().filter(may_go).collect();
    }
    let options = Options {
        programs: None,
        trace_writes: false,
        is_excerpt: true,
        ..whole.options.clone()
    };
    let found = st::analyse(Texts::of(with_all_they_name(&mut drafts)?), &options).problems;
    problems.extend(found.into_iter().filter(is_error));
    Some(problems)
}

fn is_error(problem: &Diagnostic) -> bool {
    problem.severity() == Severity::Error
}

/// The problems that an excerpt cannot find again, and the places that it must hold, in order.
fn carry_over(whole: &Checked, drafts: &[Draft]) -> (Vec<Diagnostic>, Vec<(FileId, usize)>) {
    let (mut carried, mut anchors) = (Vec::new(), Vec::new());
    for problem in &whole.problems {
        let in_source = problem.place.as_ref().and_then(|(file, bytes)| {
            let draft = drafts.iter().find(|draft| draft.old.name == file.name)?;
            Some((draft, bytes))
        });
        match in_source {
            None => carried.push(problem.clone()),
            Some((draft, bytes)) if is_error(problem) => anchors.push((draft.id, bytes.start)),
            Some((draft, bytes)) if draft.changes.touch(bytes) => {}
            Some((draft, bytes)) => carried.push(problem.clone().at(draft.new, draft.moved(bytes))),
        }
    }
    for draft in drafts.iter().filter(|draft| !draft.changes.0.is_empty()) {
        let edited = whole.index.declarations().filter(|(_, declared)| {
            declared.span.file == draft.id && draft.changes.replace(declared.span.start as usize)
        });
        for (id, _) in edited.take(MOST_FOLLOWED) {
            let uses = whole.index.uses_of(id).take(MOST_FOLLOWED);
            anchors.extend(uses.map(|span| (span.file, span.start as usize)));
        }
    }
    anchors.sort_unstable();
    (carried, anchors)
}

/// Takes pieces back in until the excerpts declare all that they name.
fn with_all_they_name(drafts: &mut [Draft]) -> Option<Vec<Arc<File>>> {
    for _ in 0..MOST_ROUNDS {
        let excerpts: Vec<_> = drafts.iter().map(Draft::excerpt).collect();
        let named = excerpts.iter().flat_map(|file| words(&file.text));
        let named: HashSet<_> = named.map(str::to_lowercase).collect();
        // A name in quotes may be several words.
        let is_named = |name: &String| words(name).all(|word| named.contains(word));
        let mut is_complete = true;
        for draft in &mut *drafts {
            let before = draft.left_out.len();
            (draft.left_out).retain(|piece| !piece.declares.iter().any(is_named));
            is_complete &= draft.left_out.len() == before;
        }
        if is_complete {
            return Some(excerpts);
        }
    }
    None
}
