//! What a rename cannot do, and the user must know of.

use std::ops::Range;

use super::Names;
use crate::image::{Kind, Symbols, Variable};
use crate::lsp::checked::Checked;
use crate::lsp::words::{first_word, mentions};

const MOST_NAMED: usize = 5;

fn list(mut all: Vec<String>) -> Option<String> {
    if all.len() > MOST_NAMED {
        let more = all.drain(MOST_NAMED..).count();
        all.push(format!("and {more} more"));
    }
    (!all.is_empty()).then(|| all.join(", "))
}

/// An enum is stored by the name of its value, and `renames` is only for paths.
pub fn of_lost_value(
    before: &Checked,
    after: &Checked,
    Names { old, new }: Names,
) -> Option<String> {
    let variables = match (&before.symbols, &after.symbols) {
        (Some(was), Some(is)) => {
            let has_it = |symbols: &Symbols, variable: &Variable| {
                matches!(symbols.kind(variable), Kind::Enum { values, .. }
                    if values.iter().any(|(name, _)| name.eq_ignore_ascii_case(old)))
            };
            let (retained, mut paths) = (super::retained(before, was), Vec::new());
            was.for_each_leaf(&was.root(), |leaf| {
                if has_it(was, leaf)
                    && retained.overlaps(&leaf.addresses())
                    && is.find(&leaf.path).is_some_and(|it| !has_it(is, &it))
                {
                    paths.push(format!("`{}`", leaf.path));
                }
            });
            list(paths)?
        }
        _ => "any that is of this type".into(),
    };
    Some(format!(
        "A retained variable that is `{old}` now will go back to its initial value, since an enum \
         is kept by name. After the reload, set it to `{new}`. That concerns {variables}."
    ))
}

/// The compiler passes over what an `{IF}` leaves out, and a generic block that it has no values for.
pub fn of_unchecked_uses(whole: &Checked, name: &str) -> Option<String> {
    let mut places = Vec::new();
    for &(_, id) in &whole.files {
        let file = whole.sources.file(id);
        for Range { start, .. } in mentions(&file.text, name) {
            let line = &file.text[file.line_range(start).start..start];
            if whole.index.at(id, start as u32).is_none()
                && !line.contains("//")
                && may_be_unchecked(&file.text[..start])
            {
                places.push(format!("{}:{}", file.name, file.line(start)));
            }
        }
    }
    places.dedup();
    Some(format!(
        "`{name}` also stands under an {{IF}} or in a generic block, where furrow cannot tell what \
         it means. Change it by hand if need be: {}.",
        list(places)?
    ))
}

/// Whether an `{IF}` or a generic block is still open at the end of a text.
fn may_be_unchecked(before: &str) -> bool {
    let count = |word: &str| {
        let pragmas = before.split('{').skip(1);
        pragmas
            .filter(|it| first_word(it).eq_ignore_ascii_case(word))
            .count()
    };
    let last = |word| mentions(before, word).pop().map(|it| it.start);
    count("IF") > count("END_IF") || last("VAR_GENERIC") > last("END_FUNCTION_BLOCK")
}
