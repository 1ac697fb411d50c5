//! Finds the instruction sets of this machine, and picks the code for one.

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub struct Simd {
    pub(crate) set: InstructionSet,
}

/// Each holds pulp's proof that its instructions exist.
#[derive(Clone, Copy, Debug)]
pub(crate) enum InstructionSet {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
}

impl Simd {
    /// Every instruction set that this machine can run, the fastest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(InstructionSet::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(InstructionSet::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(InstructionSet::Neon),
            Some(InstructionSet::Portable),
        ];
        sets.into_iter().flatten().map(|set| Self { set }).collect()
    }

    /// `avx512`, `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        match self.set {
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon(_) => "neon",
            InstructionSet::Portable => "portable",
        }
    }
}

/// Evaluates `$body` with `$lanes` as the [`Lanes`](super::Lanes) of `$simd`, for `Single, f32` or
/// `Double, f64`. The body is compiled once for each instruction set.
macro_rules! with_lanes {
    ($simd:expr, $native:ident, $float:ty, $lanes:ident => $body:expr) => {
        match $simd.set {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx512(proof) => {
                let $lanes = $crate::simd::$native(proof);
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2(proof) => {
                let $lanes = $crate::simd::$native(proof);
                $body
            }
            #[cfg(target_arch = "aarch64")]
            $crate::simd::InstructionSet::Neon(proof) => {
                let $lanes = $crate::simd::$native(proof);
                $body
            }
            $crate::simd::InstructionSet::Portable => {
                let $lanes = $crate::simd::Portable::<$float>::NEW;
                $body
            }
        }
    };
}
pub(crate) use with_lanes;
