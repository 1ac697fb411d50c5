//! Parts that several formats are built from.

pub(crate) mod binary;
pub(crate) mod compressed;
pub(crate) mod iff;
pub(crate) mod number;
pub(crate) mod pcm;
pub(crate) mod text;
