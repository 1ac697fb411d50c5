//! Padding as weights on a signal's own samples.

use std::cell::RefCell;

use super::edges::Edges;
use super::region::Channel;
use crate::options::Pad;

/// A padding whose samples are sums of the signal's own, with the same weights in every channel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinearPadding {
    /// It measures nothing, and if it is a constant, that is zero.
    pub(super) pad: Pad,
}

impl LinearPadding {
    /// The weights on a signal's `samples` that give the same sum as `weights` on the padded signal
    /// from time `start` on.
    pub(crate) fn fold(self, start: i64, weights: &[f64], samples: usize) -> Vec<f64> {
        let edges = Edges::local(self.pad, 0.0);
        let length = samples as i64;
        let mut folded = vec![0.0; samples];
        let used = RefCell::new(Vec::new());

        for (time, &weight) in (start..).zip(weights) {
            if (0..length).contains(&time) {
                folded[time as usize] += weight;
                continue;
            }
            if self.pad == Pad::Constant {
                continue;
            }
            let padding =
                |x: &dyn Fn(i64) -> f64| edges.beyond(Channel::default(), x, length, time);

            // The rule itself tells which samples it uses, and then how much of each.
            padding(&|index| {
                let mut used = used.borrow_mut();
                if !used.contains(&index) {
                    used.push(index);
                }
                0.0
            });
            for index in used.borrow_mut().drain(..) {
                folded[index as usize] += weight * padding(&|other| f64::from(other == index));
            }
        }
        folded
    }
}
