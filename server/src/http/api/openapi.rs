//! The parts of OpenAPI 3.1 that the server's document uses, under the specification's own names,
//! and JSON schemas that are derived from Rust types.

use std::collections::BTreeMap;

use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, ReplaceBoolSchemas};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use serde_json::{Map, Value};

/// A whole document.
#[derive(Serialize, JsonSchema)]
#[schemars(inline, with = "AnyObject")]
pub struct OpenApi {
    pub openapi: &'static str,
    pub info: InfoObject,
    pub security: Vec<SecurityRequirement>,
    /// By path, and then by method.
    pub paths: BTreeMap<String, BTreeMap<&'static str, OperationObject>>,
    pub components: ComponentsObject,
}

// The document does not describe OpenAPI itself.
#[derive(JsonSchema)]
#[schemars(inline)]
struct AnyObject {}

#[derive(Serialize)]
pub struct InfoObject {
    pub title: &'static str,
    pub version: &'static str,
    pub description: &'static str,
}

/// The names of security schemes, each with the scopes that it needs.
pub type SecurityRequirement = BTreeMap<&'static str, Vec<&'static str>>;

/// What other parts of the document refer to by name.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ComponentsObject {
    pub schemas: Map<String, Value>,
    /// Refusals, named by their status.
    pub responses: BTreeMap<u16, ResponseObject>,
    pub security_schemes: BTreeMap<&'static str, SecuritySchemeObject>,
}

#[derive(Serialize)]
pub struct SecuritySchemeObject {
    pub r#type: &'static str,
    pub scheme: &'static str,
}

/// One method on one path.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct OperationObject {
    pub operation_id: &'static str,
    pub summary: &'static str,
    pub parameters: Vec<ParameterObject>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_body: Option<RequestBodyObject>,
    /// By status.
    pub responses: BTreeMap<u16, ResponseOrReference>,
    /// Overrides that of the document.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub security: Option<Vec<SecurityRequirement>>,
}

#[derive(Serialize, PartialEq)]
pub struct ParameterObject {
    pub name: &'static str,
    pub r#in: ParameterLocation,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<&'static str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub required: bool,
    /// `false` writes a list with commas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub explode: Option<bool>,
    pub schema: Schema,
}

impl ParameterObject {
    /// An optional parameter with no description.
    pub fn new(name: &'static str, location: ParameterLocation, schema: Schema) -> Self {
        Self {
            name,
            r#in: location,
            description: None,
            required: false,
            explode: None,
            schema,
        }
    }
}

#[derive(Serialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum ParameterLocation {
    Query,
    Header,
    Path,
}

/// The forms that a body may have, by media type.
pub type ContentMap = BTreeMap<&'static str, MediaTypeObject>;

#[derive(Serialize)]
pub struct MediaTypeObject {
    pub schema: Schema,
}

#[derive(Serialize)]
pub struct RequestBodyObject {
    pub required: bool,
    pub description: String,
    pub content: ContentMap,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum ResponseOrReference {
    Response(ResponseObject),
    Reference {
        #[serde(rename = "$ref")]
        target: String,
    },
}

#[derive(Default, Serialize)]
pub struct ResponseObject {
    pub description: &'static str,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub headers: BTreeMap<&'static str, HeaderObject>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub content: ContentMap,
}

impl ResponseObject {
    /// A response whose body has one form. It has no description yet.
    pub fn with_body(media_type: &'static str, schema: Schema) -> Self {
        Self {
            content: ContentMap::from([(media_type, MediaTypeObject { schema })]),
            ..Self::default()
        }
    }
}

#[derive(Serialize)]
pub struct HeaderObject {
    pub description: &'static str,
    pub required: bool,
    pub schema: Schema,
}

impl HeaderObject {
    /// A header that is always sent.
    pub fn required(description: &'static str) -> Self {
        Self {
            description,
            required: true,
            schema: plain_schema::<String>(),
        }
    }
}

/// Derives schemas, and collects the named ones for the document's components.
///
/// A type is named unless it has `#[schemars(inline)]`. Its doc comments become descriptions.
pub struct SchemaSet {
    generator: SchemaGenerator,
}

impl SchemaSet {
    pub fn new() -> Self {
        let mut settings = SchemaSettings::draft2020_12()
            // Describe what is sent, in which an `Option` is always there and may be null.
            .for_serialize()
            .with_transform(RecursiveTransform(tidy))
            // Generators of clients know `{}` for "anything", and fewer know `true`.
            .with_transform(ReplaceBoolSchemas::default());
        settings.definitions_path = "/components/schemas".into();
        Self {
            generator: settings.into_generator(),
        }
    }

    /// The schema of `T`, or a reference to it if it is named.
    pub fn of<T: JsonSchema>(&mut self) -> Schema {
        let mut schema = self.generator.subschema_for::<T>();
        for transform in self.generator.transforms_mut() {
            transform.transform(&mut schema);
        }
        schema
    }

    /// The schemas that have been referred to, by name.
    pub fn into_named(mut self) -> Map<String, Value> {
        let apply_transforms = true;
        self.generator.take_definitions(apply_transforms)
    }
}

/// The schema of a type that holds no named one, such as a number or a list of them.
pub fn plain_schema<T: JsonSchema>() -> Schema {
    SchemaSet::new().of::<T>()
}

/// Takes out what tells more about the Rust source than about the API.
fn tidy(schema: &mut Schema) {
    // Numbers get formats such as `uint128`, which OpenAPI does not have.
    if schema
        .get("format")
        .is_some_and(|format| format != "binary")
    {
        schema.remove("format");
    }
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}
