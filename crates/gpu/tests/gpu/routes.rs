//! Each route between the caller's memory and the shaders, forced in turn.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use polyrate_core::{Control, ErrorKind, Precision, Progress, Scalar};
use polyrate_gpu::{
    FaultSwitch, Gpu, HostJob, HostThreads, InjectedFault, Limits, Options, TransferRoute,
};

use crate::case::{Case, resample};
use crate::devices::{assert_clean, open};

/// Several batches for each case.
const LIMITS: Limits = Limits {
    values: 150_000,
    taps: 8192,
    multiply_adds: 1 << 30,
};

/// Only Vulkan imports memory. Both software drivers do, so on Linux no route is left out.
fn routes() -> Vec<TransferRoute> {
    let mut routes = TransferRoute::ALL.to_vec();
    routes.retain(|route| cfg!(target_os = "linux") || !route.imports());
    routes
}

fn options(route: TransferRoute) -> Options {
    Options {
        route: Some(route),
        limits: LIMITS,
        ..Options::default()
    }
}

/// A device for each route. Sections are small, so that some tiles lie in two and are staged.
static DEVICES: LazyLock<Vec<Gpu>> = LazyLock::new(|| {
    let with_small_sections = |route| {
        open(Options {
            section_bytes: 640 << 10,
            ..options(route)
        })
    };
    routes().into_iter().map(with_small_sections).collect()
});

/// A cheap filter, since these tests are about moving many samples.
const SHORT_FILTER: &str = "up=2 down=3 window=hann half_len=2";

/// `[outer, time, inner]`, with odd lengths and enough bytes to be imported as 8-bit integers.
const SHAPES: [[usize; 3]; 3] = [[1, 140_001, 3], [3, 140_002, 1], [701, 601, 1]];

/// Checks noise up to `peak` that is stored as `S`, and its output as `D`.
fn check_every_route<S: Scalar, D: Scalar>(peak: f64) {
    for shape in SHAPES {
        let case = Case::<S>::scaled_noise(&resample(SHORT_FILTER), shape, peak);
        let expected = case.expected();
        for gpu in DEVICES.iter() {
            case.check_stored::<D>(gpu, Precision::Single, &expected);
            assert_clean(gpu);
        }
    }
}

#[test]
fn floats_take_every_route_in_every_layout() {
    check_every_route::<f32, f32>(1.0);
}

#[test]
fn integers_take_every_route_though_their_tiles_share_words() {
    check_every_route::<i16, i16>(32767.0);
    check_every_route::<i8, u8>(127.0);
}

#[test]
fn doubles_and_gaps_take_every_route() {
    let mut case = Case::<f64>::scaled_noise(&resample(SHORT_FILTER), [2, 40_001, 2], 1.0);
    case.samples[77_777..77_790].fill(f64::NAN);
    let expected = case.expected();
    for gpu in DEVICES.iter().filter(|gpu| gpu.adapter().float64) {
        case.check_stored::<f64>(gpu, Precision::Double, &expected);
        case.check_stored::<f32>(gpu, Precision::Double, &expected);
        assert_clean(gpu);
    }
}

#[test]
fn the_host_copies_no_sample_on_a_route_that_imports_and_converts_none_on_any() {
    for route in routes() {
        let gpu = open(options(route));
        assert_eq!(gpu.route(), route);
        for shape in SHAPES {
            let case = Case::<i16>::scaled_noise(&resample(SHORT_FILTER), shape, 3e4);
            case.run_stored::<i16>(&gpu, Precision::Single).unwrap();
        }

        let counts = gpu.host_counts();
        assert_eq!(counts.prepared_tiles, 0, "{route}");
        assert_eq!(counts.staged_bytes == 0, route.imports(), "{route}");
        assert_eq!(counts.imported_bytes > 0, route.imports(), "{route}");
    }
}

#[test]
fn memory_that_is_not_lent_or_that_the_driver_refuses_is_staged() {
    let case = Case::noise(&resample(SHORT_FILTER), SHAPES[0]);
    let expected = case.expected();
    for route in routes().into_iter().filter(|route| route.imports()) {
        let faults = FaultSwitch::default();
        let gpu = open(Options {
            faults: faults.clone(),
            ..options(route)
        });
        faults.turn_on(InjectedFault::RefuseImport);
        case.check_stored::<f32>(&gpu, Precision::Single, &expected);
        assert_eq!(gpu.host_counts().imported_bytes, 0);

        // The output of `run` is a plain vector.
        faults.turn_off();
        let other = Case::noise(&resample(SHORT_FILTER), SHAPES[0]);
        let staged_before = gpu.host_counts().staged_bytes;
        other.assert_right(&other.run::<f32>(&gpu).unwrap(), &expected);
        let staged = gpu.host_counts().staged_bytes - staged_before;
        assert_eq!(staged, size_of::<f32>() * expected.len());
        assert_clean(&gpu);
    }
}

#[test]
fn work_that_did_not_run_is_an_error_on_every_route_and_touches_nothing_beside_the_output() {
    let case = Case::<i16>::scaled_noise(&resample(SHORT_FILTER), SHAPES[0], 3e4);
    for route in routes() {
        for fault in [
            InjectedFault::DropSubmission,
            InjectedFault::DropUpload,
            InjectedFault::StopMidway,
            InjectedFault::DropReadback,
        ] {
            let faults = FaultSwitch::default();
            let gpu = open(Options {
                faults: faults.clone(),
                ..options(route)
            });
            case.run_stored::<i16>(&gpu, Precision::Single).unwrap();

            faults.turn_on(fault);
            let outcome = case.run_stored::<i16>(&gpu, Precision::Single);
            let kind = outcome.map(drop).map_err(|error| error.kind());
            assert_eq!(kind, Err(ErrorKind::Device), "{route}, {fault:?}");
        }
    }
}

#[test]
fn callers_of_many_sizes_soon_stop_making_buffers() {
    const CALLERS: usize = 6;
    let gpu = open(options(TransferRoute::Staged));
    let cases = [100, 20_000, 60_000, 200_000]
        .map(|samples| Case::noise(&resample(SHORT_FILTER), [1, samples, 1]));
    let run_all = || {
        for case in &cases {
            case.run::<f32>(&gpu).unwrap();
        }
    };
    run_all();
    let for_one_caller = gpu.host_counts().buffers;
    run_all();
    assert_eq!(gpu.host_counts().buffers, for_one_caller);

    std::thread::scope(|scope| {
        for _ in 0..CALLERS {
            scope.spawn(|| (0..8).for_each(|_| run_all()));
        }
    });
    // The callers have made some 500 submissions, with two mapped buffers each.
    assert!(gpu.host_counts().buffers <= CALLERS * for_one_caller);
}

/// A thread for each job, and the most jobs that it has been given at once.
#[derive(Default)]
struct ThreadEach {
    most_jobs: AtomicUsize,
}

impl HostThreads for ThreadEach {
    fn run_all(&self, jobs: Vec<HostJob>) {
        self.most_jobs.fetch_max(jobs.len(), Relaxed);
        std::thread::scope(|scope| {
            for job in jobs {
                scope.spawn(job);
            }
        });
    }
}

#[test]
fn staging_buffers_are_filled_and_drained_on_many_threads() {
    let gpu = open(Options {
        route: Some(TransferRoute::Staged),
        ..Options::default()
    });
    let case = Case::noise(&resample(SHORT_FILTER), [1, 400_000, 2]);
    let mut output = case.destination::<f32>();
    let threads = ThreadEach::default();
    let control = Control::new();
    let tasks = vec![case.task(&mut output)];
    gpu.run(
        tasks,
        Precision::Single,
        &threads,
        Progress::start(&control, 0),
    )
    .unwrap();

    case.assert_right(&output.finish(), &case.expected());
    assert!(threads.most_jobs.into_inner() >= 4);
    assert_clean(&gpu);
}
