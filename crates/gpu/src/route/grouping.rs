//! Finds the tasks that have equal stages, and so can share dispatches.

use std::collections::BTreeMap;

use polyrate_core::Fir;
use polyrate_core::tile::FirTask;

/// Tasks with equal stages.
pub struct TaskGroup<'a> {
    pub stages: &'a [Fir],
    pub tasks: Vec<FirTask<'a>>,
}

/// Enough of a chain's last stage to tell most chains apart without comparing their taps.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct StageSummary {
    up: u128,
    down: u128,
    width: usize,
}

impl StageSummary {
    fn of(fir: &Fir) -> Self {
        Self {
            up: fir.up(),
            down: fir.down(),
            width: fir.width(),
        }
    }
}

/// The tasks that have any output, in groups.
pub fn group_by_stages(tasks: Vec<FirTask>) -> impl Iterator<Item = TaskGroup> {
    let mut by_summary: BTreeMap<Option<StageSummary>, Vec<TaskGroup>> = BTreeMap::new();
    for task in tasks {
        if task.sink.region().values() == 0 {
            continue;
        }
        let stages = task.stages;
        let summary = stages.last().map(StageSummary::of);
        let similar = by_summary.entry(summary).or_default();

        // The clips of a batch often share one plan, which spares comparing its taps.
        let is_equal = |other: &[Fir]| std::ptr::eq(other, stages) || other == stages;
        match similar.iter_mut().find(|group| is_equal(group.stages)) {
            Some(group) => group.tasks.push(task),
            None => similar.push(TaskGroup {
                stages,
                tasks: vec![task],
            }),
        }
    }
    by_summary.into_values().flatten()
}
