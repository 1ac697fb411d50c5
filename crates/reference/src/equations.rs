//! Linear equations.

/// Gaussian elimination with partial pivoting. Each row ends with its right-hand side.
pub(crate) fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let count = rows.len();
    for column in 0..count {
        let size = |row: &usize| rows[*row][column].abs();
        let largest = (column..count).max_by(|a, b| size(a).total_cmp(&size(b)));
        rows.swap(column, largest.expect("the range is not empty"));

        let pivot = rows[column].clone();
        for row in rows[column + 1..]
            .iter_mut()
            .filter(|row| row[column] != 0.0)
        {
            let factor = row[column] / pivot[column];
            for (value, above) in row.iter_mut().zip(&pivot) {
                *value -= factor * above;
            }
        }
    }

    let mut solution = vec![0.0; count];
    for i in (0..count).rev() {
        let known: f64 = (i + 1..count).map(|j| rows[i][j] * solution[j]).sum();
        solution[i] = (rows[i][count] - known) / rows[i][i];
    }
    solution
}
