//! Describes the image for the rest of furrow: the types that can be reached from its root.

use std::collections::{HashMap, HashSet};

use super::{Layout, Placer};
use crate::diagnostic::codes::names::DUPLICATE_NAME;
use crate::image::{
    Flavour, Kind, Member, Notes, POINTER_SIZE, Position, Retention, Section, Symbols, Type, TypeId,
};
use crate::sorting::Ordered;
use crate::st::names::{Home, Key, Symbol, UnitId, UnitKind, VarId, key};
use crate::st::source::Span;
use crate::st::syntax::ast::SectionKind;
use crate::st::types::{Shape, Ty, Types};

#[derive(Default)]
struct Table {
    types: Vec<Option<Type>>,
    ids: HashMap<Ty, TypeId>,
    waiting: Vec<(Ty, TypeId)>,
}

impl Table {
    fn id(&mut self, ty: Ty) -> TypeId {
        *self.ids.entry(ty).or_insert_with(|| {
            let id = TypeId(self.types.len() as u32);
            self.types.push(None);
            self.waiting.push((ty, id));
            id
        })
    }

    fn add_record(
        &mut self,
        name: &str,
        size: u32,
        flavour: Flavour,
        members: Vec<Member>,
    ) -> TypeId {
        let (name, kind) = (name.to_owned(), Kind::Record { flavour, members });
        self.types.push(Some(Type { name, size, kind }));
        TypeId(self.types.len() as u32 - 1)
    }
}

/// A name as it stands in a path.
fn path_name(name: &str) -> String {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_plain && !name.starts_with(|c: char| c.is_ascii_digit()) {
        name.to_owned()
    } else {
        format!("\"{name}\"")
    }
}

fn plain_member(name: String, ty: TypeId, position: Position, section: Section) -> Member {
    Member {
        name,
        ty,
        position,
        section,
        retention: Retention::Inherit,
        constant: false,
        notes: Notes::default(),
    }
}

/// It also gives the type of each of `units`.
pub fn symbols<'a>(
    types: &mut Types<'a>,
    layout: &mut Layout<'a>,
    units: &[UnitId],
) -> (Symbols, Vec<TypeId>) {
    Placer::new(types, layout).symbols(units)
}

fn is_chart_action(name: &str) -> bool {
    name.starts_with("__") && name.contains(crate::image::CHART_ACTION)
}

impl Placer<'_, '_> {
    fn symbols(&mut self, units: &[UnitId]) -> (Symbols, Vec<TypeId>) {
        let mut table = Table::default();
        let mut inner_scopes: HashMap<UnitId, Vec<UnitId>> = HashMap::new();
        for id in self.names.user_units() {
            use UnitKind::{Function, List, Namespace};
            if let (Namespace | List | Function, Some(parent)) =
                (self.names[id].kind, self.names[id].parent)
            {
                inner_scopes.entry(parent).or_default().push(id);
            }
        }
        let mut members = self.global_members(UnitId::ROOT, &inner_scopes, &mut table);
        for located in &self.layout.locations.all {
            let (ty, position) = (table.id(located.ty), Position::Address(located.address));
            members.push(plain_member(
                located.name.clone(),
                ty,
                position,
                Section::Located,
            ));
        }
        let size = (self.layout.state.len() as u32).next_multiple_of(8);
        let root = table.add_record("", size, Flavour::List, members);
        let ids = Vec::from_iter(
            units
                .iter()
                .map(|&unit| table.id(self.types.type_of_unit(unit))),
        );
        while let Some((ty, id)) = table.waiting.pop() {
            table.types[id.0 as usize] = Some(self.image_type(ty, &mut table));
        }
        (
            Symbols::new(table.types.into_iter().flatten().collect(), root),
            ids,
        )
    }

    /// The statics of a namespace, list or function, with a list for each scope inside it.
    fn global_members(
        &mut self,
        scope: UnitId,
        inner_scopes: &HashMap<UnitId, Vec<UnitId>>,
        table: &mut Table,
    ) -> Vec<Member> {
        let (mut members, mut paths) = (Vec::new(), HashMap::new());
        let mut variables = self.names[scope].variables.clone();
        // Programs that are their own instance come last, in the order in which they were placed.
        variables.order_by_key(|&id| {
            self.names
                .is_own_instance(id)
                .then(|| self.layout.position(id))
        });
        for id in variables {
            if let Some(member) = self.image_member(id, 0, table) {
                let name = key(&self.names[id].name);
                // Two declared variables of one name have been reported already.
                if self.names.program_of(id).is_some()
                    && self.names[scope].members.get(&name) != Some(&Symbol::Variable(id))
                {
                    self.claim_path(&mut paths, &member.name, self.names[id].span);
                }
                paths
                    .entry(key(&member.name))
                    .or_insert(self.names[id].span);
                members.push(member);
            }
        }
        for hidden in self.layout.hidden.iter().filter(|_| scope == UnitId::ROOT) {
            let (ty, position) = (table.id(hidden.ty), Position::Address(hidden.address));
            members.push(plain_member(
                hidden.name.clone(),
                ty,
                position,
                Section::Hidden,
            ));
        }
        for &inner in inner_scopes.get(&scope).into_iter().flatten() {
            let inside = self.global_members(inner, inner_scopes, table);
            if let (false, Some(span)) = (inside.is_empty(), self.names[inner].span) {
                let name = path_name(&self.names[inner].name);
                self.claim_path(&mut paths, &name, span);
                let ty = table.add_record(&name, 0, Flavour::List, inside);
                members.push(plain_member(
                    name,
                    ty,
                    Position::Address(0),
                    Section::Global,
                ));
            }
        }
        members
    }

    fn claim_path(&mut self, paths: &mut HashMap<Key, Span>, name: &str, span: Span) {
        if let Some(first) = paths.insert(key(name), span) {
            let message = format!(
                "two variables would have the path `{name}`; the other is at {}",
                self.report.whereabouts(first)
            );
            self.report
                .add(DUPLICATE_NAME, span, message, "rename one of them");
        }
    }

    /// `start` is the offset of the record that shows it, within the one that holds it.
    fn image_member(&mut self, id: VarId, start: u32, table: &mut Table) -> Option<Member> {
        let position = match self.names[id].home {
            Home::Member => Position::Offset(self.offset_of(id)? - start),
            Home::Static => Position::Address(self.layout.position(id)?),
            Home::Call | Home::Alias => return None,
        };
        let (mut ty, is_program) = (
            self.typer().type_of(id),
            self.names.program_of(id).is_some(),
        );
        let variable = &self.names[id];
        if variable.name.starts_with('%') {
            return None;
        }
        if self.layout.bit(id).is_some() {
            let name = path_name(&format!("__{}_byte", variable.name));
            return Some(plain_member(
                name,
                table.id(Ty::BYTE),
                position,
                Section::Hidden,
            ));
        }
        let is_open = matches!(self.types.shape(ty), Shape::OpenArray { .. });
        let section = match variable.section {
            _ if variable.hidden || is_chart_action(&variable.name) => Section::Hidden,
            _ if is_open => Section::InOut,
            SectionKind::Input => Section::Input,
            SectionKind::Output => Section::Output,
            SectionKind::InOut => Section::InOut,
            SectionKind::Global => Section::Global,
            _ if is_program => Section::Global,
            _ => Section::Local,
        };
        let (declaration, declared_ty) = (variable.declaration, ty);
        let notes = declaration.map(|declaration| self.notes(declaration, declared_ty));
        if section == Section::InOut && !is_open {
            ty = self.types.reference(ty);
        }
        let variable = &self.names[id];
        Some(Member {
            retention: variable.retention,
            constant: variable.constant && !variable.is_parameter(),
            notes: notes.unwrap_or_default(),
            ..plain_member(path_name(&variable.name), table.id(ty), position, section)
        })
    }

    fn image_type(&mut self, ty: Ty, table: &mut Table) -> Type {
        let mut size = self.size_of(ty);
        let kind = match self.types.shape(ty).clone() {
            Shape::Elementary(elementary) => Kind::Elementary(elementary),
            Shape::Subrange { base, low, high } => Kind::Subrange {
                base,
                range: low..=high,
            },
            Shape::Enum(base, _) => {
                let values = self
                    .types
                    .values_of(ty)
                    .map(|e| e.values.clone())
                    .unwrap_or_default();
                Kind::Enum { base, values }
            }
            Shape::String { capacity, wide } => Kind::String { capacity, wide },
            Shape::Array { element, bounds } => Kind::Array {
                element: table.id(element),
                bounds: bounds.to_vec(),
            },
            Shape::Record(unit) => self.image_record(unit, table),
            Shape::Pointer(target)
            | Shape::Reference(target)
            | Shape::OpenArray {
                element: target, ..
            } => {
                size = POINTER_SIZE;
                Kind::Pointer {
                    target: Some(table.id(target)),
                }
            }
            Shape::Interface(_) | Shape::Error | Shape::WholeLiteral | Shape::RealLiteral => {
                Kind::Pointer { target: None }
            }
        };
        let name = self.types.name(ty).to_string();
        Type { name, size, kind }
    }

    fn image_record(&mut self, unit: UnitId, table: &mut Table) -> Kind {
        let (mut variables, mut packed) = (self.names.all_variables(unit), HashSet::new());
        // A packed bit has no byte of its own. The first of each byte stands for it in stored state.
        variables
            .retain(|&id| self.layout.bit(id).is_none() || packed.insert(self.layout.position(id)));
        let mut members: Vec<_> = variables
            .into_iter()
            .filter_map(|id| self.image_member(id, 0, table))
            .collect();
        let lineage: Vec<_> = self.names.lineage(unit).collect();
        for owner in lineage.into_iter().rev() {
            for routine in self.names[owner].routines.clone() {
                if let Some(mut state) = self.routine_state(routine, table) {
                    if members
                        .iter()
                        .any(|member| key(&member.name) == key(&state.name))
                    {
                        let [owner, routine] = [owner, routine].map(|unit| &self.names[unit]);
                        let suffix = if routine.kind == UnitKind::Setter {
                            "_SET"
                        } else {
                            ""
                        };
                        state.name = path_name(&format!("{}_{}{suffix}", owner.name, routine.name));
                    }
                    members.push(state);
                }
            }
        }
        let flavour = match self.names[unit].kind {
            UnitKind::Union => Flavour::Union,
            UnitKind::Block | UnitKind::Class => Flavour::Block,
            UnitKind::Program => Flavour::Program,
            UnitKind::DataBlock => Flavour::List,
            _ => Flavour::Struct,
        };
        Kind::Record { flavour, members }
    }

    /// A method's VAR_INST and VAR_STAT, as a struct under the method's name.
    fn routine_state(&mut self, routine: UnitId, table: &mut Table) -> Option<Member> {
        let (held, variables) = (
            self.names.own_members(routine),
            self.names[routine].variables.clone(),
        );
        let start = held.first().and_then(|&id| self.offset_of(id)).unwrap_or(0);
        let end = held.last().and_then(|&id| {
            let ty = self.typer().type_of(id);
            Some(self.offset_of(id)? + self.size_of(ty))
        });
        let members: Vec<_> = variables
            .into_iter()
            .filter_map(|id| self.image_member(id, start, table))
            .collect();
        if members.is_empty() {
            return None;
        }
        let name = path_name(&self.names[routine].name);
        let ty = table.add_record(
            &name,
            end.unwrap_or(start) - start,
            Flavour::Struct,
            members,
        );
        Some(plain_member(
            name,
            ty,
            Position::Offset(start),
            Section::Local,
        ))
    }
}
