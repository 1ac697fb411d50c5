//! The web page, built into the binary from `web/`.

use axum::Router;
use axum::http::header;
use axum::routing::get;

/// Nothing inline and nothing from elsewhere, so that no name in a user's file can become code.
const POLICY: &str = "default-src 'none'; script-src 'self'; worker-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

macro_rules! embed {
    ($($name:literal,)+) => {
        &[$(($name, include_str!(concat!("../../web/", $name))),)+]
    };
}

/// The name and the content of each file.
const FILES: &[(&str, &str)] = embed![
    "index.html",
    "analysis/analyst.js",
    "analysis/envelope.js",
    "analysis/fft.js",
    "analysis/npy.js",
    "analysis/spectrum.js",
    "analysis/worker.js",
    "api/call.js",
    "api/decode.js",
    "api/http.js",
    "controls.css",
    "dom.js",
    "examples.js",
    "icon.svg",
    "layout.css",
    "main.js",
    "panels/channels.js",
    "panels/copy.js",
    "panels/filter.js",
    "panels/key.js",
    "panels/player.js",
    "panels/report.js",
    "panels/scope.js",
    "panels/settings.js",
    "panels/sources.js",
    "panels/status.js",
    "panels/theme.js",
    "plot/gestures.js",
    "plot/paint.js",
    "plot/plot.js",
    "plot/ticks.js",
    "snippets.js",
    "trace.js",
    "units.js",
];

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "application/octet-stream",
    }
}

/// The page at `/` and its files under `/web`, which hold no secret and so need no key.
pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES
        .iter()
        .fold(Router::new(), |router, &(name, content)| {
            let path = if name == "index.html" {
                "/".into()
            } else {
                format!("/web/{name}")
            };
            let headers = [
                (header::CONTENT_TYPE, media_type(name)),
                (header::CONTENT_SECURITY_POLICY, POLICY),
                // After an upgrade, a browser must not mix old modules with new ones.
                (header::CACHE_CONTROL, "no-cache"),
            ];
            router.route(&path, get(async move || (headers, content)))
        })
}
