//! What every request must pass, and the headers that every answer carries.

use std::net::IpAddr;

use axum::Extension;
use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};

use super::connections::Peer;
use super::refusal::Refusal;
use super::site::Site;
use super::visitor::{Proof, Visitor, text};
use crate::settings::http::{Anonymous, HttpSettings};
use crate::tls::self_signed::machine_name;

const FRAMEABLE: &str = "default-src 'self'; base-uri 'none'; form-action 'none'";
const UNFRAMEABLE: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// Sites reach these by names that furrow was never told, so they answer to any until `hosts` is set.
const UNDER_ANY_NAME: [&str; 9] = [
    "/",
    "/healthz",
    "/metrics",
    "/api/status",
    "/api/variables",
    "/api/search",
    "/api/values",
    "/api/history",
    "/api/events",
];

/// Those that tell nothing of the plant, and that a login needs.
const OPEN: [&str; 6] = [
    "/panel",
    "/healthz",
    "/api/login",
    "/api/logout",
    "/api/session",
    "/api/openapi.json",
];

pub async fn guard(
    State(site): State<Site>,
    Extension(peer): Extension<Peer>,
    mut request: Request,
    next: Next,
) -> Response {
    let settings = site.in_force();
    // Where nobody can log in, the status page has no click to steal, and may stand in a dashboard.
    let may_be_framed = request.uri().path() == "/" && settings.users.is_empty();
    let mut response = match admit(&site, site.http(&settings), &peer, &request) {
        Ok(Admission::Granted(visitor)) => {
            request.extensions_mut().insert(visitor);
            next.run(request).await
        }
        Ok(Admission::Elsewhere(place)) => Redirect::temporary(&place).into_response(),
        Err(refusal) => refusal.into_response(),
    };
    let headers = response.headers_mut();
    let mut add = |name: header::HeaderName, value: &'static str| {
        (headers.entry(name)).or_insert(HeaderValue::from_static(value));
    };
    if may_be_framed {
        add(header::CONTENT_SECURITY_POLICY, FRAMEABLE);
    } else {
        add(header::CONTENT_SECURITY_POLICY, UNFRAMEABLE);
        add(header::X_FRAME_OPTIONS, "DENY");
    }
    add(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    add(header::REFERRER_POLICY, "same-origin");
    add(header::CACHE_CONTROL, "no-store");
    response
}

enum Admission {
    Granted(Visitor),
    Elsewhere(String),
}

fn admit(
    site: &Site,
    http: &HttpSettings,
    peer: &Peer,
    request: &Request,
) -> Result<Admission, Refusal> {
    let (route, headers) = (request.uri().path(), request.headers());
    let only_reads = request.method().is_safe();
    if http.has_tls() && !peer.is_encrypted {
        let host = text(headers, "host").filter(|_| only_reads);
        let target = request.uri().path_and_query().map_or("/", |it| it.as_str());
        let place = host.map(|host| format!("https://{host}{target}"));
        return place.map(Admission::Elsewhere).ok_or(Refusal::WantsTls);
    }
    let visitor = Visitor::identify(site, http, peer, headers)?;

    // A page whose name has been pointed at this gateway still sends that name, and has no token.
    let is_exempt = visitor.proof == Proof::Token
        || (http.hosts.is_empty()
            && (UNDER_ANY_NAME.contains(&route) || route.starts_with("/page/")));
    if let Some(name) = visitor.host.as_deref().map(without_port)
        && !is_exempt
        && !is_own(http, name)
    {
        return Err(Refusal::ForeignHost(name.into()));
    }
    if !only_reads && is_forged(&visitor, headers) {
        return Err(Refusal::Forged);
    }
    let is_open =
        OPEN.contains(&route) || route.starts_with("/panel/") || route.starts_with("/page/");
    if http.anonymous.value == Anonymous::Deny && visitor.user.is_none() && !is_open {
        return match route {
            "/" => Ok(Admission::Elsewhere("panel".into())),
            _ => Err(Refusal::NoLogin),
        };
    }
    Ok(Admission::Granted(visitor))
}

fn without_port(host: &str) -> &str {
    let name = match host.strip_prefix('[') {
        Some(bracketed) => bracketed.split(']').next(),
        None => host.split(':').next(),
    };
    name.unwrap_or(host).trim_end_matches('.')
}

/// Whether it is a name that no stranger's DNS server can answer for, or that the site vouches for.
fn is_own(http: &HttpSettings, name: &str) -> bool {
    name == "localhost"
        || name.parse::<IpAddr>().is_ok()
        || http.hosts.iter().any(|it| it.eq_ignore_ascii_case(name))
        || machine_name().eq_ignore_ascii_case(name.strip_suffix(".local").unwrap_or(name))
}

/// A browser says which page made a request. A script says nothing, and has no cookie to be abused.
fn is_forged(visitor: &Visitor, headers: &HeaderMap) -> bool {
    let is_other_origin = |origin: &HeaderValue| {
        let origin = origin.to_str().unwrap_or_default().to_ascii_lowercase();
        let host = origin.split_once("://").map(|(_, host)| host);
        host.is_none() || host != visitor.host.as_deref()
    };
    text(headers, "sec-fetch-site").is_some_and(|site| !["same-origin", "none"].contains(&site))
        || headers.get(header::ORIGIN).is_some_and(is_other_origin)
}
