//! Reads lists that follow a key above a table, such as `Units: mV g`.

use crate::shared::tabular::row::{BLANKS, Row};
use crate::table::csv::rows::TableBody;

/// The keys of the units.
pub(super) const UNIT_KEYS: &str = "unit units";

pub(super) fn is_key(cell: &[u8]) -> bool {
    cell.ends_with(b":") || cell.ends_with(b"=")
}

pub(super) fn cells_of(row: &Row, width: usize) -> Vec<Vec<u8>> {
    (0..width).map(|column| row.cell(column).to_vec()).collect()
}

pub(super) fn is_one_of(keys: &str, key: &str) -> bool {
    keys.split(' ').any(|known| known == key)
}

/// The units of `width` columns, if `text` is a detail such as `Units: mV`.
pub(super) fn units_in_detail(text: &[u8], body: TableBody, width: usize) -> Option<Vec<Vec<u8>>> {
    let (key, value) = split_detail(text)?;
    if !is_one_of(UNIT_KEYS, &key) {
        return None;
    }
    let is_for_all = !value.contains(&b' ') && !value.contains(&body.separator);
    match split_list(value, body, width) {
        None if is_for_all => Some(vec![value.to_vec(); width]),
        listed => listed,
    }
}

/// The key of `Key: value` or `Key = value` in lower case, and the value.
pub(super) fn split_detail(text: &[u8]) -> Option<(String, &[u8])> {
    let sign = text.iter().position(|byte| b":=".contains(byte))?;
    let (key, rest) = text.split_at(sign);
    let signs = rest.iter().take_while(|byte| b":=".contains(byte)).count();
    let value = &rest[signs..];

    // A name may have a colon within it, as in `1:time,2:volts`.
    let is_apart = value.first().is_none_or(u8::is_ascii_whitespace);
    if !is_apart || key.iter().any(|byte| b",;\t".contains(byte)) {
        return None;
    }
    let key = String::from_utf8_lossy(key.trim_ascii()).to_lowercase();
    Some((key, value.trim_ascii()))
}

/// The items of `list`, if it has `width` of them. It need not have the table's own separator.
pub(super) fn split_list(list: &[u8], body: TableBody, width: usize) -> Option<Vec<Vec<u8>>> {
    let mut row = Row::new(list, 0);
    for separator in [body.separator, b',', b'\t', BLANKS] {
        row.split(separator);
        if row.width() > width {
            row.join_units();
        }
        if row.filled_width() == width && !is_key(row.cell(0)) {
            return Some(cells_of(&row, width));
        }
    }
    None
}
