//! When each variable was last read, also by way of another that was worked out from it.
//!
//! Time is counted in the order of the text, which is enough to tell whether a value was read
//! between two writes.

use std::collections::HashMap;

use super::super::code::Code;
use super::super::place::{self, Place, Step};
use super::super::walk::{each_expression, last_name};
use crate::st::syntax::ast::*;

/// More than a rung has contacts. It bounds the work for a long chain of sums.
const MOST_SOURCES: usize = 32;

#[derive(Default)]
pub struct Reads<'a> {
    pub now: u32,
    /// When code last ran that may have read anything.
    pub last_call: u32,
    /// For each variable or member: read whole, and read at all.
    times: HashMap<Step, (u32, u32)>,
    /// What was last given to a variable or an instance. A drawing's translation has such a
    /// variable for each wire, with no declaration of its own, so they go by name.
    sources: HashMap<&'a str, Vec<Step>>,
}

impl<'a> Reads<'a> {
    /// Reads `values`, of which `target` is then made.
    pub fn feed(&mut self, code: &Code, target: &'a Expr, values: &[&Expr]) {
        let mut sources: Vec<_> = values.iter().flat_map(|it| self.read(code, it)).collect();
        sources.sort_unstable();
        sources.dedup();
        sources.truncate(MOST_SOURCES);
        if let Some(name) = last_name(target) {
            self.sources.insert(&name.text, sources);
        }
    }

    /// Gives all that it reads whole.
    pub fn read(&mut self, code: &Code, expr: &Expr) -> Vec<Step> {
        let mut read = Vec::new();
        each_expression(expr, &mut |inner| {
            if matches!(inner.kind, ExprKind::Call(..) | ExprKind::Deref(_)) {
                self.last_call = self.now;
            }
            let sources = last_name(inner).and_then(|name| self.sources.get(&*name.text));
            read.extend(sources.into_iter().flatten().cloned());
            true
        });
        each_expression(expr, &mut |inner| {
            let Some(mut names) = place::of(code, inner, 0) else {
                return true;
            };
            names.retain(is_name);
            read.extend(names.pop());
            for name in names {
                self.times.entry(name).or_default().1 = self.now;
            }
            false
        });
        for name in &read {
            self.times.insert(name.clone(), (self.now, self.now));
        }
        read
    }

    pub fn last(&self, place: &Place) -> u32 {
        let names = place.iter().rev().filter(|step| is_name(step));
        let times = names.enumerate().map(|(from_end, name)| {
            let (whole, at_all) = self.times.get(name).copied().unwrap_or_default();
            if from_end == 0 { at_all } else { whole }
        });
        times.max().unwrap_or_default()
    }
}

fn is_name(step: &Step) -> bool {
    matches!(step, Step::Named(_) | Step::Located(_))
}
