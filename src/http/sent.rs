//! The body of a request that changes something.

use std::sync::LazyLock;
use std::time::Instant;

use axum::extract::{FromRequest, Request};
use serde::de::DeserializeOwned;

use super::refusal::Refusal;
use super::visitor::text;

const LONGEST_BODY: usize = 64 * 1024;
/// A link that stalls can deliver a request minutes after its sender gave up. So the panel names
/// the last `tick` at which it still wants it done.
const DEADLINE: &str = "furrow-deadline";

/// Milliseconds on a clock of the gateway that never steps.
pub fn tick() -> u64 {
    static BEGAN: LazyLock<Instant> = LazyLock::new(Instant::now);
    BEGAN.elapsed().as_millis() as u64
}

/// JSON that has come in time. A form on another site cannot send that type of content.
pub struct Sent<T>(pub T);

impl<T: DeserializeOwned, S: Send + Sync> FromRequest<S> for Sent<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self, Refusal> {
        let (head, body) = request.into_parts();
        let kind = text(&head.headers, "content-type").and_then(|kind| kind.split(';').next());
        if !kind.is_some_and(|kind| kind.trim().eq_ignore_ascii_case("application/json")) {
            return Err(Refusal::NotJson);
        }
        let bytes = axum::body::to_bytes(body, LONGEST_BODY).await;
        let bytes = bytes.map_err(|_| Refusal::TooLong)?;
        let deadline = text(&head.headers, DEADLINE).map(str::parse::<u64>);
        match deadline {
            Some(Err(_)) => Err(Refusal::OutOfBounds("a deadline is a whole number")),
            Some(Ok(deadline)) if tick() > deadline => Err(Refusal::Late),
            _ => Ok(Self(serde_json::from_slice(&bytes)?)),
        }
    }
}
