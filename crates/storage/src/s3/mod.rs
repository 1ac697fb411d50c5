//! The client of S3 and of stores that speak its protocol, over the `object_store` crate.
//!
//! Each module imports only from those below it in this list.
//!
//! | module | job |
//! |---|---|
//! | `reader` | reads by position |
//! | `ranges` | what to fetch, prefetch and keep |
//! | `writer` | one request for a small object, and a multipart upload for a large one |
//! | `abandoned` | clears up the uploads of killed processes |
//! | `lists` | the listings of objects and of unfinished uploads |
//! | `session` | the connections, and the threads that serve them |
//! | `failure` | the store's refusals as messages with a remedy |
//! | `settings` | the `AWS_*` variables |

mod abandoned;
mod failure;
mod lists;
mod ranges;
mod reader;
mod session;
mod settings;
mod writer;

use std::io;
use std::sync::Arc;

use object_store::{GetOptions, ObjectStore};
use percent_encoding::percent_decode_str;

use self::session::{S3Session, object_path};
use self::settings::S3Settings;
use self::writer::{ObjectWriter, label_attribute};
use crate::bucket::{Bucket, ListedObject, ObjectDraft};
use crate::input::Input;

/// A bucket of S3.
#[derive(Debug)]
pub(crate) struct S3Bucket(Arc<S3Session>);

impl S3Bucket {
    /// Prepares to reach `bucket` as the process's `AWS_*` variables say. Nothing is sent yet.
    pub fn connect(bucket: &str) -> io::Result<Self> {
        let settings = S3Settings::from_environment(bucket)?;
        Ok(Self(Arc::new(S3Session::new(settings)?)))
    }
}

impl Bucket for S3Bucket {
    fn open(&self, key: &str) -> io::Result<Input> {
        reader::open(&self.0, object_path(key)?)
    }

    fn create(&self, key: &str) -> io::Result<Box<dyn ObjectDraft>> {
        let writer = ObjectWriter::new(self.0.clone(), object_path(key)?);
        Ok(Box::new(writer))
    }

    fn label(&self, key: &str) -> io::Result<Option<String>> {
        let path = object_path(key)?;
        let only_head = GetOptions::new().with_head(true);
        match self.0.ask(self.0.store.get_opts(&path, only_head)) {
            Ok(found) => {
                let label = found.attributes.get(&label_attribute());
                Ok(label.map(|label| percent_decode_str(label).decode_utf8_lossy().into()))
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    fn list(
        &self,
        prefix: &str,
        after: &str,
        visit: &mut dyn FnMut(ListedObject) -> bool,
    ) -> io::Result<()> {
        lists::objects(&self.0, prefix, after, visit)
    }
}
