//! The variable that each name in users' code stands for. It is small enough to be made on every
//! compile, for the warnings.

use std::rc::Rc;

use crate::image::Elementary;
use crate::sorting::Ordered;
use crate::st::names::Meant;
use crate::st::names::{Names, Symbol};
use crate::st::source::Span;
use crate::st::syntax::ast::SectionKind;
use crate::st::types::Types;

/// Its type is given with any arrays taken off.
#[derive(Debug)]
pub struct Variable {
    /// Where its name is declared, which tells it from all others.
    pub declared: Span,
    pub section: SectionKind,
    pub constant: bool,
    pub elementary: Option<Elementary>,
    pub block: Option<Block>,
}

#[derive(Debug)]
pub struct Block {
    pub name: Rc<str>,
    pub in_library: bool,
}

#[derive(Debug)]
pub struct Variables {
    all: Vec<Variable>,
    /// In source order, each with its index in `all`.
    names: Vec<(Span, usize)>,
}

impl Variables {
    pub fn new(names: &Names, types: &Types) -> Self {
        let (mut all, mut named) = (Vec::new(), Vec::new());
        for (span, meant) in names.uses() {
            if let Meant::Symbol(Symbol::Variable(id)) = meant {
                named.push((span, id.index()));
            }
        }
        for id in names.variable_ids() {
            let variable = &names[id];
            let ty = types.innermost(types.known(id));
            let record = types.record(ty).map(|unit| &names[unit]);
            let block = record.filter(|unit| unit.kind.has_instances());
            if !variable.hidden && !names[variable.owner].library {
                named.push((variable.span, id.index()));
            }
            all.push(Variable {
                declared: variable.span,
                section: variable.written_section(),
                constant: variable.constant,
                elementary: types.elementary(ty),
                block: block.map(|unit| Block {
                    name: Rc::clone(&unit.name),
                    in_library: unit.library,
                }),
            });
        }
        named.order_by_key(|&(span, _)| span);
        Self { all, names: named }
    }

    /// Each name in users' code that stands for a variable, declared names too.
    pub fn uses(&self) -> impl Iterator<Item = (Span, &Variable)> {
        (self.names.iter()).map(|&(name, index)| (name, &self.all[index]))
    }

    /// `name` is the span of a variable's, member's or pin's name, where it is used or declared.
    pub fn named(&self, name: Span) -> Option<&Variable> {
        let first = self.names.partition_point(|&(span, _)| span < name);
        let &(span, index) = self.names.get(first)?;
        (span == name).then(|| &self.all[index])
    }
}
