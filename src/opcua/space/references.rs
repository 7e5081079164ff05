//! How the nodes hang together.

use opcua::types::{NodeClass, QualifiedName, ReferenceTypeId};

use super::node::Node;
use super::properties::Property;
use super::standard::{
    BASE_OBJECT_TYPE, DATA_VARIABLE_TYPE, ENUMERATION, FOLDER_TYPE, HISTORY_CONFIGURATION,
    MANDATORY, OBJECTS, PROPERTY_TYPE, standard,
};
use super::system::System;
use super::{Space, is_node};
use crate::image::path_text::{self, last_name};
use crate::image::{Kind, TypeId, Variable};
use crate::tags;

pub struct Reference {
    pub kind: ReferenceTypeId,
    pub forward: bool,
    pub target: Node,
}

impl Space {
    /// A node's references from position `start` on, each with its position. Those to members
    /// and elements come last, and are only worked out as they are taken.
    pub fn references<'a>(
        &'a self,
        node: &Node,
        start: u32,
    ) -> impl Iterator<Item = (u32, Reference)> + use<'a> {
        let few = self.few_references(node);
        let first_child = few.len() as u32;
        let children = self.container(node).into_iter().flat_map(move |parent| {
            let indexes = start.saturating_sub(first_child)..self.symbols().child_count(parent.ty);
            indexes.filter_map(move |index| {
                let child = self
                    .symbols()
                    .child(&parent, index)
                    .filter(|child| tags::is_shown(&self.catalog, child))?;
                Some((first_child + index, self.down_to(Node::Variable(child))))
            })
        });
        (0..).zip(few).skip(start as usize).chain(children)
    }

    /// The references to nodes of this name, found without going through an array.
    pub fn references_named(&self, node: &Node, name: &QualifiedName) -> Vec<Reference> {
        let child = self.container(node).and_then(|parent| {
            let name: &str = name.name.as_ref();
            let path = match self.symbols().kind(&parent) {
                Kind::Array { .. } => {
                    [&parent.path, name.strip_prefix(last_name(&parent.path))?].concat()
                }
                _ if parent.path.is_empty() => name.to_owned(),
                _ => format!("{}.{name}", parent.path),
            };
            self.variable(&path)
                .filter(|child| path_text::parent(&child.path) == parent.path)
        });
        let mut references = self.few_references(node);
        references.extend(child.map(|child| self.down_to(Node::Variable(child))));
        references.retain(|reference| self.browse_name(&reference.target) == *name);
        references
    }

    /// The variable whose members or elements are this node's children.
    fn container(&self, node: &Node) -> Option<Variable> {
        match node {
            Node::Standard(OBJECTS) => Some(self.symbols().root()),
            Node::Variable(variable) if self.shape(variable).is_none() => Some(variable.clone()),
            _ => None,
        }
    }

    fn few_references(&self, node: &Node) -> Vec<Reference> {
        let reference = |kind, forward, target| Reference {
            kind,
            forward,
            target,
        };
        let parent = self
            .parent(node)
            .map(|parent| reference(self.held_by(node), false, parent));
        let definition = self.type_definition(node);
        let definition =
            definition.map(|ty| reference(ReferenceTypeId::HasTypeDefinition, true, ty));
        let rule = match node {
            Node::Declaration(..) => Some(MANDATORY),
            Node::Standard(standard) => standard.entry().rule,
            _ => None,
        };
        let rule =
            rule.map(|it| reference(ReferenceTypeId::HasModellingRule, true, Node::Standard(it)));
        let shortcut = match node {
            Node::Standard(standard) => standard.shortcut(),
            _ => None,
        };
        let shortcut = shortcut.map(|(forward, target)| {
            reference(ReferenceTypeId::Organizes, forward, Node::Standard(target))
        });
        let parts = self.parts(node).into_iter().map(|part| self.down_to(part));
        parent
            .into_iter()
            .chain(definition)
            .chain(rule)
            .chain(parts)
            .chain(shortcut)
            .chain(self.event_references(node))
            .collect()
    }

    /// What lies under a node, other than variables.
    fn parts(&self, node: &Node) -> Vec<Node> {
        let types = |enums: bool| {
            let ids = self.types.values().filter(|ty| self.is_enum(**ty) == enums);
            ids.map(|ty| Node::Type(*ty)).collect()
        };
        match node {
            Node::Standard(standard) => {
                let ours = match *standard {
                    OBJECTS => vec![Node::System(System::Root)],
                    ENUMERATION => types(true),
                    BASE_OBJECT_TYPE => types(false),
                    _ => Vec::new(),
                };
                standard
                    .children()
                    .map(Node::Standard)
                    .chain(ours)
                    .collect()
            }
            Node::System(system) => system
                .children(&self.catalog.field)
                .into_iter()
                .map(Node::System)
                .collect(),
            Node::Variable(variable) => self
                .properties(variable)
                .map(|property| Node::Property(variable.clone(), property))
                .chain((self.history_of(variable)).map(|_| Node::Standard(HISTORY_CONFIGURATION)))
                .collect(),
            Node::Condition(part) => part.children(),
            Node::Type(ty) if self.is_enum(*ty) => vec![Node::EnumNames(*ty)],
            Node::Type(ty) => (0..self.symbols().child_count(*ty))
                .filter_map(|index| self.declaration(*ty, index))
                .collect(),
            _ => Vec::new(),
        }
    }

    fn parent(&self, node: &Node) -> Option<Node> {
        let objects = Node::Standard(OBJECTS);
        Some(match node {
            Node::Variable(variable) => self
                .variable(path_text::parent(&variable.path))
                .map_or(objects, Node::Variable),
            Node::System(system) => system.parent().map_or(objects, Node::System),
            Node::Property(variable, _) => Node::Variable(variable.clone()),
            Node::Type(ty) if self.is_enum(*ty) => Node::Standard(ENUMERATION),
            Node::Type(_) => Node::Standard(BASE_OBJECT_TYPE),
            Node::EnumNames(ty) | Node::Declaration(ty, _) => Node::Type(*ty),
            Node::Condition(part) => Node::Condition(part.parent()?),
            Node::Standard(standard) => Node::Standard(standard.entry().parent?),
        })
    }

    /// The kind of reference that leads from its parent to a node.
    fn held_by(&self, node: &Node) -> ReferenceTypeId {
        match node {
            Node::Variable(variable) if path_text::parent(&variable.path).is_empty() => {
                ReferenceTypeId::Organizes
            }
            Node::System(System::Root) => ReferenceTypeId::Organizes,
            Node::Property(..) | Node::EnumNames(_) => ReferenceTypeId::HasProperty,
            Node::Type(_) => ReferenceTypeId::HasSubtype,
            Node::Condition(part) => part.declaration.entry().held_by,
            Node::Standard(standard) => standard.entry().held_by,
            _ => ReferenceTypeId::HasComponent,
        }
    }

    fn down_to(&self, target: Node) -> Reference {
        Reference {
            kind: self.held_by(&target),
            forward: true,
            target,
        }
    }

    pub(super) fn is_enum(&self, ty: TypeId) -> bool {
        matches!(self.symbols().ty(ty).kind, Kind::Enum { .. })
    }

    pub fn type_definition(&self, node: &Node) -> Option<Node> {
        let has = |variable, property| self.property(variable, property).is_some();
        let object_of = |ty: TypeId| is_node(&self.symbols().ty(ty).kind).then_some(Node::Type(ty));
        let folder = Node::Standard(FOLDER_TYPE);
        match (node, self.class(node)) {
            (Node::Standard(standard), _) => standard.entry().definition.map(Node::Standard),
            (Node::Condition(part), _) if part.is_whole() => Some(Node::Standard(part.declaration)),
            (Node::Condition(part), _) => part.declaration.entry().definition.map(Node::Standard),
            (_, NodeClass::Variable) => Some(Node::Standard(match node {
                Node::Property(..) | Node::EnumNames(_) => PROPERTY_TYPE,
                Node::Variable(it) if has(it, Property::EuRange) => {
                    standard!(VariableTypeId::AnalogItemType)
                }
                Node::Variable(it) if has(it, Property::EngineeringUnits) => {
                    standard!(VariableTypeId::AnalogUnitType)
                }
                _ => DATA_VARIABLE_TYPE,
            })),
            (Node::Variable(variable), _) => object_of(variable.ty).or(Some(folder)),
            (Node::Declaration(ty, index), _) => {
                object_of(self.member(*ty, *index).ty).or(Some(folder))
            }
            (Node::System(_), _) => Some(folder),
            _ => None,
        }
    }
}
