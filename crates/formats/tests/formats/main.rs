//! The readers and writers, on files built from each format's specification.

mod aiff;
mod archive;
mod codecs;
mod columns;
mod compressed;
mod csv;
mod csv_time;
mod damage;
mod edited;
mod exercise;
mod flac_writer;
mod instruments;
mod json;
mod matroska;
mod npy;
mod recordings;
mod round_trip;
mod sound;
mod studio;
mod support;
mod table;
mod truncated;
mod wav;
