//! `furrow run`.

use super::{Context, Failure, Outcome};
use crate::daemon::{self, StartError};

pub fn run(context: &Context) -> Outcome {
    Ok(daemon::run(context.settings()?, |_, _| {})?)
}

impl From<StartError> for Failure {
    fn from(error: StartError) -> Self {
        match error {
            StartError::Refused(problems) => problems.into(),
            StartError::Failed(error) => error.into(),
        }
    }
}
