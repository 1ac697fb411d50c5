//! A signal beyond its ends.

/// Sample `t` of `x`, extended as SciPy's `upfirdn` does in the mode `pad`.
pub fn padded(x: &[f64], pad: &str, value: f64, mut t: i64) -> f64 {
    let last = x.len() as i64 - 1;
    let at = |t: i64| x[t.clamp(0, last) as usize];
    // The sample is `offset + sign · x[t]`, and each reflection brings `t` nearer to the signal.
    let (mut offset, mut sign) = (0.0, 1.0);
    while t < 0 || t > last {
        let (end, outward) = if t < 0 { (0, -1) } else { (last, 1) };
        match pad {
            "constant" => return value,
            "edge" => return at(end),
            "line" => return at(0) + t as f64 * (at(last) - at(0)) / last.max(1) as f64,
            "smooth" => return at(end) + (t - end).abs() as f64 * (at(end) - at(end - outward)),
            "wrap" => t -= outward * (last + 1),
            "reflect" | "antireflect" if last == 0 => t = 0,
            "reflect" => t = 2 * end - t,
            "symmetric" => t = 2 * end + outward - t,
            "antisymmetric" => (t, sign) = (2 * end + outward - t, -sign),
            "antireflect" => {
                (t, offset, sign) = (2 * end - t, offset + sign * 2.0 * at(end), -sign)
            }
            _ => panic!("{pad} is not a way to extend a signal"),
        }
    }
    offset + sign * at(t)
}

/// The level that `pad` takes out before filtering, if it is such a mode.
pub(crate) fn level(x: &[f64], pad: &str) -> Option<f64> {
    let mut sorted = x.to_vec();
    sorted.sort_by(f64::total_cmp);
    let n = x.len();
    match pad {
        _ if n == 0 => None,
        "mean" => Some(x.iter().sum::<f64>() / n as f64),
        "median" => Some((sorted[(n - 1) / 2] + sorted[n / 2]) / 2.0),
        "minimum" => Some(sorted[0]),
        "maximum" => Some(sorted[n - 1]),
        _ => None,
    }
}
