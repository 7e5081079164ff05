//! Problems with types and values in ST.

codes! {
    TYPE_MISMATCH = "E0301", "A value has the wrong type";
    NEEDS_CONVERSION = "E0302", "A value needs a conversion";
    BAD_OPERAND = "E0303", "An operator is used on the wrong type";
    OUT_OF_RANGE = "E0304", "A constant does not fit its type";
    NOT_CONSTANT = "E0305", "A constant is needed";
    BAD_INDEX = "E0306", "An index or bit number is wrong";
    CONTAINS_ITSELF = "E0307", "A type or constant depends on itself";
    BAD_INITIAL_VALUE = "E0308", "An initial value does not have its variable's shape";
    BAD_DECLARATION = "E0309", "A declaration is not valid";
    READ_ONLY = "E0310", "Something that cannot be changed is written";
    NOT_A_VARIABLE = "E0311", "A variable is needed";
    OVER_LIMIT = "E0312", "The state is too large or too deeply nested";
    NARROWING = "W0301", "Narrowing can lose data";
    SIGN_BEFORE_POWER = "W0302", "A sign binds tighter than **";
    DIVISION_BY_ZERO = "W0303", "An integer is divided by a constant zero";
    OTHER_ENUM = "W0310", "A value of one enum is used as another, in a file from CODESYS or TwinCAT";
    BAD_RANGE = "W0320", "A range attribute cannot limit its variable";
    BAD_ALARM = "W0321", "An alarm or severity attribute has no effect";
}
