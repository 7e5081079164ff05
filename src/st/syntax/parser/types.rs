//! TYPE blocks, and types wherever they are written.

use super::{Kind, Parsed, Parser};
use crate::diagnostic::codes::syntax;
use crate::image::Elementary;
use crate::st::syntax::ast::*;

impl Parser<'_, '_> {
    pub(super) fn type_block(&mut self, items: &mut Vec<Item>) {
        let mut attributes_from = self.at;
        self.block(Kind::EndType, |parser| {
            while !parser.at_structure() {
                let first = parser.at;
                if parser.eat(Kind::Semicolon) {
                    continue;
                }
                match parser.type_declaration(attributes_from) {
                    Ok(declaration) => items.push(Item::Type(Box::new(declaration))),
                    Err(_) => {
                        parser.skip_type(first);
                        items.push(Item::Error(parser.names_since(first)));
                    }
                }
                attributes_from = parser.at;
            }
        });
    }

    /// Skips a declaration, and the members of a struct whose heading was unreadable.
    fn skip_type(&mut self, first: usize) {
        self.skip_statement(first);
        let mut later = self.lexed.tokens[self.at..].iter().map(|token| token.kind);
        let next = later.find(|&kind| kind == Kind::Struct || kind.is_closer());
        if matches!(next, Some(Kind::EndStruct | Kind::EndUnion)) {
            while !self.bump().kind.is_closer() {}
        }
    }

    fn type_declaration(&mut self, attributes_from: usize) -> Parsed<TypeDecl> {
        self.modifiers();
        let name = self.declared_name()?;
        let extends = self
            .eat_word("EXTENDS")
            .then(|| self.qualified_name())
            .transpose()?;
        // Siemens writes no colon before STRUCT.
        if !self.is(Kind::Struct) {
            self.expect(Kind::Colon)?;
        }
        let attributes = self.attributes(attributes_from..=self.at);
        let ty = self.type_spec()?;
        let initial = self.initial_value(&ty)?;
        if !self.is(Kind::EndType) {
            self.end_of_declaration()?;
        }
        Ok(TypeDecl {
            name,
            extends,
            ty,
            initial,
            attributes,
        })
    }

    pub(super) fn type_spec(&mut self) -> Parsed<TypeSpec> {
        let first = self.token();
        let second = self.nth(1).kind;
        let kind = match first.kind {
            Kind::Struct => self.record(Kind::EndStruct),
            Kind::Open => self.enumeration(None)?,
            _ if self.is_word("UNION") && second != Kind::Semicolon => self.record(Kind::EndUnion),
            _ if self.is_word("ARRAY") && second != Kind::Semicolon => self.array_type()?,
            _ if self.is_word("REF_TO") => TypeKind::TypedPointer(self.inner_type(1)?),
            _ if self.is_word("POINTER") && second == Kind::To => {
                TypeKind::Pointer(self.inner_type(2)?)
            }
            _ if self.is_word("REFERENCE") && second == Kind::To => {
                TypeKind::Reference(self.inner_type(2)?)
            }
            _ if self.nth_is_word(0, &["STRING", "WSTRING"]) => self.string_type()?,
            Kind::Word | Kind::Quoted => self.named_type()?,
            _ => return Err(self.expected("a type")),
        };
        let span = self.since(first);
        Ok(TypeSpec { kind, span })
    }

    /// The type after a prefix of so many words.
    fn inner_type(&mut self, words: usize) -> Parsed<Box<TypeSpec>> {
        self.at += words;
        self.nested(Self::type_spec).map(Box::new)
    }

    fn record(&mut self, closer: Kind) -> TypeKind {
        let mut damaged = false;
        let is_overlaid = self.nth_is_word(1, &["OVERLAP"])
            && self.nth(2).kind.is_name()
            && !(self.nth_is_word(2, &["AT"]) && self.nth(3).kind == Kind::Address);
        let members = self.block(closer, |parser| {
            parser.at += usize::from(is_overlaid);
            parser.declarations(&mut damaged)
        });
        if damaged {
            TypeKind::Error
        } else if is_overlaid || closer == Kind::EndUnion {
            TypeKind::Union(members)
        } else {
            TypeKind::Struct(members)
        }
    }

    fn array_type(&mut self) -> Parsed<TypeKind> {
        self.bump();
        self.expect(Kind::OpenBracket)?;
        let (mut rank, mut bounds) = (0, Vec::new());
        if self.is(Kind::Star) {
            rank = self.list(|parser| parser.expect(Kind::Star))?.len();
        } else {
            bounds = self.list(Self::bounds)?;
        }
        self.expect(Kind::CloseBracket)?;
        self.expect(Kind::Of)?;
        let element = self.inner_type(0)?;
        Ok(match rank {
            0 => TypeKind::Array { bounds, element },
            _ => TypeKind::OpenArray { rank, element },
        })
    }

    fn bounds(&mut self) -> Parsed<(Expr, Expr)> {
        let low = self.expression()?;
        if self.is(Kind::CloseBracket) {
            let (message, help) = (
                "expected `..` and an upper bound",
                "give both, as in [1..10]",
            );
            return Err(self.fail(syntax::UNEXPECTED, low.span, message, help));
        }
        self.expect(Kind::Range)?;
        Ok((low, self.expression()?))
    }

    fn string_type(&mut self) -> Parsed<TypeKind> {
        let wide = self.bump_name().is("WSTRING");
        let close = match self.kind() {
            Kind::Open => Kind::Close,
            Kind::OpenBracket => Kind::CloseBracket,
            _ => {
                return Ok(TypeKind::String {
                    wide,
                    capacity: None,
                });
            }
        };
        self.bump();
        let capacity = Some(Box::new(self.expression()?));
        self.expect(close)?;
        Ok(TypeKind::String { wide, capacity })
    }

    /// A name, with the values for its generic constants.
    pub(super) fn type_name(&mut self) -> Parsed<QualifiedName> {
        let mut name = self.qualified_name()?;
        if self.eat(Kind::Less) {
            name.arguments = self.list(Self::sum)?;
            self.expect(Kind::Greater)?;
        }
        Ok(name)
    }

    /// A name, and the range or the values that may follow it in brackets.
    fn named_type(&mut self) -> Parsed<TypeKind> {
        let base = self.type_name()?;
        // After a result's type, a bracket on the next line opens the first statement.
        let is_declaration = [Kind::EndVar, Kind::EndType, Kind::EndStruct]
            .into_iter()
            .any(|closer| self.is_awaited(closer));
        if !self.is(Kind::Open) || self.token().starts_line && !is_declaration {
            return Ok(TypeKind::Named(base));
        }
        let later = self.lexed.tokens[self.at..].iter().map(|token| token.kind);
        let mut inside = later.take_while(|&kind| {
            !matches!(kind, Kind::Semicolon | Kind::Colon | Kind::Assign) && !kind.is_closer()
        });
        if inside.any(|kind| kind == Kind::Range) {
            self.bump();
            let (low, high) = self.bounds()?;
            self.expect(Kind::Close)?;
            let (low, high) = (Box::new(low), Box::new(high));
            Ok(TypeKind::Subrange { base, low, high })
        } else if Elementary::named(&base.name.text).is_some() {
            self.enumeration(Some(base))
        } else {
            Ok(TypeKind::Named(base))
        }
    }

    fn enumeration(&mut self, mut base: Option<QualifiedName>) -> Parsed<TypeKind> {
        self.bump();
        let mut values = Vec::new();
        while values.is_empty() || self.eat(Kind::Comma) && !self.is(Kind::Close) {
            values.push((
                self.declared_name()?,
                self.after(Kind::Assign, Self::expression)?,
            ));
        }
        if !self.eat(Kind::Close) {
            return Err(self.expected("`,` or `)`"));
        }
        if base.is_none() && self.is(Kind::Word) && self.nth(1).kind != Kind::Colon {
            base = Some(self.qualified_name()?);
        }
        Ok(TypeKind::Enum { base, values })
    }
}
