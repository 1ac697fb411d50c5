//! Rounding with triangular dither.

/// The noise of the sample at `position` of `channel`, in steps. It is the difference of two
/// uniform numbers, which are the halves of a key after two rounds of MurmurHash3's finaliser:
///
/// ```text
/// key = (position + channel·g)·g        modulo 2³², where g is 2³² over the golden ratio
/// ```
pub fn tpdf(channel: u64, position: u64) -> f64 {
    const MODULUS: u128 = 1 << 32;
    const HALF: u128 = 1 << 16;

    let golden_ratio = (1.0 + 5f64.sqrt()) / 2.0;
    let g = (MODULUS as f64 / golden_ratio) as u128;
    let mut hash = (u128::from(position) + u128::from(channel) * g) * g % MODULUS;
    for (shift, multiplier) in [(16, 0x85eb_ca6b), (13, 0xc2b2_ae35)] {
        hash = (hash ^ (hash >> shift)) * multiplier % MODULUS;
    }

    let high = (hash / HALF) as f64 / HALF as f64;
    let low = (hash % HALF) as f64 / HALF as f64;
    high - low
}

/// The samples `y` of `channel`, which are in steps and begin at position `start`, as integers.
///
/// ```text
/// q[n] = round(y[n] + tpdf(channel, start + n))
/// ```
pub fn dithered(y: &[f64], channel: u64, start: u64) -> Vec<f64> {
    let mut q = Vec::new();
    for (position, sample) in (start..).zip(y) {
        q.push((sample + tpdf(channel, position)).round_ties_even());
    }
    q
}
