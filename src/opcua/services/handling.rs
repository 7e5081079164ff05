//! The methods of a condition: Acknowledge, TimedShelve and Unshelve.

use std::time::Duration;

use opcua::types::{StatusCode, Variant};
use tracing::warn;

use super::methods::arguments;
use crate::access::{Role, User};
use crate::alarm::{Alarm, AlarmError, Alarms, Handling};
use crate::opcua::VIA;
use crate::opcua::events::revision_named;

#[derive(Debug, thiserror::Error)]
enum Refused {
    #[error("its arguments are not those that the standard gives it")]
    Arguments(StatusCode),
    #[error("its EventId is not one of this alarm's")]
    UnknownEvent,
    #[error("the alarm has been raised again since that event")]
    Outdated,
    #[error("the alarm is acknowledged already")]
    AlreadyAcknowledged,
    #[error("the alarm is shelved already")]
    AlreadyShelved,
    #[error("the alarm is not shelved")]
    NotShelved,
    #[error("an alarm is always enabled")]
    AlreadyEnabled,
    #[error("furrow has only Acknowledge, TimedShelve and Unshelve")]
    NotSupported,
    #[error(transparent)]
    Alarm(#[from] AlarmError),
}

impl Refused {
    fn status(&self) -> StatusCode {
        match self {
            Self::Arguments(status) => *status,
            Self::UnknownEvent | Self::Outdated => StatusCode::BadEventIdUnknown,
            Self::AlreadyAcknowledged => StatusCode::BadConditionBranchAlreadyAcked,
            Self::AlreadyShelved => StatusCode::BadConditionAlreadyShelved,
            Self::NotShelved => StatusCode::BadConditionNotShelved,
            Self::AlreadyEnabled => StatusCode::BadConditionAlreadyEnabled,
            Self::NotSupported => StatusCode::BadNotSupported,
            Self::Alarm(AlarmError::NotAllowed(_)) => StatusCode::BadUserAccessDenied,
            Self::Alarm(AlarmError::NoSuchAlarm(_)) => StatusCode::BadNodeIdUnknown,
            Self::Alarm(AlarmError::ShelvingTime) => StatusCode::BadShelvingTimeOutOfRange,
            Self::Alarm(AlarmError::CommentTooLong) => StatusCode::BadInvalidArgument,
            Self::Alarm(_) => StatusCode::BadResourceUnavailable,
        }
    }
}

pub async fn call(
    alarms: &Alarms,
    user: &User,
    path: &str,
    method: &str,
    given: &[Variant],
) -> Result<(), StatusCode> {
    let outcome = handle(alarms, user, path, method, given).await;
    outcome.map_err(|refused| {
        let name = &user.name;
        warn!("refused {method} of {path} by OPC UA user {name}: {refused}");
        refused.status()
    })
}

async fn handle(
    alarms: &Alarms,
    user: &User,
    path: &str,
    method: &str,
    given: &[Variant],
) -> Result<(), Refused> {
    if user.role < Role::Operate {
        return Err(AlarmError::NotAllowed(user.name.clone()).into());
    }
    let find = || (alarms.get(path)).ok_or_else(|| AlarmError::NoSuchAlarm(path.into()));
    let handling = asked_of(&*find()?, method, given)?;
    if alarms.handle(user, VIA, path, handling).await?.is_empty() {
        // Something else came first, and the alarm as it is now tells what.
        asked_of(&*find()?, method, given)?;
    }
    Ok(())
}

fn asked_of(alarm: &Alarm, method: &str, given: &[Variant]) -> Result<Handling, Refused> {
    let wrong_type = Refused::Arguments(StatusCode::BadInvalidArgument);
    match method {
        "Acknowledge" => {
            let [id, comment] = arguments(given).map_err(Refused::Arguments)?;
            let comment: &str = match comment {
                Variant::LocalizedText(it) => it.text.as_ref(),
                Variant::String(text) => text.as_ref(),
                Variant::Empty => "",
                _ => return Err(wrong_type),
            };
            let Variant::ByteString(id) = id else {
                return Err(wrong_type);
            };
            match revision_named(id.as_ref(), alarm) {
                None => Err(Refused::UnknownEvent),
                Some(_) if alarm.acknowledged => Err(Refused::AlreadyAcknowledged),
                Some(revision) if revision < alarm.occurrence => Err(Refused::Outdated),
                Some(_) => Ok(Handling::Acknowledge {
                    comment: (!comment.is_empty()).then(|| comment.to_owned()),
                    occurrence: Some(alarm.occurrence),
                }),
            }
        }
        "TimedShelve" => {
            let [millis] = arguments(given).map_err(Refused::Arguments)?;
            let time = Duration::try_from_secs_f64(millis.as_f64().ok_or(wrong_type)? / 1e3);
            match time {
                _ if alarm.is_shelved() => Err(Refused::AlreadyShelved),
                Ok(time) => Ok(Handling::Shelve(time)),
                Err(_) => Err(AlarmError::ShelvingTime.into()),
            }
        }
        "Unshelve" => {
            let [] = arguments(given).map_err(Refused::Arguments)?;
            (alarm.is_shelved().then_some(Handling::Unshelve)).ok_or(Refused::NotShelved)
        }
        "Enable" => Err(Refused::AlreadyEnabled),
        _ => Err(Refused::NotSupported),
    }
}
