//! Calls: finding the callee, and what becomes of its result.

mod arguments;
mod block;
mod controls;
mod dispatch;
mod function;
pub mod generic;
mod omitted;
mod passing;

use std::rc::Rc;

use super::code::{Meaning, Spot, Value};
use super::running::is_pool_operator;
use super::{Lowerer, standard};
use crate::diagnostic::codes::calls::{NO_RESULT, NOT_CALLABLE, TYPE_CALLED};
use crate::diagnostic::codes::names::UNKNOWN_FUNCTION;
use crate::image::Elementary;
use crate::st::ir::{Expr, Stmt};
use crate::st::layout::Initial;
use crate::st::names::{Symbol, UnitId, UnitKind, vendor};
use crate::st::report::{Sink, suggest};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Argument, ExprKind, Name};
use crate::st::types::{Shape, Ty};
pub use arguments::Callee;
pub use controls::Controls;
pub use omitted::InOuts;

/// A call, in parts, since EN decides what runs and where the result goes.
#[derive(Debug, Default)]
pub struct Outcome {
    /// Runs in any case.
    pub before: Vec<Stmt>,
    pub enable: Option<Expr>,
    pub run: Vec<Stmt>,
    /// Runs instead, if EN is false.
    pub skipped: Vec<Stmt>,
    /// To be evaluated after `run`.
    pub value: Option<Value>,
    /// The type of the instance that was called, which has outputs but no result.
    pub instance: Option<Ty>,
}

impl<'a> Lowerer<'_, 'a> {
    pub fn call(
        &mut self,
        callee: &'a ast::Expr,
        arguments: &'a [Argument],
        hint: Option<Ty>,
        span: Span,
    ) -> Option<Outcome> {
        let (scope, name) = match &callee.kind {
            ExprKind::Name(name) | ExprKind::Local(name) => (self.body.scope, name),
            ExprKind::Quoted { name, .. } if self.names_users_function(name) => {
                (self.names.namespace_of(self.body.scope), name)
            }
            ExprKind::Quoted { name, .. } => (self.quoted_scope(name), name),
            ExprKind::Member(outer, name)
                if self.names.is_supplied(self.body.scope, outer, name) =>
            {
                (UnitId::ROOT, name)
            }
            ExprKind::Member(outer, name)
                if let ExprKind::Name(library) = &outer.kind
                    && vendor::is_built_in(&library.text)
                    && self.names.find_name(self.body.scope, library).is_none() =>
            {
                (UnitId::LIBRARY, name)
            }
            ExprKind::Member(instance, name) if vendor::is_block_as_method(&name.text) => {
                let outer = self.outer_meaning(instance)?;
                let meaning = match outer {
                    Meaning::Spot(spot) if self.types.is_library_block(spot.ty, name) => {
                        Meaning::Spot(spot)
                    }
                    outer => self.member(outer, name, callee.span)?,
                };
                return self.call_meaning(meaning, callee, arguments, span);
            }
            ExprKind::Member(block, name) if self.is_data_block_of(name, block) => {
                (self.names.namespace_of(self.body.scope), name)
            }
            _ => {
                let meaning = self.outer_meaning(callee)?;
                return self.call_meaning(meaning, callee, arguments, span);
            }
        };
        let nearest = self.names.find_name(scope, name);
        let symbol = match nearest {
            Some(Symbol::Variable(id)) => {
                let ty = self.typer().type_of(id);
                nearest
                    .filter(|_| ty == Ty::ERROR || self.types.is_callable(ty))
                    .or_else(|| self.names.hidden_routine(scope, name))
            }
            found => found,
        };
        if symbol.is_none()
            && let Some(function) = standard::find(&name.text)
        {
            return self.call_standard(function, name, arguments, hint, span);
        }
        if symbol.is_none() && is_pool_operator(name) {
            return self.call_pool_operator(name, arguments, span);
        }
        if let (None, [], Some(text)) = (symbol, arguments, self.place_in_source(name)) {
            let value = Some(self.text_literal(text.into_bytes(), false, span));
            return Some(Outcome {
                value,
                ..Outcome::default()
            });
        }
        if symbol.is_none() && scope == UnitId::LIBRARY {
            let path = self.report.spell(callee.span);
            self.names
                .report_missing_library(path.split('.').next()?, &path, callee.span);
            return None;
        }
        let symbol = symbol
            .or(nearest)
            .or_else(|| self.refuse_unknown_function(scope, name, arguments))?;
        let meaning = self.named_meaning(symbol, name, callee.span)?;
        self.call_meaning(meaning, callee, arguments, span)
    }

    /// Siemens' `"Valve"()` calls the function, even in a block that has an instance `#valve`.
    fn names_users_function(&self, name: &Name) -> bool {
        matches!(self.names.find_item(self.body.scope, name), Some(Symbol::Unit(unit))
            if self.names[unit].kind == UnitKind::Function && !self.names[unit].library)
    }

    pub fn call_meaning(
        &mut self,
        meaning: Meaning,
        callee: &ast::Expr,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Outcome> {
        self.needs_code()?;
        let (what, help) = match meaning {
            Meaning::Function(function) => {
                return self.call_routine(function, None, arguments, span);
            }
            Meaning::Method(receiver, action) if self.names[action].kind == UnitKind::Action => {
                let run = self.call_code_of(receiver, action, false, arguments, span)?;
                return Some(Outcome {
                    run,
                    ..Outcome::default()
                });
            }
            Meaning::Method(receiver, method) => {
                return self.call_routine(method, Some(receiver), arguments, span);
            }
            Meaning::Spot(spot) if self.types.is_callable(spot.ty) => {
                let spot = self.follow(spot)?;
                let (instance, run) = (Some(spot.ty), self.call_instance(spot, arguments, span)?);
                return Some(Outcome {
                    run,
                    instance,
                    ..Outcome::default()
                });
            }
            Meaning::Type(ty) if self.types.is_callable(ty) => {
                self.check_arguments_alone(None, arguments);
                return self.refuse_type_call(ty, callee.span, span);
            }
            Meaning::Type(_) => (
                "a type".to_owned(),
                "to convert a value, use a function such as TO_INT",
            ),
            Meaning::Scope(unit) => (
                format!("a {}", self.names[unit].kind.noun()),
                "name a function inside it",
            ),
            Meaning::Spot(Spot { ty, .. }) | Meaning::Value(Value { ty, .. }) => {
                let help = match self.types.shape(ty) {
                    Shape::Array { .. } | Shape::OpenArray { .. } => {
                        "pick an element with square brackets, as in `a[i]`"
                    }
                    Shape::Pointer(_) => "follow the pointer first, as in `p^(...)`",
                    Shape::Record(unit) | Shape::Interface(unit)
                        if !self.names[*unit].routines.is_empty() =>
                    {
                        "call one of its methods"
                    }
                    _ => "only functions, methods, actions and instances of blocks can be called",
                };
                (self.types.name(ty).to_string(), help)
            }
        };
        let message = format!(
            "`{}` is {what}, which cannot be called",
            self.report.spell(callee.span)
        );
        self.report.refuse(NOT_CALLABLE, callee.span, message, help)
    }

    fn refuse_type_call<T>(&mut self, ty: Ty, callee: Span, call: Span) -> Option<T> {
        let (name, scope) = (self.report.spell(callee), self.body.scope);
        let message =
            format!("`{name}` is a function block type, and only an instance of it can be called");
        let given = self.sources.text(Span {
            start: callee.end,
            ..call
        });
        let given = match given.split_whitespace().collect::<Vec<_>>().join(" ") {
            given if given.len() > 200 => "(...)".to_owned(),
            given if given.is_empty() => "()".to_owned(),
            given => given,
        };
        let owner = self.names.instance_unit(scope).unwrap_or(scope);
        let mut variables = self.names.all_variables(owner).into_iter();
        let declared = variables
            .find(|&id| self.typer().type_of(id) == ty)
            .map(|id| Rc::clone(&self.names[id].name));
        let fresh = format!(
            "my{}",
            self.types
                .name(ty)
                .replace(|c: char| !c.is_alphanumeric(), "")
        );
        let mut help = format!(
            "an instance holds the block's memory between scans; declare one and call that:\n\
             \n    VAR\n      {fresh} : {name};\n    END_VAR\n    {fresh}{given};\n"
        );
        if let Some(output) = self.types.first_output(ty) {
            help.push_str(&format!(
                "\nthen read its outputs, as in `{fresh}.{output}`"
            ));
        }
        if let Some(declared) = declared {
            help.push_str(&format!(
                "\nor, if you meant the instance that you have: `{declared}{given};`"
            ));
        } else if self.names[scope].kind == UnitKind::Function {
            help.push_str(&format!(
                "\na FUNCTION cannot keep an instance, so make `{}` a FUNCTION_BLOCK",
                self.names[scope].name
            ));
        }
        self.report
            .refuse(TYPE_CALLED, callee, message, help.trim_end())
    }

    fn refuse_unknown_function<T>(
        &mut self,
        scope: UnitId,
        name: &Name,
        arguments: &'a [Argument],
    ) -> Option<T> {
        let text = &name.text;
        if self.names.is_excused(scope, name)
            || self.names.blame_vendor(text, name.span)
            || !self.report.is_first(&format!("function {text}"))
        {
            return None;
        }
        let nearest = self.report.nearest(text, || {
            let scopes = self.names.scopes(scope, name.span);
            scopes
                .flat_map(|unit| self.names.names_in(unit))
                .chain(standard::names())
                .collect()
        });
        if nearest.is_none() && self.names.blame_project(name) {
            return None;
        }
        self.check_arguments_alone(None, arguments);
        let message = format!("there is no function or instance called `{text}`");
        let (nearest, help) = match Elementary::named(text) {
            Some(ty) => (
                None,
                format!("to convert a value, write `TO_{}(x)`", ty.name()),
            ),
            None => (
                nearest,
                "declare the FUNCTION or the instance, or add the file that does to the sources"
                    .into(),
            ),
        };
        self.report
            .refuse(UNKNOWN_FUNCTION, name.span, message, suggest(nearest, help))
    }

    /// Runs a call, and hands its result to `use_result` only if it was enabled.
    pub fn deliver(
        &mut self,
        mut outcome: Outcome,
        callee: &ast::Expr,
        out: &mut Vec<Stmt>,
        use_result: impl FnOnce(&mut Self, Value, &mut Vec<Stmt>) -> Option<()>,
    ) -> Option<()> {
        let value = self.take_result(&mut outcome, callee)?;
        use_result(self, value, &mut outcome.run)?;
        self.discard(outcome, out);
        Some(())
    }

    pub fn discard(&mut self, outcome: Outcome, out: &mut Vec<Stmt>) {
        out.extend(outcome.before);
        match outcome.enable {
            Some(enable) => out.push(self.branch(enable, outcome.run, outcome.skipped)),
            None => out.extend(outcome.run),
        }
    }

    fn take_result(&mut self, outcome: &mut Outcome, callee: &ast::Expr) -> Option<Value> {
        if outcome.value.is_some() {
            return outcome.value.take();
        }
        let name = self.report.spell(callee.span);
        let (message, help) = match outcome.instance {
            Some(ty) => (
                format!(
                    "`{name}` is an instance of {}, and a call of it has no result",
                    self.types.name(ty)
                ),
                format!(
                    "call it as a statement, then read an output: `{name}(...); x := {name}.{};`",
                    self.types.first_output(ty).unwrap_or("Q")
                ),
            ),
            None => (
                format!("`{name}` has no result"),
                format!("call it as a statement, `{name}(...);`, or give it a result type"),
            ),
        };
        self.report.refuse(NO_RESULT, callee.span, message, help)
    }

    /// Inside an expression, a call that is not enabled gives its type's initial value.
    pub fn call_for_value(
        &mut self,
        callee: &'a ast::Expr,
        arguments: &'a [Argument],
        hint: Option<Ty>,
        span: Span,
    ) -> Option<Value> {
        let (mut outcome, mut code) = (self.call(callee, arguments, hint, span)?, Vec::new());
        let mut value = self.take_result(&mut outcome, callee)?;
        if outcome.enable.is_some() {
            let computed = self.concrete(value, hint);
            let result = self.temporary_in_frame(computed.ty, span);
            let place = result.clone().into_place()?;
            outcome.skipped.push(self.write_initial(
                place,
                result.ty,
                &Initial::default(),
                span,
            )?);
            let computed = self.coerce(computed, result.ty, Sink::Role("the result"))?;
            self.store(result.clone(), computed, &mut outcome.run)?;
            value = self.read(result)?;
        }
        self.discard(outcome, &mut code);
        Some(value.after(code))
    }
}
