//! Every declaration, and every use of one, as plain data that outlives the passes.

use std::collections::HashSet;

use crate::image::Retention;
use crate::st::source::{FileId, Span};
use crate::st::syntax::ast::{Attribute, SectionKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DeclarationId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Namespace,
    /// A named list of globals.
    List,
    /// Also a union.
    Struct,
    Enum,
    EnumValue,
    /// Any other named type.
    Type,
    DataBlock,
    /// Also a class.
    FunctionBlock,
    Interface,
    Program,
    Function,
    Method,
    Property,
    Action,
    Variable,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: String,
    /// Where its name stands. For a struct that has none, the whole struct.
    pub span: Span,
    pub kind: Kind,
    /// The type of a variable, property or enum value, what a named type stands for, or the
    /// signature of something that can be called.
    pub ty: Option<String>,
    /// For a variable.
    pub section: Option<SectionKind>,
    pub constant: bool,
    pub retention: Retention,
    pub attributes: Vec<Attribute>,
    pub comment: Option<Box<str>>,
    /// What it is declared in. `None` in the outermost namespace.
    pub owner: Option<DeclarationId>,
    pub in_library: bool,
    /// What it declares itself.
    pub(super) children: Vec<DeclarationId>,
    /// What it has its other members from: its type, or its base and its interfaces.
    pub(super) parents: Vec<DeclarationId>,
    /// The namespaces of its USING lines.
    pub(super) imports: Vec<DeclarationId>,
}

#[derive(Debug, Default)]
pub struct Index {
    pub(super) declarations: Vec<Declaration>,
    /// Each name in users' files that means something, declared names too. In source order.
    pub(super) names: Vec<(Span, DeclarationId)>,
    /// Where each scope starts or takes over again, in source order.
    pub(super) scopes: Vec<(Span, Option<DeclarationId>)>,
    /// Users' come before the library's, which they hide.
    pub(super) outermost: Vec<DeclarationId>,
    pub(super) outermost_imports: Vec<DeclarationId>,
}

impl std::ops::Index<DeclarationId> for Index {
    type Output = Declaration;

    fn index(&self, id: DeclarationId) -> &Declaration {
        &self.declarations[id.0 as usize]
    }
}

impl Index {
    pub fn declarations(&self) -> impl Iterator<Item = (DeclarationId, &Declaration)> {
        (0..).map(DeclarationId).zip(&self.declarations)
    }

    /// The name that holds this byte or ends just before it.
    pub fn at(&self, file: FileId, offset: u32) -> Option<(Span, DeclarationId)> {
        last_from(&self.names, file, offset).filter(|(span, _)| offset <= span.end)
    }

    /// Wherever users' files name it, its own declaration included.
    pub fn uses_of(&self, id: DeclarationId) -> impl Iterator<Item = Span> {
        let uses = self.names.iter().filter(move |(_, meant)| *meant == id);
        uses.map(|&(span, _)| span)
    }

    /// The unit, method or type that a place is in.
    pub fn scope_at(&self, file: FileId, offset: u32) -> Option<DeclarationId> {
        last_from(&self.scopes, file, offset)?.1
    }

    /// What a name that stands alone at this place can mean, nearest first.
    pub fn visible(&self, file: FileId, offset: u32) -> Vec<DeclarationId> {
        let mut found = Vec::new();
        let scopes = std::iter::successors(self.scope_at(file, offset), |&id| self[id].owner);
        let mut imports = self.outermost_imports.clone();
        for scope in scopes {
            match self[scope].kind {
                // What follows its dot belongs to its type, and not to its code.
                Kind::Property | Kind::Function | Kind::Method => {
                    found.extend(&self[scope].children);
                }
                _ => found.extend(self.members(scope)),
            }
            imports.extend(&self[scope].imports);
        }
        found.extend(imports.iter().flat_map(|&id| &self[id].children));
        found.extend(&self.outermost);
        let is_open = |id: &&DeclarationId| matches!(self[**id].kind, Kind::Enum | Kind::List);
        let inside = found.iter().filter(is_open);
        let inside: Vec<_> = inside.flat_map(|&id| &self[id].children).copied().collect();
        found.extend(inside);
        self.unhidden(found)
    }

    /// What may follow it after a dot. Arrays, pointers and references are looked through.
    pub fn members(&self, id: DeclarationId) -> Vec<DeclarationId> {
        let skipped = usize::from(self[id].kind == Kind::Property);
        let lineage = self.lineage(id).into_iter().skip(skipped);
        self.unhidden(lineage.flat_map(|id| &self[id].children).copied().collect())
    }

    /// The inputs, outputs and in-outs of a function, a method, a block or an instance of one.
    pub fn pins(&self, id: DeclarationId) -> Vec<DeclarationId> {
        use SectionKind::{InOut, Input, Output};
        let mut pins = self.members(id);
        pins.retain(|&pin| matches!(self[pin].section, Some(Input | Output | InOut)));
        pins
    }

    /// A method or property with all that it overrides, implements or is overridden by. They must
    /// keep one name. Anything else is alone.
    pub fn namesakes(&self, id: DeclarationId) -> Vec<DeclarationId> {
        let is_namesake = |other: &Declaration| {
            matches!(other.kind, Kind::Method | Kind::Property | Kind::Action)
                && other.name.eq_ignore_ascii_case(&self[id].name)
        };
        let mut found = vec![id];
        if !is_namesake(&self[id]) {
            return found;
        }
        let mut families = Vec::new();
        for (unit, declaration) in self.declarations() {
            if matches!(declaration.kind, Kind::FunctionBlock | Kind::Interface) {
                let lineage = self.lineage(unit).into_iter();
                let members = lineage.flat_map(|unit| &self[unit].children).copied();
                families.push(Vec::from_iter(members.filter(|&it| is_namesake(&self[it]))));
            }
        }
        let mut searched = 0;
        while let Some(&known) = found.get(searched) {
            for &relative in families.iter().filter(|it| it.contains(&known)).flatten() {
                if !found.contains(&relative) {
                    found.push(relative);
                }
            }
            searched += 1;
        }
        found
    }

    /// Itself, and then all that it has members from, each once.
    fn lineage(&self, id: DeclarationId) -> Vec<DeclarationId> {
        let (mut found, mut searched) = (vec![id], 0);
        while let Some(&known) = found.get(searched) {
            for &parent in &self[known].parents {
                if !found.contains(&parent) {
                    found.push(parent);
                }
            }
            searched += 1;
        }
        found
    }

    /// Keeps the first of each name. A variable does not hide a type, since both can be used.
    fn unhidden(&self, mut found: Vec<DeclarationId>) -> Vec<DeclarationId> {
        let mut seen = HashSet::new();
        found.retain(|&id| {
            let Declaration { name, kind, .. } = &self[id];
            seen.insert((name.to_lowercase(), *kind == Kind::Variable))
        });
        found
    }
}

/// The last entry of a file that starts at or before a byte.
fn last_from<T: Copy>(entries: &[(Span, T)], file: FileId, offset: u32) -> Option<(Span, T)> {
    let passed = entries.partition_point(|(span, _)| (span.file, span.start) <= (file, offset));
    (entries[..passed].last().copied()).filter(|(span, _)| span.file == file)
}
