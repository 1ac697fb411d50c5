//! Describes the columns of a text table, for the choice of its time and its channels.

use encoding_rs::WINDOWS_1252;

use super::layout::TableLayout;
use crate::error::Result;
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::numbers;
use crate::shared::tabular::outline::{ColumnOutline, FirstRows, Outline, Purpose};
use crate::shared::tabular::row::{Row, undouble_quotes};
use crate::shared::tabular::time::column::RowNumbering;
use crate::shared::tabular::time::stamp::Stamp;

/// Western words have at most two letters in a row that are not ASCII.
const NON_WESTERN_RUN: usize = 3;

pub(super) fn outline_of(layout: &TableLayout) -> Outline {
    let names = decode_all(&layout.names);
    let units = decode_all(&layout.units);
    let mut columns = Vec::new();
    for (column, &kind) in layout.kinds.iter().enumerate() {
        columns.push(ColumnOutline {
            name: names.get(column).cloned().unwrap_or_default(),
            unit: units.get(column).cloned().unwrap_or_default(),
            kind,
            purpose: if column < layout.usual_width {
                Purpose::Unstated
            } else {
                Purpose::Optional
            },
        });
    }

    if has_row_numbers(layout) {
        columns[0].purpose = Purpose::RowNumbers;
    }
    if layout.body.comment_column == layout.width() {
        columns.push(ColumnOutline {
            name: b"comment".into(),
            unit: Vec::new(),
            kind: CellKind::Missing,
            purpose: Purpose::StrayComments,
        });
    }

    let bare_rate = layout.start_and_rate.as_ref().map(|found| found.rate);
    Outline {
        columns,
        has_names: !names.is_empty(),
        numbering: RowNumbering::CsvLines,
        stated_rate: bare_rate.or(layout.stated.rate),
    }
}

/// The texts of `cells`, in UTF-8 where their encoding is evident. Those in a script other than the
/// Western one keep their bytes, since nothing says which code page it is.
pub(super) fn decode_all(cells: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
    let is_foreign_run = |bytes: &[u8]| bytes.iter().all(|byte| !byte.is_ascii());
    let is_foreign = |cell: &[u8]| cell.windows(NON_WESTERN_RUN).any(is_foreign_run);
    let is_western = !cells.iter().any(|cell| is_foreign(cell.as_ref()));

    let decode = |cell: &[u8]| {
        if is_western && str::from_utf8(cell).is_err() {
            let (text, _) = WINDOWS_1252.decode_without_bom_handling(cell);
            undouble_quotes(text.as_bytes())
        } else {
            undouble_quotes(cell)
        }
    };
    cells.iter().map(|cell| decode(cell.as_ref())).collect()
}

/// Whether the first column is the row numbers that pandas (from 0) and R (from 1) write under an
/// empty name.
fn has_row_numbers(layout: &TableLayout) -> bool {
    let counts_from = |start: u64| {
        let mut numbered = layout.first_rows.iter().zip(start..);
        numbered.all(|(row, number)| row.cell(0) == number.to_string().as_bytes())
    };
    layout.width() > 1
        && layout.names.first().is_some_and(Vec::is_empty)
        && (counts_from(0) || counts_from(1))
}

impl FirstRows for TableLayout {
    fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let mut scratch = Vec::new();
        let mut values = Vec::new();
        for row in &self.first_rows {
            let value = numbers::value(row.cell(column), self.likely_mark, &mut scratch);
            values.push(value.unwrap_or(f64::NAN));
        }
        Ok(values)
    }

    fn changes(&self, column: usize) -> Result<usize> {
        let differ = |pair: &&[Row]| pair[0].cell(column) != pair[1].cell(column);
        Ok(self.first_rows.windows(2).filter(differ).count())
    }

    fn with_other_half(&self, column: usize) -> Vec<usize> {
        let stamp = |column| Stamp::parse(self.first_rows[0].cell(column));
        for date in [column, column.saturating_sub(1)] {
            if stamp(date).is_some_and(|stamp| stamp.time.is_none())
                && stamp(date + 1).is_some_and(|stamp| stamp.date.is_none())
            {
                return vec![date, date + 1];
            }
        }
        vec![column]
    }
}
