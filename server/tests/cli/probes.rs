//! SpikeGLX: a `.bin` and its `.meta`, alone and in folders.

use crate::shell::Shell;

const LENGTH: usize = 2400;

const META: &str = "fileName=D:/data/a.imec0.ap.bin\r\nfileSHA1=0\r\nfileSizeBytes=19200\r\n\
    fileTimeSecs=0.08\r\nfirstSample=1205\r\nimSampRate=30000\r\nnSavedChans=4\r\n\
    snsApLfSy=3,0,1\r\nsnsSaveChanSubset=4:6,768\r\ntypeThis=imec\r\nuserNotes=a=b\r\n\
    ~snsChanMap=(384,384,1)(AP4;4:4)(AP5;5:5)(AP6;6:6)(SY0;768:768)\r\n\
    ~snsGeomMap=(NP1000,1,0,70)(0:27:40:1)(0:59:40:1)(0:11:60:1)\r\n";

/// Three constant channels, and a word that changes halfway.
fn frames(length: usize) -> Vec<[i16; 4]> {
    let word = |index| if index < length / 2 { 0 } else { 64 };
    (0..length).map(|index| [10, 20, 30, word(index)]).collect()
}

fn bytes(samples: &[i16]) -> Vec<u8> {
    samples.iter().flat_map(|one| one.to_le_bytes()).collect()
}

fn shell_with_probe() -> Shell {
    let shell = Shell::new();
    shell.write("in/a.imec0.ap.bin", bytes(frames(LENGTH).as_flattened()));
    shell.write("in/a.imec0.ap.meta", META);
    shell
}

#[test]
fn the_output_is_int16_with_its_word_held_and_a_true_meta() {
    let shell = shell_with_probe();
    shell.run("polyrate resample in/a.imec0.ap.meta b.imec0.ap.bin --rate 2500 --columns 1,3,SY0");

    let kept = frames(200)
        .into_iter()
        .flat_map(|[a, _, c, word]| [a, c, word]);
    assert_eq!(
        shell.read("b.imec0.ap.bin"),
        bytes(&kept.collect::<Vec<_>>())
    );

    let checksum = shell.text("sha1sum b.imec0.ap.bin")[..40].to_uppercase();
    let expected = format!(
        "fileName=b.imec0.ap.bin\r\nfileSHA1={checksum}\r\nfileSizeBytes=1200\r\n\
         fileTimeSecs=0.08\r\nfirstSample=100\r\nimSampRate=2500\r\nnSavedChans=3\r\n\
         snsApLfSy=2,0,1\r\nsnsSaveChanSubset=4,6,768\r\ntypeThis=imec\r\nuserNotes=a=b\r\n\
         ~snsChanMap=(384,384,1)(AP4;4:4)(AP6;6:6)(SY0;768:768)\r\n\
         ~snsGeomMap=(NP1000,1,0,70)(0:27:40:1)(0:11:60:1)\r\n"
    );
    assert_eq!(shell.text("cat b.imec0.ap.meta"), expected);
}

#[test]
fn the_digital_words_of_ni_and_the_onebox_are_held() {
    let shell = Shell::new();
    shell.write("a.bin", bytes(frames(LENGTH).as_flattened()));
    for keys in [
        "niSampRate=30000\nsnsMnMaXaDw=0,0,3,1",
        "obSampRate=30000\nsnsXaDwSy=3,1,0",
    ] {
        shell.write("a.meta", format!("nSavedChans=4\n{keys}"));
        shell.run("polyrate resample a.bin b.bin --down 12; grep -x '..SampRate=2500' b.meta");
        assert_eq!(shell.read("b.bin"), bytes(frames(200).as_flattened()));
    }
}

#[test]
fn what_a_meta_cannot_describe_is_refused_and_nothing_is_written() {
    let shell = shell_with_probe();
    let resample = "polyrate resample in/a.imec0.ap.bin";
    for flags in ["--mono", "--columns 2,1", "--dtype float32"] {
        shell.assert_fails(&format!("{resample} in/b.bin {flags}"), &["npy"]);
        shell.run(&format!(
            "{resample} b.bin {flags} --format npy; test ! -e b.meta"
        ));
    }
    shell.assert_fails(&format!("{resample} in/a.imec0.ap.dat"), &["input itself"]);
    assert_eq!(shell.files("in"), "a.imec0.ap.bin a.imec0.ap.meta\n");

    shell.run("truncate -s 9600 in/a.imec0.ap.bin");
    shell.assert_fails(&format!("{resample} c.bin"), &["19200", "truncated"]);
    shell.run(&format!(
        "{resample} c.bin --truncated keep; grep Bytes=9600 c.meta"
    ));
}

#[test]
fn declared_samples_come_out_as_they_would_without_a_meta_which_is_never_stale() {
    let shell = shell_with_probe();
    let declared = "--input-dtype int16 --channels 4 --down 12";

    shell.run(&format!(
        "polyrate resample in floats {declared} 2>&1 | grep headerless"
    ));
    assert_eq!(shell.files("floats"), "a.imec0.ap.bin\n");
    assert_eq!(shell.read("floats/a.imec0.ap.bin").len(), 200 * 4 * 4);

    shell.run(&format!(
        "polyrate resample in integers {declared} --dtype int16"
    ));
    shell.run("grep imSampRate=2500 integers/a.imec0.ap.meta");
}

#[test]
fn a_pair_in_a_folder_is_kept_only_while_all_four_files_are_unchanged() {
    let shell = shell_with_probe();
    shell.write("in/other.bin", "no samples");
    shell.write("in/other.meta", "guid: 1");
    let status = || {
        let statuses = shell.statuses("in out --rate 2500 --resume");
        statuses.split(", ").next().unwrap().to_owned()
    };

    assert_eq!(
        shell.statuses("in out --rate 2500 --resume"),
        "a.imec0.ap.bin converted, other.bin copied, other.meta copied"
    );
    assert_eq!(status(), "a.imec0.ap.bin kept");
    for change in [
        "rm out/a.imec0.ap.meta",
        "echo >> out/a.imec0.ap.meta",
        "rm out/a.imec0.ap.bin",
        "echo more=1 >> in/a.imec0.ap.meta",
    ] {
        shell.run(change);
        assert_eq!(status(), "a.imec0.ap.bin converted", "{change}");
        assert_eq!(status(), "a.imec0.ap.bin kept", "{change}");
    }
    shell.run("grep imSampRate=2500 out/a.imec0.ap.meta; grep more=1 out/a.imec0.ap.meta");
}

#[test]
fn both_files_of_a_pair_fail_or_are_excluded_together() {
    let shell = shell_with_probe();
    let excluding = "polyrate resample in same --rate 2500 --exclude '*.bin'";
    shell.assert_fails(excluding, &["0 converted, 2 copied"]);
    shell.run("diff -r in same");

    shell.run("truncate -s 9600 in/a.imec0.ap.bin");
    shell.assert_fails("polyrate resample in out --rate 2500", &["truncated"]);
    assert_eq!(shell.files("out"), "\n");
}

#[test]
fn no_output_comes_to_lie_beside_the_meta_of_another() {
    let shell = shell_with_probe();
    let resample = "polyrate resample in/a.imec0.ap.bin";
    let declared = "--input-dtype int16 --channels 4";
    shell.run(&format!(
        "{resample} b.bin --down 12; cp b.bin old.bin; cp b.meta old.meta"
    ));

    for flags in ["--format raw", "--format npy", declared] {
        shell.assert_fails(&format!("{resample} b.bin --down 6 {flags}"), &["b.meta"]);
    }
    shell.assert_fails(&format!("{resample} b.dat --down 6"), &["b.bin"]);
    shell.run("cmp b.bin old.bin; cmp b.meta old.meta");

    // The file of another program is no hindrance.
    shell.write("b.meta", "guid: 1");
    shell.run(&format!("{resample} b.bin --format raw; grep guid b.meta"));

    shell.run("polyrate resample in out --down 12");
    let again = format!("polyrate resample in out --down 6 {declared}");
    shell.assert_fails(&again, &["a.imec0.ap.meta", "move it away"]);
    shell.run("mkdir bare; cp in/*.bin bare");
    shell.assert_fails("polyrate resample bare out", &["move it away"]);
    shell.run(&format!("cmp out/*.bin old.bin; rm out/*.meta; {again}"));
}
