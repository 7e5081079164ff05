//! Turns types as they are written into entries of the type table.

use std::rc::Rc;

use crate::diagnostic::codes::names::{DUPLICATE_NAME, WRONG_KIND_OF_NAME};
use crate::diagnostic::codes::objects::BAD_BASE;
use crate::diagnostic::codes::types::{BAD_DECLARATION, CONTAINS_ITSELF, OUT_OF_RANGE};
use crate::image::{Bounds, Elementary};
use crate::st::check::Checker;
use crate::st::check::code::{Body, Mode, Probe};
use crate::st::check::model::{Lazy, NamedTypeId, Symbol, UnitId, UnitKind, VarId, key};
use crate::st::check::report::DETOUR;
use crate::st::check::storage::{MOST_NESTING, MOST_STATE};
use crate::st::check::types::{Class, DEFAULT_STRING_CAPACITY, Enumeration, Shape, Ty};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Expr, Name, QualifiedName, SectionKind, TypeKind, TypeSpec};

/// An elementary type by its standard name, or by one that vendors add.
pub fn elementary_named(name: &str) -> Option<Elementary> {
    const VENDORS: [(&str, Elementary); 8] = [
        ("BIT", Elementary::Bool),
        ("S5TIME", Elementary::Time),
        ("__XWORD", Elementary::Dword),
        ("XWORD", Elementary::Dword),
        ("__UXINT", Elementary::Udint),
        ("UXINT", Elementary::Udint),
        ("__XINT", Elementary::Dint),
        ("XINT", Elementary::Dint),
    ];
    let vendors = || {
        VENDORS
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
    };
    Elementary::named(name).or_else(|| vendors().map(|&(_, ty)| ty))
}

impl<'a> Checker<'a> {
    pub fn type_of_unit(&mut self, id: UnitId) -> Ty {
        let unit = &self.model[id];
        let is_interface = unit.kind == UnitKind::Interface;
        let shape = if is_interface {
            Shape::Interface(id)
        } else {
            Shape::Record(id)
        };
        self.types.named(shape, &unit.name)
    }

    pub fn type_of(&mut self, id: VarId) -> Ty {
        let variable = &mut self.model[id];
        let (spec, scope, span) = (variable.spec, variable.owner, variable.span);
        match variable.ty {
            Lazy::Done(ty) => return ty,
            Lazy::Working => {
                self.report_circle(&Rc::clone(&self.model[id].name), span);
                return Ty::ERROR;
            }
            Lazy::Pending => variable.ty = Lazy::Working,
        }
        let ty = self.deeper(DETOUR, span, |checker| {
            checker.resolve_type(spec?, scope, None)
        });
        let ty = ty.unwrap_or(Ty::ERROR);
        self.model[id].ty = Lazy::Done(ty);
        ty
    }

    /// `span` is where the name is used.
    pub fn named_type(&mut self, id: NamedTypeId, span: Span) -> Option<Ty> {
        let named = &mut self.model[id];
        let (declaration, scope) = (named.declaration, named.scope);
        match named.ty {
            Lazy::Done(ty) => return (ty != Ty::ERROR).then_some(ty),
            Lazy::Working => {
                self.report_circle(&declaration.name.text, span);
                return None;
            }
            Lazy::Pending => named.ty = Lazy::Working,
        }
        let mut ty = self.deeper(DETOUR, span, |checker| {
            checker.resolve_type(&declaration.ty, scope, Some(declaration))
        });
        if declaration.initial.is_some() {
            ty = ty.map(|base| self.types.with_preset(base, id));
        }
        self.model[id].ty = Lazy::Done(ty.unwrap_or(Ty::ERROR));
        ty
    }

    pub fn report_circle(&mut self, name: &str, span: Span) {
        let message = format!("`{name}` is defined in terms of itself");
        let help = "break the circle: build it only from types and constants that do not use it";
        self.report(CONTAINS_ITSELF, span, message, help);
    }

    pub fn resolve_type(
        &mut self,
        spec: &'a TypeSpec,
        scope: UnitId,
        declared_by: Option<&'a ast::TypeDecl>,
    ) -> Option<Ty> {
        let inner = |checker: &mut Self, inner: &'a TypeSpec| {
            let ty = checker.deeper(1, inner.span, |checker| {
                checker.resolve_type(inner, scope, None)
            })?;
            if checker.types.depth(ty) >= MOST_NESTING {
                return checker.refuse_nesting(inner.span);
            }
            Some(ty)
        };
        match &spec.kind {
            TypeKind::Named(name) => self.resolve_type_name(name, scope),
            TypeKind::String { wide, capacity } => {
                let capacity = match capacity {
                    Some(capacity) => self.string_capacity(capacity, scope)?,
                    None => DEFAULT_STRING_CAPACITY,
                };
                Some(self.types.string(capacity, *wide))
            }
            TypeKind::Subrange { base, low, high } => {
                let base = self.integer_base(base, scope)?;
                let (low, high) = self.constant_range(low, high, base, scope)?;
                Some(self.types.subrange(base, low, high))
            }
            TypeKind::Enum { base, values } => {
                let name =
                    declared_by.map_or_else(|| self.spell(spec.span), |d| d.name.text.to_string());
                let to_string =
                    declared_by.and_then(|d| ast::attribute(&d.attributes, "to_string"));
                let (base, mut values) = self.resolve_enum(base.as_ref(), values, scope)?;
                values.converts_to_names = to_string.is_some();
                Some(self.types.enumeration(&name, base, values))
            }
            TypeKind::Array { bounds, element } => {
                let bounds = bounds
                    .iter()
                    .map(|(low, high)| self.array_bounds(low, high, scope));
                let bounds: Vec<_> = bounds.collect();
                let element = inner(self, element)?;
                let bounds = bounds.into_iter().collect::<Option<_>>()?;
                Some(self.types.array(element, bounds))
            }
            TypeKind::OpenArray { rank, element } => {
                let element = inner(self, element)?;
                Some(self.types.open_array(element, *rank))
            }
            TypeKind::Struct(members) | TypeKind::Union(members) => {
                Some(self.resolve_record(spec, members, scope, declared_by))
            }
            TypeKind::Pointer(target) => inner(self, target).map(|ty| self.types.pointer(ty)),
            TypeKind::TypedPointer(target) => {
                inner(self, target).map(|ty| self.types.typed_pointer(ty))
            }
            TypeKind::Reference(target) => inner(self, target).map(|ty| self.types.reference(ty)),
            TypeKind::OfValue(value) => self.type_of_value(value, scope),
            TypeKind::Error => None,
        }
    }

    pub fn resolve_type_name(&mut self, path: &QualifiedName, scope: UnitId) -> Option<Ty> {
        let name = &path.name;
        if path.qualifiers.is_empty() {
            if let Some(elementary) = Elementary::named(&name.text) {
                return Some(Ty::of(elementary));
            }
            if self.find_item(scope, name).is_none() {
                if let Some(elementary) = elementary_named(&name.text) {
                    return Some(Ty::of(elementary));
                }
                if name.text.to_ascii_uppercase().starts_with("ANY_") {
                    let message = format!("`{}` is only for standard functions", name.text);
                    let help = "name one type, such as LREAL, or use ANY";
                    return self.refuse(BAD_DECLARATION, name.span, message, help);
                }
            }
        }
        match self.resolve_item(scope, path)? {
            Symbol::Type(id) => self.named_type(id, path.span()),
            Symbol::Unit(unit) => match self.model[unit].kind {
                UnitKind::Block | UnitKind::Class | UnitKind::Interface => {
                    Some(self.type_of_unit(unit))
                }
                kind => {
                    let message = format!("`{path}` is a {}, not a type", kind.noun());
                    let help = "call it by its own name; only a FUNCTION_BLOCK has instances";
                    self.refuse(WRONG_KIND_OF_NAME, path.span(), message, help)
                }
            },
            Symbol::Variable(_) | Symbol::Property(_) => None,
        }
    }

    fn type_of_value(&mut self, given: &'a Expr, scope: UnitId) -> Option<Ty> {
        use Elementary::{Dint, Dword, Int, Lint, Lword};
        let value = match self.probe(scope, |checker| checker.expression(given, None)) {
            Probe::Constant(value) => value,
            Probe::Variable => return self.refuse_variable_value(given.span),
            Probe::Failed => return None,
        };
        if let Some((length, wide)) = self.types.text(value.ty) {
            return Some(self.types.string(length.max(DEFAULT_STRING_CAPACITY), wide));
        }
        let (Class::Integer, Some(number)) = (self.types.class(value.ty), value.as_integer())
        else {
            return Some(if value.ty == Ty::REAL_LITERAL {
                Ty::REAL
            } else {
                value.ty
            });
        };
        let preferred = match value.ty {
            // A number in another base is a pattern of bits.
            Ty::WHOLE_LITERAL => self.sources.text(given.span).contains('#').then_some(Dword),
            ty => self.types.elementary(ty),
        };
        let mut types = preferred.into_iter().chain([Int, Dint, Dword, Lint]);
        Some(Ty::of(
            types
                .find(|ty| ty.range().contains(&number))
                .unwrap_or(Lword),
        ))
    }

    fn string_capacity(&mut self, capacity: &'a Expr, scope: UnitId) -> Option<u32> {
        match self.constant_integer(capacity, scope, None)? {
            units if units > MOST_STATE.into() => self.refuse_size(capacity.span),
            units @ 0.. => Some(units as u32),
            units => {
                let message = format!("a string cannot hold {units} characters");
                self.refuse(
                    BAD_DECLARATION,
                    capacity.span,
                    message,
                    "give a positive length",
                )
            }
        }
    }

    fn integer_base(&mut self, name: &QualifiedName, scope: UnitId) -> Option<Elementary> {
        let ty = self.resolve_type_name(name, scope)?;
        if self.types.class(ty) != Class::Integer {
            let message = format!("`{name}` is not an integer type");
            let help = "subranges and enums are built on types such as INT, DINT or BYTE";
            return self.refuse(BAD_DECLARATION, name.span(), message, help);
        }
        self.types.elementary(ty)
    }

    fn constant_range(
        &mut self,
        low: &'a Expr,
        high: &'a Expr,
        within: Elementary,
        scope: UnitId,
    ) -> Option<(i128, i128)> {
        let span = low.span.to(high.span);
        let [low, high] = [low, high].map(|end| self.constant_integer(end, scope, None));
        let (low, high) = (low?, high?);
        if low > high {
            let message = format!("the range {low}..{high} is empty");
            return self.refuse(
                BAD_DECLARATION,
                span,
                message,
                "write the lower bound first",
            );
        }
        if !within.range().contains(&low) || !within.range().contains(&high) {
            let message = format!("the range {low}..{high} does not fit {}", within.name());
            return self.refuse(
                OUT_OF_RANGE,
                span,
                message,
                "use bounds that fit, or a wider type",
            );
        }
        Some((low, high))
    }

    fn array_bounds(&mut self, low: &'a Expr, high: &'a Expr, scope: UnitId) -> Option<Bounds> {
        let span = low.span.to(high.span);
        let (low, high) = self.constant_range(low, high, Elementary::Lint, scope)?;
        let count = u32::try_from(high - low + 1)
            .ok()
            .or_else(|| self.refuse_size(span))?;
        let low = low as i64;
        Some(Bounds { low, count })
    }

    fn resolve_enum(
        &mut self,
        base: Option<&QualifiedName>,
        values: &'a [(Name, Option<Expr>)],
        scope: UnitId,
    ) -> Option<(Elementary, Enumeration)> {
        let declared_base = match base {
            Some(base) => Some(self.integer_base(base, scope)?),
            None => None,
        };
        let widest = declared_base.unwrap_or(Elementary::Dint);
        let (_, body) = self.within(Body::new(scope, Mode::Constant), |checker| {
            let mut next = 0;
            for (name, given) in values {
                let given = given
                    .as_ref()
                    .and_then(|e| checker.constant_integer_here(e, None));
                let value = given.unwrap_or(next);
                next = value + 1;
                if !widest.range().contains(&value) {
                    let message = format!(
                        "`{}` is {value}, which does not fit {}",
                        name.text,
                        widest.name()
                    );
                    let help = "give the enum a wider base type, as in `(A, B) LINT`";
                    checker.report(OUT_OF_RANGE, name.span, message, help);
                }
                if !checker.body.enum_so_far.add(name, value) {
                    let message = format!("`{}` is already a value of this enum", name.text);
                    checker.report(DUPLICATE_NAME, name.span, message, "rename one of them");
                }
            }
        });
        let values = body.enum_so_far;
        let fits_int = values
            .values
            .iter()
            .all(|(_, v)| Elementary::Int.range().contains(v));
        let base = declared_base.unwrap_or(if fits_int { Elementary::Int } else { widest });
        Some((base, values))
    }

    fn resolve_record(
        &mut self,
        spec: &'a TypeSpec,
        members: &'a [ast::Variable],
        scope: UnitId,
        declared_by: Option<&'a ast::TypeDecl>,
    ) -> Ty {
        let (kind, keyword) = match spec.kind {
            TypeKind::Union(_) => (UnitKind::Union, "UNION"),
            _ => (UnitKind::Struct, "STRUCT"),
        };
        let (name, span) =
            declared_by.map_or((keyword, spec.span), |d| (&*d.name.text, d.name.span));
        // A struct's members do not hide the names that a struct inside it uses.
        let is_record =
            |&unit: &UnitId| matches!(self.model[unit].kind, UnitKind::Struct | UnitKind::Union);
        let outer = self.model.outwards(scope).find(|unit| !is_record(unit));
        let unit = self
            .model
            .add_unit(kind, name, span, outer.unwrap_or(scope));
        for member in members {
            self.collect_variable(member, SectionKind::Local, unit);
        }
        let pack_mode = declared_by.and_then(|d| ast::attribute(&d.attributes, "pack_mode"));
        self.model[unit].most_align = match pack_mode.and_then(|mode| mode.value.as_deref()) {
            Some("0" | "1") => Some(1),
            Some("2") => Some(2),
            Some("4") => Some(4),
            _ => None,
        };
        self.model[unit].packs_bits = kind == UnitKind::Union
            || self.model[scope].kind == UnitKind::Union
            || self.model.overlaid.contains(&key(name));
        if let Some(base) = declared_by.and_then(|declaration| declaration.extends.as_ref()) {
            let found = self.base_struct(base, scope);
            self.model[unit].base = found.filter(|&found| self.has_room_for(unit, found, base));
            self.model[unit].incomplete = self.model[unit].base.is_none();
        }
        self.type_of_unit(unit)
    }

    fn base_struct(&mut self, name: &QualifiedName, scope: UnitId) -> Option<UnitId> {
        let ty = self.resolve_type_name(name, scope)?;
        match self.types.record(ty) {
            Some(base) if self.model[base].kind == UnitKind::Struct => Some(base),
            _ => {
                let message = format!("a struct cannot extend `{name}`");
                self.refuse(
                    BAD_BASE,
                    name.span(),
                    message,
                    "a struct extends only another struct",
                )
            }
        }
    }
}
