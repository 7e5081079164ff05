//! What a rename does to the text of the settings.

use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::paths::Move;
use super::{Edit, Names};
use crate::diagnostic::File;
use crate::image::path_text::key_of;
use crate::image::{Pattern, Symbols, Variable};
use crate::lsp::words::mentions;

/// The keys whose values are paths or patterns, in whichever table.
const PATH_KEYS: [&str; 9] = [
    "var", "valid", "online", "bind", "writable", "publish", "also", "record", "show",
];

type Node<'a> = Spanned<DeValue<'a>>;

fn parse(file: &File) -> Node<'_> {
    let tables = DeTable::parse_recoverable(&file.text).0.into_inner();
    Spanned::new(0..0, DeValue::Table(tables))
}

/// Where the texts of these keys stand, without their quotes.
fn texts_of(file: &File, keys: &[&str]) -> Vec<Range<usize>> {
    fn collect(node: &Node, is_wanted: bool, keys: &[&str], found: &mut Vec<Range<usize>>) {
        match node.get_ref() {
            DeValue::String(_) if is_wanted => found.push(node.span()),
            DeValue::Array(items) => {
                (items.iter()).for_each(|item| collect(item, is_wanted, keys, found));
            }
            DeValue::Table(table) => {
                for (key, value) in table {
                    collect(value, keys.contains(&&**key.get_ref()), keys, found);
                }
            }
            _ => {}
        }
    }
    let mut found = Vec::new();
    collect(&parse(file), false, keys, &mut found);
    let inside = found
        .into_iter()
        .map(|it| it.start + 1..it.end.saturating_sub(1));
    inside
        .filter(|it| file.text.get(it.clone()).is_some())
        .collect()
}

fn mentions_under(file: &File, keys: &[&str], name: &str) -> Vec<Range<usize>> {
    let in_text = |text: Range<usize>| {
        let found = mentions(&file.text[text.clone()], name).into_iter();
        found.map(move |it| text.start + it.start..text.start + it.end)
    };
    texts_of(file, keys).into_iter().flat_map(in_text).collect()
}

/// Whether any path has this name in it.
pub fn mention(files: &[Arc<File>], name: &str) -> bool {
    (files.iter()).any(|file| !mentions_under(file, &PATH_KEYS, name).is_empty())
}

fn respelt(file: &Arc<File>, bytes: Range<usize>, names: Names) -> Edit {
    Edit {
        file: Arc::clone(file),
        bytes,
        text: names.new.into(),
        is_offer: false,
    }
}

/// `plc.programs` names the programs themselves, and nothing compiles until it follows.
pub fn respell_programs(files: &[Arc<File>], names: Names) -> Vec<Edit> {
    let mut edits = Vec::new();
    for file in files {
        let found = mentions_under(file, &["programs"], names.old).into_iter();
        edits.extend(found.map(|bytes| respelt(file, bytes, names)));
    }
    edits
}

/// What the start of a path or pattern picks, given as it stands in the file.
fn picked(symbols: &Symbols, text: &str) -> Vec<Variable> {
    let mut text = text.replace("\\\"", "\"").replace("{n}", "*");
    text.extend((text.matches('"').count() % 2 == 1).then_some('"'));
    symbols.select(&Pattern::new(&text)).unwrap_or_default()
}

pub fn respell(
    files: &[Arc<File>],
    (old, new): (&Symbols, &Symbols),
    moves: &[Move],
    names: Names,
    notices: &mut Vec<String>,
) -> Vec<Edit> {
    let is_moved = |variable: &Variable| moves.iter().any(|it| it.moves(&variable.path));
    let mut edits = Vec::new();
    for file in files {
        for bytes in texts_of(file, &PATH_KEYS) {
            let text = &file.text[bytes.clone()];
            let mut afterwards = text.to_owned();
            for name in mentions(text, names.old).into_iter().rev() {
                let meant = picked(old, &text[..name.end]);
                if !meant.is_empty() && meant.iter().all(is_moved) {
                    afterwards.replace_range(name.clone(), names.new);
                    let in_file = bytes.start + name.start..bytes.start + name.end;
                    edits.push(respelt(file, in_file, names));
                }
            }
            if !text.contains('*') || moves.is_empty() {
                continue;
            }
            let (was, is) = (picked(old, text).len(), picked(new, &afterwards).len());
            if was != is {
                let (name, line) = (&file.name, file.line(bytes.start));
                notices.push(format!(
                    "{name}:{line}: the rename changes how many variables `{afterwards}` matches, from {was} to {is}."
                ));
            }
        }
    }
    edits
}

/// Adds an entry to `retain.renames` for each of these, which hold retained values.
pub fn offer_renames(
    files: &[Arc<File>],
    moves: &[&Move],
    notices: &mut Vec<String>,
) -> Option<Edit> {
    // A list in a later file replaces one in an earlier.
    let has_list = |file: &&Arc<File>| renames(&parse(file)).is_some();
    let file = files.iter().rfind(has_list).or(files.first());
    let tables = file.map(|file| parse(file));
    let list = tables.as_ref().and_then(renames);
    let earlier = list.and_then(|list| list.get_ref().as_array());
    let earlier = earlier.into_iter().flat_map(|list| list.iter());
    let earlier = earlier.filter_map(|entry| {
        let path = |key: &str| Some(key_of(entry.get_ref().get(key)?.get_ref().as_str()?));
        Some((path("from")?, path("to")?))
    });
    let earlier: Vec<_> = earlier.collect();
    let mut entries = Vec::new();
    for Move { from, to } in moves {
        // Going back to the old name undoes a rename by itself.
        if earlier.contains(&(key_of(to), key_of(from))) {
            continue;
        }
        if earlier.iter().any(|(_, it)| *it == key_of(from)) {
            notices.push(format!(
                "`renames` already moves a value to `{from}`. If a gateway has not made that \
                 move yet, change that entry's `to` to `{to}`, and add no other."
            ));
        }
        entries.push([format!("from = {from:?}"), format!("to = {to:?}")]);
    }
    entries.first()?;
    let inline = Vec::from_iter(entries.iter().map(|it| format!("{{ {} }}", it.join(", "))));
    let inline = inline.join(", ");
    let (Some(file), Some(tables)) = (file, &tables) else {
        notices.push(format!(
            "To keep the retained value, add this under [retain] in the settings: renames = [{inline}]"
        ));
        return None;
    };

    let starts = |node: &Node, mark| file.text[node.span().start..].starts_with(mark);
    let end = file.text.len();
    let (at, text) = match (tables.get_ref().get("retain"), list) {
        (_, Some(list)) if starts(list, "[[") => {
            let table = |it: &[String; 2]| format!("\n[[retain.renames]]\n{}\n", it.join("\n"));
            (end, entries.iter().map(table).collect())
        }
        (_, Some(list)) if earlier.is_empty() => (list.span().start + 1, inline),
        (_, Some(list)) => (list.span().start + 1, format!("{inline}, ")),
        (None, None) => (end, format!("\n[retain]\nrenames = [{inline}]\n")),
        (Some(table), None) if starts(table, "[") => {
            let header = file.line_range(table.span().start);
            (header.end, format!("\nrenames = [{inline}]"))
        }
        (Some(table), None) if starts(table, "{") => {
            (table.span().start + 1, format!(" renames = [{inline}],"))
        }
        (Some(table), None) => {
            let line = file.line_range(table.span().start);
            (line.start, format!("retain.renames = [{inline}]\n"))
        }
    };
    Some(Edit {
        file: Arc::clone(file),
        bytes: at..at,
        text,
        is_offer: true,
    })
}

fn renames<'n, 'a>(tables: &'n Node<'a>) -> Option<&'n Node<'a>> {
    tables.get_ref().get("retain")?.get_ref().get("renames")
}
