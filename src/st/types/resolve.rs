//! Turns types as they are written into entries of the type table.

use super::{Class, DEFAULT_STRING_CAPACITY, Enumeration, Lazy, Shape, Ty, Typer};
use crate::diagnostic::codes::names::DUPLICATE_NAME;
use crate::diagnostic::codes::types::{BAD_DECLARATION, OUT_OF_RANGE};
use crate::image::{Bounds, Elementary};
use crate::st::names::{Declared, NamedTypeId, TypeName, UnitId, VarId};
use crate::st::report::{DETOUR, MOST_NESTING, MOST_STATE};
use crate::st::source::Span;
use crate::st::syntax::ast::{self, Expr, Name, QualifiedName, SectionKind, TypeKind, TypeSpec};

impl<'a> Typer<'_, 'a> {
    pub fn type_of(&mut self, id: VarId) -> Ty {
        let (variable, known) = (&self.names[id], &mut self.types.of_variables[id.index()]);
        match *known {
            Lazy::Done(ty) => return ty,
            Lazy::Working => {
                self.report.add_circle(&variable.name, variable.span);
                return Ty::ERROR;
            }
            Lazy::Pending => *known = Lazy::Working,
        }
        let ty = match variable.declared {
            Declared::As(spec) => {
                let ty = self.report.deeper(DETOUR, variable.span, || {
                    self.resolve_type(spec, variable.owner, None)
                });
                ty.unwrap_or(Ty::ERROR)
            }
            Declared::Unit(unit) => self.types.type_of_unit(unit),
            Declared::Flag => Ty::BOOL,
        };
        self.types.of_variables[id.index()] = Lazy::Done(ty);
        ty
    }

    /// `span` is where the name is used.
    pub fn named_type(&mut self, id: NamedTypeId, span: Span) -> Option<Ty> {
        let (declaration, scope) = (self.names[id].declaration, self.names[id].scope);
        let known = &mut self.types.of_named_types[id.index()];
        match *known {
            Lazy::Done(ty) => return (ty != Ty::ERROR).then_some(ty),
            Lazy::Working => {
                self.report.add_circle(&declaration.name.text, span);
                return None;
            }
            Lazy::Pending => *known = Lazy::Working,
        }
        let mut ty = self.report.deeper(DETOUR, span, || {
            self.resolve_type(&declaration.ty, scope, Some(declaration))
        });
        if declaration.initial.is_some() {
            ty = ty.map(|base| self.types.with_preset(base, id));
        }
        self.types.of_named_types[id.index()] = Lazy::Done(ty.unwrap_or(Ty::ERROR));
        ty
    }

    pub fn resolve_type_name(&mut self, path: &QualifiedName, scope: UnitId) -> Option<Ty> {
        match self.names.type_named(path, scope)? {
            TypeName::Elementary(elementary) => Some(Ty::of(elementary)),
            TypeName::Declared(id) => self.named_type(id, path.span()),
            TypeName::Unit(unit) => Some(self.types.type_of_unit(unit)),
        }
    }

    /// How a unit with these parameters is declared, on one line.
    pub fn signature(&mut self, unit: UnitId, parameters: &[VarId]) -> String {
        for &id in parameters.iter().chain(&self.names[unit].result) {
            self.type_of(id);
        }
        self.types.known_signature(unit, parameters)
    }

    fn declared_integer(&mut self, expr: &'a Expr, scope: UnitId) -> Option<i128> {
        self.constants.integer(self.types, expr, scope, None)
    }

    pub fn resolve_type(
        &mut self,
        spec: &'a TypeSpec,
        scope: UnitId,
        declared_by: Option<&'a ast::TypeDecl>,
    ) -> Option<Ty> {
        let inner = |typer: &mut Self, inner: &'a TypeSpec| {
            let ty = typer
                .report
                .deeper(1, inner.span, || typer.resolve_type(inner, scope, None))?;
            if typer.types.depth(ty) >= MOST_NESTING {
                return typer.report.refuse_nesting(inner.span);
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
                let name = declared_by
                    .map_or_else(|| self.report.spell(spec.span), |d| d.name.text.to_string());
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
            TypeKind::Struct(_) | TypeKind::Union(_) => match self.names.record_of(spec, scope) {
                Some(unit) => Some(self.types.type_of_unit(unit)),
                None => {
                    let (message, help) = (
                        "a struct cannot be declared here",
                        "give it a name with TYPE",
                    );
                    self.report
                        .refuse(BAD_DECLARATION, spec.span, message, help)
                }
            },
            TypeKind::Pointer(target) => inner(self, target).map(|ty| self.types.pointer(ty)),
            TypeKind::TypedPointer(target) => {
                inner(self, target).map(|ty| self.types.typed_pointer(ty))
            }
            TypeKind::Reference(target) => inner(self, target).map(|ty| self.types.reference(ty)),
            TypeKind::OfValue(value) => self.type_of_value(value, scope),
            TypeKind::Error => None,
        }
    }

    fn type_of_value(&mut self, given: &'a Expr, scope: UnitId) -> Option<Ty> {
        use Elementary::{Dint, Dword, Int, Lint, Lword};
        let (ty, number) = self.constants.typed(self.types, given, scope)?;
        if let Some((length, wide)) = self.types.text(ty) {
            return Some(self.types.string(length.max(DEFAULT_STRING_CAPACITY), wide));
        }
        let (Class::Integer, Some(number)) = (self.types.class(ty), number) else {
            return Some(if ty == Ty::REAL_LITERAL { Ty::REAL } else { ty });
        };
        let preferred = match ty {
            // A number in another base is a pattern of bits.
            Ty::WHOLE_LITERAL => self
                .names
                .sources
                .text(given.span)
                .contains('#')
                .then_some(Dword),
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
        match self.declared_integer(capacity, scope)? {
            units if units > MOST_STATE.into() => self.report.refuse_size(capacity.span),
            units @ 0.. => Some(units as u32),
            units => {
                let message = format!("a string cannot hold {units} characters");
                self.report.refuse(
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
            return self
                .report
                .refuse(BAD_DECLARATION, name.span(), message, help);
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
        let [low, high] = [low, high].map(|end| self.declared_integer(end, scope));
        let (low, high) = (low?, high?);
        if low > high {
            let message = format!("the range {low}..{high} is empty");
            return self.report.refuse(
                BAD_DECLARATION,
                span,
                message,
                "write the lower bound first",
            );
        }
        if !within.range().contains(&low) || !within.range().contains(&high) {
            let message = format!("the range {low}..{high} does not fit {}", within.name());
            return self.report.refuse(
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
            .or_else(|| self.report.refuse_size(span))?;
        let low = low as i64;
        Some(Bounds { low, count })
    }

    fn resolve_enum(
        &mut self,
        base: Option<&QualifiedName>,
        declared: &'a [(Name, Option<Expr>)],
        scope: UnitId,
    ) -> Option<(Elementary, Enumeration)> {
        let declared_base = match base {
            Some(base) => Some(self.integer_base(base, scope)?),
            None => None,
        };
        let widest = declared_base.unwrap_or(Elementary::Dint);
        let (mut values, mut next) = (Enumeration::default(), 0);
        for (name, given) in declared {
            let given = given
                .as_ref()
                .and_then(|e| self.constants.integer(self.types, e, scope, Some(&values)));
            let value = given.unwrap_or(next);
            next = value + 1;
            if !widest.range().contains(&value) {
                let message = format!(
                    "`{}` is {value}, which does not fit {}",
                    name.text,
                    widest.name()
                );
                let help = "give the enum a wider base type, as in `(A, B) LINT`";
                self.report.add(OUT_OF_RANGE, name.span, message, help);
            }
            if !values.add(name, value) {
                let message = format!("`{}` is already a value of this enum", name.text);
                self.report
                    .add(DUPLICATE_NAME, name.span, message, "rename one of them");
            }
        }

        let fits_int = values
            .values
            .iter()
            .all(|(_, v)| Elementary::Int.range().contains(v));
        let base = declared_base.unwrap_or(if fits_int { Elementary::Int } else { widest });
        Some((base, values))
    }

    /// Whether it stands for the caller's variable. An array of unknown size cannot be copied.
    pub fn is_bound(&mut self, id: VarId) -> bool {
        let ty = self.type_of(id);
        let is_open = matches!(self.types.shape(ty), Shape::OpenArray { .. });
        is_open || self.names[id].section == SectionKind::InOut
    }
}
