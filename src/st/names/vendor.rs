//! Knows what vendors' tools provide, so that a missing library is reported once.

use std::cell::OnceCell;
use std::collections::HashSet;

use super::Names;
use crate::diagnostic::codes::names::MISSING_LIBRARY;
use crate::st::report::listing;
use crate::st::source::{FileId, Span};
use crate::st::syntax::ast::Name;

/// Each library, with names that it declares. A name that ends in `*` is a prefix.
#[rustfmt::skip]
const LIBRARIES: &[(&str, &[&str])] = &[
    ("Tc2_System", &[
        "ADS*", "T_AmsNetId", "T_AmsNetIdArr", "T_AmsPort", "AMSADDR", "AMSNETID", "ST_LibVersion",
        "FB_File*", "FB_CreateDir", "FB_RemoveDir", "FB_EOF", "FOPEN_*", "E_OpenPath", "PATH_GENERIC",
        "GETCURTASKINDEX*", "GETSYSTEMTIME", "GETTASKTIME", "GETCPUCOUNTER", "F_GetSystemTime",
        "F_GetTaskTime", "F_CreateAmsNetId", "F_CmpLibVersion", "TwinCAT_SystemInfoVarList",
        "_TaskInfo", "_AppInfo", "DEFAULT_ADS_TIMEOUT", "AMSPORT_*", "F_ToCHR", "F_ToASC",
        "PlcTaskSystemInfo", "PlcAppSystemInfo", "MAX_STRING_LENGTH", "PI", "DRAND", "GUID",
        "HRESULT", "FAILED", "SUCCEEDED", "SETBIT32", "GETBIT32", "CLEARBIT32", "CSETBIT32",
        "SYSTEMTASKINFOTYPE", "SystemInfo", "SystemTaskInfoArr", "FB_IecCriticalSection",
        "TestAndSet",
    ]),
    ("Tc2_Utilities", &[
        "FB_FormatString*", "FB_LocalSystemTime", "FB_GetTimeZoneInformation", "NT_*", "TIMESTRUCT",
        "T_FILETIME*", "T_Arg", "T_ULARGE_INTEGER", "F_STRING", "F_INT", "F_DINT", "F_UDINT",
        "F_UINT", "F_REAL", "F_LREAL", "F_BOOL", "F_ToUCase", "F_ToLCase", "F_LTrim", "F_RTrim",
        "SYSTEMTIME_TO_*", "FILETIME*", "DT_TO_SYSTEMTIME", "LREAL_TO_FMTSTR", "CONCAT2",
        "FB_MemRingBuffer*", "FB_WritePersistentData", "WritePersistentData", "FB_BasicPID",
        "HOST_TO_BE*", "BE16_TO_HOST", "BE32_TO_HOST", "BE64_TO_HOST", "BYTE_TO_HEXSTR",
        "WORD_TO_HEXSTR", "DWORD_TO_HEXSTR", "LWORD_TO_HEXSTR", "DATA_TO_HEXSTR",
        "HEXSTR_TO_DATA", "LEN2", "FIND2", "STRNCPY", "FB_CSVMemBuffer*", "DEFAULT_CSV_*",
        "E_EnumCmdType", "FB_GetHostName", "FB_GetAdaptersInfo", "MAX_LOCAL_ADAPTERS",
        "FB_GetLocalAmsNetId", "FB_TzSpecific*", "FB_FileTimeTo*", "FB_SystemTimeTo*",
        "FB_HashTableCtrl", "FB_LinkedListCtrl", "FB_StringRingBuffer", "F_BYTE", "F_WORD",
        "F_DWORD", "F_SINT", "F_USINT",
    ]),
    ("Tc2_MC2", &["MC_*", "AXIS_REF"]),
    ("Tc2_EtherCAT", &[
        "FB_Ec*", "ST_Ec*", "EC_DEVICE_STATE*", "EC_LINK_STATE*", "FB_CoERead*", "FB_CoEWrite*",
        "ST_PlcDriveRef", "ST_DriveRef", "ST_PortAddr", "F_ConvSlaveState*", "F_ConvMasterDev*",
        "F_ConvProductCode*",
    ]),
    ("Tc2_SerialCom", &[
        "ComBuffer", "SerialLineControl", "SendString*", "ReceiveString*", "SendData", "ReceiveData",
        "ClearComBuffer", "ComError_t", "EL6inData*", "EL6outData*", "KL6*", "COMERROR_*",
    ]),
    ("Tc2_ModbusSrv", &["FB_MBRead*", "FB_MBWrite*"]),
    ("Tc2_ModbusRTU", &["ModbusRtuMaster*", "ModbusRtuSlave*"]),
    ("Tc2_TcpIp", &["FB_Socket*", "T_HSOCKET", "FB_ConnectionlessSocket", "E_SocketConn*"]),
    ("Tc3_EventLogger", &[
        "FB_TcMessage", "FB_TcAlarm", "FB_TcSourceInfo", "FB_TcEvent*", "TcEvent*", "TC_EVENT*",
        "I_TcEvent*", "ITcEvent*", "FB_ListenerBase*", "FB_RequestEvent*",
    ]),
    ("Tc3_JsonXml", &["FB_Json*", "FB_Xml*", "SJsonValue"]),
    ("TcUnit", &[
        "FB_TestSuite", "TEST_FINISHED*", "TEST_ORDERED", "AssertEquals*", "AssertTrue",
        "AssertFalse", "AssertArray*", "WRITE_PROTECTED_*",
    ]),
    ("CODESYS SysLib", &["SysFile*", "SysSock*", "SysCom*", "SysTime*", "SysMem*", "SysRtc*", "RTS_*"]),
    ("CODESYS Util", &[
        "BLINK", "LIN_TRAFO", "CHARCURVE", "RAMP_REAL", "RAMP_INT", "PID_FIXCYCLE", "EXTRACT",
        "PUTBIT", "PACK", "UNPACK", "LIMITALARM", "FREQ_MEASURE", "STATISTICS_INT", "STATISTICS_REAL",
    ]),
    ("Siemens LGF", &["LGF_*"]),
    ("Siemens system blocks", &[
        "VARIANT", "DB_ANY", "HW_*", "CONN_*", "TCON*", "TSEND*", "TRCV*", "TDISCON", "TUSEND",
        "TURCV", "TADDR_Param", "MB_CLIENT", "MB_SERVER", "MB_MASTER", "MB_SLAVE", "MB_COMM_LOAD",
        "Modbus_Master", "Modbus_Slave", "Modbus_Comm_Load", "WR_SYS_T",
        "WR_LOC_T", "PID_Compact", "PID_3Step", "PID_Temp", "RDREC", "WRREC", "DPRD_DAT",
        "DPWR_DAT", "PEEK*", "POKE*", "MOVE_BLK*", "UMOVE_BLK", "FILL_BLK", "UFILL_BLK", "BLKMOV",
        "Serialize", "Deserialize", "VariantGet", "VariantPut", "TypeOf*", "CountOfElements",
        "IS_ARRAY", "Program_Alarm", "Strg_TO_Chars", "Chars_TO_Strg", "VAL_STRG", "STRG_VAL",
        "S_CONV", "GET_DIAG", "GetError*", "DeviceStates", "ModuleStates", "SFC*", "SFB*",
        "READ_DBL", "WRIT_DBL", "CREATE_DB", "DELETE_DB", "ATTR_DB", "DataLogCreate", "DataLogOpen",
        "DataLogWrite", "DataLogClose", "DataLogClear", "DataLogDelete", "DataLogNewFile", "RecipeExport",
        "RecipeImport", "SET_CLK", "Filter_PT*", "Filter_DT*", "GetBlockName",
        "GetInstanceName", "GetInstancePath", "GetSymbol*", "GATHER*", "SCATTER*", "CTRL_PWM",
        "CTRL_HSC*", "RD_SINFO", "T_CONV", "S_ODT*", "S_PULSE", "S_PEXT", "S_OFFDT",
    ]),
];

/// Libraries whose common blocks and functions furrow has under the same names.
const BUILT_IN: &[&str] = &[
    "Standard",
    "Standard64",
    "Tc2_Standard",
    "Tc2_System",
    "Tc2_Math",
    "__SYSTEM",
];

/// The subject under which the libraries that a project lists are reported.
const LISTED: &str = "the listed libraries";

pub fn is_built_in(library: &str) -> bool {
    BUILT_IN
        .iter()
        .any(|name| name.eq_ignore_ascii_case(library))
}

/// Whether a name before a dot looks like a library's and not like a variable's.
pub fn is_library_name(name: &str) -> bool {
    let prefixes = [
        "Tc2_*", "Tc3_*", "TcUnit", "CAA*", "Cmp*", "OSCAT*", "__SYSTEM",
    ];
    prefixes.iter().any(|pattern| matches(pattern, name))
}

/// Siemens may name an instance's own block when it calls it, as in `#delay.TON(IN := #x)`.
pub fn is_block_as_method(name: &str) -> bool {
    let blocks = ["TON", "TOF", "TP", "TONR", "CTU", "CTD", "CTUD"];
    blocks.iter().any(|block| block.eq_ignore_ascii_case(name))
}

fn matches(pattern: &str, name: &str) -> bool {
    match pattern.strip_suffix('*') {
        Some(prefix) => name
            .get(..prefix.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(prefix)),
        None => pattern.eq_ignore_ascii_case(name),
    }
}

/// What the sources say of libraries whose names furrow does not know.
#[derive(Debug, Default)]
pub struct Libraries {
    /// The files with a USING of one that has been reported as missing.
    pub used_by: HashSet<FileId>,
    /// Those that the project's files list, less those that furrow has.
    listed: OnceCell<Vec<String>>,
}

impl Names<'_> {
    /// Puts an unknown type or function, which is no slip for a known one, down to the libraries
    /// that the project lists. False if it lists none.
    pub fn blame_project(&self, name: &Name) -> bool {
        if self.is_put_down_to_library(name) {
            return true;
        }
        let listed = self.libraries.listed.get_or_init(|| {
            let mut listed = self.sources.vendor_libraries();
            // TwinCAT puts that one in every project.
            listed.retain(|library| !is_built_in(library) && library != "Tc3_Module");
            listed
        });
        let (text, libraries) = (&name.text, listing(listed));
        let message = match listed.len() {
            0 => return false,
            1 => format!(
                "`{text}` is not declared, and may come from the library {libraries}, which is not among the sources"
            ),
            _ => format!(
                "`{text}` is not declared, and may come from one of the libraries {libraries}, which are not among the sources"
            ),
        };
        self.report.is_first(LISTED);
        if self.report.is_first(&format!("library {libraries}")) {
            let help = "add the ST source of what you use, or replace it; other names that may come from there are not reported";
            self.report.add(MISSING_LIBRARY, name.span, message, help);
        }
        true
    }

    /// Whether a missing library that has been reported may well declare it.
    pub fn is_put_down_to_library(&self, name: &Name) -> bool {
        self.libraries.used_by.contains(&name.span.file) || self.report.knows(LISTED)
    }

    /// Reports the library that an unknown name comes from. False if it is no vendor's name.
    pub fn blame_vendor(&self, name: &str, span: Span) -> bool {
        let declares = |names: &[&str]| names.iter().any(|pattern| matches(pattern, name));
        let found = LIBRARIES.iter().find(|(_, names)| declares(names));
        if let Some((library, _)) = found {
            self.report_missing_library(library, name, span);
        }
        found.is_some()
    }

    pub fn report_missing_library(&self, library: &str, name: &str, span: Span) {
        if self.report.is_first(&format!("library {library}")) {
            let message = format!(
                "`{name}` comes from the library {library}, which is not among the sources"
            );
            let help = format!(
                "add the ST source of what you use from {library}, or replace it; \
                 other uses of this library are not reported"
            );
            self.report.add(MISSING_LIBRARY, span, message, help);
        }
    }
}
