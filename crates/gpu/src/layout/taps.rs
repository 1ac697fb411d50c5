//! The coefficients of a pass, in the order in which a shader reads them.
//!
//! ```text
//! filter.wgsl   [group][k][i]          the banded matrices of a cycle
//! table.wgsl    [phase][j]
//! curve.wgsl    [segment][j][power]
//! ```

use polyrate_core::{Coefficients, Real, Scalar};

use crate::layout::cycle::PhaseCycle;
use crate::layout::pass::{FirPass, PassKey};

/// The coefficients of a cubic.
const POWERS: usize = 4;

/// The recipe for a buffer of coefficients. The values are made only if the device lacks them.
#[derive(Clone, Debug)]
pub enum TapTable {
    /// For filter.wgsl.
    Banded(PhaseCycle),
    /// For direct.wgsl.
    ByPhase(FirPass),
}

/// Equal for two tables only if they have the same values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TapTableKey {
    Banded(PassKey),
    ByPhase(PassKey),
}

impl TapTable {
    pub fn key(&self) -> TapTableKey {
        match self {
            Self::Banded(cycle) => TapTableKey::Banded(cycle.pass.key()),
            Self::ByPhase(pass) => TapTableKey::ByPhase(pass.key()),
        }
    }

    /// The contents of the buffer.
    pub fn values<T: Real>(&self) -> Vec<T> {
        match self {
            Self::Banded(cycle) => cycle.matrices(),
            Self::ByPhase(pass) => match *pass.coefficients() {
                Coefficients::Table(_) => phase_rows(pass),
                Coefficients::Curve { segments, .. } => cubics(pass, segments),
            },
        }
    }
}

fn phase_rows<T: Real>(pass: &FirPass) -> Vec<T> {
    let phases = pass.fir().up() as usize;
    let mut values = Vec::with_capacity(phases * pass.width());
    for phase in 0..phases {
        values.extend(pass.coefficient_row(phase).iter().map(|tap| tap.to::<T>()));
    }
    values
}

/// The design has a row for each power. The shader loads the four powers of a tap as one vector.
fn cubics<T: Real>(pass: &FirPass, segments: usize) -> Vec<T> {
    let mut values = Vec::with_capacity(segments * pass.width() * POWERS);
    for segment in 0..segments {
        let rows: [&[f64]; POWERS] =
            std::array::from_fn(|power| pass.coefficient_row(segment * POWERS + power));
        for j in 0..pass.width() {
            values.extend(rows.map(|row| row[j].to::<T>()));
        }
    }
    values
}
