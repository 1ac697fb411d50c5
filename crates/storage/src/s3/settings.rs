//! Reads the `AWS_*` variables: where the store is, and who asks.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::{BackoffConfig, Certificate, ClientOptions, RetryConfig};

use crate::fault::store_error;

/// A request is sent again this often. With the pauses below, a store may be away for about ten
/// seconds.
pub const MAX_RETRIES: usize = 8;
pub const FIRST_PAUSE: Duration = Duration::from_millis(100);
pub const LONGEST_PAUSE: Duration = Duration::from_secs(4);
/// No request is sent again after this long. S3 accepts a signature for fifteen minutes.
pub const RETRY_TIMEOUT: Duration = Duration::from_secs(180);
/// How long the store may send nothing. That includes the upload of a part, which shares a link
/// with others.
const READ_TIMEOUT: Duration = Duration::from_secs(120);

/// The region of a store that has none.
const DEFAULT_REGION: &str = "us-east-1";

/// Sets of variables that each name a source of credentials. With none of them, `object_store`
/// would ask the metadata address of EC2.
const CREDENTIAL_SOURCES: [&[&str]; 4] = [
    &["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"],
    &["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"],
    &["AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"],
    &[
        "AWS_CONTAINER_CREDENTIALS_FULL_URI",
        "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
    ],
];

/// All that is needed to reach one bucket.
pub struct S3Settings {
    pub builder: AmazonS3Builder,
    pub client: ClientOptions,
    pub address: BucketAddress,
}

/// Where requests about the bucket itself go, and how they are signed.
#[derive(Clone, Debug)]
pub struct BucketAddress {
    pub bucket: String,
    /// The bucket's URL, with no slash at its end.
    pub url: String,
    pub region: String,
    pub is_signed: bool,
    pub requester_pays: bool,
}

/// The `AWS_*` variables that are set and not empty.
struct Variables(BTreeMap<String, String>);

impl Variables {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// A variable that says yes or no, in the words that `object_store` takes.
    fn switch(&self, name: &str) -> io::Result<Option<bool>> {
        let Some(text) = self.get(name) else {
            return Ok(None);
        };
        match text.to_ascii_lowercase().as_str() {
            "1" | "true" | "on" | "yes" | "y" => Ok(Some(true)),
            "0" | "false" | "off" | "no" | "n" => Ok(Some(false)),
            _ => Err(misconfigured(format!(
                "{name} is {text:?}: set it to true or false"
            ))),
        }
    }

    fn is_on(&self, name: &str) -> io::Result<bool> {
        Ok(self.switch(name)? == Some(true))
    }

    fn check_credentials(&self) -> io::Result<()> {
        let is_complete = |names: &&[&str]| names.iter().all(|name| self.get(name).is_some());
        let asks_for_instance_role = self.switch("AWS_EC2_METADATA_DISABLED")? == Some(false);
        if CREDENTIAL_SOURCES.iter().any(is_complete) || asks_for_instance_role {
            return Ok(());
        }
        Err(store_error(
            io::ErrorKind::PermissionDenied,
            "there are no credentials for the object store: set AWS_ACCESS_KEY_ID and \
             AWS_SECRET_ACCESS_KEY, or AWS_SKIP_SIGNATURE=true for a public bucket, or \
             AWS_EC2_METADATA_DISABLED=false for the role of an EC2 instance",
        ))
    }

    /// The store's URL, unless it is Amazon's.
    fn endpoint(&self) -> io::Result<Option<&str>> {
        for name in ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"] {
            let Some(endpoint) = self.get(name) else {
                continue;
            };
            if !is_plain_url(endpoint) {
                // It is not repeated, as it may hold a password.
                return Err(misconfigured(format!(
                    "{name} must be a URL such as https://host:9000, with no password in it"
                )));
            }
            return Ok(Some(endpoint.trim_end_matches('/')));
        }
        Ok(None)
    }

    fn address(&self, bucket: &str) -> io::Result<BucketAddress> {
        let region = self.get("AWS_REGION").or(self.get("AWS_DEFAULT_REGION"));
        let region = region.unwrap_or(DEFAULT_REGION);
        let is_in_host = self.is_on("AWS_VIRTUAL_HOSTED_STYLE_REQUEST")?;

        // As `object_store` forms it.
        let url = match self.endpoint()? {
            Some(endpoint) if is_in_host => endpoint.into(),
            Some(endpoint) => format!("{endpoint}/{bucket}"),
            None if is_in_host => format!("https://{bucket}.s3.{region}.amazonaws.com"),
            None => format!("https://s3.{region}.amazonaws.com/{bucket}"),
        };
        let is_region_letter = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
        if !region.bytes().all(is_region_letter) {
            return Err(misconfigured(format!(
                "AWS_REGION is {region:?}: name a region such as {DEFAULT_REGION}"
            )));
        }

        let payer = self.get("AWS_REQUEST_PAYER").unwrap_or_default();
        Ok(BucketAddress {
            bucket: bucket.into(),
            url,
            region: region.into(),
            is_signed: !self.is_on("AWS_SKIP_SIGNATURE")?,
            requester_pays: payer.eq_ignore_ascii_case("requester")
                || self.is_on("AWS_REQUEST_PAYER")?,
        })
    }

    fn client_options(&self, address: &BucketAddress) -> io::Result<ClientOptions> {
        let is_plain_http = address.url.starts_with("http://");
        if is_plain_http && self.switch("AWS_ALLOW_HTTP")? == Some(false) {
            return Err(misconfigured(
                "the endpoint is http://, which AWS_ALLOW_HTTP forbids: use https://, or unset it",
            ));
        }
        let mut options = ClientOptions::new()
            .with_timeout_disabled()
            .with_read_timeout(READ_TIMEOUT);
        for (name, value) in &self.0 {
            if let Ok(AmazonS3ConfigKey::Client(key)) = name.to_ascii_lowercase().parse() {
                options = options.with_config(key, value);
            }
        }
        options = options.with_allow_http(is_plain_http);

        if is_plain_http && self.get("AWS_WEB_IDENTITY_TOKEN_FILE").is_none() {
            // Nothing will use TLS, and a small container has no certificates to load.
            return Ok(options.with_no_system_certificates(true));
        }
        if let Some(path) = self.get("AWS_CA_BUNDLE") {
            for certificate in read_certificates(path)? {
                options = options.with_root_certificate(certificate);
            }
        }
        Ok(options)
    }
}

impl S3Settings {
    /// The settings for `bucket` that this process's variables give.
    pub fn from_environment(bucket: &str) -> io::Result<Self> {
        let mut variables = Vec::new();
        for (name, value) in std::env::vars_os() {
            if let (Ok(name), Ok(value)) = (name.into_string(), value.into_string()) {
                variables.push((name, value));
            }
        }
        Self::new(bucket, variables)
    }

    fn new(bucket: &str, mut variables: Vec<(String, String)>) -> io::Result<Self> {
        variables.retain(|(name, value)| name.starts_with("AWS_") && !value.trim().is_empty());
        // A secret that was read from a file often ends in a line feed.
        let trimmed = variables
            .into_iter()
            .map(|(name, value)| (name, value.trim().into()));
        let variables = Variables(trimmed.collect());

        let address = variables.address(bucket)?;
        if address.is_signed {
            variables.check_credentials()?;
        }
        let client = variables.client_options(&address)?;

        let mut builder = AmazonS3Builder::new();
        for (name, value) in &variables.0 {
            let Ok(key) = name.to_ascii_lowercase().parse() else {
                continue;
            };
            let goes_into_a_header = matches!(
                key,
                AmazonS3ConfigKey::AccessKeyId | AmazonS3ConfigKey::Token
            );
            if goes_into_a_header && !value.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(misconfigured(format!(
                    "{name} has a space or another stray character: copy it again"
                )));
            }
            builder = builder.with_config(key, value);
        }
        if let Some(endpoint) = variables.endpoint()? {
            builder = builder.with_config(AmazonS3ConfigKey::S3Endpoint, endpoint);
        }
        let builder = builder
            .with_bucket_name(bucket)
            .with_region(&address.region)
            .with_client_options(client.clone())
            .with_retry(retry_config());
        Ok(Self {
            builder,
            client,
            address,
        })
    }
}

fn retry_config() -> RetryConfig {
    RetryConfig {
        backoff: BackoffConfig {
            init_backoff: FIRST_PAUSE,
            max_backoff: LONGEST_PAUSE,
            // Each pause is drawn at random, up to this many times the last.
            base: 4.0,
        },
        max_retries: MAX_RETRIES,
        retry_timeout: RETRY_TIMEOUT,
    }
}

/// Whether `text` is an address of HTTP or HTTPS, with no user, query or fragment. `object_store`
/// panics on one that either of its two parsers refuses.
fn is_plain_url(text: &str) -> bool {
    let has_scheme = text.starts_with("http://") || text.starts_with("https://");
    let parses = text.parse::<http::Uri>().is_ok() && reqwest::Url::parse(text).is_ok();
    has_scheme && parses && !text.contains(['@', '?', '#'])
}

fn read_certificates(path: &str) -> io::Result<Vec<Certificate>> {
    let unreadable = |cause: &dyn std::error::Error| {
        misconfigured(format!(
            "AWS_CA_BUNDLE names {path:?}, which is not a readable PEM file: {cause}"
        ))
    };
    let pem = std::fs::read(path).map_err(|error| unreadable(&error))?;
    Certificate::from_pem_bundle(&pem).map_err(|error| unreadable(&error))
}

/// An error in the variables.
pub fn misconfigured(message: impl Into<String>) -> io::Error {
    store_error(io::ErrorKind::InvalidInput, message)
}

#[cfg(test)]
mod tests {
    use super::*;

    const KEYS: &str = "AWS_ACCESS_KEY_ID=id AWS_SECRET_ACCESS_KEY=secret";

    /// Only reads `variables`. No client is made, so nothing can be sent.
    fn read(variables: &str) -> io::Result<BucketAddress> {
        let pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
        let owned = pairs.map(|(name, value)| (name.into(), value.into()));
        Ok(S3Settings::new("lab", owned.collect())?.address)
    }

    #[test]
    fn without_a_whole_source_of_credentials_no_client_is_made() {
        for variables in [
            "",
            "AWS_ACCESS_KEY_ID= AWS_SECRET_ACCESS_KEY=",
            "AWS_ACCESS_KEY_ID=id",
            "AWS_PROFILE=lab",
            "AWS_ROLE_ARN=role",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI=http://127.0.0.1:1",
            "AWS_EC2_METADATA_DISABLED=true",
            "AWS_SKIP_SIGNATURE=false",
        ] {
            let message = read(variables).unwrap_err().to_string();
            assert!(message.contains("no credentials"), "{variables}");
        }
    }

    #[test]
    fn the_endpoint_for_s3_comes_before_the_general_one() {
        let endpoints = "AWS_ENDPOINT_URL=http://127.0.0.1:1 AWS_ENDPOINT_URL_S3=http://[::1]:2/";
        let address = read(&format!("{KEYS} {endpoints}")).unwrap();
        assert_eq!(address.url, "http://[::1]:2/lab");
    }

    #[test]
    fn a_bad_variable_is_named_and_a_password_is_not() {
        for variable in [
            "AWS_ENDPOINT_URL=127.0.0.1:9000",
            "AWS_ENDPOINT_URL=http://id:hunter2@127.0.0.1",
            "AWS_ENDPOINT_URL=http://127.0.0.1:99999",
            "AWS_REGION=a/b",
            "AWS_SKIP_SIGNATURE=perhaps",
            "AWS_SESSION_TOKEN=hunter2\nb",
            "AWS_CA_BUNDLE=no-such-file",
        ] {
            let message = read(&format!("{KEYS} {variable}")).unwrap_err().to_string();
            let (name, _) = variable.split_once('=').unwrap();
            assert!(message.contains(name), "{message}");
            assert!(!message.contains("hunter2"), "{message}");
        }
    }
}
