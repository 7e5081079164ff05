//! Tells clients that keep a copy of the tree to browse again.

use opcua::crypto::random;
use opcua::types::event_field::EventField;
use opcua::types::{
    AttributeId, DateTime, ExtensionObject, ModelChangeStructureDataType,
    ModelChangeStructureVerbMask as Verb, NodeId, NumericRange, ObjectId, ObjectTypeId,
    QualifiedName, Variant, VariantScalarTypeId,
};
use opcua_nodes::{BaseEventType, Event};
use opcua_server::SubscriptionCache;

pub fn announce_reload(cache: &SubscriptionCache) {
    let (server, kind) = (
        NodeId::from(ObjectId::Server),
        ObjectTypeId::GeneralModelChangeEventType,
    );
    let event = BaseEventType::new_now(kind, random::byte_string(16), "The program was reloaded");
    let event = Reloaded(
        event
            .set_source_node(server.clone())
            .set_source_name("Server".into())
            .set_severity(1),
    );
    cache.event_notifier().notify(&server, &event);
}

struct Reloaded(BaseEventType);

impl EventField for Reloaded {
    fn get_value(
        &self,
        attribute: AttributeId,
        range: &NumericRange,
        path: &[QualifiedName],
    ) -> Variant {
        if path != [QualifiedName::new(0, "Changes")] {
            return self.0.get_value(attribute, range, path);
        }
        let change = ExtensionObject::from_message(ModelChangeStructureDataType {
            affected: ObjectId::ObjectsFolder.into(),
            affected_type: ObjectTypeId::FolderType.into(),
            verb: Verb::ReferenceAdded as u8 | Verb::ReferenceDeleted as u8,
        });
        (VariantScalarTypeId::ExtensionObject, vec![change]).into()
    }
}

impl Event for Reloaded {
    fn get_field(
        &self,
        _kind: &NodeId,
        attribute: AttributeId,
        range: &NumericRange,
        path: &[QualifiedName],
    ) -> Variant {
        self.get_value(attribute, range, path)
    }

    fn time(&self) -> &DateTime {
        self.0.time()
    }

    fn event_type_id(&self) -> &NodeId {
        self.0.event_type_id()
    }
}
