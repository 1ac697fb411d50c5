//! A held channel: a state, which is never filtered.

/// The outputs that can serve one crowd of pulses.
const WINDOW: usize = 7;

/// `at[n]` is the index of the input at or before output `n`'s instant, so `x[at[n]]` is the value
/// there. A NaN is an empty cell: all NaNs are equal, and none is a pulse.
///
/// Each output adds some values to a list. If `S(n)` is the list's length after that,
/// the number of the value that is due is
///
/// ```text
/// D(n) = min(S(n), S(m − 1) + n − m + 1)        over m from n − 6 to n
/// ```
///
/// and `y[n]` is that value if `D(n) > D(n − 1)`, else `x[at[n]]`.
pub fn hold(x: &[f64], at: &[usize]) -> Vec<f64> {
    let mut list = Vec::new();
    let mut length_before = Vec::new();
    let mut last_due = 0;
    let mut y = Vec::new();

    for n in 0..at.len() {
        length_before.push(list.len());
        list.extend(to_show(x, at, n));
        if n == at.len() - 1 {
            list.extend(final_pulses(x, at[n]));
        }

        let window = (n + 1).saturating_sub(WINDOW)..=n;
        let bounds = window.map(|m| length_before[m] + n - m + 1);
        let due = bounds.fold(list.len(), usize::min);
        y.push(if due > last_due {
            list[due - 1]
        } else {
            x[at[n]]
        });
        last_due = due;
    }
    y
}

fn same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

/// The values in `samples` but NaN and `excluded`, each once, in the order in which they come.
fn other_values(samples: &[f64], excluded: &[f64]) -> Vec<f64> {
    let mut values = Vec::new();
    for value in samples {
        if !value.is_nan() && !excluded.contains(value) && !values.contains(value) {
            values.push(*value);
        }
    }
    values
}

/// The pulses between the instants `n − 1` and `n`, and then the value at `n` if it needs an
/// output.
fn to_show(x: &[f64], at: &[usize], n: usize) -> Vec<f64> {
    let value_at = |m: Option<usize>| Some(x[*at.get(m?)?]);
    let own = x[at[n]];
    let earlier = value_at(n.checked_sub(2));
    let previous = value_at(n.checked_sub(1));
    let next = value_at(Some(n + 1));
    let is_own = |value: Option<f64>| value.is_some_and(|value| same(value, own));

    // A channel that changes at three instants in a row is a counter, and has no pulses.
    let rests = earlier.zip(previous).is_some_and(|(a, b)| same(a, b))
        || is_own(previous)
        || is_own(next)
        || previous.is_some_and(f64::is_nan)
        || own.is_nan();
    let mut values = Vec::new();
    if rests {
        let start = if n == 0 { 0 } else { at[n - 1] };
        values = other_values(&x[start..at[n]], &[own, previous.unwrap_or(own)]);
        values.truncate(WINDOW);
    }

    let equal_neighbours = [earlier, previous, next].map(is_own);
    let needs_an_output = if values.is_empty() {
        !is_own(previous)
    } else {
        equal_neighbours.iter().filter(|&&equal| equal).count() < 2 && !own.is_nan()
    };
    if needs_an_output {
        values.push(own);
    }
    values
}

/// The pulses after the `last` instant. The value at the very end is one only among empty cells.
fn final_pulses(x: &[f64], last: usize) -> Vec<f64> {
    let own = x[last];
    let step = if own.is_nan() { own } else { x[x.len() - 1] };
    other_values(&x[last..], &[own, step])
}
