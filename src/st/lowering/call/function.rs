//! Calls of functions, methods and properties, whose variables last for one call.

use std::collections::HashMap;

use super::{Callee, Controls, Outcome};
use crate::diagnostic::codes::names::NOT_ACCESSIBLE;
use crate::diagnostic::codes::types::READ_ONLY;
use crate::st::ir::{Expr, Stmt};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Meaning, Passing, Receiver, Seat, Spot, Value};
use crate::st::names::{Property, Symbol, UnitId, UnitKind, VarId, key};
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Argument, ArgumentKind, SectionKind};
use crate::st::types::Ty;
use crate::st::{Dialect, fold};

/// A checked argument.
enum Operand {
    Value(Value),
    /// The callee works on the variable itself, after these statements.
    Variable(Spot, Vec<Stmt>),
    /// Where an output goes, and whether it is negated.
    Target(Spot, bool),
}

/// A call whose arguments are checked but not yet evaluated.
#[derive(Default)]
struct Invocation {
    before: Vec<Stmt>,
    controls: Controls,
    operands: Vec<(VarId, Operand)>,
    /// How many operands must be evaluated ahead, for the sake of their effects.
    settled: usize,
}

impl<'a> Lowerer<'_, 'a> {
    pub fn call_routine(
        &mut self,
        routine: UnitId,
        receiver: Option<Receiver>,
        arguments: &'a [Argument],
        span: Span,
    ) -> Option<Outcome> {
        let parameters = self.names.parameters(routine);
        let mut before = Vec::new();
        let receiver = receiver.map(|receiver| self.pin_receiver(receiver, &mut before));
        let invocation = self.check_arguments(routine, &parameters, arguments, before, span)?;
        self.invoke(routine, receiver, invocation, span)
    }

    fn check_arguments(
        &mut self,
        routine: UnitId,
        parameters: &[VarId],
        arguments: &'a [Argument],
        mut before: Vec<Stmt>,
        span: Span,
    ) -> Option<Invocation> {
        let matched = self.match_arguments(Callee::Unit(routine, parameters), arguments, span)?;
        let name = self.names.full_name(routine);
        let controls = self.controls(&matched, &name, &mut before);
        let (mut operands, mut marks) = (Vec::new(), vec![self.mark()]);
        let mut targets = Vec::new();
        for given in &matched.given {
            let parameter = parameters[given.pin];
            let is_bound = self.typer().is_bound(parameter) && !given.negated;
            if self.names[parameter].section == SectionKind::Output && !is_bound {
                targets.push((parameter, given));
            } else {
                operands.push(
                    self.operand(routine, parameter, given.expr, &name)
                        .map(|operand| (parameter, operand)),
                );
                marks.push(self.mark());
            }
        }
        for (parameter, given) in targets {
            let target = self.output_target(given.expr);
            operands.push(target.map(|target| (parameter, Operand::Target(target, given.negated))));
        }
        Some(Invocation {
            operands: operands.into_iter().collect::<Option<_>>()?,
            settled: self.settled_count(&marks),
            controls: controls?,
            before,
        })
    }

    fn operand(
        &mut self,
        routine: UnitId,
        parameter: VarId,
        expr: &'a ast::Expr,
        callee: &str,
    ) -> Option<Operand> {
        if self.typer().is_bound(parameter) {
            let mut code = Vec::new();
            let spot = self.bound_argument(parameter, expr, callee, &mut code)?;
            return Some(Operand::Variable(spot, code));
        }
        let (ty, pin) = (
            self.typer().type_of(parameter),
            self.names[parameter].name.clone(),
        );
        let sink = Sink::Parameter { pin: &pin, callee };
        if self.types.scalar(ty).is_some() || self.types.is_generic(ty) {
            return self.value_for(expr, ty, sink).map(Operand::Value);
        }
        let meaning = self.meaning(expr, Some(ty))?;
        if let Meaning::Spot(spot) = &meaning {
            if self.s7_passes_itself(routine, spot, ty) {
                return Some(Operand::Variable(spot.clone(), Vec::new()));
            }
            self.access_modes_differ(spot, parameter, routine);
        }
        let value = self.as_value(meaning, expr.span)?;
        self.coerce(value, ty, sink).map(Operand::Value)
    }

    /// Whether an input or output that is no simple type goes by reference.
    fn s7_passes_itself(&mut self, routine: UnitId, spot: &Spot, ty: Ty) -> bool {
        let is_variable =
            matches!(&spot.seat, Seat::Memory(place) if self.layout.constant_at(place).is_none());
        self.names.dialect_of(routine) == Dialect::Siemens
            && self.names[routine].kind == UnitKind::Function
            && is_variable
            && spot.capacity.is_none()
            && spot.view.is_none()
            && self.types.scalar(ty).is_none()
            && self.placer().is_alike(spot.ty, ty)
    }

    fn invoke(
        &mut self,
        routine: UnitId,
        receiver: Option<Receiver>,
        invocation: Invocation,
        span: Span,
    ) -> Option<Outcome> {
        let Invocation {
            mut before,
            controls,
            operands,
            settled,
        } = invocation;
        let (mut run, mut after, name) = (Vec::new(), Vec::new(), self.names.full_name(routine));
        let (mut passed, mut targets) = (HashMap::new(), Vec::new());
        for (n, (parameter, operand)) in operands.into_iter().enumerate() {
            let ty = self.typer().type_of(parameter);
            let out = if n < settled { &mut before } else { &mut run };
            let operand = match operand {
                Operand::Target(spot, false) if self.s7_passes_itself(routine, &spot, ty) => {
                    Operand::Variable(spot, Vec::new())
                }
                operand => operand,
            };
            let argument = match operand {
                Operand::Value(value) => self.pass_value(value, out)?,
                Operand::Variable(spot, code) => {
                    out.extend(code);
                    let spot = self.variable_to_pass(spot, parameter, routine, out, &mut after)?;
                    self.pass_variable(spot, parameter, out)?
                }
                Operand::Target(spot, negated) => {
                    self.access_modes_differ(&spot, parameter, routine);
                    targets.push((parameter, spot, negated));
                    continue;
                }
            };
            passed.insert(
                parameter,
                if n < settled {
                    self.keep(argument, &mut before)
                } else {
                    argument
                },
            );
        }

        let function = self.target(routine, receiver.as_ref(), span)?;
        let mut arguments: Vec<_> = receiver
            .map(|receiver| receiver.address)
            .into_iter()
            .collect();
        let (mut results, mut outputs) = (Vec::new(), HashMap::new());
        for (id, passing) in self.convention(routine) {
            let ty = Some(self.typer().type_of(id)).filter(|&ty| ty != Ty::ERROR)?;
            match (passed.remove(&id), passing) {
                (Some(argument), _) => arguments.push(argument),
                (None, Passing::Returned(scalar)) => {
                    let local = self.temporary(scalar);
                    results.push(local);
                    outputs.insert(id, Spot::new(ty, Seat::Local(local), span));
                }
                (None, _) => {
                    let (argument, spot) = self.omitted(id, passing, &mut run, span)?;
                    arguments.push(argument);
                    outputs.extend(spot.map(|spot| (id, spot)));
                }
            }
        }
        run.push(self.call_statement(function, arguments, results, Some(span)));
        run.append(&mut after);

        let mut read = |lowerer: &mut Self, id| lowerer.read(outputs.remove(&id)?);
        for (parameter, target, negated) in targets {
            let (output, pin) = (read(self, parameter)?, self.names[parameter].name.clone());
            self.send_output(
                output,
                target,
                negated,
                Sink::Output {
                    pin: &pin,
                    callee: &name,
                },
                &mut run,
            )?;
        }
        let eno = self.names[routine]
            .eno
            .and_then(|id| read(self, id)?.into_scalar());
        self.send_eno(
            &controls,
            eno.unwrap_or_else(|| fold::boolean(true)),
            &name,
            &mut run,
        )?;
        Some(Outcome {
            value: self.names[routine].result.and_then(|id| read(self, id)),
            skipped: self.skipped_call(&controls, &name)?,
            enable: controls.enable,
            instance: None,
            before,
            run,
        })
    }

    /// A scalar, or the address of a copy that the callee may change.
    fn pass_value(&mut self, value: Value, out: &mut Vec<Stmt>) -> Option<Expr> {
        if value.as_scalar().is_some() {
            return value.into_scalar();
        }
        let copy = self.temporary_in_frame(value.ty, value.span);
        self.store(copy.clone(), value, out)?;
        copy.into_place().map(fold::address)
    }

    fn pass_variable(&mut self, spot: Spot, parameter: VarId, out: &mut Vec<Stmt>) -> Option<Expr> {
        let (ty, span) = (self.typer().type_of(parameter), spot.span);
        let mut words = self.binding(spot, ty, out)?;
        if words.len() == 1 || !self.typer().is_bound(parameter) {
            return Some(words.swap_remove(0));
        }
        let size = self.placer().binding_size(ty);
        let binding = self.frame_bytes(size, span);
        self.write_binding(&binding, words, out);
        Some(fold::address(binding))
    }

    /// The argument for a parameter that is not given, and where the callee leaves an output.
    fn omitted(
        &mut self,
        id: VarId,
        passing: Passing,
        out: &mut Vec<Stmt>,
        span: Span,
    ) -> Option<(Expr, Option<Spot>)> {
        let (ty, initial) = (self.typer().type_of(id), self.placer().initial_of(id));
        if let Passing::Value(scalar) = passing {
            return Some((
                fold::from_bytes(scalar, &self.placer().initial_bytes(ty, &initial, span)?)?,
                None,
            ));
        }
        let spot = self.temporary_in_frame(ty, span);
        let place = spot.clone().into_place()?;
        let variable = &self.names[id];
        let is_s7_output =
            variable.is_parameter() && self.names.dialect_of(variable.owner) == Dialect::Siemens;
        if passing != Passing::Filled || is_s7_output {
            out.push(self.write_initial(place.clone(), ty, &initial, span)?);
        }
        Some((fold::address(place), Some(spot)))
    }

    /// Calls a routine with values that are already checked, and gives its result if it has one.
    pub fn call_with(
        &mut self,
        routine: UnitId,
        receiver: Option<Receiver>,
        values: Vec<Value>,
        out: &mut Vec<Stmt>,
        span: Span,
    ) -> Option<Option<Value>> {
        self.needs_code()?;
        let parameters = self.names.parameters(routine);
        let operands = parameters
            .iter()
            .copied()
            .zip(values.into_iter().map(Operand::Value))
            .collect();
        let mut outcome = self.invoke(
            routine,
            receiver,
            Invocation {
                operands,
                ..Invocation::default()
            },
            span,
        )?;
        let value = outcome.value.take();
        self.discard(outcome, out);
        Some(value)
    }

    /// An override may give only one accessor, and leave the other to its base.
    fn accessor(
        &self,
        receiver: &Receiver,
        property: Property,
        pick: fn(Property) -> Option<UnitId>,
    ) -> Option<UnitId> {
        let name = key(&self.names[property.accessors().next()?].name);
        let inherited = |unit: UnitId| match self.names[unit].members.get(&name)? {
            Symbol::Property(property) => pick(*property),
            _ => None,
        };
        pick(property).or_else(|| {
            self.names
                .ancestors(receiver.unit)
                .into_iter()
                .find_map(inherited)
        })
    }

    pub fn get_property(
        &mut self,
        receiver: Receiver,
        property: Property,
        span: Span,
    ) -> Option<Value> {
        let Some(getter) = self.accessor(&receiver, property, |property| property.get) else {
            let message = format!(
                "the property `{}` has no GET, so it cannot be read",
                self.report.spell(span)
            );
            return self
                .report
                .refuse(NOT_ACCESSIBLE, span, message, "give it a GET");
        };
        self.check_access(Symbol::Unit(getter), span)?;
        let mut code = Vec::new();
        let value = self.call_with(getter, Some(receiver), Vec::new(), &mut code, span)??;
        Some(value.after(code))
    }

    pub fn set_property(
        &mut self,
        receiver: Receiver,
        property: Property,
        value: Value,
        span: Span,
        out: &mut Vec<Stmt>,
    ) -> Option<()> {
        let Some(setter) = self.accessor(&receiver, property, |property| property.set) else {
            let message = format!(
                "the property `{}` has no SET, so it cannot be changed",
                self.report.spell(span)
            );
            return self
                .report
                .refuse(READ_ONLY, span, message, "give it a SET");
        };
        self.check_access(Symbol::Unit(setter), span)?;
        self.call_with(setter, Some(receiver), vec![value], out, span)
            .map(drop)
    }

    /// Calls a method with every input at its initial value.
    pub fn call_with_defaults(
        &mut self,
        receiver: Receiver,
        method: UnitId,
        span: Span,
    ) -> Option<Vec<Stmt>> {
        let outcome = self.invoke(method, Some(receiver), Invocation::default(), span)?;
        let mut code = Vec::new();
        self.discard(outcome, &mut code);
        Some(code)
    }

    /// CODESYS' `FB_init` takes two flags and then the arguments of the declaration. That of a base
    /// takes those of them that it has.
    pub fn call_fb_init(
        &mut self,
        receiver: Receiver,
        method: UnitId,
        arguments: &'a [Argument],
        is_inherited: bool,
        span: Span,
    ) -> Option<Vec<Stmt>> {
        let parameters = self.names.parameters(method);
        let flags = parameters
            .iter()
            .take(2)
            .take_while(|&&id| self.typer().type_of(id) == Ty::BOOL)
            .count();
        let (flags, own) = parameters.split_at(if flags == 2 { 2 } else { 0 });
        let mut invocation = Invocation::default();
        if is_inherited {
            let name = self.names.full_name(method);
            for (n, argument) in arguments.iter().enumerate() {
                let (parameter, expr) = match &argument.kind {
                    ArgumentKind::Positional(expr) => (own.get(n), expr),
                    ArgumentKind::Input {
                        name,
                        value: Some(expr),
                    } => (own.iter().find(|&&id| name.is(&self.names[id].name)), expr),
                    _ => continue,
                };
                if let Some(&parameter) = parameter {
                    invocation
                        .operands
                        .push((parameter, self.operand(method, parameter, expr, &name)?));
                }
            }
        } else {
            invocation = self.check_arguments(method, own, arguments, Vec::new(), span)?;
        }
        // bInitRetains: retained values are put back after this has run.
        let first = flags.first().map(|&id| {
            (
                id,
                Operand::Value(Value::scalar(Ty::BOOL, fold::boolean(true), span)),
            )
        });
        invocation.operands.extend(first);
        let (outcome, mut code) = (
            self.invoke(method, Some(receiver), invocation, span)?,
            Vec::new(),
        );
        self.discard(outcome, &mut code);
        Some(code)
    }
}
