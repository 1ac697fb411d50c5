//! Lists objects, unfinished uploads and their parts.
//!
//! `object_store` cannot list uploads. Its listing of objects fails as a whole on one key with two
//! slashes in a row, and gives the marker of a folder as an empty file. So these requests are
//! made here, with its signer and its HTTP client.

use std::io;
use std::time::Instant;

use bytes::Bytes;
use object_store::aws::AwsAuthorizer;
use object_store::client::{HttpRequest, HttpRequestBody};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

use super::failure::RequestFailure;
use super::session::{Reply, S3Session};
use super::settings::{FIRST_PAUSE, LONGEST_PAUSE, MAX_RETRIES, RETRY_TIMEOUT};
use crate::bucket::ListedObject;

/// What Signature Version 4 escapes in a query: all but the unreserved characters of RFC 3986.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// The answer to ListObjectsV2.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ObjectPage {
    #[serde(default)]
    contents: Vec<ObjectElement>,
    /// It has no default, so that other XML does not pass for an empty listing.
    is_truncated: bool,
    next_continuation_token: Option<String>,
    encoding_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ObjectElement {
    key: String,
    size: u64,
    last_modified: String,
    #[serde(rename = "ETag")]
    tag: Option<String>,
}

/// The answer to ListMultipartUploads.
#[derive(Deserialize)]
struct UploadPage {
    #[serde(default, rename = "Upload")]
    uploads: Vec<UploadElement>,
    #[serde(rename = "EncodingType")]
    encoding_type: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct UploadElement {
    key: String,
    upload_id: String,
}

/// The answer to ListParts.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct PartPage {
    #[serde(default, rename = "Part")]
    parts: Vec<IgnoredAny>,
    is_truncated: bool,
    #[serde(default)]
    next_part_number_marker: u32,
}

/// See [`Bucket::list`](crate::bucket::Bucket::list).
pub fn objects(
    session: &S3Session,
    prefix: &str,
    after: &str,
    visit: &mut dyn FnMut(ListedObject) -> bool,
) -> io::Result<()> {
    let first_query = format!("list-type=2&encoding-type=url&prefix={}", escape(prefix));
    let mut query = first_query.clone();
    if !after.is_empty() {
        query = format!("{first_query}&start-after={}", escape(after));
    }

    loop {
        let page: ObjectPage = session.ask(get_document(session, &format!("?{query}")))?;
        for element in page.contents {
            let tag = element.tag.filter(|tag| !tag.is_empty());
            let object = ListedObject {
                name: decode_key(element.key, page.encoding_type.as_deref()),
                size: element.size,
                version: tag.unwrap_or(element.last_modified),
            };
            if !visit(object) {
                return Ok(());
            }
        }
        if !page.is_truncated {
            return Ok(());
        }

        let token = page.next_continuation_token.unwrap_or_default();
        let next_query = format!("{first_query}&continuation-token={}", escape(&token));
        if token.is_empty() || next_query == query {
            let failure = RequestFailure::Unexpected("its listing cannot be continued".into());
            return Err(failure.explain(&session.address));
        }
        query = next_query;
    }
}

/// The ids of the uploads of `key` that have been begun, and neither completed nor aborted.
pub fn unfinished_uploads(session: &S3Session, key: &str) -> io::Result<Vec<String>> {
    // One page is enough: it is sorted by key, and no key with this prefix sorts before `key`.
    let query = format!("?uploads=&encoding-type=url&prefix={}", escape(key));
    let page: UploadPage = session.ask(get_document(session, &query))?;

    let mut ids = Vec::new();
    for upload in page.uploads {
        if decode_key(upload.key, page.encoding_type.as_deref()) == key {
            ids.push(upload.upload_id);
        }
    }
    Ok(ids)
}

/// How many parts the upload `id` of `key` has.
pub fn count_parts(session: &S3Session, key: &str, id: &str) -> io::Result<usize> {
    let path = escape(key).replace("%2F", "/");
    let mut count = 0;
    let mut marker = 0;
    loop {
        let target = format!(
            "/{path}?part-number-marker={marker}&uploadId={}",
            escape(id)
        );
        let page: PartPage = session.ask(get_document(session, &target))?;
        count += page.parts.len();
        if !page.is_truncated || page.next_part_number_marker <= marker {
            return Ok(count);
        }
        marker = page.next_part_number_marker;
    }
}

fn escape(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

/// Keys are asked for with the escapes of a form, since XML cannot hold every character and loses
/// spaces at the ends. Not every store obeys, and the answer says whether it did.
fn decode_key(key: String, encoding: Option<&str>) -> String {
    if encoding != Some("url") {
        return key;
    }
    let with_spaces = key.replace('+', " ");
    percent_decode_str(&with_spaces).decode_utf8_lossy().into()
}

/// Asks for `target`, which follows the bucket's URL, until the store answers or the retries are
/// used up, and reads the XML.
async fn get_document<T: DeserializeOwned>(session: &S3Session, target: &str) -> Reply<T> {
    let began = Instant::now();
    let mut pause = FIRST_PAUSE;
    let mut retries = 0;
    let xml = loop {
        let reply = get_once(session, target).await;
        let may_retry = retries < MAX_RETRIES && began.elapsed() < RETRY_TIMEOUT;
        match reply {
            Err(failure) if failure.is_temporary() && may_retry => {}
            other => break other?,
        }
        tokio::time::sleep(pause).await;
        pause = (pause * 2).min(LONGEST_PAUSE);
        retries += 1;
    };
    quick_xml::de::from_reader(&*xml).map_err(|error| RequestFailure::Unexpected(error.to_string()))
}

async fn get_once(session: &S3Session, target: &str) -> Reply<Bytes> {
    let address = &session.address;
    let uri = format!("{}{target}", address.url).parse::<http::Uri>();
    let mut request = HttpRequest::new(HttpRequestBody::empty());
    *request.uri_mut() = uri.map_err(|error| RequestFailure::Unexpected(error.to_string()))?;

    if address.is_signed {
        let credential = session.store.credentials().get_credential().await?;
        AwsAuthorizer::new(&credential, "s3", &address.region)
            .with_request_payer(address.requester_pays)
            .try_authorize(&mut request, None)?;
    }

    let response = session.http.execute(request).await?;
    let status = response.status();
    let body = response.into_body().bytes().await?;
    if !status.is_success() {
        return Err(RequestFailure::Refused {
            status: status.as_u16(),
            body: String::from_utf8_lossy(&body).into(),
        });
    }
    Ok(body)
}
