//! Problems with what the settings open to OPC UA.

codes! {
    OVERWRITTEN = "W0770", "A writable variable is overwritten on every scan";
    USERS_NEED_SECURITY = "W0771", "OPC UA users are set up, but no secure way to connect";
    UNUSABLE_PAIR = "E0772", "The OPC UA certificate that the site supplies cannot be used";
    DOUBTFUL_CERTIFICATE = "W0773", "A certificate or revocation list for OPC UA is unreadable or out of date";
}
