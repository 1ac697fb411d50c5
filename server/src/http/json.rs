//! The bodies of JSON answers.

use schemars::JsonSchema;
use serde::Serialize;

/// The media type of a JSON answer that is not an error.
pub const MEDIA_TYPE: &str = "application/json";

/// One line of JSON. The bound on `JsonSchema` is there so that all that is sent can be described.
pub fn body(document: &(impl Serialize + JsonSchema)) -> Vec<u8> {
    let mut body = serde_json::to_vec(document).expect("documents hold only text and numbers");
    // So that a shell's prompt does not follow on the same line.
    body.push(b'\n');
    body
}
