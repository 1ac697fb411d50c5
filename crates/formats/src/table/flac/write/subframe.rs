//! One channel of one block, in the shortest of its codings (RFC 9639, section 9.2).

use super::bits::BitWriter;
use super::lpc::LpcAnalyser;
use super::predictor::Predictor;
use super::rice::Residual;

/// The header: a zero, the type in six bits, and whether there are wasted bits.
const HEADER_BITS: u32 = 8;

// The types of subframe. The last two have their order added, from 0 and from 1.
const CONSTANT: u32 = 0;
const VERBATIM: u32 = 1;
const FIXED: u32 = 8;
const LINEAR: u32 = 32;

/// The widths of the fields before a linear predictor's coefficients.
const PRECISION_BITS: u32 = 4;
const SHIFT_BITS: u32 = 5;

/// A channel whose coding has been chosen.
pub(super) struct Subframe {
    /// The samples without their wasted bits.
    samples: Vec<i32>,
    /// The bits that each of those has.
    depth: u32,
    /// The low bits that are zero in every sample, and are not stored.
    wasted_bits: u32,
    coding: SubframeCoding,
}

enum SubframeCoding {
    /// All samples are the same.
    Constant,
    /// The samples as they are.
    Verbatim,
    Predicted(Predictor, Residual),
}

impl Subframe {
    /// Chooses the coding of `samples`, of which there is at least one.
    pub fn new(samples: Vec<i32>, depth: u32, analyser: &mut LpcAnalyser) -> Self {
        // The search is compiled for each instruction set, and so its loops are all inlined.
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || Self::search(samples, depth, analyser),
        )
    }

    #[inline(always)]
    fn search(mut samples: Vec<i32>, depth: u32, analyser: &mut LpcAnalyser) -> Self {
        if samples.iter().all(|&sample| sample == samples[0]) {
            return Self {
                samples,
                depth,
                wasted_bits: 0,
                coding: SubframeCoding::Constant,
            };
        }

        let wasted_bits = remove_wasted_bits(&mut samples);
        let mut subframe = Self {
            samples,
            depth: depth - wasted_bits,
            wasted_bits,
            coding: SubframeCoding::Verbatim,
        };

        subframe.try_predictor(Predictor::best_fixed(&subframe.samples));
        if let Some(predictor) = analyser.fit(&subframe.samples, subframe.depth) {
            subframe.try_predictor(predictor);
        }
        subframe
    }

    /// Codes the samples with `predictor`, if that is shorter than their present coding.
    #[inline(always)]
    fn try_predictor(&mut self, predictor: Predictor) {
        let Some(values) = predictor.residual(&self.samples, self.depth) else {
            return;
        };
        let residual = Residual::new(values, predictor.order());
        let coding = SubframeCoding::Predicted(predictor, residual);
        if self.bits_with(&coding) < self.bits() {
            self.coding = coding;
        }
    }

    /// The most bits that [`Subframe::write`] writes.
    pub fn bits(&self) -> u64 {
        self.bits_with(&self.coding)
    }

    fn bits_with(&self, coding: &SubframeCoding) -> u64 {
        let depth = u64::from(self.depth);
        let content = match coding {
            SubframeCoding::Constant => depth,
            SubframeCoding::Verbatim => depth * self.samples.len() as u64,
            SubframeCoding::Predicted(predictor, residual) => {
                let order = predictor.order() as u32;
                let coefficients = match predictor.precision {
                    Some(precision) => PRECISION_BITS + SHIFT_BITS + order * precision,
                    None => 0,
                };
                u64::from(order * self.depth + coefficients) + residual.bits()
            }
        };
        u64::from(HEADER_BITS + self.wasted_bits) + content
    }

    pub fn write(&self, out: &mut BitWriter<'_>) {
        match &self.coding {
            SubframeCoding::Constant => self.write_start(CONSTANT, 1, out),
            SubframeCoding::Verbatim => self.write_start(VERBATIM, self.samples.len(), out),
            SubframeCoding::Predicted(predictor, residual) => {
                self.write_predictor(predictor, out);
                residual.write(out);
            }
        }
    }

    /// Writes the header for `kind`, and the first `count` samples as they are.
    fn write_start(&self, kind: u32, count: usize, out: &mut BitWriter<'_>) {
        let has_wasted_bits = self.wasted_bits > 0;
        out.put(kind << 1 | u32::from(has_wasted_bits), HEADER_BITS);
        if has_wasted_bits {
            // Their number, in unary.
            out.put(1, self.wasted_bits);
        }

        for &sample in &self.samples[..count] {
            out.put_signed(sample, self.depth);
        }
    }

    fn write_predictor(&self, predictor: &Predictor, out: &mut BitWriter<'_>) {
        let order = predictor.order();
        let Some(precision) = predictor.precision else {
            return self.write_start(FIXED + order as u32, order, out);
        };

        self.write_start(LINEAR + order as u32 - 1, order, out);
        out.put(precision - 1, PRECISION_BITS);
        out.put(predictor.shift, SHIFT_BITS);
        for &coefficient in &predictor.coefficients {
            out.put_signed(coefficient, precision);
        }
    }
}

/// Shifts out the low bits that are zero in all `samples`, and returns their number. Some sample
/// must not be zero.
#[inline(always)]
fn remove_wasted_bits(samples: &mut [i32]) -> u32 {
    let mut used = 0;
    for sample in &*samples {
        used |= sample;
    }

    let wasted_bits = used.trailing_zeros();
    if wasted_bits > 0 {
        for sample in samples {
            *sample >>= wasted_bits;
        }
    }
    wasted_bits
}
