//! The readers and writers, on files built from each format's specification.

mod aiff;
mod archive;
mod compressed;
mod csv;
mod csv_time;
mod damage;
mod exercise;
mod flac_writer;
mod json;
mod npy;
mod round_trip;
mod support;
mod table;
mod wav;
