//! The web page, built into the binary from `web/`.

use axum::Router;
use axum::http::header;
use axum::routing::get;

/// Nothing inline and nothing from elsewhere, so that no name in a user's file can become code.
const POLICY: &str = "default-src 'none'; script-src 'self'; worker-src 'self'; \
                      style-src 'self'; img-src 'self'; connect-src 'self'; \
                      base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// One file of the page.
struct WebFile {
    /// Its path within `web/`.
    name: &'static str,
    content: &'static str,
}

impl WebFile {
    fn url_path(&self) -> String {
        match self.name {
            "index.html" => "/".into(),
            name => format!("/web/{name}"),
        }
    }

    fn media_type(&self) -> &'static str {
        match self.name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("js") => "text/javascript; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/plain; charset=utf-8",
        }
    }
}

macro_rules! embed {
    ($($name:literal,)+) => {
        &[$(WebFile { name: $name, content: include_str!(concat!("../../web/", $name)) },)+]
    };
}

/// The page's tests check that no file is missing here.
const FILES: &[WebFile] = embed![
    "index.html",
    "analysis/analyse.js",
    "analysis/envelope.js",
    "analysis/fft.js",
    "analysis/npy.js",
    "analysis/spectrum.js",
    "analysis/worker.js",
    "api/call.js",
    "api/decode.js",
    "api/format.js",
    "api/http.js",
    "api/openapi.js",
    "api/table.js",
    "controls.css",
    "dom.js",
    "examples.js",
    "icon.svg",
    "layout.css",
    "main.js",
    "panels/channels.js",
    "panels/copy.js",
    "panels/filter.js",
    "panels/found.js",
    "panels/key.js",
    "panels/player.js",
    "panels/report.js",
    "panels/scope.js",
    "panels/settings.js",
    "panels/sources.js",
    "panels/spectrum.js",
    "panels/status.js",
    "panels/theme.js",
    "panels/waveform.js",
    "plot.css",
    "plot/axes.js",
    "plot/figure.js",
    "plot/gestures.js",
    "plot/lane.js",
    "plot/palette.js",
    "plot/plot.js",
    "plot/series.js",
    "plot/stack.js",
    "plot/ticks.js",
    "plot/viewport.js",
    "snippets.js",
    "trace.js",
    "units.js",
    "vendor/uplot/LICENSE",
    "vendor/uplot/uPlot.esm.js",
    "vendor/uplot/uPlot.min.css",
];

/// The page at `/` and its files under `/web`, which hold no secret and so need no key.
pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let mut router = Router::new();
    for file in FILES {
        let headers = [
            (header::CONTENT_TYPE, file.media_type()),
            (header::CONTENT_SECURITY_POLICY, POLICY),
            // After an upgrade, a browser must not mix old modules with new ones.
            (header::CACHE_CONTROL, "no-cache"),
        ];
        router = router.route(&file.url_path(), get(async move || (headers, file.content)));
    }
    router
}
