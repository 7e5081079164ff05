//! What is known of one unit, variable or named type from its declaration alone.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::rc::Rc;

use crate::image::Retention;
use crate::st::source::{FileId, Span};
use crate::st::syntax::ast::{self, Access, Modifiers, QualifiedName, SectionKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct UnitId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VarId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NamedTypeId(pub(super) u32);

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
    pub(super) parameters: OnceCell<Rc<[VarId]>>,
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
