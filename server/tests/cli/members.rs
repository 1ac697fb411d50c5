//! Which members of a folder or an archive are converted, copied or left out, and their report.

use serde_json::{Value, json};

use crate::samples::npy;
use crate::shell::Shell;

/// A set with clips in a folder of their own, and labels that could be taken for signals.
fn speech_set() -> Shell {
    let shell = Shell::new();
    shell.wav("set/clips/a.wav", 16_000, 1600, 2);
    shell.run("ffmpeg -v error -i set/clips/a.wav -f mp3 set/clips/b");
    shell.write("set/clips/a.json", "[[0.1, 0.2], [0.3, 0.4]]");
    shell.write("set/labels.csv", "start,end\n0,1\n1,2\n");
    shell.write("set/text.tsv", "path\tsentence\na.wav\tShe said \"no\n");
    shell
}

#[test]
fn tables_beside_sound_are_copied_and_listed_in_a_folder_and_in_an_archive() {
    let shell = speech_set();
    let said = shell.text("polyrate resample set out --rate 8000 --mono --format wav 2>&1");
    assert!(said.contains("note: \"set/labels.csv\": copied"), "{said}");
    assert!(
        said.ends_with("2 converted, 3 copied unchanged\n"),
        "{said}"
    );

    shell.run("tar cf set.tar -C set .; mkdir unpacked");
    shell.run("polyrate resample set.tar - --rate 8000 --mono --format wav | tar x -C unpacked");
    shell.run("diff -r out unpacked");
    shell.run("for f in labels.csv text.tsv clips/a.json; do cmp set/$f out/$f; done");
    assert_eq!(shell.text("soxi -r out/clips/[ab].wav"), "8000\n8000\n");
}

#[test]
fn sound_within_a_shard_makes_labels_of_the_tables_beside_it() {
    let shell = speech_set();
    shell.run("cd set; tar cf clips.tar clips; tar cf text.tar text.tsv; rm -r clips text.tsv");
    let expected = "clips.tar converted, labels.csv copied, text.tar copied";
    assert_eq!(shell.statuses("set out --up 2"), expected);
}

#[test]
fn sound_that_is_packed_out_of_reach_is_copied_with_a_note() {
    let shell = speech_set();
    shell.run("cd set; gzip -k clips/a.wav; gzip text.tsv; touch more.tar.xz");
    let said = shell.text("polyrate resample set out --up 2 2>&1");
    for name in ["set/clips/a.wav.gz", "set/more.tar.xz"] {
        assert!(said.contains(&format!("{name:?}: copied")), "{said}");
    }
    assert!(!said.contains("text.tsv.gz"), "{said}");
}

#[test]
fn what_looks_like_sound_or_an_archive_under_another_name_is_copied_with_a_note() {
    let shell = speech_set();
    shell.run(
        "cd set; tar cf shard clips; tar cz clips | split -b 1500 - all.tar.gz.
         zip -q - clips/b > pieces_partaa; cp pieces_partaa model.pt; echo 0 > all.tar.gz.md5
         for codec in mp2 adts; do
             ffmpeg -v error -f lavfi -i sine=d=1 -f $codec - | tail -c +99 > $codec.dump
         done",
    );
    let report = shell.report("set out --up 2");
    let is_noted = |name: &str| {
        let line = report
            .iter()
            .find(|line| line["input"] == format!("set/{name}"));
        line.unwrap()["notes"] != json!([])
    };
    for name in ["shard", "all.tar.gz.aa", "all.tar.gz.ab", "pieces_partaa"] {
        assert!(is_noted(name), "{name}");
    }
    assert!(is_noted("mp2.dump") && is_noted("adts.dump"));
    assert!(!is_noted("model.pt") && !is_noted("all.tar.gz.md5"));

    shell.run("cd set; mv shard shard.tar; mv mp2.dump dump.mp2; mv adts.dump other.aac");
    let statuses = shell.statuses("set renamed --up 2");
    assert_eq!(statuses.matches("converted").count(), 3, "{statuses}");
}

#[test]
fn labels_are_not_resampled_because_their_only_shard_is_damaged() {
    let shell = speech_set();
    shell.run("cd set; tar c clips/a.wav | head -c 2000 > clips.tar; rm -r clips text.tsv");
    shell.run("polyrate resample set out --down 2 --on-error skip || true");
    shell.run("cmp set/labels.csv out/labels.csv");
}

#[test]
fn a_zip_of_shards_is_not_copied_without_a_word() {
    let shell = speech_set();
    shell.run("cd set; tar czf clips.tar.gz clips; zip -qm all.zip clips.tar.gz");
    let said = shell.text("polyrate resample set out --up 2 2>&1");
    assert!(said.contains("\"set/all.zip\": copied"), "{said}");
}

#[test]
fn include_and_exclude_settle_the_rest() {
    let shell = speech_set();
    shell.write("set/clips/a.npy", npy("(1, 3)", &[1.0, 2.0, 3.0]));
    shell.run("tar cf set.tar set; mkdir shards; cp set.tar shards");
    shell.assert_fails("polyrate resample set out --up 2", &["a.npy"]);

    for (flags, expected) in [
        ("--exclude '*.npy'", "a.wav b"),
        ("--exclude '*.NPY' --exclude b", "a.wav"),
        ("--include 'clips/*' --exclude '*.npy'", "a.wav b"),
        ("--include '*.wav,*.csv'", "a.wav labels.csv"),
        ("--include labels.csv", "labels.csv"),
    ] {
        for paths in ["set out", "set.tar out.tar", "shards out"] {
            let report = shell.report(&format!("{paths} --up 2 {flags}"));
            let mut converted = Vec::new();
            for line in &report {
                if line["status"] == "converted" && !line["samples"].is_null() {
                    converted.push(line["input"].as_str().unwrap().rsplit('/').next().unwrap());
                }
            }
            assert_eq!(converted.join(" "), expected, "{paths} {flags}");
        }
    }
    shell.assert_fails(
        "polyrate resample set.tar out.tar --include '*.ogg'",
        &["`include`"],
    );
}

#[test]
fn sound_that_is_not_read_fails_by_name_unless_it_is_to_be_skipped() {
    let shell = speech_set();
    shell.run("ffmpeg -v error -i set/clips/a.wav -c:a wmav2 -f asf set/old");
    shell.assert_fails("polyrate resample set out --up 2", &["set/old", "1 failed"]);

    let said = shell.text("polyrate resample set out --up 2 --on-error skip 2>&1");
    assert!(said.contains("warning: \"set/old\": skipped"), "{said}");
    shell.run("test ! -e out/old");
    shell.assert_fails(
        "polyrate resample set other --down 0 --on-error skip",
        &["no signal"],
    );
}

/// Examples 1 to 4 of a shard. The clip of 2 is cut off, which its header shows. That of 3 has a
/// NaN, which only its samples do, and which an output of integers cannot hold.
fn damaged_examples() -> Shell {
    let shell = Shell::new();
    shell.wav("1.wav", 8000, 8000, 1);
    shell.run("cp 1.wav 4.wav; cp 1.wav 3.a.wav; head -c 999 1.wav > 2.wav");
    shell.write("3.npy", npy("(2,)", &[0.0, f32::NAN]));
    shell.run("for key in 1 2 3 4; do echo $key > $key.txt; done");
    shell
}

#[test]
fn a_bad_member_is_skipped_with_all_that_share_its_key_wherever_they_lie() {
    let shell = damaged_examples();
    for order in [
        "1.txt 1.wav 2.txt 2.wav 3.txt 3.npy 4.txt 4.wav",
        "1.txt 1.wav 2.wav 2.txt 3.npy 3.txt 4.txt 4.wav",
        "3.txt 2.txt 1.txt 1.wav 2.wav 4.txt 4.wav 3.npy",
        "3.npy 1.txt 1.wav 3.txt 4.txt 3.a.wav 4.wav",
        "1.txt 1.wav 3.a.wav 3.txt 3.npy 4.txt 4.wav",
    ] {
        shell.run(&format!("tar cf in.tar {order}"));
        shell.assert_fails(
            "polyrate resample in.tar out.tar --dtype int16",
            &["member"],
        );

        let report = shell.report("in.tar out.tar --dtype int16 --on-error skip");
        assert_eq!(
            shell.text("tar tf out.tar | xargs"),
            "1.txt 1.wav 4.txt 4.wav\n"
        );
        assert_eq!(report.len(), order.split(' ').count());
        let bad = report.iter().find(|line| line["input"] == "in.tar/3.npy");
        let bad = bad.unwrap();
        assert_eq!(bad["status"], "skipped", "{order}");
        assert!(bad["error"].as_str().unwrap().contains("NaN"), "{bad}");
    }
}

#[test]
fn a_link_is_skipped_with_its_target() {
    let shell = damaged_examples();
    shell.run("ln 2.wav 5.wav; ln -s 3.npy 6.npy; ln -s 6.npy 7.npy; ln 1.wav 8.wav");
    shell.run("echo 5 > 5.txt; tar cf in.tar 7.npy 6.npy ./1.wav ./2.wav 3.npy 5.txt 5.wav 8.wav");
    shell.run("polyrate resample in.tar out.tar --dtype int16 --on-error skip");
    assert_eq!(shell.text("tar tf out.tar | xargs"), "./1.wav 8.wav\n");
}

#[test]
fn a_report_has_no_member_of_an_archive_that_fails_later() {
    let shell = damaged_examples();
    shell.run("mkdir in; tar cf in/bad.tar 1.txt 1.wav 3.npy");
    for paths in ["in/bad.tar out.tar", "in out"] {
        let script = format!("polyrate resample {paths} --dtype int16 --report report");
        shell.assert_fails(&script, &["NaN"]);
        let line: Value = shell.text("cat report").parse().unwrap();
        assert_eq!(line["status"], "failed");
    }
}

#[test]
fn an_archive_of_bad_clips_alone_still_fails() {
    let shell = damaged_examples();
    for members in ["2.wav 1.txt", "3.npy 1.txt"] {
        shell.assert_fails(
            &format!("tar c {members} | polyrate resample - out.tar --dtype int16 --on-error skip"),
            &["every clip would be skipped"],
        );
    }
    shell.run("test ! -e out.tar");
}

#[test]
fn more_members_than_the_memory_holds_are_converted_in_order() {
    let shell = Shell::new();
    for index in 0..5000 {
        shell.write(
            &format!("in/{index:04}.npy"),
            npy("(2,)", &[index as f32, -1.0]),
        );
    }
    shell.run("tar cf in.tar --sort name in");
    shell.run("polyrate downsample in.tar out.tar --factor 2 --memory 4MiB --threads 3");

    // Each output is a header of 128 bytes and one sample.
    let floats = shell.floats("tar xOf out.tar");
    let samples = floats.chunks(33).map(|file| file[32]);
    assert!(samples.eq((0..5000).map(|index| index as f32)));
}

#[test]
fn a_report_has_every_field_for_every_file() {
    let shell = Shell::new();
    shell.wav("in/a.wav", 8000, 800, 2);
    shell.run("mv in/a.wav 'in/a \"1\".wav'");
    shell.write("in/b.wav", "RIFF");
    shell.write("in/c.txt", "text");
    shell.assert_fails(
        "polyrate resample in out --up 2 --gain 20 --report out/new/report",
        &["b.wav"],
    );

    let text = shell.text("sort out/new/report");
    let lines: Vec<Value> = text.lines().map(|line| line.parse().unwrap()).collect();
    let clipped = lines[0]["clipped"].as_u64().unwrap();
    let note = format!(
        r#""in/a \"1\".wav": {clipped} samples were clipped: `dtype=float32` would keep them"#
    );
    let expected = json!([
        {
            "input": "in/a \"1\".wav", "output": "out/a \"1\".wav", "status": "converted",
            "rate": 16000, "samples": 1600, "channels": 2, "clipped": clipped,
            "notes": [note], "error": null,
        },
        {
            "input": "in/b.wav", "output": null, "status": "failed",
            "rate": null, "samples": null, "channels": null, "clipped": 0,
            "notes": [], "error": "the input is truncated: it has only 4 bytes",
        },
        {
            "input": "in/c.txt", "output": "out/c.txt", "status": "copied",
            "rate": null, "samples": null, "channels": null, "clipped": 0,
            "notes": [], "error": null,
        },
    ]);
    assert_eq!(Value::from(lines), expected);
}

#[test]
fn a_report_never_takes_the_place_of_an_input_or_of_the_output() {
    let shell = speech_set();
    for arguments in [
        "set out --report set/labels.csv",
        "set out --report out/../set/labels.csv",
        "set out --report out",
        "set/labels.csv out.csv --report set/labels.csv",
        "set/labels.csv out.csv --report ./out.csv",
        "set/labels.csv - --report -",
    ] {
        shell.assert_fails(&format!("polyrate resample {arguments}"), &["the report"]);
    }
    assert_eq!(shell.text("cat set/labels.csv"), "start,end\n0,1\n1,2\n");
}
