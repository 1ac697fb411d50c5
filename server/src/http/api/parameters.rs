//! Describes query parameters, from the same table that they are read by.

use polyrate_core::{Kind, Op, Parameter};
use schemars::Schema;

use super::openapi::{ParameterLocation, ParameterObject, plain_schema};

/// The parameters of one operation.
pub fn of_operation(op: Op) -> impl Iterator<Item = ParameterObject> {
    polyrate_convert::parameters(op).map(describe)
}

/// `op`, and the parameters of every operation.
pub fn of_any_operation() -> Vec<ParameterObject> {
    let names: Vec<_> = Op::ALL.iter().map(|op| op.name()).collect();
    let mut all = vec![ParameterObject {
        required: true,
        ..ParameterObject::new("op", ParameterLocation::Query, one_of(&names))
    }];
    for &op in Op::ALL {
        for parameter in of_operation(op) {
            if !all.contains(&parameter) {
                all.push(parameter);
            }
        }
    }
    all
}

/// An optional query parameter.
pub fn describe(parameter: &Parameter) -> ParameterObject {
    let schema = match parameter.kind {
        Kind::Count => plain_schema::<u64>(),
        Kind::Integer => plain_schema::<i64>(),
        Kind::Number => plain_schema::<f64>(),
        Kind::Numbers => plain_schema::<Vec<f64>>(),
        Kind::Flag => plain_schema::<bool>(),
        Kind::Choice(words) => one_of(words),
        Kind::Text => plain_schema::<String>(),
    };
    ParameterObject {
        description: Some(parameter.help.trim()),
        explode: Some(false),
        ..ParameterObject::new(parameter.name, ParameterLocation::Query, schema)
    }
}

fn one_of(words: &[&str]) -> Schema {
    let mut schema = plain_schema::<String>();
    schema.insert("enum".into(), words.into());
    schema
}
