//! Addresses, credentials and TLS.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, ConnectErrorKind, ConnectOptions, Event, ServerAddr};
use percent_encoding::percent_decode_str;

use crate::{Error, Result};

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
    /// This client's PEM certificate and key. They make TLS required.
    pub identity: Option<(PathBuf, PathBuf)>,
    /// How many nodes keep each job, if the streams are new. By default 3 in a cluster, else 1.
    pub replicas: Option<usize>,
    /// How long after a worker's last sign of life its job goes to another.
    pub lease: Duration,
}

impl NatsOptions {
    /// No login, and no TLS unless the server or the address asks for it.
    pub fn new(servers: impl Into<String>) -> Self {
        let lease = Duration::from_secs(10);
        Self {
            servers: servers.into(),
            credentials: None,
            authority: None,
            identity: None,
            replicas: None,
            lease,
        }
    }
}

/// A client that keeps reconnecting, and the last reason that it could not.
pub struct Connection {
    pub client: Client,
    trouble: Arc<Mutex<String>>,
}

fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path)
        .map_err(|error| Error::Settings(format!("cannot read {}: {error}", path.display())))
}

fn log_in(
    mut options: ConnectOptions,
    addresses: &[ServerAddr],
    settings: &NatsOptions,
) -> Result<ConnectOptions> {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    options = match addresses
        .iter()
        .find_map(|address| Some((address.username()?, address.password())))
    {
        Some((user, Some(password))) => options.user_and_password(decode(user), decode(password)),
        Some((token, None)) => options.token(decode(token)),
        None => options,
    };
    if let Some(path) = &settings.credentials {
        options = match read(path)?.trim() {
            seed if seed.starts_with("SU") && !seed.contains('\n') => options.nkey(seed.into()),
            text => options.credentials(&format!("{text}\n")).map_err(|_| {
                Error::Settings(format!(
                    "{} is neither a NATS .creds file nor a user's NKey seed",
                    path.display()
                ))
            })?,
        };
    }
    if let Some(path) = &settings.authority {
        read(path)?;
        options = options
            .add_root_certificates(path.clone())
            .require_tls(true);
    }
    if let Some((certificate, key)) = &settings.identity {
        read(certificate).and(read(key))?;
        options = options
            .add_client_certificate(certificate.clone(), key.clone())
            .require_tls(true);
    }
    Ok(if addresses.iter().any(ServerAddr::tls_required) {
        options.require_tls(true)
    } else {
        options
    })
}

/// Whether NATS is there but will not have us. A refused certificate comes as an I/O error.
fn is_rejection(error: &async_nats::ConnectError) -> bool {
    use ConnectErrorKind::{Authentication, AuthorizationViolation, Tls};
    matches!(error.kind(), Authentication | AuthorizationViolation | Tls)
        || error.to_string().contains("ertificate")
}

impl Connection {
    /// Fails on bad settings and on a rejected login. A NATS that is away is waited for in the background.
    pub async fn open(settings: &NatsOptions) -> Result<Self> {
        let addresses = settings
            .servers
            .split(',')
            .map(|address| address.trim().parse());
        let addresses = addresses
            .collect::<Result<Vec<ServerAddr>, _>>()
            .map_err(|error| Error::Settings(format!("{error}: write nats://host:port")))?;
        let trouble = Arc::new(Mutex::new(String::from("no answer yet")));
        let options = || -> Result<ConnectOptions> {
            let seen = trouble.clone();
            let pause = |attempts: usize| {
                Duration::from_millis(50 * attempts.saturating_sub(1).min(20) as u64)
            };
            let options = log_in(ConnectOptions::new(), &addresses, settings)?.name("polyrate");
            Ok(options
                .ping_interval(Duration::from_secs(5))
                .reconnect_delay_callback(pause)
                .event_callback(move |event| {
                    let (mut last, now) = (
                        seen.lock().unwrap_or_else(PoisonError::into_inner),
                        event.to_string(),
                    );
                    match event {
                        Event::Connected => tracing::info!("connected to NATS"),
                        _ if *last != now => tracing::warn!(cause = now, "trouble with NATS"),
                        _ => {}
                    }
                    *last = now;
                    async {}
                }))
        };
        let client = match options()?.connect(&addresses).await {
            Err(error) if !is_rejection(&error) => {
                options()?
                    .retry_on_initial_connect()
                    .connect(&addresses)
                    .await
            }
            first_try => first_try,
        };
        let client = client.map_err(|error| {
            Error::Settings(format!(
                "cannot connect to NATS: {error}. Check the login in --jobs, and the --nats flags"
            ))
        })?;
        Ok(Self { client, trouble })
    }

    /// Fails at once while NATS is away, where a request would wait for its timeout.
    pub fn check(&self) -> Result<()> {
        if self.client.connection_state() == State::Connected {
            return Ok(());
        }
        let trouble = self.trouble.lock().unwrap_or_else(PoisonError::into_inner);
        Err(Error::Unavailable(format!(
            "there is no connection to NATS ({trouble}). Try again shortly"
        )))
    }
}
