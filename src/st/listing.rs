//! Users' sources as one file of plain ST that means the same, for `furrow check --emit st`.

use std::collections::HashMap;
use std::fmt::Write as _;

use super::compile::{on_own_thread, with_library};
use super::source::{Extract, FROM_CODESYS, PartKind, Sources, Texts};
use super::syntax::ast::{Item, Tree};
use super::syntax::spelling;
use super::{Dialect, Options, chart, dialect, format};
use crate::diagnostic::{Diagnostic, File};
use crate::image::literal::quote;

/// None if a file cannot be read. Problems are left for a compilation to report.
pub fn listing(texts: Texts, options: &Options) -> Option<String> {
    let (heading, files) = on_own_thread(&mut Vec::new(), |problems: &mut Vec<Diagnostic>| {
        let sources = with_library(texts, options, problems)?;
        let (extracts, trees) = chart::translate(&sources, problems);
        let files = extracts.iter().zip(&trees);
        let own = files.filter(|(extract, _)| !sources.is_library(extract.file));
        let listed = own.map(|(extract, tree)| {
            let name = sources
                .file(extract.file)
                .name
                .replace(char::is_control, " ");
            let text = match extract.is_plain() {
                true => plain(extract, tree),
                false => contained(&sources, extract),
            };
            format!("// From {name}\n\n{text}")
        });
        Some((heading(&sources), listed.collect::<Vec<_>>()))
    })?;
    // Laid out one by one, so that a mistake in one file leaves the others readable.
    let laid_out = files.into_iter().map(|text| {
        let file = File::new("", text);
        format::format(&file).unwrap_or_else(|_| file.text.clone())
    });
    Some(heading + &laid_out.collect::<Vec<_>>().join("\n"))
}

/// What the files were to be read as, which one file must now say for them all.
fn heading(sources: &Sources) -> String {
    let own: Vec<_> = sources
        .ids()
        .filter(|&id| !sources.is_library(id))
        .collect();
    let mut dialects: Vec<_> = own.iter().map(|&id| sources.dialect(id)).collect();
    dialects.dedup();
    let mut heading = match dialects[..] {
        [] | [Dialect::Standard] => String::new(),
        [dialect] => format!("{{dialect {dialect:?}}}\n").to_lowercase(),
        _ => "{error 'these files differ in dialect, so they cannot be compiled as one'}\n".into(),
    };
    if own.iter().any(|&id| sources.is_from_codesys(id)) {
        _ = writeln!(heading, "{FROM_CODESYS}");
    }
    heading
}

fn contained(sources: &Sources, extract: &Extract) -> String {
    let closers: HashMap<_, _> = spelling::implied_closers(sources, extract).collect();
    let mut whole = extract.text.to_string();
    if !extract.comments_nest {
        for comment in spelling::comments(sources, extract) {
            let flat = whole[comment.clone()].replace("(*", "( ");
            whole.replace_range(comment, &flat);
        }
    }
    let mut out = String::new();
    for (index, part) in extract.parts.iter().enumerate() {
        let text = &whole[part.range.clone()];
        let next = extract.parts.get(index + 1);
        let next = next.map_or("", |next| &whole[next.range.clone()]);
        let is_empty_list =
            || !next.to_uppercase().contains("VAR_GLOBAL") && !next.starts_with('{');
        let line = match part.kind {
            PartKind::Code if text.trim().is_empty() => continue,
            PartKind::Code if text == ";" && !needs_semicolon(&out) => continue,
            PartKind::Code => text.trim_matches('\n').into(),
            PartKind::ListName if is_empty_list() => continue,
            PartKind::ListName => format!("\n{}", attribute("global_list", text)),
            PartKind::EndOfObject => match closers.get(&part.range.start) {
                Some(closer) => format!("{closer}\n"),
                None => continue,
            },
            PartKind::OtherLanguage => "{error 'furrow cannot read this body'}".into(),
            PartKind::Unreadable => "{error 'furrow cannot read this file'}".into(),
        };
        _ = writeln!(out, "{line}");
    }
    out
}

/// Containers put one before each body, so that its first word is not taken for part of a heading.
fn needs_semicolon(before: &str) -> bool {
    let before = before.trim_end();
    !before.ends_with(';') && !before.ends_with("\nEND_VAR")
}

/// Code may write `GVL.x` for a global in `GVL.st`, and the listing has no such name of its own.
/// The attribute also keeps a list apart from one that ends the file before.
fn plain(extract: &Extract, tree: &Tree) -> String {
    let mut text = extract.text.trim_end().to_owned() + "\n";
    for item in tree.items.iter().rev() {
        if let Item::Globals(list) = item
            && let (None, Some(alias), Some(first)) =
                (&list.name, &list.alias, list.sections.first())
        {
            let line = attribute("global_alias", alias) + "\n";
            text.insert_str(first.span.start as usize, &line);
        }
    }
    if let Some((start, _)) = dialect::pragma(&text)
        && let Some(length) = text[start..].find('}')
    {
        text.replace_range(start..=start + length, "");
    }
    text
}

fn attribute(name: &str, value: &str) -> String {
    let value = quote(value, false).replace('{', "$7B").replace('}', "$7D");
    format!("{{attribute '{name}' := {value}}}")
}
