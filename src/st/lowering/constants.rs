//! Constant expressions. They go through the same walk as code, which gives up where it would need
//! a variable.

use super::Lowerer;
use super::code::{Body, Form, Mode, Value};
use crate::st::fold;
use crate::st::ir::TextKind;
use crate::st::layout::{Evaluator, Placer, Probe};
use crate::st::names::UnitId;
use crate::st::report::Sink;
use crate::st::syntax::ast::{self, Expr};
use crate::st::types::{Class, Enumeration, Ty};

/// Answers the earlier passes. It makes no code, and keeps nothing from one question to the next.
pub struct ConstantFolding;

impl Evaluator for ConstantFolding {
    fn integer<'a>(
        &self,
        placer: Placer<'_, 'a>,
        expr: &'a Expr,
        scope: UnitId,
        earlier: Option<&Enumeration>,
    ) -> Option<i128> {
        let mut lowerer = Lowerer::new(placer, scope);
        lowerer.enum_so_far = earlier;
        lowerer.constant_integer_here(expr, None)
    }

    fn typed<'a>(
        &self,
        placer: Placer<'_, 'a>,
        expr: &'a Expr,
        scope: UnitId,
    ) -> Option<(Ty, Option<i128>)> {
        let mut lowerer = Lowerer::new(placer, scope);
        match lowerer.probe(scope, |lowerer| lowerer.expression(expr, None)) {
            Probe::Constant(value) => Some((value.ty, value.as_integer())),
            Probe::Variable => lowerer.report.refuse_variable_value(expr.span),
            Probe::Failed => None,
        }
    }

    fn bytes<'a>(
        &self,
        placer: Placer<'_, 'a>,
        expr: &'a Expr,
        scope: UnitId,
        ty: Ty,
        sink: Sink,
    ) -> Probe<Vec<u8>> {
        Lowerer::new(placer, scope).probe(scope, |lowerer| {
            let value = lowerer.value_for(expr, ty, sink)?;
            (lowerer.constant_bytes(value, ty)).or_else(|| lowerer.give_up())
        })
    }
}

impl<'a> Lowerer<'_, 'a> {
    pub fn constant_bytes(&mut self, value: Value, ty: Ty) -> Option<Vec<u8>> {
        let size = self.placer().size_of(ty) as usize;
        match value.form {
            Form::Scalar(expr) => fold::to_bytes(&expr),
            Form::Memory(place) => Some(self.layout.constant_at(&place)?.get(..size)?.to_vec()),
            Form::Text(text) => {
                let TextKind::Literal(mut bytes) = text.kind else {
                    return None;
                };
                let unit = fold::unit_size(text.wide) as usize;
                bytes.truncate(size - unit);
                bytes.resize(bytes.len() + unit, 0);
                Some(bytes)
            }
        }
    }

    pub fn give_up<T>(&mut self) -> Option<T> {
        self.body.gave_up = true;
        None
    }

    /// Gives up unless code is being made.
    pub fn needs_code(&mut self) -> Option<()> {
        match self.body.mode {
            Mode::Code => Some(()),
            Mode::Constant | Mode::TypeOnly => self.give_up(),
        }
    }

    /// Tries to work something out from constants alone.
    pub fn probe<T>(
        &mut self,
        scope: UnitId,
        work: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Probe<T> {
        match self.within(Body::new(scope, Mode::Constant), work) {
            (Some(constant), _) => Probe::Constant(constant),
            (None, body) if body.gave_up => Probe::Variable,
            (None, _) => Probe::Failed,
        }
    }

    pub fn constant_integer(
        &mut self,
        expr: &'a ast::Expr,
        scope: UnitId,
        hint: Option<Ty>,
    ) -> Option<i128> {
        let body = Body::new(scope, Mode::Constant);
        self.within(body, |lowerer| lowerer.constant_integer_here(expr, hint))
            .0
    }

    /// With a type to match, it may also be a BOOL or a character.
    pub fn constant_integer_here(&mut self, expr: &'a ast::Expr, like: Option<Ty>) -> Option<i128> {
        self.body.gave_up = false;
        let value = self.expression(expr, like).and_then(|value| {
            let like = like.filter(|&ty| {
                let are_enums = [ty, value.ty]
                    .iter()
                    .all(|&ty| self.types.values_of(ty).is_some());
                are_enums || self.types.class(ty) != Class::Integer
            });
            match like {
                Some(ty) => self.coerce(value, ty, Sink::Role("the selector")),
                None => self.integer_value(value, "this"),
            }
        });
        match value {
            Some(value) => value
                .as_integer()
                .or_else(|| self.report.refuse_variable_value(expr.span)),
            None if self.body.gave_up => self.report.refuse_variable_value(expr.span),
            None => None,
        }
    }
}
