//! Cases whose shape sends them down a path of its own on the CPU.

use polyrate::{Dtype, Pad};
use polyrate_reference::{self as reference, Decimation, Padded};

use super::band::band_case;
use super::cases::comma_separated;
use crate::support::array::ArrayForm;
use crate::support::bands::{BEST, HIGH};
use crate::support::case::Case;
use crate::support::random::Random;

/// A few channels, so long that the recursive filter takes them in overlapping strips.
pub fn long_decimate() -> Vec<Case> {
    let mut cases = Vec::new();
    for (form, factor, order) in [
        (ArrayForm::planar(1, Dtype::Float64), 4, 8),
        (ArrayForm::interleaved(2, Dtype::Float64), 2, 5),
        (ArrayForm::planar(3, Dtype::Float32), 13, 8),
        (ArrayForm::interleaved(5, Dtype::Float64), 3, 1),
    ] {
        for zero_phase in [true, false] {
            let decimation = Decimation {
                factor,
                order,
                zero_phase,
                phase: 1,
            };
            let text =
                format!("decimate factor={factor} order={order} zero_phase={zero_phase} phase=1");
            cases.push(Case::new(text, form, 140_001, move |x| {
                reference::decimate_iir(x, decimation)
            }));
        }
    }
    cases
}

/// Taps that run as a transform, on signals of many blocks.
pub fn long_taps() -> Vec<Case> {
    let mut random = Random::new(31);
    let mut cases = Vec::new();
    for (up, down, form) in [
        (1, 1, ArrayForm::planar(1, Dtype::Float64)),
        (3, 2, ArrayForm::interleaved(2, Dtype::Float32)),
        (1, 11, ArrayForm::interleaved(2, Dtype::Float64)),
        (2, 4, ArrayForm::planar(2, Dtype::Float32)),
    ] {
        let taps = random.noise(301 * up.max(down));
        let text = format!(
            "upfirdn up={up} down={down} taps={}",
            comma_separated(&taps)
        );
        cases.push(Case::new(text, form, 12_000, move |x| {
            reference::upfirdn(Padded::new(x, "constant"), &taps, up, down)
        }));
    }
    cases
}

/// Many channels that are far shorter than the filter, with each way of padding.
pub fn mostly_padding() -> Vec<Case> {
    let mut cases = Vec::new();
    for (index, &pad) in Pad::ALL.iter().enumerate() {
        let form = match index % 2 {
            0 => ArrayForm::interleaved(40, Dtype::Float64),
            _ => ArrayForm::planar(33, Dtype::Float64),
        };
        let taps = reference::resample_taps(1, 10, 10, "kaiser:5");
        let text = format!("resample down=10 quality=scipy pad={pad}");
        cases.push(Case::new(text, form, 37, move |x| {
            reference::resample_poly(Padded::new(x, pad.name()), &taps, 1, 10, None)
        }));
    }

    // Cascades, one of which ends in interpolated coefficients.
    let form = ArrayForm::planar(24, Dtype::Float32);
    cases.push(band_case(form, 50, 1, 30, HIGH, Pad::Reflect));
    cases.push(band_case(form, 40, 10_007, 200_000, BEST, Pad::Wrap));
    cases
}

/// Enough channels to fill the lanes, at lengths that are even, odd and prime.
pub fn fourier_of_many_channels() -> Vec<Case> {
    let mut random = Random::new(32);
    let mut cases = Vec::new();
    let lengths = [2, 4, 6, 11, 22, 26, 45, 60, 270, 563];
    for samples in lengths {
        for length in lengths {
            let dtype = random.pick(&[Dtype::Float32, Dtype::Float64]);
            let forms = [
                ArrayForm::planar(23, dtype),
                ArrayForm::interleaved(17, dtype),
            ];
            let text = format!("fourier length={length}");
            cases.push(Case::new(text, random.pick(&forms), samples, move |x| {
                reference::fourier(x, length)
            }));
        }
    }
    cases
}
