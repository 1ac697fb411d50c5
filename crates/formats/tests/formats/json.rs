use polyrate_core::{Signal, Spec};
use polyrate_formats::{Format, Labels, Options};

use crate::{assert_refused, numbers, read, read_with, write};

pub const EXAMPLE: &str =
    r#"{"up": 2, "data": [[1.5, -2e0], [NaN, null]], "quality": "sci\u0070y", "taps": [1, 0.5]}"#;

#[test]
fn what_python_and_javascript_write_is_read() {
    let special = numbers(&read(
        b"[NaN, null, Infinity, -Infinity, \"NaN\", \"1.5\", 1e400]",
    ));
    assert_eq!(
        format!("{special:?}"),
        "[NaN, NaN, inf, -inf, NaN, 1.5, inf]"
    );
    for typed in [
        r#"{"0":1.5,"1":2}"#,
        r#"{"data":{"0":1.5,"1":2}}"#,
        r#"[{"0":1.5},{"0":"2"}]"#,
    ] {
        assert_eq!(numbers(&read(typed.as_bytes())), [1.5, 2.0]);
    }
}

#[test]
fn other_fields_become_parameters() {
    let (header, signal) = read_with(EXAMPLE.as_bytes(), &Options::default());
    let fields: Vec<_> = header
        .fields
        .iter()
        .map(|(name, text)| format!("{name}={text}"))
        .collect();
    assert_eq!(fields, ["up=2", "quality=scipy", "taps=1,0.5"]);
    assert_eq!(
        (signal.spec().shape(), &numbers(&signal)[..2]),
        (&[2, 2][..], &[1.5, -2.0][..])
    );
}

#[test]
fn faults_are_named_with_their_place() {
    assert_refused(b"[[1, 2],\n [3], [4, 5]]", &["line 2", "data[1]", "ragged"]);
    assert_refused(b"[[1], 2]", &["data[1]", "ragged"]);
    assert_refused(b"[1, [2]]", &["data[1]", "ragged"]);
    assert_refused(b"[[], [1]]", &["ragged"]);
    assert_refused(b"[1, true]", &["data[1]", "true"]);
    assert_refused(b"[1, 2,]", &["comma"]);
    assert_refused(b"[1, 2][3]", &["the end"]);
    assert_refused(br#"{"samples": [1]}"#, &["`data`"]);
    assert_refused(&[b'['; 100_000], &["nest", "64"]);
}

#[test]
fn the_answer_is_strict_json() {
    let samples = [0.1f32, f32::NAN, -2.0, f32::INFINITY];
    let signal = Signal::planar(&samples, 2)
        .unwrap()
        .with_rate("1000.5".parse().unwrap());
    let text = write(Format::Json, &signal, &Labels::default());
    assert_eq!(text, b"{\"data\":[[0.1,null],[-2.0,null]],\"shape\":[2,2],\"dtype\":\"float32\",\"rate\":1000.5}\n");
    let empty = Signal::zeros(Spec::array(signal.spec().dtype(), &[2, 0]).unwrap()).unwrap();
    assert!(write(Format::Json, &empty, &Labels::default()).starts_with(b"{\"data\":[[],[]],"));
}
