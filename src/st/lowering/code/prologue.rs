//! How a routine takes its parameters, and where its variables live during a call.

use std::collections::HashSet;

use super::{Body, Mode, Seat, Spot, Value};
use crate::st::ir::{self, LocalId, Place, Scalar, Stmt, StmtKind};
use crate::st::lowering::Lowerer;
use crate::st::names::{Home, Symbol, UnitId, UnitKind, VarId};
use crate::st::report::Sink;
use crate::st::syntax::ast::SectionKind;
use crate::st::types::Ty;
use crate::st::{Dialect, fold};

/// How one variable passes between a function or method and its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    Value(Scalar),
    /// An input: the address of a copy that the caller has made.
    Copy,
    /// The address of the caller's variable, or of a binding that also tells its size.
    Bound,
    /// An output or result that is among the IR function's results.
    Returned(Scalar),
    /// An output or result: the address where the caller wants it.
    Filled,
}

#[derive(Clone, Copy, Debug)]
pub enum Slot {
    Local(LocalId),
    Frame(u32),
    /// At the address that a parameter holds.
    Behind(LocalId),
}

impl Lowerer<'_, '_> {
    /// All that passes, after the instance's address. A block's variables pass through its instance.
    pub fn convention(&mut self, unit: UnitId) -> Vec<(VarId, Passing)> {
        if !self.names[unit].kind.is_stateless() {
            return Vec::new();
        }
        let (result, eno) = (self.names[unit].result, self.names[unit].eno);
        let variables = self
            .names
            .parameters(unit)
            .to_vec()
            .into_iter()
            .chain(result)
            .chain(eno);
        let passing = |id| {
            let ty = self.typer().type_of(id);
            let is_input = self.names[id].section == SectionKind::Input;
            let passing = match (self.types.scalar(ty), is_input) {
                _ if self.typer().is_bound(id) => Passing::Bound,
                (Some(scalar), true) => Passing::Value(scalar),
                (None, true) => Passing::Copy,
                (Some(scalar), false) => Passing::Returned(scalar),
                (None, false) => Passing::Filled,
            };
            (id, passing)
        };
        variables.map(passing).collect()
    }

    /// Makes parameter 0 the address of an instance.
    pub fn take_instance(&mut self, unit: UnitId) -> Place {
        let parameter = self.body.add_parameter(Scalar::U32);
        // The only instance of a program is reached faster at its own address.
        let address = match *self.names[unit].instances.as_slice() {
            [only] => self.placer().address_of(only),
            [] => self.names[unit]
                .own_instance
                .and_then(|own| self.layout.position(own)),
            _ => None,
        };
        let this = address.map_or_else(
            || fold::at(fold::local(parameter, Scalar::U32)),
            Place::Static,
        );
        self.body.this = Some(this.clone());
        self.body.instance = self.names[unit].kind.has_instances().then_some(unit);
        this
    }

    /// Scalars are first tried in IR locals, and moved to the frame if their address is taken.
    pub fn lower_code(&mut self, unit: UnitId) -> (Vec<Stmt>, Body) {
        let mut addressed = HashSet::new();
        loop {
            let mut body = Body::new(unit, Mode::Code);
            body.addressed = addressed;
            let (code, body) = self.within(body, |lowerer| lowerer.routine_code(unit));
            if !body.must_retry {
                return (code, body);
            }
            addressed = body.addressed;
        }
    }

    fn routine_code(&mut self, unit: UnitId) -> Vec<Stmt> {
        let mut code = Vec::new();
        let owner = self.names.instance_unit(unit);
        if let Some(owner) = owner {
            self.take_instance(owner);
        }
        self.take_parameters(unit, &mut code);
        // An action has temporaries of its own, under the names of its block's.
        let declarer = owner.filter(|_| self.names[unit].kind == UnitKind::Action);
        let mut variables = self.names.all_variables(declarer.unwrap_or(unit));
        variables
            .retain(|&id| self.names[id].home == Home::Call && self.placer().folded(id).is_none());
        for &id in &variables {
            if !self.body.slots.contains_key(&id) {
                self.place_variable(id, None);
            }
        }
        let statements = self.statements(self.names[unit].code);
        for id in variables {
            self.scoped(|lowerer| lowerer.start_call_variable(id, &mut code));
        }
        self.body.site = None;
        self.start_eno(unit, &mut code);
        code.extend(statements);
        code.append(&mut self.body.epilogue);
        code
    }

    fn take_parameters(&mut self, unit: UnitId, out: &mut Vec<Stmt>) {
        let convention = self.convention(unit);
        let parameters = convention.iter().map(|(_, passing)| match *passing {
            Passing::Value(scalar) => Some(self.body.add_parameter(scalar)),
            Passing::Returned(_) => None,
            _ => Some(self.body.add_parameter(Scalar::U32)),
        });
        let parameters: Vec<_> = parameters.collect();
        for ((id, passing), parameter) in convention.into_iter().zip(parameters) {
            match (passing, parameter) {
                (Passing::Value(scalar), Some(local)) => {
                    if let Slot::Frame(offset) = self.place_variable(id, Some(local)) {
                        out.push(self.set_memory(Place::Frame(offset), fold::local(local, scalar)));
                    }
                }
                (Passing::Returned(scalar), _) => {
                    let local = self.body.add_local(scalar);
                    self.body.function.results.push(local);
                    if let Slot::Frame(offset) = self.place_variable(id, Some(local)) {
                        let deliver =
                            self.set_local(local, fold::load(Place::Frame(offset), scalar));
                        self.body.epilogue.push(deliver);
                    }
                }
                (_, parameter) => self
                    .body
                    .slots
                    .extend(parameter.map(|p| (id, Slot::Behind(p)))),
            }
        }
    }

    fn place_variable(&mut self, id: VarId, local: Option<LocalId>) -> Slot {
        let ty = self.typer().type_of(id);
        let size = self.placer().size_of(ty);
        let slot = match self.types.scalar(ty) {
            Some(scalar) if !self.body.addressed.contains(&id) => {
                Slot::Local(local.unwrap_or_else(|| self.body.add_local(scalar)))
            }
            _ => match self.frame_bytes(size, self.names[id].span) {
                Place::Frame(offset) => Slot::Frame(offset),
                _ => Slot::Frame(0),
            },
        };
        self.body.function.named.push(ir::Named {
            name: self.names[id].name.to_string(),
            target: match slot {
                Slot::Local(local) => ir::Target::Local(local),
                Slot::Frame(offset) => ir::Target::Memory(Place::Frame(offset)),
                Slot::Behind(parameter) => {
                    ir::Target::Memory(fold::at(fold::local(parameter, Scalar::U32)))
                }
            },
            elementary: self.types.elementary(ty),
            size,
        });
        self.body.slots.insert(id, slot);
        slot
    }

    fn start_call_variable(&mut self, id: VarId, out: &mut Vec<Stmt>) -> Option<()> {
        let (ty, variable) = (self.typer().type_of(id), &self.names[id]);
        let (name, span) = (variable.name.clone(), variable.span);
        let slot = *self.body.slots.get(&id)?;
        // An S7 function's output may be the caller's own variable, which must not be cleared.
        let is_callers = matches!(
            (variable.section, slot),
            (SectionKind::Output, Slot::Behind(_))
        ) && self.names.dialect_of(variable.owner) == Dialect::Siemens;
        if matches!(variable.section, SectionKind::Input | SectionKind::InOut)
            || is_callers
            || self.typer().is_bound(id)
        {
            return None;
        }
        self.body.site = None;
        let initial = self.placer().initial_of(id);
        let place = match slot {
            Slot::Frame(offset) => Place::Frame(offset),
            Slot::Behind(parameter) => fold::at(fold::local(parameter, Scalar::U32)),
            Slot::Local(local) => {
                let bytes = self.placer().initial_bytes(ty, &initial, span)?;
                if bytes.iter().any(|&byte| byte != 0) {
                    out.push(
                        self.set_local(local, fold::from_bytes(self.types.scalar(ty)?, &bytes)?),
                    );
                }
                let late = initial.late.first()?;
                self.body.site = self.site(span);
                let value = self.value_for(late.value, ty, Sink::Named(&name))?;
                return self.store(Spot::new(ty, Seat::Local(local), span), value, out);
            }
        };
        let is_blank = self.placer().defaults(ty).is_empty() && initial.patches.is_empty();
        out.push(match self.types.text(ty) {
            // Only a pointer can see past the end of the text.
            Some((_, wide)) if is_blank && !self.body.addressed.contains(&id) => {
                let unit = if wide { Scalar::U16 } else { Scalar::U8 };
                self.set_memory(place.clone(), fold::integer(unit, 0))
            }
            _ => self.write_initial(place.clone(), ty, &initial, span)?,
        });
        self.start_variable(id, place, out);
        Some(())
    }

    /// ENO is TRUE unless the code clears it. In matiec, declared EN and ENO act as the implicit ones.
    fn start_eno(&mut self, unit: UnitId, out: &mut Vec<Stmt>) -> Option<()> {
        let span = self.names[unit]
            .span
            .filter(|_| !self.names[unit].kind.is_member())?;
        let is_matiec = self.names.dialect_of(unit) == Dialect::Matiec;
        let mut flag = |name, section| match self.names.find_member(unit, name)? {
            Symbol::Variable(id)
                if self.names[id].section == section && self.typer().type_of(id) == Ty::BOOL =>
            {
                self.variable_spot(id, span)
                    .filter(|_| self.names[id].hidden || is_matiec)
            }
            _ => None,
        };
        let (en, eno) = (
            flag("en", SectionKind::Input),
            flag("eno", SectionKind::Output),
        );
        let enabled = match en {
            Some(en) => self.read(en)?.into_scalar()?,
            None => fold::boolean(true),
        };
        if let Some(eno) = eno {
            self.store(eno, Value::scalar(Ty::BOOL, enabled.clone(), span), out);
        }
        if !fold::is_constant(&enabled) {
            let mut leave = self.body.epilogue.clone();
            leave.push(self.stmt(StmtKind::Return));
            out.push(self.branch(fold::not(enabled), leave, Vec::new()));
        }
        Some(())
    }
}
