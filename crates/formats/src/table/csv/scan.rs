//! The first pass over a table's rows, which checks every cell.

use polyrate_storage::Data;

use super::decimal_mark::MarkEvidence;
use super::layout::TableLayout;
use super::rows::Rows;
use crate::error::{Result, shown};
use crate::fail;
use crate::model::options::ReadOptions;
use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::columns::Columns;
use crate::shared::tabular::conclusion::SurveyedTable;
use crate::shared::tabular::numbers::{self, DecimalMark};
use crate::shared::tabular::outline::{ColumnOutline, Outline};
use crate::shared::tabular::row::Row;
use crate::shared::tabular::survey::{ChannelSurvey, LabelBudget};
use crate::shared::tabular::time::column::TimeColumn;

/// What the first pass finds.
pub(super) struct Scan<'a> {
    pub table: SurveyedTable<'a>,
    pub decimal_mark: DecimalMark,
    pub used_columns: UsedColumns,
}

/// The time and the channels, in a table that has a time. A row in which all of them are empty is
/// no sample: it belongs to other columns, which have a time of their own.
#[derive(Clone, Debug)]
pub(super) struct UsedColumns(Vec<usize>);

impl UsedColumns {
    fn of(columns: &Columns) -> Self {
        let mut used = columns.time.clone();
        if !used.is_empty() {
            used.extend(columns.channels.iter().map(|choice| choice.column));
        }
        Self(used)
    }

    pub fn are_empty_in(&self, row: &Row) -> bool {
        let Self(used) = self;
        !used.is_empty()
            && used
                .iter()
                .all(|&column| numbers::is_missing(row.cell(column)))
    }
}

/// Checks rows, one after the other.
struct RowChecker<'a> {
    layout: &'a TableLayout,
    outline: &'a Outline,
    /// The rows before this one.
    rows: u64,
    /// The line of the last of those.
    previous_line: u64,
    marks: MarkEvidence,
    budget: LabelBudget<'a>,
    scratch: Vec<u8>,
}

pub(super) fn scan<'a>(
    data: Data<'_>,
    layout: &TableLayout,
    outline: &'a Outline,
    options: &ReadOptions,
) -> Result<Scan<'a>> {
    let columns = Columns::choose(outline, layout, options)?;
    let begin = |&choice| ChannelSurvey::new(choice, outline);
    let mut surveys: Vec<ChannelSurvey> = columns.channels.iter().map(begin).collect();

    let mut joined = Vec::new();
    let mut times = None;
    let used_columns = UsedColumns::of(&columns);

    let mut checker = RowChecker {
        layout,
        outline,
        rows: 0,
        previous_line: 0,
        marks: MarkEvidence::default(),
        budget: LabelBudget::new(options),
        scratch: Vec::new(),
    };
    let mut rows = Rows::new(data, layout.body.skipped_lines)?;
    let mut row = Row::default();
    while rows.next_data(&mut row, layout.body)? {
        checker.check_width(&row)?;
        if used_columns.are_empty_in(&row) {
            continue;
        }
        for survey in &mut surveys {
            checker.check_cell(&row, survey)?;
        }
        if let Some(&column) = columns.time.first() {
            let text = time_text(&row, &columns.time, &mut joined);
            let ColumnOutline { name, unit, .. } = &outline.columns[column];
            let begin = || TimeColumn::new(text, name, unit, outline.numbering);
            times.get_or_insert_with(begin).push(text, row.line)?;
        }
        checker.rows += 1;
        checker.previous_line = row.line;
    }

    if checker.rows == 0 {
        fail!(
            Input,
            "the time column and the chosen channels are empty in every row: choose others with \
             `time_column` and `columns`"
        );
    }

    Ok(Scan {
        used_columns,
        decimal_mark: checker.marks.decide(layout.body.separator)?,
        table: SurveyedTable {
            outline,
            columns,
            rows: checker.rows,
            times,
            start: None,
            surveys,
        },
    })
}

impl RowChecker<'_> {
    /// Checks that `row` has the table's columns, and after them at most a comment.
    fn check_width(&self, row: &Row) -> Result<()> {
        let width = self.layout.width();
        let is_comment = |cell: &[u8]| {
            CellKind::of(cell) == CellKind::Text && !cell.first().is_some_and(u8::is_ascii_digit)
        };
        let filled = row.filled_width();
        let has_stray_comment = filled > width
            && self.layout.body.comment_column == width
            && is_comment(row.cell(width));

        if row.width() < self.layout.required_width || filled > width && !has_stray_comment {
            fail!(
                Input,
                "CSV line {} has {} cells, where the other rows have {width}: correct or remove \
                 {}, or begin a note with #{}",
                row.line,
                row.width(),
                shown(row.trimmed()),
                self.header_remedy(row)
            );
        }
        Ok(())
    }

    #[inline]
    fn check_cell(&mut self, row: &Row, survey: &mut ChannelSurvey) -> Result<()> {
        let column = survey.choice.column;
        let cell = row.cell(column);
        let outline = self.outline;
        let place = || {
            format!(
                "line {}, {}: {}",
                row.line,
                outline.describe(column),
                shown(cell)
            )
        };

        // Once a column holds text, its cells say nothing of the decimal mark.
        if cell.is_empty() {
            survey.add_number(f64::NAN);
        } else if survey.has_text() || !self.marks.add(cell, place) {
            if !survey.may_be_text() {
                fail!(
                    Input,
                    "CSV {} is not a number: correct the cell, empty it to mean NaN, or leave the \
                     column out with `columns`{}",
                    place(),
                    self.text_remedy(row, column)
                );
            }
            survey.mark_text(|| format!("CSV {}", place()));
        } else if survey.wants_numbers() {
            let value = numbers::value(cell, self.layout.likely_mark, &mut self.scratch);
            survey.add_number(value.unwrap_or(f64::NAN));
        }

        if survey.may_be_text() && !cell.is_empty() {
            survey.add_label(cell, &mut self.budget)?;
        }
        if survey.may_be_time() {
            survey.add_time(cell, outline);
        }
        Ok(())
    }

    /// The end of a message about text in a `column` of numbers. Holding a signal would leave it
    /// unfiltered, and holding a header's name would make a sample of it.
    fn text_remedy(&self, row: &Row, column: usize) -> String {
        let remedy = self.header_remedy(row);
        if remedy.is_empty() && self.layout.may_be_marker(column, row.cell(column)) {
            let reference = self.outline.reference(column);
            return format!(". If it has markers, set `hold={reference}`");
        }
        remedy
    }

    /// The end of a message about `row`, if that may be no data.
    fn header_remedy(&self, row: &Row) -> String {
        if self.layout.may_end_header(row, self.rows) {
            return format!(
                ". If the samples begin below it, set `header_rows={}`",
                row.line - self.layout.body.skipped_lines
            );
        }
        if row.has_value() || self.rows == 0 {
            return String::new();
        }

        if row.line > self.previous_line + 1 {
            ". If another table begins there, save each in a file of its own".into()
        } else if self.layout.is_headed_by_a_time() {
            ". If the samples begin further down, set `skip_rows` to the lines above them".into()
        } else {
            String::new()
        }
    }
}

/// The time of `row`: its one cell, or a date and a time of day put together in `joined`.
pub(super) fn time_text<'a>(row: &'a Row, columns: &[usize], joined: &'a mut Vec<u8>) -> &'a [u8] {
    let &[date, time_of_day] = columns else {
        return row.cell(columns[0]);
    };
    joined.clear();
    joined.extend(row.cell(date));
    joined.push(b' ');
    joined.extend(row.cell(time_of_day));
    joined
}
