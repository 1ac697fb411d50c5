//! Channels and levels, and the notes about what rounding has done.

use crate::samples::{assert_close, npy, tones};
use crate::shell::Shell;

#[test]
fn audio_is_mixed_as_sox_mixes_it_whole_streamed_and_piped() {
    let shell = Shell::new();
    shell.wav("in.wav", 8000, 400_000, 3);
    for (flags, effects) in [
        ("--mono", "remix -"),
        ("--columns 3,1", "remix 3 1"),
        ("--columns 2-3 --mono --gain -6", "remix 2,3 gain -6"),
    ] {
        let expected = shell.floats(&format!("sox in.wav -t f32 - {effects}"));
        for command in [
            "polyrate resample in.wav out.wav",
            "polyrate resample in.wav out.wav --memory 3MiB",
            "cat in.wav | polyrate resample - out.wav",
        ] {
            shell.run(&format!("{command} {flags}"));
            let found = shell.floats("sox out.wav -t f32 -");
            assert_close(&found, &expected, 1.0 / 32_768.0, command);
        }
    }
}

#[test]
fn a_tables_columns_are_chosen_by_name_or_range_before_their_mean() {
    let shell = Shell::new();
    shell.write("in.csv", "time,a,b,2-3\n0,1,2,4\n1,3,6,8\n");
    for (flags, expected) in [
        ("--columns 3-2", "time,b,a 0,2.0,1.0 1,6.0,3.0\n"),
        ("--columns a,2-3", "time,a,2-3 0,1.0,4.0 1,3.0,8.0\n"),
        ("--columns a,b --mono", "time,mean 0,1.5 1,4.5\n"),
    ] {
        let found = shell.text(&format!("polyrate resample in.csv - {flags} | xargs"));
        assert_eq!(found, expected);
    }
}

#[test]
fn a_true_or_false_flag_stands_alone_or_takes_a_value() {
    let shell = Shell::new();
    shell.write("in", "1,3\n");
    shell.write("0", "1,3\n");
    for (arguments, expected) in [
        ("--mono in -", "2.0\n"),
        ("in --mono -", "2.0\n"),
        ("--mono TRUE in -", "2.0\n"),
        ("--mono false in -", "1.0,3.0\n"),
        ("in - --mono=false", "1.0,3.0\n"),
        ("in - --mono 0 --full_scale 1", "1.0,3.0\n"),
        ("--mono 0 -", "2.0\n"),
    ] {
        let found = shell.text(&format!("polyrate resample {arguments}"));
        assert_eq!(found, expected, "{arguments}");
    }
    shell.assert_fails("polyrate resample in - --mono maybe", &["maybe"]);
}

#[test]
fn an_output_that_rounds_to_silence_is_noted_with_a_remedy_that_works() {
    let shell = Shell::new();
    let loud: Vec<f32> = tones(8000, 900_000, 1).iter().map(|x| 1.9 * x).collect();
    shell.write("a.npy", npy("(900000,)", &loud));
    for memory in ["1GiB", "3MiB"] {
        let run = format!("polyrate resample a.npy b.npy --dtype int16 --memory {memory} 2>&1");
        let said = shell.text(&run);
        assert!(said.starts_with("warning: \"a.npy\": "), "{said}");
        assert!(said.contains("`--full-scale`"), "{said}");
        assert_eq!(shell.text(&format!("{run} --full-scale")), "");
    }

    shell.wav("a.wav", 8000, 800, 1);
    let said = shell.text("polyrate resample a.wav b.wav --gain -120 2>&1");
    assert!(said.contains("raise `--gain`"), "{said}");

    // Neither silence nor labels lose anything.
    for samples in ["[0, 0]", "[0, 1, 1]"] {
        let run = format!("echo '{samples}' | polyrate resample - b.npy --dtype int8 2>&1");
        assert_eq!(shell.text(&run), "");
    }
}

#[test]
fn a_clipping_warning_names_its_file_and_its_member() {
    let shell = Shell::new();
    shell.wav("in/loud.wav", 8000, 800, 1);
    shell.run("sox -D in/loud.wav in/quiet.wav gain -20; tar cf in.tar -C in loud.wav quiet.wav");
    for (paths, name) in [
        ("in out", "\"in/loud.wav\": "),
        ("in.tar out.tar", "\"in.tar\": member \"loud.wav\": "),
    ] {
        let said = shell.text(&format!("polyrate resample {paths} --gain 12 2>&1"));
        assert!(said.starts_with(&format!("warning: {name}")), "{said}");
        assert!(
            said.contains("clipped") && !said.contains("quiet"),
            "{said}"
        );
    }
}
