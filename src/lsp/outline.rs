//! The symbols of a file, and the search of all.

use std::collections::HashMap;
use std::ops::Range;

use serde_json::{Value, json};

use super::documents::Documents;
use super::protocol::{self, Answer, text_at};
use super::requests::Question;
use super::site::Site;
use super::words::closing_line;
use crate::sorting::Ordered;
use crate::st::analysis::{Declaration, DeclarationId, Kind};

const MOST_FOUND: usize = 1000;

/// The protocol's numbers for it as a symbol, and as a completion.
pub fn kinds(declared: &Declaration) -> (u8, u8) {
    match declared.kind {
        Kind::Namespace | Kind::List | Kind::DataBlock => (3, 9),
        Kind::Program => (2, 9),
        Kind::FunctionBlock => (5, 7),
        Kind::Interface => (11, 8),
        Kind::Struct | Kind::Type => (23, 22),
        Kind::Enum => (10, 13),
        Kind::EnumValue => (22, 20),
        Kind::Function => (12, 3),
        Kind::Method | Kind::Action => (6, 2),
        Kind::Property => (7, 10),
        Kind::Variable if declared.constant => (14, 21),
        Kind::Variable => (13, 6),
    }
}

/// Not what the compiler adds, nor what is still being typed.
pub fn is_written(declared: &Declaration) -> bool {
    let is_nameless = declared.span.range().is_empty() || declared.name.trim().is_empty();
    !is_nameless && !declared.name.starts_with("__")
}

type Children = HashMap<Option<DeclarationId>, Vec<DeclarationId>>;

pub fn of_file(question: &Question) -> Value {
    let index = &question.whole.index;
    let is_shown = |it: &Declaration| it.span.file == question.file && is_written(it);
    let mut children = Children::new();
    for (id, declared) in index.declarations().filter(|(_, it)| is_shown(it)) {
        let owner = declared.owner.filter(|&owner| is_shown(&index[owner]));
        children.entry(owner).or_default().push(id);
    }
    for list in children.values_mut() {
        list.order_by_key(|&id| index[id].span);
    }
    inside(question, &children, None, &mut (0..0)).into()
}

/// Widens `extent` to hold them.
fn inside(
    question: &Question,
    children: &Children,
    owner: Option<DeclarationId>,
    extent: &mut Range<usize>,
) -> Vec<Value> {
    let file = question.whole.sources.file(question.file);
    let mut symbols = Vec::new();
    for &id in children.get(&owner).into_iter().flatten() {
        let declared = &question.whole.index[id];
        let mut own = declared.span.range();
        if !matches!(declared.kind, Kind::Variable | Kind::EnumValue)
            && let Some(last) = closing_line(file, own.start)
        {
            own = file.line_range(own.start).start..last.end.max(own.end);
        }
        let members = inside(question, children, Some(id), &mut own);
        *extent = extent.start.min(own.start)..extent.end.max(own.end);
        let mut symbol = json!({
            "name": declared.name,
            "detail": declared.ty.as_deref().unwrap_or_default(),
            "kind": kinds(declared).0,
        });
        symbol["range"] = protocol::range(file, own);
        symbol["selectionRange"] = question.range(declared.span);
        symbol["children"] = members.into();
        symbols.push(symbol);
    }
    symbols
}

pub fn search(sites: &[Site], documents: &Documents, params: &Value) -> Answer {
    let wanted = text_at(params, "/query")?.to_lowercase();
    let mut found = Vec::new();
    for whole in sites.iter().filter_map(|site| site.whole.as_ref()) {
        let all = whole.index.declarations().map(|(_, declared)| declared);
        let own = all.filter(|it| !it.in_library && is_written(it));
        let matching = own.filter(|it| it.name.to_lowercase().contains(&wanted));
        found.extend(matching.take(MOST_FOUND).map(|declared| {
            let file = whole.sources.file(declared.span.file);
            let range = protocol::range(file, declared.span.range());
            json!({
                "name": declared.name,
                "kind": kinds(declared).0,
                "containerName": declared.owner.map_or("", |owner| &whole.index[owner].name),
                "location": {"uri": documents.uri(&file.name), "range": range},
            })
        }));
    }
    Ok(found.into())
}
