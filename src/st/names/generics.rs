//! Blocks with VAR_GENERIC constants. Such a block is only a template: each set of values that is
//! given to it makes an ordinary block, such as `Ring<8>`, and later passes see only those.

use std::collections::HashMap;
use std::fmt::Write;

use super::{Names, Symbol, UnitId, VarId, key};
use crate::diagnostic::codes::types::{BAD_DECLARATION, OVER_LIMIT};
use crate::st::report::{listing, plural};
use crate::st::syntax::ast::{
    Expr, ExprKind, Initialiser, Literal, QualifiedName, SectionKind, UnaryOp,
};

/// A block that holds a larger one of its own kind would otherwise go on for ever.
const MOST_BLOCKS: usize = 1000;
/// Constants are followed so many times, for one use.
const MOST_STEPS: u32 = 64;

#[derive(Debug, Default)]
pub struct Generics {
    /// Each block that has been made, by its template and the spelling of its values.
    blocks: HashMap<(UnitId, String), UnitId>,
    /// The block for each use, by that one's address in the tree and the scope around it.
    uses: HashMap<(usize, UnitId), UnitId>,
}

fn place(path: &QualifiedName, scope: UnitId) -> (usize, UnitId) {
    (std::ptr::from_ref(path).addr(), scope)
}

impl<'a> Names<'a> {
    /// Makes the block that a name with values stands for. A wrong name is left to `type_named`.
    pub(super) fn specialise(&mut self, path: &'a QualifiedName, scope: UnitId) -> Option<()> {
        path.arguments.first()?;
        let Symbol::Unit(template) = self.resolve_item(scope, path)? else {
            return None;
        };
        self[template]
            .template
            .filter(|pou| pou.generics.len() == path.arguments.len())?;
        let (mut values, mut steps, mut is_known) = (Vec::new(), 0, true);
        for argument in &path.arguments {
            let mut value = String::new();
            if self
                .spell_value(argument, scope, &mut steps, &mut value)
                .is_none()
            {
                (value, is_known) = (self.report.spell(argument.span), false);
            }
            values.push(value);
        }
        let name = format!("{}<{}>", self[template].name, values.join(", "));
        // What cannot be followed here may mean another value in another scope.
        let identity = format!("{} {:?}", key(&name), (!is_known).then_some(scope));
        let block = match self.generics.blocks.get(&(template, identity.clone())) {
            Some(&known) => known,
            None if self.generics.blocks.len() >= MOST_BLOCKS => {
                if self.report.is_first("the limit on generic blocks") {
                    let message = format!(
                        "`{path}` passes the limit of {MOST_BLOCKS} sets of generic values"
                    );
                    let help = "a block cannot hold its own kind with other values";
                    self.report.add(OVER_LIMIT, path.span(), message, help);
                }
                return None;
            }
            None => self.make_block(template, &name, &path.arguments, scope)?,
        };
        self.generics.blocks.insert((template, identity), block);
        self.generics.uses.insert(place(path, scope), block);
        Some(())
    }

    /// So that a template that nothing uses is still checked, with its initial values. False if
    /// there is none left.
    pub(super) fn specialise_unused(&mut self) -> bool {
        let mut templates = Vec::from_iter(self.unit_ids());
        templates.retain(|&unit| {
            let generics = self[unit].template.map(|pou| &pou.generics);
            generics.is_some_and(|all| all.iter().all(|it| it.initial.is_some()))
                && !self.generics.blocks.keys().any(|&(used, _)| used == unit)
        });
        for &template in &templates {
            let name = self[template].name.clone();
            let block = self.make_block(template, &name, &[], template);
            (self.generics.blocks).extend(block.map(|block| ((template, String::new()), block)));
        }
        !templates.is_empty()
    }

    fn make_block(
        &mut self,
        template: UnitId,
        name: &str,
        values: &'a [Expr],
        scope: UnitId,
    ) -> Option<UnitId> {
        let pou = self[template].template?;
        let block = self.add_unit(
            self[template].kind,
            name,
            pou.name.span,
            self[template].parent?,
        );
        for (n, declaration) in pou.generics.iter().enumerate() {
            let id = self.collect_variable(declaration, SectionKind::Local, block);
            self[id].constant = true;
            self[id].argument = values.get(n).map(|value| (value, scope));
        }
        self.collect_contents(pou, block);
        Some(block)
    }

    /// Writes an expression with each constant replaced by what it is declared as, so that `Ring<8>`
    /// and `Ring<SIZE>` are one type. Nothing is computed: that is for later passes.
    fn spell_value(
        &self,
        expr: &Expr,
        scope: UnitId,
        steps: &mut u32,
        out: &mut String,
    ) -> Option<()> {
        match &expr.kind {
            ExprKind::Literal(Literal::Integer(value))
            | ExprKind::Typed(_, Literal::Integer(value)) => write!(out, "{value}").ok(),
            ExprKind::Parenthesised(inner) => self.spell_value(inner, scope, steps, out),
            ExprKind::Unary(UnaryOp::Negate, inner) => {
                out.push('-');
                self.spell_value(inner, scope, steps, out)
            }
            ExprKind::Chain(first, links) => {
                out.push('(');
                self.spell_value(first, scope, steps, out)?;
                for link in links {
                    write!(out, " {} ", link.op.spelling()).ok()?;
                    self.spell_value(&link.operand, scope, steps, out)?;
                }
                write!(out, ")").ok()
            }
            _ => {
                let Symbol::Variable(id) = self.symbol_of(expr, scope)? else {
                    return None;
                };
                let (value, scope) = self.constant_value(id).filter(|_| *steps < MOST_STEPS)?;
                *steps += 1;
                self.spell_value(value, scope, steps, out)
            }
        }
    }

    /// What a name means, which may be one in a list or a namespace.
    fn symbol_of(&self, expr: &Expr, scope: UnitId) -> Option<Symbol> {
        let (name, symbol) = match &expr.kind {
            ExprKind::Name(name) => (name, self.find_name(scope, name)?),
            ExprKind::Member(outer, name) => match self.symbol_of(outer, scope)? {
                Symbol::Unit(unit) => (name, self.find_member(unit, &key(&name.text))?),
                _ => return None,
            },
            _ => return None,
        };
        self.note_use(name, symbol);
        Some(symbol)
    }

    fn constant_value(&self, id: VarId) -> Option<(&'a Expr, UnitId)> {
        let variable = Some(&self[id]).filter(|it| it.constant && !it.is_parameter())?;
        variable.argument.or(match &variable.declaration?.initial {
            Some(Initialiser::Value(value)) => Some((value, variable.owner)),
            _ => None,
        })
    }

    /// The block that a name stands for, where `found` is the unit of that name.
    pub(super) fn block_named(
        &self,
        found: UnitId,
        path: &QualifiedName,
        scope: UnitId,
    ) -> Option<UnitId> {
        let Some(pou) = self[found].template else {
            return self.refuse_values(path).and(Some(found));
        };
        if path.arguments.len() == pou.generics.len() {
            return self.generics.uses.get(&place(path, scope)).copied();
        }
        // Inside itself, its bare name means the block at hand.
        let is_own = |&unit: &UnitId| self[unit].pou.is_some_and(|own| std::ptr::eq(own, pou));
        let own = self
            .outwards(scope)
            .find(is_own)
            .filter(|_| path.arguments.is_empty());
        own.or_else(|| {
            let wanted = plural(pou.generics.len(), "generic constant");
            let message = format!(
                "`{path}` has {wanted}, but is given {}",
                path.arguments.len()
            );
            let names = listing(pou.generics.iter().map(|it| &it.name.text));
            let help = format!("give a value for each, as in `{path}<{names}>`");
            self.report
                .refuse(BAD_DECLARATION, path.span(), message, help)
        })
    }

    /// For a type that is no template.
    pub(super) fn refuse_values(&self, path: &QualifiedName) -> Option<()> {
        let Some(first) = path.arguments.first() else {
            return Some(());
        };
        let message = format!("`{path}` has no generic constant to take this value");
        let help = "remove the angle brackets, or give the block a VAR_GENERIC CONSTANT";
        self.report
            .refuse(BAD_DECLARATION, first.span, message, help)
    }
}
