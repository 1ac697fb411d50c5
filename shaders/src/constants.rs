//! The sizes on which the host and the shaders must agree. A test compares each one with the WGSL
//! constant of the same name, where there is one.

/// The lanes of a `vec4`: the columns of a quad, and the most channels of a run.
pub const VECTOR_LANES: usize = 4;

/// The quads that lie side by side in a strip of a panel. A row of a strip is 256 bytes of `f32`.
pub const QUADS_PER_STRIP: usize = 16;
/// The quads that one workgroup of gather.wgsl or filter.wgsl has a thread for.
pub const QUADS_PER_HALF_STRIP: usize = QUADS_PER_STRIP / 2;
/// The rows that one workgroup of gather.wgsl copies.
pub const GATHER_ROWS_PER_WORKGROUP: usize = 256;

/// The consecutive outputs that one thread of filter.wgsl computes.
pub const OUTPUTS_PER_GROUP: usize = 8;
/// The groups that one workgroup of filter.wgsl computes.
pub const GROUPS_PER_WORKGROUP: usize = 8;
/// The rows that filter.wgsl loads at once. Its windows start and end at multiples of this.
pub const ROWS_PER_BLOCK: usize = 4;
/// The most terms in one running sum, for taps of which nothing is known.
pub const TERMS_PER_PARTIAL_SUM: usize = 128;

/// The threads in a workgroup of direct.wgsl.
pub const DIRECT_WORKGROUP_SIZE: usize = 64;
/// The bits in each digit of an [`InputPosition`](crate::InputPosition).
pub const DIGIT_BITS: u32 = 24;
/// The most outputs in an [`OutputRun`](crate::OutputRun): so many steps of a digit fit a `u32`.
pub const MAX_RUN_OUTPUTS: usize = 1 << (u32::BITS - DIGIT_BITS);

/// The threads in a workgroup of load.wgsl and store.wgsl.
pub const TILE_WORKGROUP_SIZE: usize = 256;
/// The samples that one thread of load.wgsl makes.
pub const SAMPLES_PER_THREAD: usize = 4;

/// The words of a tile's report. tiles.wgsl says what each holds.
#[expect(missing_docs, reason = "the shader describes them")]
pub mod report {
    pub const NEEDS_HOST: usize = 0;
    pub const CLIPPED: usize = 1;
    pub const FIRST_WORD: usize = 2;
    pub const LAST_WORD: usize = 3;
    pub const GAP_END_COUNT: usize = 4;
    pub const GAP_ENDS: usize = 5;
}

/// The values of a tile's `kind`.
#[expect(missing_docs, reason = "the names say it")]
pub mod kind {
    pub const SIGNED: u32 = 0;
    pub const UNSIGNED: u32 = 1;
    pub const FLOAT: u32 = 2;
}

/// The values of [`LoadedTile::padding`](crate::LoadedTile::padding). load.wgsl defines each.
#[expect(missing_docs, reason = "the shader describes them")]
pub mod pad {
    pub const CONSTANT: u32 = 0;
    pub const EDGE: u32 = 1;
    pub const REFLECT: u32 = 2;
    pub const SYMMETRIC: u32 = 3;
    pub const ANTISYMMETRIC: u32 = 4;
    pub const ANTIREFLECT: u32 = 5;
    pub const SMOOTH: u32 = 6;
}
