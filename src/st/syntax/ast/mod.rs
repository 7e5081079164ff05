//! The syntax tree, for every dialect at once.
//!
//! No tree is deeper than the nesting limit allows: operator chains, ELSIF chains and lists are
//! vectors, and each postfix operator (`.x`, `[i]`, `^`, a call) counts as a level.
//!
//! An `Error` node or a `damaged` flag means that the parser has already reported something
//! there, so nothing that follows from it should be reported again.

mod code;
mod declarations;
mod types;

pub use code::*;
pub use declarations::*;
pub use types::*;

pub use crate::st::source::Span;

/// The declarations of one file, in source order.
#[derive(Clone, Debug)]
pub struct Tree {
    pub file: crate::st::source::FileId,
    pub items: Vec<Item>,
    /// The attributes that silence warnings, each with the start of the token that follows it.
    pub allowances: Vec<(u32, Attribute)>,
}

/// An identifier as written, without the quotes of `"Pump 1"` or the mark of `#local`.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: Box<str>,
    pub span: Span,
}

impl Name {
    pub fn is(&self, other: &str) -> bool {
        self.text.eq_ignore_ascii_case(other)
    }
}

/// A name with its namespaces, such as `Site.Pumps.Drive`. It has at least one part.
#[derive(Clone, Debug)]
pub struct QualifiedName {
    pub qualifiers: Vec<Name>,
    pub name: Name,
    /// The `<8>` of a block with generic constants.
    pub arguments: Vec<Expr>,
}

impl QualifiedName {
    pub fn span(&self) -> Span {
        let first = self.qualifiers.first().unwrap_or(&self.name);
        first.span.to(self.name.span)
    }
}

impl From<Name> for QualifiedName {
    fn from(name: Name) -> Self {
        Self {
            qualifiers: Vec::new(),
            name,
            arguments: Vec::new(),
        }
    }
}

impl std::fmt::Display for QualifiedName {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        for qualifier in &self.qualifiers {
            write!(out, "{}.", qualifier.text)?;
        }
        out.write_str(&self.name.text)
    }
}

/// `{attribute 'name' := 'value'}`, or one setting of Siemens' `{ Name := 'value'; ... }`.
#[derive(Clone, Debug)]
pub struct Attribute {
    pub name: Box<str>,
    pub value: Option<Box<str>>,
    pub span: Span,
}

impl Attribute {
    pub fn allows_warnings(&self) -> bool {
        self.name.eq_ignore_ascii_case("allow")
    }
}

/// The attribute with this name, in any case.
pub fn attribute<'a>(attributes: &'a [Attribute], name: &str) -> Option<&'a Attribute> {
    let mut all = attributes.iter();
    all.find(|attribute| attribute.name.eq_ignore_ascii_case(name))
}
