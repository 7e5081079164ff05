//! The top level of a file or a namespace.

use std::path::Path;

use super::{Kind, Parsed, Parser};
use crate::diagnostic::codes::syntax;
use crate::diagnostic::suggest;
use crate::st::syntax::ast::*;

#[rustfmt::skip]
const ITEM_WORDS: [&str; 7] = [
    "PROGRAM", "FUNCTION", "CLASS", "INTERFACE", "TYPE", "NAMESPACE", "CONFIGURATION",
];
const MEMBER_WORDS: [&str; 5] = [
    "METHOD",
    "PROPERTY",
    "PROPERTY_GET",
    "PROPERTY_SET",
    "ACTION",
];

impl Parser<'_, '_> {
    pub(super) fn file(&mut self) -> Vec<Item> {
        let mut items = self.items();
        if let Some(first) = self.abandoned_at {
            items.push(Item::Error(self.names_since(first)));
        }
        if !self.lexed.lost_names.is_empty() {
            items.push(Item::Error(self.lexed.lost_names.clone()));
        }
        items
    }

    /// Whether one of these words opens a declaration here, and is not a variable's name.
    pub(super) fn at_opening_word(&self, words: &[&str]) -> bool {
        self.is(Kind::Word)
            && self.nth(1).kind.is_name()
            && self.nth_is_word(0, words)
            && !self.nth_is_word(1, &["AT", "BY"])
            && !self.nth_touches(2, Kind::Equal)
    }

    pub(super) fn at_item(&self) -> bool {
        use Kind::*;
        matches!(
            self.kind(),
            FunctionBlock | OrganizationBlock | DataBlock | ListName
        ) || self.at_opening_word(&ITEM_WORDS)
    }

    pub(super) fn at_member(&self) -> bool {
        self.at_opening_word(&MEMBER_WORDS)
    }

    fn items(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        while !self.is(Kind::End) && !self.is_awaited(self.kind()) {
            let first = self.at;
            if self.item(&mut items).is_err() {
                let first_skipped = self.at + 1;
                self.skip_item(first);
                self.forget_since(first_skipped);
                items.push(Item::Error(self.names_since(first)));
            }
        }
        for item in &mut items {
            if let Item::Pou(pou) = item {
                self.waiting.lower(pou, self.problems);
            }
        }
        items
    }

    fn skip_item(&mut self, first: usize) {
        if self.at == first {
            self.bump();
        }
        while !matches!(self.kind(), Kind::End | Kind::VarGlobal)
            && !self.is_awaited(self.kind())
            && !self.at_item()
        {
            self.bump();
        }
    }

    fn item(&mut self, items: &mut Vec<Item>) -> Parsed<()> {
        match self.kind() {
            Kind::Semicolon | Kind::EndOfObject => self.at += 1,
            Kind::ListName | Kind::VarGlobal => items.push(Item::Globals(self.global_list())),
            Kind::DataBlock => items.push(self.data_block()),
            Kind::VarConfig => items.push(self.loose_instance_settings()),
            Kind::VarAccess => self.access_paths(),
            _ if self.is_word("TYPE") => self.type_block(items),
            _ if self.is_word("NAMESPACE") => items.push(self.namespace()),
            _ if self.is_word("CONFIGURATION") => items.push(self.configuration()),
            _ if self.is_word("USING") => items.extend(self.using()?.into_iter().map(Item::Using)),
            _ => match (self.unit_kind(), items.last_mut()) {
                (Some((kind, closer)), _) => items.push(self.unit(kind, closer)),
                (None, Some(Item::Pou(pou))) if self.at_member() => self.member(pou),
                (None, _) => return Err(self.no_item()),
            },
        }
        Ok(())
    }

    fn no_item(&mut self) -> super::Reported {
        let found = self.found();
        let keywords = ITEM_WORDS
            .into_iter()
            .chain(["FUNCTION_BLOCK", "VAR_GLOBAL"]);
        let help = match suggest(self.text(self.token()), keywords) {
            _ if self.at_member() => "put it inside its FUNCTION_BLOCK, or just after it".into(),
            Some(keyword) => format!("did you mean {keyword}?"),
            None => "variables and statements belong between PROGRAM Name and END_PROGRAM".into(),
        };
        let wanted = "PROGRAM, FUNCTION, FUNCTION_BLOCK, TYPE or another declaration";
        let message = format!("expected {wanted}, found {found}");
        self.fail(syntax::UNEXPECTED, self.span(self.token()), message, &help)
    }

    pub(super) fn using(&mut self) -> Parsed<Vec<QualifiedName>> {
        self.bump();
        let names = self.list(Self::qualified_name)?;
        self.eat(Kind::Semicolon);
        Ok(names)
    }

    fn namespace(&mut self) -> Item {
        let first = self.at;
        let (name, items) = self.block(Kind::EndNamespace, |parser| {
            parser.modifiers();
            (parser.qualified_name(), parser.items())
        });
        match name {
            Ok(name) => Item::Namespace(Namespace { name, items }),
            Err(_) => Item::Error(self.names_since(first)),
        }
    }

    fn global_list(&mut self) -> GlobalList {
        let first = self.at;
        let name = self.is(Kind::ListName).then(|| self.bump_name());
        let attributes = self.attributes(first..=self.at);
        // A listing has no container or file to give a list its name.
        let given =
            |key| attribute(&attributes, key).and_then(|it| Some((it.value.clone()?, it.span)));
        let name = name.or_else(|| given("global_list").map(|(text, span)| Name { text, span }));
        let name = name.filter(|name| !name.text.is_empty());
        let alias = given("global_alias").map(|(text, _)| text);
        let stem = Path::new(&*self.problems.file.name).file_stem();
        let stem = stem
            .and_then(|stem| stem.to_str())
            .filter(|_| name.is_none());
        let mut list = GlobalList {
            name,
            alias: alias.or(stem.map(Into::into)),
            attributes,
            sections: Vec::new(),
            damaged: false,
        };
        while self.is(Kind::VarGlobal) {
            list.sections.push(self.section(&mut list.damaged));
            self.eat(Kind::Semicolon);
            let next = self.attributes(self.at..=self.at);
            if next.iter().any(|it| it.name.starts_with("global_")) {
                break;
            }
        }
        list
    }
}
