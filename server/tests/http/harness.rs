//! A server process on a port of its own.

use std::fs::{self, File};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

use crate::http::{Connection, Reply};
use crate::nats_server::free_port;

#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(90);
    loop {
        if let Some(value) = attempt() {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The program, untouched by the `POLYRATE_*` variables of whoever runs the tests.
pub fn polyrate() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_polyrate"));
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("POLYRATE_"))
    {
        command.env_remove(name);
    }
    command
}

pub struct Server {
    pub port: u16,
    pub home: TempDir,
    process: Child,
}

impl Server {
    /// Starts it on the CPU, with `flags` separated by spaces.
    pub fn start(flags: &str) -> Self {
        Self::start_with(flags, &[("POLYRATE_BACKEND", "cpu")])
    }

    pub fn start_with(flags: &str, environment: &[(&str, &str)]) -> Self {
        let (port, home) = (free_port(), TempDir::new().unwrap());
        let mut command = polyrate();
        command
            .args(["serve", "--listen", &format!("127.0.0.1:{port}")])
            .args(flags.split_whitespace());
        command
            .env("XDG_STATE_HOME", home.path())
            .envs(environment.iter().copied());
        let process = command
            .stderr(File::create(home.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let mut server = Self {
            port,
            home,
            process,
        };
        eventually("the server answers", || {
            assert!(
                server.process.try_wait().unwrap().is_none(),
                "{}",
                server.log()
            );
            Connection::open(port)
                .ok()?
                .request("GET /healthz", &[], b"")
                .ok()
        });
        server
    }

    pub fn connect(&self) -> Connection {
        Connection::open(self.port).unwrap()
    }

    pub fn request(&self, line: &str, headers: &[&str], body: &[u8]) -> Reply {
        self.connect().request(line, headers, body).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request(&format!("GET {path}"), &[], b"")
    }

    pub fn post(&self, path: &str, body: &[u8]) -> Reply {
        self.request(&format!("POST {path}"), &[], body)
    }

    /// Submits a job, and returns its path.
    pub fn submit(&self, query: &str, body: &[u8]) -> String {
        self.post(&format!("/v1/jobs?{query}"), body)
            .expect(202)
            .header("location")
            .unwrap()
            .into()
    }

    /// Waits until the job is in one of `states`, through any outage of its store.
    #[track_caller]
    pub fn wait_for(&self, job: &str, states: &[&str]) -> Value {
        eventually(&format!("{job} is {states:?}"), || {
            let status = Some(self.get(job))
                .filter(|reply| reply.status != 503)?
                .expect(200)
                .json();
            states
                .iter()
                .any(|state| status["state"] == *state)
                .then_some(status)
        })
    }

    pub fn result(&self, job: &str) -> Reply {
        self.wait_for(job, &["done", "failed"]);
        let fetch = || {
            self.connect()
                .request(&format!("GET {job}/result"), &[], b"")
                .ok()
        };
        eventually("the result is served", || {
            fetch().filter(|reply| reply.status != 503)
        })
    }

    /// The value of one series, such as `polyrate_jobs_total{event="done"}`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.get("/metrics")
            .text()
            .lines()
            .find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    #[track_caller]
    pub fn wait_for_metric(&self, series: &str, wanted: impl Fn(f64) -> bool) {
        eventually(series, || {
            self.metric(series).filter(|&value| wanted(value))
        });
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.home.path().join("log")).unwrap()
    }

    pub fn peak_mib(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let line = status
            .lines()
            .find(|line| line.starts_with("VmHWM"))
            .unwrap();
        line.split_whitespace()
            .nth(1)
            .unwrap()
            .parse::<u64>()
            .unwrap()
            / 1024
    }

    pub fn terminate(&self) {
        let command = format!("kill -TERM {}", self.process.id());
        assert!(
            Command::new("sh")
                .args(["-c", &command])
                .status()
                .unwrap()
                .success()
        );
    }

    pub fn exit_status(&mut self) -> ExitStatus {
        eventually("the server exits", || self.process.try_wait().unwrap())
    }
}

/// Ends it with SIGKILL.
impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
