//! Real `nats-server` processes on loopback. The server's black-box tests use this file too.

use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

/// A port that stays free until it is used: the system hands out only higher ones by itself.
pub fn free_port() -> u16 {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let candidates = std::iter::repeat_with(|| {
        12_000 + (std::process::id() % 200 * 100 + NEXT.fetch_add(1, Relaxed)) % 20_000
    });
    candidates
        .map(|port| port as u16)
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}

pub struct NatsServer {
    pub port: u16,
    folder: TempDir,
    process: Option<Child>,
}

impl NatsServer {
    /// Starts a server with JetStream, and `more` lines of configuration.
    pub fn start(more: &str) -> Self {
        let (folder, port) = (TempDir::new().unwrap(), free_port());
        let config = format!(
            "listen: 127.0.0.1:{port}\njetstream {{ store_dir: {:?} }}\n{more}",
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
        let ports = [0; 3].map(|_| free_port());
        let routes = ports
            .map(|port| format!("\"nats://127.0.0.1:{port}\""))
            .join(", ");
        [0, 1, 2].map(|node| {
            let cluster = format!(
                "name: test, listen: \"127.0.0.1:{}\", routes: [{routes}]",
                ports[node]
            );
            Self::start(&format!("server_name: \"{node}\"\ncluster {{ {cluster} }}"))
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

    pub fn restart(&mut self) {
        self.kill();
        // Debian installs it outside an ordinary user's PATH.
        let program = Some("/usr/sbin/nats-server")
            .filter(|path| Path::new(path).exists())
            .unwrap_or("nats-server");
        let mut command = Command::new(program);
        command
            .arg("-c")
            .arg(self.folder.path().join("nats.conf"))
            .stderr(Stdio::null());
        self.process = Some(
            command
                .spawn()
                .expect("these tests need nats-server, which scripts/test installs"),
        );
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
