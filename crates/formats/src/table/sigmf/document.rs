//! The JSON of a `.sigmf-meta`. Every field is kept, also those of extensions.

use serde_json::{Map, Value};

use crate::error::{Error, ErrorKind, Result, shown};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub(super) const SAMPLE_START: &str = "core:sample_start";

/// The fields of one object.
pub(super) type Fields = Map<String, Value>;

/// What a `.sigmf-meta` holds.
#[derive(Clone, Debug, Default)]
pub(super) struct SigmfDocument {
    pub global: Fields,
    pub captures: Vec<Fields>,
    pub annotations: Vec<Fields>,
    /// Any further members of the outermost object.
    others: Fields,
}

pub(super) fn bad_document(reason: impl std::fmt::Display) -> Error {
    let message = format!("the .sigmf-meta {reason}: correct it, or get it again");
    Error::new(ErrorKind::Input, message)
}

fn without_mark(content: &[u8]) -> &[u8] {
    content.strip_prefix(BYTE_ORDER_MARK).unwrap_or(content)
}

/// Whether `content` begins as an object does.
pub(super) fn is_object(content: &[u8]) -> bool {
    without_mark(content).trim_ascii_start().starts_with(b"{")
}

/// The whole number `key`, if there is one. Programs that have only floats write 3 as `3.0`.
pub(super) fn count(fields: &Fields, key: &str) -> Result<Option<u64>> {
    let Some(value) = fields.get(key).filter(|value| !value.is_null()) else {
        return Ok(None);
    };
    match (value.as_u64(), value.as_f64()) {
        (Some(count), _) => Ok(Some(count)),
        (None, Some(number)) if number >= 0.0 && number.fract() == 0.0 => Ok(Some(number as u64)),
        (None, _) => Err(bad_document(format_args!(
            "has {} as {key}, which is no whole number",
            shown(value.to_string().as_bytes())
        ))),
    }
}

impl SigmfDocument {
    pub fn parse(content: &[u8]) -> Result<Self> {
        let mut others: Fields = serde_json::from_slice(without_mark(content))
            .map_err(|error| bad_document(format_args!("is no JSON object ({error})")))?;
        let Some(Value::Object(global)) = others.remove("global") else {
            return Err(bad_document("has no object `global`"));
        };
        Ok(Self {
            global,
            captures: take_list(&mut others, "captures")?,
            annotations: take_list(&mut others, "annotations")?,
            others,
        })
    }

    /// The text, with its members in the order of the specification.
    pub fn into_text(self) -> String {
        let lists = [
            ("global".into(), Value::Object(self.global)),
            ("captures".into(), Value::from(self.captures)),
            ("annotations".into(), Value::from(self.annotations)),
        ];
        let mut members = Vec::new();
        for (key, value) in lists.into_iter().chain(self.others) {
            let indented = format!("{value:#}").replace('\n', "\n  ");
            members.push(format!("  {}: {indented}", Value::String(key)));
        }
        format!("{{\n{}\n}}\n", members.join(",\n"))
    }
}

fn take_list(members: &mut Fields, key: &str) -> Result<Vec<Fields>> {
    match members.remove(key) {
        None | Some(Value::Null) => Ok(Vec::new()),
        Some(list) => serde_json::from_value(list)
            .map_err(|_| bad_document(format_args!("has `{key}` that are no list of objects"))),
    }
}
