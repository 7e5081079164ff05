//! Recognises names from vendors' libraries, so that a missing library is reported once.

use super::Checker;
use crate::diagnostic::codes::names::MISSING_LIBRARY;
use crate::st::source::Span;

/// Each library, with names that it declares. A name that ends in `*` is a prefix.
#[rustfmt::skip]
const LIBRARIES: &[(&str, &[&str])] = &[
    ("Tc2_System", &[
        "ADS*", "T_AmsNetId", "T_AmsNetIdArr", "T_AmsPort", "AMSADDR", "AMSNETID", "ST_LibVersion",
        "FB_File*", "FB_CreateDir", "FB_RemoveDir", "FB_EOF", "FOPEN_*", "E_OpenPath", "PATH_GENERIC",
        "GETCURTASKINDEX*", "GETSYSTEMTIME", "GETTASKTIME", "GETCPUCOUNTER", "F_GetSystemTime",
        "F_GetTaskTime", "F_CreateAmsNetId", "F_CmpLibVersion", "TwinCAT_SystemInfoVarList",
        "_TaskInfo", "_AppInfo", "DEFAULT_ADS_TIMEOUT", "AMSPORT_*", "F_ToCHR", "F_ToASC",
    ]),
    ("Tc2_Utilities", &[
        "FB_FormatString*", "FB_LocalSystemTime", "FB_GetTimeZoneInformation", "NT_*", "TIMESTRUCT",
        "T_FILETIME*", "T_Arg", "T_ULARGE_INTEGER", "F_STRING", "F_INT", "F_DINT", "F_UDINT",
        "F_UINT", "F_REAL", "F_LREAL", "F_BOOL", "F_ToUCase", "F_ToLCase", "F_LTrim", "F_RTrim",
        "SYSTEMTIME_TO_*", "FILETIME*", "DT_TO_SYSTEMTIME", "LREAL_TO_FMTSTR", "CONCAT2",
        "FB_MemRingBuffer*", "FB_WritePersistentData", "WritePersistentData", "FB_BasicPID",
    ]),
    ("Tc2_MC2", &["MC_*", "AXIS_REF"]),
    ("Tc2_EtherCAT", &["FB_Ec*", "ST_Ec*", "EC_DEVICE_STATE*"]),
    ("Tc2_SerialCom", &[
        "ComBuffer", "SerialLineControl", "SendString*", "ReceiveString*", "SendData", "ReceiveData",
        "ClearComBuffer", "ComError_t", "EL6inData*", "EL6outData*", "KL6*", "COMERROR_*",
    ]),
    ("Tc2_ModbusSrv", &["FB_MBRead*", "FB_MBWrite*"]),
    ("Tc2_ModbusRTU", &["ModbusRtuMaster*", "ModbusRtuSlave*"]),
    ("Tc2_TcpIp", &["FB_Socket*", "T_HSOCKET"]),
    ("Tc3_EventLogger", &["FB_TcMessage", "FB_TcAlarm", "FB_TcSourceInfo", "TcEvent*", "TC_EVENTS"]),
    ("Tc3_JsonXml", &["FB_Json*", "FB_Xml*", "SJsonValue"]),
    ("TcUnit", &[
        "FB_TestSuite", "TEST_FINISHED*", "TEST_ORDERED", "AssertEquals*", "AssertTrue",
        "AssertFalse", "AssertArray*", "WRITE_PROTECTED_*",
    ]),
    ("CODESYS SysLib", &["SysFile*", "SysSock*", "SysCom*", "SysTime*", "SysMem*", "SysRtc*", "RTS_*"]),
    ("CODESYS Util", &["BLINK", "LIN_TRAFO", "CHARCURVE", "RAMP_REAL", "RAMP_INT", "PID_FIXCYCLE"]),
    ("Siemens system blocks", &[
        "VARIANT", "DB_ANY", "HW_*", "CONN_*", "TCON*", "TSEND*", "TRCV*", "TDISCON", "TUSEND",
        "TURCV", "TADDR_Param", "MB_CLIENT", "MB_SERVER", "MB_MASTER", "MB_SLAVE", "MB_COMM_LOAD",
        "Modbus_Master", "Modbus_Slave", "Modbus_Comm_Load", "RD_SYS_T", "RD_LOC_T", "WR_SYS_T",
        "WR_LOC_T", "PID_Compact", "PID_3Step", "PID_Temp", "RDREC", "WRREC", "DPRD_DAT",
        "DPWR_DAT", "PEEK*", "POKE*", "MOVE_BLK*", "UMOVE_BLK", "FILL_BLK", "UFILL_BLK", "BLKMOV",
        "Serialize", "Deserialize", "VariantGet", "VariantPut", "TypeOf*", "CountOfElements",
        "IS_ARRAY", "Program_Alarm", "Strg_TO_Chars", "Chars_TO_Strg", "VAL_STRG", "STRG_VAL",
        "S_CONV", "GET_DIAG", "GetError*", "DeviceStates", "ModuleStates", "RUNTIME", "SFC*", "SFB*",
    ]),
];

/// Libraries whose common blocks and functions furrow has under the same names.
const BUILT_IN: &[&str] = &[
    "Standard",
    "Standard64",
    "Tc2_Standard",
    "Tc2_System",
    "Tc2_Math",
];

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

fn matches(pattern: &str, name: &str) -> bool {
    match pattern.strip_suffix('*') {
        Some(prefix) => name
            .get(..prefix.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(prefix)),
        None => pattern.eq_ignore_ascii_case(name),
    }
}

impl Checker<'_> {
    /// Reports the library that an unknown name comes from. False if it is no vendor's name.
    pub fn blame_vendor(&mut self, name: &str, span: Span) -> bool {
        let declares = |names: &[&str]| names.iter().any(|pattern| matches(pattern, name));
        let found = LIBRARIES.iter().find(|(_, names)| declares(names));
        if let Some((library, _)) = found {
            self.report_missing_library(library, name, span);
        }
        found.is_some()
    }

    pub fn report_missing_library(&mut self, library: &str, name: &str, span: Span) {
        if self.report.is_first(&format!("library {library}")) {
            let message = format!(
                "`{name}` comes from the library {library}, which is not among the sources"
            );
            let help = format!(
                "add the ST source of what you use from {library}, or replace it; \
                 other uses of this library are not reported"
            );
            self.report(MISSING_LIBRARY, span, message, help);
        }
    }
}
