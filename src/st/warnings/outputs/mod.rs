//! An output that is written in two places, so that one of them does not count.

mod flow;
mod reads;

use std::collections::{BTreeMap, HashSet};

use super::code::Code;
use super::doubts::WrittenTwice;
use super::place::{Place, Step, declared_on_the_way};
use super::walk::last_name;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::warnings::WRITTEN_TWICE;
use crate::image::{Flavour, Kind};
use crate::st::check::Checked;
use crate::st::syntax::ast::*;
use flow::{Flow, Replaced};

/// Warns of what the program itself makes an output. The settings may make one of the others.
pub fn written_twice<'a>(
    code: &'a Code<'a>,
    checked: &Checked,
    problems: &mut Vec<Diagnostic>,
) -> Vec<WrittenTwice> {
    let mut flow = Flow::new(code);
    (0..code.routines.len()).for_each(|index| drop(flow.routine(index)));
    let shared = by_two_programs(code, checked, &mut flow);
    let in_one = flow.replaced.iter().map(|it| (it, false));
    let (mut told, mut doubts) = (HashSet::new(), Vec::new());
    for (pair, by_two_programs) in in_one.chain(shared.iter().map(|it| (it, true))) {
        let is_new = told.insert(pair.second.span);
        let Some(warning) = is_new
            .then(|| warning(code, pair, by_two_programs))
            .flatten()
        else {
            continue;
        };
        match is_output(code, pair) {
            true => problems.push(warning),
            false => doubts.extend(doubt(code, &pair.place, warning)),
        }
    }
    doubts
}

/// Whatever their conditions: neither program knows of the other's.
fn by_two_programs<'a>(code: &Code, checked: &Checked, flow: &mut Flow<'a>) -> Vec<Replaced<'a>> {
    let symbols = &checked.symbols;
    let (mut written, mut found) = (BTreeMap::new(), Vec::new());
    let mut bodies = BTreeMap::new();
    symbols.walk(&symbols.root(), &mut |variable| {
        let Kind::Record { flavour, .. } = symbols.kind(variable) else {
            return false;
        };
        if *flavour == Flavour::Program {
            let name = variable.path.rsplit('.').next().unwrap_or_default();
            let order = checked.instances.iter().position(|it| &*it.name == name);
            bodies.extend(order.zip(code.routine(&symbols.ty(variable.ty).name, "")));
        }
        *flavour == Flavour::List
    });
    for index in bodies.into_values() {
        let effect = flow.routine(index);
        for (place, write) in effect.last.iter().filter(|(_, it)| !it.refines) {
            let first: &Expr = written.entry(place.clone()).or_insert(write.target);
            if first.span != write.target.span {
                found.push(Replaced {
                    place: place.clone(),
                    first,
                    second: write.target,
                    was_read: false,
                });
            }
        }
    }
    found
}

/// Whether a place means the same to a routine and to its caller.
fn is_shared(code: &Code, place: &Place, is_same_unit: bool) -> bool {
    let Some(Step::Named(declared)) = place.first() else {
        return true;
    };
    code.declarations.get(declared).is_some_and(|it| {
        let section = it.section.map(|section| section.kind);
        section == Some(SectionKind::Global)
            || is_same_unit && !it.is_temporary && section != Some(SectionKind::InOut)
    })
}

fn is_output(code: &Code, pair: &Replaced) -> bool {
    pair.place.iter().any(|step| match step {
        Step::Located(at) => at.starts_with("%Q"),
        Step::Named(declared) => code.declarations.get(declared).is_some_and(|it| {
            let is_pin = it
                .section
                .is_some_and(|section| section.kind == SectionKind::Output);
            is_pin && !pair.was_read
                || matches!(&it.variable.at, Some(At::Location(at)) if at.area == Area::Output)
        }),
        _ => false,
    })
}

fn warning(code: &Code, pair: &Replaced, by_two_programs: bool) -> Option<Diagnostic> {
    let (first, second) = (pair.first.span, pair.second.span);
    let mut there = match code.sources.file(first.file).landmark(first.start as usize) {
        Some((_, element)) => element.to_owned(),
        None => format!("line {}", code.sources.line(first)),
    };
    if first.file != second.file {
        there += &format!(" of {}", code.sources.file(first.file).name);
    }
    if let (Some(Step::Located(at)), Some(other)) = (pair.place.last(), last_name(pair.first))
        && last_name(pair.second).is_none_or(|name| !name.is(&other.text))
    {
        there += &format!(", where {at} is called `{}`", other.text);
    }
    let spelt = code.sources.text(second);
    // In a chart, the place is an element of the drawing.
    let name = match last_name(pair.second) {
        Some(name) if !spelt.contains(&*name.text) || spelt.starts_with('<') => &*name.text,
        _ => spelt,
    };
    let message = match by_two_programs {
        true => format!("the output `{name}` is also written by another program, at {there}"),
        false => format!(
            "the output `{name}` is written in two places, and this one always undoes {there}"
        ),
    };
    let places = [vec![second, first], declared_on_the_way(code, pair.second)].concat();
    let fix = "write it once, from all of its conditions";
    code.warning(WRITTEN_TWICE, &places, message, fix)
}

fn doubt(code: &Code, place: &Place, warning: Diagnostic) -> Option<WrittenTwice> {
    let (mut owner, mut pattern) = ("", String::new());
    for step in place {
        let subscript = match step {
            Step::Named(declared) => {
                let declaration = code.declarations.get(declared)?;
                if pattern.is_empty() {
                    owner = (!declaration.is_temporary).then_some(declaration.owner)?;
                }
                pattern += &format!(".{}", declaration.variable.name.text);
                continue;
            }
            Step::Located(at) => {
                pattern = format!(".{at}");
                continue;
            }
            Step::Element(index) => index.to_string(),
            Step::Indexed(..) => "*".to_owned(),
            Step::Part(..) => break,
        };
        pattern = match pattern.strip_suffix(']') {
            Some(earlier) => format!("{earlier},{subscript}]"),
            None => format!("{pattern}[{subscript}]"),
        };
    }
    Some(WrittenTwice {
        owner: owner.to_lowercase(),
        pattern,
        warning,
    })
}
