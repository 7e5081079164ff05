//! The state of the routine being lowered: its temporaries and its effects.

use std::collections::{HashMap, HashSet};

use super::Spot;
use super::jumps::Jumps;
use super::prologue::Slot;
use crate::st::ir::{self, Arm, Expr, FunctionId, LocalId, Place, Scalar, SiteId, Stmt, StmtKind};
use crate::st::lowering::Lowerer;
use crate::st::names::{UnitId, VarId};
use crate::st::report::MOST_STATE;
use crate::st::source::Span;
use crate::st::types::Ty;
use crate::st::{Dialect, Site, fold};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Code,
    /// Only constants have values. Anything else makes it give up in silence.
    Constant,
    /// Inside a constant's SIZEOF, where variables have types but no places.
    TypeOnly,
}

#[derive(Clone, Copy, Debug)]
pub enum Effect {
    /// A write that the routine's callers cannot see.
    Local,
    Shared,
    Call(FunctionId),
}

#[derive(Debug)]
pub struct Body {
    pub scope: UnitId,
    pub mode: Mode,
    pub site: Option<SiteId>,
    /// The instance that the code runs on.
    pub this: Option<Place>,
    /// Set when parameter 0 is the address of an instance of this unit.
    pub instance: Option<UnitId>,
    pub function: ir::Function,
    pub slots: HashMap<VarId, Slot>,
    /// The variables whose address is taken.
    pub addressed: HashSet<VarId>,
    /// One of those was put in an IR local, so the routine must be lowered again.
    pub must_retry: bool,
    /// What must run before each return.
    pub epilogue: Vec<Stmt>,
    pub effects: Vec<Effect>,
    /// Direct calls, for finding recursion.
    pub calls: Vec<(FunctionId, Span)>,
    pub jumps: Jumps,
    /// That of the file in which the statement or expression at hand stands.
    pub dialect: Dialect,
    /// A constant was wanted, and something else was met.
    pub gave_up: bool,
    temporaries: Vec<LocalId>,
    spare: HashMap<Scalar, Vec<LocalId>>,
    frame_top: u32,
}

impl Body {
    pub fn new(scope: UnitId, mode: Mode) -> Self {
        Self {
            scope,
            mode,
            site: None,
            this: None,
            instance: None,
            function: ir::Function::default(),
            slots: HashMap::new(),
            addressed: HashSet::new(),
            must_retry: false,
            epilogue: Vec::new(),
            effects: Vec::new(),
            calls: Vec::new(),
            jumps: Jumps::default(),
            dialect: Dialect::Standard,
            gave_up: false,
            temporaries: Vec::new(),
            spare: HashMap::new(),
            frame_top: 0,
        }
    }

    /// One that nothing else uses, so it starts at zero.
    pub fn add_local(&mut self, scalar: Scalar) -> LocalId {
        self.function.locals.push(scalar);
        LocalId(self.function.locals.len() as u32 - 1)
    }

    /// Parameters must be added before any other local.
    pub fn add_parameter(&mut self, scalar: Scalar) -> LocalId {
        self.function.parameters += 1;
        self.add_local(scalar)
    }
}

impl Lowerer<'_, '_> {
    /// Sets the current body aside while working on another.
    pub fn within<T>(&mut self, body: Body, work: impl FnOnce(&mut Self) -> T) -> (T, Body) {
        let outer = std::mem::replace(&mut self.body, body);
        let result = work(self);
        (result, std::mem::replace(&mut self.body, outer))
    }

    /// Frees the temporaries that `work` takes.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (taken, frame_top) = (self.body.temporaries.len(), self.body.frame_top);
        let result = work(self);
        let body = &mut self.body;
        for local in body.temporaries.drain(taken..) {
            let scalar = body.function.locals[local.0 as usize];
            body.spare.entry(scalar).or_default().push(local);
        }
        body.frame_top = frame_top;
        result
    }

    pub fn temporary(&mut self, scalar: Scalar) -> LocalId {
        let spare = self.body.spare.get_mut(&scalar).and_then(Vec::pop);
        let local = spare.unwrap_or_else(|| self.body.add_local(scalar));
        self.body.temporaries.push(local);
        local
    }

    pub fn frame_bytes(&mut self, size: u32, span: Span) -> Place {
        let offset = self.body.frame_top;
        match offset.saturating_add(size) {
            end if end > MOST_STATE => drop(self.report.refuse_size::<()>(span)),
            end => self.body.frame_top = end.next_multiple_of(8),
        }
        let function = &mut self.body.function;
        function.frame_size = function.frame_size.max(self.body.frame_top);
        Place::Frame(offset)
    }

    pub fn temporary_in_frame(&mut self, ty: Ty, span: Span) -> Spot {
        let size = self.placer().size_of(ty);
        let place = self.frame_bytes(size, span);
        Spot::in_memory(ty, place, span)
    }

    /// Evaluates it now, and gives an expression for its value that can be used many times.
    pub fn keep(&mut self, expr: Expr, out: &mut Vec<Stmt>) -> Expr {
        if fold::is_constant(&expr) {
            return expr;
        }
        let (scalar, local) = (expr.ty, self.temporary(expr.ty));
        out.push(self.set_local(local, expr));
        fold::local(local, scalar)
    }

    pub fn stmt(&self, kind: StmtKind) -> Stmt {
        let site = self.body.site;
        Stmt { site, kind }
    }

    pub fn set_local(&self, local: LocalId, value: Expr) -> Stmt {
        self.stmt(StmtKind::Assign(ir::Target::Local(local), value))
    }

    pub fn set_memory(&self, place: Place, value: Expr) -> Stmt {
        self.stmt(StmtKind::Assign(ir::Target::Memory(place), value))
    }

    pub fn branch(&self, condition: Expr, body: Vec<Stmt>, otherwise: Vec<Stmt>) -> Stmt {
        let site = self.body.site;
        let arms = vec![Arm {
            site,
            condition,
            body,
        }];
        self.stmt(StmtKind::If { arms, otherwise })
    }

    pub fn when(&self, condition: Expr, kind: StmtKind) -> Stmt {
        self.branch(condition, vec![self.stmt(kind)], Vec::new())
    }

    pub fn site(&mut self, span: Span) -> Option<SiteId> {
        if self.sources.is_library(span.file) && !self.library_sites {
            return None;
        }
        let line = self.sources.line(span);
        let key = (span.file, line, self.sources.element(span));
        Some(*self.site_ids.entry(key).or_insert_with(|| {
            self.sites.push(Site {
                file: self.sources.file(span.file).name.clone(),
                line,
                source: self.sources.line_text(span).into(),
            });
            SiteId(self.sites.len() as u32 - 1)
        }))
    }

    pub fn note_write(&mut self, spot: &Spot) {
        let effect = if spot.local {
            Effect::Local
        } else {
            Effect::Shared
        };
        self.body.effects.push(effect);
    }

    pub fn note_shared_write(&mut self) {
        self.body.effects.push(Effect::Shared);
    }

    /// A point in the checking of an expression, for [`Self::has_effects`].
    pub fn mark(&self) -> usize {
        self.body.effects.len()
    }

    /// Whether the code checked between two marks can change a variable.
    pub fn has_effects(&mut self, marks: std::ops::Range<usize>) -> bool {
        marks.into_iter().any(|n| match self.body.effects[n] {
            Effect::Call(function) => !self.is_pure(function),
            Effect::Local | Effect::Shared => true,
        })
    }
}
