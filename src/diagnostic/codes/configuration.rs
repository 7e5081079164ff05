//! Problems with tasks, program instances and locations in ST.

codes! {
    BAD_TASK = "E0601", "A task is missing or wrongly declared";
    BAD_PROGRAM = "E0602", "A program instance is not valid";
    BAD_LOCATION = "E0603", "A location does not suit its variable";
    BAD_INSTANCE_SETTING = "E0604", "A line of VAR_CONFIG does not match a variable";
    UNTRACED_WRITE = "E0605", "A program cannot stop alone, as it is not known what it writes";
    SHARED_OUTPUT = "E0606", "Programs that stop alone write the same output";
    PROGRAM_NEVER_RUNS = "W0601", "A program is in no task and is never called";
    IDLE_LOCATION = "W0602", "A program in no task has a number at a bit location";
}
