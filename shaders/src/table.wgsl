// The coefficients of direct.wgsl, from a table that has a row for each phase.
//
//   coefficient(phase, j) = table[phase·width + j]

@group(0) @binding(4) var<storage> table: array<Real>;

// The index of the first coefficient for an output at `position`.
fn coefficient_row(position: InputPosition) -> u32 {
    return position.phase * direct.width;
}

fn coefficient(row: u32, j: u32) -> Real {
    return table[row + j];
}
