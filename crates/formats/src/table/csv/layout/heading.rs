//! Finds the names and the units of a table's columns, among the rows above its data.

use std::collections::HashSet;

use super::keyed::{
    UNIT_KEYS, cells_of, is_key, is_one_of, split_detail, split_list, units_in_detail,
};
use super::units::{bare_unit, is_units};
use crate::error::Result;
use crate::fail;
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::names::is_named_like_event;
use crate::shared::tabular::row::{BLANKS, Row};
use crate::shared::tabular::time::names::{is_named_like_time, is_only_time, is_time_unit, words};
use crate::shared::units::is_known_unit;
use crate::table::csv::rows::TableBody;

/// The header must end within this many rows of the data, and have no more full rows above its
/// last.
const MAX_DISTANCE: usize = 3;
/// The most rows of a header, with those that fill only some cells.
const MAX_HEADER_ROWS: usize = 10;

/// The keys of comments that list the names, in lower case.
const NAME_KEYS: &str = "labels columns channels names fields";
/// The words of a key that stands before the names.
const NAMING_WORDS: &str = "name names title titles label labels channel channels columns";

/// What describes the columns, as the file spells it. Either list may be empty.
#[derive(Default)]
pub(super) struct Heading {
    pub names: Vec<Vec<u8>>,
    pub units: Vec<Vec<u8>>,
    /// Whether the names are the cells of one line, just as any program that reads CSV finds them.
    pub is_plain: bool,
}

/// How many cells the rows of data have.
#[derive(Clone, Copy)]
pub(super) struct Widths {
    /// Most rows have so many.
    pub usual: usize,
    /// So many of those are in use.
    pub filled: usize,
    /// Whether some rows have text after their last cell.
    pub has_comments: bool,
}

/// The heading among the rows `above` the data, or else among the `comments` there.
pub(super) fn find_heading(
    mut above: Vec<Row>,
    comments: &[Row],
    body: TableBody,
    widths: Widths,
) -> Result<Heading> {
    let has_details_beside = tidy(&mut above, body, widths);

    for width in [widths.usual, widths.filled] {
        let header = header_rows(&above, width, widths);
        if let Some(index) = best_names(header, width) {
            let mut heading = Heading::of(header, index, widths.filled);
            if heading.units.is_empty() {
                heading.units = units_among_details(&above, widths.filled);
            }
            if heading.units.is_empty() {
                heading.units = heading_in_comments(comments, body, widths.filled).units;
            }
            heading.is_plain &= !has_details_beside;
            return Ok(heading);
        }
    }

    // Names that do not fit show a misread table, unless they may be the words of a title.
    if let Some(row) = above.last()
        && body.separator != BLANKS
        && row.filled_width() > 1
        && row.line + 1 == body.first_line
        && !row.has_value()
        && !is_other_detail(row)
    {
        fail!(
            Input,
            "CSV line {0} has {1} names, but the rows below have {2} cells: make them agree, or \
             set `skip_rows={0}` if it is a title",
            row.line,
            row.filled_width(),
            widths.usual
        );
    }
    Ok(heading_in_comments(comments, body, widths.filled))
}

/// The heading in the rows that the user has called the `header`.
pub(super) fn stated_heading(mut header: Vec<Row>, body: TableBody, widths: Widths) -> Heading {
    tidy(&mut header, body, widths);
    let mut heading = evident_heading(&header, widths).unwrap_or_else(|| {
        let merit = |&index: &usize| Merit::of(&header[index], widths.filled);
        match (0..header.len()).max_by_key(merit) {
            Some(index) => Heading::of(&header, index, widths.filled),
            None => Heading::default(),
        }
    });
    if heading.units.is_empty() {
        heading.units = units_among_details(&header, widths.filled);
    }
    if heading.units.is_empty() {
        let mut listed = header
            .iter()
            .filter_map(|row| units_in_detail(&row.text, body, widths.filled));
        heading.units = listed.next_back().unwrap_or_default();
    }
    heading.is_plain = false;
    heading
}

/// The heading at the end of a stated `header`, if that has a row of nothing but names. Details
/// above it may look more like names, as one that begins with `Time` does.
fn evident_heading(header: &[Row], widths: Widths) -> Option<Heading> {
    for width in [widths.usual, widths.filled] {
        let rows = header_rows(header, width, widths);
        if let Some(index) = best_names(rows, width)
            && !rows[index].has_value()
            && !is_units(&rows[index])
        {
            return Some(Heading::of(rows, index, widths.filled));
        }
    }
    None
}

/// The units in a detail such as `Y_Unit_Label,V,g`, whose key stands over the first column.
fn units_among_details(above: &[Row], width: usize) -> Vec<Vec<u8>> {
    let lists_units = |row: &&Row| {
        let is_unit_word = |word: &String| is_one_of(UNIT_KEYS, word);
        width > 1 && row.filled_width() == width && words(row.cell(0)).iter().any(is_unit_word)
    };
    let Some(row) = above.iter().rfind(lists_units) else {
        return Vec::new();
    };
    let mut units = cells_of(row, width);
    units[0].clear();
    units
}

/// Makes rows that are wider than the data fit it, where there is a reason for their width. Returns
/// whether that reason is details beside the header.
fn tidy(above: &mut [Row], body: TableBody, widths: Widths) -> bool {
    if body.separator == BLANKS {
        for row in above.iter_mut().filter(|row| row.width() > widths.usual) {
            row.join_units();
        }
    }

    // Details may stand beside the header, as keys over their values.
    if let [.., keys, values] = above
        && values.filled_width() > widths.filled
        && values.filled_width() == keys.filled_width()
        && (widths.filled..values.filled_width()).all(|column| {
            CellKind::of(keys.cell(column)) == CellKind::Text
                && CellKind::of(values.cell(column)).is_value()
        })
    {
        keys.truncate(widths.filled);
        values.truncate(widths.filled);
        return true;
    }
    false
}

/// The rows just above the data that may describe its `width` columns.
fn header_rows(above: &[Row], width: usize, widths: Widths) -> &[Row] {
    // A last column of comments or events may be missing from rows that have none.
    let is_optional = |row: &Row, column: usize| {
        is_named_like_event(row.cell(column)) || widths.has_comments && column == width
    };
    let fits = |row: &Row| {
        row.width() >= width && (width..row.filled_width()).all(|column| is_optional(row, column))
    };

    let Some(last) = above.iter().rposition(fits) else {
        return &[];
    };
    if above.len() - last > MAX_DISTANCE {
        return &[];
    }

    // The header may have several rows, on lines that follow each other.
    let mut first = last;
    let mut full_rows = 0;
    while first > 0 && full_rows < MAX_DISTANCE && last - first < MAX_HEADER_ROWS {
        let row = &above[first - 1];
        let below = &above[first];
        let may_be_names = !row.has_value() || has_numbered_names(row) && is_units(below);
        if !fits(row) || !row.is_just_above(below) || !may_be_names {
            break;
        }
        first -= 1;
        full_rows += usize::from(is_full(row, width));
    }
    &above[first..=last]
}

/// Whether the numbers in `row` could be those of channels, and not the value of a detail.
fn has_numbered_names(row: &Row) -> bool {
    const MAX_DIGITS: usize = 4;

    let is_name = |cell: &[u8]| {
        !CellKind::of(cell).is_value()
            || cell.len() <= MAX_DIGITS && cell.iter().all(u8::is_ascii_digit)
    };
    row.filled_width() > 1 && !is_key(row.cell(0)) && row.cells().all(is_name)
}

/// Whether `row` is a detail with a value for each column that is not its name, such as `Range=`.
fn is_other_detail(row: &Row) -> bool {
    let key = row.cell(0);
    let names_columns = words(key).iter().any(|word| is_one_of(NAMING_WORDS, word));
    is_key(key) && !is_key(row.cell(1)) && !names_columns && !is_only_time(key)
}

/// Whether `row` has a cell for each of `width` columns. The first may hold row numbers.
fn is_full(row: &Row, width: usize) -> bool {
    (1..width).all(|column| !row.cell(column).is_empty())
}

fn are_distinct<'a>(mut names: impl Iterator<Item = &'a [u8]>) -> bool {
    let mut seen = HashSet::new();
    names.all(|name| seen.insert(name))
}

/// How well a row names the columns. The fields are compared in their order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    names_the_time: bool,
    is_not_units: bool,
    is_not_a_rule: bool,
    is_full: bool,
    is_distinct: bool,
    /// The lower row wins. But names such as `G,V` look like units, and stand above theirs.
    rank: i128,
}

impl Merit {
    fn of(row: &Row, width: usize) -> Self {
        let first = row.cell(0);
        let is_first_the_time = is_named_like_time(first) && !is_time_unit(first);
        let is_the_time = |cell: &[u8]| is_only_time(cell) && !is_time_unit(cell);
        let is_not_units = !is_units(row);
        let line = i128::from(row.line);
        Self {
            names_the_time: !is_key(first) && (is_first_the_time || row.cells().any(is_the_time)),
            is_not_units,
            is_not_a_rule: row.cells().any(|cell| !bare_unit(cell).is_empty()),
            is_full: is_full(row, width),
            is_distinct: are_distinct(row.cells().take(width)),
            rank: if is_not_units { line } else { -line },
        }
    }
}

/// The index of the row of `header` that best names `width` columns.
fn best_names(header: &[Row], width: usize) -> Option<usize> {
    // A title that a spreadsheet has padded with separators names nothing.
    (0..header.len())
        .filter(|&index| 2 * header[index].filled_width() > width)
        .filter(|&index| !is_other_detail(&header[index]))
        .max_by_key(|&index| Merit::of(&header[index], width))
}

impl Heading {
    /// The names in `header[index]` and the units below them. Where those names are missing or
    /// alike, the rows next to them tell the columns apart.
    fn of(header: &[Row], index: usize, width: usize) -> Self {
        let width = width.max(header[index].filled_width());
        let mut names = cells_of(&header[index], width);
        let mut below = &header[index + 1..];

        if !are_complete(&names)
            && let [parts, rest @ ..] = below
            && !is_units(parts)
        {
            names = join_rows(&names, &cells_of(parts, width));
            below = rest;
        }
        if !are_complete(&names)
            && let Some(groups) = header[..index].last()
            && groups.filled_width() > 1
            && !is_key(groups.cell(0))
        {
            names = join_rows(&cells_of(groups, width), &names);
        }

        let mut units = Vec::new();
        let has_units = |row: &&Row| is_units(row) || row.cells().any(is_known_unit);
        let next = below.first().filter(|row| !is_key(row.cell(0)));
        if let Some(row) = below.iter().find(has_units).or(next) {
            let unit_of = |column| bare_unit(row.cell(column)).to_vec();
            units = (0..width).map(unit_of).collect();
        }
        let row = &header[index];
        let is_numbered = row.has_value() && !is_named_like_time(row.cell(0));
        let is_in_apostrophes = row.trimmed().starts_with(b"'");
        Self {
            is_plain: names == cells_of(row, width) && !is_numbered && !is_in_apostrophes,
            names,
            units,
        }
    }
}

fn are_complete(names: &[Vec<u8>]) -> bool {
    names.iter().skip(1).all(|name| !name.is_empty())
        && are_distinct(names.iter().map(Vec::as_slice))
}

/// Puts the name of each column's group before its own. A group reaches over the empty cells after
/// it, as a merged cell of a spreadsheet does.
fn join_rows(groups: &[Vec<u8>], parts: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let mut group: &[u8] = &[];
    let mut names = Vec::new();
    for (own_group, part) in groups.iter().zip(parts) {
        if !own_group.is_empty() || part.is_empty() {
            group = own_group;
        }
        names.push([group, part].join(&b' ').trim_ascii().to_vec());
    }
    names
}

/// The names and the units that comments list after a key, as in `# Labels: x y z`. Else the last
/// comment is the header if it fits, as `numpy.savetxt` writes it.
fn heading_in_comments(comments: &[Row], body: TableBody, width: usize) -> Heading {
    let mut heading = Heading::default();

    for text in comments.iter().filter_map(Row::comment) {
        let (key, value) = split_detail(text).unwrap_or_default();
        if is_one_of(NAME_KEYS, &key) && CellKind::of(value) == CellKind::Text {
            heading.names = split_list(value, body, width).unwrap_or_default();
        } else if let Some(units) = units_in_detail(text, body, width) {
            heading.units = units;
        }
    }

    if heading.names.is_empty()
        && let Some(text) = comments.last().and_then(Row::comment)
    {
        let list = match split_detail(text) {
            None => text,
            // Under any other key, only a list with the table's own separators is one of names.
            Some((_, [b'"', list @ .., b'"'] | list))
                if body.separator != BLANKS && list.contains(&body.separator) =>
            {
                list
            }
            Some(_) => return heading,
        };
        heading.names = split_list(list, body, width).unwrap_or_default();
        heading.is_plain = list == text;
    }
    heading
}
