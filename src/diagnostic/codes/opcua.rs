//! Problems with what the settings open to OPC UA.

codes! {
    OVERWRITTEN = "W0770", "A writable variable is overwritten on every scan";
    USERS_NEED_SECURITY = "W0771", "OPC UA users are set up, but no secure way to connect";
}
