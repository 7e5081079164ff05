//! The files of the two pages, which are built into the binary.

use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::http::HeaderMap;
use axum::routing::get;

use super::packed::Packed;
use super::site::Site;

macro_rules! files {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_bytes!($name))),*]
    };
}

const FILES: &[(&str, &[u8])] = files![
    "openapi.json",
    "page/api.js",
    "page/dom.js",
    "page/format.js",
    "page/icon.svg",
    "page/index.html",
    "page/main.js",
    "page/status.js",
    "page/style.css",
    "page/tree.js",
    "page/trend.js",
    "panel/alarms.js",
    "panel/api.js",
    "panel/banner.js",
    "panel/chart.js",
    "panel/controls.js",
    "panel/editors.js",
    "panel/engineer.js",
    "panel/faces.js",
    "panel/icon.png",
    "panel/index.html",
    "panel/journal.js",
    "panel/link.js",
    "panel/login.js",
    "panel/main.js",
    "panel/overview.js",
    "panel/panel.webmanifest",
    "panel/picker.js",
    "panel/reports.js",
    "panel/schedule.js",
    "panel/source.js",
    "panel/style.css",
    "panel/time.js",
    "panel/trends.js",
    "panel/widgets.js",
    "panel/words.js",
];

pub fn routes() -> Router<Site> {
    FILES.iter().fold(Router::new(), |router, &(name, bytes)| {
        // A file that nobody asks for is never compressed.
        let packed = Arc::new(OnceLock::new());
        let serve = move |asked: HeaderMap| async move {
            let packed = packed.get_or_init(|| match str::from_utf8(bytes) {
                Ok(script) if name.ends_with(".js") => {
                    Packed::new(kind_of(name), without_comments(script))
                }
                _ => Packed::new(kind_of(name), bytes),
            });
            packed.answer_or_confirm(&asked)
        };
        router.route(&route_of(name), get(serve))
    })
}

/// The scripts' types and reasons are a tenth of the panel's first load. Only comments that begin
/// a line are taken, so no text in a script may have such a line. Lines keep their numbers.
fn without_comments(script: &str) -> String {
    let (mut bare, mut is_in_comment) = (String::new(), false);
    for line in script.lines().map(str::trim_start) {
        let mut code = if line.starts_with("//") { "" } else { line };
        if is_in_comment || code.starts_with("/*") {
            let rest = line.split_once("*/").map(|(_, rest)| rest);
            (code, is_in_comment) = (rest.unwrap_or_default(), rest.is_none());
        }
        bare.extend([code, "\n"]);
    }
    bare
}

/// Both pages stand at the top, so that their relative links also work beneath a proxy's prefix.
fn route_of(name: &str) -> String {
    match name {
        "page/index.html" => "/".into(),
        "panel/index.html" => "/panel".into(),
        "openapi.json" => "/api/openapi.json".into(),
        _ => format!("/{name}"),
    }
}

fn kind_of(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("webmanifest") => "application/manifest+json",
        _ => "application/json",
    }
}
