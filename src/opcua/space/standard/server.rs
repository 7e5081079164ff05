//! The Server object.

use opcua::types::{
    DataTypeId, DateTime, ExtensionObject, LocalizedText, NodeClass, RedundancySupport,
    ReferenceTypeId, ServerStatusDataType, Variant, VariantScalarTypeId,
};
use opcua_server::node_manager::ServerContext;
use opcua_server::{Limits, OperationalLimits};

use super::row::arguments;
use super::{DATA_VARIABLE_TYPE, FOLDER_TYPE, OBJECTS, PROPERTY_TYPE, SERVER, Table};
use crate::opcua::space::namespaces;

/// Each line is a variable, its data type with `[]` for a list, and how to read it.
macro_rules! variables {
    ($table:ident, $definition:expr; $($symbol:ident: $data_type:ident $([$($nothing:tt)*])? = $read:expr;)+) => {$(
        let entry = $table.part(standard!(VariableId::$symbol), NodeClass::Variable, Some($definition));
        entry.data_type = DataTypeId::$data_type;
        $(entry.is_list = true; $($nothing)*)?
        entry.read = $read;
    )+};
}
pub(super) use variables;

/// The largest whose services are all served. furrow has not been certified for it.
const PROFILE: &str = "http://opcfoundation.org/UA-Profile/Server/MicroEmbeddedDevice2017";

pub(super) fn add(table: &mut Table) {
    let server = table.add(
        SERVER,
        NodeClass::Object,
        Some(OBJECTS),
        ReferenceTypeId::Organizes,
    );
    server.definition = Some(standard!(ObjectTypeId::ServerType));
    let objects = [
        (
            standard!(ObjectId::Server_ServerCapabilities),
            standard!(ObjectTypeId::ServerCapabilitiesType),
        ),
        (
            standard!(ObjectId::Server_ServerCapabilities_OperationLimits),
            standard!(ObjectTypeId::OperationLimitsType),
        ),
        (
            standard!(ObjectId::Server_ServerCapabilities_ModellingRules),
            FOLDER_TYPE,
        ),
        (
            standard!(ObjectId::Server_ServerCapabilities_AggregateFunctions),
            FOLDER_TYPE,
        ),
        (
            standard!(ObjectId::Server_ServerDiagnostics),
            standard!(ObjectTypeId::ServerDiagnosticsType),
        ),
        (
            standard!(ObjectId::Server_ServerRedundancy),
            standard!(ObjectTypeId::ServerRedundancyType),
        ),
        (
            standard!(ObjectId::Server_VendorServerInfo),
            standard!(ObjectTypeId::VendorServerInfoType),
        ),
    ];
    for (object, definition) in objects {
        table.part(object, NodeClass::Object, Some(definition));
    }
    variables! { table, PROPERTY_TYPE;
        Server_ServerArray: String[] = |it| it.info.servers.clone().into();
        Server_NamespaceArray: String[] = |it| namespaces(&it.info).to_vec().into();
        Server_ServiceLevel: Byte = |_| u8::MAX.into();
        Server_Auditing: Boolean = |_| false.into();
        Server_ServerRedundancy_RedundancySupport: RedundancySupport = |_| (RedundancySupport::None as i32).into();
    }
    add_status(table);
    add_capabilities(table);
    add_methods(table);
}

/// The library's own copy keeps the time at which it was made.
fn status(server: &ServerContext) -> ServerStatusDataType {
    ServerStatusDataType {
        start_time: server.status.start_time(),
        current_time: DateTime::now(),
        state: server.status.state(),
        build_info: server.status.build_info(),
        seconds_till_shutdown: 0,
        shutdown_reason: LocalizedText::null(),
    }
}

fn add_status(table: &mut Table) {
    variables! { table, standard!(VariableTypeId::ServerStatusType);
        Server_ServerStatus: ServerStatusDataType = |it| ExtensionObject::from_message(status(it)).into();
    }
    variables! { table, standard!(VariableTypeId::BuildInfoType);
        Server_ServerStatus_BuildInfo: BuildInfo = |it| ExtensionObject::from_message(it.status.build_info()).into();
    }
    variables! { table, DATA_VARIABLE_TYPE;
        Server_ServerStatus_StartTime: UtcTime = |it| it.status.start_time().into();
        Server_ServerStatus_CurrentTime: UtcTime = |_| DateTime::now().into();
        Server_ServerStatus_State: ServerState = |it| (it.status.state() as i32).into();
        Server_ServerStatus_SecondsTillShutdown: UInt32 = |_| 0_u32.into();
        Server_ServerStatus_ShutdownReason: LocalizedText = |_| LocalizedText::null().into();
        Server_ServerStatus_BuildInfo_ProductUri: String = |it| it.status.build_info().product_uri.into();
        Server_ServerStatus_BuildInfo_ManufacturerName: String = |it| it.status.build_info().manufacturer_name.into();
        Server_ServerStatus_BuildInfo_ProductName: String = |it| it.status.build_info().product_name.into();
        Server_ServerStatus_BuildInfo_SoftwareVersion: String = |it| it.status.build_info().software_version.into();
        Server_ServerStatus_BuildInfo_BuildNumber: String = |it| it.status.build_info().build_number.into();
        Server_ServerStatus_BuildInfo_BuildDate: UtcTime = |it| it.status.build_info().build_date.into();
    }
}

fn add_capabilities(table: &mut Table) {
    fn limits(server: &ServerContext) -> &Limits {
        &server.info.config.limits
    }
    fn per_call(server: &ServerContext) -> &OperationalLimits {
        &limits(server).operational
    }
    fn count(limit: usize) -> Variant {
        (limit as u32).into()
    }
    fn none_of(ty: VariantScalarTypeId) -> Variant {
        (ty, Vec::<Variant>::new()).into()
    }
    variables! { table, PROPERTY_TYPE;
        Server_ServerCapabilities_ServerProfileArray: String[] = |_| vec![PROFILE.to_owned()].into();
        Server_ServerCapabilities_SoftwareCertificates: SignedSoftwareCertificate[] =
            |_| none_of(VariantScalarTypeId::ExtensionObject);
        Server_ServerCapabilities_LocaleIdArray: LocaleId[] = |it| it.info.config.locale_ids.clone().into();
        Server_ServerCapabilities_MinSupportedSampleRate: Duration =
            |it| limits(it).subscriptions.min_sampling_interval_ms.into();
        Server_ServerCapabilities_MaxBrowseContinuationPoints: UInt16 =
            |it| (limits(it).max_browse_continuation_points as u16).into();
        Server_ServerCapabilities_MaxQueryContinuationPoints: UInt16 = |_| 0_u16.into();
        Server_ServerCapabilities_MaxHistoryContinuationPoints: UInt16 =
            |it| (limits(it).max_history_continuation_points as u16).into();
        Server_ServerCapabilities_MaxArrayLength: UInt32 = |it| count(limits(it).max_array_length);
        Server_ServerCapabilities_MaxStringLength: UInt32 = |it| count(limits(it).max_string_length);
        Server_ServerCapabilities_MaxByteStringLength: UInt32 = |it| count(limits(it).max_byte_string_length);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerRead: UInt32 = |it| count(per_call(it).max_nodes_per_read);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite: UInt32 = |it| count(per_call(it).max_nodes_per_write);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse: UInt32 = |it| count(per_call(it).max_nodes_per_browse);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadData: UInt32 =
            |it| count(per_call(it).max_nodes_per_history_read_data);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryReadEvents: UInt32 =
            |it| count(per_call(it).max_nodes_per_history_read_events);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerMethodCall: UInt32 =
            |it| count(per_call(it).max_nodes_per_method_call);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerRegisterNodes: UInt32 =
            |it| count(per_call(it).max_nodes_per_register_nodes);
        Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds: UInt32 =
            |it| count(per_call(it).max_nodes_per_translate_browse_paths_to_node_ids);
        Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall: UInt32 =
            |it| count(per_call(it).max_monitored_items_per_call);
    }
}

fn add_methods(table: &mut Table) {
    const NUMBER: DataTypeId = DataTypeId::UInt32;
    table.part(
        standard!(MethodId::Server_GetMonitoredItems),
        NodeClass::Method,
        None,
    );
    table.part(
        standard!(MethodId::Server_ResendData),
        NodeClass::Method,
        None,
    );
    variables! { table, PROPERTY_TYPE;
        Server_GetMonitoredItems_InputArguments: Argument[] = |_| arguments(&[("SubscriptionId", NUMBER, -1)]);
        Server_GetMonitoredItems_OutputArguments: Argument[] =
            |_| arguments(&[("ServerHandles", NUMBER, 1), ("ClientHandles", NUMBER, 1)]);
        Server_ResendData_InputArguments: Argument[] = |_| arguments(&[("SubscriptionId", NUMBER, -1)]);
    }
}
