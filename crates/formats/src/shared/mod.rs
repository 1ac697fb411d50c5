//! Parts that several formats are built from.

pub(crate) mod arrow;
pub(crate) mod binary;
pub(crate) mod buffered;
pub(crate) mod calendar;
pub(crate) mod codec;
pub(crate) mod compressed;
pub(crate) mod gzip;
pub(crate) mod headerless;
pub(crate) mod iff;
pub(crate) mod iq;
pub(crate) mod number;
pub(crate) mod parquet;
pub(crate) mod pcm;
pub(crate) mod refusal;
pub(crate) mod spool;
pub(crate) mod tabular;
pub(crate) mod text;
pub(crate) mod typed;
pub(crate) mod units;
pub(crate) mod zip;
