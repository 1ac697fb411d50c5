//! Names that cannot be guessed, for jobs, workers and temporary folders.

use std::fmt;

use ring::hmac;
use ring::rand::{SystemRandom, generate};
use serde::{Deserialize, Serialize};

const BYTES: usize = size_of::<u128>();
const DIGITS: usize = 2 * BYTES;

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
        let secret = hmac::Key::new(hmac::HMAC_SHA256, secret);
        Self::from_sha256(hmac::sign(&secret, key).as_ref())
    }

    /// The first half of a SHA-256 digest.
    pub(crate) fn from_sha256(digest: &[u8]) -> Self {
        let half: &[u8; BYTES] = digest.first_chunk().expect("SHA-256 gives 32 bytes");
        Self(u128::from_be_bytes(*half))
    }

    /// Reads exactly what `Display` writes, so that no job has two names.
    pub fn parse(text: &str) -> Option<Self> {
        let is_digit = |byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
        if text.len() != DIGITS || !text.bytes().all(is_digit) {
            return None;
        }
        u128::from_str_radix(text, 16).ok().map(Self)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:0DIGITS$x}", self.0)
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn the_id_of_a_key_is_the_first_half_of_its_hmac() {
        // RFC 4231, test case 2.
        let id = Id::for_key(b"Jefe", b"what do ya want for nothing?");
        assert_eq!(id.to_string(), "5bdcc146bf60754e6a042426089575c7");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn an_id_is_read_back_from_its_text(bits: u128) {
            prop_assert_eq!(Id::parse(&Id(bits).to_string()), Some(Id(bits)));
        }

        #[test]
        fn no_other_text_names_the_same_id(text in "[0+]?[0-9a-f]{30,32}[0A/é]?|.{0,40}") {
            if let Some(id) = Id::parse(&text) {
                prop_assert_eq!(id.to_string(), text);
            }
        }
    }
}
