//! The third pass: the size of each type, where every variable lies, and what it starts as.
//!
//! Users' variables are all placed here. Lowering asks for more as it meets a need: a library
//! block's offsets, a location that only code names, the bytes of a literal.

mod constructors;
mod extent;
mod fill;
mod initial;
mod located;
mod notes;
mod offsets;
mod patch;
mod real_bits;
mod s7_layout;
mod statics;
mod symbols;
mod validate;
mod views;

use std::collections::HashMap;
use std::rc::Rc;

pub use extent::TAG_SIZE;
pub use initial::{Initial, Late};
pub use located::type_of_width;
pub use patch::Patch;
pub use s7_layout::S7Part;
pub use symbols::symbols;
pub use views::Sight;

use super::Options;
use super::ir::{ConstantId, Place};
use super::names::{Names, UnitId, VarId};
use super::report::{Report, Sink};
use super::source::Span;
use super::syntax::ast::Expr;
use super::types::{Constants, Enumeration, Lazy, Ty, Typer, Types};
use crate::image::{FIRST_ADDRESS, SystemValue};
use extent::Extent;
use located::{Located, Locations};
use real_bits::RealBits;

pub enum Probe<T> {
    Constant(T),
    /// It may be fine, but only running code can tell its value.
    Variable,
    Failed,
}

/// All that this pass asks of lowering: the value of a constant expression. Constants are folded by
/// the rules that code follows, so that the two cannot differ.
pub trait Evaluator {
    /// See [`Constants::integer`].
    fn integer<'a>(
        &self,
        placer: Placer<'_, 'a>,
        expr: &'a Expr,
        scope: UnitId,
        earlier: Option<&Enumeration>,
    ) -> Option<i128>;

    /// See [`Constants::typed`].
    fn typed<'a>(
        &self,
        placer: Placer<'_, 'a>,
        expr: &'a Expr,
        scope: UnitId,
    ) -> Option<(Ty, Option<i128>)>;

    /// An initial value, as a variable of this type holds it.
    fn bytes<'a>(
        &self,
        placer: Placer<'_, 'a>,
        expr: &'a Expr,
        scope: UnitId,
        ty: Ty,
        sink: Sink,
    ) -> Probe<Vec<u8>>;
}

/// What is known of one variable.
#[derive(Clone, Default)]
struct Placed<'a> {
    /// A member's offset, or a static's address.
    position: Option<u32>,
    /// Which bit of the byte at that offset it is, in a unit that packs bits.
    bit: Option<u32>,
    initial: Lazy<Rc<Initial<'a>>>,
    folded: Option<ConstantId>,
}

pub struct Layout<'a> {
    evaluator: &'static dyn Evaluator,
    variables: Vec<Placed<'a>>,
    state: Vec<u8>,
    has_quality_map: bool,
    /// The variables placed so far, in that order.
    statics: Vec<VarId>,
    /// Globals that no source declares.
    hidden: Vec<Located>,
    /// The initial values from VAR_CONFIG, by address.
    configured: Vec<(u32, Vec<Patch>, Span)>,
    constants: Vec<Rc<[u8]>>,
    constant_ids: HashMap<Rc<[u8]>, ConstantId>,
    constant_bytes: usize,
    extents: HashMap<Ty, Extent>,
    records: HashMap<UnitId, Lazy<Extent>>,
    defaults: HashMap<Ty, Rc<[Patch]>>,
    /// Whether a record has anything to do at start-up.
    constructed: HashMap<UnitId, bool>,
    locations: Locations,
    real_bits: RealBits,
}

impl<'a> Layout<'a> {
    pub fn new(names: &Names, evaluator: &'static dyn Evaluator) -> Self {
        Self {
            evaluator,
            variables: vec![Placed::default(); names.variable_count()],
            state: vec![0; FIRST_ADDRESS as usize],
            has_quality_map: false,
            statics: Vec::new(),
            hidden: Vec::new(),
            configured: Vec::new(),
            constants: Vec::new(),
            constant_ids: HashMap::new(),
            constant_bytes: 0,
            extents: HashMap::new(),
            records: HashMap::new(),
            defaults: HashMap::new(),
            constructed: HashMap::new(),
            locations: Locations::default(),
            real_bits: RealBits::default(),
        }
    }

    fn placed(&mut self, id: VarId) -> &mut Placed<'a> {
        &mut self.variables[id.index()]
    }

    fn place_member(&mut self, id: VarId, offset: u32, bit: Option<u32>) {
        let placed = self.placed(id);
        (placed.position, placed.bit) = (Some(offset), bit);
    }

    /// A member's offset or a static's address, if it has been given one.
    pub fn position(&self, id: VarId) -> Option<u32> {
        self.variables[id.index()].position
    }

    pub fn bit(&self, id: VarId) -> Option<u32> {
        self.variables[id.index()].bit
    }

    /// Whether its initial value is being worked out.
    pub fn is_filling(&self, id: VarId) -> bool {
        matches!(self.variables[id.index()].initial, Lazy::Working)
    }

    pub fn statics(&self) -> &[VarId] {
        &self.statics
    }

    pub fn configured_values(&self) -> Vec<(u32, Vec<Patch>, Span)> {
        self.configured.clone()
    }

    pub fn need_quality_map(&mut self) {
        self.has_quality_map = true;
    }

    /// The bytes from a place to the end of the constant that it lies in.
    pub fn constant_at(&self, place: &Place) -> Option<&[u8]> {
        match place {
            Place::Constant(id) => Some(&self.constants[id.0 as usize]),
            Place::Field { base, offset } => self.constant_at(base)?.get(*offset as usize..),
            _ => None,
        }
    }

    /// The initial state, and the constants.
    pub fn finish(mut self) -> (Vec<u8>, Vec<Vec<u8>>) {
        self.state.resize(self.state.len().next_multiple_of(8), 0);
        if self.has_quality_map {
            let map = self.state.len();
            SystemValue::QualityMap.set(&mut self.state, map as u32);
            self.state.resize(map + (map / 8).next_multiple_of(8), 0);
        }
        let constants = self.constants.iter().map(|bytes| bytes.to_vec());
        (self.state, constants.collect())
    }
}

impl<'a> Constants<'a> for Layout<'a> {
    fn integer(
        &mut self,
        types: &mut Types<'a>,
        expr: &'a Expr,
        scope: UnitId,
        earlier: Option<&Enumeration>,
    ) -> Option<i128> {
        let evaluator = self.evaluator;
        evaluator.integer(Placer::new(types, self), expr, scope, earlier)
    }

    fn typed(
        &mut self,
        types: &mut Types<'a>,
        expr: &'a Expr,
        scope: UnitId,
    ) -> Option<(Ty, Option<i128>)> {
        let evaluator = self.evaluator;
        evaluator.typed(Placer::new(types, self), expr, scope)
    }
}

/// Adds to a [`Layout`].
pub struct Placer<'c, 'a> {
    names: &'a Names<'a>,
    report: &'a Report<'a>,
    pub types: &'c mut Types<'a>,
    pub layout: &'c mut Layout<'a>,
}

impl<'c, 'a> Placer<'c, 'a> {
    pub fn new(types: &'c mut Types<'a>, layout: &'c mut Layout<'a>) -> Self {
        Self {
            names: types.names,
            report: types.names.report,
            types,
            layout,
        }
    }

    fn typer(&mut self) -> Typer<'_, 'a> {
        Typer::new(self.types, self.layout)
    }
}

pub fn place<'a>(types: &mut Types<'a>, layout: &mut Layout<'a>, options: &Options) {
    let mut placer = Placer::new(types, layout);
    placer.lay_out_declarations();
    placer.place_variables(options.programs.is_none());
}
