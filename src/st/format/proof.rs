//! Reads the formatter's result as the compiler would, and compares it with what was there.
//!
//! The checker sees only syntax trees. So equal trees give the same code, and the same descriptions
//! of variables, with only the lines in fault reports left to differ.

use std::sync::Arc;

use crate::diagnostic::File;
use crate::image::Elementary;
use crate::st::source::{Sources, is_from_codesys};
use crate::st::syntax::ast::Item;
use crate::st::syntax::spelling::{self, Spelling};
use crate::st::syntax::token::Kind;

pub fn means_the_same(before: &Spelling, file: &File, text: &str) -> bool {
    let result = File::new(Arc::clone(&file.name), text.to_owned());
    let mut sources = Sources::default();
    let id = sources.add(Arc::clone(&result));
    is_from_codesys(file) == is_from_codesys(&result)
        && spelling::read(&sources, id).is_ok_and(|after| {
            same_tokens(before, &after)
                && asides(before).eq(asides(&after))
                && before.items.len() == after.items.len()
                && std::iter::zip(&before.items, &after.items).all(|(a, b)| same_tree(a, b))
        })
}

fn same_tokens(before: &Spelling, after: &Spelling) -> bool {
    before.tokens.len() == after.tokens.len()
        && std::iter::zip(&before.tokens, &after.tokens).all(|(a, b)| {
            let (old, new) = (&before.text[a.range()], &after.text[b.range()]);
            let (old, new) = (old.trim_ascii_end(), new.trim_ascii_end());
            let has_case = matches!(a.kind, Kind::String | Kind::Quoted);
            a.kind == b.kind && (old == new || !has_case && old.eq_ignore_ascii_case(new))
        })
}

/// Each comment and pragma, with the number of tokens before it.
fn asides<'a>(spelling: &'a Spelling) -> impl Iterator<Item = (usize, &'a str)> {
    let tokens = &spelling.tokens[..spelling.tokens.len() - 1];
    spelling.asides.iter().map(move |aside| {
        let place = tokens.partition_point(|token| token.range().start < aside.start);
        (place, spelling.text[aside.clone()].trim_ascii_end())
    })
}

/// By their debug form, so that nothing which the tree gains later can be overlooked.
fn same_tree(before: &Item, after: &Item) -> bool {
    let [before, after] = [before, after].map(without_places);
    let (before, after) = (before.split('"'), after.split('"'));
    // The tree has `INT` and the `MOD` of `MOD(a, b)` as names, but nothing is known by their case.
    let is_built_in = |name| Elementary::named(name).is_some() || Kind::of_word(name).is_keyword();
    before.clone().count() == after.clone().count()
        && std::iter::zip(before, after)
            .all(|(a, b)| a == b || a.eq_ignore_ascii_case(b) && is_built_in(a))
}

fn without_places(item: &Item) -> String {
    let shown = format!("{item:?}");
    let mut parts = shown.split("Span { file: ");
    let mut kept = parts.next().unwrap_or_default().to_owned();
    kept.extend(parts.map(|part| part.split_once('}').map_or(part, |(_, after)| after)));
    kept
}
