//! Turns a failed request into an error that names the cause and a remedy.

use std::error::Error;
use std::io::{self, ErrorKind};

use object_store::client::HttpError;

use super::settings::BucketAddress;
use crate::fault::{STORE_IS_AWAY, store_error};

/// The most characters of the store's own words that a message repeats.
const MOST_QUOTED: usize = 200;
/// What `object_store` says before a status. Its type for a refusal is private, so the text is all
/// that there is to read.
const BEFORE_STATUS: &str = "non-2xx status code: ";

/// Why a request failed. It can be cloned, so that each reader of one range can be told.
#[derive(Clone, Debug)]
pub enum RequestFailure {
    /// The store answered with this status, and with this body of XML.
    Refused { status: u16, body: String },
    /// No whole answer came, for this reason.
    Unanswered(String),
    /// The answer made no sense.
    Unexpected(String),
}

impl From<HttpError> for RequestFailure {
    fn from(error: HttpError) -> Self {
        Self::Unanswered(root_cause(&error))
    }
}

impl From<object_store::Error> for RequestFailure {
    fn from(error: object_store::Error) -> Self {
        let text = error.to_string();
        if let Some((_, answer)) = text.split_once(BEFORE_STATUS)
            && let Some(Ok(status)) = answer.get(..3).map(str::parse)
        {
            let body = answer.into();
            return Self::Refused { status, body };
        }
        if text.contains("redirect without LOCATION") {
            return Self::Refused {
                status: 301,
                body: String::new(),
            };
        }

        let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
        if causes.any(|cause| cause.is::<HttpError>()) {
            Self::Unanswered(root_cause(&error))
        } else {
            Self::Unexpected(text)
        }
    }
}

impl RequestFailure {
    /// Whether the same request may well succeed later.
    pub fn is_temporary(&self) -> bool {
        match self {
            Self::Refused { status, .. } => matches!(status, 408 | 429 | 500 | 502..=504),
            Self::Unanswered(cause) => !is_about_a_certificate(cause),
            Self::Unexpected(_) => false,
        }
    }

    /// The error for the user.
    pub fn explain(&self, address: &BucketAddress) -> io::Error {
        let url = &address.url;
        match self {
            Self::Refused { status, body } if self.is_temporary() => store_error(
                STORE_IS_AWAY,
                format!(
                    "the object store keeps failing ({}): try again later",
                    words_of(*status, body)
                ),
            ),
            Self::Refused { status, body } => explain_refusal(*status, body, address),
            Self::Unanswered(cause) if is_about_a_certificate(cause) => store_error(
                ErrorKind::InvalidInput,
                format!(
                    "the certificate of {url} is not trusted ({cause}): check the host's name, \
                     and name its authority's PEM file in AWS_CA_BUNDLE"
                ),
            ),
            Self::Unanswered(cause) => store_error(
                STORE_IS_AWAY,
                format!(
                    "the object store at {url} does not answer ({cause}): check that it is up, \
                     and that AWS_ENDPOINT_URL is right"
                ),
            ),
            Self::Unexpected(text) => store_error(
                ErrorKind::Other,
                format!(
                    "{url} does not answer as S3 does ({}): check AWS_ENDPOINT_URL",
                    printable(text)
                ),
            ),
        }
    }
}

/// The codes are those of "Error responses" in the S3 API reference.
fn explain_refusal(status: u16, body: &str, address: &BucketAddress) -> io::Error {
    let BucketAddress { bucket, region, .. } = address;
    let words = words_of(status, body);
    match (status, element(body, "Code")) {
        (_, "NoSuchBucket") => store_error(
            ErrorKind::NotFound,
            format!("there is no bucket {bucket:?}: check its name and AWS_ENDPOINT_URL"),
        ),
        (_, "NoSuchUpload") => store_error(
            ErrorKind::ResourceBusy,
            "the upload was aborted, as happens when it stalls while another run writes the same \
             object: run again",
        ),
        (404, _) => store_error(
            ErrorKind::NotFound,
            "there is no such object: check its key, or end the name with / if it is a prefix",
        ),
        (412 | 416, _) => changed_while_read(),
        (_, "InvalidAccessKeyId" | "SignatureDoesNotMatch" | "ExpiredToken" | "InvalidToken") => {
            store_error(
                ErrorKind::PermissionDenied,
                format!(
                    "the object store does not accept the credentials ({words}): check \
                     AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN"
                ),
            )
        }
        (301, _) | (_, "AuthorizationHeaderMalformed") => store_error(
            ErrorKind::InvalidInput,
            format!(
                "the bucket {bucket:?} is not in the region {region} ({words}): set AWS_REGION to \
                 its region"
            ),
        ),
        (401, _) | (403, "AccessDenied" | "") => store_error(
            ErrorKind::PermissionDenied,
            format!(
                "permission is denied ({words}): reading needs s3:GetObject, a prefix needs \
                 s3:ListBucket, and writing needs s3:PutObject"
            ),
        ),
        _ => store_error(
            ErrorKind::Other,
            format!("the object store refused the request ({words})"),
        ),
    }
}

/// The error of an object that has been replaced since it was opened.
fn changed_while_read() -> io::Error {
    store_error(
        ErrorKind::StaleNetworkFileHandle,
        "the object changed while it was read: run again once nothing writes to it",
    )
}

fn is_about_a_certificate(cause: &str) -> bool {
    cause.contains("certificate")
}

/// What the store said: the status, and the code and message of its answer.
fn words_of(status: u16, body: &str) -> String {
    let code = element(body, "Code");
    let message = element(body, "Message");
    printable(format!("{status} {code} {message}").trim_end())
}

/// The text of the first element `name` in `xml`, or nothing.
fn element<'a>(xml: &'a str, name: &str) -> &'a str {
    let (_, rest) = xml.split_once(&format!("<{name}>")).unwrap_or_default();
    rest.split('<').next().unwrap_or_default()
}

/// The innermost of a chain of errors, which is the one that says what happened.
fn root_cause(mut error: &dyn Error) -> String {
    while let Some(cause) = error.source() {
        error = cause;
    }
    printable(&error.to_string())
}

/// The start of `text`, without what could steer a terminal.
fn printable(text: &str) -> String {
    let letters = text.chars().filter(|letter| !letter.is_control());
    letters.take(MOST_QUOTED).collect()
}
