//! Users' sources as one file of plain ST that means the same, for `furrow check --emit st`.

use std::collections::HashMap;
use std::fmt::Write as _;

use super::compile::{on_own_thread, with_library};
use super::source::{Extract, PartKind, Sources, Texts};
use super::syntax::ast::{Item, Tree};
use super::syntax::spelling;
use super::{Options, chart, format};
use crate::diagnostic::{Diagnostic, File};
use crate::image::literal::quote;

/// None if a file cannot be read. Problems are left for a compilation to report.
pub fn listing(texts: Texts, options: &Options) -> Option<String> {
    let text = on_own_thread(&mut Vec::new(), |problems: &mut Vec<Diagnostic>| {
        let sources = with_library(texts, options, problems)?;
        let (extracts, trees) = chart::translate(&sources, problems);
        let files = extracts.iter().zip(&trees);
        let own = files.filter(|(extract, _)| !sources.is_library(extract.file));
        let listed = own.map(|(extract, tree)| file(&sources, extract, tree));
        Some(listed.collect::<Vec<_>>())
    })?;
    // Laid out one by one, so that a mistake in one file leaves the others readable.
    let laid_out = text.into_iter().map(|text| {
        let file = File::new("", text);
        format::format(&file).unwrap_or_else(|_| file.text.clone())
    });
    Some(laid_out.collect::<Vec<_>>().join("\n"))
}

fn file(sources: &Sources, extract: &Extract, tree: &Tree) -> String {
    let name = sources
        .file(extract.file)
        .name
        .replace(char::is_control, " ");
    let mut out = format!("// From {name}\n");
    if extract.is_plain() {
        return out + &with_aliases(sources, extract, tree);
    }
    let closers: HashMap<_, _> = spelling::implied_closers(sources, extract).collect();
    for (index, part) in extract.parts.iter().enumerate() {
        let text = &extract.text[part.range.clone()];
        let next = extract
            .parts
            .get(index + 1)
            .map(|next| &extract.text[next.range.clone()]);
        let line = match part.kind {
            PartKind::Code
                if text.trim().is_empty() || text == ";" && !needs_semicolon(&out, next) =>
            {
                continue;
            }
            PartKind::Code => text.trim_matches('\n').into(),
            PartKind::ListName
                if next.is_none_or(|it| {
                    !it.to_uppercase().contains("VAR_GLOBAL") && !it.starts_with('{')
                }) =>
            {
                continue;
            }
            PartKind::ListName => format!("\n{}", attribute("global_list", text)),
            PartKind::EndOfObject => match closers.get(&part.range.start) {
                Some(closer) => format!("{closer}\n"),
                None => continue,
            },
            PartKind::OtherLanguage => {
                format!("{{error {}}}", quote(&format!("a body in {text}"), false))
            }
            PartKind::Unreadable => "{error 'this file cannot be read'}".into(),
        };
        _ = writeln!(out, "{line}");
    }
    out
}

/// Containers put one before each body, so that its first word is not taken for part of a heading.
fn needs_semicolon(before: &str, next: Option<&str>) -> bool {
    let before = before.trim_end();
    next.is_some() && !before.ends_with(';') && !before.ends_with("\nEND_VAR")
}

/// Code may write `GVL.x` for a global in `GVL.st`, and the listing has no such name of its own.
fn with_aliases(sources: &Sources, extract: &Extract, tree: &Tree) -> String {
    let mut text = extract.text.trim_end().to_owned() + "\n";
    for item in tree.items.iter().rev() {
        if let Item::Globals(list) = item
            && let (None, Some(alias), Some(first)) =
                (&list.name, &list.alias, list.sections.first())
        {
            let prefix = format!("{}.", alias.to_lowercase());
            let has_prefix = |id| sources.file(id).text.to_lowercase().contains(&prefix);
            if sources.ids().any(has_prefix) {
                let line = attribute("global_alias", alias) + "\n";
                text.insert_str(first.span.start as usize, &line);
            }
        }
    }
    text
}

fn attribute(name: &str, value: &str) -> String {
    let value = quote(value, false).replace('{', "$7B").replace('}', "$7D");
    format!("{{attribute '{name}' := {value}}}")
}
