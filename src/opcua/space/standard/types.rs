//! The standard folders, and the types other than those of events.

use opcua::types::{DataTypeId, NodeClass, ReferenceTypeId};

use super::{EVENT_TYPES, FOLDER_TYPE, MANDATORY, OPTIONAL, Table};

/// Each line is a type and its subtypes. The first type is the root, and stands in `$folder`.
macro_rules! hierarchy {
    ($table:ident, $ids:ident, $class:ident, $folder:ident / $root:ident; $($parent:ident: $($child:ident)+;)+) => {
        $table.add(standard!($ids::$root), NodeClass::$class, Some(standard!(ObjectId::$folder)), ReferenceTypeId::Organizes);
        $($(
            $table.add(standard!($ids::$child), NodeClass::$class, Some(standard!($ids::$parent)), ReferenceTypeId::HasSubtype);
        )+)+
    };
}

#[rustfmt::skip]
const ABSTRACT: [&str; 15] = [
    "References", "HierarchicalReferences", "NonHierarchicalReferences", "HasChild", "Aggregates",
    "BaseDataType", "Number", "Integer", "UInteger", "Structure", "Enumeration", "OptionSet", "Union", "Image",
    "BaseVariableType",
];

#[rustfmt::skip]
const INVERSE_NAMES: [(&str, &str); 16] = [
    ("HierarchicalReferences", "InverseHierarchicalReferences"), ("HasChild", "ChildOf"), ("Organizes", "OrganizedBy"),
    ("HasEventSource", "EventSourceOf"), ("HasNotifier", "NotifierOf"), ("Aggregates", "AggregatedBy"),
    ("HasSubtype", "SubtypeOf"), ("HasProperty", "PropertyOf"), ("HasComponent", "ComponentOf"),
    ("HasOrderedComponent", "OrderedComponentOf"), ("HasModellingRule", "ModellingRuleOf"),
    ("HasEncoding", "EncodingOf"), ("HasDescription", "DescriptionOf"),
    ("HasTypeDefinition", "TypeDefinitionOf"), ("GeneratesEvent", "GeneratedBy"),
    ("HasHistoricalConfiguration", "HistoricalConfigurationOf"),
];

pub(super) fn add(table: &mut Table) {
    add_folders(table);
    hierarchy! { table, ReferenceTypeId, ReferenceType, ReferenceTypesFolder / References;
        References: HierarchicalReferences NonHierarchicalReferences;
        HierarchicalReferences: HasChild Organizes HasEventSource;
        HasEventSource: HasNotifier;
        HasChild: Aggregates HasSubtype;
        Aggregates: HasProperty HasComponent HasHistoricalConfiguration;
        HasComponent: HasOrderedComponent;
        NonHierarchicalReferences: HasModellingRule HasEncoding HasDescription HasTypeDefinition GeneratesEvent;
    }
    hierarchy! { table, DataTypeId, DataType, DataTypesFolder / BaseDataType;
        BaseDataType: Boolean Number String DateTime Guid ByteString XmlElement NodeId ExpandedNodeId StatusCode
            QualifiedName LocalizedText Structure DataValue DiagnosticInfo Enumeration;
        Number: Float Double Integer UInteger;
        Integer: SByte Int16 Int32 Int64;
        UInteger: Byte UInt16 UInt32 UInt64;
        Double: Duration;
        String: LocaleId;
        DateTime: UtcTime;
        ByteString: Image;
        Enumeration: ServerState RedundancySupport;
        Structure: Argument BuildInfo EnumValueType EUInformation ModelChangeStructureDataType OptionSet Range
            ServerStatusDataType SignedSoftwareCertificate TimeZoneDataType Union ServerDiagnosticsSummaryDataType
            SessionDiagnosticsDataType SessionSecurityDiagnosticsDataType SubscriptionDiagnosticsDataType;
    }
    hierarchy! { table, VariableTypeId, VariableType, VariableTypesFolder / BaseVariableType;
        BaseVariableType: BaseDataVariableType PropertyType;
        BaseDataVariableType: DataItemType ServerStatusType BuildInfoType ServerDiagnosticsSummaryType
            SessionDiagnosticsArrayType SessionSecurityDiagnosticsArrayType SubscriptionDiagnosticsArrayType;
        DataItemType: BaseAnalogType;
        BaseAnalogType: AnalogItemType AnalogUnitType;
    }
    hierarchy! { table, ObjectTypeId, ObjectType, ObjectTypesFolder / BaseObjectType;
        BaseObjectType: FolderType ModellingRuleType DataTypeSystemType ServerType ServerCapabilitiesType
            ServerDiagnosticsType ServerRedundancyType SessionsDiagnosticsSummaryType VendorServerInfoType
            HistoryServerCapabilitiesType HistoricalDataConfigurationType AggregateConfigurationType AggregateFunctionType;
        FolderType: OperationLimitsType;
    }

    for entry in table.0.values_mut() {
        let symbol = entry.node.symbol;
        entry.is_abstract = ABSTRACT.contains(&symbol);
        entry.inverse_name = INVERSE_NAMES
            .iter()
            .find(|(name, _)| *name == symbol)
            .map(|(_, inverse)| *inverse);
        entry.data_type = match symbol {
            "ServerStatusType" => DataTypeId::ServerStatusDataType,
            "ServerDiagnosticsSummaryType" => DataTypeId::ServerDiagnosticsSummaryDataType,
            "BuildInfoType" => DataTypeId::BuildInfo,
            "BaseAnalogType" | "AnalogItemType" | "AnalogUnitType" => DataTypeId::Number,
            _ => entry.data_type,
        };
    }
}

fn add_folders(table: &mut Table) {
    let (root, types) = (
        standard!(ObjectId::RootFolder),
        standard!(ObjectId::TypesFolder),
    );
    let data_types = standard!(ObjectId::DataTypesFolder);
    let rule_type = standard!(ObjectTypeId::ModellingRuleType);
    let objects = [
        (root, None, FOLDER_TYPE),
        (standard!(ObjectId::ObjectsFolder), Some(root), FOLDER_TYPE),
        (standard!(ObjectId::ViewsFolder), Some(root), FOLDER_TYPE),
        (types, Some(root), FOLDER_TYPE),
        (
            standard!(ObjectId::ObjectTypesFolder),
            Some(types),
            FOLDER_TYPE,
        ),
        (
            standard!(ObjectId::VariableTypesFolder),
            Some(types),
            FOLDER_TYPE,
        ),
        (
            standard!(ObjectId::ReferenceTypesFolder),
            Some(types),
            FOLDER_TYPE,
        ),
        (data_types, Some(types), FOLDER_TYPE),
        (EVENT_TYPES, Some(types), FOLDER_TYPE),
        // Older clients look here for the layouts of structures, of which we define none.
        (
            standard!(ObjectId::OPCBinarySchema_TypeSystem),
            Some(data_types),
            standard!(ObjectTypeId::DataTypeSystemType),
        ),
        (MANDATORY, None, rule_type),
        (OPTIONAL, None, rule_type),
    ];
    for (object, parent, definition) in objects {
        table
            .add(
                object,
                NodeClass::Object,
                parent,
                ReferenceTypeId::Organizes,
            )
            .definition = Some(definition);
    }
}
