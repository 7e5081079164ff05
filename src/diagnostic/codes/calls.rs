//! Problems with calls and instances in ST.

codes! {
    TYPE_CALLED = "E0401", "A function block type is called in place of an instance";
    MIXED_ARGUMENTS = "E0402", "A call mixes positional and named arguments";
    WRONG_ARGUMENTS = "E0403", "A call does not match the parameters";
    BAD_IN_OUT = "E0404", "A VAR_IN_OUT is not given a variable of its type";
    NO_RESULT = "E0405", "A call that has no result is used as a value";
    RECURSION = "E0406", "A function or method calls itself";
    INSTANCE_IN_FUNCTION = "E0407", "A function declares an instance";
    NOT_CALLABLE = "E0408", "Something that is not code is called";
    NEVER_CALLED = "W0401", "An instance is never called";
    ACCESS_MODES_DIFFER = "W0402", "An optimized and a standard Siemens block meet";
    SHORT_LIVED = "W0403", "An instance or a RETAIN variable lasts for only one call";
}
