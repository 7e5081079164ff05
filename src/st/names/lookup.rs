//! Finds the declaration that a name stands for.

use std::rc::Rc;

use super::{EnumOwner, Names, Symbol, UnitId, UnitKind, Var, VarId, key, vendor};
use crate::diagnostic::codes::names::{
    AMBIGUOUS_NAME, UNKNOWN_MEMBER, UNKNOWN_TYPE, WRONG_KIND_OF_NAME,
};
use crate::image::Elementary;
use crate::st::report::{listing, suggest};
use crate::st::source::{FileId, Span};
use crate::st::syntax::ast::{Name, QualifiedName};

impl Names<'_> {
    /// The scopes that a name written in `scope` is looked up in, nearest first.
    pub fn scopes(&self, scope: UnitId, span: Span) -> impl Iterator<Item = UnitId> {
        self.outwards(scope).flat_map(move |unit| {
            let imports = self[unit].imports.iter();
            let imports = imports.filter(move |(file, _)| *file == span.file);
            std::iter::once(unit).chain(imports.map(|&(_, imported)| imported))
        })
    }

    /// A variable, method, property or action of a unit or of what it inherits from.
    pub fn find_member(&self, unit: UnitId, key: &str) -> Option<Symbol> {
        let own = |unit: UnitId| self[unit].members.get(key).copied();
        let is_promised =
            self[unit].kind == UnitKind::Interface || self[unit].modifiers.is_abstract;
        let promised = || self.ancestors(unit).into_iter().find_map(own);
        let inherited = self.lineage(unit).find_map(own);
        inherited.or_else(|| is_promised.then(promised)?)
    }

    /// As `find_member`, for a name in the source, whose use is noted.
    pub fn use_member(&self, unit: UnitId, name: &Name) -> Option<Symbol> {
        let found = self.find_member(unit, &key(&name.text));
        found.inspect(|&symbol| self.note_use(name, symbol))
    }

    /// As `find_name`, but it reports nothing. It also gives every listed global of that name.
    pub fn peek_name(&self, scope: UnitId, name: &Name) -> (Option<Symbol>, &[VarId]) {
        let key = key(&name.text);
        let mut rivals: &[VarId] = &[];
        let found = self.scopes(scope, name.span).find_map(|id| {
            let unit = &self[id];
            self.find_member(id, &key)
                .or_else(|| {
                    rivals = unit.listed.get(&key)?;
                    rivals.first().copied().map(Symbol::Variable)
                })
                .or_else(|| unit.items.get(&key).copied())
        });
        (found, rivals)
    }

    /// What a name means in code, with variables before types of the same name.
    pub fn find_name(&self, scope: UnitId, name: &Name) -> Option<Symbol> {
        let (found, rivals) = self.peek_name(scope, name);
        if rivals.len() > 1 {
            let list_of = |&id: &VarId| &self[self[id].owner].name;
            let choices = listing(
                rivals
                    .iter()
                    .map(|id| format!("`{}.{}`", list_of(id), name.text)),
            );
            let message = format!("`{}` is in more than one list of globals", name.text);
            self.report.add(
                AMBIGUOUS_NAME,
                name.span,
                message,
                format!("write one of {choices}"),
            );
        }
        found
    }

    /// A type, program unit, namespace or list.
    pub fn find_item(&self, scope: UnitId, name: &Name) -> Option<Symbol> {
        let key = key(&name.text);
        let mut scopes = self.scopes(scope, name.span);
        scopes.find_map(|unit| self[unit].items.get(&key).copied())
    }

    /// The library's blocks for a file's dialect, where they are not those of the site.
    pub(super) fn own_blocks(&self, file: FileId) -> Option<UnitId> {
        let name = key(self.sources.dialect(file).own_blocks());
        match self[UnitId::LIBRARY].items.get(&name)? {
            &Symbol::Unit(unit) if !self.sources.is_library(file) => Some(unit),
            _ => None,
        }
    }

    /// The namespace around a unit, where the search for a global starts.
    pub fn namespace_of(&self, unit: UnitId) -> UnitId {
        let mut scopes = self.outwards(unit);
        let found = scopes.find(|&unit| self[unit].kind == UnitKind::Namespace);
        found.unwrap_or(UnitId::ROOT)
    }

    /// The declarations of enums that have this value, from the nearest scope that has any.
    pub fn find_enum_owners(&self, scope: UnitId, name: &Name) -> Vec<EnumOwner> {
        let key = key(&name.text);
        let scopes = self.scopes(scope, name.span);
        let mut units = scopes.flat_map(|unit| self.lineage(unit));
        let owners = units.find_map(|unit| self[unit].enum_values.get(&key));
        owners.cloned().unwrap_or_default()
    }

    /// Follows the namespaces of a name in a declaration, and reports the part that is unknown.
    pub fn resolve_item(&self, scope: UnitId, path: &QualifiedName) -> Option<Symbol> {
        let mut parts = path.qualifiers.iter().chain([&path.name]);
        let first = parts.next()?;
        let mut symbol = match self.find_item(scope, first) {
            Some(symbol) => {
                self.note_use(first, symbol);
                symbol
            }
            None if path.qualifiers.is_empty() => return self.refuse_unknown_type(scope, first),
            None if self
                .supplied_item(first, path.qualifiers.get(1).unwrap_or(&path.name))
                .is_some() =>
            {
                Symbol::Unit(UnitId::ROOT)
            }
            None if vendor::is_built_in(&first.text) => Symbol::Unit(UnitId::LIBRARY),
            None => {
                if !self.excused.contains(&key(&first.text)) {
                    self.report_missing_library(&first.text, &path.to_string(), path.span());
                }
                return None;
            }
        };
        for part in parts {
            let namespace = match symbol {
                Symbol::Unit(unit) if self[unit].kind == UnitKind::Namespace => unit,
                _ => {
                    let message =
                        format!("`{}` is not a namespace", self.describe_symbol(symbol).0);
                    let help = "only a namespace can stand before the dot in a type's name";
                    return self
                        .report
                        .refuse(WRONG_KIND_OF_NAME, path.span(), message, help);
                }
            };
            let own_blocks = self
                .own_blocks(part.span.file)
                .filter(|_| namespace == UnitId::LIBRARY);
            let mut holders = own_blocks.into_iter().chain([namespace]);
            symbol = match holders.find_map(|unit| self[unit].items.get(&key(&part.text))) {
                Some(&symbol) => symbol,
                None if namespace == UnitId::LIBRARY => {
                    self.report_missing_library(&first.text, &path.to_string(), path.span());
                    return None;
                }
                None => return self.refuse_unknown_type(namespace, part),
            };
            self.note_use(part, symbol);
        }
        Some(symbol)
    }

    fn refuse_unknown_type<T>(&self, scope: UnitId, name: &Name) -> Option<T> {
        let text = &name.text;
        if self.excused.contains(&key(text))
            || self.blame_vendor(text, name.span)
            || !self.report.is_first(&format!("type {text}"))
        {
            return None;
        }
        let nearest = self.report.nearest(text, || {
            let elementary = Elementary::ALL.map(Elementary::name).into_iter();
            let mut names: Vec<_> = elementary.chain(["STRING"]).map(Rc::from).collect();
            for unit in self.scopes(scope, name.span) {
                let items = self[unit].items.values();
                names.extend(items.map(|&symbol| self.describe_symbol(symbol).0));
            }
            names
        });
        if nearest.is_none() && self.blame_project(name) {
            return None;
        }
        let help =
            "declare it with TYPE or FUNCTION_BLOCK, or add the file that does to the sources";
        let message = format!("there is no type called `{text}`");
        self.report
            .refuse(UNKNOWN_TYPE, name.span, message, suggest(nearest, help))
    }

    /// Its name as declared, and where that is.
    pub fn describe_symbol(&self, symbol: Symbol) -> (Rc<str>, Option<Span>) {
        let of_unit = |unit: UnitId| (Rc::clone(&self[unit].name), self[unit].span);
        match symbol {
            Symbol::Variable(id) => (Rc::clone(&self[id].name), Some(self[id].span)),
            Symbol::Unit(unit) => of_unit(unit),
            Symbol::Property(property) => {
                property.accessors().next().map(of_unit).unwrap_or_default()
            }
            Symbol::Type(id) => {
                let name = &self[id].declaration.name;
                (Rc::from(&*name.text), Some(name.span))
            }
        }
    }

    /// The names that a unit holds or inherits, for suggestions.
    pub fn names_in(&self, unit: UnitId) -> Vec<Rc<str>> {
        let mut names = Vec::new();
        for unit in self.ancestors(unit) {
            let unit = &self[unit];
            let listed = unit
                .listed
                .values()
                .flatten()
                .map(|&id| Symbol::Variable(id));
            let symbols = unit.members.values().chain(unit.items.values()).copied();
            names.extend(
                symbols
                    .chain(listed)
                    .map(|symbol| self.describe_symbol(symbol).0),
            );
        }
        names
    }

    /// Whether a unit may have members that are not known, because of an error already reported.
    pub fn is_incomplete(&self, unit: UnitId) -> bool {
        let ancestors = self.ancestors(unit);
        ancestors.into_iter().any(|unit| self[unit].incomplete)
    }

    /// The variable further out that `name` would mean, if this one did not hide it.
    pub fn hidden_by(&self, id: VarId, name: &Name) -> Option<VarId> {
        let outer = self.outwards(self[id].owner).nth(1)?;
        let Symbol::Variable(hidden) = self.peek_name(outer, name).0? else {
            return None;
        };
        (self[hidden].span != self[id].span).then_some(hidden)
    }

    /// Whether an error already reported may be why a name is unknown.
    pub fn is_excused(&self, scope: UnitId, name: &Name) -> bool {
        self.excused.contains(&key(&name.text))
            || self.outwards(scope).any(|unit| self.is_incomplete(unit))
    }

    /// A method or function whose name a variable hides, as its own result does.
    pub fn hidden_routine(&self, scope: UnitId, name: &Name) -> Option<Symbol> {
        let method = self
            .instance_unit(scope)
            .and_then(|unit| self.find_member(unit, &key(&name.text)));
        method
            .filter(|found| matches!(found, Symbol::Unit(_)))
            .or_else(|| self.find_item(scope, name))
    }

    pub fn refuse_unknown_member<T>(&self, unit: UnitId, name: &Name) -> Option<T> {
        if self.is_incomplete(unit) || self.excused.contains(&key(&name.text)) {
            return None;
        }
        let nearest = self.report.nearest(&name.text, || self.names_in(unit));
        let variables = self.all_variables(unit).into_iter().map(|id| &self[id]);
        let is_shown = |v: &&Var| !v.hidden && (v.is_parameter() || !self[unit].library);
        let routines = self[unit]
            .routines
            .iter()
            .map(|&routine| &self[routine].name);
        let help =
            match listing(variables.filter(is_shown).map(|v| &v.name).chain(routines)).as_str() {
                "" => "declare it there".to_owned(),
                names => format!("it has {names}"),
            };
        let message = match &*self[unit].name {
            "" => format!("there is no global `{}`", name.text),
            owner => format!("`{owner}` has no member `{}`", name.text),
        };
        self.report
            .refuse(UNKNOWN_MEMBER, name.span, message, suggest(nearest, help))
    }
}
