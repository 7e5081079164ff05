//! Makes the pieces of tree that charts and Instruction List are lowered to.

use super::ast::*;
use crate::image::Retention;

/// What it makes has this place. Its names take up no room there, so that an editor never takes
/// them for words that the user wrote.
#[derive(Clone, Copy)]
pub struct Builder(pub Span);

impl Builder {
    pub fn name(self, text: &str) -> Name {
        let (text, end) = (text.into(), self.0.start);
        let span = Span { end, ..self.0 };
        Name { text, span }
    }

    pub fn expr(self, kind: ExprKind) -> Expr {
        Expr { kind, span: self.0 }
    }

    pub fn stmt(self, kind: StmtKind) -> Stmt {
        Stmt { kind, span: self.0 }
    }

    pub fn boolean(self, value: bool) -> Expr {
        self.expr(ExprKind::Literal(Literal::Bool(value)))
    }

    pub fn integer(self, value: usize) -> Expr {
        self.expr(ExprKind::Literal(Literal::Integer(value as i128)))
    }

    pub fn variable(self, name: &str) -> Expr {
        self.expr(ExprKind::Name(self.name(name)))
    }

    pub fn member(self, base: Expr, name: &str) -> Expr {
        self.expr(ExprKind::Member(Box::new(base), self.name(name)))
    }

    /// `variable.member`
    pub fn path(self, variable: &str, member: &str) -> Expr {
        self.member(self.variable(variable), member)
    }

    pub fn negation(self, operand: Expr) -> Expr {
        self.expr(ExprKind::Unary(UnaryOp::Not, Box::new(operand)))
    }

    pub fn binary(self, left: Expr, op: BinaryOp, operand: Expr) -> Expr {
        self.expr(ExprKind::Chain(Box::new(left), vec![Link { op, operand }]))
    }

    /// The operands with an operator between each two, if there are any.
    pub fn chain(self, op: BinaryOp, operands: Vec<Expr>) -> Option<Expr> {
        let mut operands = operands.into_iter();
        let first = operands.next()?;
        let links: Vec<_> = operands.map(|operand| Link { op, operand }).collect();
        Some(match links.is_empty() {
            true => first,
            false => self.expr(ExprKind::Chain(Box::new(first), links)),
        })
    }

    pub fn any(self, conditions: Vec<Expr>) -> Expr {
        let any = self.chain(BinaryOp::Or, conditions);
        any.unwrap_or_else(|| self.boolean(false))
    }

    pub fn all(self, conditions: Vec<Expr>) -> Expr {
        let all = self.chain(BinaryOp::And, conditions);
        all.unwrap_or_else(|| self.boolean(true))
    }

    pub fn call(self, callee: Expr, values: Vec<Expr>) -> Expr {
        let arguments = values.into_iter().map(|value| Argument {
            span: value.span,
            kind: ArgumentKind::Positional(value),
        });
        self.expr(ExprKind::Call(Box::new(callee), arguments.collect()))
    }

    /// A call as a statement.
    pub fn run(self, callee: Expr, values: Vec<Expr>) -> Stmt {
        self.stmt(StmtKind::Expr(self.call(callee, values)))
    }

    pub fn store(self, target: Expr, op: AssignOp, value: Expr) -> Stmt {
        self.stmt(StmtKind::Assign(Box::new(Assignment { target, op, value })))
    }

    pub fn assign(self, target: Expr, value: Expr) -> Stmt {
        self.store(target, AssignOp::Plain, value)
    }

    pub fn when(self, condition: Expr, body: Vec<Stmt>) -> Stmt {
        self.stmt(StmtKind::If {
            branches: vec![(condition, body)],
            otherwise: Vec::new(),
        })
    }

    pub fn declare(self, name: Name, ty: &str) -> Variable {
        let kind = TypeKind::Named(self.name(ty).into());
        Variable {
            name,
            at: None,
            ty: TypeSpec { kind, span: self.0 },
            edge: None,
            init_arguments: Vec::new(),
            element_arguments: Vec::new(),
            initial: None,
            attributes: Vec::new(),
            comment: None,
        }
    }

    pub fn section(self, kind: SectionKind, variables: Vec<Variable>) -> VarSection {
        VarSection {
            kind,
            span: self.name("").span,
            constant: false,
            retention: Retention::Inherit,
            access: None,
            variables,
        }
    }
}

/// What a name is known by, whatever its case.
pub fn key(name: &str) -> String {
    name.to_ascii_uppercase()
}

/// The variable that `beds[2].valve` starts with.
pub fn root(expr: &Expr) -> Option<&Name> {
    use ExprKind::*;
    match &expr.kind {
        Name(name) | Local(name) | Global(name) | Quoted { name, .. } => Some(name),
        Member(base, name) if matches!(base.kind, This | Deref(_)) => Some(name),
        Member(base, _) | Part(base, ..) | Index(base, _) | Deref(base) => root(base),
        _ => None,
    }
}

/// Whether something is so of an expression, or of any inside it.
pub fn holds(expr: &Expr, is_so: &mut dyn FnMut(&Expr) -> bool) -> bool {
    use ExprKind::*;
    if is_so(expr) {
        return true;
    }
    let (first, others): (&Expr, Vec<&Expr>) = match &expr.kind {
        Member(inner, _) | Part(inner, ..) | Deref(inner) => (inner, Vec::new()),
        Unary(_, inner) | Parenthesised(inner) => (inner, Vec::new()),
        Index(base, subscripts) => (base, subscripts.iter().collect()),
        Chain(first, links) => (first, links.iter().map(|link| &link.operand).collect()),
        Assign(assignment) => (&assignment.target, vec![&assignment.value]),
        Call(callee, arguments) => (callee, arguments.iter().filter_map(given).collect()),
        _ => return false,
    };
    holds(first, is_so) || others.into_iter().any(|other| holds(other, is_so))
}

fn given(argument: &Argument) -> Option<&Expr> {
    match &argument.kind {
        ArgumentKind::Positional(value) => Some(value),
        ArgumentKind::Input { value, .. } | ArgumentKind::Output { target: value, .. } => {
            value.as_ref()
        }
    }
}
