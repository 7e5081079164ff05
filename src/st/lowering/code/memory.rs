//! Reading and writing variables, and keeping values and places for later.

use super::{Form, ReadOnly, Receiver, Seat, Spot, Value};
use crate::diagnostic::codes::types::{NOT_A_VARIABLE, READ_ONLY};
use crate::st::fold;
use crate::st::ir::{BinaryOp, Expr, ExprKind, Place, Scalar, Stmt, StmtKind, Target, TextKind};
use crate::st::layout::TAG_SIZE;
use crate::st::lowering::Lowerer;
use crate::st::types::{Shape, Ty};

/// Whether a place can be evaluated again, at no cost and with the same result.
fn is_fixed(place: &Place, parameters: u32) -> bool {
    match place {
        Place::Static(_) | Place::Frame(_) | Place::Constant(_) => true,
        Place::Field { base, .. } => is_fixed(base, parameters),
        Place::At(address) => {
            matches!(address.kind, ExprKind::Load(Target::Local(id)) if id.0 < parameters)
        }
        Place::Deref { .. } | Place::Element { .. } => false,
    }
}

impl Value {
    /// The same value, computed after some statements.
    pub fn after(self, code: Vec<Stmt>) -> Self {
        let form = match self.form {
            form if code.is_empty() => form,
            Form::Scalar(expr) => Form::Scalar(fold::after(code, expr)),
            Form::Text(text) => Form::Text(fold::text_after(code, text)),
            Form::Memory(place) => Form::Memory(fold::at(fold::after(code, fold::address(place)))),
        };
        Self { form, ..self }
    }
}

impl Lowerer<'_, '_> {
    /// A REFERENCE TO stands for what it refers to.
    pub fn follow(&mut self, spot: Spot) -> Option<Spot> {
        match *self.types.shape(spot.ty) {
            Shape::Reference(target) => {
                let span = spot.span;
                let pointer = self.read(spot)?.into_scalar()?;
                Some(self.pointee(target, pointer, span))
            }
            _ => Some(spot),
        }
    }

    pub fn read(&mut self, mut spot: Spot) -> Option<Value> {
        if let Some(view) = spot.view.take() {
            let mut code = Vec::new();
            let spot = self.pin_spot(spot, &mut code);
            code.extend_from_slice(&view.fill);
            return Some(self.read(spot)?.after(code));
        }
        let Spot { ty, span, .. } = spot;
        let scalar = self.types.scalar(ty);
        let form = match spot.seat {
            Seat::Local(local) => Form::Scalar(fold::local(local, scalar?)),
            Seat::Property(receiver, property) => {
                return self.get_property(receiver, property, span);
            }
            Seat::Part { whole, shift } => {
                let whole = self.read(*whole)?.into_scalar()?;
                let bits = fold::convert(
                    fold::binary_with(BinaryOp::ShiftRight, whole, shift),
                    scalar?,
                );
                Form::Scalar(if ty == Ty::BOOL {
                    fold::binary_with(BinaryOp::And, bits, 1)
                } else {
                    bits
                })
            }
            Seat::Memory(place) => {
                let known = self.layout.constant_at(&place);
                match (scalar, self.types.text(ty)) {
                    (Some(scalar), _) => {
                        let folded = known.and_then(|bytes| fold::from_bytes(scalar, bytes));
                        Form::Scalar(folded.unwrap_or_else(|| fold::load(place, scalar)))
                    }
                    (_, Some((capacity, wide))) => {
                        let literal = known
                            .map(|bytes| TextKind::Literal(fold::until_zero(bytes, wide).to_vec()));
                        Form::Text(fold::text(
                            wide,
                            literal.unwrap_or(TextKind::Variable { place, capacity }),
                        ))
                    }
                    _ => Form::Memory(place),
                }
            }
        };
        Some(Value { ty, form, span })
    }

    /// Its place, for something that keeps or passes on the address.
    pub fn place_of(&mut self, spot: Spot) -> Option<Place> {
        if let Some(id) = spot.leaf {
            self.body.addressed.insert(id);
        }
        match spot.seat {
            Seat::Memory(place) if spot.view.is_none() => Some(place),
            Seat::Local(_) => {
                self.body.must_retry |= spot.leaf.is_some();
                Some(Place::Frame(0))
            }
            seat => {
                let what = match seat {
                    Seat::Part { .. } => "part of a word",
                    Seat::Property(..) => "a property",
                    _ => "a view of an S7's bytes",
                };
                let message = format!(
                    "`{}` is {what}, which has no address",
                    self.report.spell(spot.span)
                );
                self.report.refuse(
                    NOT_A_VARIABLE,
                    spot.span,
                    message,
                    "copy it to a variable, and use that",
                )
            }
        }
    }

    /// Checks that code may write it, and notes that it does.
    pub fn writable(&mut self, spot: Spot) -> Option<Spot> {
        self.needs_code()?;
        self.note_write(&spot);
        let Some(reason) = spot.read_only else {
            return Some(spot);
        };
        let (what, help) = match reason {
            ReadOnly::Constant => (
                "a constant",
                "declare it without CONSTANT, or write to another variable",
            ),
            ReadOnly::Output => (
                "an output, which only its own block writes",
                "change it through the block's inputs, as R resets a counter",
            ),
            ReadOnly::Internal => (
                "internal to its block",
                "use the block's inputs or methods; if the block is yours, move it to VAR_INPUT",
            ),
            ReadOnly::Result => (
                "part of a result, not of a variable",
                "copy the result to a variable, and change that",
            ),
        };
        let message = format!(
            "`{}` cannot be changed here: it is {what}",
            self.report.spell(spot.span)
        );
        self.report.refuse(READ_ONLY, spot.span, message, help)
    }

    /// The value must already have the spot's type.
    pub fn store(&mut self, mut spot: Spot, value: Value, out: &mut Vec<Stmt>) -> Option<()> {
        if let Some(view) = spot.view.take() {
            let (spot, value) = (self.pin_spot(spot, out), self.hold(value, out)?);
            out.extend_from_slice(&view.fill);
            self.store(spot, value, out)?;
            out.extend_from_slice(&view.put_back);
            return Some(());
        }
        let statement = match (spot.seat, value.form) {
            (Seat::Property(receiver, property), form) => {
                return self.set_property(
                    receiver,
                    property,
                    Value { form, ..value },
                    spot.span,
                    out,
                );
            }
            (Seat::Local(local), Form::Scalar(expr)) => self.set_local(local, expr),
            (Seat::Memory(place), Form::Scalar(expr)) => self.set_memory(place, expr),
            (Seat::Part { whole, shift }, Form::Scalar(expr)) => {
                let bits = if spot.ty == Ty::BOOL {
                    1
                } else {
                    8 * fold::bytes_in(expr.ty)
                };
                return self.store_part(*whole, ((1 << bits) - 1) << shift, shift, expr, out);
            }
            (Seat::Memory(to), Form::Text(mut text)) => {
                if let Some(length) = spot.capacity {
                    text = fold::text(
                        text.wide,
                        TextKind::Left {
                            text: Box::new(text),
                            length,
                        },
                    );
                }
                let (capacity, _) = self.types.text(spot.ty)?;
                self.stmt(StmtKind::StoreText { to, capacity, text })
            }
            (Seat::Memory(to), Form::Memory(from)) => {
                // An instance keeps its own class, whatever is copied into it through a reference.
                let is_tagged = self
                    .types
                    .record(spot.ty)
                    .is_some_and(|unit| self.names.is_tagged(unit));
                let skipped = if is_tagged && !spot.exact {
                    TAG_SIZE
                } else {
                    0
                };
                let size = self.placer().size_of(spot.ty).saturating_sub(skipped);
                let [to, from] = [to, from].map(|place| fold::field(place, skipped));
                self.stmt(StmtKind::Copy { to, from, size })
            }
            _ => return None,
        };
        out.push(statement);
        Some(())
    }

    fn store_part(
        &mut self,
        whole: Spot,
        mask: i128,
        shift: u32,
        bits: Expr,
        out: &mut Vec<Stmt>,
    ) -> Option<()> {
        let bits = self.keep(bits, out);
        let whole = self.pin_spot(whole, out);
        let old = self.read(whole.clone())?.into_scalar()?;
        let bits = fold::binary_with(BinaryOp::ShiftLeft, fold::convert(bits, old.ty), shift);
        let new = fold::binary(
            BinaryOp::Or,
            fold::binary_with(BinaryOp::And, old, !mask),
            bits,
        );
        let value = Value::scalar(whole.ty, new, whole.span);
        self.store(whole, value, out)
    }

    /// Works out a place now, so that it can be used many times.
    pub fn pin(&mut self, place: Place, out: &mut Vec<Stmt>) -> Place {
        if is_fixed(&place, self.body.function.parameters) {
            return place;
        }
        fold::at(self.keep(fold::address(place), out))
    }

    pub fn pin_receiver(&mut self, receiver: Receiver, out: &mut Vec<Stmt>) -> Receiver {
        let address = fold::address(self.pin(fold::at(receiver.address), out));
        Receiver {
            address,
            ..receiver
        }
    }

    pub fn pin_spot(&mut self, spot: Spot, out: &mut Vec<Stmt>) -> Spot {
        let seat = match spot.seat {
            Seat::Local(local) => Seat::Local(local),
            Seat::Memory(place) => Seat::Memory(self.pin(place, out)),
            Seat::Part { whole, shift } => {
                let whole = Box::new(self.pin_spot(*whole, out));
                Seat::Part { whole, shift }
            }
            Seat::Property(receiver, property) => {
                Seat::Property(self.pin_receiver(receiver, out), property)
            }
        };
        Spot { seat, ..spot }
    }

    /// Evaluates a value now, so that later code cannot change it.
    pub fn hold(&mut self, value: Value, out: &mut Vec<Stmt>) -> Option<Value> {
        let is_literal = |expr: &Expr| {
            value.ty == Ty::REAL_LITERAL
                && fold::is_constant(&fold::settle(expr.clone(), Scalar::F64))
        };
        match &value.form {
            Form::Scalar(expr) if fold::is_constant(expr) || is_literal(expr) => Some(value),
            Form::Text(text) if matches!(text.kind, TextKind::Literal(_)) => Some(value),
            Form::Scalar(_) => {
                let value = self.concrete(value, None);
                let (ty, span) = (value.ty, value.span);
                Some(Value::scalar(
                    ty,
                    self.keep(value.into_scalar()?, out),
                    span,
                ))
            }
            Form::Text(_) | Form::Memory(_) => {
                let copy = self.temporary_in_frame(value.ty, value.span);
                self.store(copy.clone(), value, out)?;
                self.read(copy)
            }
        }
    }
}
