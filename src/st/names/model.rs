//! Everything that the sources declare.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use super::Meant;
use super::generics::Generics;
use super::vendor::Libraries;
use crate::image::Retention;
use crate::st::Dialect;
use crate::st::report::Report;
use crate::st::source::{FileId, Sources, Span};
use crate::st::syntax::ast::{self, Access, Modifiers, QualifiedName, SectionKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct UnitId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VarId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NamedTypeId(u32);

impl VarId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl NamedTypeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl UnitId {
    pub const LIBRARY: Self = Self(0);
    /// The users' outermost namespace. It lies inside the library's, and so hides its names.
    pub const ROOT: Self = Self(1);
}

/// A name with its case folded.
pub type Key = String;

pub fn key(name: &str) -> Key {
    name.to_lowercase()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum UnitKind {
    #[default]
    Namespace,
    /// A named list of globals.
    List,
    Struct,
    Union,
    DataBlock,
    Block,
    Class,
    Program,
    Interface,
    Function,
    Method,
    Getter,
    Setter,
    Action,
}

impl UnitKind {
    /// Whether its code runs on an instance of itself.
    pub fn has_instances(self) -> bool {
        matches!(self, Self::Block | Self::Class | Self::Program)
    }

    /// Whether its code runs on an instance of its parent.
    pub fn is_member(self) -> bool {
        matches!(
            self,
            Self::Method | Self::Getter | Self::Setter | Self::Action
        )
    }

    /// Whether its variables last for one call only.
    pub fn is_stateless(self) -> bool {
        self == Self::Function || self.is_member()
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Namespace => "namespace",
            Self::List => "list of globals",
            Self::Struct => "struct",
            Self::Union => "union",
            Self::DataBlock => "data block",
            Self::Block => "function block",
            Self::Class => "class",
            Self::Program => "program",
            Self::Interface => "interface",
            Self::Function => "function",
            Self::Method => "method",
            Self::Getter | Self::Setter => "property",
            Self::Action => "action",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Property {
    pub get: Option<UnitId>,
    pub set: Option<UnitId>,
}

impl Property {
    pub fn accessors(self) -> impl Iterator<Item = UnitId> {
        self.get.into_iter().chain(self.set)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    Variable(VarId),
    Unit(UnitId),
    Type(NamedTypeId),
    Property(Property),
}

/// The declaration whose type lists an enum value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EnumOwner {
    Type(NamedTypeId),
    Variable(VarId),
}

/// Anything that holds names: a namespace, a record or a piece of code.
#[derive(Debug, Default)]
pub struct Unit<'a> {
    pub kind: UnitKind,
    pub name: Rc<str>,
    pub span: Option<Span>,
    pub parent: Option<UnitId>,
    pub library: bool,
    /// Variables, methods, properties and actions.
    pub members: HashMap<Key, Symbol>,
    /// Types, program units, namespaces and lists. A variable may share a name with one.
    pub items: HashMap<Key, Symbol>,
    /// The variables of named lists, which may be used without their list's name.
    pub listed: HashMap<Key, Vec<VarId>>,
    pub enum_values: HashMap<Key, Vec<EnumOwner>>,
    pub usings: Vec<&'a QualifiedName>,
    pub imports: Vec<(FileId, UnitId)>,
    pub variables: Vec<VarId>,
    /// Methods, accessors and actions.
    pub routines: Vec<UnitId>,
    pub result: Option<VarId>,
    pub eno: Option<VarId>,
    pub code: &'a [ast::Stmt],
    pub pou: Option<&'a ast::Pou>,
    /// A block with generic constants is empty, and has its declaration here and not in `pou`.
    pub(super) template: Option<&'a ast::Pou>,
    pub base: Option<UnitId>,
    /// Those that it implements or, for an interface, extends.
    pub interfaces: Vec<UnitId>,
    /// The units that extend or implement it directly.
    pub heirs: Vec<UnitId>,
    /// At least the length of the longest line of heirs.
    pub generations: u32,
    pub modifiers: Modifiers,
    /// From `{attribute 'pack_mode'}`.
    pub most_align: Option<u32>,
    /// Its BIT members share bytes, because a union lays it over something else.
    pub packs_bits: bool,
    /// `S7_Optimized_Access`, where it is given.
    pub optimized: Option<bool>,
    /// It may have names that are not listed, so none is reported as unknown.
    pub incomplete: bool,

    /// The instances of a program that a CONFIGURATION declares.
    pub instances: Vec<VarId>,
    /// The one instance of any other program. It takes memory only if it runs or is named.
    pub own_instance: Option<VarId>,
    parameters: OnceCell<Rc<[VarId]>>,
}

/// Where a variable's bytes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// In each instance of its record.
    Member,
    Static,
    /// It lasts for one call.
    Call,
    /// It is another name for a global (VAR_EXTERNAL) or a view of a variable (Siemens' AT).
    Alias,
}

/// Where a variable's type comes from.
#[derive(Clone, Copy, Debug)]
pub enum Declared<'a> {
    As(&'a ast::TypeSpec),
    /// It is a data block, or an instance of a program.
    Unit(UnitId),
    /// A BOOL that the compiler adds.
    Flag,
}

#[derive(Debug)]
pub struct Var<'a> {
    pub name: Rc<str>,
    pub span: Span,
    pub owner: UnitId,
    pub section: SectionKind,
    pub home: Home,
    pub constant: bool,
    pub hidden: bool,
    pub retention: Retention,
    pub access: Option<Access>,
    pub declared: Declared<'a>,
    pub declaration: Option<&'a ast::Variable>,
    pub data_block: Option<&'a ast::DataBlock>,
    /// The value that a generic constant is given, and the scope in which that is written.
    pub argument: Option<(&'a ast::Expr, UnitId)>,
    pub edge: Option<EdgeInput>,
    /// An S7 block's in-out of a simple type: an input that is also copied back after the call.
    pub copied_back: bool,
}

/// The hidden variables behind an input declared R_EDGE or F_EDGE.
#[derive(Clone, Copy, Debug)]
pub struct EdgeInput {
    pub edge: ast::Edge,
    /// What the block's own code sees under the input's name.
    pub seen: VarId,
    pub before: VarId,
}

impl Var<'_> {
    pub fn new(name: &str, span: Span, owner: UnitId, section: SectionKind, home: Home) -> Self {
        Self {
            name: name.into(),
            span,
            owner,
            section,
            home,
            constant: false,
            hidden: false,
            retention: Retention::Inherit,
            access: None,
            declared: Declared::Flag,
            declaration: None,
            data_block: None,

            argument: None,
            edge: None,
            copied_back: false,
        }
    }

    pub fn written_section(&self) -> SectionKind {
        if self.copied_back {
            SectionKind::InOut
        } else {
            self.section
        }
    }

    pub fn is_parameter(&self) -> bool {
        use SectionKind::{InOut, Input, Output};
        matches!(self.section, Input | Output | InOut) && !self.hidden && self.home != Home::Alias
    }
}

#[derive(Debug)]
pub struct NamedType<'a> {
    pub declaration: &'a ast::TypeDecl,
    pub scope: UnitId,
}

#[derive(Debug)]
pub struct Names<'a> {
    pub sources: &'a Sources,
    pub report: &'a Report<'a>,
    /// Later passes add to it, as they find what the names in code mean.
    pub(super) uses: RefCell<Vec<(Span, Meant)>>,
    units: Vec<Unit<'a>>,
    variables: Vec<Var<'a>>,
    named_types: Vec<NamedType<'a>>,
    /// The unit of each STRUCT or UNION, by its address in the tree and the scope around it.
    pub(super) records: HashMap<(usize, UnitId), UnitId>,
    pub(super) generics: Generics,
    pub(super) libraries: Libraries,
    pub configurations: Vec<&'a ast::Configuration>,
    /// Names that unreadable text may have declared.
    pub excused: HashSet<Key>,
    /// The stems of files of globals, which code may write before a variable's name.
    pub list_aliases: HashSet<Key>,
    /// Names that stand before something from the sources, and are declared nowhere.
    pub(super) library_prefixes: RefCell<HashSet<Key>>,
    /// The names of the types of unions' members.
    pub overlaid: HashSet<Key>,
    /// Whether users' code mentions ENO. If not, no block or function has to keep one.
    pub uses_eno: bool,
}

impl<'a> Names<'a> {
    pub(super) fn new(report: &'a Report<'a>) -> Self {
        let sources = report.sources;
        let library = Unit {
            library: true,
            ..Unit::default()
        };
        let root = Unit {
            parent: Some(UnitId::LIBRARY),
            ..Unit::default()
        };
        let mentions_eno = |file| {
            let text = &sources.file(file).text;
            let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            !sources.is_library(file) && words.any(|word| word.eq_ignore_ascii_case("ENO"))
        };
        Self {
            sources,
            uses: RefCell::default(),
            units: vec![library, root],
            variables: Vec::new(),
            named_types: Vec::new(),
            configurations: Vec::new(),
            excused: HashSet::new(),
            list_aliases: HashSet::new(),
            library_prefixes: RefCell::default(),
            report,
            records: HashMap::new(),
            generics: Generics::default(),
            libraries: Libraries::default(),
            overlaid: HashSet::new(),
            uses_eno: sources.ids().any(mentions_eno),
        }
    }

    pub(super) fn add_unit(
        &mut self,
        kind: UnitKind,
        name: &str,
        span: Span,
        parent: UnitId,
    ) -> UnitId {
        self.units.push(Unit {
            kind,
            name: name.into(),
            span: Some(span),
            parent: Some(parent),
            library: self[parent].library,
            ..Unit::default()
        });
        UnitId(self.units.len() as u32 - 1)
    }

    /// Adds it to its owner's variables, but not to the names that code can use.
    pub(super) fn add_variable(&mut self, variable: Var<'a>) -> VarId {
        let id = VarId(self.variables.len() as u32);
        self[variable.owner].variables.push(id);
        self.variables.push(variable);
        id
    }

    pub(super) fn add_named_type(
        &mut self,
        declaration: &'a ast::TypeDecl,
        scope: UnitId,
    ) -> NamedTypeId {
        self.named_types.push(NamedType { declaration, scope });
        NamedTypeId(self.named_types.len() as u32 - 1)
    }

    pub fn unit_ids(&self) -> impl Iterator<Item = UnitId> + use<> {
        (0..self.units.len() as u32).map(UnitId)
    }

    pub(super) fn unit_at(&self, index: usize) -> Option<UnitId> {
        (index < self.units.len()).then_some(UnitId(index as u32))
    }

    pub(super) fn variable_at(&self, index: usize) -> Option<VarId> {
        (index < self.variables.len()).then_some(VarId(index as u32))
    }

    pub fn variable_ids(&self) -> impl Iterator<Item = VarId> + use<> {
        (0..self.variables.len() as u32).map(VarId)
    }

    pub fn type_ids(&self) -> impl Iterator<Item = NamedTypeId> + use<> {
        (0..self.named_types.len() as u32).map(NamedTypeId)
    }

    /// Inputs, outputs and in-outs, in the order of their declaration.
    pub fn parameters(&self, unit: UnitId) -> Rc<[VarId]> {
        Rc::clone(self[unit].parameters.get_or_init(|| {
            let variables = self.all_variables(unit).into_iter();
            variables.filter(|&id| self[id].is_parameter()).collect()
        }))
    }

    /// That of the file that declares it.
    pub fn dialect_of(&self, unit: UnitId) -> Dialect {
        let span = self[unit].span;
        span.map_or(Dialect::Standard, |span| self.sources.dialect(span.file))
    }

    pub fn user_units(&self) -> Vec<UnitId> {
        self.unit_ids().filter(|&id| !self[id].library).collect()
    }

    pub fn user_variables(&self) -> Vec<VarId> {
        let ids = self.variable_ids();
        ids.filter(|&id| !self[self[id].owner].library).collect()
    }

    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    pub fn user_types(&self) -> Vec<NamedTypeId> {
        let ids = self.type_ids();
        ids.filter(|&id| !self[self[id].scope].library).collect()
    }

    /// The unit, and then each that encloses it.
    pub fn outwards(&self, unit: UnitId) -> impl Iterator<Item = UnitId> + use<'_, 'a> {
        std::iter::successors(Some(unit), |&unit| self[unit].parent)
    }

    /// The unit, and then each of its bases.
    pub fn lineage(&self, unit: UnitId) -> impl Iterator<Item = UnitId> + use<'_, 'a> {
        std::iter::successors(Some(unit), |&unit| self[unit].base)
    }

    /// Its own variables after those that it inherits.
    pub fn all_variables(&self, unit: UnitId) -> Vec<VarId> {
        let lineage: Vec<_> = self.lineage(unit).collect();
        let oldest_first = lineage.into_iter().rev();
        oldest_first
            .flat_map(|unit| self[unit].variables.iter().copied())
            .collect()
    }

    /// The unit, its bases and all their interfaces, each once.
    pub fn ancestors(&self, unit: UnitId) -> Vec<UnitId> {
        self.closure(unit, |unit| unit.base.iter().chain(&unit.interfaces))
    }

    /// The unit and all that extend or implement it, each once.
    pub fn descendants(&self, unit: UnitId) -> Vec<UnitId> {
        self.closure(unit, |unit| unit.heirs.iter())
    }

    fn closure<'m, I: Iterator<Item = &'m UnitId>>(
        &'m self,
        start: UnitId,
        next: impl Fn(&'m Unit<'a>) -> I,
    ) -> Vec<UnitId> {
        let mut found = vec![start];
        let mut seen = HashSet::new();
        let mut done = 0;
        while let Some(&unit) = found.get(done) {
            found.extend(next(&self[unit]).filter(|&&unit| unit != start && seen.insert(unit)));
            done += 1;
        }
        found
    }

    pub fn is_a(&self, unit: UnitId, ancestor: UnitId) -> bool {
        unit == ancestor || self.ancestors(unit).contains(&ancestor)
    }

    /// The block, class or program on whose instance the code of `scope` runs.
    pub fn instance_unit(&self, scope: UnitId) -> Option<UnitId> {
        let unit = &self[scope];
        match unit.kind {
            kind if kind.has_instances() => Some(scope),
            kind if kind.is_member() => unit.parent,
            _ => None,
        }
    }

    /// Whether its instances start with a class tag.
    pub fn is_tagged(&self, unit: UnitId) -> bool {
        let unit = &self[unit];
        let related = unit.base.is_some() || !unit.heirs.is_empty() || !unit.interfaces.is_empty();
        unit.kind.has_instances() && related
    }
}

macro_rules! index_by {
    ($id:ty, $table:ident, $item:ident) => {
        impl<'a> Index<$id> for Names<'a> {
            type Output = $item<'a>;

            fn index(&self, id: $id) -> &Self::Output {
                &self.$table[id.0 as usize]
            }
        }

        impl IndexMut<$id> for Names<'_> {
            fn index_mut(&mut self, id: $id) -> &mut Self::Output {
                &mut self.$table[id.0 as usize]
            }
        }
    };
}

index_by!(UnitId, units, Unit);
index_by!(VarId, variables, Var);
index_by!(NamedTypeId, named_types, NamedType);
