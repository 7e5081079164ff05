//! In-outs that a call of an instance leaves out. The instance keeps the variable that it was last
//! given, so some other call must give it one that outlasts that call.

use super::Callee;
use crate::diagnostic::codes::calls::BAD_IN_OUT;
use crate::image::POINTER_SIZE;
use crate::st::fold;
use crate::st::ir::{Comparison, FaultKind, Place, Scalar, Stmt, StmtKind};
use crate::st::lowering::Lowerer;
use crate::st::lowering::code::{Seat, Spot};
use crate::st::names::{UnitId, VarId};
use crate::st::source::Span;

/// An in-out of one instance.
#[derive(Clone, Copy, Debug)]
pub struct InOut {
    pub parameter: VarId,
    /// `None` if it is reached by a reference, and so may be any.
    pub instance: Option<VarId>,
}

#[derive(Debug, Default)]
pub struct InOuts {
    /// Each with its argument, if that is gone once its caller returns.
    given: Vec<(InOut, Option<Span>)>,
    left_out: Vec<(InOut, UnitId, Span)>,
}

impl InOut {
    fn may_be(self, other: Self) -> bool {
        let instances = self.instance.zip(other.instance);
        self.parameter == other.parameter && instances.is_none_or(|(one, other)| one == other)
    }
}

impl InOuts {
    /// `variable` is `None` if it has been refused.
    pub fn note_given(&mut self, in_out: InOut, variable: Option<&Spot>) {
        let is_short_lived =
            |spot: &&Spot| matches!(&spot.seat, Seat::Memory(place) if is_in_frame(place));
        (self.given).push((
            in_out,
            variable.filter(is_short_lived).map(|spot| spot.span),
        ));
    }
}

fn is_in_frame(place: &Place) -> bool {
    match place {
        Place::Field { base, .. } | Place::Element { array: base, .. } => is_in_frame(base),
        _ => matches!(place, Place::Frame(_)),
    }
}

impl Lowerer<'_, '_> {
    /// Faults unless an earlier call has given it.
    pub(super) fn reuse_binding(
        &mut self,
        in_out: InOut,
        unit: UnitId,
        binding: Place,
        call: Span,
    ) -> Stmt {
        self.in_outs.left_out.push((in_out, unit, call));
        // The last word is the address, or else a string's capacity or an array's count, which a
        // reload does not carry.
        let ty = self.typer().type_of(in_out.parameter);
        let last = self.placer().binding_size(ty) - POINTER_SIZE;
        let word = fold::load(fold::field(binding, last), Scalar::U32);
        let is_unbound = fold::compare_with(Comparison::Equal, word, 0);
        self.when(is_unbound, StmtKind::Fault(FaultKind::Pointer))
    }

    /// For when all code has been lowered.
    pub fn check_omitted_in_outs(&mut self) {
        for (in_out, unit, call) in std::mem::take(&mut self.in_outs.left_out) {
            let given = self
                .in_outs
                .given
                .iter()
                .filter(|(other, _)| in_out.may_be(*other));
            match given.map(|&(_, short_lived)| short_lived).max() {
                None => {
                    let parameters = self.names.parameters(unit);
                    self.refuse_unbound::<()>(
                        Callee::Unit(unit, &parameters),
                        in_out.parameter,
                        call,
                    );
                }
                Some(Some(argument)) => {
                    let pin = &self.names[in_out.parameter].name;
                    let message = format!(
                        "this call leaves out `{pin}`, and the `{}` that it is given at {} lasts for one call only",
                        self.report.spell(argument),
                        self.report.whereabouts(argument)
                    );
                    let help = format!("add `{pin} := variable` to this call too");
                    self.report.add(BAD_IN_OUT, call, message, help);
                }
                Some(None) => {}
            }
        }
    }
}
