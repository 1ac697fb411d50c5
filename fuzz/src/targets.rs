//! The fuzz targets: one for each entry in the table of formats, and one for each other parser.

use polyrate_convert::{Request, parameters, size};
use polyrate_core::{Dtype, Op, Rate, Spec};
use polyrate_engine::Plan;
use polyrate_formats::{InputFormat, ReadOptions, alignment_padding};
use polyrate_jobs::Id;
use polyrate_storage::{Data, ObjectUrl};

use crate::exercise::{exercise, read_as_pipe};
use crate::range::RangeAnswer;
use crate::{formats, ogg};

/// What one run of the fuzzer tests.
#[derive(Clone, Copy)]
pub enum Target {
    Format(InputFormat),
    Other(&'static Parser),
}

/// A parser that is not the reader of one format.
pub struct Parser {
    name: &'static str,
    run: fn(&[u8]),
}

const PARSERS: &[Parser] = &[
    Parser {
        name: "detect",
        run: detect,
    },
    Parser {
        name: "pipe",
        run: pipe,
    },
    Parser {
        name: "id3",
        run: id3,
    },
    Parser {
        name: "ogg-checksummed",
        run: ogg_checksummed,
    },
    Parser {
        name: "taps",
        run: taps,
    },
    Parser {
        name: "accept",
        run: accept,
    },
    Parser {
        name: "size",
        run: size,
    },
    Parser {
        name: "job-id",
        run: job_id,
    },
    Parser {
        name: "range",
        run: range,
    },
    Parser {
        name: "object-url",
        run: object_url,
    },
    Parser {
        name: "parameters",
        run: parameter_lines,
    },
];

impl Target {
    pub fn all() -> impl Iterator<Item = Self> {
        let formats = InputFormat::all().map(Self::Format);
        formats.chain(PARSERS.iter().map(Self::Other))
    }

    /// Its name for `fuzz/run`, and that of its folder of inputs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Format(format) => format.name(),
            Self::Other(parser) => parser.name,
        }
    }

    /// Panics if `bytes` show a fault. That they are refused is none.
    pub fn run(self, bytes: &[u8]) {
        match self {
            Self::Format(format) => formats::run(format, bytes),
            Self::Other(parser) => (parser.run)(bytes),
        }
    }
}

/// A name that is taken reads back as itself, and has no step that could lead out of a prefix.
fn object_url(bytes: &[u8]) {
    let text = format!("s3://{}", String::from_utf8_lossy(bytes));
    if let Ok(url) = ObjectUrl::parse(&text) {
        assert_eq!(ObjectUrl::parse(url.as_str()).ok().as_ref(), Some(&url));
        assert!(text.ends_with(url.key()));
        assert!(url.key().split('/').all(|step| step != ".."));
    }
}

/// The probes of all formats, with nothing read after them.
fn detect(bytes: &[u8]) {
    let _ = InputFormat::detect(Data::memory(bytes), &ReadOptions::default());
    assert!(alignment_padding(bytes) < align_of::<f64>());
}

/// What is read from a file must be read from a pipe too, and begin with the same samples. A pipe
/// may give more, where only a file's size shows that its header's is no placeholder.
fn pipe(bytes: &[u8]) {
    let options = ReadOptions::default();
    if let Ok(Some(piped)) = read_as_pipe(bytes, &options)
        && let Ok(whole) = exercise(bytes, &options)
    {
        assert!(piped.starts_with(&whole));
    }
}

/// Anything behind the magic of an ID3 tag.
fn id3(bytes: &[u8]) {
    let _ = exercise(&[b"ID3", bytes].concat(), &ReadOptions::default());
}

/// Ogg whose pages have the right checksums, which the fuzzer would hardly find by itself.
fn ogg_checksummed(bytes: &[u8]) {
    if bytes.starts_with(ogg::MAGIC) {
        let _ = exercise(&ogg::with_checksums(bytes), &ReadOptions::default());
    }
}

fn taps(bytes: &[u8]) {
    let _ = Request::new(Op::Upfirdn).set_taps(bytes);
}

fn accept(bytes: &[u8]) {
    Request::new(Op::Resample).accept(&String::from_utf8_lossy(bytes));
}

/// Any size that is read can be shown.
fn size(bytes: &[u8]) {
    if let Ok(size) = size::parse(&String::from_utf8_lossy(bytes)) {
        assert!(size > 0 && !size::Size(size).to_string().is_empty());
    }
}

/// No job has two names, and a name is safe in a path and in a NATS subject.
fn job_id(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if let Some(id) = Id::parse(&text) {
        assert_eq!(id.to_string(), text);
        assert!(bytes.iter().all(u8::is_ascii_alphanumeric));
    }
}

/// Whatever part of a result is sent lies within it.
fn range(bytes: &[u8]) {
    let value = format!("bytes={}", String::from_utf8_lossy(bytes));
    for length in [0, 1000, u64::MAX] {
        if let RangeAnswer::Part(part) = RangeAnswer::to(&value, length) {
            assert!(part.start < part.end && part.end <= length);
        }
    }
}

/// An operation's name, then lines of `name=value`. What is accepted is planned too.
fn parameter_lines(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut lines = text.lines();
    let Ok(op) = lines.next().unwrap_or_default().parse::<Op>() else {
        return;
    };

    let mut request = Request::new(op);
    for (name, value) in lines.filter_map(|line| line.split_once('=')) {
        let is_known = parameters(op).any(|parameter| parameter.name == name);
        let is_accepted = request.set(name, value).is_ok();
        assert!(!is_accepted || (is_known && request.is_set(name)));
    }

    let spec = Spec::interleaved(Dtype::Float32, 1000, 2).expect("the shape is small");
    let rate = Rate::hz(44_100).expect("the rate is positive");
    for spec in [spec.clone(), spec.with_rate(rate)] {
        let _ = Plan::new(request.operation(), &spec);
    }
}
