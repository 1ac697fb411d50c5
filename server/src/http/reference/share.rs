//! A share: some objects of a prefix, which one worker converts.

use std::path::Path;

use polyrate_storage::ListedObject;
use serde::{Deserialize, Serialize};

use crate::http::problem::Problem;

/// A share has about this many objects. Storing a job takes some milliseconds, and converting them
/// should take much longer.
const SHARE_OBJECTS: usize = 128;
/// Or fewer, once they have this many bytes.
const SHARE_BYTES: u64 = 128 << 20;

/// The objects of a share. As JSON, it is the input of the share's job, in job format 2.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Share {
    objects: Vec<ShareMember>,
    /// Whether tables are the labels of sound, which only the whole prefix can tell.
    pub has_labels: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct ShareMember {
    /// What follows the prefix in its key.
    name: String,
    size: u64,
    version: String,
}

impl Share {
    /// Cuts a listing into shares. The same listing always gives the same shares.
    pub fn cut(objects: Vec<ListedObject>, has_labels: bool) -> Vec<Self> {
        let mut members = Vec::with_capacity(objects.len());
        for object in objects {
            members.push(ShareMember {
                name: object.name,
                size: object.size,
                version: object.version,
            });
        }
        members.sort_by(|a, b| a.stem().cmp(b.stem()));
        let whole = Self {
            objects: members,
            has_labels,
        };
        whole.cut_after(SHARE_OBJECTS)
    }

    /// Cuts this share into the smallest that there can be.
    pub fn split(self) -> Vec<Self> {
        self.cut_after(1)
    }

    /// Objects with one stem, such as `a.flac` and `a.wav`, stay together. Their outputs may have
    /// one name, which only a worker that sees both can notice.
    fn cut_after(self, count: usize) -> Vec<Self> {
        let has_labels = self.has_labels;
        let mut shares = Vec::new();
        let mut objects: Vec<ShareMember> = Vec::new();
        let mut bytes = 0u64;
        for member in self.objects {
            let is_full = objects.len() >= count || bytes >= SHARE_BYTES;
            if is_full
                && objects
                    .last()
                    .is_some_and(|last| last.stem() != member.stem())
            {
                let objects = std::mem::take(&mut objects);
                shares.push(Self {
                    objects,
                    has_labels,
                });
                bytes = 0;
            }
            bytes = bytes.saturating_add(member.size);
            objects.push(member);
        }
        shares.push(Self {
            objects,
            has_labels,
        });
        shares
    }

    /// How many objects it has.
    pub fn count(&self) -> usize {
        self.objects.len()
    }

    pub fn into_objects(self) -> Vec<ListedObject> {
        let listed = |member: ShareMember| ListedObject {
            name: member.name,
            size: member.size,
            version: member.version,
        };
        self.objects.into_iter().map(listed).collect()
    }

    pub fn to_json(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a share holds only text and numbers")
    }

    pub fn from_json(json: &[u8]) -> Result<Self, Problem> {
        serde_json::from_slice(json).map_err(|error| {
            Problem::internal(format!(
                "a stored list of objects is damaged ({error}): submit the job again"
            ))
        })
    }
}

impl ShareMember {
    /// Its name without the extension.
    fn stem(&self) -> &str {
        let Some(extension) = Path::new(&self.name).extension() else {
            return &self.name;
        };
        let end = self.name.len() - extension.len() - 1;
        self.name.get(..end).unwrap_or(&self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listing(names: impl IntoIterator<Item = String>, size: u64) -> Vec<ListedObject> {
        let listed = |name| ListedObject {
            name,
            size,
            version: "v".into(),
        };
        names.into_iter().map(listed).collect()
    }

    fn cut(objects: Vec<ListedObject>) -> Vec<Share> {
        let has_labels = true;
        Share::cut(objects, has_labels)
    }

    fn names(shares: Vec<Share>) -> Vec<String> {
        let joined = |share: Share| {
            let names: Vec<_> = share.objects.into_iter().map(|one| one.name).collect();
            names.join(" ")
        };
        shares.into_iter().map(joined).collect()
    }

    #[test]
    fn objects_whose_outputs_may_collide_are_never_parted() {
        let sorted = ["a", "a-1.wav", "a.flac", "a.g.wav", "a.wav", "b.wav"].map(String::from);
        let expected = ["a a.flac a.wav", "a-1.wav", "a.g.wav", "b.wav"];

        let large = cut(listing(sorted.clone(), SHARE_BYTES));
        assert_eq!(names(large), expected);
        let small = cut(listing(sorted, 1)).remove(0);
        assert_eq!(names(small.split()), expected);
    }

    #[test]
    fn small_objects_are_cut_by_their_count() {
        let shares = cut(listing((0..300).map(|n| format!("{n}.wav")), 1));
        let counts: Vec<_> = shares.iter().map(Share::count).collect();
        assert_eq!(counts, [128, 128, 44]);
    }

    #[test]
    fn a_share_is_stored_as_format_2_says() {
        let stored = br#"{"objects":[{"name":"a.wav","size":7,"version":"v"}],"has_labels":true}"#;
        let objects = Share::from_json(stored).unwrap().into_objects();
        assert_eq!(objects, listing(["a.wav".into()], 7));
        assert_eq!(cut(objects)[0].to_json(), stored);
    }
}
