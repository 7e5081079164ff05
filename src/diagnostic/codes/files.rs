//! Problems with a file as a whole.

codes! {
    UNREADABLE = "E0101", "A file or folder cannot be read";
    TOO_LARGE = "E0102", "A file is larger than the size limit";
    NOT_TEXT = "E0103", "A file is not text in UTF-8, UTF-16 or Windows-1252";
    NO_SOURCES = "E0104", "A folder holds no source files";
    BAD_XML = "E0105", "An XML file is damaged, or is not a PLCopen or TwinCAT source";
    NOT_IN_PROJECT = "W0105", "TwinCAT files lie in a project's folder, but its .plcproj does not list them";
    IDLE_DIALECT = "W0106", "An entry of `plc.dialects` matches no source";
}
