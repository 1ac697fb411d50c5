//! A server process on a port of its own, and ways to wait for what it does.

use std::fs::{self, File};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

use crate::client::{BodyFraming, Connection, Reply};
use crate::nats_server::free_port;

pub const MEMORY_USED: &str = "polyrate_memory_used_bytes";

/// Variables that hide every GPU.
pub const NO_VULKAN: [(&str, &str); 3] = [
    ("VK_ICD_FILENAMES", "/nonexistent"),
    ("VK_DRIVER_FILES", "/nonexistent"),
    ("WGPU_BACKEND", "vulkan"),
];

/// Repeats `attempt` until it gives something.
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

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    eventually(what, || condition().then_some(()));
}

/// Repeats a request for as long as it gets 503, as a client should.
#[track_caller]
pub fn retry_while_unavailable(request: impl Fn() -> Reply) -> Reply {
    eventually("the job store is available", || {
        let reply = request();
        (reply.status != 503).then_some(reply)
    })
}

/// The program, untouched by the `POLYRATE_*` variables of whoever runs the tests.
pub fn polyrate() -> Command {
    without_our_variables(Command::new(env!("CARGO_BIN_EXE_polyrate")))
}

fn without_our_variables(mut command: Command) -> Command {
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("POLYRATE_") {
            command.env_remove(name);
        }
    }
    command
}

/// A running `polyrate serve`. Dropping it kills it, as a crash would.
pub struct Server {
    pub port: u16,
    /// Holds its log and its default job store.
    pub home: TempDir,
    process: Child,
}

impl Server {
    /// Starts it on the CPU, with `flags` separated by spaces.
    pub fn start(flags: &str) -> Self {
        Self::start_with(flags, &[("POLYRATE_BACKEND", "cpu")])
    }

    /// Starts it with these variables, and waits until it answers.
    pub fn start_with(flags: &str, environment: &[(&str, &str)]) -> Self {
        Self::start_command(polyrate(), flags, environment)
    }

    /// Starts it on the CPU, under the limits that these arguments of `ulimit` set.
    #[cfg(unix)]
    pub fn start_limited(ulimit: &str, flags: &str) -> Self {
        let mut shell = without_our_variables(Command::new("sh"));
        let script = format!("ulimit {ulimit} && exec \"$@\"");
        shell.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_polyrate")]);
        Self::start_command(shell, flags, &[("POLYRATE_BACKEND", "cpu")])
    }

    fn start_command(mut command: Command, flags: &str, environment: &[(&str, &str)]) -> Self {
        let port = free_port();
        let home = TempDir::new().unwrap();
        let state_variable = if cfg!(windows) {
            "LOCALAPPDATA"
        } else {
            "XDG_STATE_HOME"
        };
        let process = command
            .args(["serve", "--listen", &format!("127.0.0.1:{port}")])
            .args(flags.split_whitespace())
            .env(state_variable, home.path())
            .envs(environment.iter().copied())
            .stderr(File::create(home.path().join("log")).unwrap())
            .spawn()
            .unwrap();

        let mut server = Self {
            port,
            home,
            process,
        };
        eventually("the server answers", || {
            let exit_status = server.process.try_wait().unwrap();
            assert!(exit_status.is_none(), "{}", server.log());
            server.try_get("/healthz")
        });
        server
    }

    pub fn connect(&self) -> Connection {
        Connection::open(self.port).unwrap()
    }

    /// Sends one request, on a connection of its own.
    pub fn request(&self, line: &str, headers: &[&str], body: &[u8]) -> Reply {
        self.connect().request(line, headers, body).unwrap()
    }

    pub fn get(&self, path: &str) -> Reply {
        self.request(&format!("GET {path}"), &[], b"")
    }

    /// `None` if the connection fails or the answer breaks off.
    pub fn try_get(&self, path: &str) -> Option<Reply> {
        let mut connection = Connection::open(self.port).ok()?;
        connection.request(&format!("GET {path}"), &[], b"").ok()
    }

    pub fn post(&self, path: &str, body: &[u8]) -> Reply {
        self.request(&format!("POST {path}"), &[], body)
    }

    /// Posts `start` of a body of `length` bytes, and reads nothing.
    pub fn begin_post(&self, path: &str, length: usize, start: &[u8]) -> Connection {
        let mut connection = self.connect();
        let line = format!("POST {path}");
        let framing = BodyFraming::Length(length);
        connection.send_head(&line, &[], framing).unwrap();
        connection.send(start).unwrap();
        connection
    }

    pub fn delete(&self, path: &str) -> Reply {
        self.request(&format!("DELETE {path}"), &[], b"")
    }

    /// Submits a job, and returns its path.
    #[track_caller]
    pub fn submit(&self, query: &str, body: &[u8]) -> String {
        self.post(&format!("/v1/jobs?{query}"), body).accepted_job()
    }

    /// Waits until the job is in one of `states`, through any outage of its store.
    #[track_caller]
    pub fn wait_for(&self, job: &str, states: &[&str]) -> Value {
        eventually(&format!("{job} is {states:?}"), || {
            let status = retry_while_unavailable(|| self.get(job)).expect(200).json();
            let state = status["state"].as_str().unwrap();
            states.contains(&state).then_some(status)
        })
    }

    /// Waits for the job's end, and fetches its result, through any outage of its store.
    pub fn result(&self, job: &str) -> Reply {
        self.wait_for(job, &["done", "failed"]);
        eventually("the result is served", || {
            let reply = self.try_get(&format!("{job}/result"))?;
            (reply.status != 503).then_some(reply)
        })
    }

    /// The value of one series, such as `polyrate_jobs_total{event="done"}`.
    pub fn metric(&self, series: &str) -> Option<f64> {
        let text = self.get("/metrics").text();
        let prefix = format!("{series} ");
        let value = text.lines().find_map(|line| line.strip_prefix(&prefix))?;
        value.parse().ok()
    }

    #[track_caller]
    pub fn wait_for_metric(&self, series: &str, is_wanted: impl Fn(f64) -> bool) {
        wait_until(series, || self.metric(series).is_some_and(&is_wanted));
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.home.path().join("log")).unwrap()
    }

    /// The most memory that the process has had resident.
    #[cfg(target_os = "linux")]
    pub fn peak_mib(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let (_, rest) = status.split_once("VmHWM:").unwrap();
        let kibibytes: u64 = rest.split_whitespace().next().unwrap().parse().unwrap();
        kibibytes / 1024
    }

    /// Sends SIGTERM.
    #[cfg(unix)]
    pub fn terminate(&self) {
        let command = format!("kill -TERM {}", self.process.id());
        let status = Command::new("sh").args(["-c", &command]).status();
        assert!(status.unwrap().success());
    }

    #[cfg(unix)]
    pub fn wait_for_exit(&mut self) -> std::process::ExitStatus {
        eventually("the server exits", || self.process.try_wait().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
