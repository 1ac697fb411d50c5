//! Linear predictors in integers, and the residual that they leave:
//!
//! ```text
//! residual[n] = x[n] − (Σⱼ coefficients[j] · x[n − 1 − j] >> shift)
//! ```

/// The coefficients of the fixed predictors, by order (RFC 9639, section 9.2.5). That of order `p`
/// leaves the `p`th difference.
const FIXED_COEFFICIENTS: [&[i32]; 5] = [&[], &[1], &[2, -1], &[3, -3, 1], &[4, -6, 4, -1]];

/// Predicts a sample from those before it.
pub(super) struct Predictor {
    /// The weight of the latest sample comes first.
    pub coefficients: Vec<i32>,
    pub shift: u32,
    /// The bits that each coefficient is stored in. A fixed predictor stores none.
    pub precision: Option<u32>,
}

impl Predictor {
    /// The fixed predictor that leaves the least of `samples`.
    #[inline(always)]
    pub fn best_fixed(samples: &[i32]) -> Self {
        // Samples of 32 bits may wrap around here, which can only make the choice a poor one.
        let mut sums = [0; FIXED_COEFFICIENTS.len()];
        for run in samples.windows(FIXED_COEFFICIENTS.len()) {
            let mut differences = [run[4], run[3], run[2], run[1], run[0]];
            for (order, sum) in sums.iter_mut().enumerate() {
                *sum += u64::from(differences[0].unsigned_abs());
                for age in 1..differences.len() - order {
                    differences[age - 1] = differences[age - 1].wrapping_sub(differences[age]);
                }
            }
        }

        let order = (0..sums.len()).min_by_key(|&order| sums[order]);
        Self {
            coefficients: FIXED_COEFFICIENTS[order.unwrap_or(0)].to_vec(),
            shift: 0,
            precision: None,
        }
    }

    /// The number of coefficients, and so of the warm-up samples that cannot be predicted.
    pub fn order(&self) -> usize {
        self.coefficients.len()
    }

    /// The residual of `samples` of `depth` bits, with zeros for the warm-up. It is `None` if a
    /// value does not fit the 32 bits that FLAC allows.
    #[inline(always)]
    pub fn residual(&self, samples: &[i32], depth: u32) -> Option<Vec<i32>> {
        let gain: u64 = (self.coefficients.iter())
            .map(|coefficient| u64::from(coefficient.unsigned_abs()))
            .sum();
        let largest_sum = (gain + 1) << (depth - 1);

        if largest_sum <= i32::MAX as u64 {
            Some(self.residual_in_32_bits(samples))
        } else {
            self.residual_in_64_bits(samples)
        }
    }

    /// One pass for each coefficient, which the compiler turns into vector instructions.
    #[inline(always)]
    fn residual_in_32_bits(&self, samples: &[i32]) -> Vec<i32> {
        let order = self.order();
        let mut residual = vec![0; samples.len()];
        let sums = &mut residual[order..];

        for (age, &coefficient) in self.coefficients.iter().enumerate() {
            for (sum, &earlier) in sums.iter_mut().zip(&samples[order - 1 - age..]) {
                *sum += coefficient * earlier;
            }
        }
        for (sum, &sample) in sums.iter_mut().zip(&samples[order..]) {
            *sum = sample - (*sum >> self.shift);
        }
        residual
    }

    #[inline(always)]
    fn residual_in_64_bits(&self, samples: &[i32]) -> Option<Vec<i32>> {
        let order = self.order();
        let mut sums = vec![0; samples.len() - order];
        for (age, &coefficient) in self.coefficients.iter().enumerate() {
            for (sum, &earlier) in sums.iter_mut().zip(&samples[order - 1 - age..]) {
                *sum += i64::from(coefficient) * i64::from(earlier);
            }
        }

        let mut residual = vec![0; samples.len()];
        for (index, sum) in (order..).zip(sums) {
            let value = i64::from(samples[index]) - (sum >> self.shift);
            // The most negative value is barred too (section 9.2.7.3).
            if value.abs() > i32::MAX.into() {
                return None;
            }
            residual[index] = value as i32;
        }
        Some(residual)
    }
}
