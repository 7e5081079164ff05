//! Calls of instances, whose parameters pass through their own memory.

use super::Callee;
use super::omitted::InOut;
use crate::st::fold;
use crate::st::ir::{BinaryOp, Place, Scalar, Stmt};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Receiver, Spot};
use crate::st::names::{Home, Symbol, UnitId, VarId};
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Argument, Edge, SectionKind};
use crate::st::types::Ty;

impl<'a> Lowerer<'_, 'a> {
    pub fn call_instance(
        &mut self,
        instance: Spot,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Vec<Stmt>> {
        let is_own = instance.root.is_none() && instance.exact;
        let receiver = self.receiver(instance)?;
        let is_super = is_own
            && self
                .names
                .instance_unit(self.body.scope)
                .is_some_and(|own| self.names[own].base == Some(receiver.unit));
        let unit = receiver.unit;
        self.call_code_of(receiver, unit, !is_super, arguments, span)
    }

    /// Runs a body or an action. A fresh call, unlike one of an action or of SUPER, needs the
    /// in-outs, and moves the edge inputs on.
    pub fn call_code_of(
        &mut self,
        receiver: Receiver,
        routine: UnitId,
        is_fresh: bool,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Vec<Stmt>> {
        let (unit, mut code) = (receiver.unit, Vec::new());
        let receiver = self.pin_receiver(receiver, &mut code);
        let place = fold::at(receiver.address.clone());
        let name = self.names[unit].name.clone();
        let is_whole = is_fresh || !arguments.is_empty();
        let parameters = if is_whole {
            self.names.parameters(unit)
        } else {
            [].into()
        };
        let matched = self.match_arguments(Callee::Unit(unit, &parameters), arguments, span)?;
        let controls = self.controls(&matched, &name, &mut code);

        let instance = receiver.variable;
        let in_out = |parameter| InOut {
            parameter,
            instance,
        };
        let (mut copies_back, mut outputs, mut is_sound) = (Vec::new(), Vec::new(), true);
        for given in &matched.given {
            let parameter = parameters[given.pin];
            let pin = self.names[parameter].name.clone();
            let done = if self.names[parameter].section == SectionKind::Output {
                self.output_target(given.expr).and_then(|target| {
                    let output = self.variable_in(parameter, Some(place.clone()), span)?;
                    let output = self.read(output)?;
                    self.send_output(
                        output,
                        target,
                        given.negated,
                        Sink::Output {
                            pin: &pin,
                            callee: &name,
                        },
                        &mut outputs,
                    )
                })
            } else if self.names[parameter].copied_back {
                self.copy_in_and_back(
                    parameter,
                    given.expr,
                    &place,
                    &name,
                    &mut code,
                    &mut copies_back,
                )
            } else if self.typer().is_bound(parameter) {
                self.bind_member(
                    in_out(parameter),
                    given.expr,
                    &place,
                    unit,
                    &mut code,
                    &mut copies_back,
                )
            } else {
                self.variable_in(parameter, Some(place.clone()), span)
                    .and_then(|input| {
                        let value = self.value_for(
                            given.expr,
                            input.ty,
                            Sink::Parameter {
                                pin: &pin,
                                callee: &name,
                            },
                        )?;
                        self.note_write(&input);
                        self.store(input, value, &mut code)
                    })
            };
            is_sound &= done.is_some();
        }
        let controls = controls.filter(|_| is_sound)?;

        let mut run = Vec::new();
        for (pin, &parameter) in parameters.iter().enumerate() {
            if self.typer().is_bound(parameter) && matched.given.iter().all(|it| it.pin != pin) {
                let binding = self.member_place(parameter, &place)?;
                run.push(self.reuse_binding(in_out(parameter), unit, binding, span));
            }
        }
        if is_fresh {
            for &parameter in parameters.iter() {
                self.detect_edge(parameter, &place, &mut run);
            }
        }
        let function = self.target(routine, Some(&receiver), span)?;
        let this = vec![receiver.address.clone()];
        run.push(self.call_statement(function, this, Vec::new(), Some(span)));
        run.append(&mut copies_back);
        if is_fresh {
            run = self.unless_tasked(&receiver, run);
        }
        let eno = self.implicit_eno(unit, &place);
        match controls.enable.clone() {
            Some(enable) => {
                let cleared = eno
                    .clone()
                    .map(|eno| self.set_memory(eno, fold::boolean(false)));
                code.push(self.branch(enable, run, cleared.into_iter().collect()));
            }
            None => code.append(&mut run),
        }
        code.append(&mut outputs);
        let eno = eno
            .map(|eno| fold::load(eno, Scalar::U8))
            .or(controls.enable.clone());
        self.send_eno(
            &controls,
            eno.unwrap_or_else(|| fold::boolean(true)),
            &name,
            &mut code,
        )?;
        Some(code)
    }

    fn bind_member(
        &mut self,
        in_out: InOut,
        expr: &'a ast::Expr,
        instance: &Place,
        unit: UnitId,
        before: &mut Vec<Stmt>,
        after: &mut Vec<Stmt>,
    ) -> Option<()> {
        let parameter = in_out.parameter;
        let (ty, name) = (
            self.typer().type_of(parameter),
            self.names[unit].name.clone(),
        );
        let spot = self.bound_argument(parameter, expr, &name, before);
        let spot =
            spot.and_then(|spot| self.variable_to_pass(spot, parameter, unit, before, after));
        self.in_outs.note_given(in_out, spot.as_ref());
        let words = self.binding(spot?, ty, before)?;
        let binding = self.member_place(parameter, instance)?;
        self.write_binding(&binding, words, before);
        Some(())
    }

    fn copy_in_and_back(
        &mut self,
        parameter: VarId,
        expr: &'a ast::Expr,
        instance: &Place,
        callee: &str,
        before: &mut Vec<Stmt>,
        after: &mut Vec<Stmt>,
    ) -> Option<()> {
        let given = self.bound_argument(parameter, expr, callee, before)?;
        let own = self.variable_in(parameter, Some(instance.clone()), expr.span)?;
        self.note_write(&own);
        self.mirror(given, own, before, after)
    }

    fn member_place(&mut self, id: VarId, instance: &Place) -> Option<Place> {
        match self.names[id].home {
            Home::Static => self.placer().address_of(id).map(Place::Static),
            _ => Some(fold::field(instance.clone(), self.placer().offset_of(id)?)),
        }
    }

    /// ENO, unless the block uses that name for something of its own that is no BOOL output.
    fn implicit_eno(&mut self, unit: UnitId, instance: &Place) -> Option<Place> {
        match self.names.find_member(unit, "eno")? {
            Symbol::Variable(id)
                if self.names[id].section == SectionKind::Output
                    && self.typer().type_of(id) == Ty::BOOL =>
            {
                self.member_place(id, instance)
            }
            _ => None,
        }
    }

    fn detect_edge(&mut self, input: VarId, instance: &Place, out: &mut Vec<Stmt>) -> Option<()> {
        let edge = self.names[input].edge?;
        let [now, seen, before] =
            [input, edge.seen, edge.before].map(|id| self.member_place(id, instance));
        let (now, before) = (fold::load(now?, Scalar::U8), before?);
        let was = fold::load(before.clone(), Scalar::U8);
        let (high, low) = if edge.edge == Edge::Rising {
            (now.clone(), was)
        } else {
            (was, now.clone())
        };
        out.push(self.set_memory(seen?, fold::binary(BinaryOp::And, high, fold::not(low))));
        out.push(self.set_memory(before, now));
        Some(())
    }
}
