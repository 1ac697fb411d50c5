//! Who may call the API.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use ring::digest::{Digest, SHA256, digest};
use subtle::{Choice, ConstantTimeEq};

use super::problem::Problem;

/// The rule that guards the routes under `/v1`.
pub enum Access {
    /// A bearer key with one of these digests. Comparing digests hides the keys' lengths too.
    Keys(Vec<Digest>),
    /// Programs on this machine, and this server's own page.
    Local,
    /// Anyone who can reach the port, but still no other site's page.
    Open,
}

impl Access {
    /// One key a line, so that a new key can be brought in before the old one is withdrawn.
    pub fn keys(text: &str, source: &str) -> Result<Self, String> {
        let keys: Vec<_> = text
            .trim_start_matches('\u{feff}')
            .lines()
            .map(str::trim)
            .filter(|key| !key.is_empty())
            .collect();
        if keys.is_empty() {
            return Err(format!(
                "{source} holds no key: put one there, such as the output of `openssl rand -hex 32`"
            ));
        }
        if keys.iter().any(|key| key.chars().any(char::is_control)) {
            return Err(format!(
                "{source} holds a control character, which no header can carry: save it as plain UTF-8"
            ));
        }
        Ok(Self::Keys(
            keys.iter()
                .map(|key| digest(&SHA256, key.as_bytes()))
                .collect(),
        ))
    }

    pub fn check(&self, headers: &HeaderMap) -> Result<(), Problem> {
        let forbidden = |detail: &str| Err(Problem::new(StatusCode::FORBIDDEN, detail));
        match self {
            Self::Keys(keys) => check_key(keys, headers),
            _ if is_from_another_site(headers) => forbidden(
                "this request comes from another site's page, and the server has no key: use the server's own page",
            ),
            Self::Local if !text(headers, "host").is_none_or(is_local_name) => forbidden(
                "the Host header does not name this machine, and the server has no key: call it as localhost or by \
                 its address, or behind a proxy start it with a key or --no-auth",
            ),
            _ => Ok(()),
        }
    }
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

fn check_key(keys: &[Digest], headers: &HeaderMap) -> Result<(), Problem> {
    let given = headers
        .get(header::AUTHORIZATION)
        .and_then(|value| value.as_bytes().split_at_checked("Bearer ".len()));
    let Some((_, given)) = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"Bearer "))
    else {
        return Err(Problem::new(
            StatusCode::UNAUTHORIZED,
            "this server needs a key: send `Authorization: Bearer KEY`",
        ));
    };
    let given = digest(&SHA256, given.trim_ascii());
    if keys
        .iter()
        .fold(Choice::from(0), |any, key| {
            any | key.as_ref().ct_eq(given.as_ref())
        })
        .into()
    {
        return Ok(());
    }
    Err(Problem::new(
        StatusCode::UNAUTHORIZED,
        "the key in `Authorization` is not one of this server's: check it",
    ))
}

/// Browsers set these headers, and pages cannot. Other clients send neither.
fn is_from_another_site(headers: &HeaderMap) -> bool {
    match (text(headers, "sec-fetch-site"), text(headers, "origin")) {
        (Some(site), _) => !matches!(site, "same-origin" | "none"),
        (None, Some(origin)) => origin
            .split_once("://")
            .is_none_or(|(_, host)| Some(host) != text(headers, "host")),
        (None, None) => false,
    }
}

/// A site can point a name of its own at 127.0.0.1, and its page then counts as of the same origin.
fn is_local_name(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority
            .host()
            .trim_matches(['[', ']'])
            .trim_end_matches('.')
            .to_ascii_lowercase();
        name == "localhost" || name.ends_with(".localhost") || name.parse::<IpAddr>().is_ok()
    })
}
