//! What a file declares: program units, types, globals and configurations.

use super::{Attribute, Expr, Initialiser, Name, QualifiedName, Span, Stmt, TypeSpec};

#[derive(Clone, Debug)]
pub enum Item {
    Pou(Box<Pou>),
    /// One declaration of a TYPE block.
    Type(Box<TypeDecl>),
    Globals(GlobalList),
    DataBlock(Box<DataBlock>),
    Configuration(Box<Configuration>),
    Namespace(Namespace),
    /// `USING A.B;`, which holds for the file or namespace it stands in.
    Using(QualifiedName),
    /// Text that could not be read. It may have declared any of these names, so none of them
    /// should be reported as unknown.
    Error(Vec<Name>),
}

#[derive(Clone, Debug)]
pub struct Namespace {
    pub name: QualifiedName,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PouKind {
    /// PROGRAM, or Siemens' ORGANIZATION_BLOCK.
    Program,
    Function,
    FunctionBlock,
    Class,
    Interface,
}

/// A program organisation unit. Methods, properties and actions that follow their unit's END,
/// as exports write them, are already gathered into it.
#[derive(Clone, Debug)]
pub struct Pou {
    pub kind: PouKind,
    pub name: Name,
    pub modifiers: Modifiers,
    pub attributes: Vec<Attribute>,
    pub comment: Option<Box<str>>,
    /// `None` for a function that is `Void` or has no result.
    pub result: Option<TypeSpec>,
    /// Only an interface may have more than one; the parser reports any other.
    pub extends: Vec<QualifiedName>,
    pub implements: Vec<QualifiedName>,
    pub usings: Vec<QualifiedName>,
    /// From VAR_GENERIC CONSTANT.
    pub generics: Vec<Variable>,
    pub sections: Vec<VarSection>,
    pub methods: Vec<Method>,
    pub properties: Vec<Property>,
    pub actions: Vec<Action>,
    pub body: Body,
    /// Some of its declarations could not be read, so it may have members that are not listed.
    pub damaged: bool,
}

#[derive(Clone, Debug)]
pub enum Body {
    /// Empty for an interface, a class or an abstract method.
    Statements(Vec<Stmt>),
    /// It cannot be read or lowered. That has been reported; the declarations around it are good.
    Refused,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers {
    pub access: Option<Access>,
    pub is_abstract: bool,
    pub is_final: bool,
    pub is_override: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Public,
    Protected,
    Private,
    Internal,
}

#[derive(Clone, Debug)]
pub struct Method {
    pub name: Name,
    pub modifiers: Modifiers,
    pub result: Option<TypeSpec>,
    pub sections: Vec<VarSection>,
    pub body: Body,
    /// As [`Pou::damaged`].
    pub damaged: bool,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Name,
    pub modifiers: Modifiers,
    pub ty: TypeSpec,
    /// An interface's property may list neither accessor, and then asks for none in particular.
    pub get: Option<Accessor>,
    pub set: Option<Accessor>,
}

/// GET or SET. Inside it, the property's name is the value.
#[derive(Clone, Debug)]
pub struct Accessor {
    pub access: Option<Access>,
    pub sections: Vec<VarSection>,
    pub body: Body,
    /// As [`Pou::damaged`].
    pub damaged: bool,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub name: Name,
    pub body: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionKind {
    /// VAR, and Siemens' CONST with `constant` set.
    Local,
    Input,
    Output,
    InOut,
    Temp,
    /// VAR_STAT
    Static,
    /// VAR_INST
    Instance,
    Global,
    External,
}

#[derive(Clone, Debug)]
pub struct VarSection {
    pub kind: SectionKind,
    /// The opening keyword.
    pub span: Span,
    pub constant: bool,
    /// PERSISTENT counts as RETAIN.
    pub retention: crate::image::Retention,
    pub access: Option<Access>,
    /// `a, b : INT;` gives one entry for each name.
    pub variables: Vec<Variable>,
}

/// A variable, or a member of a struct or union.
#[derive(Clone, Debug)]
pub struct Variable {
    /// For `AT %IX0.0 : BOOL`, which has no name, the text of the location.
    pub name: Name,
    pub at: Option<At>,
    pub ty: TypeSpec,
    pub edge: Option<Edge>,
    /// CODESYS' `drive : Drive(1, 2)`, the arguments for `FB_init`.
    pub init_arguments: Vec<super::Argument>,
    /// Or those for each element, as in `ARRAY[1..2] OF Drive[(1, 2), (3, 4)]`.
    pub element_arguments: Vec<Vec<super::Argument>>,
    pub initial: Option<Initialiser>,
    pub attributes: Vec<Attribute>,
    /// The comment after it on its line, or else the one just above it.
    pub comment: Option<Box<str>>,
}

#[derive(Clone, Debug)]
pub enum At {
    Location(Location),
    /// Siemens' `bits AT word : ARRAY[0..15] OF BOOL`, another view of a variable.
    Variable(Name),
    Offset(Offset),
}

/// `%B2` or `%X3.0`: where a member lies in its struct.
#[derive(Clone, Copy, Debug)]
pub struct Offset {
    pub byte: u32,
    pub bit: Option<u32>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Rising,
    Falling,
}

/// `%IX0.0`, `%QW4`, `%I0.1`, `%I*`.
#[derive(Clone, Debug)]
pub struct Location {
    pub area: Area,
    /// `None` when the letter is left out, which means a bit unless the address is `*`.
    pub width: Option<Width>,
    /// Empty for `*`.
    pub address: Vec<u32>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Area {
    Input,
    Output,
    Memory,
}

/// The letters X, B, W, D and L.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Bit,
    Byte,
    Word,
    Dword,
    Lword,
}

#[derive(Clone, Debug)]
pub struct TypeDecl {
    pub name: Name,
    /// CODESYS' `TYPE A EXTENDS B : STRUCT`.
    pub extends: Option<QualifiedName>,
    pub ty: TypeSpec,
    pub initial: Option<Initialiser>,
    pub attributes: Vec<Attribute>,
}

/// VAR_GLOBAL sections outside any configuration.
#[derive(Clone, Debug)]
pub struct GlobalList {
    /// The name that a container gives it, as a `.TcGVL` does. Its variables' paths are then
    /// `List.name`, and code reaches them with or without the list's name.
    pub name: Option<Name>,
    /// For a list with no name, the stem of its file: code may write `GVL.x` for a variable in
    /// `GVL.st` when nothing else is called `GVL`. Paths stay bare.
    pub alias: Option<Box<str>>,
    pub attributes: Vec<Attribute>,
    pub sections: Vec<VarSection>,
    /// As [`Pou::damaged`].
    pub damaged: bool,
}

/// Siemens' DATA_BLOCK.
#[derive(Clone, Debug)]
pub struct DataBlock {
    pub name: Name,
    pub attributes: Vec<Attribute>,
    /// From NON_RETAIN in its header.
    pub retention: crate::image::Retention,
    pub content: DataBlockContent,
    /// The assignments after BEGIN: a path inside the block, and its start value.
    pub start_values: Vec<(Expr, Initialiser)>,
    /// As [`Pou::damaged`].
    pub damaged: bool,
}

#[derive(Clone, Debug)]
pub enum DataBlockContent {
    /// VAR sections. A STRUCT is given as one plain section.
    Sections(Vec<VarSection>),
    /// An instance of a function block, or a value of a named type or an array.
    Typed(TypeSpec),
}

#[derive(Clone, Debug)]
pub struct Configuration {
    pub name: Name,
    /// Its VAR_GLOBAL sections.
    pub sections: Vec<VarSection>,
    /// Tasks and programs that stand directly in the configuration make a resource of its name.
    pub resources: Vec<Resource>,
    pub instance_settings: Vec<InstanceSetting>,
    /// As [`Pou::damaged`].
    pub damaged: bool,
}

#[derive(Clone, Debug)]
pub struct Resource {
    pub name: Name,
    pub sections: Vec<VarSection>,
    pub tasks: Vec<Task>,
    pub programs: Vec<ProgramInstance>,
}

#[derive(Clone, Debug)]
pub struct Task {
    pub name: Name,
    pub single: Option<Expr>,
    pub interval: Option<Expr>,
    pub priority: Option<Expr>,
}

/// `PROGRAM RETAIN name WITH task : Type(input := source, output => sink);`
#[derive(Clone, Debug)]
pub struct ProgramInstance {
    pub name: Name,
    pub retention: crate::image::Retention,
    pub task: Option<Name>,
    pub ty: QualifiedName,
    pub arguments: Vec<super::Argument>,
    pub block_tasks: Vec<BlockTask>,
}

/// `block WITH task`, among the arguments of a program instance.
#[derive(Clone, Debug)]
pub struct BlockTask {
    pub block: Name,
    pub task: Name,
}

/// A line of VAR_CONFIG: `Resource.program.block.x AT %IX0.0 : BOOL := TRUE;`
#[derive(Clone, Debug)]
pub struct InstanceSetting {
    pub path: Vec<Name>,
    pub location: Option<Location>,
    pub ty: TypeSpec,
    pub initial: Option<Initialiser>,
}
