//! Who is logged in. They are kept in memory alone, so a restart of the daemon ends them all.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use parking_lot::Mutex;
use rand::RngCore;
use sha2::{Digest, Sha256};

use crate::access::Login;

/// One more ends that user's oldest, and nobody else's.
const MOST_FOR_A_USER: usize = 64;

/// Secrets are compared by their hashes, so the time that a comparison takes gives none away.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Fingerprint([u8; 32]);

impl Fingerprint {
    pub fn of(secret: &str) -> Self {
        Self(Sha256::digest(secret).into())
    }
}

#[derive(Default)]
pub struct Sessions(Mutex<HashMap<Fingerprint, Session>>);

struct Session {
    login: Login,
    ends: Instant,
}

impl Sessions {
    /// Gives the secret for its cookie.
    pub fn begin(&self, login: Login, length: Duration) -> String {
        let mut random = [0; 32];
        rand::rngs::OsRng.fill_bytes(&mut random);
        let (secret, now) = (BASE64_URL_SAFE_NO_PAD.encode(random), Instant::now());
        let mut all = self.0.lock();
        all.retain(|_, session| session.ends > now);
        let own = || all.iter().filter(|(_, session)| session.login == login);
        let oldest = own().min_by_key(|(_, it)| it.ends).map(|(key, _)| *key);
        if let Some(oldest) = oldest.filter(|_| own().count() >= MOST_FOR_A_USER) {
            all.remove(&oldest);
        }
        let ends = now + length;
        all.insert(Fingerprint::of(&secret), Session { login, ends });
        secret
    }

    pub fn login(&self, session: &Fingerprint) -> Option<Login> {
        let all = self.0.lock();
        let found = all.get(session).filter(|it| it.ends > Instant::now());
        found.map(|session| session.login)
    }

    pub fn end(&self, session: &Fingerprint) {
        self.0.lock().remove(session);
    }
}
