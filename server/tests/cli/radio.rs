//! I/Q samples, headerless and as SigMF.

use serde_json::{Value, json};

use crate::shell::Shell;

fn document(shell: &Shell, name: &str) -> Value {
    shell.text(&format!("cat {name}")).parse().unwrap()
}

#[test]
fn each_type_stands_for_the_same_values_by_name_and_by_parameter() {
    let shell = Shell::new();
    let files: [(&str, &[u8], [f32; 2]); 3] = [
        ("cu8", &[0, 255], [-1.0, 1.0]),
        ("cs8", &[0x80, 64], [-1.0, 0.5]),
        ("cs16", &[0, 0x80, 0, 64], [-1.0, 0.5]),
    ];
    for (name, stored, values) in files {
        shell.write(&format!("a.{name}"), stored);
        let named = format!("polyrate resample a.{name} b.cf32; cat b.cf32");
        assert_eq!(shell.floats(&named), values);
        let piped = format!("polyrate resample - - --input-dtype {name} < a.{name}");
        assert_eq!(shell.floats(&format!("{piped} --dtype cf32")), values);

        assert_eq!(shell.run(&piped), stored);
        let back = format!("polyrate resample b.cf32 c.{name}; cat c.{name}");
        assert_eq!(shell.run(&back), stored);
    }
}

#[test]
fn declared_real_samples_stay_real_whatever_their_files_are_called() {
    let shell = Shell::new();
    shell.write("a.cu8", [0, 255]);
    shell.run("polyrate resample a.cu8 b.cf32 --input-dtype uint8 --channels 2 2>notes");
    shell.run("grep 'named as cu8' notes");
    assert_eq!(shell.floats("cat b.cf32"), [0.0, 255.0]);
}

#[test]
fn clipping_is_noted_and_other_signals_are_refused() {
    let shell = Shell::new();
    shell.write("a.cs8", [100, 0]);
    shell.run("polyrate resample a.cs8 b.cs8 --gain 6 2>&1 | grep '1 values of I and Q'");
    assert_eq!(shell.read("b.cs8"), [127, 0]);

    shell.assert_fails("polyrate resample a.cs8 b.npy --dtype cs8", &["raw"]);
    shell.assert_fails(
        "polyrate resample a.cs8 b.cs16 --dtype cu8",
        &["contradicts"],
    );
    shell.wav("three.wav", 8000, 10, 3);
    shell.assert_fails("polyrate resample three.wav b.cs16", &["columns"]);
    shell.run("polyrate resample three.wav b.cs16 --columns 1,2");
    assert!(shell.read("b.cs16") == shell.run("sox three.wav -t s16 - remix 1 2"));
}

#[test]
fn dither_keeps_a_level_below_the_last_bit_of_pairs() {
    let shell = Shell::new();
    let quarter_step = 0.25f32 / 128.0;
    shell.write("a.cf32", quarter_step.to_le_bytes().repeat(80_000));

    for options in ["", "--down 2", "--down 2 --backend gpu"] {
        let command = format!("polyrate resample - - --input-dtype cf32 --dtype cs8 {options}");
        assert!(
            shell
                .run(&format!("{command} < a.cf32"))
                .iter()
                .all(|&byte| byte == 0)
        );

        let piped = shell.run(&format!("{command} --dither tpdf < a.cf32"));
        let sum: f64 = piped.iter().map(|&byte| f64::from(byte as i8)).sum();
        assert!((sum / piped.len() as f64 - 0.25).abs() < 0.01, "{options}");
    }
    let piped = "polyrate resample - - --input-dtype cf32 --dtype cs8 --dither tpdf < a.cf32";
    let named = "polyrate resample a.cf32 b.cs8 --dither tpdf; cat b.cs8";
    assert!(shell.run(piped) == shell.run(named));
    shell.run("polyrate resample b.cs8 wide.cs16 --dither tpdf");
    shell.run("polyrate resample wide.cs16 c.cs8; cmp b.cs8 c.cs8");
    shell.run("polyrate resample wide.cs16 same.cs16 --dither tpdf; cmp wide.cs16 same.cs16");
    shell.run("polyrate resample wide.cs16 c.cs8 --dither tpdf; ! cmp -s b.cs8 c.cs8");
    shell.assert_fails("polyrate resample a.cf32 b.cf32 --dither tpdf", &["cs16"]);
}

#[test]
fn a_folder_converts_each_file_as_the_type_of_its_name() {
    let shell = Shell::new();
    shell.write("in/a.cu8", [255; 16]);
    shell.write("in/b.cs16", [0; 32]);

    shell.run("polyrate resample in same --down 2");
    assert_eq!(shell.read("same/a.cu8"), [255; 8]);
    assert_eq!(shell.read("same/b.cs16"), [0; 16]);

    let floats = "in floats --down 2 --dtype cf32 --resume";
    assert_eq!(shell.statuses(floats), "a.cu8 converted, b.cs16 converted");
    assert_eq!(shell.statuses(floats), "a.cu8 kept, b.cs16 kept");
    assert_eq!(shell.files("floats"), "a.cf32 b.cf32\n");
}

/// A recording of 400 samples that is part of a longer one.
fn shell_with_recording() -> Shell {
    let shell = Shell::new();
    shell.write("in/a.sigmf-data", [0x20, 0, 0xe0, 0].repeat(400));
    let meta = json!({
        "global": {
            "core:datatype": "ci16_be",
            "core:sample_rate": 1000.0,
            "core:version": "1.0.0",
            "core:offset": 1000,
            "core:sha512": shell.text("sha512sum in/a.sigmf-data")[..128],
            "antenna:gain": 3,
        },
        "captures": [
            {"core:sample_start": 1000, "core:frequency": 1e8},
            {
                "core:sample_start": 1202,
                "core:global_index": 4002,
                "core:datetime": "2023-12-31T23:59:59.999Z",
            },
        ],
        "annotations": [{"core:sample_start": 1005, "core:sample_count": 1, "core:label": "a"}],
    });
    shell.write("in/a.sigmf-meta", meta.to_string());
    shell
}

#[test]
fn captures_and_annotations_move_and_the_checksum_is_true() {
    let shell = shell_with_recording();
    shell.run("polyrate resample in out --rate 250 2>&1 | grep 'between captures'");
    assert_eq!(
        shell.read("out/a.sigmf-data"),
        [0, 0x20, 0, 0xe0].repeat(100)
    );

    let expected = json!({
        "global": {
            "core:datatype": "ci16_le",
            "core:sample_rate": 250,
            "core:version": "1.0.0",
            "core:offset": 250,
            "core:sha512": shell.text("sha512sum out/a.sigmf-data")[..128],
            "antenna:gain": 3,
        },
        "captures": [
            {"core:sample_start": 250, "core:frequency": 1e8},
            // The first output in it is two inputs later.
            {
                "core:sample_start": 301,
                "core:global_index": 1001,
                "core:datetime": "2024-01-01T00:00:00.001Z",
            },
        ],
        "annotations": [{"core:sample_start": 251, "core:sample_count": 1, "core:label": "a"}],
    });
    assert_eq!(document(&shell, "out/a.sigmf-meta"), expected);

    // The same through an archive of tar's, into one that tar unpacks.
    shell.run("tar cf in.sigmf in; polyrate resample - b.sigmf --rate 250 < in.sigmf");
    shell.run("tar xf b.sigmf; cmp b/b.sigmf-data out/a.sigmf-data");
    assert_eq!(document(&shell, "b/b.sigmf-meta"), expected);
}

#[test]
fn samples_that_lack_their_checksum_or_their_meta_are_refused() {
    let shell = shell_with_recording();
    let resample = "polyrate resample in/a.sigmf-data b.sigmf-meta";
    shell.run("truncate -s 800 in/a.sigmf-data");
    shell.assert_fails(resample, &["sha512", "truncated"]);
    shell.run("test ! -e b.sigmf-data; test ! -e b.sigmf-meta");
    shell.run(&format!("{resample} --truncated keep"));

    shell.run("rm in/a.sigmf-meta");
    shell.assert_fails(resample, &["a.sigmf-meta", "input_dtype"]);
    shell.run(&format!(
        "{resample} --input-dtype cs16; cmp in/a.sigmf-data b.sigmf-data"
    ));
}

#[test]
fn what_is_said_of_a_folders_headerless_samples_is_not_held_against_its_other_files() {
    let shell = shell_with_recording();
    shell.write("in/q.cu8", [255; 16]);
    shell.write("in/x.raw", [0; 64]);
    shell.write("in/y.wav", [0; 64]);
    shell.wav("in/w.wav", 8000, 100, 1);
    shell.run("cd in; polyrate resample w.wav e.edf; polyrate resample w.wav n.npy");
    shell.run("cd in; polyrate resample a.sigmf-meta s.sigmf; tar cf t.tar w.wav");

    let declared = "--down 2 --input-dtype int16 --channels 2";
    shell.run(&format!("polyrate resample in out {declared}"));
    for name in ["a.sigmf-data", "e.edf", "n.npy", "q.cu8", "t.tar", "w.wav"] {
        shell.run(&format!(
            "polyrate resample in/{name} {name} --down 2; cmp {name} out/{name}"
        ));
    }
    shell.run("tar xOf out/s.sigmf --wildcards '*-data' | cmp - a.sigmf-data");

    assert_eq!(
        shell.statuses(&format!(
            "in integers {declared} --dtype int16 --exclude '*.tar'"
        )),
        "a.sigmf-data copied, a.sigmf-meta copied, e.edf converted, n.npy converted, \
         q.cu8 copied, s.sigmf copied, t.tar copied, w.wav converted, x.raw converted, \
         y.wav converted"
    );
    assert_eq!(shell.read("integers/x.raw"), [0; 32]);
    assert_eq!(shell.read("integers/y.raw"), [0; 32]);
}

#[test]
fn integers_that_saturate_as_pairs_are_told_of_full_scale() {
    let shell = Shell::new();
    shell.write("a.raw", [0, 16, 0, 32].repeat(8));
    shell.run("polyrate resample a.raw a.npy --input-dtype int16 --channels 2 --dtype int16");
    shell.run("polyrate resample a.npy b.cs16 2>notes; grep -e --full-scale notes");
    shell.run("polyrate resample a.npy b.cs16 --full-scale; cmp a.raw b.cs16");
}

#[test]
fn an_output_has_the_type_of_its_name_or_a_note() {
    let shell = Shell::new();
    shell.write("a.cs16", [0, 0x80, 0, 64]);
    let notes = |rest: &str| shell.text(&format!("polyrate resample {rest} 2>&1"));

    let declared = "a.cs16 b.cs16 --input-dtype int16 --channels 2";
    assert!(notes(declared).contains("the output is named as cs16, but is float32"));
    assert!(!notes(&format!("{declared} --dtype int16")).contains("the output is named"));
    assert_eq!(notes("a.cs16 b.cs16 --input-dtype cs16"), "");
    shell.run("cmp a.cs16 b.cs16; polyrate resample a.cs16 a.npy");
    assert!(notes("a.npy b.cfile").contains("named as cf32, but is NPY"));

    for files in ["a.cs16 b.cfile", "a.cs16 b.fc32", "a.npy b.cf32"] {
        assert_eq!(notes(files), "");
    }
    assert_eq!(
        shell.floats("cat b.cfile b.fc32 b.cf32"),
        [-1.0, 0.5].repeat(3)
    );
}

#[test]
fn samples_under_another_name_are_read_if_they_lie_beside_their_description() {
    let shell = shell_with_recording();
    let resample = "polyrate resample in/a.sigmf-meta --down 2";
    shell.run(&format!("{resample} want.sigmf-meta"));

    let mut meta = document(&shell, "in/a.sigmf-meta");
    meta["global"]["core:dataset"] = "other.bin".into();
    shell.write("in/a.sigmf-meta", meta.to_string());
    shell.run("mv in/a.sigmf-data in/other.bin");
    shell.run(&format!(
        "{resample} b.sigmf-meta; cmp b.sigmf-data want.sigmf-data"
    ));
    assert_eq!(
        document(&shell, "b.sigmf-meta"),
        document(&shell, "want.sigmf-meta")
    );
    shell.assert_fails(
        &format!("{resample} in/a.sigmf-meta"),
        &["the input itself"],
    );

    meta["global"]["core:dataset"] = "../in/other.bin".into();
    shell.write("in/a.sigmf-meta", meta.to_string());
    let resample = format!("{resample} c.sigmf-meta");
    shell.assert_fails(&resample, &["core:dataset", "a.sigmf-data"]);
    shell.run(&format!("ln -s other.bin in/a.sigmf-data; {resample}"));
}

#[test]
fn annotations_of_frequencies_that_are_filtered_out_are_counted() {
    let shell = shell_with_recording();
    let band = |lower: f64, upper: f64| {
        json!({
            "core:sample_start": 1005,
            "core:freq_lower_edge": lower,
            "core:freq_upper_edge": upper,
        })
    };
    let mut meta = document(&shell, "in/a.sigmf-meta");
    meta["annotations"] = json!([
        band(1e8 + 300.0, 1e8 + 400.0),
        band(1e8 - 100.0, 1e8 + 100.0),
        band(-200.0, 0.0),
    ]);
    shell.write("in/a.sigmf-meta", meta.to_string());

    let notes = |rate: u32| shell.text(&format!("polyrate resample in out --rate {rate} 2>&1"));
    assert!(notes(250).contains("2 of its annotations"));
    assert!(notes(500).contains("1 of its annotations"));
    assert!(!notes(900).contains("of its annotations"));
}
