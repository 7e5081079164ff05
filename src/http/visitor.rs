//! Who a request is from, and by what way it came.

use std::sync::Arc;

use axum::http::{HeaderMap, header};

use super::connections::Peer;
use super::refusal::Refusal;
use super::sessions::Fingerprint;
use super::site::Site;
use crate::access::{Role, User};
use crate::image::Pattern;
use crate::settings::http::HttpSettings;
use crate::settings::panel::Token;

pub const COOKIE: &str = "furrow_session";

/// The guard gives each request one.
#[derive(Clone)]
pub struct Visitor {
    pub proof: Proof,
    pub user: Option<Arc<User>>,
    /// Nobody on the way can have read the request.
    pub is_private: bool,
    /// The browser sees `https`.
    pub is_https: bool,
    /// As the browser has it, with any port.
    pub host: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    Nothing,
    Session(Fingerprint),
    Token,
}

impl Visitor {
    pub fn identify(
        site: &Site,
        http: &HttpSettings,
        peer: &Peer,
        headers: &HeaderMap,
    ) -> Result<Self, Refusal> {
        let is_proxy = http.is_proxy(peer.address);
        // Of a chain of proxies, the first has met the browser.
        let forwarded = |name| Some(text(headers, name)?.split(',').next()?.trim());
        let scheme = forwarded("x-forwarded-proto").map(str::to_ascii_lowercase);
        let is_near = is_proxy || peer.address.is_loopback();
        let host = forwarded("x-forwarded-host").filter(|_| is_proxy);
        let mut visitor = Self {
            proof: Proof::Nothing,
            user: None,
            is_private: (peer.is_encrypted || is_near) && scheme.as_deref() != Some("http"),
            is_https: peer.is_encrypted || (is_near && scheme.as_deref() == Some("https")),
            host: host.or(text(headers, "host")).map(str::to_ascii_lowercase),
        };
        // With no tokens of its own, the header may be meant for a proxy.
        if let Some(secret) = bearer(headers).filter(|_| !http.tokens.is_empty()) {
            let given = Fingerprint::of(secret);
            let mut tokens = http.tokens.iter();
            let token = tokens.find(|token| Fingerprint::of(token.token.expose()) == given);
            let token = token.ok_or(Refusal::UnknownToken)?;
            if token.role > Role::Read && !visitor.is_private {
                return Err(Refusal::NotPrivate("a token that can change things"));
            }
            (visitor.proof, visitor.user) = (Proof::Token, Some(user_of(site, token)));
        } else if let Some((session, user)) =
            cookies(headers).find_map(|session| Some((session, session_user(site, &session)?)))
        {
            (visitor.proof, visitor.user) = (Proof::Session(session), Some(user));
        }
        Ok(visitor)
    }

    pub fn known(&self) -> Result<&User, Refusal> {
        self.user.as_deref().ok_or(Refusal::NoLogin)
    }

    pub fn admin(&self) -> Result<&User, Refusal> {
        let user = self.known()?;
        (user.role == Role::Admin)
            .then_some(user)
            .ok_or(Refusal::NotAdmin)
    }

    /// Whether the session that the request came with has ended since.
    pub fn has_left(&self, site: &Site) -> bool {
        matches!(&self.proof, Proof::Session(session) if session_user(site, session).is_none())
    }
}

pub fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, secret) = text(headers, "authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| secret.trim())
}

fn cookies(headers: &HeaderMap) -> impl Iterator<Item = Fingerprint> {
    let lines = headers.get_all(header::COOKIE).into_iter();
    // Another application on this host may have set a cookie that is not ASCII.
    let pairs = lines.flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let pairs = pairs.filter_map(|pair| std::str::from_utf8(pair).ok()?.trim().split_once('='));
    (pairs.filter(|(name, _)| *name == COOKIE)).map(|(_, secret)| Fingerprint::of(secret))
}

fn session_user(site: &Site, session: &Fingerprint) -> Option<Arc<User>> {
    site.users.user(site.sessions.login(session)?)
}

fn user_of(site: &Site, token: &Token) -> Arc<User> {
    let mut user = User::new(token.name.as_str(), token.role);
    if let Some(texts) = &token.writable {
        let patterns: Vec<_> = texts.iter().map(|text| Pattern::new(text)).collect();
        let found = site.catalog().symbols.select_each(&patterns);
        user.writable = Some(found.iter().flatten().flatten().collect());
    }
    Arc::new(user)
}
