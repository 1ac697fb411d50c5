//! The list of shaders, and how each is put together from the WGSL files.

use crate::constants::DIRECT_WORKGROUP_SIZE;

const RECEIPT: &str = include_str!("receipt.wgsl");
const TILES: &str = include_str!("tiles.wgsl");
const LOAD: &str = include_str!("load.wgsl");
const STORE: &str = include_str!("store.wgsl");
const PANEL: &str = include_str!("panel.wgsl");
const GATHER: &str = include_str!("gather.wgsl");
const FILTER: &str = include_str!("filter.wgsl");
const DIRECT: &str = include_str!("direct.wgsl");
const TABLE: &str = include_str!("table.wgsl");
const CURVE: &str = include_str!("curve.wgsl");

/// The type that a shader computes in, which the WGSL files call `Real`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Float {
    /// Every adapter has it.
    F32,
    /// Only Vulkan adapters can have it.
    F64,
}

impl Float {
    /// Both types, in the order of their discriminants.
    pub const ALL: [Self; 2] = [Self::F32, Self::F64];

    /// The size of one number.
    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => size_of::<f32>(),
            Self::F64 => size_of::<f64>(),
        }
    }

    /// The WGSL that defines `Real` and `IS_F64`.
    fn prelude(self) -> &'static str {
        match self {
            Self::F32 => "alias Real = f32;\nconst IS_F64 = false;",
            Self::F64 => "enable wgpu_f64;\nalias Real = f64;\nconst IS_F64 = true;",
        }
    }
}

/// A compute shader. Its bindings are numbered from 0 in group 0, and the last is the
/// [`Receipt`](crate::Receipt).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shader {
    /// load.wgsl: the caller's numbers to finite, padded samples.
    Load,
    /// store.wgsl: samples to the caller's numbers.
    Store,
    /// gather.wgsl: columns in any layout to columns that lie side by side.
    Gather,
    /// filter.wgsl for columns that lie side by side: gathered, or interleaved in fours.
    Filter,
    /// The same in partial sums, for a long window.
    LongFilter,
    /// filter.wgsl for planar channels.
    PlanarFilter,
    /// filter.wgsl for channels that are interleaved in pairs.
    StereoFilter,
    /// direct.wgsl with a table of coefficients, and a thread for each output.
    Table,
    /// direct.wgsl with a table of coefficients, and a workgroup for each output.
    LongTable,
    /// direct.wgsl with interpolated coefficients, and a thread for each output.
    Curve,
}

impl Shader {
    /// Every shader, in the order of their discriminants.
    pub const ALL: [Self; 10] = [
        Self::Load,
        Self::Store,
        Self::Gather,
        Self::Filter,
        Self::LongFilter,
        Self::PlanarFilter,
        Self::StereoFilter,
        Self::Table,
        Self::LongTable,
        Self::Curve,
    ];

    /// The name of every shader's entry point.
    pub const ENTRY_POINT: &str = "main";

    /// The most storage buffers that one shader binds.
    pub const MAX_STORAGE_BUFFERS: u32 = 6;

    /// Its WGSL, computing in `float`.
    pub fn source(self, float: Float) -> String {
        let body = match self {
            Self::Load => format!("{TILES}\n{LOAD}"),
            Self::Store => format!("{TILES}\n{STORE}"),
            Self::Gather => format!("{PANEL}\n{GATHER}"),
            Self::Filter | Self::LongFilter => self.filter_source(4),
            Self::StereoFilter => self.filter_source(2),
            Self::PlanarFilter => self.filter_source(1),
            Self::Table => direct_source(1, TABLE),
            Self::LongTable => direct_source(DIRECT_WORKGROUP_SIZE, TABLE),
            Self::Curve => direct_source(1, CURVE),
        };
        format!("{}\n{body}\n{RECEIPT}", float.prelude())
    }

    fn filter_source(self, columns_per_vector: usize) -> String {
        let partial_sums = self == Self::LongFilter;
        format!(
            "const COLUMNS_PER_VECTOR = {columns_per_vector}u;\n\
             const PARTIAL_SUMS = {partial_sums};\n\
             {PANEL}\n{FILTER}"
        )
    }
}

fn direct_source(threads_per_output: usize, coefficients: &str) -> String {
    format!("const THREADS_PER_OUTPUT = {threads_per_output}u;\n{DIRECT}\n{coefficients}")
}
