//! Real `nats-server` processes on loopback. The tests of `polyrate serve` include this file too.

use std::ffi::OsString;
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// Where Debian installs the program, outside an ordinary user's `PATH`.
const DEBIAN_PATH: &str = "/usr/sbin/nats-server";

/// The program to test on: `POLYRATE_TEST_NATS`, or else the system's.
fn program() -> OsString {
    match std::env::var_os("POLYRATE_TEST_NATS") {
        Some(path) => path,
        None if Path::new(DEBIAN_PATH).exists() => DEBIAN_PATH.into(),
        None => "nats-server".into(),
    }
}

/// A port that stays free until it is used: the system hands out only higher ones by itself.
pub fn free_port() -> u16 {
    const FIRST_PORT: u32 = 12_000;
    const PORTS: u32 = 20_000;
    /// Test programs that run side by side begin this far apart.
    const PORTS_PER_PROCESS: u32 = 100;
    static TRIED: AtomicU32 = AtomicU32::new(0);

    let start = std::process::id() % (PORTS / PORTS_PER_PROCESS) * PORTS_PER_PROCESS;
    loop {
        let port = (FIRST_PORT + (start + TRIED.fetch_add(1, Relaxed)) % PORTS) as u16;
        if TcpListener::bind(("127.0.0.1", port)).is_ok() {
            return port;
        }
    }
}

/// One node, which is killed when dropped.
pub struct NatsServer {
    pub port: u16,
    /// Its configuration and its data.
    folder: TempDir,
    process: Option<Child>,
}

impl NatsServer {
    /// Starts a server with JetStream, and `more` lines of configuration.
    pub fn start(more: &str) -> Self {
        Self::start_with("", more)
    }

    /// Starts a server whose JetStream may store `megabytes`.
    pub fn with_storage(megabytes: u32, more: &str) -> Self {
        Self::start_with(&format!(", max_file_store: {megabytes}MB"), more)
    }

    fn start_with(jetstream_settings: &str, more: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let port = free_port();
        let config = format!(
            "listen: 127.0.0.1:{port}\njetstream {{ store_dir: {:?}{jetstream_settings} }}\n{more}",
            folder.path()
        );
        std::fs::write(folder.path().join("nats.conf"), config).unwrap();

        let mut server = Self {
            port,
            folder,
            process: None,
        };
        server.restart();
        server
    }

    /// Three nodes, named by their index.
    pub fn cluster() -> [Self; 3] {
        Self::cluster_with("")
    }

    /// The same, each with `more` lines of configuration.
    pub fn cluster_with(more: &str) -> [Self; 3] {
        let ports = [free_port(), free_port(), free_port()];
        let routes = ports.map(|port| format!("\"nats://127.0.0.1:{port}\""));
        let routes = routes.join(", ");
        std::array::from_fn(|node| {
            let port = ports[node];
            let cluster = format!("name: test, listen: \"127.0.0.1:{port}\", routes: [{routes}]");
            Self::start(&format!(
                "server_name: \"{node}\"\ncluster {{ {cluster} }}\n{more}"
            ))
        })
    }

    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// Ends it as a crash would.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    /// Starts it on the same port and data, and waits until it listens.
    pub fn restart(&mut self) {
        self.kill();
        let process = Command::new(program())
            .arg("-c")
            .arg(self.folder.path().join("nats.conf"))
            .stderr(Stdio::null())
            .spawn()
            .expect("these tests need nats-server, which scripts/test installs");
        self.process = Some(process);

        let deadline = Instant::now() + Duration::from_secs(30);
        while TcpStream::connect(("127.0.0.1", self.port)).is_err() {
            assert!(Instant::now() < deadline, "nats-server did not start");
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

impl Drop for NatsServer {
    fn drop(&mut self) {
        self.kill();
    }
}
