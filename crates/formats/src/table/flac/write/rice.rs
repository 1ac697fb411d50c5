//! Rice coding of what a predictor leaves, the *residual* (RFC 9639, section 9.2.7).
//!
//! A value is folded to an unsigned `u`, and written as `u >> k` zeros, a one, and its low `k`
//! bits. The block is cut into equal partitions, each with a parameter `k` of its own.

use super::bits::BitWriter;

/// A block has at most 2 to this power partitions, as with `flac -5`.
const MAX_PARTITION_ORDER: u32 = 5;

/// The widths of the fields that begin a residual.
const METHOD_BITS: u32 = 2;
const PARTITION_ORDER_BITS: u32 = 4;

/// Coding method 0 has 4 bits for a parameter, and method 1 has 5. All ones is an escape code.
const SHORT_PARAMETER_BITS: u32 = 4;
const MAX_SHORT_PARAMETER: u32 = 14;
const MAX_PARAMETER: u32 = 30;

/// A residual, and the partitions that code it in the fewest bits.
pub(super) struct Residual {
    /// A value for each sample of the block. Those of the warm-up samples are zero.
    values: Vec<i32>,
    /// The samples at the start that are stored as they are, and so have no residual.
    warm_up: usize,
    partitions: Partitions,
}

struct Partitions {
    /// The Rice parameter of each. Their number is a power of two.
    parameters: Vec<u32>,
    /// The most bits that the coded residual takes.
    bits: u64,
}

/// Maps 0, −1, 1, −2, … to 0, 1, 2, 3, …
#[inline]
fn fold(value: i32) -> u32 {
    ((value << 1) ^ (value >> 31)).cast_unsigned()
}

/// The best parameter for `count` folded values that add up to `sum`.
///
/// Raising `k` costs a bit for each value, and saves about `(sum + count/2) / 2^(k+1)` zeros.
fn best_parameter(sum: u64, count: u64) -> u32 {
    let half_mean = (sum + count / 2).div_ceil(2 * count);
    half_mean.next_power_of_two().ilog2().min(MAX_PARAMETER)
}

impl Partitions {
    /// Partitions of `length` samples each, whose folded values add up to `sums`.
    fn new(sums: &[u64], length: usize, warm_up: usize) -> Self {
        let mut partitions = Self {
            parameters: Vec::with_capacity(sums.len()),
            bits: (METHOD_BITS + PARTITION_ORDER_BITS).into(),
        };

        let mut count = (length - warm_up) as u64;
        for &sum in sums {
            let parameter = best_parameter(sum, count);
            partitions.parameters.push(parameter);
            partitions.bits += count * u64::from(parameter + 1) + (sum >> parameter);
            count = length as u64;
        }
        partitions.bits +=
            sums.len() as u64 * u64::from(SHORT_PARAMETER_BITS + partitions.method());
        partitions
    }

    fn method(&self) -> u32 {
        let needs_long = self.parameters.iter().any(|&k| k > MAX_SHORT_PARAMETER);
        needs_long.into()
    }
}

impl Residual {
    /// Chooses the partitions for `values`, of which there are more than `warm_up`.
    #[inline(always)]
    pub fn new(values: Vec<i32>, warm_up: usize) -> Self {
        // Partitions must divide the block, and the first must outlast the warm-up.
        let mut order = values.len().trailing_zeros().min(MAX_PARTITION_ORDER);
        while values.len() >> order <= warm_up {
            order -= 1;
        }

        let mut length = values.len() >> order;
        let mut sums: Vec<u64> = vec![0; 1 << order];
        for (sum, partition) in sums.iter_mut().zip(values.chunks(length)) {
            for &value in partition {
                *sum += u64::from(fold(value));
            }
        }

        // From the finest partitions to a single one, by merging pairs.
        let mut best = Partitions::new(&sums, length, warm_up);
        while sums.len() > 1 {
            sums = sums.chunks(2).map(|pair| pair[0] + pair[1]).collect();
            length *= 2;
            let coarser = Partitions::new(&sums, length, warm_up);
            if coarser.bits <= best.bits {
                best = coarser;
            }
        }

        Self {
            values,
            warm_up,
            partitions: best,
        }
    }

    /// The most bits that [`Residual::write`] writes.
    pub fn bits(&self) -> u64 {
        self.partitions.bits
    }

    pub fn write(&self, out: &mut BitWriter<'_>) {
        let parameters = &self.partitions.parameters;
        let method = self.partitions.method();
        out.put(method, METHOD_BITS);
        out.put(parameters.len().ilog2(), PARTITION_ORDER_BITS);

        let length = self.values.len() / parameters.len();
        let mut skipped = self.warm_up;
        for (partition, &parameter) in self.values.chunks(length).zip(parameters) {
            out.put(parameter, SHORT_PARAMETER_BITS + method);
            write_partition(&partition[skipped..], parameter, out);
            skipped = 0;
        }
    }
}

fn write_partition(values: &[i32], parameter: u32, writer: &mut BitWriter<'_>) {
    // As a local value, the writer's state stays in registers.
    let mut out = std::mem::take(writer);
    let stop_bit = 1 << parameter;
    let tail_bits = parameter + 1;

    for &value in values {
        let folded = fold(value);
        let zeros = folded >> parameter;
        let tail = stop_bit | (folded & (stop_bit - 1));
        if zeros <= u32::BITS - tail_bits {
            out.put(tail, zeros + tail_bits);
        } else {
            out.put_zeros(zeros);
            out.put(tail, tail_bits);
        }
    }
    *writer = out;
}
