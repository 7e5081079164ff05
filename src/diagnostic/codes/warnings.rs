//! Programs that are valid, but will go wrong in the field. `{attribute 'allow'}` silences each.

codes! {
    WRITTEN_TWICE = "W0510", "An output is written in two places";
    TIMER_IN_BRANCH = "W0511", "A timer is called only inside a branch";
    TOTAL_IN_REAL = "W0512", "A total is summed in a REAL";
    SETPOINT_NOT_RETAINED = "W0513", "A writable setpoint is not retained";
}
