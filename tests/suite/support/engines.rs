//! One engine for each way in which this machine can compute.

use std::fmt;
use std::sync::LazyLock;

use polyrate::{Backend, Engine, ErrorKind, Operation, Output, Plan, Signal};

#[cfg(feature = "gpu")]
use super::layer;

const INSTRUCTION_SETS: [&str; 4] = ["avx512", "avx2", "neon", "portable"];

/// An odd number, so that tiles divide unevenly between the threads.
const THREADS: usize = 3;

/// Each instruction set that the machine has, the fastest first, and then the GPU.
pub static ENGINES: LazyLock<Vec<NamedEngine>> = LazyLock::new(|| {
    let mut engines = Vec::new();
    for name in INSTRUCTION_SETS {
        let builder = Engine::builder().backend(Backend::Cpu).threads(THREADS);
        match builder.simd(name).build() {
            Ok(engine) => engines.push(NamedEngine { name, engine }),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Unavailable, "{error}"),
        }
    }
    #[cfg(feature = "gpu")]
    engines.extend(gpu_engines());
    engines
});

/// The GPU as users have it, and with limits so small that tiles meet everywhere. On a machine
/// with no adapter their work fails: it is never skipped.
#[cfg(feature = "gpu")]
fn gpu_engines() -> [NamedEngine; 2] {
    use polyrate::{GpuLimits, GpuOptions};

    layer::listen();
    let with_limits = |name, limits| {
        let options = GpuOptions {
            limits,
            validation: true,
            ..Default::default()
        };
        let builder = Engine::builder().backend(Backend::Gpu).gpu_options(options);
        let engine = builder.build().unwrap();
        NamedEngine { name, engine }
    };
    let tiny = GpuLimits {
        values: 20_000,
        taps: 150,
        multiply_adds: 2_000_000,
    };
    [
        with_limits("gpu", GpuLimits::default()),
        with_limits("gpu with seams", tiny),
    ]
}

/// The engine with the fastest instruction set.
pub fn cpu() -> &'static NamedEngine {
    &ENGINES[0]
}

/// An engine that is fixed to one backend. It displays as its name, for a failure's message.
pub struct NamedEngine {
    name: &'static str,
    pub engine: Engine,
}

impl NamedEngine {
    /// False for a GPU that has no `f64`, as none has under Metal.
    pub fn has_float64(&self) -> bool {
        self.engine.backend() == Backend::Cpu || self.engine.adapters()[0].float64
    }

    /// Runs a valid operation, and checks that it ran where it should.
    #[track_caller]
    pub fn run(&self, operation: &Operation, signal: &Signal) -> Output {
        let output = match self.engine.run(operation, signal) {
            Ok(output) => output,
            // Such a GPU refuses the work, and the CPU stands in so that the test can go on.
            Err(error) if !self.has_float64() && error.to_string().contains("float64") => {
                return cpu().run(operation, signal);
            }
            Err(error) => panic!("{self}: {error}"),
        };

        // A GPU runs FIR stages and nothing else.
        let stages = Plan::new(operation, signal.spec()).unwrap().stages();
        if stages.iter().any(|stage| stage.kind == "fir") {
            assert_eq!(output.backend, self.engine.backend());
        } else {
            assert_eq!(output.backend, Backend::Cpu);
        }

        #[cfg(feature = "gpu")]
        if output.backend == Backend::Gpu {
            layer::assert_clean(&self.engine.adapters()[0].api);
        }
        output
    }
}

impl fmt::Display for NamedEngine {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

/// Whether the tests run on this instruction set.
fn is_tested(instruction_set: &str) -> bool {
    let on_cpu = |named: &&NamedEngine| named.engine.backend() == Backend::Cpu;
    let mut cpus = ENGINES.iter().filter(on_cpu);
    cpus.any(|named| named.engine.simd() == instruction_set)
}

#[test]
fn the_default_and_the_portable_instruction_sets_are_tested() {
    assert!(is_tested(Engine::new().simd()));
    assert!(is_tested("portable"));
}

/// `scripts/check-platforms` looks for this test by name.
#[cfg(target_arch = "aarch64")]
#[test]
fn neon_is_tested() {
    assert!(is_tested("neon"));
    assert_eq!(cpu().engine.simd(), "neon");
}
