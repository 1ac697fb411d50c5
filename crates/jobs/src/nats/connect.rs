//! Connecting to NATS: addresses, credentials and TLS.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, Event, ServerAddr};
use percent_encoding::percent_decode_str;

use crate::error::{Result, StoreError};

const DEFAULT_LEASE: Duration = Duration::from_secs(10);
/// Far below the client's default of a minute, so that a silent node is left soon.
const PING_PERIOD: Duration = Duration::from_secs(5);
/// Each further try to reconnect waits this much longer, up to the longest pause.
const RECONNECT_STEP: Duration = Duration::from_millis(50);
const LONGEST_RECONNECT_PAUSE: Duration = Duration::from_secs(1);
/// How the NKey seed of a user begins.
const USER_SEED_PREFIX: &str = "SU";

/// How to reach NATS. It has no `Debug`, since the addresses may hold a password.
#[derive(Clone)]
pub struct NatsOptions {
    /// `nats://` or `tls://` addresses, separated by commas. The first with `user:password@` or
    /// `token@` gives the login for all.
    pub servers: String,
    /// A `.creds` file, or a file that holds an NKey seed.
    pub credentials: Option<PathBuf>,
    /// PEM certificates to trust in place of the system's. It makes TLS required.
    pub authority: Option<PathBuf>,
    /// What this client shows to the server. It makes TLS required.
    pub identity: Option<ClientCertificate>,
    /// How many nodes keep each job, if the streams are new. By default 3 in a cluster, else 1.
    pub replicas: Option<usize>,
    /// How long after a worker's last sign of life its job goes to another.
    pub lease: Duration,
}

/// The PEM files with which a client proves who it is.
#[derive(Clone, Debug)]
pub struct ClientCertificate {
    /// The certificate.
    pub certificate: PathBuf,
    /// Its private key.
    pub key: PathBuf,
}

impl NatsOptions {
    /// No login, and no TLS unless the server or the address asks for it.
    pub fn new(servers: impl Into<String>) -> Self {
        Self {
            servers: servers.into(),
            credentials: None,
            authority: None,
            identity: None,
            replicas: None,
            lease: DEFAULT_LEASE,
        }
    }
}

/// A client that keeps reconnecting. Clones share it.
#[derive(Clone)]
pub struct NatsConnection {
    pub client: Client,
    /// The last thing that happened to the connection, to say why there is none.
    last_event: Arc<Mutex<String>>,
}

impl NatsConnection {
    /// Fails on bad settings and on a rejected login. A NATS that is away is waited for in the
    /// background.
    pub async fn open(settings: &NatsOptions) -> Result<Self> {
        let addresses = parse_addresses(&settings.servers)?;
        let last_event = Arc::new(Mutex::new(String::from("no answer yet")));
        let options = || connect_options(settings, &addresses, last_event.clone());

        // The first try does not retry, since a client that retries hides a rejection.
        let client = match options()?.connect(&addresses).await {
            Err(error) if !is_rejection(&error) => {
                let patient = options()?.retry_on_initial_connect();
                patient.connect(&addresses).await
            }
            first_try => first_try,
        };
        let client = client.map_err(|error| {
            StoreError::Settings(format!(
                "cannot connect to NATS: {error}. Check the login in --jobs, and the --nats flags"
            ))
        })?;
        Ok(Self { client, last_event })
    }

    /// Fails at once while NATS is away, where a request would wait for its timeout.
    pub fn check(&self) -> Result<()> {
        if self.client.connection_state() == State::Connected {
            return Ok(());
        }
        let cause = self
            .last_event
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        Err(StoreError::Unavailable(format!(
            "there is no connection to NATS ({cause}). Try again shortly"
        )))
    }
}

fn parse_addresses(servers: &str) -> Result<Vec<ServerAddr>> {
    let malformed = |error| StoreError::Settings(format!("{error}: write nats://host:port"));
    servers
        .split(',')
        .map(|address| address.trim().parse().map_err(malformed))
        .collect()
}

fn connect_options(
    settings: &NatsOptions,
    addresses: &[ServerAddr],
    last_event: Arc<Mutex<String>>,
) -> Result<ConnectOptions> {
    let mut options = ConnectOptions::new()
        .name("polyrate")
        .ping_interval(PING_PERIOD)
        .reconnect_delay_callback(reconnect_pause)
        .event_callback(move |event| {
            log_event(&event, &last_event);
            async {}
        });
    options = with_login_from(addresses, options);
    if let Some(path) = &settings.credentials {
        options = with_credentials_from(path, options)?;
    }
    with_tls(settings, addresses, options)
}

/// The first attempt, which is number 1, follows at once.
fn reconnect_pause(attempt: usize) -> Duration {
    let failures = u32::try_from(attempt.saturating_sub(1)).unwrap_or(u32::MAX);
    (RECONNECT_STEP * failures).min(LONGEST_RECONNECT_PAUSE)
}

/// Logs an event, but the same trouble only once in a row.
fn log_event(event: &Event, last_event: &Mutex<String>) {
    let mut last_event = last_event.lock().unwrap_or_else(PoisonError::into_inner);
    let cause = event.to_string();
    if matches!(event, Event::Connected) {
        tracing::info!("connected to NATS");
    } else if *last_event != cause {
        tracing::warn!(cause, "trouble with NATS");
    }
    *last_event = cause;
}

/// Adds the login of the first address that has one.
fn with_login_from(addresses: &[ServerAddr], options: ConnectOptions) -> ConnectOptions {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    for address in addresses {
        match (address.username(), address.password()) {
            (Some(user), Some(password)) => {
                return options.user_and_password(decode(user), decode(password));
            }
            (Some(token), None) => return options.token(decode(token)),
            (None, _) => {}
        }
    }
    options
}

fn with_credentials_from(path: &Path, options: ConnectOptions) -> Result<ConnectOptions> {
    let content = read(path)?;
    let text = content.trim();
    if text.starts_with(USER_SEED_PREFIX) && !text.contains('\n') {
        return Ok(options.nkey(text.into()));
    }
    // The client's parser needs the last line to be ended.
    options.credentials(&format!("{text}\n")).map_err(|_| {
        StoreError::Settings(format!(
            "{} is neither a NATS .creds file nor a user's NKey seed",
            path.display()
        ))
    })
}

fn with_tls(
    settings: &NatsOptions,
    addresses: &[ServerAddr],
    mut options: ConnectOptions,
) -> Result<ConnectOptions> {
    // The client reads these files only when it connects, so they are tried here, to fail early.
    if let Some(authority) = &settings.authority {
        read(authority)?;
        options = options.add_root_certificates(authority.clone());
    }
    if let Some(ClientCertificate { certificate, key }) = &settings.identity {
        read(certificate)?;
        read(key)?;
        options = options.add_client_certificate(certificate.clone(), key.clone());
    }

    let is_required = settings.authority.is_some()
        || settings.identity.is_some()
        || addresses.iter().any(ServerAddr::tls_required);
    Ok(options.require_tls(is_required))
}

fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path)
        .map_err(|error| StoreError::Settings(format!("cannot read {}: {error}", path.display())))
}

/// Whether NATS is there but refuses this client, so that trying again is of no use.
fn is_rejection(error: &ConnectError) -> bool {
    use ConnectErrorKind::{Authentication, AuthorizationViolation, Tls};

    // A refused certificate comes as an I/O error, which only its text tells from any other.
    let is_about_certificate = error.to_string().to_lowercase().contains("certificate");
    matches!(error.kind(), Authentication | AuthorizationViolation | Tls) || is_about_certificate
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        // Nothing is connected to: the text is only parsed.
        #[test]
        fn a_list_of_addresses_is_read_or_refused_without_showing_its_password(
            servers in "(nats|tls)://(u:s3cret@|%ff@)?[a1.:,%@/\\[\\]é ]{0,12}",
        ) {
            match parse_addresses(&servers) {
                Ok(addresses) => {
                    prop_assert_eq!(addresses.len(), servers.split(',').count());
                    with_login_from(&addresses, ConnectOptions::new());
                }
                Err(error) => prop_assert!(!error.to_string().contains("s3cret")),
            }
        }
    }
}
