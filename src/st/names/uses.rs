//! What each name in users' code has turned out to mean.

use super::{Names, Symbol, VarId, key};
use crate::st::source::Span;
use crate::st::syntax::ast::{Name, SectionKind};

#[derive(Clone, Copy, Debug)]
pub enum Meant {
    Symbol(Symbol),
    /// The value of an enum that is declared here.
    EnumValue(Span),
}

impl Names<'_> {
    pub fn note_use(&self, name: &Name, symbol: Symbol) {
        self.note(name.span, Meant::Symbol(symbol));
    }

    pub fn note(&self, name: Span, meant: Meant) {
        if !self.sources.is_library(name.file) {
            self.uses.borrow_mut().push((name, meant));
        }
    }

    /// In no order, and some more than once. A VAR_EXTERNAL counts as its global.
    pub fn uses(&self) -> Vec<(Span, Meant)> {
        let mut uses = self.uses.borrow().clone();
        for (_, meant) in &mut uses {
            if let Meant::Symbol(Symbol::Variable(id)) = meant {
                *id = self.global_behind(*id).unwrap_or(*id);
            }
        }
        uses
    }

    fn global_behind(&self, id: VarId) -> Option<VarId> {
        let variable = Some(&self[id]).filter(|it| it.section == SectionKind::External)?;
        let name = key(&variable.name);
        self.outwards(variable.owner).skip(1).find_map(|scope| {
            match self[scope].members.get(&name) {
                Some(&Symbol::Variable(found)) if self[found].section == SectionKind::Global => {
                    Some(found)
                }
                _ => self[scope].listed.get(&name)?.first().copied(),
            }
        })
    }

    /// Where the name of its declaration stands.
    pub fn declared_at(&self, meant: Meant) -> Option<Span> {
        match meant {
            Meant::EnumValue(span) => Some(span),
            Meant::Symbol(Symbol::Variable(id)) => Some(self[id].span),
            Meant::Symbol(Symbol::Unit(unit)) => self[unit].span,
            Meant::Symbol(Symbol::Property(property)) => self[property.accessors().next()?].span,
            Meant::Symbol(Symbol::Type(id)) => Some(self[id].declaration.name.span),
        }
    }
}
