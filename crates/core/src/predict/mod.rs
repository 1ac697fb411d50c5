//! `pad=predict`: carries one channel past one of its ends by linear prediction.
//!
//! A sum of `K` tones obeys `x[t] = Σₖ aₖ·x[t − k]` exactly with `2K` weights, and for other
//! signals such a sum is the best linear guess. `fit` finds the weights from the samples nearest
//! the end, `model` runs them on past it, and `limit` keeps the result near the signal's own range.
//!
//! A steep ratio keeps only tones that are slow beside the samples, and its filter reaches
//! thousands of samples. Adjacent samples cannot carry such tones so far. So one model then takes
//! samples a stride apart, and a short one of adjacent samples predicts what that leaves over:
//!
//! ```text
//! x[t] = Σₖ aₖ·x[t − k·stride] + r[t]        r[t] = Σₖ bₖ·r[t − k]
//! ```
//!
//! All of it runs on the host in `f64`, and depends only on the ratio and on the window of samples
//! at the end. So every backend, piece and stream gets the same padding. The constants were chosen
//! on tones, speech and EEG such as those of `benches/run ends`.

mod fit;
mod limit;
mod model;
mod predictor;
mod sums;

pub use predictor::Predictor;
