//! Finds the names and the units of a table's columns, among the rows above its data.

use crate::error::Result;
use crate::fail;
use crate::shared::tabular::time::names::{is_named_like_time, is_time_unit};
use crate::table::csv::row::{BLANKS, Row};
use crate::table::csv::rows::TableBody;

/// The header must end within this many rows of the data, and begin within as many of its end.
const MAX_DISTANCE: usize = 3;

/// What rows of units usually hold, in lower case.
const UNITS: &str = "- % v mv uv µv kv volt a ma ua w kw hz khz g mg n nm kn pa hpa kpa mpa bar \
    mbar psi m mm cm km um kg k c °c degc °f deg rad rpm db ohm m/s m/s2 m/s^2 m/s² deg/s rad/s \
    unit units counts smp avg";

/// The rows that describe the columns.
pub(super) struct Heading {
    pub names: Option<Row>,
    /// The row after the names, if that is not yet data.
    pub units: Option<Row>,
}

/// The heading among the rows `above` the data, or else among the `comments`. The rows of data
/// have `width` cells, of which `filled_width` are in use.
pub(super) fn find_heading(
    mut above: Vec<Row>,
    comments: &[Row],
    body: TableBody,
    width: usize,
    filled_width: usize,
) -> Result<Heading> {
    if body.separator == BLANKS {
        for row in above.iter_mut().filter(|row| row.width() > width) {
            row.join_units();
        }
    }

    if let Some(index) = best_names(&above, width).or_else(|| best_names(&above, filled_width)) {
        return Ok(Heading {
            names: above.get(index).cloned(),
            units: above.get(index + 1).cloned(),
        });
    }

    // Names that do not fit show a misread table, unless they may be the words of a title.
    if let Some(row) = above.last()
        && body.separator != BLANKS
        && row.filled_width() > 1
        && row.line + 1 == body.first_line
        && !row.has_value()
    {
        fail!(
            Input,
            "CSV line {} has {} names, but the rows below have {width} cells: make them agree, or \
             begin a title with #",
            row.line,
            row.filled_width()
        );
    }

    Ok(Heading {
        names: names_in_comment(comments, body, filled_width),
        units: None,
    })
}

/// How well a row names the columns. The fields are compared in their order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    names_the_time: bool,
    is_not_units: bool,
    /// The lower row wins.
    line: u64,
}

impl Merit {
    fn of(row: &Row) -> Self {
        let first = row.cell(0);
        Self {
            names_the_time: is_named_like_time(first) && !is_time_unit(first),
            is_not_units: !is_units(row),
            line: row.line,
        }
    }
}

/// Of the rows just above the data, the index of the one that best names `width` columns.
fn best_names(above: &[Row], width: usize) -> Option<usize> {
    let fits = |row: &Row| row.width() >= width && row.filled_width() <= width;
    let last = above.iter().rposition(fits)?;
    if above.len() - last > MAX_DISTANCE {
        return None;
    }

    // The header may have several rows, on lines that follow each other.
    let mut first = last;
    while first > last.saturating_sub(MAX_DISTANCE) {
        let row = &above[first - 1];
        if !fits(row) || !row.is_just_above(&above[first]) || row.has_value() {
            break;
        }
        first -= 1;
    }

    // A title that a spreadsheet has padded with separators names nothing.
    (first..=last)
        .filter(|&index| 2 * above[index].filled_width() > width)
        .max_by_key(|&index| Merit::of(&above[index]))
}

/// Whether `row` gives units, or is a rule under the names.
fn is_units(row: &Row) -> bool {
    let is_unit = |cell: &&[u8]| {
        let text = String::from_utf8_lossy(cell).to_lowercase();
        text.is_empty()
            || text.starts_with(['(', '[', '-', '='])
            || UNITS.split(' ').any(|unit| unit == text)
    };

    let filled = row.filled_width();
    is_time_unit(row.cell(0)) || 2 * row.cells().take(filled).filter(is_unit).count() > filled
}

/// The header that `numpy.savetxt` writes: the last comment above the data, if it fits. It need not
/// have the table's own separator.
fn names_in_comment(comments: &[Row], body: TableBody, width: usize) -> Option<Row> {
    let comment = comments.iter().rfind(|row| row.line < body.first_line)?;
    let mut row = Row::new(comment.comment()?, comment.line);

    for separator in [body.separator, b',', BLANKS] {
        row.split(separator);
        if row.width() > width {
            row.join_units();
        }
        let is_detail = row.cell(0).ends_with(b":");
        if row.filled_width() == width && !is_detail {
            return Some(row);
        }
    }
    None
}
