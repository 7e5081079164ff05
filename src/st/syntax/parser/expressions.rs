//! Expressions, by precedence.

use super::{DEEPEST, Kind, Parsed, Parser, Token};
use crate::image::literal::parse_wide_string;
use crate::st::syntax::ast::*;
use crate::st::syntax::token::is_any;

/// An operator and how tightly it binds.
fn binary_operator(kind: Kind) -> Option<(BinaryOp, u8)> {
    Some(match kind {
        Kind::Or => (BinaryOp::Or, 1),
        Kind::OrElse => (BinaryOp::OrElse, 1),
        Kind::Xor => (BinaryOp::Xor, 2),
        Kind::And | Kind::Ampersand => (BinaryOp::And, 3),
        Kind::AndThen => (BinaryOp::AndThen, 3),
        Kind::Equal => (BinaryOp::Equal, 4),
        Kind::NotEqual => (BinaryOp::NotEqual, 4),
        Kind::Less => (BinaryOp::Less, 5),
        Kind::LessOrEqual => (BinaryOp::LessOrEqual, 5),
        Kind::Greater => (BinaryOp::Greater, 5),
        Kind::GreaterOrEqual => (BinaryOp::GreaterOrEqual, 5),
        Kind::Plus => (BinaryOp::Add, 6),
        Kind::Minus => (BinaryOp::Subtract, 6),
        Kind::Star => (BinaryOp::Multiply, 7),
        Kind::Slash => (BinaryOp::Divide, 7),
        Kind::Mod => (BinaryOp::Modulo, 7),
        Kind::Power => (BinaryOp::Power, 8),
        _ => return None,
    })
}

impl Parser<'_, '_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.binary(0)
    }

    /// An expression that ends before any comparison, as one between `<` and `>` must.
    pub(super) fn sum(&mut self) -> Parsed<Expr> {
        self.binary(binary_operator(Kind::Greater).map_or(0, |(_, level)| level))
    }

    fn node(&self, kind: ExprKind, first: Token) -> Expr {
        let span = self.since(first);
        Expr { kind, span }
    }

    /// STEP 7's DIV is not reserved, as the standard has a function of that name.
    fn operator(&self) -> Option<(BinaryOp, u8)> {
        let is_div = self.is_word("DIV") && self.nth(1).kind != Kind::Assign;
        binary_operator(if is_div { Kind::Slash } else { self.kind() })
    }

    /// Operators that bind more tightly than `floor`.
    fn binary(&mut self, floor: u8) -> Parsed<Expr> {
        let first = self.token();
        let mut left = self.unary()?;
        while let Some((_, level)) = self.operator().filter(|found| found.1 > floor) {
            let mut links = Vec::with_capacity(1);
            while let Some((op, _)) = self.operator().filter(|found| found.1 == level) {
                self.bump();
                links.push(Link {
                    op,
                    operand: self.binary(level)?,
                });
            }
            left = self.node(ExprKind::Chain(Box::new(left), links), first);
        }
        Ok(left)
    }

    pub(super) fn unary(&mut self) -> Parsed<Expr> {
        let op = match self.kind() {
            Kind::Minus => UnaryOp::Negate,
            Kind::Plus => UnaryOp::Plus,
            Kind::Not if !(self.nth(1).kind == Kind::Open && self.at_named_argument(2)) => {
                UnaryOp::Not
            }
            _ => return self.postfix(),
        };
        let first = self.bump();
        let operand = self.nested(Self::unary)?;
        Ok(self.node(ExprKind::Unary(op, Box::new(operand)), first))
    }

    /// An operand with its members, subscripts and calls.
    pub(super) fn postfix(&mut self) -> Parsed<Expr> {
        let first = self.token();
        let outer_height = std::mem::replace(&mut self.height, self.depth);
        let mut operand = self.primary()?;
        let takes_suffix = !matches!(operand.kind, ExprKind::Literal(_) | ExprKind::Typed(..));
        while takes_suffix
            && matches!(
                self.kind(),
                Kind::Dot | Kind::OpenBracket | Kind::Caret | Kind::Open
            )
        {
            // Each suffix pushes all that came before it one level down the tree.
            self.height += 1;
            if self.height > DEEPEST {
                return Err(self.too_deep());
            }
            let kind = self.suffix(Box::new(operand))?;
            operand = self.node(kind, first);
        }
        self.height = self.height.max(outer_height);
        Ok(operand)
    }

    pub(super) fn suffix(&mut self, base: Box<Expr>) -> Parsed<ExprKind> {
        if self.is(Kind::Open) {
            return Ok(ExprKind::Call(base, self.arguments()?));
        }
        Ok(match self.bump().kind {
            Kind::Caret => ExprKind::Deref(base),
            Kind::OpenBracket => {
                let subscripts = self.nested(|parser| parser.list(Self::expression))?;
                self.expect(Kind::CloseBracket)?;
                ExprKind::Index(base, subscripts)
            }
            _ if matches!(self.kind(), Kind::Integer | Kind::Address) => {
                let (width, number) = self.part()?;
                ExprKind::Part(base, width, number)
            }
            _ => {
                self.eat(Kind::Hash);
                ExprKind::Member(base, self.name()?)
            }
        })
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let first = self.token();
        let second = self.nth(1).kind;
        let kind = match first.kind {
            Kind::Word if self.at_typed_literal() => {
                let ty = self.qualified_name()?;
                self.expect(Kind::Hash)?;
                self.typed_literal(ty)?
            }
            Kind::Word if self.at_type_operand() => {
                ExprKind::Type(Box::new(self.nested(Self::type_spec)?))
            }
            Kind::Word => match self.bump_name() {
                name if name.is("THIS") => ExprKind::This,
                name if name.is("SUPER") => ExprKind::Super,
                name => ExprKind::Name(name),
            },
            Kind::Quoted => ExprKind::Quoted {
                text: parse_wide_string(self.text(first)).ok(),
                name: self.bump_name(),
            },
            Kind::And | Kind::Or | Kind::Xor | Kind::Mod | Kind::Not if second == Kind::Open => {
                ExprKind::Name(self.bump_name())
            }
            Kind::Hash | Kind::Dot if second.is_name() => match self.bump().kind {
                Kind::Hash => ExprKind::Local(self.bump_name()),
                _ => ExprKind::Global(self.bump_name()),
            },
            Kind::Address => ExprKind::Location(self.location()?),
            Kind::OpenBracket => ExprKind::Aggregate(Box::new(self.initialiser()?)),
            Kind::Struct if second == Kind::Open && self.at_named_argument(2) => {
                ExprKind::Aggregate(Box::new(self.initialiser()?))
            }
            Kind::Open => self.nested(Self::parenthesised)?,
            _ => return self.literal(),
        };
        Ok(self.node(kind, first))
    }

    fn at_type_operand(&self) -> bool {
        let is_type = match self.nth(1).kind {
            Kind::To => self.is_word("POINTER"),
            Kind::Open | Kind::OpenBracket => self.nth_is_word(0, &["STRING", "WSTRING"]),
            _ => false,
        };
        is_type
            && matches!(self.lexed.tokens[..self.at], [.., callee, open]
                if open.kind == Kind::Open && is_any(self.text(callee), &["__NEW", "SIZEOF", "XSIZEOF"]))
    }

    /// `Type#value`, where the type may have namespaces before it.
    fn at_typed_literal(&self) -> bool {
        let mut ahead = 1;
        while self.nth(ahead).kind == Kind::Dot && self.nth(ahead + 1).kind == Kind::Word {
            ahead += 2;
        }
        self.nth_touches(ahead, Kind::Hash)
    }

    fn parenthesised(&mut self) -> Parsed<ExprKind> {
        let first = self.bump();
        let is_named = self.kind().is_name() && self.nth(1).kind == Kind::Assign;
        let name = is_named.then(|| self.name_of(self.token()));
        let inside = self.value()?;
        if let Some(name) = name.filter(|_| self.is(Kind::Comma)) {
            let ExprKind::Assign(assignment) = inside.kind else {
                return Err(self.expected("`)`"));
            };
            let mut members = vec![(name, Initialiser::Value(assignment.value))];
            self.bump();
            members.extend(self.entries(Kind::Close, Self::member_value)?);
            let whole = Initialiser::Struct(members, self.since(first));
            return Ok(ExprKind::Aggregate(Box::new(whole)));
        }
        self.expect(Kind::Close)?;
        Ok(ExprKind::Parenthesised(Box::new(inside)))
    }

    /// An expression, or an assignment that serves as one.
    pub(super) fn value(&mut self) -> Parsed<Expr> {
        let first = self.token();
        let left = self.expression()?;
        // On a line of its own, `b S= c` is more likely a statement after a missing semicolon.
        let Some(op) = self
            .assignment_operator()
            .filter(|_| self.is(Kind::Assign) || !self.token().starts_line)
        else {
            return Ok(left);
        };
        let assignment = self.nested(|parser| parser.assignment(left, op))?;
        Ok(self.node(ExprKind::Assign(assignment), first))
    }

    pub(super) fn assignment_operator(&self) -> Option<AssignOp> {
        Some(match self.kind() {
            Kind::Assign => AssignOp::Plain,
            Kind::Attempt => AssignOp::Attempt,
            Kind::PlusAssign => AssignOp::Compound(BinaryOp::Add),
            Kind::MinusAssign => AssignOp::Compound(BinaryOp::Subtract),
            Kind::StarAssign => AssignOp::Compound(BinaryOp::Multiply),
            Kind::SlashAssign => AssignOp::Compound(BinaryOp::Divide),
            _ if self.nth(1).kind != Kind::Equal => return None,
            _ if self.is_word("S") => AssignOp::Set,
            _ if self.is_word("R") => AssignOp::Reset,
            _ if self.is_word("REF") => AssignOp::Bind,
            _ => return None,
        })
    }

    /// From the operator on.
    pub(super) fn assignment(&mut self, target: Expr, op: AssignOp) -> Parsed<Box<Assignment>> {
        if self.bump().kind == Kind::Word {
            self.bump();
        }
        let value = self.value()?;
        Ok(Box::new(Assignment { target, op, value }))
    }

    pub(super) fn at_named_argument(&self, ahead: usize) -> bool {
        let kind = self.nth(ahead).kind;
        (kind.is_name() || kind.is_keyword())
            && matches!(self.nth(ahead + 1).kind, Kind::Assign | Kind::Arrow)
    }

    /// From the opening bracket to the closing one.
    pub(super) fn arguments(&mut self) -> Parsed<Vec<Argument>> {
        self.bump();
        self.nested(|parser| parser.entries(Kind::Close, Self::argument))
    }

    pub(super) fn argument(&mut self) -> Parsed<Argument> {
        let first = self.token();
        let negated = self.is(Kind::Not) && self.nth(2).kind == Kind::Arrow && self.eat(Kind::Not);
        if self.is(Kind::Hash) && self.at_named_argument(1) {
            self.bump();
        }
        let kind = if self.at_named_argument(0) {
            let name = self.bump_name();
            let is_output = self.bump().kind == Kind::Arrow;
            let is_empty = matches!(self.kind(), Kind::Comma | Kind::Close);
            let value = (!is_empty).then(|| self.value()).transpose()?;
            self.no_decimal_comma()?;
            match is_output {
                true => ArgumentKind::Output {
                    name,
                    negated,
                    target: value,
                },
                false => ArgumentKind::Input { name, value },
            }
        } else {
            ArgumentKind::Positional(self.expression()?)
        };
        let span = self.since(first);
        Ok(Argument { kind, span })
    }
}
