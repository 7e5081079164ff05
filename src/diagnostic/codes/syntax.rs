//! Problems in how a program is spelt.

codes! {
    UNEXPECTED = "E0110", "Something else was expected here";
    MISSING_SEMICOLON = "E0111", "A semicolon is missing";
    UNCLOSED_BLOCK = "E0112", "A block has no END keyword";
    UNTERMINATED = "E0113", "A comment, string or pragma is never closed";
    STRAY_CHARACTER = "E0114", "A character has no meaning in ST";
    BAD_LITERAL = "E0115", "A number, time, string or address is written wrongly";
    DECIMAL_COMMA = "E0116", "A number has a decimal comma";
    FOREIGN_SPELLING = "E0117", "An operator or keyword is spelt as in another language";
    RESERVED_WORD = "E0118", "A keyword is used as a name";
    TOO_DEEP = "E0119", "Code is nested more than 256 levels deep";
    OTHER_LANGUAGE = "E0120", "A body is in a language or a form that cannot be read";
    INLINE_C = "E0121", "There is C code in braces";
    UNSUPPORTED = "E0122", "A vendor's construct is not supported";
    BAD_CHART = "E0130", "A step, transition or action of a chart is wrong";
    BAD_INSTRUCTION = "E0131", "A line of Instruction List is wrong";
    CODE_LEFT_OUT = "W0101", "A conditional pragma leaves code out";
    ACCESS_PATHS = "W0102", "VAR_ACCESS has no effect";
    UNBALANCED_COMMENT = "W0103", "A comment holds the start of another, and only one end";
    EVENT_CODE = "W0104", "Code that a vendor's runtime calls at an event is not called that way";
    UNSAFE_CHART = "W0130", "A step of a chart could get a second token";
    UNREACHABLE_STEP = "W0131", "A part of a chart cannot be reached, or can wait for ever";
    NEVER_RESET = "W0132", "A chart stores a BOOL and never switches it off";
    IDLE_CHART_FLAG = "W0133", "One of CODESYS' SFC flags has no effect";
}
