//! The part of namespace 0 that clients use: the folders, the Server object and the types that
//! our nodes refer to. The library has all 5,000 nodes, at a third of a small site's memory.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use opcua::types::{DataTypeId, Identifier, NodeClass, NodeId, ReferenceTypeId, Variant};
use opcua_nodes::DefaultTypeTree;
use opcua_server::node_manager::ServerContext;

/// A node of the standard, from one of the library's enums of ids.
macro_rules! standard {
    ($ids:ident::$symbol:ident) => {
        $crate::opcua::space::Standard::new(opcua::types::$ids::$symbol as u32, stringify!($symbol))
    };
}
pub(crate) use standard;

mod diagnostics;
mod events;
mod history;
mod row;
mod server;
mod types;

pub use history::{HAS_EVENT_HISTORY, HAS_HISTORY, HISTORY_CONFIGURATION};

pub const OBJECTS: Standard = standard!(ObjectId::ObjectsFolder);
pub const SERVER: Standard = standard!(ObjectId::Server);
pub const FOLDER_TYPE: Standard = standard!(ObjectTypeId::FolderType);
pub const BASE_OBJECT_TYPE: Standard = standard!(ObjectTypeId::BaseObjectType);
pub const PROPERTY_TYPE: Standard = standard!(VariableTypeId::PropertyType);
pub const DATA_VARIABLE_TYPE: Standard = standard!(VariableTypeId::BaseDataVariableType);
pub const ENUMERATION: Standard = standard!(DataTypeId::Enumeration);
const EVENT_TYPES: Standard = standard!(ObjectId::EventTypesFolder);
pub const BASE_EVENT_TYPE: Standard = standard!(ObjectTypeId::BaseEventType);
pub const ALARM_TYPE: Standard = standard!(ObjectTypeId::AlarmConditionType);
pub const MANDATORY: Standard = standard!(ObjectId::ModellingRule_Mandatory);
const OPTIONAL: Standard = standard!(ObjectId::ModellingRule_Optional);

static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let mut table = Table::default();
    types::add(&mut table);
    server::add(&mut table);
    diagnostics::add(&mut table);
    history::add(&mut table);
    row::add(&mut table);
    table
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standard {
    number: u32,
    /// As in `Server_ServerStatus_State`, or just the last name of that.
    symbol: &'static str,
}

pub struct Entry {
    pub node: Standard,
    pub class: NodeClass,
    pub parent: Option<Standard>,
    pub held_by: ReferenceTypeId,
    pub definition: Option<Standard>,
    pub is_abstract: bool,
    /// Of a part of a type: whether every instance has it.
    pub rule: Option<Standard>,
    /// Of a reference type that is not symmetric.
    pub inverse_name: Option<&'static str>,
    pub data_type: DataTypeId,
    pub is_list: bool,
    pub is_readable: bool,
    pub read: fn(&ServerContext) -> Variant,
}

impl Standard {
    pub const fn new(number: u32, symbol: &'static str) -> Self {
        Self { number, symbol }
    }

    pub fn find(id: &NodeId) -> Option<Self> {
        match (id.namespace, &id.identifier) {
            (0, Identifier::Numeric(number)) => TABLE.0.get(number).map(|entry| entry.node),
            _ => None,
        }
    }

    pub fn id(self) -> NodeId {
        NodeId::new(0, self.number)
    }

    pub fn name(self) -> &'static str {
        let last = self.symbol.rsplit('_').next().unwrap_or(self.symbol);
        match last {
            "TypeSystem" => "OPC Binary",
            "HAConfiguration" => "HA Configuration",
            _ => last.strip_suffix("Folder").unwrap_or(last),
        }
    }

    pub fn entry(self) -> &'static Entry {
        &TABLE.0[&self.number]
    }

    /// The event types stand in a folder of their own as well as under their supertype. Gives the
    /// other end of that reference, and whether it leads forward.
    pub fn shortcut(self) -> Option<(bool, Self)> {
        match self {
            EVENT_TYPES => Some((true, BASE_EVENT_TYPE)),
            BASE_EVENT_TYPE => Some((false, EVENT_TYPES)),
            _ => None,
        }
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        TABLE
            .0
            .values()
            .filter(move |entry| entry.parent == Some(self))
            .map(|entry| entry.node)
    }

    /// A type, and then each of its supertypes.
    fn lineage(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |ty| {
            let entry = ty.entry();
            (entry.parent).filter(|_| entry.held_by == ReferenceTypeId::HasSubtype)
        })
    }

    pub fn is_a(self, supertype: Self) -> bool {
        self.lineage().any(|ty| ty == supertype)
    }

    /// Where the part of this name is declared, for an instance of this type or declaration.
    pub fn part(self, name: &str) -> Option<Self> {
        let inherited = self.entry().definition.into_iter().flat_map(Self::lineage);
        (self.lineage().chain(inherited))
            .flat_map(Self::children)
            .find(|it| it.name() == name && it.entry().held_by != ReferenceTypeId::HasSubtype)
    }
}

/// The library goes by this to filter references.
pub fn fill_type_tree(tree: &mut DefaultTypeTree) {
    for entry in TABLE.0.values() {
        if let Some(supertype) = entry
            .parent
            .filter(|_| entry.held_by == ReferenceTypeId::HasSubtype)
        {
            tree.add_type_node(&entry.node.id(), &supertype.id(), entry.class);
        }
    }
}

#[derive(Default)]
struct Table(BTreeMap<u32, Entry>);

impl Table {
    fn add(
        &mut self,
        node: Standard,
        class: NodeClass,
        parent: Option<Standard>,
        held_by: ReferenceTypeId,
    ) -> &mut Entry {
        self.0.entry(node.number).or_insert(Entry {
            node,
            class,
            parent,
            held_by,
            definition: None,
            is_abstract: false,
            rule: None,
            inverse_name: None,
            data_type: DataTypeId::BaseDataType,
            is_list: false,
            is_readable: true,
            read: |_| Variant::Empty,
        })
    }

    /// Adds a node under the one whose symbol its own goes on from.
    fn part(
        &mut self,
        node: Standard,
        class: NodeClass,
        definition: Option<Standard>,
    ) -> &mut Entry {
        let holder = node.symbol.rsplit_once('_').map(|(holder, _)| holder);
        let parent = self
            .0
            .values()
            .map(|entry| entry.node)
            .find(|parent| Some(parent.symbol) == holder);
        let is_property = definition == Some(PROPERTY_TYPE);
        let held_by = if is_property {
            ReferenceTypeId::HasProperty
        } else {
            ReferenceTypeId::HasComponent
        };
        let entry = self.add(node, class, parent, held_by);
        entry.definition = definition;
        entry
    }
}
