//! Siemens' DATA_BLOCK.

use super::{Kind, Parsed, Parser};
use crate::image::Retention;
use crate::st::syntax::ast::*;

impl Parser<'_, '_> {
    pub(super) fn data_block(&mut self) -> Item {
        let first = self.at;
        let block = self.block(Kind::EndDataBlock, |parser| {
            parser
                .inside_data_block(first)
                .inspect_err(|_| parser.skip_to_closer())
        });
        match block {
            Ok(block) => Item::DataBlock(Box::new(block)),
            Err(_) => Item::Error(self.names_since(first)),
        }
    }

    fn inside_data_block(&mut self, first: usize) -> Parsed<DataBlock> {
        let name = self.declared_name()?;
        let mut retention = Retention::Inherit;
        loop {
            if self.eat_word("NON_RETAIN") {
                retention = Retention::NonRetain;
            } else if !self.eat_word("READ_ONLY") {
                break;
            }
        }
        let attributes = self.attributes(first..=self.at);
        let mut damaged = false;
        let content = self.data_block_content(&mut damaged)?;
        self.eat(Kind::Semicolon);
        self.eat_word("BEGIN");
        let mut start_values = Vec::new();
        while !self.at_structure() {
            let first = self.at;
            if !self.eat(Kind::Semicolon) {
                match self.start_value() {
                    Ok(value) => start_values.push(value),
                    Err(_) => self.skip_statement(first),
                }
            }
        }
        Ok(DataBlock {
            name,
            attributes,
            retention,
            content,
            start_values,
            damaged,
        })
    }

    fn data_block_content(&mut self, damaged: &mut bool) -> Parsed<DataBlockContent> {
        if self.kind().is_name() && !self.is_word("BEGIN") {
            return self.type_spec().map(DataBlockContent::Typed);
        }
        let mut sections = Vec::new();
        if self.is(Kind::Struct) {
            let mut section = self.empty_section(SectionKind::Local);
            section.variables = self.block(Kind::EndStruct, |parser| parser.declarations(damaged));
            sections.push(section);
        }
        while self.kind().opens_section() {
            sections.push(self.section(damaged));
        }
        Ok(DataBlockContent::Sections(sections))
    }

    fn start_value(&mut self) -> Parsed<(Expr, Initialiser)> {
        let target = self.postfix()?;
        self.expect(Kind::Assign)?;
        let value = self.initialiser()?;
        self.semicolon()?;
        Ok((target, value))
    }
}
