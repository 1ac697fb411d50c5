//! What the typical rows of a table look like.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::Hash;

use crate::shared::tabular::cell::CellKind;
use crate::shared::tabular::row::Row;

/// How many of the last rows that have been looked at are taken as typical.
pub(super) const TYPICAL_ROWS: usize = 40;

/// The last few of `rows` that have a value, in their order.
pub(super) fn typical_rows(rows: &[Row]) -> Vec<&Row> {
    let with_values = rows.iter().rev().filter(|row| row.has_value());
    let mut typical: Vec<&Row> = with_values.take(TYPICAL_ROWS).collect();
    typical.reverse();
    typical
}

/// What `column` holds: its most common kind of value, else text if it has any.
pub(super) fn column_kind(rows: &[&Row], column: usize) -> CellKind {
    let mut kinds = rows.iter().map(|row| CellKind::of(row.cell(column)));
    if let Some(kind) = most_common(kinds.clone().filter(|kind| kind.is_value())) {
        kind
    } else if kinds.any(|kind| kind == CellKind::Text) {
        CellKind::Text
    } else {
        CellKind::Missing
    }
}

/// The most common of `items`; of equals, the one that comes first.
pub(super) fn most_common<T: Copy + Eq + Hash>(items: impl Iterator<Item = T>) -> Option<T> {
    /// Ordered by its fields, so that the greatest is the winner.
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    struct Occurrences {
        count: usize,
        first_seen: Reverse<usize>,
    }

    let mut tallies = HashMap::new();
    for (index, item) in items.enumerate() {
        let unseen = Occurrences {
            count: 0,
            first_seen: Reverse(index),
        };
        tallies.entry(item).or_insert(unseen).count += 1;
    }

    let (winner, _) = tallies.into_iter().max_by_key(|(_, tally)| *tally)?;
    Some(winner)
}
