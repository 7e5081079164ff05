//! The tables of all that the sources declare.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use super::declarations::NamedType;
use super::generics::Generics;
use super::vendor::Libraries;
use super::{Key, Meant, NamedTypeId, Unit, UnitId, UnitKind, Var, VarId};
use crate::st::Dialect;
use crate::st::report::Report;
use crate::st::source::{Sources, Span};
use crate::st::syntax::ast;

#[derive(Debug)]
pub struct Names<'a> {
    pub sources: &'a Sources,
    pub report: &'a Report<'a>,
    /// Later passes add to it, as they find what the names in code mean.
    pub(super) uses: RefCell<Vec<(Span, Meant)>>,
    units: Vec<Unit<'a>>,
    variables: Vec<Var<'a>>,
    named_types: Vec<NamedType<'a>>,
    /// The unit of each STRUCT or UNION, by its address in the tree and the scope around it.
    pub(super) records: HashMap<(usize, UnitId), UnitId>,
    pub(super) generics: Generics,
    pub(super) libraries: Libraries,
    pub configurations: Vec<&'a ast::Configuration>,
    /// Names that unreadable text may have declared.
    pub excused: HashSet<Key>,
    /// The stems of files of globals, which code may write before a variable's name.
    pub list_aliases: HashSet<Key>,
    /// Names that stand before something from the sources, and are declared nowhere.
    pub(super) library_prefixes: RefCell<HashSet<Key>>,
    /// The names of the types of unions' members.
    pub overlaid: HashSet<Key>,
    /// Whether users' code mentions ENO. If not, no block or function has to keep one.
    pub uses_eno: bool,
}

impl<'a> Names<'a> {
    pub(super) fn new(report: &'a Report<'a>) -> Self {
        let sources = report.sources;
        let library = Unit {
            library: true,
            ..Unit::default()
        };
        let root = Unit {
            parent: Some(UnitId::LIBRARY),
            ..Unit::default()
        };
        let mentions_eno = |file| {
            let text = &sources.file(file).text;
            let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
            !sources.is_library(file) && words.any(|word| word.eq_ignore_ascii_case("ENO"))
        };
        Self {
            sources,
            uses: RefCell::default(),
            units: vec![library, root],
            variables: Vec::new(),
            named_types: Vec::new(),
            configurations: Vec::new(),
            excused: HashSet::new(),
            list_aliases: HashSet::new(),
            library_prefixes: RefCell::default(),
            report,
            records: HashMap::new(),
            generics: Generics::default(),
            libraries: Libraries::default(),
            overlaid: HashSet::new(),
            uses_eno: sources.ids().any(mentions_eno),
        }
    }

    pub(super) fn add_unit(
        &mut self,
        kind: UnitKind,
        name: &str,
        span: Span,
        parent: UnitId,
    ) -> UnitId {
        self.units.push(Unit {
            kind,
            name: name.into(),
            span: Some(span),
            parent: Some(parent),
            library: self[parent].library,
            ..Unit::default()
        });
        UnitId(self.units.len() as u32 - 1)
    }

    /// Adds it to its owner's variables, but not to the names that code can use.
    pub(super) fn add_variable(&mut self, variable: Var<'a>) -> VarId {
        let id = VarId(self.variables.len() as u32);
        self[variable.owner].variables.push(id);
        self.variables.push(variable);
        id
    }

    pub(super) fn add_named_type(
        &mut self,
        declaration: &'a ast::TypeDecl,
        scope: UnitId,
    ) -> NamedTypeId {
        self.named_types.push(NamedType { declaration, scope });
        NamedTypeId(self.named_types.len() as u32 - 1)
    }

    pub fn unit_ids(&self) -> impl Iterator<Item = UnitId> + use<> {
        (0..self.units.len() as u32).map(UnitId)
    }

    pub(super) fn unit_at(&self, index: usize) -> Option<UnitId> {
        (index < self.units.len()).then_some(UnitId(index as u32))
    }

    pub(super) fn variable_at(&self, index: usize) -> Option<VarId> {
        (index < self.variables.len()).then_some(VarId(index as u32))
    }

    pub fn variable_ids(&self) -> impl Iterator<Item = VarId> + use<> {
        (0..self.variables.len() as u32).map(VarId)
    }

    pub fn type_ids(&self) -> impl Iterator<Item = NamedTypeId> + use<> {
        (0..self.named_types.len() as u32).map(NamedTypeId)
    }

    /// Inputs, outputs and in-outs, in the order of their declaration.
    pub fn parameters(&self, unit: UnitId) -> Rc<[VarId]> {
        Rc::clone(self[unit].parameters.get_or_init(|| {
            let variables = self.all_variables(unit).into_iter();
            variables.filter(|&id| self[id].is_parameter()).collect()
        }))
    }

    /// That of the file that declares it.
    pub fn dialect_of(&self, unit: UnitId) -> Dialect {
        let span = self[unit].span;
        span.map_or(Dialect::Standard, |span| self.sources.dialect(span.file))
    }

    pub fn user_units(&self) -> Vec<UnitId> {
        self.unit_ids().filter(|&id| !self[id].library).collect()
    }

    pub fn user_variables(&self) -> Vec<VarId> {
        let ids = self.variable_ids();
        ids.filter(|&id| !self[self[id].owner].library).collect()
    }

    pub fn variable_count(&self) -> usize {
        self.variables.len()
    }

    pub fn user_types(&self) -> Vec<NamedTypeId> {
        let ids = self.type_ids();
        ids.filter(|&id| !self[self[id].scope].library).collect()
    }

    /// The unit, and then each that encloses it.
    pub fn outwards(&self, unit: UnitId) -> impl Iterator<Item = UnitId> + use<'_, 'a> {
        std::iter::successors(Some(unit), |&unit| self[unit].parent)
    }

    /// The unit, and then each of its bases.
    pub fn lineage(&self, unit: UnitId) -> impl Iterator<Item = UnitId> + use<'_, 'a> {
        std::iter::successors(Some(unit), |&unit| self[unit].base)
    }

    /// Its own variables after those that it inherits.
    pub fn all_variables(&self, unit: UnitId) -> Vec<VarId> {
        let lineage: Vec<_> = self.lineage(unit).collect();
        let oldest_first = lineage.into_iter().rev();
        oldest_first
            .flat_map(|unit| self[unit].variables.iter().copied())
            .collect()
    }

    /// The unit, its bases and all their interfaces, each once.
    pub fn ancestors(&self, unit: UnitId) -> Vec<UnitId> {
        self.closure(unit, |unit| unit.base.iter().chain(&unit.interfaces))
    }

    /// The unit and all that extend or implement it, each once.
    pub fn descendants(&self, unit: UnitId) -> Vec<UnitId> {
        self.closure(unit, |unit| unit.heirs.iter())
    }

    fn closure<'m, I: Iterator<Item = &'m UnitId>>(
        &'m self,
        start: UnitId,
        next: impl Fn(&'m Unit<'a>) -> I,
    ) -> Vec<UnitId> {
        let mut found = vec![start];
        let mut seen = HashSet::new();
        let mut done = 0;
        while let Some(&unit) = found.get(done) {
            found.extend(next(&self[unit]).filter(|&&unit| unit != start && seen.insert(unit)));
            done += 1;
        }
        found
    }

    pub fn is_a(&self, unit: UnitId, ancestor: UnitId) -> bool {
        unit == ancestor || self.ancestors(unit).contains(&ancestor)
    }

    /// The block, class or program on whose instance the code of `scope` runs.
    pub fn instance_unit(&self, scope: UnitId) -> Option<UnitId> {
        let unit = &self[scope];
        match unit.kind {
            kind if kind.has_instances() => Some(scope),
            kind if kind.is_member() => unit.parent,
            _ => None,
        }
    }

    /// Whether its instances start with a class tag.
    pub fn is_tagged(&self, unit: UnitId) -> bool {
        let unit = &self[unit];
        let related = unit.base.is_some() || !unit.heirs.is_empty() || !unit.interfaces.is_empty();
        unit.kind.has_instances() && related
    }
}

macro_rules! index_by {
    ($id:ty, $table:ident, $item:ident) => {
        impl<'a> Index<$id> for Names<'a> {
            type Output = $item<'a>;

            fn index(&self, id: $id) -> &Self::Output {
                &self.$table[id.0 as usize]
            }
        }

        impl IndexMut<$id> for Names<'_> {
            fn index_mut(&mut self, id: $id) -> &mut Self::Output {
                &mut self.$table[id.0 as usize]
            }
        }
    };
}

index_by!(UnitId, units, Unit);
index_by!(VarId, variables, Var);
index_by!(NamedTypeId, named_types, NamedType);
