//! Locations such as `%IX0.0`. Each has bytes of its own, so those of different sizes never overlap.

use std::collections::HashMap;

use super::{Placer, patch};
use crate::diagnostic::codes::configuration::{BAD_INSTANCE_SETTING, BAD_LOCATION, IDLE_LOCATION};
use crate::image::Elementary;
use crate::st::names::{Home, Symbol, UnitId, UnitKind, VarId};
use crate::st::syntax::ast::{Area, InstanceSetting, Location, SectionKind, Width};
use crate::st::types::{Shape, Ty};

#[derive(Clone, Debug)]
pub struct Located {
    pub name: String,
    pub ty: Ty,
    pub address: u32,
}

#[derive(Debug, Default)]
pub struct Locations {
    pub all: Vec<Located>,
    by_name: HashMap<String, usize>,
}

impl Locations {
    fn get(&self, name: &str) -> Option<&Located> {
        self.by_name.get(name).map(|&index| &self.all[index])
    }

    fn add(&mut self, name: String, ty: Ty, address: u32) {
        self.by_name.entry(name.clone()).or_insert_with(|| {
            self.all.push(Located { name, ty, address });
            self.all.len() - 1
        });
    }
}

pub fn type_of_width(width: Width) -> Elementary {
    match width {
        Width::Bit => Elementary::Bool,
        Width::Byte => Elementary::Byte,
        Width::Word => Elementary::Word,
        Width::Dword => Elementary::Dword,
        Width::Lword => Elementary::Lword,
    }
}

fn name_of(area: Area, width: Width, address: &[u32]) -> String {
    let area = match area {
        Area::Input => 'I',
        Area::Output => 'Q',
        Area::Memory => 'M',
    };
    let width = match width {
        Width::Bit => 'X',
        Width::Byte => 'B',
        Width::Word => 'W',
        Width::Dword => 'D',
        Width::Lword => 'L',
    };
    let numbers: Vec<_> = address.iter().map(u32::to_string).collect();
    format!("%{area}{width}{}", numbers.join("."))
}

fn width_of(location: &Location) -> Width {
    location.width.unwrap_or(Width::Bit)
}

impl<'a> Placer<'_, 'a> {
    /// The address of a location, and whether this is its first use. It takes the type of the first
    /// variable declared at it.
    pub fn locate(&mut self, location: &Location, declared: Option<Ty>) -> Option<(u32, bool)> {
        let width = width_of(location);
        let name = name_of(location.area, width, &location.address);
        let ty = declared.unwrap_or(Ty::of(type_of_width(width)));
        if ty == Ty::ERROR {
            return None;
        }
        let is_bool = self.types.same(self.types.innermost(ty), Ty::BOOL);
        if width == Width::Bit && !is_bool {
            let message = format!(
                "{name} is one bit, which cannot hold {}",
                self.types.name(ty)
            );
            let help = "declare a BOOL, or use the size letter B, W, D or L";
            return self
                .report
                .refuse(BAD_LOCATION, location.span, message, help);
        }
        let Some(&Located {
            ty: first, address, ..
        }) = self.layout.locations.get(&name)
        else {
            let address = self.allocate(ty, location.span)?;
            self.add_location(location, ty, address);
            return Some((address, true));
        };
        if self.size_of(ty) > self.size_of(first) {
            let [first, ty] = [first, ty].map(|ty| self.types.name(ty));
            let message =
                format!("{name} is already declared as {first}, which is smaller than {ty}");
            return self.report.refuse(
                BAD_LOCATION,
                location.span,
                message,
                "use one type for one location",
            );
        }
        Some((address, false))
    }

    /// An array of the location's own size covers the locations that follow it.
    fn add_location(&mut self, location: &Location, ty: Ty, address: u32) {
        const MOST_ELEMENTS: u32 = 65_536;
        let (width, size) = (width_of(location), self.size_of(ty));
        let stride = type_of_width(width).size();
        let (element, count) = match *self.types.shape(ty) {
            Shape::Array { element, .. }
                if self
                    .types
                    .elementary(element)
                    .is_some_and(|e| e.size() == stride)
                    && size / stride <= MOST_ELEMENTS =>
            {
                (element, size / stride)
            }
            _ => (ty, 1),
        };
        let mut numbers = location.address.clone();
        for n in 0..count {
            let name = name_of(location.area, width, &numbers);
            if let (Some(_), 1..) = (self.layout.locations.get(&name), n) {
                let message = format!("this array reaches {name}, which is already declared");
                let help = "declare the array before the variables that lie inside it";
                return self.report.add(BAD_LOCATION, location.span, message, help);
            }
            self.layout
                .locations
                .add(name, element, address + n * stride);
            match numbers.as_mut_slice() {
                [.., byte, bit @ 7] if width == Width::Bit => {
                    (*byte, *bit) = (byte.wrapping_add(1), 0)
                }
                [.., last] => *last = last.wrapping_add(1),
                [] => {}
            }
        }
    }

    /// A line of VAR_CONFIG. The location becomes another name for the instance's own variable.
    pub fn apply_instance_setting(&mut self, setting: &'a InstanceSetting) -> Option<()> {
        let (ty, address) = self.follow_instance_path(setting)?;
        let last = setting.path.last()?;
        let declared = self.typer().resolve_type(&setting.ty, UnitId::ROOT, None)?;
        if !self.types.same(ty, declared) {
            let [ty, declared] = [ty, declared].map(|ty| self.types.name(ty));
            let message = format!("`{}` is declared as {ty}, not {declared}", last.text);
            return self.report.refuse(
                BAD_INSTANCE_SETTING,
                setting.ty.span,
                message,
                format!("write {ty} here too"),
            );
        }
        if let Some(given) = &setting.initial {
            let patches = self.constant_initial(given, ty, UnitId::ROOT, &last.text);
            patch::apply(&patches, self.layout.state.get_mut(address as usize..)?);
            self.layout
                .configured
                .push((address, patches, given.span()));
        }
        let location = setting
            .location
            .as_ref()
            .filter(|at| !at.address.is_empty())?;
        let name = name_of(location.area, width_of(location), &location.address);
        if self.layout.locations.get(&name).is_some() {
            let message = format!("{name} is already given to another variable");
            let help = "VAR_CONFIG gives each location to one variable; share it through a global";
            return self
                .report
                .refuse(BAD_LOCATION, location.span, message, help);
        }
        self.add_location(location, ty, address);
        Some(())
    }

    fn follow_instance_path(&mut self, setting: &InstanceSetting) -> Option<(Ty, u32)> {
        let mut path = setting.path.as_slice();
        let mut resources = self.names.configurations.iter().flat_map(|c| &c.resources);
        if let [first, rest @ ..] = path
            && !rest.is_empty()
            && resources.any(|resource| resource.name.is(&first.text))
        {
            path = rest;
        }
        let (mut record, mut ty, mut address) = (Some(UnitId::ROOT), Ty::ERROR, 0u32);
        // In CODESYS a program is its own instance.
        if let [first, rest @ ..] = setting.path.as_slice()
            && let Some(Symbol::Unit(program)) = self.names.find_name(UnitId::ROOT, first)
            && self.names[program].kind == UnitKind::Program
        {
            self.names.note_use(first, Symbol::Unit(program));
            let instance = self.names.sole_instance(program, Some(first.span))?;
            (record, ty, address) = (
                Some(program),
                self.typer().type_of(instance),
                self.address_of(instance)?,
            );
            path = rest;
        }
        for name in path {
            let found = record.and_then(|unit| self.names.use_member(unit, name));
            let id = match found {
                Some(Symbol::Variable(id)) if self.names[id].section != SectionKind::InOut => {
                    Some(id)
                }
                _ => None,
            };
            address = match id.map(|id| (id, self.names[id].home)) {
                Some((id, Home::Static)) => self.address_of(id)?,
                Some((id, Home::Member)) => address.saturating_add(self.offset_of(id)?),
                _ => {
                    let message = format!("there is no variable `{}` on this path", name.text);
                    let help = "write the path as resource.program.instance.variable";
                    return self
                        .report
                        .refuse(BAD_INSTANCE_SETTING, name.span, message, help);
                }
            };
            ty = Some(self.typer().type_of(id?)).filter(|&ty| ty != Ty::ERROR)?;
            record = self.types.record(ty);
        }
        Some((ty, address))
    }

    /// OpenPLC projects keep unfinished programs, with numbers at bit locations, in no task.
    pub fn excuse_idle_location(&mut self, id: VarId, at: &Location, ty: Ty) -> bool {
        let owner = &self.names[self.names[id].owner];
        let is_excused = owner.kind == UnitKind::Program
            && !self.has_instance(self.names[id].owner)
            && at.width.is_none_or(|width| width == Width::Bit)
            && ty != Ty::ERROR
            && !self.types.same(self.types.innermost(ty), Ty::BOOL)
            && self.names.is_configured();
        if is_excused {
            let (location, ty) = (self.report.spell(at.span), self.types.name(ty));
            let message = format!("{location} is one bit, so this {ty} is not located there");
            let help = "before this program is given a task, use the size letter B, W, D or L";
            self.report.add(IDLE_LOCATION, at.span, message, help);
        }
        is_excused
    }
}
