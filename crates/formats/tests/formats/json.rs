//! JSON as Python and JavaScript write it.

use polyrate_core::{Dtype, Rate, Signal, Spec};
use polyrate_formats::ReadOptions;

use crate::support::{assert_refused, format, header_with, numbers, read, read_numbers, write};

pub const EXAMPLE: &str =
    r#"{"up": 2, "data": [[1.5, -2e0], [NaN, null]], "quality": "sci\u0070y", "taps": [1, 0.5]}"#;

/// The parameters in `text`, each as `name=value`.
fn parameters(text: &str) -> Vec<String> {
    let header = header_with(text.as_bytes(), &ReadOptions::default());
    header
        .parameters
        .iter()
        .map(|parameter| format!("{}={}", parameter.name, parameter.text))
        .collect()
}

#[test]
fn what_python_and_javascript_write_is_read() {
    let special = read_numbers(br#"[NaN, null, Infinity, -Infinity, "NaN", "1.5", 1e400]"#);
    assert_eq!(
        format!("{special:?}"),
        "[NaN, NaN, inf, -inf, NaN, 1.5, inf]"
    );

    for typed_array in [
        r#"{"0":1.5,"1":2}"#,
        r#"{"data":{"0":1.5,"1":2}}"#,
        r#"[{"0":1.5},{"0":"2"}]"#,
    ] {
        assert_eq!(read_numbers(typed_array.as_bytes()), [1.5, 2.0]);
    }
}

#[test]
fn other_fields_become_parameters() {
    assert_eq!(parameters(EXAMPLE), ["up=2", "quality=scipy", "taps=1,0.5"]);

    let signal = read(EXAMPLE.as_bytes());
    assert_eq!(signal.spec().shape(), [2, 2]);
    assert_eq!(numbers(&signal)[..2], [1.5, -2.0]);
}

#[test]
fn the_fields_of_an_earlier_answer_describe_its_own_samples() {
    let answer = r#"{"data": [1, 2], "shape": [2], "dtype": "int16", "rate": 8, "up": 2}"#;
    assert_eq!(parameters(answer), ["up=2"]);
    assert_eq!(read(answer.as_bytes()).spec().rate(), Rate::hz(8).ok());
    assert_refused(br#"{"data": [1, 2], "shape": [3]}"#, &["`shape`"]);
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
    let signal = Signal::planar(&samples, 2).unwrap();
    let signal = signal.with_rate("1000.5".parse().unwrap());
    let expected =
        r#"{"data":[[0.1,null],[-2.0,null]],"shape":[2,2],"dtype":"float32","rate":1000.5}"#;
    assert_eq!(
        write(format("json"), &signal),
        format!("{expected}\n").as_bytes()
    );

    let empty = Signal::zeros(Spec::array(Dtype::Float32, &[2, 0]).unwrap()).unwrap();
    assert!(write(format("json"), &empty).starts_with(br#"{"data":[[],[]],"#));
}
