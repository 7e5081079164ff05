//! Rename, in the sources and the settings together.
//!
//! The edits are tried first: the site is checked again as it would be, and a rename that would
//! bring an error, change what any name means or lose a point is refused.

mod notices;
mod paths;
mod settings;

use std::ops::Range;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::checked::Checked;
use super::documents::{Unsaved, identity};
use super::protocol::{self, Answer, text_at};
use super::requests::Question;
use super::words::{is_letter, mentions};
use crate::diagnostic::{Diagnostic, File, Severity};
use crate::image::{AddressSet, Elementary, Retention, Symbols};
use crate::sorting::Ordered;
use crate::st::analysis::{DeclarationId, Kind, Span};
use crate::st::is_reserved;

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("there is no name here that can be renamed")]
    NoName,
    #[error("`{0}` belongs to furrow's library")]
    InLibrary(String),
    #[error("a name has letters, digits and `_`, and starts with neither a digit nor `__`")]
    Misspelt,
    #[error("`{0}` is a reserved word")]
    Reserved(String),
    #[error("`{0}` clashes with another name: some uses would mean the wrong one")]
    Clash(String),
    #[error("the rename would bring an error: {0}")]
    NewError(String),
    #[error("mend this first, since the rename might miss something: {0}")]
    OldError(String),
    #[error(
        "a device with `bind` finds its members by their names, so a point would be lost or \
         gained; first give that point a `var` in the settings"
    )]
    Bound,
}

struct Edit {
    file: Arc<File>,
    bytes: Range<usize>,
    text: String,
    /// The editor asks before it makes this one, if it can.
    is_offer: bool,
}

/// The two spellings.
#[derive(Clone, Copy)]
struct Names<'a> {
    old: &'a str,
    new: &'a str,
}

pub fn prepare(question: &Question) -> Answer {
    let (span, id) = target(question)?;
    let bytes = spelling(question.whole, span, id).ok_or(Refusal::NoName)?;
    Ok(protocol::range(
        question.whole.sources.file(span.file),
        bytes,
    ))
}

fn target(question: &Question) -> Result<(Span, DeclarationId), protocol::Error> {
    let (span, id) = question.name()?.ok_or(Refusal::NoName)?;
    let index = &question.whole.index;
    match index.namesakes(id).iter().any(|&it| index[it].in_library) {
        true => Err(Refusal::InLibrary(index[id].name.clone()).into()),
        false => Ok((span, id)),
    }
}

/// The name itself, without the marks of `"Pump 1"` or `#pump`. `None` if it is spelt otherwise.
fn spelling(whole: &Checked, span: Span, id: DeclarationId) -> Option<Range<usize>> {
    let written = whole.sources.text(span);
    let name = written.trim_start_matches(['#', '"']);
    let start = span.start as usize + written.len() - name.len();
    let name = name.trim_end_matches('"');
    let declared = whole.index[id].name.trim_matches('"');
    (name.to_lowercase() == declared.to_lowercase()).then_some(start..start + name.len())
}

/// `notices` are for the user to read.
pub fn rename(question: &Question, abilities: &Value, notices: &mut Vec<String>) -> Answer {
    let (before, (_, id)) = (question.whole, target(question)?);
    let names = Names {
        old: before.index[id].name.trim_matches('"'),
        new: text_at(question.params, "/newName")?.trim(),
    };
    check_spelling(names.new)?;
    refuse_unread_uses(before, names.old)?;
    let edit = |span: Span| {
        Some(Edit {
            file: Arc::clone(before.sources.file(span.file)),
            bytes: spelling(before, span, id)?,
            text: names.new.into(),
            is_offer: false,
        })
    };
    let mut edits: Vec<_> = before.places_of(id).into_iter().filter_map(edit).collect();
    if before.index[id].kind == Kind::Program {
        edits.extend(settings::respell_programs(&before.settings, names));
    }
    let check = |edits: &[Edit]| Checked::new(&question.site.scope, &edited(question, edits));
    let mut after = check(&edits);
    let mut in_settings = Vec::new();
    if names.old.to_lowercase() != names.new.to_lowercase() {
        in_settings = follow_paths(before, &after, id, names, notices)?;
        notices.extend(notices::of_unchecked_uses(before, names.old));
        if before.index[id].kind == Kind::EnumValue {
            notices.extend(notices::of_lost_value(before, &after, names));
        }
    }
    let declared = before.index[id].span;
    let start = moved(&edits, before.sources.file(declared.file), declared.start);
    if !in_settings.is_empty() {
        edits.append(&mut in_settings);
        after = check(&edits);
    }

    if let Some(error) = new_error(before, &after) {
        return Err(Refusal::NewError(error.one_line()).into());
    }
    let renamed = after.index.at(declared.file, start).map(|(_, id)| id);
    if renamed.map(|id| after.places_of(id).len()) != Some(before.places_of(id).len()) {
        return Err(Refusal::Clash(names.new.into()).into());
    }
    if (wiring(before).zip(wiring(&after))).is_some_and(|(was, is)| was != is) {
        return Err(Refusal::Bound.into());
    }
    Ok(workspace_edit(question, &edits, abilities))
}

fn check_spelling(name: &str) -> Result<(), Refusal> {
    let starts_well = name.starts_with(|c: char| !c.is_numeric()) && !name.starts_with("__");
    if !starts_well || !name.chars().all(is_letter) {
        Err(Refusal::Misspelt)
    } else if is_reserved(name) || Elementary::named(name).is_some() {
        Err(Refusal::Reserved(name.into()))
    } else {
        Ok(())
    }
}

fn errors(checked: &Checked) -> impl Iterator<Item = &Diagnostic> {
    let all = checked.problems.iter();
    all.filter(|problem| problem.severity() == Severity::Error)
}

/// A line that could not be read may use the name with no trace in the index.
fn refuse_unread_uses(whole: &Checked, name: &str) -> Result<(), Refusal> {
    for error in errors(whole) {
        let Some((file, bytes)) = &error.place else {
            continue;
        };
        let Some(id) = whole.file_id(&identity(&*file.name)) else {
            continue;
        };
        let lines = file.line_range(bytes.start).start..file.line_range(bytes.end).end;
        let text = file.text.get(lines.clone()).unwrap_or_default();
        let is_unread = |it: &Range<usize>| {
            whole
                .index
                .at(id, (lines.start + it.start) as u32)
                .is_none()
        };
        if mentions(text, name).iter().any(is_unread) {
            return Err(Refusal::OldError(error.one_line()));
        }
    }
    Ok(())
}

/// The edits to the settings. `after` has the new sources, and the old settings.
fn follow_paths(
    before: &Checked,
    after: &Checked,
    id: DeclarationId,
    names: Names,
    notices: &mut Vec<String>,
) -> Result<Vec<Edit>, Refusal> {
    use Kind::{Action, DataBlock, List, Namespace, Program, Variable};
    let declared = &before.index[id];
    if !matches!(
        declared.kind,
        Variable | Action | Program | List | DataBlock | Namespace
    ) {
        return Ok(Vec::new());
    }
    if let Some(error) = errors(before).next() {
        let is_retained = declared.retention == Retention::Retain;
        if settings::mention(&before.settings, names.old)
            || is_retained && !before.settings.is_empty()
        {
            return Err(Refusal::OldError(error.one_line()));
        }
        let mut all = before.index.declarations();
        if !before.settings.is_empty()
            || all.any(|(_, it)| !it.in_library && it.retention == Retention::Retain)
        {
            notices.push(format!(
                "While there are errors, furrow cannot tell whether `{}` is retained or bound to a \
                 device. Once they are mended, `furrow check` says what the next start would keep.",
                names.old
            ));
        }
        return Ok(Vec::new());
    }
    let (Some(old), Some(new)) = (&before.symbols, &after.symbols) else {
        // The new sources have an error, for which the rename is about to be refused.
        return Ok(Vec::new());
    };
    let moves = paths::moves(old, new, names);
    let mut edits = settings::respell(&before.settings, (old, new), &moves, names, notices);
    let retained = retained(before, old);
    let kept = moves.iter().filter(|it| it.touches(old, &retained));
    edits.extend(settings::offer_renames(
        &before.settings,
        &Vec::from_iter(kept),
        notices,
    ));
    Ok(edits)
}

fn retained(checked: &Checked, symbols: &Symbols) -> AddressSet {
    match &checked.catalog {
        Some(catalog) => catalog.retained.clone(),
        None => symbols.retained_addresses(&[]),
    }
}

fn new_error<'a>(before: &Checked, after: &'a Checked) -> Option<&'a Diagnostic> {
    let count = |checked: &Checked, code| errors(checked).filter(|it| it.code == code).count();
    errors(after).find(|error| count(after, error.code) > count(before, error.code))
}

/// How many inputs, outputs and flags the devices have.
fn wiring(checked: &Checked) -> Option<[usize; 3]> {
    let field = &checked.catalog.as_ref()?.field;
    let flags = field.flags.ranges().iter().map(|range| range.len()).sum();
    Some([field.inputs.len(), field.outputs.len(), flags])
}

/// Where a byte goes.
fn moved(edits: &[Edit], file: &Arc<File>, offset: u32) -> u32 {
    let is_before = |it: &&Edit| Arc::ptr_eq(&it.file, file) && it.bytes.end <= offset as usize;
    let earlier = edits.iter().filter(is_before);
    earlier.fold(offset, |at, it| {
        at + it.text.len() as u32 - it.bytes.len() as u32
    })
}

/// Each file's edits, in order.
fn by_file(edits: &[Edit]) -> Vec<Vec<&Edit>> {
    let mut sorted = Vec::from_iter(edits);
    sorted.order_by(|a, b| (&a.file.name, a.bytes.start).cmp(&(&b.file.name, b.bytes.start)));
    let files = sorted.chunk_by(|a, b| a.file.name == b.file.name);
    files.map(<[_]>::to_vec).collect()
}

fn edited(question: &Question, edits: &[Edit]) -> Unsaved {
    let mut unsaved = question.documents.unsaved();
    for edits in by_file(edits) {
        let file = &edits[0].file;
        let (mut text, mut done) = (String::new(), 0);
        for edit in edits {
            text.extend([&file.text[done..edit.bytes.start], edit.text.as_str()]);
            done = edit.bytes.end;
        }
        let new = File::new(Arc::clone(&file.name), text + &file.text[done..]);
        unsaved.0.insert(identity(&*file.name), new);
    }
    unsaved
}

fn workspace_edit(question: &Question, edits: &[Edit], abilities: &Value) -> Value {
    let able = &abilities["workspace"]["workspaceEdit"];
    let asks = edits.iter().any(|edit| edit.is_offer)
        && able["documentChanges"] == true
        && able["changeAnnotationSupport"].is_object();
    let (mut changes, mut documents) = (Map::new(), Vec::new());
    for edits in by_file(edits) {
        let file = &edits[0].file;
        let open = question.documents.named(&file.name);
        let shown = |edit: &&Edit| {
            let text = edit.text.replace('\n', open.map_or("\n", |it| it.line_end));
            let mut shown =
                json!({"range": protocol::range(file, edit.bytes.clone()), "newText": text});
            if asks && edit.is_offer {
                shown["annotationId"] = "renames".into();
            }
            shown
        };
        let list: Value = edits.iter().map(shown).collect();
        let uri = question.documents.uri(&file.name).unwrap_or_default();
        if asks {
            let document = json!({"uri": uri, "version": open.map(|it| &it.version)});
            documents.push(json!({"textDocument": document, "edits": list}));
        } else {
            changes.insert(uri, list);
        }
    }
    if !asks {
        return json!({"changes": changes});
    }
    let offer = json!({
        "label": "Keep the retained value",
        "description": "Without this entry in `renames`, the variable starts from its initial value",
        "needsConfirmation": true,
    });
    json!({"documentChanges": documents, "changeAnnotations": {"renames": offer}})
}
