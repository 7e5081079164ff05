//! The form in which `events.rs` lists its nodes.

use opcua::types::{
    Argument, DataTypeId, ExtensionObject, LocalizedText, NodeClass, ReferenceTypeId, Variant,
    VariantScalarTypeId,
};
use opcua_server::node_manager::ServerContext;

use super::events::ROWS;
use super::{MANDATORY, OPTIONAL, Standard, Table};

/// Other nodes go by their numbers, and stand earlier.
pub(super) struct Row {
    node: Standard,
    class: NodeClass,
    held_by: ReferenceTypeId,
    parent: u32,
    definition: Option<u32>,
    data_type: DataTypeId,
    is_list: bool,
    is_abstract: bool,
    is_mandatory: Option<bool>,
    inverse_name: Option<&'static str>,
    read: fn(&ServerContext) -> Variant,
}

pub(super) const fn row(
    number: u32,
    name: &'static str,
    class: NodeClass,
    held_by: ReferenceTypeId,
    parent: u32,
) -> Row {
    Row {
        node: Standard::new(number, name),
        class,
        held_by,
        parent,
        definition: None,
        data_type: DataTypeId::BaseDataType,
        is_list: false,
        is_abstract: false,
        is_mandatory: None,
        inverse_name: None,
        read: |_| Variant::Empty,
    }
}

impl Row {
    pub(super) const fn of(mut self, definition: u32) -> Self {
        self.definition = Some(definition);
        self
    }

    pub(super) const fn holding(mut self, data_type: DataTypeId) -> Self {
        self.data_type = data_type;
        self
    }

    pub(super) const fn list(mut self) -> Self {
        self.is_list = true;
        self
    }

    pub(super) const fn abstracted(mut self) -> Self {
        self.is_abstract = true;
        self
    }

    pub(super) const fn mandatory(mut self) -> Self {
        self.is_mandatory = Some(true);
        self
    }

    pub(super) const fn optional(mut self) -> Self {
        self.is_mandatory = Some(false);
        self
    }

    pub(super) const fn inverse(mut self, name: &'static str) -> Self {
        self.inverse_name = Some(name);
        self
    }

    pub(super) const fn value(mut self, read: fn(&ServerContext) -> Variant) -> Self {
        self.read = read;
        self
    }
}

pub(super) fn add(table: &mut Table) {
    for row in &ROWS {
        let find = |number| table.0.get(&number).map(|entry| entry.node);
        let (parent, definition) = (find(row.parent), row.definition.and_then(find));
        let entry = table.add(row.node, row.class, parent, row.held_by);
        entry.definition = definition;
        entry.data_type = row.data_type;
        entry.is_list = row.is_list;
        entry.is_abstract = row.is_abstract;
        entry.rule = (row.is_mandatory).map(|must| if must { MANDATORY } else { OPTIONAL });
        entry.inverse_name = row.inverse_name;
        entry.read = row.read;
    }
}

pub(super) fn text(text: &str) -> Variant {
    LocalizedText::new("en", text).into()
}

/// A method's, each with its name, data type and rank.
pub(super) fn arguments(all: &[(&str, DataTypeId, i32)]) -> Variant {
    let argument = |&(name, data_type, value_rank): &(&str, DataTypeId, i32)| {
        ExtensionObject::from_message(Argument {
            name: name.into(),
            data_type: data_type.into(),
            value_rank,
            array_dimensions: (value_rank == 1).then(|| vec![0]),
            description: LocalizedText::null(),
        })
    };
    let all: Vec<_> = all.iter().map(argument).collect();
    (VariantScalarTypeId::ExtensionObject, all).into()
}
