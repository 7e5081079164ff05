//! All that a request may use.

use std::ops::Deref;
use std::sync::Arc;

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinError;

use super::sessions::Sessions;
use super::summary::Summaries;
use crate::access::Users;
use crate::alarm::Alarms;
use crate::blocking::spawn_blocking;
use crate::image::Catalog;
use crate::past::Slot;
use crate::service::{Explainer, Flusher, Shared};
use crate::settings::Settings;
use crate::settings::http::HttpSettings;
use crate::tags::Operator;

#[derive(Clone)]
pub struct Site(Arc<Parts>);

pub struct Parts {
    pub tags: Operator,
    pub settings: watch::Receiver<Arc<Settings>>,
    pub users: Arc<Users>,
    pub sessions: Arc<Sessions>,
    pub alarms: Alarms,
    pub history: Slot,
    pub recorder: Flusher,
    pub explainer: Option<Explainer>,
    pub summaries: Summaries,
    /// Pages of history take turns, so that many visitors need no more memory for them than two.
    pub history_turns: Semaphore,
    /// Walks of the symbol tree take turns, so that visitors can occupy one core at most.
    walking: Arc<Semaphore>,
    /// Stands in for a table that is not there, which the daemon never allows.
    no_http: HttpSettings,
}

impl Deref for Site {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Site {
    pub fn new(
        tags: Operator,
        settings: watch::Receiver<Arc<Settings>>,
        shared: &Shared,
        sessions: Arc<Sessions>,
    ) -> Self {
        Self(Arc::new(Parts {
            tags,
            settings,
            users: Arc::clone(&shared.users),
            sessions,
            alarms: shared.alarms.clone(),
            history: shared.history.clone(),
            recorder: shared.recorder.clone(),
            explainer: shared.explainer,
            summaries: Summaries::new(&shared.alarms),
            history_turns: Semaphore::new(2),
            walking: Arc::new(Semaphore::new(1)),
            no_http: HttpSettings::default(),
        }))
    }

    pub fn in_force(&self) -> Arc<Settings> {
        Arc::clone(&self.settings.borrow())
    }

    pub fn http<'a>(&'a self, settings: &'a Settings) -> &'a HttpSettings {
        settings.http.as_ref().unwrap_or(&self.no_http)
    }

    pub fn catalog(&self) -> Arc<Catalog> {
        Arc::clone(&self.tags.snapshot().catalog)
    }

    /// For work that grows with the program.
    pub async fn walk<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self, &Arc<Catalog>) -> T + Send + 'static,
    ) -> Result<T, WalkFailed> {
        let turn = Arc::clone(&self.walking).acquire_owned().await;
        let (site, catalog) = (self.clone(), self.catalog());
        let done = spawn_blocking(move || {
            let _turn = turn;
            work(&site, &catalog)
        });
        Ok(done.await?)
    }
}

#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct WalkFailed(#[from] JoinError);

impl IntoResponse for WalkFailed {
    fn into_response(self) -> Response {
        (StatusCode::INTERNAL_SERVER_ERROR, self.to_string()).into_response()
    }
}
