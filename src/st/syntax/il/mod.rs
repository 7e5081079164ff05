//! Instruction List, lowered to statements.
//!
//! IL works on a *current result* that has no declared type. Here it is an expression, which grows
//! with each operator and is written out where an instruction uses it.

mod flow;
mod lower;
mod result;

use std::collections::HashMap;

use super::ast::*;
use super::build::{key, root};
use crate::image::Elementary;

pub use lower::{expression, lower};

pub struct Instruction {
    pub operation: Operation,
    pub span: Span,
}

/// The value that the current result must have for it to act, if the instruction has a C.
pub type Condition = Option<bool>;

pub enum Operation {
    Label(Name),
    /// LD, LDN, and a function with its arguments in brackets.
    Load(Expr),
    Store {
        target: Expr,
        op: AssignOp,
        negated: bool,
    },
    /// S and R. On an instance they are input operators.
    Latch {
        target: Expr,
        op: AssignOp,
        pin: Name,
    },
    /// `IN timer` gives an instance one input, and calls it.
    Input {
        instance: Expr,
        pin: Name,
    },
    Not,
    /// The operand is a list of its own: a single LD, unless it stands in brackets.
    Operate {
        op: BinaryOp,
        negated: bool,
        operand: Vec<Instruction>,
    },
    /// The current result is its first argument.
    Function {
        callee: Expr,
        others: Vec<Expr>,
    },
    Call(Expr, Condition),
    Jump(Name, Condition),
    Return(Condition),
}

impl Operation {
    /// Whether it needs the current result to be a BOOL.
    fn is_conditional(&self) -> bool {
        use Operation::*;
        matches!(self, Call(_, Some(_)) | Jump(_, Some(_)) | Return(Some(_)))
    }

    fn reads_result(&self) -> bool {
        use Operation::*;
        self.is_conditional()
            || !matches!(self, Label(_) | Load(_) | Call(..) | Jump(..) | Return(_))
    }
}

/// What the unit declares, which is all that is known of names at this stage.
#[derive(Default)]
pub struct Scope<'a> {
    variables: HashMap<String, (SectionKind, &'a TypeSpec)>,
    /// A BOOL that can hold the current result.
    temporary: &'a str,
}

impl<'a> Scope<'a> {
    /// The later sections hide the earlier.
    pub fn of(scopes: &[&'a [VarSection]], temporary: &'a str) -> Self {
        let mut variables = HashMap::new();
        for section in scopes.iter().copied().flatten() {
            for variable in &section.variables {
                variables.insert(key(&variable.name.text), (section.kind, &variable.ty));
            }
        }
        Self {
            variables,
            temporary,
        }
    }

    fn section_of(&self, expr: &Expr) -> Option<SectionKind> {
        Some(self.variables.get(&key(&root(expr)?.text))?.0)
    }

    fn type_of(&self, expr: &Expr) -> Option<&'a TypeKind> {
        match &expr.kind {
            ExprKind::Name(name) => Some(&self.variables.get(&key(&name.text))?.1.kind),
            ExprKind::Index(array, _) => match self.type_of(array)? {
                TypeKind::Array { element, .. } => Some(&element.kind),
                _ => None,
            },
            _ => None,
        }
    }

    fn is_instance(&self, expr: &Expr) -> bool {
        matches!(self.type_of(expr), Some(TypeKind::Named(ty))
            if Elementary::named(&ty.name.text).is_none() && !ty.name.is("BIT"))
    }
}
