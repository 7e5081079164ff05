//! What the sources declare, as far as a chart needs it to give its wires types and call its blocks.
//!
//! It judges nothing. Where it finds no answer or a wrong one, the checker reports the code.

use std::collections::HashMap;

use super::results::{self, Ty};
use crate::image::Elementary;
use crate::st::syntax::ast::*;
use crate::st::types::DEFAULT_STRING_CAPACITY;

/// Ends a circle of aliases or bases.
const LONGEST_CHAIN: usize = 32;

/// By their names in lower case. The library comes last, so users' names hide its own.
#[derive(Default)]
pub struct Declared<'t> {
    units: HashMap<String, &'t Pou>,
    types: HashMap<String, &'t TypeDecl>,
    /// Also as `list.name`.
    globals: HashMap<String, &'t Variable>,
}

/// The inside of a unit or of one of its members.
#[derive(Clone, Copy)]
pub struct Scope<'t> {
    all: &'t Declared<'t>,
    unit: Option<&'t Pou>,
    method: Option<&'t Method>,
    property: Option<&'t Property>,
}

/// What a call can give and take.
#[derive(Clone, Default)]
pub struct Signature<'t> {
    sections: Vec<&'t VarSection>,
    pub result: Option<&'t TypeSpec>,
    /// Whether its outputs stay readable after a call.
    pub remembers: bool,
}

impl<'t> Signature<'t> {
    pub fn pin(&self, name: &str) -> Option<(SectionKind, &'t TypeSpec)> {
        use SectionKind::*;
        let mut sections =
            (self.sections.iter()).filter(|it| matches!(it.kind, Input | Output | InOut));
        sections.find_map(|it| Some((it.kind, &find(&it.variables, name)?.ty)))
    }
}

fn find<'t>(variables: &'t [Variable], name: &str) -> Option<&'t Variable> {
    variables.iter().find(|variable| variable.name.is(name))
}

fn find_in<'t>(sections: &'t [VarSection], name: &str) -> Option<&'t TypeSpec> {
    let found = sections.iter().find_map(|it| find(&it.variables, name));
    found.map(|variable| &variable.ty)
}

fn key(name: &Name) -> String {
    name.text.to_ascii_lowercase()
}

impl<'t> Declared<'t> {
    pub fn new(trees: &'t [Tree]) -> Self {
        let mut all = Self::default();
        trees.iter().for_each(|tree| all.add(&tree.items));
        all
    }

    fn add(&mut self, items: &'t [Item]) {
        for item in items {
            match item {
                Item::Pou(unit) => _ = self.units.entry(key(&unit.name)).or_insert(unit),
                Item::Type(ty) => _ = self.types.entry(key(&ty.name)).or_insert(ty),
                Item::Namespace(namespace) => self.add(&namespace.items),
                Item::Globals(list) => {
                    let name = list.name.as_ref().map(|name| &name.text);
                    let name = name.or(list.alias.as_ref()).map_or("", |name| name);
                    self.add_globals(name, &list.sections);
                }
                Item::Configuration(configuration) => {
                    self.add_globals("", &configuration.sections);
                    for resource in &configuration.resources {
                        self.add_globals("", &resource.sections);
                    }
                }
                Item::DataBlock(_) | Item::Using(_) | Item::Error(_) => {}
            }
        }
    }

    fn add_globals(&mut self, list: &str, sections: &'t [VarSection]) {
        for variable in sections.iter().flat_map(|section| &section.variables) {
            let name = key(&variable.name);
            let in_list = format!("{}.{name}", list.to_ascii_lowercase());
            self.globals.entry(in_list).or_insert(variable);
            self.globals.entry(name).or_insert(variable);
        }
    }

    pub fn scope(&'t self, path: &[String]) -> Scope<'t> {
        let unit = path.first().and_then(|name| self.unit(name));
        let member = path.get(1).map_or("", |name| name);
        Scope {
            all: self,
            unit,
            method: unit.and_then(|it| it.methods.iter().find(|it| it.name.is(member))),
            property: unit.and_then(|it| it.properties.iter().find(|it| it.name.is(member))),
        }
    }

    fn unit(&self, name: &str) -> Option<&'t Pou> {
        self.units.get(&name.to_ascii_lowercase()).copied()
    }

    /// A unit and its bases.
    fn family(&self, unit: &'t Pou) -> impl Iterator<Item = &'t Pou> {
        let base = |unit: &&'t Pou| self.unit(&unit.extends.first()?.name.text);
        std::iter::successors(Some(unit), base).take(LONGEST_CHAIN)
    }

    /// Past its other names, and past `REFERENCE TO`.
    fn unfolded(&self, spec: &'t TypeSpec) -> &'t TypeSpec {
        let inner = |spec: &&'t TypeSpec| match &spec.kind {
            TypeKind::Named(name) => self.types.get(&key(&name.name)).map(|it| &it.ty),
            TypeKind::Reference(target) => Some(&**target),
            _ => None,
        };
        let chain = std::iter::successors(Some(spec), inner).take(LONGEST_CHAIN);
        chain.last().unwrap_or(spec)
    }

    fn unit_of(&self, ty: Ty<'t>) -> Option<&'t Pou> {
        match ty {
            Ty::Inside(unit) => Some(unit),
            Ty::Written(spec) => match &self.unfolded(spec).kind {
                TypeKind::Named(name) => self.unit(&name.name.text),
                _ => None,
            },
            _ => None,
        }
    }

    fn in_unit(&self, unit: &'t Pou, name: &str) -> Option<&'t TypeSpec> {
        self.family(unit).find_map(|unit| {
            let property = || unit.properties.iter().find(|it| it.name.is(name));
            let result = || unit.result.as_ref().filter(|_| unit.name.is(name));
            (find_in(&unit.sections, name).or_else(|| Some(&property()?.ty))).or_else(result)
        })
    }

    fn member(&self, owner: Ty<'t>, name: &str) -> Option<&'t TypeSpec> {
        if let Some(unit) = self.unit_of(owner) {
            return self.in_unit(unit, name);
        }
        let Ty::Written(spec) = owner else {
            return None;
        };
        let named = |name: &QualifiedName| self.types.get(&key(&name.name)).copied();
        let own = match &spec.kind {
            TypeKind::Named(name) => named(name),
            _ => None,
        };
        let family = std::iter::successors(own, |it| named(it.extends.as_ref()?));
        let mut specs = [spec]
            .into_iter()
            .chain(family.take(LONGEST_CHAIN).map(|it| &it.ty));
        specs.find_map(|spec| match &self.unfolded(spec).kind {
            TypeKind::Struct(members) | TypeKind::Union(members) => Some(&find(members, name)?.ty),
            _ => None,
        })
    }

    fn signature(&self, unit: &'t Pou) -> Signature<'t> {
        Signature {
            sections: self.family(unit).flat_map(|it| &it.sections).collect(),
            result: unit.result.as_ref(),
            remembers: unit.kind != PouKind::Function,
        }
    }

    /// Of a method or an action.
    fn routine(&self, unit: &'t Pou, name: &str) -> Option<Signature<'t>> {
        self.family(unit).find_map(|unit| {
            let method = unit.methods.iter().find(|it| it.name.is(name));
            let method = method.map(|method| Signature {
                sections: method.sections.iter().collect(),
                result: method.result.as_ref(),
                remembers: false,
            });
            let is_action = unit.actions.iter().any(|it| it.name.is(name));
            method.or_else(|| is_action.then(Signature::default))
        })
    }
}

impl<'t> Scope<'t> {
    pub fn is_method(self) -> bool {
        self.method.is_some()
    }

    pub fn ty(self, spec: &'t TypeSpec) -> Ty<'t> {
        let elementary = match &self.all.unfolded(spec).kind {
            TypeKind::Named(name) if name.name.is("BIT") => Some(Elementary::Bool),
            TypeKind::Named(name) | TypeKind::Subrange { base: name, .. } => {
                Elementary::named(&name.name.text)
            }
            _ => None,
        };
        match (elementary, &spec.kind) {
            (Some(elementary), _) => Ty::Elementary(elementary),
            (None, TypeKind::Reference(target)) => Ty::Written(target),
            (None, _) => Ty::Written(spec),
        }
    }

    /// Of what is called by this name, such as `Litres`, `timers[2]` or `pump.Start`.
    pub fn signature(self, callee: &Expr) -> Option<Signature<'t>> {
        let all = self.all;
        let (owner, name) = match &callee.kind {
            ExprKind::Name(name) => (self.unit, Some(name)),
            ExprKind::Member(base, name) => (
                self.type_of(base).and_then(|ty| all.unit_of(ty)),
                Some(name),
            ),
            _ => (None, None),
        };
        let routine = || all.routine(owner?, &name?.text);
        let instance = || all.unit_of(self.type_of(callee)?);
        let unit = || instance().or_else(|| all.unit(&name?.text));
        routine().or_else(|| unit().map(|unit| all.signature(unit)))
    }

    pub fn type_of(self, expression: &Expr) -> Option<Ty<'t>> {
        let all = self.all;
        let global = |name: &str| all.globals.get(name).map(|it| self.ty(&it.ty));
        let inside = |base: &Expr| match self.type_of(base)? {
            Ty::Written(spec) => match &all.unfolded(spec).kind {
                TypeKind::Array { element: inner, .. }
                | TypeKind::OpenArray { element: inner, .. }
                | TypeKind::Pointer(inner)
                | TypeKind::TypedPointer(inner) => Some(self.ty(inner)),
                _ => None,
            },
            own @ Ty::Inside(_) => Some(own),
            _ => None,
        };
        match &expression.kind {
            ExprKind::Literal(literal) => Some(Ty::of_literal(literal)),
            ExprKind::Typed(elementary, _) => Some(Ty::Elementary(*elementary)),
            ExprKind::Name(name) | ExprKind::Local(name) => self.named(name),
            ExprKind::Quoted { name, .. } => {
                self.named(name).or(Some(Ty::text(true, name.text.len())))
            }
            ExprKind::Global(name) => global(&key(name)),
            ExprKind::This | ExprKind::Super => self.unit.map(Ty::Inside),
            ExprKind::Location(location) => {
                Some(Ty::of_width(location.width.unwrap_or(Width::Bit)))
            }
            ExprKind::Part(_, width, _) => Some(Ty::of_width(*width)),
            ExprKind::Member(base, name) => match (self.type_of(base), &base.kind) {
                (Some(owner), _) => all.member(owner, &name.text).map(|spec| self.ty(spec)),
                (None, ExprKind::Name(list)) => {
                    global(&format!("{}.{}", key(list), key(name))).or_else(|| global(&key(name)))
                }
                (None, _) => global(&key(name)),
            },
            ExprKind::Index(base, _) | ExprKind::Deref(base) => inside(base),
            ExprKind::Unary(UnaryOp::Plus, inner) | ExprKind::Parenthesised(inner) => {
                self.type_of(inner)
            }
            ExprKind::Unary(op, inner) => {
                let name = if *op == UnaryOp::Not { "NOT" } else { "NEG" };
                results::of_function(name, vec![("", self.type_of(inner))])
            }
            ExprKind::Chain(first, links) => {
                links.iter().fold(self.type_of(first), |left, link| {
                    results::of_operator(link.op, left, self.type_of(&link.operand))
                })
            }
            ExprKind::Call(callee, arguments) => self.result_of(callee, arguments),
            _ => None,
        }
    }

    fn named(self, name: &Name) -> Option<Ty<'t>> {
        let text = &*name.text;
        let in_method = self.method.and_then(|method| {
            let result = method.result.as_ref().filter(|_| method.name.is(text));
            find_in(&method.sections, text).or(result)
        });
        let in_accessor = || {
            let property = self.property?;
            let mut accessors = property.get.iter().chain(&property.set);
            accessors.find_map(|accessor| find_in(&accessor.sections, text))
        };
        let found = (in_method.or_else(in_accessor))
            .or_else(|| self.all.in_unit(self.unit?, text))
            .or_else(|| self.all.globals.get(&key(name)).map(|it| &it.ty));
        let program = || self.all.unit(text).filter(|it| it.kind == PouKind::Program);
        (found.map(|spec| self.ty(spec))).or_else(|| program().map(Ty::Inside))
    }

    fn result_of(self, callee: &Expr, arguments: &[Argument]) -> Option<Ty<'t>> {
        if let Some(signature) = self.signature(callee) {
            return signature.result.map(|spec| self.ty(spec));
        }
        let ExprKind::Name(name) = &callee.kind else {
            return None;
        };
        let inputs = arguments
            .iter()
            .filter_map(|argument| match &argument.kind {
                ArgumentKind::Positional(value) => Some(("", self.type_of(value))),
                ArgumentKind::Input { name, value } => {
                    Some((&*name.text, self.type_of(value.as_ref()?)))
                }
                ArgumentKind::Output { .. } => None,
            });
        let inputs = inputs.map(|(pin, ty)| (pin, ty.map(|ty| self.measured(ty))));
        results::of_function(&name.text, inputs.collect())
    }

    /// A string's type with its length worked out, and any other as it is.
    pub fn measured(self, ty: Ty<'t>) -> Ty<'t> {
        let Ty::Written(spec) = ty else {
            return ty;
        };
        let TypeKind::String { wide, capacity } = &self.all.unfolded(spec).kind else {
            return ty;
        };
        let length = capacity.as_ref().and_then(|it| self.number(it, &mut 0));
        let capacity = length.unwrap_or(DEFAULT_STRING_CAPACITY);
        let wide = *wide;
        Ty::Text { wide, capacity }
    }

    /// The value of a length that is made of numbers and constants.
    fn number(self, expression: &Expr, steps: &mut usize) -> Option<u32> {
        *steps += 1;
        match &expression.kind {
            _ if *steps > LONGEST_CHAIN => None,
            ExprKind::Literal(Literal::Integer(number))
            | ExprKind::Typed(_, Literal::Integer(number)) => (*number).try_into().ok(),
            ExprKind::Parenthesised(inner) => self.number(inner, steps),
            ExprKind::Name(name) | ExprKind::Member(_, name) => {
                let units = self.unit.into_iter().flat_map(|it| self.all.family(it));
                let own = self.method.into_iter().flat_map(|it| &it.sections);
                let mut sections = own.chain(units.flat_map(|it| &it.sections));
                let local =
                    sections.find_map(|it| find(&it.variables, &name.text)?.initial.as_ref());
                match local.or_else(|| self.all.globals.get(&key(name))?.initial.as_ref())? {
                    Initialiser::Value(value) => self.number(value, steps),
                    _ => None,
                }
            }
            ExprKind::Chain(first, links) => {
                (links.iter()).try_fold(self.number(first, steps)?, |left, link| {
                    let right = self.number(&link.operand, steps)?;
                    match link.op {
                        BinaryOp::Add => left.checked_add(right),
                        BinaryOp::Subtract => left.checked_sub(right),
                        BinaryOp::Multiply => left.checked_mul(right),
                        _ => None,
                    }
                })
            }
            _ => None,
        }
    }
}
