//! Internal to polyrate: the WGSL compute shaders, and the structs that they read. Depend on the
//! `polyrate` crate instead; this one changes without notice.

mod structs;

pub use structs::{Columns, Direct, Panel, Position, Run, Walk, Widen};

/// The columns in one strip of a panel.
pub const STRIP: usize = 64;
/// The consecutive outputs that one thread of the filter computes.
pub const GROUP: usize = 8;
/// The most terms that a thread adds up in one running sum.
pub const SUM: usize = 128;
/// The threads in a workgroup of the direct shaders.
pub const TEAM: usize = 64;
/// The most outputs in a [`Run`].
pub const RUN: usize = 256;
/// The rows that one workgroup gathers, and the words that one widens.
pub const SWEEP: usize = 256;

/// A compute shader. Its entry point is `main`, and its bindings are numbered from 0 in group 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    /// Packed integers to samples.
    Widen,
    /// Samples to a panel.
    Gather,
    /// The banded product, from a panel or from channels that are interleaved in fours.
    Filter,
    /// The same, with a new running sum every [`SUM`] rows.
    LongFilter,
    /// The banded product, from planar channels.
    PlanarFilter,
    /// The banded product, from channels that are interleaved in pairs.
    StereoFilter,
    /// Samples to samples, with a table of up to [`SUM`] taps a phase.
    Table,
    /// Samples to samples, with a wider table and a workgroup for each output.
    LongTable,
    /// Samples to samples, with interpolated coefficients.
    Curve,
}

impl Shader {
    /// Every shader.
    pub const ALL: [Self; 9] = [
        Self::Widen,
        Self::Gather,
        Self::Filter,
        Self::LongFilter,
        Self::PlanarFilter,
        Self::StereoFilter,
        Self::Table,
        Self::LongTable,
        Self::Curve,
    ];

    /// Its WGSL, computing in `f64` if `double` and else in `f32`.
    pub fn source(self, double: bool) -> String {
        const PANEL: &str = include_str!("panel.wgsl");
        const FILTER: &str = include_str!("filter.wgsl");
        const DIRECT: &str = include_str!("direct.wgsl");
        const TABLE: &str = include_str!("table.wgsl");
        let parts: &[&str] = match self {
            Self::Widen => &[include_str!("widen.wgsl")],
            Self::Gather => &[PANEL, include_str!("gather.wgsl")],
            Self::Filter => &[
                "const SIDE_BY_SIDE = 4u; const LONG = false;",
                PANEL,
                FILTER,
            ],
            Self::LongFilter => &["const SIDE_BY_SIDE = 4u; const LONG = true;", PANEL, FILTER],
            Self::PlanarFilter => &[
                "const SIDE_BY_SIDE = 1u; const LONG = false;",
                PANEL,
                FILTER,
            ],
            Self::StereoFilter => &[
                "const SIDE_BY_SIDE = 2u; const LONG = false;",
                PANEL,
                FILTER,
            ],
            Self::Table => &["const TEAM = 1u;", DIRECT, TABLE],
            Self::LongTable => &["const TEAM = 64u;", DIRECT, TABLE],
            Self::Curve => &["const TEAM = 1u;", DIRECT, include_str!("curve.wgsl")],
        };
        let real = if double {
            "enable wgpu_f64;\nalias Real = f64;"
        } else {
            "alias Real = f32;"
        };
        format!("{real}\nconst DOUBLE = {double};\n{}", parts.join("\n"))
    }
}

#[cfg(test)]
mod tests {
    use naga::valid::{Capabilities, ValidationFlags, Validator};

    use super::*;

    #[test]
    fn shaders_are_valid_and_need_nothing_optional_but_f64() {
        for shader in Shader::ALL {
            for (double, capabilities) in [
                (false, Capabilities::empty()),
                (true, Capabilities::FLOAT64),
            ] {
                let source = shader.source(double);
                let module = naga::front::wgsl::parse_str(&source)
                    .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
                if let Err(error) =
                    Validator::new(ValidationFlags::all(), capabilities).validate(&module)
                {
                    panic!("{}", error.emit_to_string(&source));
                }
            }
        }
    }
}
