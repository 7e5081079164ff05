//! A service's own metrics, which `/metrics` shows from when they are made.

use prometheus::core::Collector;

pub fn registered<M: Collector + Clone + 'static>(metric: prometheus::Result<M>) -> M {
    let metric = metric.expect("its name is valid");
    prometheus::register(Box::new(metric.clone())).expect("its name is used once");
    metric
}
