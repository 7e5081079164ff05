//! The files of the two pages, which are built into the binary.

use std::sync::{Arc, OnceLock};

use axum::Router;
use axum::http::HeaderMap;
use axum::routing::get;

use super::joined;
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
    "panel/ahead.js",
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
    "panel/why.css",
    "panel/why.js",
    "panel/widgets.js",
    "panel/words.js",
];

pub fn routes() -> Router<Site> {
    let is_served = |(name, _): &&(&str, &[u8])| {
        *name == joined::WHOLE || name.starts_with("page/") || !joined::PARTS.contains(name)
    };
    FILES
        .iter()
        .filter(is_served)
        .fold(Router::new(), |router, &(name, bytes)| {
            // A file that nobody asks for is never compressed.
            let packed = Arc::new(OnceLock::new());
            let serve = move |asked: HeaderMap| async move {
                let packed = packed.get_or_init(|| {
                    match name.starts_with("panel/") && name.ends_with(".js") {
                        true => Packed::new(kind_of(name), joined::script(name, source_of)),
                        false => Packed::new(kind_of(name), bytes),
                    }
                });
                packed.answer_or_confirm(&asked)
            };
            router.route(&route_of(name), get(serve))
        })
}

fn source_of(name: &str) -> &'static str {
    let file = FILES.iter().find(|file| file.0 == name);
    (file.and_then(|file| str::from_utf8(file.1).ok())).expect("each script is listed, and is text")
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
