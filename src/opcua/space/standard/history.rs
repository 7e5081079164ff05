//! What the server can do with history, and how it is recorded.

use opcua::types::{DataTypeId, NodeClass, ReferenceTypeId, Variant};

use super::server::variables;
use super::{FOLDER_TYPE, PROPERTY_TYPE, Standard, Table};
use crate::opcua::history::{Aggregate, Rules};
use crate::opcua::limits::{EVENTS_AT_ONCE, HISTORY_VALUES};

/// Every variable that has a history shares it.
pub const HISTORY_CONFIGURATION: Standard = standard!(ObjectId::HAConfiguration);
/// A reload can change the values of these two, so `View` gives them.
pub const HAS_HISTORY: Standard =
    standard!(VariableId::HistoryServerCapabilities_AccessHistoryDataCapability);
pub const HAS_EVENT_HISTORY: Standard =
    standard!(VariableId::HistoryServerCapabilities_AccessHistoryEventsCapability);

pub(super) fn add(table: &mut Table) {
    add_capabilities(table);
    add_configuration(table);
}

fn add_capabilities(table: &mut Table) {
    let capabilities = table.add(
        standard!(ObjectId::HistoryServerCapabilities),
        NodeClass::Object,
        Some(standard!(ObjectId::Server_ServerCapabilities)),
        ReferenceTypeId::HasComponent,
    );
    capabilities.definition = Some(standard!(ObjectTypeId::HistoryServerCapabilitiesType));
    let no = |_: &_| Variant::from(false);
    variables! { table, PROPERTY_TYPE;
        HistoryServerCapabilities_AccessHistoryDataCapability: Boolean = no;
        HistoryServerCapabilities_MaxReturnDataValues: UInt32 = |_| (HISTORY_VALUES as u32).into();
        HistoryServerCapabilities_ServerTimestampSupported: Boolean = |_| true.into();
        HistoryServerCapabilities_AccessHistoryEventsCapability: Boolean = no;
        HistoryServerCapabilities_MaxReturnEventValues: UInt32 = |_| (EVENTS_AT_ONCE as u32).into();
        HistoryServerCapabilities_InsertDataCapability: Boolean = no;
        HistoryServerCapabilities_ReplaceDataCapability: Boolean = no;
        HistoryServerCapabilities_UpdateDataCapability: Boolean = no;
        HistoryServerCapabilities_DeleteRawCapability: Boolean = no;
        HistoryServerCapabilities_DeleteAtTimeCapability: Boolean = no;
        HistoryServerCapabilities_InsertEventCapability: Boolean = no;
        HistoryServerCapabilities_ReplaceEventCapability: Boolean = no;
        HistoryServerCapabilities_UpdateEventCapability: Boolean = no;
        HistoryServerCapabilities_DeleteEventCapability: Boolean = no;
        HistoryServerCapabilities_InsertAnnotationCapability: Boolean = no;
    }
    let folder = standard!(ObjectId::HistoryServerCapabilities_AggregateFunctions);
    table.part(folder, NodeClass::Object, Some(FOLDER_TYPE));
    for (_, id, symbol) in Aggregate::ALL {
        let node = Standard::new(*id as u32, symbol);
        let entry = table.add(
            node,
            NodeClass::Object,
            Some(folder),
            ReferenceTypeId::Organizes,
        );
        entry.definition = Some(standard!(ObjectTypeId::AggregateFunctionType));
    }
}

fn add_configuration(table: &mut Table) {
    let held_by = ReferenceTypeId::HasHistoricalConfiguration;
    let configuration = table.add(HISTORY_CONFIGURATION, NodeClass::Object, None, held_by);
    configuration.definition = Some(standard!(ObjectTypeId::HistoricalDataConfigurationType));
    table.part(
        standard!(ObjectId::HAConfiguration_AggregateConfiguration),
        NodeClass::Object,
        Some(standard!(ObjectTypeId::AggregateConfigurationType)),
    );
    variables! { table, PROPERTY_TYPE;
        HAConfiguration_Stepped: Boolean = |_| true.into();
        HAConfiguration_AggregateConfiguration_TreatUncertainAsBad: Boolean =
            |_| Rules::DEFAULT.uncertain_is_bad.into();
        HAConfiguration_AggregateConfiguration_PercentDataBad: Byte = |_| Rules::DEFAULT.percent_bad.into();
        HAConfiguration_AggregateConfiguration_PercentDataGood: Byte = |_| Rules::DEFAULT.percent_good.into();
        HAConfiguration_AggregateConfiguration_UseSlopedExtrapolation: Boolean = |_| false.into();
    }
}
