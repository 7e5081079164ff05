//! EN and ENO, and the outputs that a call sends on with `=>`.

use super::arguments::Matched;
use crate::st::fold;
use crate::st::ir::{Expr, Stmt};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Spot, Value};
use crate::st::report::Sink;
use crate::st::syntax::ast::{self, UnaryOp};
use crate::st::types::Ty;

/// EN, already evaluated, and where ENO goes.
#[derive(Debug, Default)]
pub struct Controls {
    pub enable: Option<Expr>,
    pub eno: Option<(Spot, bool)>,
}

impl<'a> Lowerer<'_, 'a> {
    /// Evaluates EN into `out`.
    pub fn controls(
        &mut self,
        matched: &Matched<'a>,
        callee: &str,
        out: &mut Vec<Stmt>,
    ) -> Option<Controls> {
        let mut controls = Controls::default();
        if let Some(enable) = matched.enable {
            self.needs_code()?;
            let enable = self.value_for(enable, Ty::BOOL, Sink::Parameter { pin: "EN", callee })?;
            controls.enable = Some(self.keep(enable.into_scalar()?, out));
        }
        if let Some((target, negated)) = matched.eno {
            controls.eno = Some((self.output_target(target)?, negated));
        }
        Some(controls)
    }

    pub fn output_target(&mut self, target: &'a ast::Expr) -> Option<Spot> {
        let spot = self.variable(target)?;
        self.writable(spot)
    }

    /// Copies an output, whose span is of no use, to where `=>` sends it.
    pub fn send_output(
        &mut self,
        output: Value,
        target: Spot,
        negated: bool,
        source: Sink,
        out: &mut Vec<Stmt>,
    ) -> Option<()> {
        let mut output = Value {
            span: target.span,
            ..output
        };
        if negated {
            output = self.unary(UnaryOp::Not, output, None, target.span)?;
        }
        let output = self.coerce(output, target.ty, source)?;
        self.store(target, output, out)
    }

    pub fn send_eno(
        &mut self,
        controls: &Controls,
        eno: Expr,
        callee: &str,
        out: &mut Vec<Stmt>,
    ) -> Option<()> {
        let Some((target, negated)) = controls.eno.clone() else {
            return Some(());
        };
        let eno = Value::scalar(Ty::BOOL, eno, target.span);
        self.send_output(
            eno,
            target,
            negated,
            Sink::Output { pin: "ENO", callee },
            out,
        )
    }

    /// What runs in place of a function when EN is false.
    pub fn skipped_call(&mut self, controls: &Controls, callee: &str) -> Option<Vec<Stmt>> {
        let mut code = Vec::new();
        self.send_eno(controls, fold::boolean(false), callee, &mut code)?;
        Some(code)
    }
}
