// The coefficients of direct.wgsl, for a stage with too many phases for a table. The interval
// between two inputs is cut into equal segments, and within each a coefficient is a cubic:
//
//   coefficient(phase, j) = c₀ + c₁·u + c₂·u² + c₃·u³      u from 0 to 1 across the segment
//   (c₀, c₁, c₂, c₃)      = cubics[segment·width + j]

// The fields of an IEEE 754 binary32 number.
const F32_EXPONENT_BIAS = 127u;
const F32_FRACTION_BITS = 23u;

@group(0) @binding(4) var<storage> cubics: array<vec4<Real>>;

// The cubics of one output, and where to evaluate them.
struct CurveRow {
    first: u32,
    u: Real,
}

// 2^−exponent, built from its bits, since a shader's division need not be exact.
fn inverse_power_of_two(exponent: u32) -> Real {
    return Real(bitcast<f32>((F32_EXPONENT_BIAS - exponent) << F32_FRACTION_BITS));
}

fn coefficient_row(position: InputPosition) -> CurveRow {
    // The high bits of the phase select the segment.
    let segment = position.phase >> direct.segment_bits;

    // Its low bits and the finer digits are the distance into the segment, in phases.
    const DIGIT_WEIGHT = Real(1.0 / f32(1u << DIGIT_BITS));
    let whole_phases = position.phase & ((1u << direct.segment_bits) - 1u);
    let fraction = (Real(position.fine) + Real(position.finest) * DIGIT_WEIGHT) * DIGIT_WEIGHT;
    let u = (Real(whole_phases) + fraction) * inverse_power_of_two(direct.segment_bits);

    return CurveRow(segment * direct.width, u);
}

// By Horner's rule.
fn coefficient(row: CurveRow, j: u32) -> Real {
    let c = cubics[row.first + j];
    return fma(fma(fma(c.w, row.u, c.z), row.u, c.y), row.u, c.x);
}
