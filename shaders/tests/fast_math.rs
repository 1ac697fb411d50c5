//! Metal compiles with fast-math, which wgpu does not turn off. Division, remainders and functions
//! such as `sin` are then approximate, and a test for NaN may be compiled away. This checks that
//! the shaders do nothing with floats but what stays exact, or is only reordered.

use naga::valid::{Capabilities, FunctionInfo, ValidationFlags, Validator};
use naga::{BinaryOperator, Expression, Function, Handle, MathFunction, Module, ScalarKind};
use polyrate_shaders::{Float, Shader};

const EXACT_FUNCTIONS: [MathFunction; 5] = [
    MathFunction::Fma,
    MathFunction::Floor,
    MathFunction::Abs,
    MathFunction::Min,
    MathFunction::Max,
];

/// The operations on floats in `source` that fast-math may get wrong.
fn inexact_operations(source: &str) -> Vec<String> {
    let module = naga::front::wgsl::parse_str(source).unwrap();
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::empty());
    let info = validator.validate(&module).unwrap();

    let mut found = inexact_in(
        &module,
        &module.entry_points[0].function,
        info.get_entry_point(0),
    );
    for (handle, function) in module.functions.iter() {
        found.extend(inexact_in(&module, function, &info[handle]));
    }
    found
}

fn inexact_in(module: &Module, function: &Function, info: &FunctionInfo) -> Vec<String> {
    let is_float = |operand: Handle<Expression>| {
        info[operand].ty.inner_with(&module.types).scalar_kind() == Some(ScalarKind::Float)
    };

    let mut found = Vec::new();
    for (_, expression) in function.expressions.iter() {
        if let Expression::Binary { op, left, right } = *expression {
            let divides = matches!(op, BinaryOperator::Divide | BinaryOperator::Modulo);
            let tests_for_nan =
                left == right && matches!(op, BinaryOperator::Equal | BinaryOperator::NotEqual);
            if is_float(left) && (divides || tests_for_nan) {
                found.push(format!("{op:?}"));
            }
        }
        if let Expression::Math { fun, arg, .. } = *expression
            && is_float(arg)
            && !EXACT_FUNCTIONS.contains(&fun)
        {
            found.push(format!("{fun:?}"));
        }
    }
    found
}

#[test]
fn no_shader_needs_what_fast_math_takes_away() {
    for shader in Shader::ALL {
        let found = inexact_operations(&shader.source(Float::F32));
        assert!(found.is_empty(), "{shader:?} has {found:?}");
    }
}

#[test]
fn a_division_a_sine_and_a_test_for_nan_would_be_found() {
    let source = "
        @group(0) @binding(0) var<storage, read_write> data: array<f32>;
        @compute @workgroup_size(1)
        fn main(@builtin(local_invocation_index) index: u32) {
            let x = data[index / 2u];
            data[index] = select(sin(1.0 / x), 0.0, x != x);
        }";
    assert_eq!(inexact_operations(source), ["Divide", "Sin", "NotEqual"]);
}
