//! Programs, functions and blocks, with their methods, properties and actions.

use super::{Kind, Parsed, Parser};
use crate::diagnostic::codes::syntax;
use crate::st::syntax::ast::*;
use crate::st::syntax::sfc::Chart;

/// What any unit or member may hold between its header and its END.
struct Contents {
    sections: Vec<VarSection>,
    body: Body,
    damaged: bool,
}

impl Parser<'_, '_> {
    /// The kind of unit that opens here, and its END.
    pub(super) fn unit_kind(&self) -> Option<(PouKind, Kind)> {
        Some(match self.kind() {
            Kind::FunctionBlock => (PouKind::FunctionBlock, Kind::EndFunctionBlock),
            Kind::OrganizationBlock => (PouKind::Program, Kind::EndOrganizationBlock),
            _ if self.is_word("PROGRAM") => (PouKind::Program, Kind::EndProgram),
            _ if self.is_word("FUNCTION") => (PouKind::Function, Kind::EndFunction),
            _ if self.is_word("CLASS") => (PouKind::Class, Kind::EndClass),
            _ if self.is_word("INTERFACE") => (PouKind::Interface, Kind::EndInterface),
            _ => return None,
        })
    }

    pub(super) fn unit(&mut self, kind: PouKind, closer: Kind) -> Item {
        let first = self.at;
        let unit = self.block(closer, |parser| -> Parsed<Pou> {
            let modifiers = parser.modifiers();
            let name = parser.declared_name();
            let mut pou = Pou {
                kind,
                name: name.inspect_err(|_| parser.skip_to_closer())?,
                modifiers,
                attributes: Vec::new(),
                comment: None,
                result: None,
                extends: Vec::new(),
                implements: Vec::new(),
                usings: Vec::new(),
                generics: Vec::new(),
                sections: Vec::new(),
                methods: Vec::new(),
                properties: Vec::new(),
                actions: Vec::new(),
                body: Body::Refused,
                damaged: false,
            };
            if parser.unit_header(&mut pou).is_err() {
                pou.damaged = true;
                parser.skip_line();
            }
            pou.attributes = parser.attributes(first..=parser.at);
            pou.comment = parser.comment(first);
            let name = pou.name.text.clone();
            let contents = parser.contents(&name, Some(&mut pou));
            (pou.sections, pou.body) = (contents.sections, contents.body);
            pou.damaged |= contents.damaged;
            if closer == Kind::EndOrganizationBlock {
                parser.organization_block(&mut pou, first);
            }
            Ok(pou)
        });
        match unit {
            Ok(pou) => Item::Pou(Box::new(pou)),
            Err(_) => Item::Error(self.names_since(first)),
        }
    }

    fn unit_header(&mut self, pou: &mut Pou) -> Parsed<()> {
        if pou.kind == PouKind::Function {
            pou.result = self.result_type();
        }
        loop {
            if self.at_opening_word(&["EXTENDS"]) {
                self.bump();
                pou.extends = match pou.kind {
                    PouKind::Interface => self.list(Self::type_name)?,
                    _ => vec![self.type_name()?],
                };
            } else if self.at_opening_word(&["IMPLEMENTS"]) {
                self.bump();
                pou.implements.extend(self.list(Self::type_name)?);
            } else if self.is_word("VAR_GENERIC") {
                let (first, section) = (self.token(), self.section(&mut pou.damaged));
                if matches!(pou.kind, PouKind::Program | PouKind::Function) {
                    let help = "only a FUNCTION_BLOCK has generic constants; use VAR CONSTANT";
                    self.unsupported(first, "VAR_GENERIC here", help);
                    pou.damaged = true;
                } else {
                    pou.generics.extend(section.variables);
                }
            } else if self.at_opening_word(&["USING"]) {
                pou.usings.extend(self.using()?);
            } else if matches!(
                self.kind(),
                Kind::Comma | Kind::Colon | Kind::Open | Kind::Minus
            ) {
                return Err(self.expected("VAR or a statement"));
            } else {
                return Ok(());
            }
        }
    }

    pub(super) fn skip_line(&mut self) {
        while !self.token().starts_line && !self.at_structure() {
            self.bump();
        }
    }

    /// Skips to the END of the innermost block, or of one around it.
    pub(super) fn skip_to_closer(&mut self) {
        while !(self.is(Kind::End) || self.kind().is_closer() && self.is_awaited(self.kind())) {
            self.bump();
        }
    }

    fn result_type(&mut self) -> Option<TypeSpec> {
        if !self.eat(Kind::Colon) || self.eat_word("VOID") {
            return None;
        }
        Some(self.type_or_error())
    }

    fn type_or_error(&mut self) -> TypeSpec {
        let span = self.span(self.token());
        self.type_spec().unwrap_or_else(|_| {
            self.skip_line();
            let kind = TypeKind::Error;
            TypeSpec { kind, span }
        })
    }

    /// Whether a word belongs to a unit's heading, and is not the start of its first statement.
    fn continues_heading(&self, ahead: usize) -> bool {
        use Kind::*;
        let opens_statement = matches!(
            self.nth(ahead + 1).kind,
            Assign | Open | Dot | OpenBracket | Caret | Semicolon
        );
        let opens_clause = self.nth_is_word(ahead, &["EXTENDS", "IMPLEMENTS", "BEGIN"]);
        !self.nth(ahead).starts_line || !opens_statement && !opens_clause
    }

    /// The modifiers before a name. The last word of them is the name, whatever it is.
    pub(super) fn modifiers(&mut self) -> Modifiers {
        let mut modifiers = Modifiers::default();
        while self.nth(1).kind.is_name() && self.continues_heading(1) {
            if self.eat_word("ABSTRACT") {
                modifiers.is_abstract = true;
            } else if self.eat_word("FINAL") {
                modifiers.is_final = true;
            } else if self.eat_word("OVERRIDE") {
                modifiers.is_override = true;
            } else if let Some(access) = self.access() {
                modifiers.access = Some(access);
            } else {
                break;
            }
        }
        modifiers
    }

    pub(super) fn access(&mut self) -> Option<Access> {
        let levels = [
            ("PUBLIC", Access::Public),
            ("PROTECTED", Access::Protected),
            ("PRIVATE", Access::Private),
            ("INTERNAL", Access::Internal),
        ];
        levels
            .into_iter()
            .find_map(|(word, level)| self.eat_word(word).then_some(level))
    }

    /// `owner` takes the methods, properties and actions, which may come before or after the body.
    fn contents(&mut self, name: &str, mut owner: Option<&mut Pou>) -> Contents {
        let (mut sections, mut statements) = (Vec::new(), Vec::new());
        let (mut damaged, mut refused) = (false, false);
        let mut chart: Option<Chart> = None;
        while !self.at_closer() && !self.at_item() {
            if self.eat(Kind::Semicolon) || self.eat_begin() || self.label_section() {
                continue;
            }
            if self.is(Kind::VarAccess) {
                self.access_paths();
            } else if self.at_section() {
                if statements
                    .iter()
                    .any(|stmt: &Stmt| !matches!(stmt.kind, StmtKind::Error))
                {
                    let (span, help) = (self.span(self.token()), "move this section above them");
                    self.fail(
                        syntax::UNEXPECTED,
                        span,
                        "declarations come before statements",
                        help,
                    );
                }
                sections.push(self.section(&mut damaged));
            } else if self.at_member() {
                let Some(pou) = &mut owner else { break };
                self.member(pou);
            } else if self.refuse_other_language(name) {
                refused = true;
            } else if statements.is_empty() && self.at_chart_element() {
                let span = self.span(self.token());
                self.chart_element(chart.get_or_insert_with(|| Chart::new(span)));
            } else if let Some(chart) = &mut chart {
                self.skip_stray_text(chart);
            } else if statements.is_empty() && self.at_instruction_list() {
                statements.extend(self.instruction_list());
                refused |= statements.is_empty();
            } else if statements.is_empty() && self.at_loose_declaration() {
                sections.push(self.loose_declarations(&mut damaged));
            } else {
                self.statement(&mut statements);
                self.more_statements(&mut statements);
            }
        }
        statements.extend(chart.map(|chart| self.waiting.add_chart(chart)));
        Contents {
            sections,
            body: if refused {
                Body::Refused
            } else {
                Body::Statements(statements)
            },
            damaged: damaged || self.abandoned_at.is_some(),
        }
    }

    /// Siemens' BEGIN. Elsewhere `begin` is a good name for a variable.
    pub(super) fn eat_begin(&mut self) -> bool {
        use Kind::*;
        let is_variable = matches!(self.nth(1).kind, Assign | Dot | OpenBracket | Open | Caret);
        !is_variable && self.eat_word("BEGIN")
    }

    /// STEP 7 declares the labels that a block uses. The labels themselves say as much.
    fn label_section(&mut self) -> bool {
        if !self.at_opening_word(&["LABEL"]) {
            return false;
        }
        while !self.eat_word("END_LABEL") {
            if !matches!(self.kind(), Kind::Word | Kind::Comma | Kind::Semicolon) {
                self.expected("END_LABEL");
                break;
            }
            self.bump();
        }
        true
    }

    pub(super) fn member(&mut self, pou: &mut Pou) {
        let read = if self.is_word("METHOD") {
            self.block(Kind::EndMethod, |parser| parser.method(pou))
        } else if self.is_word("ACTION") {
            self.block(Kind::EndAction, |parser| parser.action(pou))
        } else {
            self.block(Kind::EndProperty, |parser| parser.property(pou))
        };
        pou.damaged |= read.is_err();
    }

    fn member_name(&mut self) -> Parsed<Name> {
        self.declared_name().inspect_err(|_| self.skip_to_closer())
    }

    fn method(&mut self, pou: &mut Pou) -> Parsed<()> {
        let attributes = self.attributes(self.at.saturating_sub(1)..=self.at);
        let mut modifiers = self.modifiers();
        let name = self.member_name()?;
        let result = self.result_type();
        modifiers.is_override |= self.continues_heading(0) && self.eat_word("OVERRIDE");
        let contents = self.contents(&member_path(pou, &name), None);
        let method = Method {
            name,
            modifiers,
            result,
            sections: contents.sections,
            body: contents.body,
            damaged: contents.damaged,
        };
        self.warn_of_event_method(&method, &attributes);
        pou.methods.push(method);
        Ok(())
    }

    fn action(&mut self, pou: &mut Pou) -> Parsed<()> {
        let attributes = self.attributes(self.at.saturating_sub(1)..=self.at);
        let name = self.member_name()?;
        if attribute(&attributes, "before_transitions").is_some() {
            self.waiting.conditions.push(name.span);
        }
        self.eat(Kind::Colon);
        let contents = self.contents(&member_path(pou, &name), None);
        let mut body = contents.body;
        if let Some(section) = contents.sections.first() {
            let help = "declare them in its block, or make it a METHOD";
            self.report(
                syntax::UNEXPECTED,
                section.span,
                "an ACTION has no variables",
                help,
            );
            body = Body::Refused;
        }
        pou.actions.push(Action { name, body });
        Ok(())
    }

    fn property(&mut self, pou: &mut Pou) -> Parsed<()> {
        let opener = self.name_of(self.previous());
        let modifiers = self.modifiers();
        let name = self.member_name()?;
        self.expect(Kind::Colon)
            .inspect_err(|_| self.skip_to_closer())?;
        let whole_name = member_path(pou, &name);
        let mut property = Property {
            name,
            modifiers,
            ty: self.type_or_error(),
            get: None,
            set: None,
        };
        if opener.is("PROPERTY") {
            let read = self.accessors(&whole_name, &mut property);
            pou.properties.push(property);
            return read.inspect_err(|_| self.skip_to_closer());
        }
        // PROPERTY_GET and PROPERTY_SET each declare one half.
        let accessor = Some(self.accessor(&whole_name, modifiers.access));
        let is_get = opener.is("PROPERTY_GET");
        let other_half = pou.properties.last_mut().filter(|known| {
            let is_free = if is_get {
                known.get.is_none()
            } else {
                known.set.is_none()
            };
            is_free && known.name.is(&property.name.text)
        });
        let is_new = other_half.is_none();
        let whole = other_half.unwrap_or(&mut property);
        *(if is_get {
            &mut whole.get
        } else {
            &mut whole.set
        }) = accessor;
        if is_new {
            pou.properties.push(property);
        }
        Ok(())
    }

    fn accessors(&mut self, name: &str, property: &mut Property) -> Parsed<()> {
        while !self.at_closer() && !self.at_member() && !self.at_item() {
            if self.eat(Kind::Semicolon) {
                continue;
            }
            // Editors leave an empty section in a property's own declaration.
            if self.kind().opens_section() && self.nth(1).kind == Kind::EndVar {
                self.at += 2;
                continue;
            }
            let access = self.access();
            let (slot, closer) = match property {
                Property {
                    get: slot @ None, ..
                } if self.is_word("GET") => (slot, Kind::EndGet),
                Property {
                    set: slot @ None, ..
                } if self.is_word("SET") => (slot, Kind::EndSet),
                _ => return Err(self.expected("GET, SET or END_PROPERTY")),
            };
            *slot = Some(self.block(closer, |parser| {
                let access = parser.access().or(access);
                parser.accessor(name, access)
            }));
        }
        Ok(())
    }

    fn accessor(&mut self, name: &str, access: Option<Access>) -> Accessor {
        let contents = self.contents(name, None);
        Accessor {
            access,
            sections: contents.sections,
            body: contents.body,
            damaged: contents.damaged,
        }
    }
}

/// For messages.
fn member_path(pou: &Pou, member: &Name) -> String {
    format!("{:.100}.{}", pou.name.text, member.text)
}
