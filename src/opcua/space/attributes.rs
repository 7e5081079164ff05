//! What a node says about itself.

use opcua::types::{
    AttributeId, DataTypeId, LocalizedText, NodeClass, NodeId, QualifiedName, Variant,
};
use opcua_server::address_space::AccessLevel;

use super::conditions::is_executable;
use super::node::{MODEL, Node, PLC, SYSTEM, Shape};
use super::standard::Entry;
use super::{Space, View, Wire};
use crate::access::User;
use crate::image::path_text::last_name;
use crate::opcua::limits::TICK;
use crate::tags::Description;

const SCALAR: i32 = -1;
const ANY_RANK: i32 = -2;
/// In ArrayDimensions, a length that is not fixed.
const ANY_LENGTH: u32 = 0;
/// The bits of an EventNotifier.
const GIVES_EVENTS: u8 = 1;
const GIVES_PAST_EVENTS: u8 = 4;

impl Space {
    pub fn class(&self, node: &Node) -> NodeClass {
        let variable_if = |has_value| {
            if has_value {
                NodeClass::Variable
            } else {
                NodeClass::Object
            }
        };
        match node {
            Node::Variable(_) | Node::Declaration(..) => {
                variable_if(self.declared_shape(node).is_some())
            }
            Node::System(system) => variable_if(system.has_value()),
            Node::Property(..) | Node::EnumNames(_) => NodeClass::Variable,
            Node::Type(ty) if self.is_enum(*ty) => NodeClass::DataType,
            Node::Type(_) => NodeClass::ObjectType,
            Node::Condition(part) if part.is_whole() => NodeClass::Object,
            Node::Condition(part) => part.declaration.entry().class,
            Node::Standard(standard) => standard.entry().class,
        }
    }

    pub fn browse_name(&self, node: &Node) -> QualifiedName {
        match node {
            Node::Variable(variable) => QualifiedName::new(PLC, last_name(&variable.path)),
            Node::System(system) => QualifiedName::new(SYSTEM, system.name(&self.catalog.field)),
            Node::Property(_, property) if property.is_standard() => {
                QualifiedName::new(0, property.name())
            }
            Node::Property(_, property) => QualifiedName::new(MODEL, property.name()),
            Node::Type(ty) => QualifiedName::new(PLC, self.symbols().ty(*ty).name.as_str()),
            Node::EnumNames(ty) => QualifiedName::new(0, self.enum_property(*ty)),
            Node::Declaration(ty, index) => {
                QualifiedName::new(PLC, self.member(*ty, *index).name.as_str())
            }
            Node::Condition(part) if part.is_whole() => QualifiedName::new(MODEL, &*part.alarm),
            Node::Condition(part) => QualifiedName::new(0, part.declaration.name()),
            Node::Standard(standard) => QualifiedName::new(0, standard.name()),
        }
    }

    pub fn display_name(&self, node: &Node) -> LocalizedText {
        let label = match node {
            Node::Variable(variable) => Description::label(&self.catalog, variable),
            _ => None,
        };
        match label {
            Some(label) => LocalizedText::new("", &label),
            None => LocalizedText::new("", self.browse_name(node).name.as_ref()),
        }
    }

    fn description<'a>(&'a self, node: &Node) -> Option<&'a str> {
        match node {
            Node::Variable(variable) => self.symbols().notes(variable)?.comment.as_deref(),
            Node::Declaration(ty, index) => self.member(*ty, *index).notes.comment.as_deref(),
            Node::System(system) => system.description(&self.catalog.field),
            _ => None,
        }
    }

    fn declared_shape(&self, node: &Node) -> Option<Shape> {
        match node {
            Node::Variable(variable) => self.shape(variable),
            Node::Declaration(ty, index) => self.shape_of_type(self.member(*ty, *index).ty),
            _ => None,
        }
    }
}

impl View {
    /// Any attribute but the value; `None` if the node's class has no such attribute.
    pub(super) fn attribute(
        &self,
        node: &Node,
        attribute: AttributeId,
        user: &User,
    ) -> Option<Variant> {
        let (space, entry) = (&self.space, standard_entry(node));
        let access = |user: Option<&User>| {
            let writable = matches!(node, Node::Variable(variable)
                if space.is_writable(variable) && user.is_none_or(|it| it.may_write(&variable.path)));
            let mut level = AccessLevel::empty();
            level.set(
                AccessLevel::CURRENT_READ,
                entry.is_none_or(|it| it.is_readable),
            );
            level.set(AccessLevel::CURRENT_WRITE, writable);
            let has_history = matches!(node, Node::Variable(it) if space.history_of(it).is_some());
            level.set(AccessLevel::HISTORY_READ, has_history);
            level.bits()
        };
        Some(match (attribute, space.class(node)) {
            (AttributeId::NodeId, _) => space.id(node).into(),
            (AttributeId::NodeClass, class) => (class as i32).into(),
            (AttributeId::BrowseName, _) => space.browse_name(node).into(),
            (AttributeId::DisplayName, _) => space.display_name(node).into(),
            (AttributeId::Description, _) => {
                LocalizedText::new("", space.description(node).unwrap_or_default()).into()
            }
            (AttributeId::WriteMask | AttributeId::UserWriteMask, _) => 0_u32.into(),
            (AttributeId::EventNotifier, NodeClass::Object) => {
                match (space.is_notifier(node), space.history.get()) {
                    (false, _) => 0_u8.into(),
                    (true, None) => GIVES_EVENTS.into(),
                    (true, Some(_)) => (GIVES_EVENTS | GIVES_PAST_EVENTS).into(),
                }
            }
            (AttributeId::Executable, NodeClass::Method) => is_executable(entry?.node, None).into(),
            (AttributeId::UserExecutable, NodeClass::Method) => {
                is_executable(entry?.node, Some(user)).into()
            }
            (AttributeId::Symmetric, NodeClass::ReferenceType) => {
                entry?.inverse_name.is_none().into()
            }
            (AttributeId::InverseName, NodeClass::ReferenceType) => {
                LocalizedText::new("", entry?.inverse_name.unwrap_or_default()).into()
            }
            (AttributeId::ValueRank, NodeClass::VariableType) => match entry?.data_type {
                DataTypeId::BaseDataType | DataTypeId::Number => ANY_RANK.into(),
                _ if entry?.is_list => 1.into(),
                _ => SCALAR.into(),
            },
            (
                AttributeId::IsAbstract,
                NodeClass::ObjectType
                | NodeClass::VariableType
                | NodeClass::ReferenceType
                | NodeClass::DataType,
            ) => entry.is_some_and(|entry| entry.is_abstract).into(),
            (AttributeId::DataTypeDefinition, NodeClass::DataType) => match node {
                Node::Type(ty) => space.enum_definition(*ty),
                _ => return None,
            },
            (AttributeId::DataType, NodeClass::Variable | NodeClass::VariableType) => {
                self.data_type(node)?.into()
            }
            (AttributeId::ValueRank, NodeClass::Variable) => match self.lengths(node).len() {
                0 => SCALAR.into(),
                rank => (rank as i32).into(),
            },
            (AttributeId::ArrayDimensions, NodeClass::Variable) => match self.lengths(node) {
                lengths if lengths.is_empty() => Variant::Empty,
                lengths => lengths.into(),
            },
            (AttributeId::AccessLevel, NodeClass::Variable) => access(None).into(),
            (AttributeId::UserAccessLevel, NodeClass::Variable) => access(Some(user)).into(),
            (AttributeId::MinimumSamplingInterval, NodeClass::Variable) => {
                (TICK.as_millis() as f64).into()
            }
            (AttributeId::Historizing, NodeClass::Variable) => {
                matches!(node, Node::Variable(it) if space.is_being_recorded(it)).into()
            }
            _ => return None,
        })
    }

    fn data_type(&self, node: &Node) -> Option<NodeId> {
        // The DataType of a built-in type has that type's number.
        let builtin = match node {
            Node::Property(_, property) => return Some(property.data_type().into()),
            Node::EnumNames(ty) if self.space.counts_from_zero(*ty) => {
                return Some(DataTypeId::LocalizedText.into());
            }
            Node::EnumNames(_) => return Some(DataTypeId::EnumValueType.into()),
            Node::Standard(standard) => return Some(standard.entry().data_type.into()),
            Node::Condition(part) => return Some(part.declaration.entry().data_type.into()),
            Node::System(_) => self.plain_value(node)?.scalar_type_id()?,
            _ => match self.space.declared_shape(node)? {
                Shape {
                    ty,
                    wire: Wire::Enum,
                    ..
                } => return Some(self.space.id(&Node::Type(ty))),
                Shape { wire, .. } => wire.builtin(),
            },
        };
        Some(NodeId::new(0, builtin as u32))
    }

    /// The length of each dimension of a node's value; none for a scalar.
    pub fn lengths(&self, node: &Node) -> Vec<u32> {
        match self.space.declared_shape(node) {
            Some(shape) => shape.lengths,
            None if standard_entry(node).is_some_and(|entry| entry.is_list) => vec![ANY_LENGTH],
            None if self.plain_value(node).is_some_and(|value| value.is_array()) => {
                vec![ANY_LENGTH]
            }
            None => Vec::new(),
        }
    }
}

fn standard_entry(node: &Node) -> Option<&'static Entry> {
    match node {
        Node::Standard(standard) => Some(standard.entry()),
        _ => None,
    }
}
