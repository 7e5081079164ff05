//! Problems in `[mqtt]`.

codes! {
    IN_THE_CLEAR = "W0790", "A password or commands travel to the broker without TLS";
    NOT_RECORDED = "W0791", "A value that MQTT publishes is not recorded, so an outage loses its changes";
}
