//! Channels of states, for the tests of `hold`.

use super::random::Random;

/// Runs of a few values, from sparse pulses to a change at every sample. Some rest at NaN.
pub fn random_states(random: &mut Random, length: usize) -> Vec<f64> {
    let longest_run = random.pick(&[1, 3, 10, 60]);
    let highest = random.pick(&[1, 3, 1000]);
    let rest = random.pick(&[Some(0.0), Some(f64::NAN), None]);

    let mut states = Vec::new();
    while states.len() < length {
        let value = random.within(0..=highest) as f64;
        let run = random.pick(&[1, longest_run]);
        states.extend(vec![value; random.within(1..=run)]);
        if let Some(rest) = rest {
            states.extend(vec![rest; random.within(0..=longest_run)]);
        }
    }
    states.truncate(length);
    states
}

/// Fails unless both are exactly the same, NaN included.
#[track_caller]
pub fn assert_same_states(got: &[f64], want: &[f64], context: &str) {
    assert_eq!(format!("{got:?}"), format!("{want:?}"), "{context}");
}
