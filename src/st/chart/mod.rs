//! Turns ladder and FBD into ST, which then goes through the same parser and checker as any other.
//!
//! A wire has no declared type, so a file with charts is parsed twice: first without them, for
//! `declared`, and then with their code in the room that `source` left for it.
//! `wiring` → `order` → `lower`, which asks `wire_types` what to declare.

mod calls;
mod code;
mod declared;
mod hidden;
mod lower;
mod operands;
mod order;
mod results;
mod wire_types;
mod wiring;

use std::collections::HashMap;

use super::source::drawing::{Drawings, Landmark, Text};
use super::source::{Extract, Sources};
use super::syntax::{self, ast::Tree};
use crate::diagnostic::{Diagnostic, Landmarks};
use crate::sorting::Ordered;
use declared::Declared;
use hidden::Hidden;
use wiring::Wiring;

/// One tree for each file, in the order of the files.
pub fn parse(sources: &Sources, problems: &mut Vec<Diagnostic>) -> Vec<Tree> {
    translate(sources, problems).1
}

/// As `parse`, with the ST from which each tree was read.
pub fn translate<'s>(
    sources: &'s Sources,
    problems: &mut Vec<Diagnostic>,
) -> (Vec<Extract<'s>>, Vec<Tree>) {
    let (mut extracts, mut trees, mut found) = (Vec::new(), Vec::new(), Vec::new());
    for id in sources.ids() {
        let mut own = Vec::new();
        let extract = sources.extract(id, &mut own);
        let (tree, mut mistakes) = syntax::parse_extract(sources, &extract);
        if extract.drawings.is_empty() {
            own.append(&mut mistakes);
        }
        trees.push(tree);
        extracts.push(extract);
        found.push(own);
    }
    let is_drawn = |&index: &usize| !extracts[index].drawings.is_empty();
    let drawn: Vec<_> = (0..extracts.len()).filter(is_drawn).collect();
    if !drawn.is_empty() {
        let declared = Declared::new(&trees);
        for &index in &drawn {
            extracts[index] = expand(&mut extracts[index], sources, &declared, &mut found[index]);
        }
    }
    for index in drawn {
        let (tree, mistakes) = syntax::parse_extract(sources, &extracts[index]);
        found[index].extend(mistakes);
        trees[index] = tree;
    }
    problems.extend(found.into_iter().flatten());
    (extracts, trees)
}

fn expand(
    extract: &mut Extract,
    sources: &Sources,
    declared: &Declared,
    problems: &mut Vec<Diagnostic>,
) -> Extract<'static> {
    let mut drawings = std::mem::take(&mut extract.drawings);
    let mut hidden: HashMap<usize, Hidden> = HashMap::new();
    for (part, flag) in std::mem::take(&mut drawings.flags) {
        hidden.entry(part).or_default().add_flag(flag);
    }
    let dialect = sources.dialect(extract.file);
    let mut fillings: HashMap<usize, Vec<Text>> = HashMap::new();
    for mut chart in std::mem::take(&mut drawings.charts) {
        let wiring = Wiring::trace(&mut chart, &mut drawings);
        let scope = declared.scope(&chart.scope);
        let variables = hidden.entry(chart.variables_part).or_default();
        variables.is_in_method = scope.is_method();
        let code = lower::lower(&chart, &wiring, scope, variables, dialect, &mut drawings);
        fillings.insert(chart.body_part, code.into_texts());
    }
    for (part, variables) in hidden {
        fillings.insert(part, variables.section().into_texts());
    }

    let Drawings {
        landmarks,
        mut remarks,
        ..
    } = drawings;
    let file = sources.file(extract.file);
    let landmarks = landmarks.into_iter();
    file.set_landmarks(Landmarks::new(
        landmarks.map(|Landmark { unit, name }| (name.place, unit, name.text)),
    ));
    remarks.order_by_key(|remark| remark.about.place.start);
    remarks.dedup_by(|later, first| later.about == first.about);
    problems.extend(remarks.into_iter().map(|remark| {
        let problem = Diagnostic::new(remark.code, remark.about.text);
        problem.at(file, remark.about.place).help(remark.help)
    }));
    extract.filled(&file.text, &fillings)
}
