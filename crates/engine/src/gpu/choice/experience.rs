//! Chooses a backend by the estimates, and corrects those by what real calls take.
//!
//! The probes are one shape on a machine in one state. So for each class of work, and each backend,
//! a factor follows the ratio of real to estimated time. A backend that is not chosen would never
//! have its factor corrected, and so it gets a call now and then.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::costs::Comparison;
use super::load::Load;

/// The GPU, or both, must be this many times as fast, which is more than the measurements' noise.
const MARGIN: f64 = 1.2;
/// What it takes to start a thread and to cut a call in two.
const SHARING_SECONDS: f64 = 2e-4;
/// The backend that is not chosen gets a call once the other has had this many times its estimate.
/// Trying therefore costs about 2% of the time.
const WORK_PER_TRIAL: f64 = 50.0;

/// How far a factor moves towards what one call has taken, on a logarithmic scale. A call may be
/// slow by accident, as when it compiles a shader, but it is never fast by accident.
const STEP_TOWARDS_FASTER: f64 = 0.5;
const STEP_TOWARDS_SLOWER: f64 = 0.25;
/// One call counts as at most this many times as fast, or as slow, as was expected.
const MAX_SURPRISE: f64 = 8.0;
/// Work is of one class if its size, and its arithmetic for each byte, are within this factor.
const CLASS_WIDTH: f64 = 4.0;

/// Which backends some work goes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Choice {
    Cpu,
    Gpu,
    /// Both at once, and this part of it to the GPU.
    Both(f64),
}

impl Choice {
    /// The part of the work that goes to the GPU.
    pub(crate) fn gpu_share(self) -> f64 {
        match self {
            Self::Cpu => 0.0,
            Self::Gpu => 1.0,
            Self::Both(share) => share,
        }
    }
}

/// How long each backend has taken for its part of a call.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RealTimes {
    pub cpu_seconds: f64,
    pub gpu_seconds: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct WorkClass {
    size: i32,
    arithmetic: i32,
    is_mostly_lent: bool,
}

impl WorkClass {
    fn of(load: Load) -> Self {
        Self {
            size: load.bytes.log(CLASS_WIDTH) as i32,
            arithmetic: (load.direct / load.bytes).log(CLASS_WIDTH) as i32,
            is_mostly_lent: load.unlent_bytes < load.bytes / 2.0,
        }
    }
}

/// What is known of one backend on one class of work.
#[derive(Clone, Copy)]
struct TrackRecord {
    /// What its estimates are multiplied by.
    factor: f64,
    /// The seconds that the other backend has worked since this one last did, by its corrected
    /// estimates, which one slow call does not upset.
    rested: f64,
}

impl Default for TrackRecord {
    fn default() -> Self {
        Self {
            factor: 1.0,
            rested: 0.0,
        }
    }
}

impl TrackRecord {
    /// Takes in a call that took `seconds`, where `estimate` was given before any correction.
    fn learn(&mut self, estimate: f64, seconds: f64) {
        let expected = self.factor * estimate;
        if expected > 0.0 {
            let surprise = (seconds / expected).clamp(MAX_SURPRISE.recip(), MAX_SURPRISE);
            let step = if surprise < 1.0 {
                STEP_TOWARDS_FASTER
            } else {
                STEP_TOWARDS_SLOWER
            };
            self.factor *= surprise.powf(step);
        }
        self.rested = 0.0;
    }

    fn is_due_a_trial(self, expected_seconds: f64) -> bool {
        self.rested > WORK_PER_TRIAL * expected_seconds
    }
}

#[derive(Clone, Copy, Default)]
struct ClassRecords {
    cpu: TrackRecord,
    gpu: TrackRecord,
}

/// The measurements of one precision, and all that has been learnt since.
pub(crate) struct Experience {
    comparison: Comparison,
    /// Classes are so wide that there are at most a few hundred.
    records: Mutex<BTreeMap<WorkClass, ClassRecords>>,
}

impl Experience {
    pub(crate) fn new(comparison: Comparison) -> Self {
        Self {
            comparison,
            records: Mutex::default(),
        }
    }

    /// The fastest way for `load`, or now and then a trial of another. It allocates nothing.
    pub(crate) fn choose(&self, load: Load) -> Choice {
        let known = self.lock().get(&WorkClass::of(load)).copied();
        let ClassRecords { cpu, gpu } = known.unwrap_or_default();
        let on_cpu = cpu.factor * self.comparison.cpu_seconds(load);
        let on_gpu = gpu.factor * self.comparison.gpu_seconds(load);

        // With the share s on the GPU, both end together if
        //   start + s·(on_gpu − call) = (1 − s)·on_cpu + s·staging
        let call = gpu.factor * self.comparison.gpu.per_call;
        let start = call + SHARING_SECONDS;
        let staging = self.comparison.staging_seconds(load);
        let share = (on_cpu - start) / (on_gpu - call + on_cpu - staging);
        let on_both = start + share * (on_gpu - call);

        if share > 0.0 && share < 1.0 && MARGIN * on_both < on_cpu.min(on_gpu) {
            Choice::Both(share)
        } else if MARGIN * on_gpu < on_cpu {
            if cpu.is_due_a_trial(on_cpu) {
                Choice::Cpu
            } else {
                Choice::Gpu
            }
        } else if gpu.is_due_a_trial(on_gpu) {
            Choice::Gpu
        } else {
            Choice::Cpu
        }
    }

    /// Takes in the `times` of a call of `load` that ran as `choice` says.
    pub(crate) fn learn(&self, load: Load, choice: Choice, times: RealTimes) {
        let gpu_part = load.times(choice.gpu_share());
        let cpu_part = load.times(1.0 - choice.gpu_share());
        let gpu_estimate = self.comparison.gpu_seconds(gpu_part);
        // The host's copying for the GPU takes the CPU's threads too.
        let cpu_estimate =
            self.comparison.cpu_seconds(cpu_part) + self.comparison.staging_seconds(gpu_part);

        let mut records = self.lock();
        let ClassRecords { cpu, gpu } = records.entry(WorkClass::of(load)).or_default();
        match choice {
            Choice::Cpu => {
                cpu.learn(cpu_estimate, times.cpu_seconds);
                gpu.rested += cpu.factor * cpu_estimate;
            }
            Choice::Gpu => {
                gpu.learn(gpu_estimate, times.gpu_seconds);
                cpu.rested += gpu.factor * gpu_estimate;
            }
            Choice::Both(_) => {
                cpu.learn(cpu_estimate, times.cpu_seconds);
                gpu.learn(gpu_estimate, times.gpu_seconds);
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<WorkClass, ClassRecords>> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::choice::costs::TimeModel;

    /// A gigabyte, all of it lent.
    const LOAD: Load = Load {
        values: 2.5e8,
        bytes: 1e9,
        unlent_bytes: 0.0,
        direct: 1e9,
        spectral: 1e9,
    };

    /// For a machine on which [`LOAD`] has been measured to take these times.
    fn measured(cpu_seconds: f64, gpu_seconds: f64) -> Experience {
        let model = |seconds: f64| TimeModel {
            per_call: 0.0,
            per_byte: seconds / LOAD.bytes,
            per_multiply_add: 0.0,
        };
        Experience::new(Comparison {
            cpu: model(cpu_seconds),
            gpu: model(gpu_seconds),
            per_staged_byte: 0.5 / LOAD.bytes,
            imports: true,
        })
    }

    /// The choices for `calls` calls of [`LOAD`], on a machine where it really takes these times.
    fn run(experience: &Experience, calls: usize, cpu: f64, gpu: f64) -> Vec<Choice> {
        let call = |_| {
            let choice = experience.choose(LOAD);
            let times = RealTimes {
                cpu_seconds: cpu * (1.0 - choice.gpu_share()),
                gpu_seconds: gpu * choice.gpu_share(),
            };
            experience.learn(LOAD, choice, times);
            choice
        };
        (0..calls).map(call).collect()
    }

    #[test]
    fn backends_of_like_speed_share_a_call_so_that_they_end_together() {
        assert!((measured(1.0, 3.0).choose(LOAD).gpu_share() - 0.25).abs() < 1e-3);
        assert_eq!(measured(1.0, 10.0).choose(LOAD), Choice::Cpu);
        assert_eq!(measured(10.0, 1.0).choose(LOAD), Choice::Gpu);
    }

    #[test]
    fn a_call_is_not_shared_if_copying_for_the_gpu_takes_the_cpu_as_long_as_the_work() {
        let borrowed = Load {
            unlent_bytes: LOAD.bytes,
            ..LOAD
        };
        assert!(matches!(measured(0.5, 0.4).choose(LOAD), Choice::Both(_)));
        assert_eq!(measured(0.5, 0.4).choose(borrowed), Choice::Cpu);
    }

    #[test]
    fn the_share_follows_what_the_backends_really_take() {
        let choices = run(&measured(1.0, 3.0), 30, 2.0, 1.0);
        assert!(
            (choices[29].gpu_share() - 2.0 / 3.0).abs() < 0.01,
            "{choices:?}"
        );
    }

    #[test]
    fn a_gpu_that_is_slower_than_it_was_measured_soon_loses_the_work() {
        let choices = run(&measured(1.0, 0.1), 40, 1.0, 20.0);
        assert_eq!(choices[0], Choice::Gpu);
        assert_eq!(choices[15..], [Choice::Cpu; 25]);
    }

    #[test]
    fn a_gpu_that_is_faster_than_it_was_measured_is_found_by_a_trial() {
        let choices = run(&measured(1.0, 6.0), 350, 1.0, 0.05);
        assert_eq!(choices[..300], [Choice::Cpu; 300]);
        assert_eq!(choices[349], Choice::Gpu);
    }

    #[test]
    fn trials_of_a_slower_backend_cost_little() {
        let choices = run(&measured(1.0, 10.0), 2000, 1.0, 10.0);
        let trials = choices.iter().filter(|&&choice| choice == Choice::Gpu);
        assert_eq!(trials.count(), 3, "each is 10 s in 510");
    }

    #[test]
    fn one_slow_call_changes_no_choice_and_other_work_is_judged_apart() {
        let experience = measured(10.0, 1.0);
        run(&experience, 1, 10.0, 1000.0);
        assert_eq!(experience.choose(LOAD), Choice::Gpu);

        run(&experience, 30, 10.0, 1000.0);
        assert_eq!(experience.choose(LOAD), Choice::Cpu);
        assert_eq!(experience.choose(LOAD.times(0.01)), Choice::Gpu);
    }
}
