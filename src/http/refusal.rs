//! Why a request to the panel's API was not carried out. Each is answered as `{"error": "..."}`.

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::history;
use super::site::WalkFailed;
use crate::alarm::AlarmError;
use crate::past::{QueryError, Unavailable};
use crate::service::Unexplained;
use crate::tags::{self, OrderError, SaveError, WriteError};

#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("log in first")]
    NoLogin,
    #[error("wrong user name or password")]
    WrongLogin,
    #[error("this token is not one of `http.tokens`")]
    UnknownToken,
    #[error("that takes the role \"admin\"")]
    NotAdmin,
    #[error(
        "{0} is refused over plain HTTP; set `tls = true` in `[http]`, or name a proxy that has TLS in `proxies`"
    )]
    NotPrivate(&'static str),
    #[error("this port speaks HTTPS")]
    WantsTls,
    #[error("furrow does not answer to the name {0:?}; if it should, add that to `http.hosts`")]
    ForeignHost(String),
    #[error("the request comes from another site's page")]
    Forged,
    #[error("the request took too long to arrive, so nothing was changed")]
    Late,
    #[error("send JSON, with `Content-Type: application/json`")]
    NotJson,
    #[error("the request is too long, or was cut off")]
    TooLong,
    #[error("the request is not as /api/openapi.json describes: {0}")]
    Malformed(#[from] serde_json::Error),
    #[error(transparent)]
    BadQuery(#[from] QueryRejection),
    #[error("{0}")]
    OutOfBounds(&'static str),
    #[error("no variable `{}` is published", .0.escape_debug())]
    NoSuchVariable(String),
    #[error("`{path}` is set, but not saved, so a power cut would lose it: {why}")]
    NotSaved { path: String, why: SaveError },
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error(transparent)]
    Order(#[from] OrderError),
    #[error(transparent)]
    Alarm(#[from] AlarmError),
    #[error(transparent)]
    History(#[from] history::Refusal),
    #[error(transparent)]
    Walk(#[from] WalkFailed),
    #[error(transparent)]
    Why(#[from] Unexplained),
    #[error("cannot draw the chart: {0}")]
    Drawing(#[from] plotters::drawing::DrawingAreaErrorKind<std::io::Error>),
}

impl From<QueryError> for Refusal {
    fn from(error: QueryError) -> Self {
        Self::History(error.into())
    }
}

impl From<Unavailable> for Refusal {
    fn from(error: Unavailable) -> Self {
        Self::History(error.into())
    }
}

impl Refusal {
    fn status(&self) -> StatusCode {
        match self {
            Self::NoLogin | Self::WrongLogin | Self::UnknownToken => StatusCode::UNAUTHORIZED,
            Self::NotAdmin
            | Self::NotPrivate(_)
            | Self::WantsTls
            | Self::ForeignHost(_)
            | Self::Forged
            | Self::Order(OrderError::NotAdmin(_))
            | Self::Alarm(AlarmError::NotAllowed(_)) => StatusCode::FORBIDDEN,
            // Not 408, at which a browser sends the request again.
            Self::Late => StatusCode::CONFLICT,
            Self::NotJson => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::TooLong => StatusCode::PAYLOAD_TOO_LARGE,
            Self::NoSuchVariable(_) | Self::Alarm(AlarmError::NoSuchAlarm(_)) => {
                StatusCode::NOT_FOUND
            }
            Self::Order(OrderError::ShuttingDown) | Self::Alarm(AlarmError::Unavailable) => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            Self::Order(_) => StatusCode::CONFLICT,
            Self::Malformed(_) | Self::BadQuery(_) | Self::OutOfBounds(_) | Self::Alarm(_) => {
                StatusCode::BAD_REQUEST
            }
            Self::NotSaved { .. } => StatusCode::INSUFFICIENT_STORAGE,
            Self::Write(error) => status_of_write(error),
            Self::History(refusal) => refusal.status(),
            Self::Why(Unexplained::Failed(_)) => StatusCode::INTERNAL_SERVER_ERROR,
            Self::Why(_) => StatusCode::NOT_FOUND,
            Self::Walk(_) | Self::Drawing(_) => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

fn status_of_write(error: &WriteError) -> StatusCode {
    match error {
        WriteError::Path(_) | WriteError::NotPublished(_) => StatusCode::NOT_FOUND,
        WriteError::NotWritable { .. }
        | WriteError::ReadOnlyUser { .. }
        | WriteError::NotThisUser { .. }
        | WriteError::NotAdmin { .. }
        | WriteError::Scan(tags::Refusal::Constant(_)) => StatusCode::FORBIDDEN,
        WriteError::Scan(tags::Refusal::Busy | tags::Refusal::Ended) => {
            StatusCode::SERVICE_UNAVAILABLE
        }
        WriteError::SetByField(_) | WriteError::Scan(_) => StatusCode::CONFLICT,
        _ => StatusCode::BAD_REQUEST,
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let (status, body) = (
            self.status(),
            serde_json::json!({"error": self.to_string()}),
        );
        let mut response = (status, Json(body)).into_response();
        if status == StatusCode::UNAUTHORIZED {
            let scheme = HeaderValue::from_static("Bearer");
            (response.headers_mut()).insert(header::WWW_AUTHENTICATE, scheme);
        }
        response
    }
}
