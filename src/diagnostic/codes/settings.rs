//! Problems in the settings file that belong to no one adapter.

codes! {
    NOT_TOML = "E0701", "The settings are not valid TOML";
    UNKNOWN_KEY = "E0702", "A settings key is not one that furrow knows";
    STRAY_VARIABLE = "W0702", "An environment variable names no table of the settings";
    WRONG_VALUE = "E0703", "A setting has a value of the wrong type or outside its range";
    MISSING_KEY = "E0704", "A required setting is missing";
    NO_MATCH = "E0705", "A path or pattern in the settings matches no variable";
    NOTHING_TO_RUN = "E0706", "The sources hold no program to run";
    CANNOT_LOAD = "E0707", "The compiled program cannot be loaded on this machine";
    NO_PREVIEW = "W0708", "The retained store cannot be read for a preview";
    COMPILER_FAILED = "E0709", "The compiler has failed, through no fault of the program";
    SLOW_TO_GO_SAFE = "W0719", "An output takes longer to go safe than a stop may be given";
    NO_WAY_IN = "W0760", "The panel needs a login that nobody can make";
    CANNOT_NOTIFY = "W0755", "A file that a notification needs cannot be used";
}
