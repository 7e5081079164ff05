//! The warnings that depend on the settings: what they wire to a device, let be written, and retain.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;

use super::allow;
use super::code::Code;
use crate::diagnostic::codes::warnings::SETPOINT_NOT_RETAINED;
use crate::diagnostic::{Diagnostic, File};
use crate::image::{
    AddressSet, Catalog, Elementary, Flavour, Kind, Pattern, Retention, Section, Variable,
};

/// A warning that holds if a variable turns out to be an output.
#[derive(Clone, Debug)]
pub struct WrittenTwice {
    /// As in `Doubts::declarations`.
    pub owner: String,
    /// What follows the path of one of its owner's instances, as in `.valve[*]`.
    pub pattern: String,
    pub warning: Diagnostic,
}

#[derive(Clone, Debug)]
struct Declared {
    file: Arc<File>,
    name: Range<usize>,
    /// NON_RETAIN says so, and so does the attribute.
    may_be_lost: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Doubts {
    written_twice: Vec<WrittenTwice>,
    /// By the names of its owner and of itself, in lower case. A global's owner is empty.
    declarations: HashMap<(String, String), Declared>,
}

impl Doubts {
    pub(super) fn new(code: &Code, written_twice: Vec<WrittenTwice>) -> Self {
        let lasting = code.declarations.values().filter(|it| !it.is_temporary);
        let declarations = lasting.map(|it| {
            let name = &it.variable.name;
            let is_marked = it
                .section
                .is_some_and(|it| it.retention == Retention::NonRetain);
            let declared = Declared {
                file: Arc::clone(code.sources.file(name.span.file)),
                name: name.span.range(),
                may_be_lost: is_marked || code.allowed.covers(SETPOINT_NOT_RETAINED, name.span),
            };
            (
                (it.owner.to_lowercase(), name.text.to_lowercase()),
                declared,
            )
        });
        Self {
            written_twice,
            declarations: declarations.collect(),
        }
    }

    /// `writable` is what any protocol may write.
    pub fn settle(&self, catalog: &Catalog, writable: &AddressSet, problems: &mut Vec<Diagnostic>) {
        problems.extend(self.of_wired_outputs(catalog));
        let mut search = Setpoints {
            doubts: self,
            catalog,
            writable,
            found: BTreeMap::new(),
        };
        search.visit(&catalog.symbols.root(), None);
        problems.extend(search.found.into_values().map(Lost::warning));
    }

    fn of_wired_outputs(&self, catalog: &Catalog) -> Vec<Diagnostic> {
        let symbols = &catalog.symbols;
        let is_wired = |it: &Variable| !catalog.field.outputs_in(&it.addresses()).is_empty();
        let mut instances: HashMap<_, Vec<_>> = HashMap::new();
        symbols.walk(&symbols.root(), &mut |variable| {
            let owner = as_owner(catalog, variable);
            let is_entered = !self.written_twice.is_empty()
                && (owner.as_deref() == Some("") || is_wired(variable));
            if let Some(owner) = owner.filter(|_| is_entered) {
                instances
                    .entry(owner)
                    .or_default()
                    .push(variable.path.clone());
            }
            is_entered
        });
        let holds = |doubt: &&WrittenTwice| {
            instances
                .get(&doubt.owner)
                .into_iter()
                .flatten()
                .any(|path| {
                    let pattern = format!("{path}{}", doubt.pattern);
                    let found = symbols.select(&Pattern::new(pattern.trim_start_matches('.')));
                    found.is_ok_and(|found| found.iter().any(is_wired))
                })
        };
        let holding = self.written_twice.iter().filter(holds);
        holding.map(|doubt| doubt.warning.clone()).collect()
    }
}

/// The name by which the members of a record know their owner.
fn as_owner(catalog: &Catalog, variable: &Variable) -> Option<String> {
    let ty = catalog.symbols.ty(variable.ty);
    match ty.kind {
        Kind::Record {
            flavour: Flavour::List,
            ..
        } => Some(String::new()),
        Kind::Record { .. } => Some(key(ty.name.rsplit('.').next()?)),
        _ => None,
    }
}

fn key(name: &str) -> String {
    name.trim_matches('"').to_lowercase()
}

/// The setpoints of one declaration that a restart would lose.
struct Lost<'a> {
    declared: &'a Declared,
    first: String,
    count: usize,
}

impl Lost<'_> {
    fn warning(self) -> Diagnostic {
        let Self { first, count, .. } = self;
        let message = match count - 1 {
            0 => {
                format!("`{first}` is writable but not retained, so a restart undoes what was set")
            }
            more => format!(
                "`{first}` and {more} more are writable but not retained, so a restart undoes what was set"
            ),
        };
        let fix = "declare it in VAR RETAIN, or add it to `retain.also`";
        Diagnostic::new(SETPOINT_NOT_RETAINED, message)
            .at(&self.declared.file, self.declared.name.clone())
            .help(allow::help(SETPOINT_NOT_RETAINED, fix))
    }
}

struct Setpoints<'a> {
    doubts: &'a Doubts,
    catalog: &'a Catalog,
    writable: &'a AddressSet,
    /// By the place of the declaration.
    found: BTreeMap<(Arc<str>, usize), Lost<'a>>,
}

impl<'a> Setpoints<'a> {
    /// `outermost` is the program's variable or the global that `parent` is part of.
    fn visit(&mut self, parent: &Variable, outermost: Option<&'a Declared>) {
        let symbols = &self.catalog.symbols;
        let owner = as_owner(self.catalog, parent);
        for (index, child) in symbols.children(parent).enumerate() {
            let holds_others = matches!(
                symbols.kind(&child),
                Kind::Record {
                    flavour: Flavour::List | Flavour::Program,
                    ..
                }
            );
            let is_passed = child.hidden
                || child.constant
                || symbols.is_of_step(&child)
                || child.section == Section::Located;
            if is_passed || !holds_others && !self.writable.overlaps(&child.addresses()) {
                continue;
            }
            let member = symbols.members(parent.ty).get(index);
            let names = owner.clone().zip(member.map(|it| key(&it.name)));
            let declared = names.and_then(|names| self.doubts.declarations.get(&names));
            let is_marked = member.is_some_and(|it| it.retention == Retention::NonRetain);
            if is_marked || declared.is_some_and(|it| it.may_be_lost) {
                continue;
            }
            let outermost = outermost.or(declared);
            if !symbols.is_leaf(child.ty) {
                self.visit(&child, outermost);
            } else if let Some(declared) = outermost.filter(|_| self.is_lost(&child)) {
                let place = (Arc::clone(&declared.file.name), declared.name.start);
                let lost = self.found.entry(place).or_insert_with(|| Lost {
                    declared,
                    first: child.path,
                    count: 0,
                });
                lost.count += 1;
            }
        }
    }

    /// Whether it is a setpoint that is not retained. A command starts at nought, and is either a
    /// BOOL or cleared by the program.
    fn is_lost(&self, leaf: &Variable) -> bool {
        let (catalog, addresses) = (self.catalog, leaf.addresses());
        let starts_set = leaf.bytes(&catalog.initial).iter().any(|&byte| byte != 0);
        let has_range = catalog
            .symbols
            .notes(leaf)
            .is_some_and(|it| it.range.is_some());
        let is_setpoint = match catalog.symbols.kind(leaf) {
            Kind::Pointer { .. } => false,
            Kind::Elementary(Elementary::Bool) => {
                starts_set && !catalog.assigned.ever.overlaps(&addresses)
            }
            _ => starts_set || has_range || !catalog.assigned.ever.overlaps(&addresses),
        };
        // What is replaced on every scan has a warning of its own.
        is_setpoint
            && !catalog.retained.overlaps(&addresses)
            && !catalog.field.sets(&addresses)
            && !catalog.assigned.every_scan.overlaps(&addresses)
    }
}
