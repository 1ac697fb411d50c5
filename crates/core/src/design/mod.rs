//! Filter design.

mod chebyshev;
mod kaiser;
mod least_squares;
mod sinc;

pub use chebyshev::Section;
pub(crate) use chebyshev::chebyshev;
pub use kaiser::Band;
pub(crate) use least_squares::LeastSquares;
pub use sinc::Sinc;

/// `sin(πx) / (πx)`.
fn sinc(x: f64) -> f64 {
    let angle = std::f64::consts::PI * x;
    if angle == 0.0 {
        1.0
    } else {
        angle.sin() / angle
    }
}

/// The modified Bessel function I₀, by its power series.
fn bessel_i0(x: f64) -> f64 {
    let quarter_square = x * x / 4.0;
    let (mut sum, mut term, mut k) = (1.0, 1.0, 1.0);
    while term > sum * 1e-17 {
        term *= quarter_square / (k * k);
        sum += term;
        k += 1.0;
    }
    sum
}

/// Kaiser's window at `x` from −1 to 1, times I₀(β).
fn kaiser(beta: f64, x: f64) -> f64 {
    bessel_i0(beta * (1.0 - x * x).max(0.0).sqrt())
}
