//! Filter design: one file for each family of filters.

mod band;
mod chebyshev;
mod least_squares;
mod minimum;
mod minimum_rows;
mod sinc;
mod special;

pub use band::Band;
pub(crate) use band::BandRows;
pub use chebyshev::Section;
pub(crate) use chebyshev::chebyshev;
pub(crate) use least_squares::LeastSquares;
pub use minimum::MinimumPhase;
pub(crate) use minimum_rows::MinimumRows;
pub use sinc::Sinc;
