//! The walk over an expression, and its literals.

use super::{Form, Meaning, Spot, Value, whole_literal};
use crate::diagnostic::codes::configuration::BAD_LOCATION;
use crate::diagnostic::codes::names::WRONG_KIND_OF_NAME;
use crate::diagnostic::codes::types::{BAD_INITIAL_VALUE, NOT_A_VARIABLE, OUT_OF_RANGE};
use crate::st::fold;
use crate::st::ir::{Place, Scalar, TextKind};
use crate::st::layout::{Initial, type_of_width};
use crate::st::lowering::Lowerer;
use crate::st::names::{Symbol, UnitId, key};
use crate::st::report::Sink;
use crate::st::source::Span;
use crate::st::syntax::ast::{
    AssignOp, Expr, ExprKind, Initialiser, Literal, Location, Name, TypeKind, Width,
};
use crate::st::types::{Class, Shape, Ty, scalar_of};

impl<'a> Lowerer<'_, 'a> {
    /// `hint` is the type that the context would like. The result need not have it.
    pub fn expression(&mut self, expr: &'a Expr, hint: Option<Ty>) -> Option<Value> {
        let meaning = self.meaning(expr, hint)?;
        self.as_value(meaning, expr.span)
    }

    /// The variable that an expression names, through any REFERENCE TO.
    pub fn variable(&mut self, expr: &'a Expr) -> Option<Spot> {
        let meaning = self.designator(expr)?;
        let spot = self.as_spot(meaning, expr.span)?;
        self.follow(spot)
    }

    /// The meaning of something that cannot be a literal, so that double quotes mark a name.
    pub fn designator(&mut self, expr: &'a Expr) -> Option<Meaning> {
        match &expr.kind {
            ExprKind::Quoted { name, .. } => self.name(self.quoted_scope(name), name, None),
            _ => self.meaning(expr, None),
        }
    }

    pub fn meaning(&mut self, expr: &'a Expr, hint: Option<Ty>) -> Option<Meaning> {
        self.nested(expr.span, |lowerer| lowerer.meaning_here(expr, hint))
    }

    fn meaning_here(&mut self, expr: &'a Expr, hint: Option<Ty>) -> Option<Meaning> {
        let (scope, span) = (self.body.scope, expr.span);
        let value = match &expr.kind {
            ExprKind::Name(name) | ExprKind::Local(name) => return self.name(scope, name, hint),
            ExprKind::Global(name) => return self.name(self.names.namespace_of(scope), name, hint),
            ExprKind::Quoted { name, text } => return self.quoted(name, text.as_deref(), hint),
            ExprKind::Location(location) => return self.location(location).map(Meaning::Spot),
            ExprKind::Member(outer, name)
                if self.names.is_supplied(self.body.scope, outer, name) =>
            {
                return self.member(Meaning::Scope(UnitId::ROOT), name, span);
            }
            ExprKind::Member(outer, name) => {
                let hidden = self.hidden_qualifier(outer, name);
                let outer = hidden.or_else(|| self.outer_meaning(outer))?;
                return self.member(outer, name, span);
            }
            ExprKind::Part(outer, width, index) => {
                let outer = self.designator(outer)?;
                return self.part(outer, *width, *index, span);
            }
            ExprKind::Index(array, indexes) => {
                let array = self.designator(array)?;
                return self.element(array, indexes, span);
            }
            ExprKind::Deref(pointer) => return self.followed(pointer, span).map(Meaning::Spot),
            ExprKind::This | ExprKind::Super => {
                let this = self.followed(expr, span)?;
                // The standard's THIS is the instance, and CODESYS' is a pointer to it.
                if hint.is_some_and(|ty| matches!(self.types.shape(ty), Shape::Record(_))) {
                    return Some(Meaning::Spot(this));
                }
                let ty = self.types.pointer(this.ty);
                Value::scalar(ty, fold::address(this.into_place()?), span)
            }
            ExprKind::Call(callee, arguments) => {
                let value = self.call_for_value(callee, arguments, hint, span)?;
                return self.result_meaning(value);
            }
            ExprKind::Literal(literal) => self.literal(literal, span),
            ExprKind::Typed(ty, literal) => {
                let value = self.literal(literal, span);
                self.typed_literal(Ty::of(*ty), value)?
            }
            ExprKind::Qualified(path, inner) => {
                let ty = self.typer().resolve_type_name(path, scope)?;
                if let ExprKind::Name(name) = &inner.kind {
                    return self.type_member(ty, name, span);
                }
                let value = self.expression(inner, Some(ty))?;
                self.typed_literal(ty, Value { span, ..value })?
            }
            ExprKind::Unary(op, operand) => {
                let operand = self.expression(operand, hint)?;
                self.unary(*op, operand, hint, span)?
            }
            ExprKind::Chain(first, links) => self.chain(first, links, hint)?,
            ExprKind::Parenthesised(inner) => {
                match (&inner.kind, hint.and_then(|ty| self.types.record(ty))) {
                    (ExprKind::Assign(given), Some(unit))
                        if let (ExprKind::Name(name), AssignOp::Plain) =
                            (&given.target.kind, given.op) =>
                    {
                        self.one_member_aggregate(unit, name, &given.value, span)?
                    }
                    _ => Value {
                        span,
                        ..self.expression(inner, hint)?
                    },
                }
            }
            ExprKind::Assign(assignment) => self.assignment_value(assignment)?,
            ExprKind::Aggregate(given) => self.aggregate(given, hint)?,
            ExprKind::Type(spec) => {
                return self
                    .typer()
                    .resolve_type(spec, scope, None)
                    .map(Meaning::Type);
            }
            ExprKind::Error => return None,
        };
        Some(Meaning::Value(value))
    }

    /// The enum in `Mode.Auto`, even where a variable called `mode` hides it.
    fn hidden_qualifier(&mut self, outer: &Expr, member: &Name) -> Option<Meaning> {
        let (ExprKind::Name(name), scope) = (&outer.kind, self.body.scope) else {
            return None;
        };
        let Symbol::Type(id) = self.names.find_item(scope, name)? else {
            return None;
        };
        if !matches!(self.names[id].declaration.ty.kind, TypeKind::Enum { .. }) {
            return None;
        }
        if let Some(Symbol::Variable(variable)) = self.names.find_name(scope, name) {
            let ty = self.typer().type_of(variable);
            let record = self.types.record(ty);
            if record.is_some_and(|unit| self.names.find_member(unit, &key(&member.text)).is_some())
            {
                return None;
            }
        }
        self.named_meaning(Symbol::Type(id), name, name.span)
    }

    /// What stands before a dot.
    pub fn outer_meaning(&mut self, outer: &'a Expr) -> Option<Meaning> {
        match &outer.kind {
            ExprKind::Name(name) => self.qualifier(name),
            ExprKind::This | ExprKind::Super => self.followed(outer, outer.span).map(Meaning::Spot),
            _ => self.designator(outer),
        }
    }

    fn followed(&mut self, pointer: &'a Expr, span: Span) -> Option<Spot> {
        match &pointer.kind {
            ExprKind::This => self.this(span),
            ExprKind::Super => self.base_of_this(span),
            _ => {
                let pointer = self.expression(pointer, None)?;
                self.dereference(pointer, span)
            }
        }
    }

    /// A result that is a REFERENCE TO stands for a variable.
    pub fn result_meaning(&mut self, value: Value) -> Option<Meaning> {
        Some(match *self.types.shape(value.ty) {
            Shape::Reference(target) => {
                let span = value.span;
                Meaning::Spot(self.pointee(target, value.into_scalar()?, span))
            }
            _ => Meaning::Value(value),
        })
    }

    pub fn as_value(&mut self, meaning: Meaning, span: Span) -> Option<Value> {
        let spelt = || self.report.spell(span);
        let (message, help) = match meaning {
            Meaning::Value(value) => return Some(value),
            Meaning::Spot(spot) => {
                let spot = self.follow(spot)?;
                return self.read(spot);
            }
            Meaning::Type(ty) => (
                format!("`{}` is a type, not a value", spelt()),
                format!(
                    "declare a variable of it, as in `x : {};`, and use that",
                    self.types.name(ty)
                ),
            ),
            Meaning::Scope(unit) => (
                format!(
                    "`{}` is a {}, not a value",
                    spelt(),
                    self.names[unit].kind.noun()
                ),
                format!("name something in it, as in `{}.name`", spelt()),
            ),
            Meaning::Function(unit) | Meaning::Method(_, unit) => (
                format!(
                    "`{}` is a {}, not a value",
                    spelt(),
                    self.names[unit].kind.noun()
                ),
                format!("call it, as in `{}(...)`", spelt()),
            ),
        };
        self.report.refuse(WRONG_KIND_OF_NAME, span, message, help)
    }

    pub fn as_spot(&mut self, meaning: Meaning, span: Span) -> Option<Spot> {
        match meaning {
            Meaning::Spot(spot) => Some(spot),
            Meaning::Function(unit)
                if self.names[unit].result.is_none() && unit == self.body.scope =>
            {
                let name = &self.names[unit].name;
                let message = format!("the function `{name}` has no result to set");
                self.report.refuse(
                    NOT_A_VARIABLE,
                    span,
                    message,
                    format!("give it one, as in `FUNCTION {name} : INT`"),
                )
            }
            _ => {
                let message = format!("`{}` is not a variable", self.report.spell(span));
                self.report.refuse(
                    NOT_A_VARIABLE,
                    span,
                    message,
                    "name a variable here, or an element or member of one",
                )
            }
        }
    }

    /// Siemens writes `"x"` for a global even where the block has an `#x`.
    pub fn quoted_scope(&self, name: &Name) -> UnitId {
        let namespace = self.names.namespace_of(self.body.scope);
        let key = key(&name.text);
        let is_global = self
            .names
            .scopes(namespace, name.span)
            .any(|unit| self.names[unit].members.contains_key(&key));
        if is_global {
            namespace
        } else {
            self.body.scope
        }
    }

    /// Double quotes hold a Siemens name or a WSTRING literal.
    fn quoted(&mut self, name: &Name, text: Option<&[u16]>, hint: Option<Ty>) -> Option<Meaning> {
        let scope = self.quoted_scope(name);
        let wants_text = hint.is_some_and(|ty| self.types.class(ty).is_textual());
        let is_name = match self.names.find_name(scope, name) {
            Some(Symbol::Variable(id)) if wants_text => {
                let ty = self.typer().type_of(id);
                let is_narrow = self.types.text(ty).is_some_and(|(_, wide)| !wide);
                let wants_wide = hint
                    .and_then(|ty| self.types.text(ty))
                    .is_some_and(|(_, wide)| wide);
                self.sources.text(self.names[id].span).starts_with('"')
                    || (is_narrow && !wants_wide)
            }
            Some(Symbol::Variable(_)) => true,
            _ if hint == Some(Ty::ERROR) => false,
            _ => !wants_text && (hint.is_some() || self.body.mode == super::Mode::Constant),
        };
        match text {
            Some(units) if !is_name => Some(Meaning::Value(self.text_literal(
                fold::wide_bytes(units.iter().copied()),
                true,
                name.span,
            ))),
            _ => self.name(scope, name, hint),
        }
    }

    fn location(&mut self, location: &Location) -> Option<Spot> {
        self.needs_code()?;
        if location.address.is_empty() {
            let message = format!("`{}` has no address", self.report.spell(location.span));
            return self.report.refuse(
                BAD_LOCATION,
                location.span,
                message,
                "give the whole location, as in %IX0.0",
            );
        }
        let (address, _) = self.placer().locate(location, None)?;
        let ty = Ty::of(type_of_width(location.width.unwrap_or(Width::Bit)));
        Some(Spot::in_memory(ty, Place::Static(address), location.span))
    }

    fn literal(&mut self, literal: &Literal, span: Span) -> Value {
        match literal {
            Literal::Bool(value) => Value::scalar(Ty::BOOL, fold::boolean(*value), span),
            Literal::Integer(value) => whole_literal(*value, span),
            Literal::Real(value) => {
                Value::scalar(Ty::REAL_LITERAL, fold::real(Scalar::F64, *value), span)
            }
            Literal::Temporal(ty, nanoseconds) => {
                Value::scalar(Ty::of(*ty), fold::integer(Scalar::I64, *nanoseconds), span)
            }
            Literal::String(bytes) => self.text_literal(bytes.clone(), false, span),
            Literal::WideString(units) => {
                self.text_literal(fold::wide_bytes(units.iter().copied()), true, span)
            }
        }
    }

    pub fn text_literal(&mut self, mut bytes: Vec<u8>, wide: bool, span: Span) -> Value {
        bytes.truncate(fold::until_zero(&bytes, wide).len());
        let ty = self
            .types
            .string(bytes.len() as u32 / fold::unit_size(wide), wide);
        let form = Form::Text(fold::text(wide, TextKind::Literal(bytes)));
        Value { ty, form, span }
    }

    fn typed_literal(&mut self, ty: Ty, value: Value) -> Option<Value> {
        let class = self.types.class(ty);
        let (Some(number), Class::Integer | Class::Char) = (value.as_integer(), class) else {
            return self.coerce(value, ty, Sink::Role("its prefix"));
        };
        let base = self.types.elementary(ty)?;
        // `INT#16#FFFF` gives the bits, which is how vendors write negative numbers in hex.
        let is_bits = self.sources.text(value.span).matches('#').count() > 1
            && number >> (8 * base.size()) == 0;
        if !base.range().contains(&number) && !is_bits {
            let message = format!("{number} does not fit {}", base.name());
            let (low, high) = base.range().into_inner();
            return self.report.refuse(
                OUT_OF_RANGE,
                value.span,
                message,
                format!("it holds {low} to {high}"),
            );
        }
        Some(Value::scalar(
            ty,
            fold::integer(scalar_of(base), number),
            value.span,
        ))
    }

    /// `[1, 2]` or `(a := 1, b := 2)` in code.
    pub fn aggregate(&mut self, given: &'a Initialiser, hint: Option<Ty>) -> Option<Value> {
        let span = given.span();
        let Some(ty) = hint else {
            let message = format!(
                "nothing here tells the type of `{}`",
                self.report.spell(span)
            );
            return self.report.refuse(
                BAD_INITIAL_VALUE,
                span,
                message,
                "assign it to a variable first",
            );
        };
        let mut initial = Initial::default();
        let scope = self.body.scope;
        self.placer()
            .fill(given, ty, 0, scope, Sink::Role("the target"), &mut initial)?;
        if initial.late.is_empty() {
            let bytes = self.placer().initial_bytes(ty, &initial, span)?;
            let form = Form::Memory(Place::Constant(self.placer().constant(bytes, span)?));
            return Some(Value { ty, form, span });
        }
        self.needs_code()?;
        let place = self.temporary_in_frame(ty, span).into_place()?;
        let mut code = vec![self.write_initial(place.clone(), ty, &initial, span)?];
        for late in &initial.late {
            self.assign_late(late, &place, Sink::Role("its part"), &mut code)?;
        }
        let form = Form::Memory(place);
        Some(Value { ty, form, span }.after(code))
    }

    /// `(a := 1)`, which the parser cannot tell from an assignment.
    fn one_member_aggregate(
        &mut self,
        unit: UnitId,
        name: &Name,
        given: &'a Expr,
        span: Span,
    ) -> Option<Value> {
        self.needs_code()?;
        let ty = self.types.type_of_unit(unit);
        let whole = self.temporary_in_frame(ty, span);
        let mut code =
            vec![self.write_initial(whole.clone().into_place()?, ty, &Initial::default(), span)?];
        let member = self.member(Meaning::Spot(whole.clone()), name, name.span)?;
        let member = self.as_spot(member, name.span)?;
        let value = self.value_for(given, member.ty, Sink::Named(&name.text))?;
        self.store(member, value, &mut code)?;
        Some(self.read(whole)?.after(code))
    }
}
