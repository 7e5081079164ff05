//! What a NodeId names. Each of our own is made from names alone, so none moves with an edit.

use opcua::types::{Identifier, NodeId};
use opcua_server::ServerInfo;

use super::conditions::{ALARM_PREFIX, Part, condition_id};
use super::properties::Property;
use super::standard::Standard;
use super::system::System;
use super::{Space, Wire};
use crate::image::{Flavour, Kind, Member, Section, TypeId, Variable};
use crate::tags;

pub const PLC: u16 = 2;
pub const SYSTEM: u16 = 3;
pub const MODEL: u16 = 4;

/// Their URIs, by index.
pub fn namespaces(server: &ServerInfo) -> [String; 5] {
    let application = server.application_uri.as_ref();
    [
        "http://opcfoundation.org/UA/",
        application,
        "urn:furrow:plc",
        "urn:furrow:system",
        "urn:furrow:model",
    ]
    .map(String::from)
}

const TYPE_PREFIX: &str = "Type:";

#[derive(Clone)]
pub enum Node {
    /// `ns=2;s=Main.beds[2].open`
    Variable(Variable),
    /// `ns=3;s=Devices.pump.Online`
    System(System),
    /// `ns=4;s=Main.pressure#EURange`
    Property(Variable, Property),
    /// `ns=4;s=Type:Bed`, an ObjectType, or for an enum a DataType.
    Type(TypeId),
    /// `ns=4;s=Type:Mode#EnumStrings`
    EnumNames(TypeId),
    /// `ns=4;s=Type:Bed#open`, a member that every instance shows.
    Declaration(TypeId, u32),
    /// `ns=4;s=Alarm:Main.tankLow`, and its parts.
    Condition(Part),
    /// `i=2253`
    Standard(Standard),
}

/// What a node with a value holds.
pub struct Shape {
    /// The type of the value, or of each element.
    pub ty: TypeId,
    pub wire: Wire,
    /// Empty for a scalar.
    pub lengths: Vec<u32>,
}

impl Space {
    pub fn find(&self, id: &NodeId) -> Option<Node> {
        let text: &str = match (id.namespace, &id.identifier) {
            (0, _) => return Standard::find(id).map(Node::Standard),
            (_, Identifier::String(text)) => text.as_ref(),
            _ => return None,
        };
        match (id.namespace, text.strip_prefix(TYPE_PREFIX)) {
            (PLC, _) => self.variable(text).map(Node::Variable),
            (SYSTEM, _) => System::find(text, &self.catalog.field).map(Node::System),
            (MODEL, Some(name)) => self.find_in_types(name),
            (MODEL, None) => {
                if let Some(name) = text.strip_prefix(ALARM_PREFIX) {
                    return self.find_condition(name).map(Node::Condition);
                }
                let (path, name) = text.rsplit_once('#')?;
                let variable = self.variable(path)?;
                let property = self
                    .properties(&variable)
                    .find(|property| property.name() == name)?;
                Some(Node::Property(variable, property))
            }
            _ => None,
        }
    }

    pub(super) fn variable(&self, path: &str) -> Option<Variable> {
        tags::find(&self.catalog, path)
    }

    fn find_in_types(&self, text: &str) -> Option<Node> {
        if let Some(ty) = self.types.get(text) {
            return Some(Node::Type(*ty));
        }
        let (name, part) = text.rsplit_once('#')?;
        let ty = *self.types.get(name)?;
        match self.symbols().ty(ty).kind {
            Kind::Enum { .. } => (self.enum_property(ty) == part).then_some(Node::EnumNames(ty)),
            _ => self.declaration(ty, self.symbols().member_index(ty, part)?),
        }
    }

    pub fn id(&self, node: &Node) -> NodeId {
        let of_type = |ty: &TypeId| format!("{TYPE_PREFIX}{}", self.symbols().ty(*ty).name);
        match node {
            Node::Variable(variable) => NodeId::new(PLC, variable.path.clone()),
            Node::System(system) => NodeId::new(SYSTEM, system.path(&self.catalog.field)),
            Node::Property(variable, property) => {
                NodeId::new(MODEL, format!("{}#{}", variable.path, property.name()))
            }
            Node::Type(ty) => NodeId::new(MODEL, of_type(ty)),
            Node::EnumNames(ty) | Node::Declaration(ty, _) => NodeId::new(
                MODEL,
                format!("{}#{}", of_type(ty), self.browse_name(node).name),
            ),
            Node::Condition(part) => condition_id(&part.alarm, part.path),
            Node::Standard(standard) => standard.id(),
        }
    }

    /// The member at `index`, if it is published in every instance of the type.
    pub(super) fn declaration(&self, ty: TypeId, index: u32) -> Option<Node> {
        let Kind::Record { flavour, members } = &self.symbols().ty(ty).kind else {
            return None;
        };
        let member = members.get(index as usize)?;
        let always_shown = match flavour {
            Flavour::Block => member.section == Section::Output,
            _ => !matches!(member.section, Section::InOut | Section::Hidden),
        };
        let is_pointer = matches!(
            self.symbols().ty(self.element(member.ty)).kind,
            Kind::Pointer { .. }
        );
        (always_shown && !is_pointer).then_some(Node::Declaration(ty, index))
    }

    pub(super) fn member(&self, ty: TypeId, index: u32) -> &Member {
        &self.symbols().members(ty)[index as usize]
    }

    /// An array's element type; any other type is its own.
    fn element(&self, ty: TypeId) -> TypeId {
        match self.symbols().ty(ty).kind {
            Kind::Array { element, .. } => element,
            _ => ty,
        }
    }

    pub(super) fn shape_of_type(&self, ty: TypeId) -> Option<Shape> {
        let element = self.element(ty);
        let wire = Wire::of(&self.symbols().ty(element).kind)?;
        let lengths = match &self.symbols().ty(ty).kind {
            Kind::Array { bounds, .. } => bounds.iter().map(|bounds| bounds.count).collect(),
            _ => Vec::new(),
        };
        Some(Shape {
            ty: element,
            wire,
            lengths,
        })
    }

    /// `None` for an object. An array is one too if only some of its elements are published.
    pub fn shape(&self, variable: &Variable) -> Option<Shape> {
        let shape = self.shape_of_type(variable.ty)?;
        let whole = shape.lengths.is_empty() || tags::is_shown_whole(&self.catalog, variable);
        whole.then_some(shape)
    }

    /// Whether a user with the write role may set it.
    pub fn is_writable(&self, variable: &Variable) -> bool {
        tags::is_writable(&self.catalog, crate::opcua::VIA.name, variable)
    }
}
