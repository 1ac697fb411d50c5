//! Names that cannot be guessed.

use std::fmt;

use ring::hmac;
use ring::rand::{SystemRandom, generate};
use serde::{Deserialize, Serialize};

/// 128 random bits, written as 32 hexadecimal digits. It is safe in a path and in a NATS subject.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(into = "String", try_from = "String")]
pub struct Id(u128);

impl Id {
    /// A new id from the system's random source.
    pub fn random() -> Self {
        let bits = generate(&SystemRandom::new()).expect("the system has a random source");
        Self(u128::from_be_bytes(bits.expose()))
    }

    /// The id of the job with an idempotency key. Deriving it makes "one job for each key" the same
    /// atomic step as storing the job, and the store's secret keeps it from being guessed.
    pub(crate) fn for_key(secret: &[u8], key: &[u8]) -> Self {
        let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, secret), key);
        Self::from_digest(tag.as_ref())
    }

    pub(crate) fn from_digest(digest: &[u8]) -> Self {
        Self(
            digest
                .iter()
                .take(16)
                .fold(0, |bits, &byte| bits << 8 | u128::from(byte)),
        )
    }

    /// Reads exactly what `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let well_formed = text.len() == 32
            && text
                .bytes()
                .all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'));
        u128::from_str_radix(text, 16)
            .ok()
            .filter(|_| well_formed)
            .map(Self)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl From<Id> for String {
    fn from(id: Id) -> Self {
        id.to_string()
    }
}

impl TryFrom<String> for Id {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("not an id")
    }
}
