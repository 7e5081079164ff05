//! Problems with a scenario for the simulator.

codes! {
    NOT_TOML = "E0801", "A scenario is not valid TOML";
    UNKNOWN_KEY = "E0802", "A scenario has a key that means nothing";
    WRONG_VALUE = "E0803", "A value in a scenario is missing or does not fit";
    UNKNOWN_VARIABLE = "E0804", "A scenario names a variable that the program does not have";
    MISS = "E0805", "The program did not do what the scenario expects";
}
