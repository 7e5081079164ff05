//! Gives addresses to variables and constants.

use std::rc::Rc;

use super::located::Located;
use super::{Placer, patch};
use crate::image::{Bounds, FIRST_ADDRESS};
use crate::st::ir::ConstantId;
use crate::st::names::{Home, UnitId, VarId};
use crate::st::report::MOST_STATE;
use crate::st::source::Span;
use crate::st::syntax::ast::At;
use crate::st::types::Ty;

impl Placer<'_, '_> {
    /// Without `runs_all`, the settings choose the programs, and lowering asks for each.
    pub(super) fn place_variables(&mut self, runs_all: bool) {
        let runs_all = runs_all && !self.names.is_configured();
        for configuration in self.names.configurations.clone() {
            for setting in &configuration.instance_settings {
                self.apply_instance_setting(setting);
            }
        }
        // Programs come last, so that their start-up code sees the globals ready.
        let (programs, others): (Vec<_>, Vec<_>) = (self.names.user_variables().into_iter())
            .filter(|&id| self.names[id].home == Home::Static)
            .filter(|&id| runs_all || !self.names.is_own_instance(id))
            .partition(|&id| self.names.program_of(id).is_some());
        for id in others.into_iter().chain(programs) {
            self.address_of(id);
        }
    }

    /// The address of a static variable, which is placed on first use.
    pub fn address_of(&mut self, id: VarId) -> Option<u32> {
        if let Some(address) = self.layout.position(id) {
            return Some(address);
        }
        let (ty, variable) = (self.typer().type_of(id), &self.names[id]);
        let (span, declaration) = (variable.span, variable.declaration);
        let (address, is_new) = match declaration.and_then(|d| d.at.as_ref()) {
            Some(At::Location(at))
                if !at.address.is_empty() && !self.excuse_idle_location(id, at, ty) =>
            {
                self.locate(at, Some(ty))?
            }
            _ => (self.allocate(ty, span)?, true),
        };
        self.layout.placed(id).position = Some(address);
        self.layout.statics.push(id);
        let (defaults, initial) = (self.defaults(ty), self.initial_of(id));
        if is_new {
            patch::apply(&defaults, &mut self.layout.state[address as usize..]);
        }
        patch::apply(&initial.patches, &mut self.layout.state[address as usize..]);
        Some(address)
    }

    pub(super) fn allocate(&mut self, ty: Ty, span: Span) -> Option<u32> {
        let layout = self.extent(ty);
        let address = (self.layout.state.len() as u32).next_multiple_of(layout.align);
        let end = address.saturating_add(layout.size);
        if end > FIRST_ADDRESS + MOST_STATE {
            return self.report.refuse_size(span);
        }
        self.layout.state.resize(end as usize, 0);
        Some(address)
    }

    /// Whether a program has any instance that takes memory.
    pub fn has_instance(&self, program: UnitId) -> bool {
        let unit = &self.names[program];
        let own = unit.own_instance.and_then(|id| self.layout.position(id));
        !unit.instances.is_empty() || own.is_some()
    }

    pub fn constant(&mut self, bytes: Vec<u8>, span: Span) -> Option<ConstantId> {
        if let Some(&id) = self.layout.constant_ids.get(&*bytes) {
            return Some(id);
        }
        self.layout.constant_bytes += bytes.len();
        if self.layout.constant_bytes > MOST_STATE as usize {
            return self.report.refuse_size(span);
        }
        let (id, bytes) = (
            ConstantId(self.layout.constants.len() as u32),
            Rc::from(bytes),
        );
        self.layout.constants.push(Rc::clone(&bytes));
        self.layout.constant_ids.insert(bytes, id);
        Some(id)
    }

    /// A global that a reload carries by its path, and for which no start-up code runs.
    pub fn hidden_array(&mut self, name: &str, element: Ty, count: u32, span: Span) -> Option<u32> {
        let ty = self.types.array(element, [Bounds { low: 0, count }].into());
        let address = self.allocate(ty, span)?;
        // A reload does not carry class tags, so free items need theirs too.
        let defaults = self.defaults(ty);
        patch::apply(&defaults, &mut self.layout.state[address as usize..]);
        let name = name.to_owned();
        self.layout.hidden.push(Located { name, ty, address });
        Some(address)
    }
}
