//! The table of IR functions. Each is lowered once something wants it.

use std::collections::{HashMap, HashSet};

use super::body::Effect;
use super::{Body, Mode};
use crate::diagnostic::codes::calls::RECURSION;
use crate::st::ir::{self, Call, Expr, FunctionId, LocalId, Stmt, StmtKind};
use crate::st::lowering::Lowerer;
use crate::st::names::{UnitId, UnitKind, VarId};
use crate::st::report::{DETOUR, listing};
use crate::st::source::Span;
use crate::st::types::Lazy;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RoutineKind {
    Code(UnitId),
    /// Picks, by the class tag, the counterpart of `routine` among the descendants of `on`.
    Dispatch {
        on: UnitId,
        routine: UnitId,
    },
    /// Gives a record's members the initial values that are not constant.
    Constructor(UnitId),
    /// Runs a program instance for its task.
    Entry(VarId),
    /// Runs the block instance at this address, which has a task of its own.
    BlockEntry(u32),
    StartUp,
    /// Frees the item of a pool that is at an address.
    Release,
}

#[derive(Debug)]
struct Routine {
    kind: RoutineKind,
    is_started: bool,
    function: ir::Function,
    instance: Option<UnitId>,
    /// `None` until it is lowered.
    effects: Option<Vec<Effect>>,
    calls: Vec<(FunctionId, Span)>,
    is_pure: Lazy<bool>,
}

#[derive(Debug, Default)]
pub struct Routines {
    table: Vec<Routine>,
    ids: HashMap<RoutineKind, FunctionId>,
    lowered: usize,
    /// What a call of a routine on a reference to a unit goes to.
    pub targets: HashMap<(UnitId, UnitId), FunctionId>,
}

impl Routines {
    pub fn id(&mut self, kind: RoutineKind) -> FunctionId {
        *self.ids.entry(kind).or_insert_with(|| {
            self.table.push(Routine {
                kind,
                is_started: false,
                function: ir::Function::default(),
                instance: None,
                effects: None,
                calls: Vec::new(),
                is_pure: Lazy::Pending,
            });
            FunctionId(self.table.len() as u32 - 1)
        })
    }

    pub fn find(&self, kind: RoutineKind) -> Option<FunctionId> {
        self.ids.get(&kind).copied()
    }

    fn get(&mut self, id: FunctionId) -> &mut Routine {
        &mut self.table[id.0 as usize]
    }

    pub fn define(&mut self, id: FunctionId, name: &str, mut body: Body, code: Vec<Stmt>) {
        body.effects
            .retain(|effect| !matches!(effect, Effect::Local));
        let routine = self.get(id);
        routine.function = ir::Function {
            name: name.to_owned(),
            body: code,
            ..body.function
        };
        routine.instance = body.instance;
        routine.effects = Some(body.effects);
        routine.calls = body.calls;
    }

    /// The units whose code something calls.
    pub fn called_units(&self) -> HashSet<UnitId> {
        let calls = self.table.iter().flat_map(|routine| &routine.calls);
        let units = calls.filter_map(|(callee, _)| match self.table[callee.0 as usize].kind {
            RoutineKind::Code(unit) => Some(unit),
            _ => None,
        });
        units.collect()
    }

    pub fn instances(&self) -> Vec<(FunctionId, UnitId)> {
        let numbered = (0..).map(FunctionId).zip(&self.table);
        numbered
            .filter_map(|(id, routine)| Some((id, routine.instance?)))
            .collect()
    }

    pub fn finish(self) -> Vec<ir::Function> {
        self.table
            .into_iter()
            .map(|routine| routine.function)
            .collect()
    }
}

impl Lowerer<'_, '_> {
    pub fn lower_user_code(&mut self) {
        for unit in self.names.user_units() {
            let kind = self.names[unit].kind;
            if (kind.has_instances() || kind.is_stateless()) && !self.names.is_abstract(unit) {
                self.routines.id(RoutineKind::Code(unit));
            }
        }
        self.lower_wanted();
    }

    pub fn lower_wanted(&mut self) {
        while self.routines.lowered < self.routines.table.len() {
            self.lower(FunctionId(self.routines.lowered as u32));
            self.routines.lowered += 1;
        }
    }

    fn lower(&mut self, id: FunctionId) {
        let routine = self.routines.get(id);
        if std::mem::replace(&mut routine.is_started, true) {
            return;
        }
        let (unit, (code, body)) = match routine.kind {
            RoutineKind::Code(unit) => (unit, self.lower_code(unit)),
            RoutineKind::Dispatch { on, routine } => {
                let body = Body::new(routine, Mode::Code);
                (
                    routine,
                    self.within(body, |lowerer| lowerer.dispatcher(on, routine)),
                )
            }
            RoutineKind::Constructor(unit) => {
                let lowered = self.within(Body::new(unit, Mode::Code), |lowerer| {
                    let this = lowerer.take_instance(unit);
                    lowerer.construct_members(unit, &this)
                });
                (unit, lowered)
            }
            RoutineKind::Entry(_)
            | RoutineKind::BlockEntry(_)
            | RoutineKind::StartUp
            | RoutineKind::Release => return,
        };
        let name = self.names.full_name(unit);
        self.routines.define(id, &name, body, code);
    }

    /// Whether a call can change nothing but its own results. In doubt, it is not.
    pub fn is_pure(&mut self, id: FunctionId) -> bool {
        match self.routines.table[id.0 as usize].is_pure {
            Lazy::Done(is_pure) => return is_pure,
            Lazy::Pending if self.report.has_stack_to_spare() => {}
            _ => return false,
        }
        self.routines.get(id).is_pure = Lazy::Working;
        let is_pure = self.report.using_stack(DETOUR, || {
            self.lower(id);
            let effects = self.routines.get(id).effects.clone();
            let is_harmless =
                |effect| matches!(effect, Effect::Call(callee) if self.is_pure(callee));
            effects.is_some_and(|effects| effects.into_iter().all(is_harmless))
        });
        self.routines.get(id).is_pure = Lazy::Done(is_pure);
        is_pure
    }

    /// `span` is that of the call in the source. One without cannot be part of a circle.
    pub fn call_statement(
        &mut self,
        function: FunctionId,
        arguments: Vec<Expr>,
        results: Vec<LocalId>,
        span: Option<Span>,
    ) -> Stmt {
        self.body.effects.push(Effect::Call(function));
        self.body.calls.extend(span.map(|span| (function, span)));
        let call = Call {
            function,
            arguments,
        };
        self.stmt(StmtKind::Call { call, results })
    }

    pub fn refuse_recursion(&mut self) {
        let mut states = vec![Lazy::<()>::Pending; self.routines.table.len()];
        for start in 0..states.len() {
            let mut path = vec![(start, 0)];
            while let Some((caller, next)) = path.last_mut() {
                let call = self.routines.table[*caller].calls.get(*next).copied();
                *next += 1;
                let Some((callee, span)) =
                    call.filter(|_| !matches!(states[*caller], Lazy::Done(())))
                else {
                    states[*caller] = Lazy::Done(());
                    path.pop();
                    continue;
                };
                states[*caller] = Lazy::Working;
                let callee = callee.0 as usize;
                match states[callee] {
                    Lazy::Pending => path.push((callee, 0)),
                    Lazy::Working => self.report_recursion(&path, callee, span),
                    Lazy::Done(()) => {}
                }
            }
        }
    }

    fn report_recursion(&mut self, path: &[(usize, usize)], callee: usize, span: Span) {
        let routine = |index: usize| &self.routines.table[index];
        let circle = path
            .iter()
            .skip_while(|(index, _)| *index != callee)
            .skip(1);
        let through =
            listing(circle.map(|&(index, _)| format!("`{}`", routine(index).function.name)));
        let name = &routine(callee).function.name;
        let message = match through.as_str() {
            "" => format!("`{name}` calls itself, and recursion is not allowed"),
            _ => format!("`{name}` calls itself through {through}, and recursion is not allowed"),
        };
        let is_method = match routine(callee).kind {
            RoutineKind::Code(unit) => self.names[unit].kind == UnitKind::Method,
            _ => false,
        };
        let help = if is_method {
            "use a loop; to run the base's version of a method, call it as `SUPER^.Name()`"
        } else {
            "use a FOR or WHILE loop, so that a scan's time and memory stay bounded"
        };
        self.report.add(RECURSION, span, message, help);
    }
}
