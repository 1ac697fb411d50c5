//! Lists of glob patterns, for the paths within a folder or an archive.
//!
//! As in `.gitignore`, `*` stays within one part of a path, a pattern may begin at any depth, and
//! one that matches a folder matches all that is in it. Case is ignored, since a set that has
//! `A.WAV` beside `b.wav` means the same by both.

use globset::{Candidate, GlobBuilder, GlobSet, GlobSetBuilder};
use polyrate_core::quoted;
use polyrate_formats::{Result, fail};

/// Matching takes time in proportion to this, for each member.
const MAX_LIST_BYTES: usize = 4096;

/// Glob patterns.
#[derive(Clone, Debug)]
pub(super) struct Patterns {
    text: String,
    /// Matches the paths that a pattern matches, and all that lies within them.
    covering: GlobSet,
    /// Matches the paths that a pattern matches which spells out its end.
    naming: GlobSet,
}

impl PartialEq for Patterns {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Patterns {
    /// Reads `list`, which is the value of `parameter`.
    pub fn read(parameter: &str, list: &str) -> Result<Self> {
        if list.len() > MAX_LIST_BYTES {
            fail!(
                Limit,
                "`{parameter}` is past the limit of {MAX_LIST_BYTES} bytes: use fewer patterns"
            );
        }

        let mut covering = Vec::new();
        let mut naming = Vec::new();
        for item in split_at_commas(list) {
            let pattern = item.trim().trim_start_matches("./").trim_matches('/');
            if pattern.is_empty() {
                fail!(
                    Parameter,
                    "`{parameter}` has an empty pattern: write them as in `*.npy,labels/*`"
                );
            }
            covering.push(format!("**/{pattern}"));
            covering.push(format!("**/{pattern}/**"));
            if !pattern.ends_with('*') {
                naming.push(format!("**/{pattern}"));
            }
        }

        match (compile(&covering), compile(&naming)) {
            (Ok(covering), Ok(naming)) => Ok(Self {
                text: list.trim().into(),
                covering,
                naming,
            }),
            (Err(error), _) | (_, Err(error)) => fail!(
                Parameter,
                "`{parameter}`: {} is no list of glob patterns such as `*.npy,labels/*`: {}",
                quoted(list),
                quoted(&error.kind().to_string())
            ),
        }
    }

    /// The list as it was given.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether a pattern matches `path`, or a folder that it lies in.
    pub fn covers(&self, path: &[u8]) -> bool {
        self.covering
            .is_match_candidate(&Candidate::from_bytes(path))
    }

    /// Whether a pattern matches `path` itself, and spells out its end.
    pub fn names(&self, path: &[u8]) -> bool {
        self.naming.is_match_candidate(&Candidate::from_bytes(path))
    }
}

fn compile(patterns: &[String]) -> Result<GlobSet, globset::Error> {
    let mut set = GlobSetBuilder::new();
    for pattern in patterns {
        let glob = GlobBuilder::new(pattern)
            .literal_separator(true)
            .case_insensitive(true)
            .build()?;
        set.add(glob);
    }
    set.build()
}

/// The items of `list`. A comma within `{a,b}` or `[,]` is part of its pattern.
fn split_at_commas(list: &str) -> Vec<&str> {
    let mut items = Vec::new();
    let mut start = 0;
    let mut depth: usize = 0;
    for (index, byte) in list.bytes().enumerate() {
        match byte {
            b'{' | b'[' => depth += 1,
            b'}' | b']' => depth = depth.saturating_sub(1),
            b',' if depth == 0 => {
                items.push(&list[start..index]);
                start = index + 1;
            }
            _ => {}
        }
    }
    items.push(&list[start..]);
    items
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_at_any_depth_and_covers_its_folders() {
        for (list, path, is_covered, is_named) in [
            ("*.npy", "a.npy", true, true),
            ("*.npy", "./x/y/A.NPY", true, true),
            ("*.npy", "a.npy.txt", false, false),
            ("*.txt, *.npy", "a.npy", true, true),
            ("*.{wav,flac}", "a.flac", true, true),
            ("a*.wav", "ab/c.wav", false, false),
            ("clips/*", "set/clips/deep/a.txt", true, false),
            ("./clips/", "clips/a.txt", true, false),
            ("clips", "myclips/a.txt", false, false),
            ("clips/**", "clips/a.txt", true, false),
            ("**/*.wav", "a.wav", true, true),
            ("é?[0-9].wav", "éa1.wav", true, true),
        ] {
            let patterns = Patterns::read("include", list).unwrap();
            assert_eq!(
                patterns.covers(path.as_bytes()),
                is_covered,
                "{list} {path}"
            );
            assert_eq!(patterns.names(path.as_bytes()), is_named, "{list} {path}");
        }
    }

    #[test]
    fn a_malformed_list_is_refused_by_name() {
        let nested = format!("{}a{}", "{".repeat(2000), "}".repeat(2000));
        for list in ["", "a,,b", "[a", "{a,b", &"a".repeat(5000), &nested] {
            let error = Patterns::read("exclude", list).unwrap_err();
            assert!(error.to_string().contains("`exclude`"), "{error}");
        }
    }
}
