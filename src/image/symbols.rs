//! The symbol table. Variables are worked out from the tree of types when asked for, so an array
//! costs one entry whatever its length.

use std::collections::HashMap;
use std::fmt::Write;
use std::ops::Range;
use std::sync::OnceLock;

use super::path::name_key;
use super::{
    AddressSet, Bounds, Flavour, Kind, Member, Notes, Position, Retention, Section, Type, TypeId,
};

/// Every type of a program, and the list of globals and program instances where paths start.
#[derive(Debug)]
pub struct Symbols {
    types: Vec<Type>,
    derived: Vec<Derived>,
    root: TypeId,
}

#[derive(Debug, Default)]
struct Derived {
    member_by_key: OnceLock<HashMap<String, u32>>,
    contents: OnceLock<Contents>,
}

/// What a type holds at any depth, so that a search can pass it by.
#[derive(Clone, Copy, Debug, Default)]
struct Contents {
    /// Members that are published wherever their record stands.
    exposed: bool,
    /// Members that lie outside the record or do not share its retention.
    irregular: bool,
}

/// Anything with a path: a leaf, an array, a struct, an instance or a list.
#[derive(Clone, Debug)]
pub struct Variable {
    /// As declared. The root's is empty.
    pub path: String,
    pub ty: TypeId,
    pub address: u32,
    pub size: u32,
    /// Of its declaration; an element has that of its array.
    pub section: Section,
    /// Published with no setting: an output, a variable of a program, a global, or part of one.
    pub exposed: bool,
    /// Declared so. `Catalog::retained` adds what the settings keep.
    pub retained: bool,
    pub constant: bool,
    /// An in-out's pointer or the compiler's own state, which no view shows.
    pub hidden: bool,
    declaration: Option<(TypeId, u32)>,
}

impl Variable {
    pub fn addresses(&self) -> Range<u32> {
        self.address..self.address + self.size
    }

    /// Its part of a memory image of the same program.
    pub fn bytes<'a>(&self, memory: &'a [u8]) -> &'a [u8] {
        &memory[self.address as usize..][..self.size as usize]
    }

    pub fn bytes_mut<'a>(&self, memory: &'a mut [u8]) -> &'a mut [u8] {
        &mut memory[self.address as usize..][..self.size as usize]
    }
}

impl Symbols {
    /// `root` is a record of flavour `List`, at address 0.
    pub fn new(types: Vec<Type>, root: TypeId) -> Self {
        let derived = types.iter().map(|_| Derived::default()).collect();
        Self {
            types,
            derived,
            root,
        }
    }

    pub fn ty(&self, id: TypeId) -> &Type {
        &self.types[id.0 as usize]
    }

    pub fn kind(&self, variable: &Variable) -> &Kind {
        &self.ty(variable.ty).kind
    }

    /// Whether it holds one value, and so has no members or elements.
    pub fn is_leaf(&self, ty: TypeId) -> bool {
        !matches!(self.ty(ty).kind, Kind::Array { .. } | Kind::Record { .. })
    }

    /// Whether it is the `X` or the `T` of a chart's step.
    pub fn is_of_step(&self, variable: &Variable) -> bool {
        let owner = variable.declaration.map(|(owner, _)| &self.ty(owner).name);
        owner.is_some_and(|name| name.starts_with("__Sfc") && name.ends_with("Step"))
    }

    pub fn root(&self) -> Variable {
        Variable {
            path: String::new(),
            ty: self.root,
            address: 0,
            size: self.ty(self.root).size,
            section: Section::Global,
            exposed: true,
            retained: false,
            constant: false,
            hidden: false,
            declaration: None,
        }
    }

    /// A record's members; none for any other type.
    pub fn members(&self, ty: TypeId) -> &[Member] {
        match &self.ty(ty).kind {
            Kind::Record { members, .. } => members,
            _ => &[],
        }
    }

    /// What its declaration says; an element has the notes of its array.
    pub fn notes(&self, variable: &Variable) -> Option<&Notes> {
        let (record, index) = variable.declaration?;
        Some(&self.members(record).get(index as usize)?.notes)
    }

    /// How many members or elements it has, hidden ones included.
    pub fn child_count(&self, ty: TypeId) -> u32 {
        match &self.ty(ty).kind {
            Kind::Array { bounds, .. } => {
                bounds.iter().map(|b| b.count).fold(1, u32::saturating_mul)
            }
            _ => self.members(ty).len() as u32,
        }
    }

    /// A member by its position, or an element by its position in row-major order.
    pub fn child(&self, parent: &Variable, index: u32) -> Option<Variable> {
        match self.kind(parent) {
            Kind::Array { element, bounds } if index < self.child_count(parent.ty) => {
                let size = self.ty(*element).size;
                Some(Variable {
                    path: element_path(&parent.path, bounds, index),
                    ty: *element,
                    address: parent.address + index * size,
                    size,
                    ..*parent
                })
            }
            Kind::Record { flavour, members } => {
                let member = members.get(index as usize)?;
                Some(self.member_variable(parent, *flavour, member, index))
            }
            _ => None,
        }
    }

    fn member_variable(
        &self,
        parent: &Variable,
        flavour: Flavour,
        member: &Member,
        index: u32,
    ) -> Variable {
        let constant = parent.constant || member.constant;
        let retained = match member.retention {
            Retention::Inherit => parent.retained,
            Retention::Retain => true,
            Retention::NonRetain => false,
        };
        let separator = if parent.path.is_empty() { "" } else { "." };
        Variable {
            path: [&parent.path, separator, &member.name].concat(),
            ty: member.ty,
            address: match member.position {
                Position::Offset(offset) => parent.address + offset,
                Position::Address(address) => address,
            },
            size: self.ty(member.ty).size,
            section: member.section,
            exposed: exposes(flavour, member).unwrap_or(parent.exposed),
            retained: retained && !constant && member.section != Section::InOut,
            constant,
            hidden: parent.hidden || matches!(member.section, Section::InOut | Section::Hidden),
            declaration: Some((parent.ty, index)),
        }
    }

    /// Its members or elements, hidden ones included.
    pub fn children<'a>(&'a self, parent: &'a Variable) -> impl Iterator<Item = Variable> + 'a {
        (0..self.child_count(parent.ty)).filter_map(move |index| self.child(parent, index))
    }

    /// The position of a record's member, whatever the case of `name`.
    pub fn member_index(&self, record: TypeId, name: &str) -> Option<u32> {
        let by_key = self.derived[record.0 as usize]
            .member_by_key
            .get_or_init(|| {
                let keys = self.members(record).iter().map(|m| name_key(&m.name));
                keys.zip(0..).collect()
            });
        by_key.get(&name_key(name)).copied()
    }

    /// Visits `from` and, wherever `visit` answers true, what is inside, in order of declaration.
    pub fn walk(&self, from: &Variable, visit: &mut impl FnMut(&Variable) -> bool) {
        if visit(from) {
            for child in self.children(from) {
                self.walk(&child, visit);
            }
        }
    }

    /// Visits each leaf at or under `from` that is not hidden.
    pub fn for_each_leaf(&self, from: &Variable, mut visit: impl FnMut(&Variable)) {
        self.walk(from, &mut |variable| {
            if !variable.hidden && self.is_leaf(variable.ty) {
                visit(variable);
            }
            !variable.hidden
        });
    }

    /// The variables whose bytes include `address`, each before those inside it.
    pub fn covering(&self, address: u32) -> Vec<Variable> {
        let mut found = Vec::new();
        self.collect_covering(&self.root(), address, &mut found);
        found
    }

    fn collect_covering(&self, parent: &Variable, address: u32, found: &mut Vec<Variable>) {
        let inside = parent.addresses().contains(&address);
        let candidates = match self.kind(parent) {
            // Members outside an element are the same for every element, so one will do.
            Kind::Array { element, .. } => {
                let offset = if inside { address - parent.address } else { 0 };
                let index = offset / self.ty(*element).size.max(1);
                index..index + 1
            }
            _ => 0..self.child_count(parent.ty),
        };
        for child in candidates.filter_map(|index| self.child(parent, index)) {
            let covers = child.addresses().contains(&address);
            if covers {
                found.push(child.clone());
            }
            if covers || self.contents(child.ty).irregular {
                self.collect_covering(&child, address, found);
            }
        }
    }

    /// The path of the instance at `address` that is of type `ty`, or else extends it.
    pub fn instance_at(&self, address: u32, ty: TypeId) -> Option<String> {
        let mut instances = self.covering(address);
        instances.retain(|variable| {
            let flavour = match self.kind(variable) {
                Kind::Record { flavour, .. } => Some(*flavour),
                _ => None,
            };
            variable.address == address
                && matches!(flavour, Some(Flavour::Block | Flavour::Program))
        });
        let extends = |variable: &&Variable| {
            let names = |ty| self.members(ty).iter().map(|member| &member.name);
            names(variable.ty)
                .take(self.members(ty).len())
                .eq(names(ty))
        };
        let exact = instances.iter().find(|variable| variable.ty == ty);
        let found = exact.or_else(|| instances.iter().rfind(extends));
        found
            .or(instances.last())
            .map(|variable| variable.path.clone())
    }

    /// The addresses of all that is declared retained, and of `also` as if it were.
    pub fn retained_addresses(&self, also: &[Variable]) -> AddressSet {
        let as_if_retained = also.iter().map(|variable| Variable {
            retained: !variable.constant,
            ..variable.clone()
        });
        let mut ranges = Vec::new();
        for start in as_if_retained.chain([self.root()]) {
            self.walk(&start, &mut |variable| {
                let irregular = self.contents(variable.ty).irregular;
                if variable.retained && !irregular {
                    ranges.push(variable.addresses());
                }
                irregular
            });
        }
        ranges.into_iter().collect()
    }

    /// Whether bytes of type `ty` mean the same as bytes of type `other_ty` in another program.
    pub fn same_layout(&self, ty: TypeId, other: &Self, other_ty: TypeId) -> bool {
        let (ours, theirs) = (self.ty(ty), other.ty(other_ty));
        let same_member = |(a, b): (&Member, &Member)| {
            a.name.eq_ignore_ascii_case(&b.name)
                && a.position == b.position
                && self.same_layout(a.ty, other, b.ty)
        };
        ours.size == theirs.size
            && match (&ours.kind, &theirs.kind) {
                (
                    Kind::Array { element: a, bounds },
                    Kind::Array {
                        element: b,
                        bounds: same,
                    },
                ) => bounds == same && self.same_layout(*a, other, *b),
                (Kind::Record { members: a, .. }, Kind::Record { members: b, .. }) => {
                    a.len() == b.len() && a.iter().zip(b).all(same_member)
                }
                (Kind::Pointer { .. }, _) => false,
                (a, b) => a == b,
            }
    }

    /// Whether any variable of this type has something published inside it.
    pub fn holds_exposed(&self, ty: TypeId) -> bool {
        self.contents(ty).exposed
    }

    fn contents(&self, ty: TypeId) -> Contents {
        let work_out = || match &self.ty(ty).kind {
            Kind::Array { element, .. } => self.contents(*element),
            Kind::Record { flavour, members } => {
                members.iter().fold(Contents::default(), |all, member| {
                    let inner = self.contents(member.ty);
                    let regular = matches!(member.position, Position::Offset(_))
                        && member.retention == Retention::Inherit
                        && member.section != Section::InOut
                        && !member.constant;
                    Contents {
                        exposed: all.exposed
                            || inner.exposed
                            || exposes(*flavour, member) == Some(true),
                        irregular: all.irregular
                            || inner.irregular
                            || !regular
                            || *flavour == Flavour::List,
                    }
                })
            }
            _ => Contents::default(),
        };
        *self.derived[ty.0 as usize].contents.get_or_init(work_out)
    }
}

/// Whether a member is published with no setting; `None` if that goes by its record.
fn exposes(flavour: Flavour, member: &Member) -> Option<bool> {
    match flavour {
        Flavour::Program | Flavour::List => Some(true),
        Flavour::Block => Some(member.section == Section::Output),
        Flavour::Struct | Flavour::Union => None,
    }
}

fn element_path(array: &str, bounds: &[Bounds], position: u32) -> String {
    let mut path = String::with_capacity(array.len() + 8);
    path.push_str(array);
    let mut stride: u32 = bounds.iter().map(|b| b.count).product();
    for (dimension, bounds) in bounds.iter().enumerate() {
        stride /= bounds.count;
        let index = bounds.low + i64::from(position / stride % bounds.count);
        let opening = if dimension == 0 { '[' } else { ',' };
        write!(path, "{opening}{index}").expect("a String takes any text");
    }
    path.push(']');
    path
}
