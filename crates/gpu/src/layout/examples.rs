//! Small passes and regions for the tests of this layer.

use std::ops::Range;

use polyrate_core::tile::Region;
use polyrate_core::{Dtype, Op, Operation, PlanData, Spec};

use crate::layout::pass::{DesignCache, FirPass};

/// The passes of `operation`.
pub fn passes(operation: &Operation) -> Vec<FirPass> {
    let spec = Spec::array(Dtype::Float32, &[1000]).unwrap();
    let plan = PlanData::new(operation, &spec).unwrap();
    let designs = DesignCache::new();
    plan.stages().iter().map(|fir| designs.pass(fir)).collect()
}

/// `upfirdn` with the taps 1, 2, 3 and so on up to `length`.
pub fn upfirdn(up: u64, down: u64, length: usize) -> FirPass {
    let taps: Vec<f64> = (1..=length).map(|tap| tap as f64).collect();
    let operation = Operation::new(Op::Upfirdn).up(up).down(down).taps(taps);
    passes(&operation).remove(0)
}

/// The example of filter.wgsl: up 2 and down 3, with the phases a = 7, 5, 3, 1 and b = 8, 6, 4, 2.
pub fn two_thirds() -> FirPass {
    upfirdn(2, 3, 8)
}

/// `channels` interleaved channels during `time`.
pub fn interleaved(channels: usize, time: Range<i64>) -> Region {
    Region {
        outer: 0..1,
        inner: 0..channels,
        time,
    }
}
