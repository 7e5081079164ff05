//! Tells `status`, the metrics and the log how the alarms stand.

use std::sync::{Arc, LazyLock};

use prometheus::{IntCounter, IntCounterVec, IntGauge, IntGaugeVec, Opts};
use tracing::{info, warn};

use crate::alarm::{Alarm, Event, Origin, Register, Severity, Transition};
use crate::image::{AlarmHealth, AlarmLine};
use crate::service::registered;
use crate::tags::AlarmTags;

/// Of a flood, `status` names no more than this, and nor does the log.
const MOST_NAMED: usize = 10;

static ACTIVE: LazyLock<IntGaugeVec> = LazyLock::new(|| {
    let help = "Alarms that are active, and not shelved.";
    let options = Opts::new("furrow_alarms_active", help);
    registered(IntGaugeVec::new(options, &["severity"]))
});

static UNACKNOWLEDGED: LazyLock<IntGaugeVec> = LazyLock::new(|| {
    let help = "Alarms that nobody has acknowledged or shelved.";
    let options = Opts::new("furrow_alarms_unacknowledged", help);
    registered(IntGaugeVec::new(options, &["severity"]))
});

static SHELVED: LazyLock<IntGauge> = LazyLock::new(|| {
    let help = "Alarms that are shelved.";
    registered(IntGauge::new("furrow_alarms_shelved", help))
});

static RAISED: LazyLock<IntCounterVec> = LazyLock::new(|| {
    let options = Opts::new(
        "furrow_alarms_raised_total",
        "Times that an alarm was raised.",
    );
    registered(IntCounterVec::new(options, &["severity"]))
});

pub static DROPPED: LazyLock<IntCounter> = LazyLock::new(|| {
    let help = "Changes of alarms' variables that came too fast to be followed.";
    registered(IntCounter::new("furrow_alarms_dropped_changes_total", help))
});

/// `listed` has the worst first.
pub fn show(listed: &[Arc<Alarm>], register: &Register, tags: &AlarmTags) {
    let count = |is_so: &dyn Fn(&Alarm) -> bool| listed.iter().filter(|it| is_so(it)).count();
    for severity in Severity::ALL {
        let is_heard = |it: &Alarm| it.severity == severity && !it.is_shelved();
        let (active, unacknowledged) = (
            count(&|it| is_heard(it) && it.active),
            count(&|it| is_heard(it) && !it.acknowledged),
        );
        let label = [severity.name()];
        ACTIVE.with_label_values(&label).set(active as i64);
        (UNACKNOWLEDGED.with_label_values(&label)).set(unacknowledged as i64);
        RAISED.with_label_values(&label).inc_by(0);
    }
    LazyLock::force(&DROPPED);

    // A latch that has tripped holds its pump off until it is acknowledged.
    let is_trouble = |it: &Alarm| it.origin == Origin::Program && (it.active || !it.acknowledged);
    let line = |alarm: &Arc<Alarm>| AlarmLine {
        is_urgent: alarm.severity >= Severity::High && !alarm.is_shelved(),
        text: format!(
            "Alarm {} ({}; {}): {}",
            alarm.path,
            alarm.severity.name(),
            alarm.state_in_words(),
            alarm.message
        ),
    };
    let troubles = listed.iter().filter(|it| is_trouble(it));
    let mut unseen = listed.iter().filter(|it| it.origin != Origin::Program);
    let health = AlarmHealth {
        active: count(&|it| it.active),
        unacknowledged: count(&|it| !it.acknowledged),
        shelved: count(&Alarm::is_shelved),
        of_the_program: troubles.take(MOST_NAMED).map(line).collect(),
        unnamed: count(&is_trouble).saturating_sub(MOST_NAMED),
        unseen: unseen
            .find(|it| it.active && (!it.known || register.is_held(&it.path)))
            .map(line),
    };
    SHELVED.set(health.shelved as i64);
    tags.report(&health);
}

pub fn count_and_log(transitions: &[Arc<Transition>]) {
    for raised in transitions.iter().filter(|it| it.event == Event::Raised) {
        (RAISED.with_label_values(&[raised.alarm.severity.name()])).inc();
    }
    for transition in transitions.iter().take(MOST_NAMED) {
        let Transition { event, alarm, .. } = &**transition;
        let told = transition.in_words();
        match event {
            // The log has the reason for one of furrow's own already.
            Event::Raised if alarm.origin == Origin::Program => warn!("{told}: {}", alarm.message),
            Event::Raised => warn!("{told}"),
            _ => info!("{told}"),
        }
    }
    if transitions.len() > MOST_NAMED {
        let more = transitions.len() - MOST_NAMED;
        info!("alarms have changed {more} more times; `furrow alarms` lists them");
    }
}
