//! The routes by which samples reach a device and come back.

use std::fmt;
use std::str::FromStr;

use polyrate_core::{Error, Result, quoted, refuse};

/// Names a route, to overrule the choice.
const VARIABLE: &str = "POLYRATE_GPU_ROUTE";

/// How samples get between the caller's memory and the shaders. On the first two, what cannot be
/// imported takes the route that comes two places later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferRoute {
    /// The caller's memory is imported, and the shaders read and write it.
    Bind,
    /// The caller's memory is imported, and the device copies from it and to it.
    Dma,
    /// The host copies to and from mapped buffers, which the shaders read and write.
    Mapped,
    /// The host copies to and from mapped buffers, and the device copies from and to those.
    Staged,
}

impl TransferRoute {
    /// Every route.
    pub const ALL: [Self; 4] = [Self::Bind, Self::Dma, Self::Mapped, Self::Staged];

    /// Its name in the environment and in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bind => "bind",
            Self::Dma => "dma",
            Self::Mapped => "mapped",
            Self::Staged => "staged",
        }
    }

    /// Whether the device uses the caller's memory.
    pub fn imports(self) -> bool {
        matches!(self, Self::Bind | Self::Dma)
    }

    /// Whether the shaders work in the host's memory, which is fast only if the device has none of
    /// its own.
    pub(crate) fn binds(self) -> bool {
        matches!(self, Self::Bind | Self::Mapped)
    }

    /// The route that the environment asks for.
    pub(crate) fn from_environment() -> Result<Option<Self>> {
        match std::env::var_os(VARIABLE) {
            Some(name) if !name.is_empty() => name.to_string_lossy().parse().map(Some),
            Some(_) | None => Ok(None),
        }
    }
}

impl FromStr for TransferRoute {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let Some(route) = Self::ALL.into_iter().find(|route| route.name() == name) else {
            refuse!(
                Unavailable,
                "{VARIABLE} is {}: use bind, dma, mapped or staged, or unset it",
                quoted(name)
            );
        };
        Ok(route)
    }
}

impl fmt::Display for TransferRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// What an adapter offers for moving samples.
#[derive(Clone, Copy, Debug)]
pub struct TransferSupport {
    pub can_import: bool,
    /// Whether a mappable buffer can be bound to a shader.
    pub can_bind: bool,
    /// Whether it shares the host's memory.
    pub is_unified: bool,
}

impl TransferSupport {
    /// The route that is `asked` for, or else the best.
    pub fn route(self, asked: Option<TransferRoute>) -> Result<TransferRoute> {
        let best = match (self.can_import, self.is_unified && self.can_bind) {
            (true, true) => TransferRoute::Bind,
            (true, false) => TransferRoute::Dma,
            (false, true) => TransferRoute::Mapped,
            (false, false) => TransferRoute::Staged,
        };
        let route = asked.unwrap_or(best);
        if (route.imports() && !self.can_import) || (route.binds() && !self.can_bind) {
            refuse!(
                Unavailable,
                "the GPU's driver cannot take the route {route}: set {VARIABLE} to {best}, or \
                 unset it"
            );
        }
        Ok(route)
    }
}

#[cfg(test)]
mod tests {
    use super::TransferRoute::*;
    use super::*;

    #[test]
    fn only_unified_memory_is_bound_and_importing_comes_before_copying() {
        for (can_import, is_unified, best) in [
            (true, true, Bind),
            (true, false, Dma),
            (false, true, Mapped),
            (false, false, Staged),
        ] {
            let support = TransferSupport {
                can_import,
                can_bind: true,
                is_unified,
            };
            assert_eq!(support.route(None), Ok(best));
            assert_eq!(support.route(Some(Staged)), Ok(Staged));
            assert_eq!(support.route(Some(Dma)).is_ok(), can_import);
        }
    }

    #[test]
    fn a_route_is_parsed_from_its_name_and_nothing_else() {
        for route in TransferRoute::ALL {
            assert_eq!(route.name().parse(), Ok(route));
        }
        let refusal = "fast".parse::<TransferRoute>().unwrap_err();
        assert!(refusal.to_string().contains(VARIABLE));
    }
}
