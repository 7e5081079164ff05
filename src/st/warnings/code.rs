//! Users' declarations and bodies, gathered from all their files.

use std::collections::HashMap;

use super::allow::{self, Allowed};
use super::walk::{each_expression, each_statement, last_name};
use crate::diagnostic::{self, Diagnostic};
use crate::st::analysis::{self, Variables};
use crate::st::source::Sources;
use crate::st::syntax::ast::*;

pub struct Code<'a> {
    pub sources: &'a Sources,
    pub variables: &'a Variables,
    /// By the span of the declared name.
    pub declarations: HashMap<Span, Declaration<'a>>,
    pub routines: Vec<Routine<'a>>,
    pub allowed: Allowed<'a>,
    /// The instances that a configuration runs in tasks of their own.
    pub have_tasks: Vec<&'a Name>,
    /// Indexes of `routines` by unit and member, in lower case. `None` where there are two.
    by_name: HashMap<(String, String), Option<usize>>,
    /// The `allow` attributes of the file that is being gathered.
    allowances: &'a [(u32, Attribute)],
}

pub struct Declaration<'a> {
    pub variable: &'a Variable,
    /// The program, block or type that it is part of. It is empty for a global.
    pub owner: &'a str,
    /// `None` for a member of a struct.
    pub section: Option<&'a VarSection>,
    /// Whether it starts afresh on each call.
    pub is_temporary: bool,
}

/// The body of a unit, or of one of its methods, actions and properties.
pub struct Routine<'a> {
    pub unit: &'a Pou,
    pub body: &'a [Stmt],
}

impl<'a> Code<'a> {
    pub fn new(trees: &'a [Tree], sources: &'a Sources, variables: &'a Variables) -> Self {
        let mut code = Self {
            sources,
            variables,
            declarations: HashMap::new(),
            routines: Vec::new(),
            allowed: Allowed::default(),
            have_tasks: Vec::new(),
            by_name: HashMap::new(),
            allowances: &[],
        };
        for tree in trees.iter().filter(|tree| !sources.is_library(tree.file)) {
            code.allowances = &tree.allowances;
            code.add_items(&tree.items);
        }
        code
    }

    /// The index of a unit's body if `member` is empty, and otherwise of that method or action.
    pub fn routine(&self, unit: &str, member: &str) -> Option<usize> {
        let unit = unit.rsplit('.').next().unwrap_or(unit).trim_matches('"');
        *self
            .by_name
            .get(&(unit.to_lowercase(), member.to_lowercase()))?
    }

    /// In a chart's translation, many names may share the place of one.
    pub fn variable(&self, name: &Name) -> Option<&'a analysis::Variable> {
        let is_generated = name.text.starts_with("__");
        let variable = self.variables.named(name.span).filter(|_| !is_generated)?;
        let declaration = self.declarations.get(&variable.declared);
        let is_other =
            declaration.is_some_and(|it| !it.variable.name.is(&name.text) && name.text.is_ascii());
        (!is_other).then_some(variable)
    }

    /// How often an expression names the variable that is declared there.
    pub fn mentions(&self, expr: &Expr, declared: Span) -> usize {
        let mut count = 0;
        each_expression(expr, &mut |inner| {
            let name = last_name(inner).filter(|_| !matches!(inner.kind, ExprKind::Index(..)));
            let variable = name.and_then(|name| self.variable(name));
            count += usize::from(variable.is_some_and(|it| it.declared == declared));
            true
        });
        count
    }

    /// Whether the user wrote this IF or CASE, which a chart's translation has too.
    pub fn is_written_branch(&self, statement: &Stmt) -> bool {
        let keyword = match statement.kind {
            StmtKind::If { .. } => "IF",
            StmtKind::Case { .. } => "CASE",
            _ => return false,
        };
        let start = self.sources.text(statement.span).get(..keyword.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(keyword))
    }

    /// A warning at the first of `places`, unless it is allowed at any of them.
    pub fn warning(
        &self,
        code: diagnostic::Code,
        places: &[Span],
        message: String,
        fix: &str,
    ) -> Option<Diagnostic> {
        let is_allowed = places.iter().any(|&it| self.allowed.covers(code, it));
        let place = *places.first().filter(|_| !is_allowed)?;
        let warning = self.sources.diagnostic(code, place, message);
        Some(warning.help(allow::help(code, fix)))
    }

    fn add_items(&mut self, items: &'a [Item]) {
        for item in items {
            match item {
                Item::Pou(unit) => self.add_unit(unit),
                Item::Type(it) => self.add_members(&it.ty, &it.name.text, &it.attributes),
                Item::Globals(list) => {
                    self.add_sections(&list.sections, "", &list.attributes, false)
                }
                Item::DataBlock(block) => {
                    if let DataBlockContent::Sections(sections) = &block.content {
                        self.add_sections(sections, "", &block.attributes, false);
                    }
                }
                Item::Configuration(whole) => {
                    let programs = whole.resources.iter().flat_map(|it| &it.programs);
                    let given = programs.flat_map(|it| &it.block_tasks);
                    self.have_tasks.extend(given.map(|it| &it.block));
                    let of_resources = whole.resources.iter().map(|it| &it.sections);
                    for sections in of_resources.chain([&whole.sections]) {
                        self.add_sections(sections, "", &[], false);
                    }
                }
                Item::Namespace(space) => self.add_items(&space.items),
                _ => {}
            }
        }
    }

    fn add_unit(&mut self, unit: &'a Pou) {
        let mut add = |member: &str, sections: &'a [VarSection], body: &'a Body| {
            let is_called = unit.kind == PouKind::Function || !member.is_empty();
            self.add_sections(sections, &unit.name.text, &unit.attributes, is_called);
            if let Body::Statements(body) = body {
                self.add_routine(member, Routine { unit, body });
            }
        };
        add("", &unit.sections, &unit.body);
        for method in &unit.methods {
            add(&method.name.text, &method.sections, &method.body);
        }
        for action in &unit.actions {
            add(&action.name.text, &[], &action.body);
        }
        for property in &unit.properties {
            for accessor in property.get.iter().chain(&property.set) {
                add(&property.name.text, &accessor.sections, &accessor.body);
            }
        }
    }

    fn add_routine(&mut self, member: &str, routine: Routine<'a>) {
        for statement in routine.body {
            self.allowed.add(&routine.unit.attributes, statement.span);
        }
        if !self.allowances.is_empty() {
            each_statement(routine.body, &mut |statement| {
                self.allow_from(statement.span, statement.span);
            });
        }
        let name = (routine.unit.name.text.to_lowercase(), member.to_lowercase());
        let entry = self.by_name.entry(name).and_modify(|known| *known = None);
        entry.or_insert(Some(self.routines.len()));
        self.routines.push(routine);
    }

    /// Applies the attributes that stand just before `opener` to a stretch.
    fn allow_from(&mut self, opener: Span, stretch: Span) {
        let above = (self.allowances.iter()).filter(|(next, _)| *next == opener.start);
        self.allowed.add(above.map(|(_, it)| it), stretch);
    }

    fn add_sections(
        &mut self,
        sections: &'a [VarSection],
        owner: &'a str,
        outer: &'a [Attribute],
        lasts_one_call: bool,
    ) {
        for section in sections {
            let is_temporary = match section.kind {
                SectionKind::Temp => true,
                SectionKind::Local | SectionKind::Input | SectionKind::Output => lasts_one_call,
                _ => false,
            };
            for variable in &section.variables {
                self.allow_from(section.span, variable.name.span);
                let declaration = Declaration {
                    variable,
                    owner,
                    section: Some(section),
                    is_temporary,
                };
                self.add_declaration(declaration, outer);
            }
        }
    }

    fn add_members(&mut self, ty: &'a TypeSpec, owner: &'a str, outer: &'a [Attribute]) {
        if let TypeKind::Struct(members) | TypeKind::Union(members) = &ty.kind {
            for variable in members {
                let declaration = Declaration {
                    variable,
                    owner,
                    section: None,
                    is_temporary: false,
                };
                self.add_declaration(declaration, outer);
            }
        }
    }

    fn add_declaration(&mut self, declaration: Declaration<'a>, outer: &'a [Attribute]) {
        let variable = declaration.variable;
        let attributes = variable.attributes.iter().chain(outer);
        self.allowed.add(attributes, variable.name.span);
        if let Some(comment) = &variable.comment {
            self.allowed.add_comment(comment, variable.name.span);
        }
        self.add_members(&variable.ty, &variable.name.text, outer);
        // A chart's own variables have none of the user's mistakes.
        if !variable.name.text.starts_with("__") {
            self.declarations.insert(variable.name.span, declaration);
        }
    }
}
