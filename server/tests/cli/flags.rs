//! Flags, file names and what the command says.

use crate::samples::npy;
use crate::shell::Shell;

#[test]
fn the_benchmark_writes_a_report_that_names_no_path_and_refuses_a_wrong_one_first() {
    let shell = Shell::new();
    let bench = "polyrate bench --quality scipy --samples 4096";
    shell.assert_fails(&format!("{bench} --report none/gpu.json"), &["--report"]);

    shell.write("gpu.json", "x".repeat(100_000));
    assert!(
        shell
            .text(&format!("{bench} --report gpu.json"))
            .contains("transfer")
    );
    let text = shell.text("cat gpu.json");
    let report: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert!(report["route"].is_string());
    assert!(report["workloads"][0]["gpu"]["host_ms"].as_f64().unwrap() > 0.0);
    assert!(!text.contains(shell.path("").to_str().unwrap()));
}

#[test]
fn the_name_of_the_output_sets_its_format() {
    let shell = Shell::new();
    shell.write("in", npy("(2, 2)", &[0.5, 0.25, -0.5, 0.0]));
    for name in ["o.CSV", "o.json", "o.wav", "o.raw", "o"] {
        shell.run(&format!(
            "polyrate upsample in {name} --factor 1 --input-rate 10"
        ));
    }

    shell.run("cmp in o");
    assert_eq!(shell.text("cat o.CSV"), "0.5,0.25\n-0.5,0.0\n");
    assert_eq!(
        shell.text("cat o.json"),
        "{\"data\":[[0.5,0.25],[-0.5,0.0]],\"shape\":[2,2],\"dtype\":\"float32\",\"rate\":10}\n"
    );
    assert_eq!(shell.floats("cat o.raw"), [0.5, 0.25, -0.5, 0.0]);
    assert_eq!(shell.floats("sox o.wav -t f32 -"), [0.5, 0.25, -0.5, 0.0]);

    shell.assert_fails("polyrate resample in o.mp3", &[".mp3", ".wav"]);
    shell.assert_fails("polyrate resample in o.wav --format npy", &["--format"]);
    shell.assert_fails("polyrate resample in o.wav", &["`input_rate`"]);
}

#[test]
fn taps_come_from_a_list_or_from_a_file_of_any_kind() {
    let shell = Shell::new();
    shell.write("in.json", "[1, 0, 0]");
    shell.write("array.npy", npy("(3,)", &[-1.0, 0.5, 2.0]));
    shell.write("column.txt", "# taps\n-1\n0.5\n2\n");
    shell.write("wrapped.txt", "[-1.  0.5\n 2. ]\n");
    shell.write("german.csv", "-1,0\n0,5\n2,00\n");
    for taps in [
        "-1,0.5,2",
        "array.npy",
        "column.txt",
        "wrapped.txt",
        "german.csv",
    ] {
        let found = shell.text(&format!(
            "polyrate upfirdn in.json - --format csv --taps {taps} | xargs"
        ));
        assert_eq!(found, "-1.0 0.5 2.0 0.0 0.0\n", "{taps}");
    }
    shell.assert_fails(
        "polyrate upfirdn in.json - --taps absent.txt",
        &["`taps`", "absent.txt"],
    );
}

#[test]
fn a_json_answer_can_be_sent_back_in() {
    let shell = Shell::new();
    shell.run("echo '[1, 2]' | polyrate upsample - once.json --factor 2 --input-rate 10");
    let twice = shell.text("polyrate downsample once.json - --factor 4");
    assert_eq!(
        twice,
        "{\"data\":[1.0],\"shape\":[1],\"dtype\":\"float64\",\"rate\":5}\n"
    );
    shell.assert_fails(
        r#"echo '{"data": [1], "shape": [2]}' | polyrate resample - -"#,
        &["`shape`"],
    );
}

#[test]
fn bad_parameters_are_refused_by_name() {
    let shell = Shell::new();
    shell.write("in.json", r#"{"data": [[1, 2, 3]], "up": 2}"#);
    for (flags, word) in [
        ("--axis -1 --up 3", "`up` is given twice"),
        ("--axis -1 --down 0", "`down`"),
        ("--axis -1 --columns a", "`columns`"),
        ("--factor 2", "--factor"),
        ("--memory lots", "64MiB"),
        ("", "axis=-1"),
    ] {
        shell.assert_fails(&format!("polyrate resample in.json - {flags}"), &[word]);
    }
}

#[test]
fn clipping_and_a_hidden_change_of_type_are_reported() {
    let shell = Shell::new();
    let said = shell.text(
        "echo '[0.5, 1.5, -2]' | polyrate resample - out.wav --input-rate 8 --dtype int16 2>&1",
    );
    assert!(said.contains("2 samples were clipped"), "{said}");
    assert_eq!(
        shell.run("sox out.wav -t s16 -"),
        [0, 0x40, 0xff, 0x7f, 0, 0x80]
    );

    let said = shell.text("printf abcd | polyrate resample - out.raw --input-dtype int16 2>&1");
    assert!(said.contains("float32"), "{said}");
}
