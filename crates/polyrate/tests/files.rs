//! The `files` module, as a user calls it.

use std::fs;

use polyrate::files::{self, ErrorKind, Outcome, Request};
use polyrate::{Backend, Control, Dtype, Engine, Op, Operation, Rate};

fn engine() -> Engine {
    Engine::builder().backend(Backend::Cpu).build().unwrap()
}

fn every_other_sample() -> Request {
    Request::new(Operation::new(Op::Downsample).factor(2))
}

#[test]
fn the_name_of_an_output_file_sets_its_format() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("in.json");
    let output = folder.path().join("out.csv");
    fs::write(&input, "[1, 2, 3, 4]").unwrap();

    let report = files::convert_file(&engine(), &every_other_sample(), &input, &output).unwrap();

    assert_eq!(fs::read_to_string(&output).unwrap(), "1.0\n3.0\n");
    assert_eq!(report.format, "csv");
    assert_eq!(report.samples, 2);
    assert_eq!(report.bytes, 8);
}

#[test]
fn clipping_is_counted_and_noted() {
    let operation = Operation::new(Op::Downsample).factor(1).dtype(Dtype::Int8);
    let request = Request::new(operation).set("format", "raw").unwrap();

    let (output, report) = files::convert_bytes(&engine(), &request, "[1, 300, -2]").unwrap();

    assert_eq!(output, [1, 127, 0xfe]);
    assert_eq!(report.clipped, 1);
    assert!(report.notes[0].contains("clipped"), "{:?}", report.notes);
}

#[test]
fn the_input_rate_of_the_operation_settles_coarsely_rounded_times() {
    let rows: String = (0..400)
        .map(|row| format!("{:.3},1.5\n", f64::from(row) / 800.0))
        .collect();
    let table = format!("time,a\n{rows}");
    let operation = Operation::new(Op::Downsample).factor(2);
    let convert = |operation| files::convert_bytes(&engine(), &Request::new(operation), &*table);

    assert_eq!(
        convert(operation.clone()).unwrap_err().kind(),
        ErrorKind::Input
    );
    let (_, report) = convert(operation.input_rate(Rate::hz(800).unwrap())).unwrap();
    assert_eq!(report.rate, Rate::hz(400).ok());
}

#[test]
fn a_folder_tells_what_became_of_each_file() {
    let folder = tempfile::tempdir().unwrap();
    let from = folder.path().join("in");
    let to = folder.path().join("out");
    fs::create_dir(&from).unwrap();
    fs::write(from.join("a.tsv"), "1\t2\n3\t4\n5\t6\n").unwrap();
    fs::write(from.join("b.txt"), "a note").unwrap();
    fs::write(from.join("c.npy"), b"\x93NUMPY").unwrap();

    let control = Control::new();
    let request = every_other_sample().control(&control);
    let reports = files::convert_folder(&engine(), &request, &from, &to).unwrap();

    let [table, note, cut] = reports.as_slice() else {
        panic!("{reports:?}");
    };
    assert!(matches!(&table.outcome, Outcome::Converted(report) if report.samples == 4));
    assert_eq!(table.output, Some(to.join("a.csv")));
    assert_eq!(fs::read(to.join("a.csv")).unwrap(), b"1.0,2.0\n5.0,6.0\n");

    assert!(matches!(note.outcome, Outcome::Copied));
    assert_eq!(fs::read(to.join("b.txt")).unwrap(), b"a note");

    assert!(matches!(&cut.outcome, Outcome::Failed(error) if error.kind() == ErrorKind::Input));
    assert_eq!(cut.input, from.join("c.npy"));
    assert!(!to.join("c.npy").exists());
    assert_eq!(control.progress(), 1.0);
}

#[test]
fn a_folder_is_resumed_and_reported() {
    let folder = tempfile::tempdir().unwrap();
    let from = folder.path().join("in");
    let to = folder.path().join("out");
    let report = folder.path().join("report");
    fs::create_dir(&from).unwrap();
    fs::write(from.join("a.json"), "[1, 2]").unwrap();
    fs::write(from.join("b.npy"), b"\x93NUMPY").unwrap();

    let request = every_other_sample().set("on_error", "skip").unwrap();
    let request = request.resume(true).report(&report);
    files::convert_folder(&engine(), &request, &from, &to).unwrap();
    let reports = files::convert_folder(&engine(), &request, &from, &to).unwrap();

    assert!(matches!(reports[0].outcome, Outcome::Kept));
    assert!(matches!(reports[1].outcome, Outcome::Skipped(_)));
    assert!(reports[1].notes[0].contains("b.npy"));
    let text = fs::read_to_string(&report).unwrap();
    assert_eq!(text.lines().count(), 2);
    assert!(
        text.contains(r#""status":"kept","rate":null,"samples":1,"#),
        "{text}"
    );
}

#[test]
fn cancelled_work_writes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let from = folder.path().join("in");
    let to = folder.path().join("out");
    fs::create_dir(&from).unwrap();
    fs::write(from.join("a.json"), "[1, 2]").unwrap();

    let control = Control::new();
    control.cancel();
    let request = every_other_sample().control(&control);

    let error = files::convert_folder(&engine(), &request, &from, &to).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    let error = files::convert_file(&engine(), &request, from.join("a.json"), to.join("a.json"));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(fs::read_dir(&to).unwrap().count(), 0);
}

#[test]
fn errors_have_the_kind_of_their_cause() {
    let kind_of = |request: Request, input: &[u8]| {
        let result = files::convert_bytes(&engine(), &request, input);
        result.unwrap_err().kind()
    };
    assert_eq!(
        kind_of(every_other_sample(), b"\x1f\x8b\x08"),
        ErrorKind::Unsupported
    );
    assert_eq!(
        kind_of(every_other_sample().max_output(8), b"[1, 2]"),
        ErrorKind::Limit
    );
    assert_eq!(
        kind_of(every_other_sample().memory(1), b"[1, 2]"),
        ErrorKind::Limit
    );

    let unknown = every_other_sample().set("colums", "a").unwrap_err();
    assert_eq!(unknown.kind(), ErrorKind::Parameter);

    let folder = tempfile::tempdir().unwrap();
    let [absent, output] = ["absent", "out"].map(|name| folder.path().join(name));
    let error = files::convert_file(&engine(), &every_other_sample(), absent, output).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Io(std::io::ErrorKind::NotFound));
}
