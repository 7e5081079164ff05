//! The fields of an event. Those of an alarm are the parts of its condition's node too.

use std::time::Duration;

use jiff::Timestamp;
use opcua::types::{
    DateTime, ExtensionObject, LocalizedText, ModelChangeStructureDataType,
    ModelChangeStructureVerbMask as Verb, NodeId, ObjectId, ObjectTypeId, StatusCode, Variant,
    VariantScalarTypeId,
};

use super::event::{Condition, Event, Notice, Subject};
use crate::alarm::{LONGEST_SHELVING, Origin, Severity};
use crate::image::path_text::last_name;
use crate::opcua::space::{Standard, condition_id, date_time, source_id, standard};
use Read::{Alarm, Any};

pub struct Field(&'static str, Read);

enum Read {
    Any(fn(&Event) -> Variant),
    /// Empty in other events.
    Alarm(fn(&Condition) -> Variant),
}

/// The standard gives it no path: it is the NodeId of the event itself.
static CONDITION_ID: Field = Field("", Alarm(|it| condition_id(&it.alarm.path, "").into()));

#[rustfmt::skip]
static FIELDS: &[Field] = &[
    Field("EventId", Any(|it| it.id.clone().into())),
    Field("EventType", Any(|it| it.kind().id().into())),
    Field("SourceNode", Any(|it| it.condition().map_or(ObjectId::Server.into(), |of| source_id(&of.alarm)).into())),
    Field("SourceName", Any(|it| it.condition().map_or("Server", |of| of.alarm.path.as_str()).into())),
    Field("Time", Any(|it| time(Some(it.time)))),
    Field("ReceiveTime", Any(|it| time(Some(it.time)))),
    Field("Message", Any(|it| text(it.message()))),
    Field("Severity", Any(|it| it.condition().map_or(1, severity).into())),
    Field("Changes", Any(changes)),
    Field("ConditionClassId", Alarm(|it| class(it).id().into())),
    Field("ConditionClassName", Alarm(|it| text(class(it).name()))),
    Field("ConditionName", Alarm(|it| last_name(&it.alarm.path).into())),
    Field("BranchId", Alarm(|_| NodeId::null().into())),
    Field("Retain", Alarm(|it| (it.alarm.is_listed() && !it.is_removed).into())),
    Field("EnabledState", Alarm(|it| either(!it.is_removed, "Enabled", "Disabled"))),
    Field("EnabledState/Id", Alarm(|it| (!it.is_removed).into())),
    Field("Quality", Alarm(|it| quality(it).into())),
    Field("Quality/SourceTimestamp", Alarm(|it| time(it.alarm.revised))),
    Field("LastSeverity", Alarm(|it| severity(it).into())),
    Field("LastSeverity/SourceTimestamp", Alarm(|it| time(it.alarm.since))),
    Field("Comment", Alarm(|it| text(it.alarm.comment.as_deref().unwrap_or_default()))),
    Field("Comment/SourceTimestamp", Alarm(|it| time(it.alarm.revised))),
    Field("ClientUserId", Alarm(|it| user(it).into())),
    Field("AckedState", Alarm(|it| either(it.alarm.acknowledged, "Acknowledged", "Unacknowledged"))),
    Field("AckedState/Id", Alarm(|it| it.alarm.acknowledged.into())),
    Field("ActiveState", Alarm(|it| either(it.alarm.active, "Active", "Inactive"))),
    Field("ActiveState/Id", Alarm(|it| it.alarm.active.into())),
    Field("ActiveState/EffectiveDisplayName", Alarm(|it| either(it.alarm.active, "Active", "Inactive"))),
    Field("ActiveState/TransitionTime", Alarm(|it| time(it.alarm.since.filter(|_| it.alarm.active)))),
    Field("InputNode", Alarm(|_| NodeId::null().into())),
    Field("SuppressedOrShelved", Alarm(|it| it.alarm.is_shelved().into())),
    Field("MaxTimeShelved", Alarm(|_| millis(LONGEST_SHELVING))),
    Field("ShelvingState/CurrentState", Alarm(|it| text(shelving(it).name()))),
    Field("ShelvingState/CurrentState/Id", Alarm(|it| shelving(it).id().into())),
    Field("ShelvingState/UnshelveTime", Alarm(|it| millis(time_left_shelved(it)))),
];

impl Field {
    /// By its browse names, with `/` between them.
    pub fn named(path: &str) -> Option<&'static Self> {
        FIELDS.iter().find(|field| field.0 == path)
    }

    pub(super) fn condition_id() -> &'static Self {
        &CONDITION_ID
    }

    pub fn paths() -> impl Iterator<Item = &'static str> {
        FIELDS.iter().map(|field| field.0)
    }

    pub fn of(&self, event: &Event) -> Variant {
        match self.1 {
            Any(read) => read(event),
            Alarm(read) => event.condition().map_or(Variant::Empty, read),
        }
    }
}

fn text(text: &str) -> Variant {
    LocalizedText::new("", text).into()
}

fn either(is_true: bool, yes: &str, no: &str) -> Variant {
    text(if is_true { yes } else { no })
}

fn time(time: Option<Timestamp>) -> Variant {
    (time.map_or_else(DateTime::null, |time| date_time(time.as_nanosecond()))).into()
}

fn millis(duration: Duration) -> Variant {
    (duration.as_millis() as f64).into()
}

/// Each lies in the band that clients show under its name, whether they have three bands or five.
fn severity(condition: &Condition) -> u16 {
    match condition.alarm.severity {
        Severity::Low => 200,
        Severity::Medium => 500,
        Severity::High => 700,
        Severity::Critical => 900,
    }
}

fn class(condition: &Condition) -> Standard {
    match condition.alarm.origin {
        Origin::Program => standard!(ObjectTypeId::ProcessConditionClassType),
        _ => standard!(ObjectTypeId::SystemConditionClassType),
    }
}

fn quality(condition: &Condition) -> StatusCode {
    match condition.alarm.known {
        true => StatusCode::Good,
        false => StatusCode::UncertainLastUsableValue,
    }
}

fn user(Condition { alarm, .. }: &Condition) -> &str {
    let user = alarm.revised_by.as_ref().or(alarm.acknowledged_by.as_ref());
    user.map_or("", String::as_str)
}

fn shelving(condition: &Condition) -> Standard {
    match condition.alarm.is_shelved() {
        true => standard!(ObjectId::ShelvedStateMachineType_TimedShelved),
        false => standard!(ObjectId::ShelvedStateMachineType_Unshelved),
    }
}

fn time_left_shelved(condition: &Condition) -> Duration {
    let left = (condition.alarm.shelved_until).map(|until| until.duration_since(condition.as_of));
    let left = left.and_then(|left| Duration::try_from(left).ok());
    left.unwrap_or_default().min(LONGEST_SHELVING)
}

fn changes(event: &Event) -> Variant {
    if !matches!(event.subject, Subject::Notice(Notice::Reloaded)) {
        return Variant::Empty;
    }
    let change = ExtensionObject::from_message(ModelChangeStructureDataType {
        affected: ObjectId::ObjectsFolder.into(),
        affected_type: ObjectTypeId::FolderType.into(),
        verb: Verb::ReferenceAdded as u8 | Verb::ReferenceDeleted as u8,
    });
    (VariantScalarTypeId::ExtensionObject, vec![change]).into()
}
