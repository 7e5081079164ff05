//! Enters every declaration into the model. Nothing is resolved yet.

use super::declarations::EdgeInput;
use super::{
    Declared, EnumOwner, Home, Names, Property, Symbol, UnitId, UnitKind, Var, VarId, key,
};
use crate::diagnostic::codes::names::DUPLICATE_NAME;
use crate::image::{Elementary, Retention};
use crate::st::Dialect;
use crate::st::source::Span;
use crate::st::syntax::ast::{self, At, Item, Name, PouKind, SectionKind, TypeKind};

impl<'a> Names<'a> {
    pub(super) fn collect(&mut self, trees: &'a [ast::Tree]) {
        for tree in trees {
            let is_library = self.sources.is_library(tree.file);
            let scope = if is_library {
                UnitId::LIBRARY
            } else {
                UnitId::ROOT
            };
            self.collect_items(&tree.items, scope);
        }
    }

    fn collect_items(&mut self, items: &'a [Item], scope: UnitId) {
        for item in items {
            match item {
                Item::Pou(pou) => self.collect_pou(pou, scope),
                Item::Type(declaration) => {
                    let id = self.add_named_type(declaration, scope);
                    self.declare_item(scope, &declaration.name, Symbol::Type(id));
                    // A bare value would hide a user's function or program of the same name.
                    let is_sealed = scope == UnitId::LIBRARY
                        && ast::attribute(&declaration.attributes, "qualified_only").is_some();
                    if !is_sealed {
                        self.collect_enum_values(&declaration.ty, scope, EnumOwner::Type(id));
                    }
                    if let TypeKind::Union(members) = &declaration.ty.kind {
                        let names = members.iter().filter_map(|member| type_name(&member.ty));
                        self.overlaid.extend(names.map(|name| key(&name.text)));
                    }
                }
                Item::Globals(list) => self.collect_list(list, scope),
                Item::DataBlock(block) => self.collect_data_block(block, scope),
                Item::Configuration(configuration) => {
                    self.configurations.push(configuration);
                    self[scope].incomplete |= configuration.damaged;
                    self.collect_sections(&configuration.sections, scope);
                    for resource in &configuration.resources {
                        self.collect_sections(&resource.sections, scope);
                    }
                }
                Item::Namespace(namespace) => {
                    let path = namespace
                        .name
                        .qualifiers
                        .iter()
                        .chain([&namespace.name.name]);
                    let inner = path.fold(scope, |outer, name| {
                        self.open_scope(UnitKind::Namespace, name, outer)
                    });
                    self.collect_items(&namespace.items, inner);
                }
                Item::Using(name) => self[scope].usings.push(name),
                Item::Error(names) => {
                    let names = names.iter().map(|name| key(&name.text));
                    self.excused.extend(names);
                }
            }
        }
    }

    /// Namespaces and lists may be added to from many places.
    fn open_scope(&mut self, kind: UnitKind, name: &Name, outer: UnitId) -> UnitId {
        match self[outer].items.get(&key(&name.text)) {
            Some(&Symbol::Unit(unit)) if self[unit].kind == kind => {
                self.note_use(name, Symbol::Unit(unit));
                unit
            }
            _ => {
                let unit = self.add_unit(kind, &name.text, name.span, outer);
                self.declare_item(outer, name, Symbol::Unit(unit));
                unit
            }
        }
    }

    fn collect_list(&mut self, list: &'a ast::GlobalList, scope: UnitId) {
        let Some(name) = &list.name else {
            self.list_aliases.extend(list.alias.as_deref().map(key));
            self[scope].incomplete |= list.damaged;
            return self.collect_sections(&list.sections, scope);
        };
        let unit = self.open_scope(UnitKind::List, name, scope);
        self[unit].incomplete |= list.damaged;
        let first = self[unit].variables.len();
        self.collect_sections(&list.sections, unit);
        if ast::attribute(&list.attributes, "qualified_only").is_none() {
            self[scope].incomplete |= list.damaged;
            let declared = self[unit].variables[first..].to_vec();
            for id in declared {
                let name = key(&self[id].name);
                self[scope].listed.entry(name).or_default().push(id);
            }
        }
    }

    fn collect_data_block(&mut self, block: &'a ast::DataBlock, scope: UnitId) {
        let Name { text, span } = &block.name;
        let mut variable = Var::new(text, *span, scope, SectionKind::Global, Home::Static);
        variable.retention = block.retention;
        variable.data_block = Some(block);
        match &block.content {
            ast::DataBlockContent::Typed(spec) => variable.declared = Declared::As(spec),
            ast::DataBlockContent::Sections(sections) => {
                let unit = self.add_unit(UnitKind::DataBlock, text, *span, scope);
                self[unit].incomplete = block.damaged;
                self.collect_sections(sections, unit);
                variable.declared = Declared::Unit(unit);
                // NON_RETAIN in the header is only the default for sections that do not say.
                if sections.iter().any(|s| s.retention == Retention::Retain) {
                    variable.retention = Retention::Inherit;
                }
            }
        }
        let id = self.add_variable(variable);
        self.declare_member(scope, &block.name, Symbol::Variable(id));
    }

    fn collect_pou(&mut self, pou: &'a ast::Pou, scope: UnitId) {
        let kind = match pou.kind {
            PouKind::Program => UnitKind::Program,
            PouKind::Function => UnitKind::Function,
            PouKind::FunctionBlock => UnitKind::Block,
            PouKind::Class => UnitKind::Class,
            PouKind::Interface => UnitKind::Interface,
        };
        let id = self.add_unit(kind, &pou.name.text, pou.name.span, scope);
        self.declare_item(scope, &pou.name, Symbol::Unit(id));
        if pou.generics.is_empty() {
            self.collect_contents(pou, id);
        } else {
            self[id].template = Some(pou);
        }
    }

    pub(super) fn collect_contents(&mut self, pou: &'a ast::Pou, id: UnitId) {
        let (kind, unit) = (self[id].kind, &mut self[id]);
        if let ast::Body::Statements(code) = &pou.body {
            unit.code = code;
        }
        unit.incomplete = pou.damaged;
        unit.pou = Some(pou);
        unit.modifiers = pou.modifiers;
        unit.usings.extend(&pou.usings);
        unit.optimized = optimized_access(&pou.attributes);
        self.collect_sections(&pou.sections, id);
        self.collect_result(id, &pou.name, pou.result.as_ref());
        if kind != UnitKind::Interface {
            self.collect_eno(id, pou.name.span);
        }

        for method in &pou.methods {
            let name = &method.name;
            let unit = self.add_code(UnitKind::Method, name, id, &method.body, method.damaged);
            self[unit].modifiers = method.modifiers;
            self.declare_member(id, name, Symbol::Unit(unit));
            self.collect_sections(&method.sections, unit);
            self.collect_result(unit, name, method.result.as_ref());
        }
        for property in &pou.properties {
            self.collect_property(property, id);
        }
        for action in &pou.actions {
            let unit = self.add_code(UnitKind::Action, &action.name, id, &action.body, false);
            self.declare_member(id, &action.name, Symbol::Unit(unit));
        }
    }

    fn add_code(
        &mut self,
        kind: UnitKind,
        name: &Name,
        parent: UnitId,
        body: &'a ast::Body,
        damaged: bool,
    ) -> UnitId {
        let id = self.add_unit(kind, &name.text, name.span, parent);
        self[id].incomplete = damaged;
        if let ast::Body::Statements(code) = body {
            self[id].code = code;
        }
        if kind.is_member() {
            self[parent].routines.push(id);
        }
        id
    }

    fn collect_property(&mut self, property: &'a ast::Property, owner: UnitId) {
        let name = &property.name;
        let lists_none = property.get.is_none() && property.set.is_none();
        let mut collect = |kind, accessor: &'a Option<ast::Accessor>| {
            let unit = match accessor {
                Some(given) => self.add_code(kind, name, owner, &given.body, given.damaged),
                None if lists_none => self.add_unit(kind, &name.text, name.span, owner),
                None => return None,
            };
            self[unit].modifiers = property.modifiers;
            if let Some(accessor) = accessor {
                self[unit].modifiers.access = accessor.access.or(property.modifiers.access);
                self.collect_sections(&accessor.sections, unit);
            }
            self.collect_result(unit, name, Some(&property.ty));
            Some(unit)
        };
        let get = collect(UnitKind::Getter, &property.get);
        let set = collect(UnitKind::Setter, &property.set);
        self.declare_member(owner, name, Symbol::Property(Property { get, set }));
    }

    /// The variable that has the routine's own name: its result, or the value given to a SET.
    fn collect_result(&mut self, unit: UnitId, name: &Name, spec: Option<&'a ast::TypeSpec>) {
        let Some(spec) = spec else {
            return;
        };
        let is_setter = self[unit].kind == UnitKind::Setter;
        let section = if is_setter {
            SectionKind::Input
        } else {
            SectionKind::Local
        };
        let mut variable = Var::new(&name.text, name.span, unit, section, Home::Call);
        variable.declared = Declared::As(spec);
        let id = self.add_variable(variable);
        self[unit].result = (!is_setter).then_some(id);
        self.declare_member(unit, name, Symbol::Variable(id));
    }

    fn collect_eno(&mut self, unit: UnitId, span: Span) {
        if !self.uses_eno || self[unit].members.contains_key("eno") {
            return;
        }
        let id = self.add_hidden_flag("ENO", span, unit, SectionKind::Output);
        self[unit].members.insert(key("ENO"), Symbol::Variable(id));
        self[unit].eno = Some(id);
    }

    fn add_hidden_flag(
        &mut self,
        name: &str,
        span: Span,
        unit: UnitId,
        section: SectionKind,
    ) -> VarId {
        let is_stateless = self[unit].kind.is_stateless();
        let home = if is_stateless {
            Home::Call
        } else {
            Home::Member
        };
        let mut variable = Var::new(name, span, unit, section, home);
        variable.hidden = true;
        self.add_variable(variable)
    }

    fn collect_sections(&mut self, sections: &'a [ast::VarSection], unit: UnitId) {
        for section in sections {
            // A program's VAR_GLOBAL belongs to the namespace around it.
            let holds_globals =
                |&unit: &UnitId| matches!(self[unit].kind, UnitKind::Namespace | UnitKind::List);
            let owner = match section.kind {
                SectionKind::Global => self.outwards(unit).find(holds_globals),
                _ => None,
            };
            for declaration in &section.variables {
                let id = self.collect_variable(declaration, section.kind, owner.unwrap_or(unit));
                let variable = &mut self[id];
                variable.constant = section.constant;
                variable.retention = section.retention;
                variable.access = section.access;
            }
        }
    }

    pub(super) fn collect_variable(
        &mut self,
        declaration: &'a ast::Variable,
        section: SectionKind,
        owner: UnitId,
    ) -> VarId {
        let kind = self[owner].kind;
        let home = match (&declaration.at, section) {
            (Some(At::Variable(_)), _) | (_, SectionKind::External) => Home::Alias,
            (Some(At::Location(location)), _) if !location.address.is_empty() => Home::Static,
            (_, SectionKind::Global | SectionKind::Static) => Home::Static,
            _ if matches!(kind, UnitKind::Namespace | UnitKind::List) => Home::Static,
            (_, SectionKind::Instance) if kind == UnitKind::Function => Home::Static,
            (_, SectionKind::Instance) => Home::Member,
            (_, SectionKind::Temp) if kind != UnitKind::DataBlock => Home::Call,
            _ if kind.is_stateless() => Home::Call,
            _ => Home::Member,
        };
        let name = &declaration.name;
        let copied_back = (kind, section, home)
            == (UnitKind::Block, SectionKind::InOut, Home::Member)
            && self.sources.dialect(name.span.file) == Dialect::Siemens
            && matches!(&declaration.ty.kind, TypeKind::Named(ty) if Elementary::named(&ty.name.text).is_some());
        let section = if copied_back {
            SectionKind::Input
        } else {
            section
        };
        let mut variable = Var::new(&name.text, name.span, owner, section, home);
        variable.copied_back = copied_back;
        variable.declared = Declared::As(&declaration.ty);
        variable.declaration = Some(declaration);
        variable.hidden = self[owner].library && name.text.starts_with("__");
        let id = self.add_variable(variable);
        self.declare_member(owner, name, Symbol::Variable(id));
        self.collect_enum_values(&declaration.ty, owner, EnumOwner::Variable(id));
        // Vendors spell some pins of the standard blocks differently.
        if self[owner].library {
            let aliases = declaration
                .attributes
                .iter()
                .filter(|a| &*a.name == "alias");
            let aliases = aliases.filter_map(|alias| alias.value.as_deref());
            self[owner]
                .members
                .extend(aliases.map(|alias| (key(alias), Symbol::Variable(id))));
        }
        if let Some(edge) = declaration.edge {
            let [seen, before] = ["edge", "before"].map(|role| {
                let hidden_name = format!("__{}_{role}", name.text);
                self.add_hidden_flag(&hidden_name, name.span, owner, SectionKind::Local)
            });
            self[id].edge = Some(EdgeInput { edge, seen, before });
        }
        id
    }

    fn collect_enum_values(&mut self, spec: &ast::TypeSpec, scope: UnitId, owner: EnumOwner) {
        match &spec.kind {
            TypeKind::Array { element, .. } => self.collect_enum_values(element, scope, owner),
            TypeKind::Enum { values, .. } => {
                let scope = match &self[scope] {
                    list if list.kind == UnitKind::List => list.parent.unwrap_or(scope),
                    _ => scope,
                };
                for (name, _) in values {
                    let owners = self[scope].enum_values.entry(key(&name.text));
                    owners.or_default().push(owner);
                }
            }
            _ => {}
        }
    }

    fn declare_item(&mut self, scope: UnitId, name: &Name, symbol: Symbol) {
        let first = *self[scope].items.entry(key(&name.text)).or_insert(symbol);
        if first != symbol {
            self.report_duplicate(&name.text, name.span, first);
        }
    }

    pub(super) fn declare_member(&mut self, scope: UnitId, name: &Name, symbol: Symbol) {
        let first = *self[scope].members.entry(key(&name.text)).or_insert(symbol);
        if first != symbol && !name.text.starts_with('%') {
            self.report_duplicate(&name.text, name.span, first);
        }
    }

    pub fn report_duplicate(&self, name: &str, span: Span, first: Symbol) {
        let (first_name, first_span) = self.describe_symbol(first);
        let place = first_span.map_or_else(String::new, |s| {
            format!(" at {}", self.report.whereabouts(s))
        });
        let (message, help) = if *first_name == *name {
            let message = format!("`{name}` is already declared{place}");
            (message, "rename or remove one of them")
        } else {
            let message = format!("`{name}` is already declared as `{first_name}`{place}");
            (
                message,
                "rename or remove one of them; case is ignored in names",
            )
        };
        self.report.add(DUPLICATE_NAME, span, message, help);
    }
}

/// The name of a type, or of an array's elements.
fn type_name(spec: &ast::TypeSpec) -> Option<&Name> {
    match &spec.kind {
        TypeKind::Named(path) => Some(&path.name),
        TypeKind::Array { element, .. } => type_name(element),
        _ => None,
    }
}

pub fn optimized_access(attributes: &[ast::Attribute]) -> Option<bool> {
    let value = ast::attribute(attributes, "S7_Optimized_Access")?
        .value
        .as_deref()?;
    Some(!value.eq_ignore_ascii_case("FALSE"))
}
