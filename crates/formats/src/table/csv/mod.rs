//! Tables as spreadsheets, loggers and `numpy.savetxt` save them. A column is a channel.
//!
//! The first lines show the separator, the header and what each column holds (`layout`). One pass
//! over all rows then checks every cell and finds the length, the decimal mark and the clock
//! (`scan`), and a second reads the numbers (`samples`). Neither holds more than a row.

mod decimal_mark;
mod layout;
mod outline;
mod read;
mod rows;
mod samples;
mod scan;
mod write;

use crate::model::entry::{FormatEntry, FormatProbe, Reading, Selection, Writing};

pub(super) static ENTRY: FormatEntry = FormatEntry {
    name: "csv",
    title: "CSV",
    description: "CSV",
    extensions: &["csv"],
    read_only_extensions: &["tsv"],
    media_types: &["text/csv"],
    probe: FormatProbe {
        text: Some(|_| true),
        ..FormatProbe::NONE
    },
    selection: Selection::ByExtension,
    parameters: &["time_column", "columns", "hold", "skip_rows", "header_rows"],
    reading: Reading::AnyOrder(read::read_header),
    writing: Some(Writing::of_table(write::create_writer)),
    default_output: None,
};
