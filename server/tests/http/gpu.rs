//! The server on a GPU that is missing, skips work, gets lost or hangs.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::json;
use tempfile::TempDir;

use crate::client::Reply;
use crate::faulty_layer::{HANG, LOSE, SKIP, SWITCH_VARIABLE};
use crate::harness::{NO_VULKAN, Server, wait_until};
use crate::inputs::Tone;

const LAYER_NAME: &str = "VK_LAYER_POLYRATE_faulty";

/// A folder with the faulty layer, its manifest and its switch.
struct FaultyDriver {
    folder: TempDir,
}

impl FaultyDriver {
    fn build() -> Self {
        let folder = TempDir::new().unwrap();
        let library = folder.path().join("libfaulty_layer.so");
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/http/faulty_layer.rs");
        let status = Command::new("rustc")
            .args(["--edition=2024", "--crate-type=cdylib", source, "-o"])
            .arg(&library)
            .status();
        assert!(status.unwrap().success());

        let layer = json!({
            "name": LAYER_NAME,
            "description": "Makes the driver fail",
            "type": "GLOBAL",
            "library_path": library,
            "api_version": "1.3.0",
            "implementation_version": "1",
            "functions": {
                "vkGetInstanceProcAddr": "faulty_instance_lookup",
                "vkGetDeviceProcAddr": "faulty_device_lookup",
            },
        });
        let manifest = json!({ "file_format_version": "1.0.0", "layer": layer });
        fs::write(folder.path().join("layer.json"), manifest.to_string()).unwrap();
        Self { folder }
    }

    fn switch(&self) -> PathBuf {
        self.folder.path().join("fault")
    }

    fn serve(&self, flags: &str) -> Server {
        let switch = self.switch();
        let environment = [
            ("VK_LAYER_PATH", self.folder.path().to_str().unwrap()),
            ("VK_INSTANCE_LAYERS", LAYER_NAME),
            (SWITCH_VARIABLE, switch.to_str().unwrap()),
        ];
        Server::start_with(flags, &environment)
    }

    fn turn_on(&self, fault: &str) {
        fs::write(self.switch(), fault).unwrap();
    }

    fn turn_off(&self) {
        fs::remove_file(self.switch()).unwrap();
    }
}

/// Asks for twice `sample`.
fn double(server: &Server, backend: &str, sample: u32) -> Reply {
    let path = format!("/v1/upfirdn?taps=2&dtype=float32&backend={backend}");
    server.post(&path, format!("[{sample}]").as_bytes())
}

#[track_caller]
fn assert_gives(reply: Reply, expected: f64) {
    assert_eq!(reply.expect(200).json()["data"], json!([expected]));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Vulkan")]
fn bodies_and_answers_of_calls_and_jobs_are_imported_unless_the_route_forbids_it() {
    let body = Tone::new(200_000).npy();
    for (route, used, unused) in [("", "imported", "staged"), ("staged", "staged", "imported")] {
        let server = Server::start_with("--backend gpu", &[("POLYRATE_GPU_ROUTE", route)]);
        let bytes = |moved: &str| {
            let name = format!("polyrate_gpu_bytes_total{{moved=\"{moved}\"}}");
            server.metric(&name).unwrap()
        };

        server.post("/v1/upfirdn?taps=2", &body).expect(200);
        let job = server
            .post("/v1/jobs?op=upfirdn&taps=2", &body)
            .accepted_job();
        server.result(&job).expect(200);
        assert!(bytes(used) > 3.9 * body.len() as f64, "{route}");
        // The check at the start has a few samples.
        assert!(bytes(unused) < 1000.0, "{route}");
    }
}

#[test]
fn skipped_work_and_a_lost_device_get_503_and_print_no_panic() {
    let driver = FaultyDriver::build();
    let server = driver.serve("--backend gpu");
    for (fault, cause) in [(SKIP, "workgroups"), (LOSE, "lost")] {
        assert_gives(double(&server, "gpu", 1), 2.0);

        driver.turn_on(fault);
        double(&server, "gpu", 5).refused(503, cause);

        driver.turn_off();
        assert_gives(double(&server, "gpu", 5), 10.0);
    }
    assert!(!server.log().contains("panicked"), "{}", server.log());
}

#[test]
fn a_hung_gpu_makes_the_server_unready_until_it_recovers_and_does_not_delay_its_stop() {
    let timeout = Duration::from_secs(5);
    let driver = FaultyDriver::build();
    let mut server = driver.serve(&format!("--backend gpu --gpu-timeout {timeout:?}"));
    server.get("/readyz").expect(200);

    driver.turn_on(HANG);
    double(&server, "gpu", 1).refused(503, "did not answer in 5s");
    server.get("/readyz").refused(503, "GPU");
    assert_eq!(server.metric("polyrate_gpu_hung"), Some(1.0));

    let start = Instant::now();
    double(&server, "gpu", 1).refused(503, "does not answer");
    assert!(start.elapsed() < timeout);
    assert_gives(double(&server, "cpu", 3), 6.0);
    wait_until("the hang is logged", || server.log().contains("has hung"));

    driver.turn_off();
    wait_until("it is ready", || server.get("/readyz").status == 200);
    assert_gives(double(&server, "gpu", 4), 8.0);
    assert_eq!(server.metric("polyrate_gpu_hung"), Some(0.0));

    driver.turn_on(HANG);
    double(&server, "gpu", 1).refused(503, "did not answer");
    server.terminate();
    assert!(server.wait_for_exit().success(), "{}", server.log());
}

#[test]
fn a_hung_gpu_leaves_a_server_ready_that_does_not_require_it() {
    let driver = FaultyDriver::build();
    driver.turn_on(HANG);
    let server = driver.serve("--gpu-timeout 100ms");

    double(&server, "gpu", 1).refused(503, "did not answer");
    server.get("/readyz").expect(200);
    assert_gives(double(&server, "auto", 3), 6.0);
}

fn adapter_is(server: &Server, kind: &str) -> bool {
    server.metric(&format!("polyrate_gpu_adapter{{kind=\"{kind}\"}}")) == Some(1.0)
}

#[test]
fn auto_says_what_it_has_found_once_it_has_looked() {
    let without_adapter = Server::start_with("", &NO_VULKAN);
    let with_lavapipe = Server::start_with("", &[]);
    for (server, kind, warning) in [
        (&without_adapter, "none", "no GPU adapter"),
        (&with_lavapipe, "software", "software adapter"),
    ] {
        server.get("/readyz").expect(200);
        assert!(adapter_is(server, "unknown"));
        assert!(server.log().contains("has not looked for a GPU"));

        let devices = server.get("/v1/devices").json();
        assert!(!adapter_is(server, "unknown"));
        if devices["adapters"][0]["software"] == false {
            assert!(adapter_is(server, "hardware"));
        } else {
            assert!(adapter_is(server, kind));
            wait_until("it is logged", || server.log().contains(warning));
        }
    }
}
