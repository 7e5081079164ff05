//! Checks the panel's settings against the program and the files that they name.

use super::certificate;
use crate::access::Role;
use crate::diagnostic::Diagnostic;
use crate::diagnostic::codes::settings::{NO_MATCH, NO_WAY_IN, WRONG_VALUE};
use crate::image::{Catalog, Pattern};
use crate::settings::Settings;
use crate::settings::http::{Anonymous, HttpSettings};
use crate::tags;

pub fn check(
    settings: &Settings,
    http: &HttpSettings,
    catalog: &Catalog,
    problems: &mut Vec<Diagnostic>,
) {
    check_patterns(settings, http, catalog, problems);
    if let (Some(Err(error)), Some(at)) = (certificate::supplied(settings, http), &http.certificate)
    {
        let help =
            "name PEM files: the certificate with those of its issuers after it, and its key";
        problems.push((settings.problem(WRONG_VALUE, at, error.to_string())).help(help));
    }
    let warning = match (http.writable.first(), http.anonymous.value) {
        (Some(first), _) => lack_of_login(settings, http, Role::Operate)
            .map(|problem| settings.blame(first, problem)),
        (None, Anonymous::Deny) => lack_of_login(settings, http, Role::Read)
            .map(|problem| settings.blame(&http.anonymous, problem)),
        (None, Anonymous::Read) => None,
    };
    problems.extend(warning);
}

fn check_patterns(
    settings: &Settings,
    http: &HttpSettings,
    catalog: &Catalog,
    problems: &mut Vec<Diagnostic>,
) {
    let of_tokens = http.tokens.iter().filter_map(|it| it.writable.as_ref());
    let of_groups = settings.panel.iter().map(|group| &group.show);
    let texts: Vec<_> = of_groups.chain(of_tokens).flatten().collect();
    let patterns: Vec<_> = texts.iter().map(|text| Pattern::new(text)).collect();
    for (text, found) in texts.iter().zip(catalog.symbols.select_each(&patterns)) {
        let (message, help) = match found {
            Ok(found) if found.iter().any(|it| tags::is_shown(catalog, it)) => continue,
            Ok(_) => (
                format!("`{}` is not published", text.escape_debug()),
                "add it to `opcua.publish`, or to `http.writable`".into(),
            ),
            Err(error) => (
                error.message,
                error.suggestion.map_or_else(
                    || "a path starts at the program instance, as in Main.beds[*]".into(),
                    |path| format!("did you mean `{path}`?"),
                ),
            ),
        };
        let help: String = help;
        problems.push(settings.problem(NO_MATCH, *text, message).help(help));
    }
}

fn lack_of_login(settings: &Settings, http: &HttpSettings, least: Role) -> Option<Diagnostic> {
    let has_user = settings.users.iter().any(|user| user.role >= least);
    let has_token = http.tokens.iter().any(|token| token.role >= least);
    let is_private = http.has_tls() || !http.proxies.is_empty() || http.listen.0.ip().is_loopback();
    let role = least.name();
    if !has_user && !has_token {
        let message = format!("no user or token has the role \"{role}\" that this needs");
        let help = format!("add one with `furrow user add NAME --role {role}`");
        Some(Diagnostic::new(NO_WAY_IN, message).help(help))
    } else if !is_private && (has_user || least > Role::Read) {
        let message = "this needs a login, which is refused over plain HTTP from the network";
        let help = "add `tls = true` to `[http]`, or name a proxy that has TLS in `proxies`";
        Some(Diagnostic::new(NO_WAY_IN, message).help(help))
    } else {
        None
    }
}
