//! VAR sections and the declarations in them.

use super::{Kind, Parsed, Parser};
use crate::diagnostic::codes::syntax;
use crate::diagnostic::suggest;
use crate::image::Retention;
use crate::st::syntax::ast::*;

impl Parser<'_, '_> {
    pub(super) fn at_section(&self) -> bool {
        self.kind().opens_section()
            || self.at_opening_word(&["CONST"])
            || self.is_word("CONST") && self.nth(1).kind == Kind::EndConst
    }

    pub(super) fn section(&mut self, damaged: &mut bool) -> VarSection {
        let mut section = self.empty_section(match self.kind() {
            Kind::VarInput => SectionKind::Input,
            Kind::VarOutput => SectionKind::Output,
            Kind::VarInOut => SectionKind::InOut,
            Kind::VarTemp => SectionKind::Temp,
            Kind::VarStat => SectionKind::Static,
            Kind::VarInst => SectionKind::Instance,
            Kind::VarGlobal => SectionKind::Global,
            Kind::VarExternal => SectionKind::External,
            _ => SectionKind::Local,
        });
        if self.is(Kind::VarConfig) {
            self.unsupported(
                self.token(),
                "VAR_CONFIG inside a program unit",
                "move it to the CONFIGURATION",
            );
            self.block(Kind::EndVar, Self::skip_to_closer);
            return section;
        }
        section.constant = self.is_word("CONST");
        let closer = if section.constant {
            Kind::EndConst
        } else {
            Kind::EndVar
        };
        self.block(closer, |parser| {
            parser.qualifiers(&mut section);
            section.variables = parser.declarations(damaged);
        });
        section
    }

    pub(super) fn empty_section(&self, kind: SectionKind) -> VarSection {
        VarSection {
            kind,
            span: self.span(self.token()),
            constant: false,
            retention: Retention::Inherit,
            access: None,
            variables: Vec::new(),
        }
    }

    fn qualifiers(&mut self, section: &mut VarSection) {
        while !self.at_declaration() {
            if self.eat_word("CONSTANT") {
                section.constant = true;
            } else if self.eat_word("RETAIN") || self.eat_word("PERSISTENT") {
                section.retention = Retention::Retain;
            } else if self.eat_word("NON_RETAIN") {
                section.retention = Retention::NonRetain;
            } else if let Some(access) = self.access() {
                section.access = Some(access);
            } else if !self.eat_word("DB_SPECIFIC") {
                break;
            }
        }
    }

    /// Whether the next token stands where a declared name does, even if it is a keyword.
    fn at_declaration(&self) -> bool {
        let is_located = self.nth_is_word(1, &["AT"]) && !self.nth(1).starts_line;
        matches!(self.nth(1).kind, Kind::Colon | Kind::Comma) || is_located
    }

    /// A name and a colon where a body should start: VAR is missing or misspelt.
    pub(super) fn at_loose_declaration(&self) -> bool {
        let is_declaration = |ahead: usize| {
            self.nth(ahead).kind.is_name()
                && matches!(self.nth(ahead + 1).kind, Kind::Colon | Kind::Comma)
        };
        let word = self.text(self.token());
        let like_var = word
            .get(..3)
            .is_some_and(|start| start.eq_ignore_ascii_case("VAR"));
        is_declaration(0) && !self.at_label() || like_var && is_declaration(1)
    }

    pub(super) fn loose_declarations(&mut self, damaged: &mut bool) -> VarSection {
        const KEYWORDS: [&str; 6] = [
            "VAR",
            "VAR_INPUT",
            "VAR_OUTPUT",
            "VAR_IN_OUT",
            "VAR_TEMP",
            "VAR_EXTERNAL",
        ];
        let mut section = self.empty_section(SectionKind::Local);
        let message = format!("expected VAR or a statement, found {}", self.found());
        let meant = suggest(self.text(self.token()), KEYWORDS).filter(|_| !self.at_declaration());
        let help = match meant {
            Some(keyword) => format!("did you mean {keyword}?"),
            None => "declarations belong between VAR and END_VAR".to_owned(),
        };
        self.fail(syntax::UNEXPECTED, section.span, message, &help);
        if !self.at_declaration() {
            self.bump();
        }
        *damaged = true;
        while self.kind().is_name() && self.at_declaration() {
            self.declaration_or_skip(&mut section.variables, damaged);
        }
        self.eat(Kind::EndVar);
        section
    }

    /// The declarations of a section, struct or union.
    pub(super) fn declarations(&mut self, damaged: &mut bool) -> Vec<Variable> {
        let mut variables = Vec::new();
        while !self.at_end_of_declarations() {
            if !self.eat(Kind::Semicolon) {
                self.declaration_or_skip(&mut variables, damaged);
            }
        }
        *damaged |= self.abandoned_at.is_some();
        variables
    }

    fn at_end_of_declarations(&self) -> bool {
        let is_statement = matches!(self.nth(1).kind, Kind::Assign | Kind::Open | Kind::Dot);
        let is_constant = self.is_awaited(Kind::EndConst) && !self.is_word("BEGIN");
        let goes_on = || is_constant || self.closer_comes_next();
        !self.at_declaration() && self.at_structure()
            || self.is(Kind::End)
            || (is_statement || self.is(Kind::Hash) || self.is_word("BEGIN"))
                && !self.at_declaration()
                && !goes_on()
    }

    /// Whether the next word of structure is the END of the innermost block.
    fn closer_comes_next(&self) -> bool {
        let mut later = self.lexed.tokens[self.at..].iter().map(|token| token.kind);
        let next = later.find(|kind| kind.is_closer() || kind.opens_section());
        next == self.open.last().map(|block| block.closer)
    }

    fn declaration_or_skip(&mut self, variables: &mut Vec<Variable>, damaged: &mut bool) {
        let first = self.at;
        if self.declaration(variables).is_err() {
            *damaged = true;
            self.skip_statement(first);
        }
    }

    /// A name that is being declared. A keyword is reported, and then taken all the same.
    pub(super) fn declared_name(&mut self) -> Parsed<Name> {
        let token = self.token();
        if !token.kind.is_keyword() || token.starts_line && !self.at_declaration() {
            return self.block_name();
        }
        let word = self.text(token);
        let message = format!("`{word}` is a keyword, so it cannot be a name");
        let help = format!("choose another name, such as `{word}_1`");
        let reported = self.fail(syntax::RESERVED_WORD, self.span(token), message, &help);
        if !self.keywords_as_names.contains(&token.kind) {
            self.keywords_as_names.push(token.kind);
        }
        self.bump();
        Err(reported)
    }

    fn declaration(&mut self, variables: &mut Vec<Variable>) -> Parsed<()> {
        let first = self.at;
        let names = if self.is_word("AT") && self.nth(1).kind == Kind::Address {
            vec![self.name_of(self.nth(1))]
        } else {
            self.list(|parser| {
                // STEP 7 puts a `#` before a name that it reserves.
                parser.eat(Kind::Hash);
                parser.declared_name()
            })?
        };
        let span = names[0].span;
        let mut variable = Variable {
            name: names[0].clone(),
            at: None,
            ty: TypeSpec {
                kind: TypeKind::Error,
                span,
            },
            edge: None,
            init_arguments: Vec::new(),
            element_arguments: Vec::new(),
            initial: None,
            attributes: Vec::new(),
            comment: None,
        };
        let read = self.after_names(&mut variable, first);
        if read.is_err() {
            variable.ty.kind = TypeKind::Error;
        }
        if names.len() == 1 {
            variables.push(variable);
        } else if self.may_copy(&variable, names.len(), first) {
            variables.extend(names.into_iter().map(|name| Variable {
                name,
                ..variable.clone()
            }));
        }
        read
    }

    /// Each name gets its own copy of the type, and `a, b : STRUCT c, d : STRUCT …` doubles it
    /// at every level.
    fn may_copy(&mut self, variable: &Variable, copies: usize, first: usize) -> bool {
        const MOST_COPIED_TOKENS: usize = 4_000_000;
        /// Of memory, roughly, for weighing long strings and comments.
        const BYTES_PER_TOKEN: usize = 64;
        if self.abandoned_at.is_some() {
            return false;
        }
        let start = self.lexed.tokens[first].start;
        let inside = self.copies.iter().rev().take_while(|(at, _)| *at > start);
        let after_names = (first + 2 * copies - 1).min(self.at);
        let notes = variable
            .attributes
            .iter()
            .map(|attribute| BYTES_PER_TOKEN + attribute.span.range().len());
        let bytes = (self.token().start - self.lexed.tokens[after_names].start) as usize
            + variable.comment.as_ref().map_or(0, |comment| comment.len())
            + notes.sum::<usize>();
        let own = self.at - after_names + bytes / BYTES_PER_TOKEN;
        let size = (own + inside.map(|(_, size)| size).sum::<usize>()).saturating_mul(copies);
        self.copies.push((start, size));
        self.copied_tokens = self.copied_tokens.saturating_add(size);
        if self.copied_tokens > MOST_COPIED_TOKENS {
            let (token, help) = (self.lexed.tokens[first], "declare the type once, in a TYPE");
            self.unsupported(token, "so large a declaration for so many names", help);
            self.abandon();
        }
        self.copied_tokens <= MOST_COPIED_TOKENS
    }

    fn after_names(&mut self, variable: &mut Variable, first: usize) -> Parsed<()> {
        if self.eat_word("AT") {
            variable.at = Some(match self.kind() {
                Kind::Address => self.place()?,
                Kind::Word | Kind::Quoted => At::Variable(self.name()?),
                _ => return Err(self.expected("an address such as %IX0.0")),
            });
        }
        if self.is(Kind::Assign) && self.is_awaited(Kind::EndConst) {
            self.bump();
            let value = self.expression()?;
            variable.ty.kind = TypeKind::OfValue(Box::new(value.clone()));
            variable.initial = Some(Initialiser::Value(value));
            self.end_of_declaration()?;
            variable.comment = self.comment(first);
            return Ok(());
        }
        self.expect(Kind::Colon)?;
        variable.ty = self.type_spec()?;
        if variable.at.is_none() && self.eat_location_after_type() {
            variable.at = Some(self.place()?);
        }
        if self.is(Kind::Open) {
            variable.init_arguments = self.arguments()?;
        } else if self.nth(1).kind == Kind::Open && self.eat(Kind::OpenBracket) {
            variable.element_arguments =
                self.entries(Kind::CloseBracket, |parser| match parser.kind() {
                    Kind::Open => parser.arguments(),
                    _ => Err(parser.expected("`(` and the next element's arguments")),
                })?;
        }
        if self.eat_word("R_EDGE") {
            variable.edge = Some(Edge::Rising);
        } else if self.eat_word("F_EDGE") {
            variable.edge = Some(Edge::Falling);
        }
        variable.initial = self.initial_value(&variable.ty)?;
        variable.attributes = self.attributes(first..=self.at);
        self.end_of_declaration()?;
        variable.comment = self.comment(first);
        Ok(())
    }

    /// The AT of `depth : INT AT %MW4`, as the OpenPLC v4 editor saves it. With a colon after the
    /// address, it is the next declaration, and a semicolon is missing.
    pub(super) fn eat_location_after_type(&mut self) -> bool {
        self.nth(1).kind == Kind::Address && self.nth(2).kind != Kind::Colon && self.eat_word("AT")
    }

    pub(super) fn end_of_declaration(&mut self) -> Parsed<()> {
        if self.previous().kind.is_closer() && !self.is(Kind::Semicolon) {
            return Ok(());
        }
        self.semicolon()
    }
}
