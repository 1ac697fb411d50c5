//! Operations written as text: `OP name=value …`.

use polyrate::{Dtype, Operation, Plan, Result, Spec};

/// Reads an operation that may be refused.
pub fn try_operation(text: &str) -> Result<Operation> {
    let mut words = text.split_whitespace();
    let mut operation = Operation::new(words.next().unwrap().parse()?);
    for word in words {
        let (name, value) = word.split_once('=').unwrap();
        operation.set(name, value)?;
    }
    Ok(operation)
}

/// Reads a valid operation.
#[track_caller]
pub fn operation(text: &str) -> Operation {
    try_operation(text).unwrap()
}

/// Plans a valid operation for one channel.
#[track_caller]
pub fn plan(text: &str, dtype: Dtype, samples: usize) -> Plan {
    let spec = Spec::array(dtype, &[samples]).unwrap();
    Plan::new(&operation(text), &spec).unwrap()
}
