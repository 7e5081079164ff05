//! Problems in ladder and FBD, and in the projects that hold them.

codes! {
    BAD_WIRING = "E0140", "A ladder or FBD body is wired wrongly";
    UNKNOWN_ELEMENT = "E0141", "A ladder or FBD body has an element that furrow does not know";
    BAD_OPERAND = "E0142", "The text in an element is not a variable, an expression or a name";
    BAD_PROJECT = "E0143", "A file of an OpenPLC 4 project cannot be read";
    LOOSE_ELEMENT = "W0140", "An element of a ladder or FBD body is not connected";
    PASSED_OVER = "W0141", "Data that an editor has added is passed over";
    ORDER_OF_FILE = "W0142", "Rungs run in the order of the file, and not from the top";
    HELD_RESULT = "W0143", "A function keeps its result while its EN is false";
}
