//! Who may call the API.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use ring::digest::{Digest, SHA256, digest};
use subtle::{Choice, ConstantTimeEq};

use crate::http::problem::Problem;

/// Editors on Windows put this at the start of a text file.
const BYTE_ORDER_MARK: char = '\u{feff}';
/// How an `Authorization` header begins, in any case (RFC 6750).
const BEARER: &[u8] = b"Bearer ";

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
    /// Reads one key a line, so that a new key can be brought in before the old one is withdrawn.
    /// An error names `source`, and never a key.
    pub fn with_keys(text: &str, source: &str) -> Result<Self, String> {
        let mut digests = Vec::new();
        for line in text.trim_start_matches(BYTE_ORDER_MARK).lines() {
            let key = line.trim();
            if key.chars().any(char::is_control) {
                return Err(format!(
                    "{source} holds a control character, which no header can carry: save it as \
                     plain UTF-8"
                ));
            }
            if !key.is_empty() {
                digests.push(digest(&SHA256, key.as_bytes()));
            }
        }

        if digests.is_empty() {
            return Err(format!(
                "{source} holds no key: put one there, such as the output of `openssl rand -hex 32`"
            ));
        }
        Ok(Self::Keys(digests))
    }

    /// Whether the rule applies to `path`. The probes, the metrics and the page are open to all.
    pub fn guards(path: &str) -> bool {
        path.starts_with("/v1/")
    }

    /// Refuses a request whose headers do not meet the rule.
    pub fn check(&self, headers: &HeaderMap) -> Result<(), Problem> {
        match self {
            Self::Keys(digests) => check_key(digests, headers),
            Self::Open => check_site(headers),
            Self::Local => {
                check_site(headers)?;
                check_host(headers)
            }
        }
    }
}

fn check_key(digests: &[Digest], headers: &HeaderMap) -> Result<(), Problem> {
    let unauthorised = |detail| Problem::new(StatusCode::UNAUTHORIZED, detail);
    let Some(key) = bearer_key(headers) else {
        return Err(unauthorised(
            "this server needs a key: send `Authorization: Bearer KEY`",
        ));
    };

    // Every digest is compared in full, so that the time taken tells nothing about the keys.
    let given = digest(&SHA256, key);
    let mut is_known = Choice::from(0);
    for known in digests {
        is_known |= known.as_ref().ct_eq(given.as_ref());
    }

    if !bool::from(is_known) {
        return Err(unauthorised(
            "the key in `Authorization` is not one of this server's: check it",
        ));
    }
    Ok(())
}

fn bearer_key(headers: &HeaderMap) -> Option<&[u8]> {
    let value = headers.get(header::AUTHORIZATION)?.as_bytes();
    let (scheme, key) = value.split_at_checked(BEARER.len())?;
    if !scheme.eq_ignore_ascii_case(BEARER) {
        return None;
    }
    Some(key.trim_ascii())
}

/// Without a key, any page that the user opens could have the browser call this server.
fn check_site(headers: &HeaderMap) -> Result<(), Problem> {
    if is_from_another_site(headers) {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            "this request comes from another site's page, and the server has no key: use the \
             server's own page",
        ));
    }
    Ok(())
}

/// Browsers set these headers, and pages cannot. Other clients send neither.
fn is_from_another_site(headers: &HeaderMap) -> bool {
    if let Some(site) = header_text(headers, "sec-fetch-site") {
        // `none` is an address that the user typed.
        return !matches!(site, "same-origin" | "none");
    }
    let Some(origin) = header_text(headers, "origin") else {
        return false;
    };
    match origin.split_once("://") {
        Some((_scheme, host)) => Some(host) != header_text(headers, "host"),
        None => true,
    }
}

/// A site can point a name of its own at 127.0.0.1 (DNS rebinding), and its page then counts as of
/// the same origin. But its requests still carry that name.
fn check_host(headers: &HeaderMap) -> Result<(), Problem> {
    if header_text(headers, "host").is_some_and(|host| !is_local_name(host)) {
        return Err(Problem::new(
            StatusCode::FORBIDDEN,
            "the Host header does not name this machine, and the server has no key: call it as \
             localhost or by its address, or behind a proxy start it with a key or --no-auth",
        ));
    }
    Ok(())
}

/// Whether `host` is a name that no site can own: `localhost`, or a bare address.
fn is_local_name(host: &str) -> bool {
    let Ok(authority) = host.parse::<Authority>() else {
        return false;
    };
    // An IPv6 address stands in brackets, and a full name may end with a dot.
    let name = authority
        .host()
        .trim_matches(['[', ']'])
        .trim_end_matches('.')
        .to_ascii_lowercase();
    name == "localhost" || name.ends_with(".localhost") || name.parse::<IpAddr>().is_ok()
}

/// A header that is not ASCII must not count as absent, so it reads as a value that no rule allows.
fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let value = headers.get(name)?;
    Some(value.to_str().unwrap_or("?"))
}

#[cfg(test)]
mod tests {
    use axum::http::{HeaderName, HeaderValue};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn headers(pairs: &[(&'static str, &str)]) -> HeaderMap {
        let header = |&(name, value): &(&'static str, &str)| {
            let value = HeaderValue::from_bytes(value.as_bytes()).unwrap();
            (HeaderName::from_static(name), value)
        };
        pairs.iter().map(header).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn nothing_but_the_key_is_taken_for_it(value in "([Bb]earer)? ?[ke yé]{0,4}") {
            let access = Access::with_keys("ke\n", "the test").unwrap();
            let is_right = value.split_whitespace().skip(1).eq(["ke"])
                && value.to_lowercase().starts_with("bearer ");
            let verdict = access.check(&headers(&[("authorization", &value)]));
            prop_assert_eq!(verdict.is_ok(), is_right);
        }

        #[test]
        fn no_name_under_another_domain_counts_as_local(
            start in "(localhost|127\\.0\\.0\\.1|[a.%é -]){0,4}",
            port in "(:[0-9]{0,6})?",
        ) {
            let host = format!("{start}.example{port}");
            prop_assert!(Access::Local.check(&headers(&[("host", &host)])).is_err());
        }

        #[test]
        fn an_origin_is_allowed_only_if_it_ends_in_the_host(
            host in "[a:\\[\\]@.1]{1,4}",
            origin in "(http://|://)?[a:\\[\\]@.1é]{0,4}",
        ) {
            let headers = headers(&[("host", &host), ("origin", &origin)]);
            let is_own = origin.ends_with(&format!("://{host}"));
            prop_assert_eq!(Access::Open.check(&headers).is_ok(), is_own);
            prop_assert!(is_own || Access::Local.check(&headers).is_err());
        }
    }
}
