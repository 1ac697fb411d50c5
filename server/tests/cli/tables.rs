//! Tables with a time column.

use serde_json::{Value, json};

use crate::shell::Shell;

#[test]
fn the_time_column_says_when_each_output_sample_lies() {
    let shell = Shell::new();
    let rows: String = (0..100)
        .map(|row| format!("{},{row}\n", 50 + row))
        .collect();
    shell.write("in.csv", format!("t,a\n{rows}"));

    for (command, times) in [
        ("resample --rate 4", "50.00 50.25"),
        ("resample --up 3", "50.0000000000 50.3333333333"),
        ("resample --up 2 --start 7 --count 2", "53.5 54.0"),
        ("downsample --factor 4 --phase 3", "53 57"),
        ("decimate --factor 4 --phase last", "53 57"),
        ("decimate --factor 4 --phase 2 --filter fir", "52 56"),
        ("upsample --factor 2 --phase 1", "49.5 50.0"),
    ] {
        let found = shell.text(&format!(
            "polyrate {command} in.csv - | sed -n 2,3p | cut -d, -f1 | xargs"
        ));
        assert_eq!(found.trim(), times, "{command}");
    }
}

#[test]
fn a_table_larger_than_the_memory_streams() {
    let shell = Shell::new();
    shell.run("(echo time_ms,a,b; seq 0 199999 | sed 's/.*/&,&,1/') > in.csv");
    let last =
        shell.text("polyrate downsample in.csv - --factor 10 --memory 2MiB | sed -n '1p;$p;$='");
    assert_eq!(last, "time_ms,a,b\n199990,199990.0,1.0\n20001\n");
}

#[test]
fn a_column_is_held_by_its_name_or_its_number_in_the_table() {
    let shell = Shell::new();
    let rows: String = (0..12)
        .map(|row| format!("{row},1,{}\n", if row == 1 { 7 } else { 0 }))
        .collect();
    shell.write("in.csv", format!("t,a,trigger\n{rows}"));

    for parameters in ["--hold trigger", "--hold 3 --columns a,trigger"] {
        let found = shell.text(&format!(
            "polyrate resample in.csv - --down 4 {parameters} | cut -d, -f3 | xargs"
        ));
        assert_eq!(found.trim(), "trigger 0 7 0", "{parameters}");
    }
}

/// A frame counter, a time at 100 Hz, a signal in millivolts and one marker.
fn write_recording(shell: &Shell) {
    let mut text = String::from("Bench 4\n\nFrame,Time,x,Comment\n,s,mV,\n");
    for row in 0..40 {
        let comment = if row == 5 { "go" } else { "" };
        text += &format!("{row},0.{row:02},1.5,{comment}\n");
    }
    shell.write("in.csv", text);
}

#[test]
fn counters_and_markers_are_held_and_text_is_left_out_of_an_array() {
    let shell = Shell::new();
    write_recording(&shell);

    let table = shell.text("polyrate resample in.csv - --rate 25 | cut -d, -f1,2,4 | sed -n 3,5p");
    assert_eq!(table, "0.04,4,\n0.08,8,go\n0.12,12,\n");
    let notes = shell.text("polyrate resample in.csv out.npy --rate 25 2>&1");
    assert!(notes.contains("\"Comment\" was left out"), "{notes}");
    let names = shell.text("polyrate resample in.csv - --rate 25 --hold none | sed -n 1p");
    assert_eq!(names, "Time,Frame,x\n");
    let notes = shell.text("polyrate resample in.csv out.csv --rate 25 --hold none 2>&1");
    assert!(notes.contains("not with `--hold none`"), "{notes}");
}

#[test]
fn plain_names_stay_as_they_are_and_the_note_tells_how_to_get_the_units() {
    let shell = Shell::new();
    for (top, header_rows) in [
        ("time,a,b\ns,mV,g\n", 2),
        ("Run 4\n\ntime,a,b\n(s),(mV),(g)\n", 4),
        ("Y_Unit,mV,g\nEnd\ntime,a,b\n", 3),
        ("Time,10:45:47,\nY_Unit,mV,g\nEnd\ntime,a,b\n", 4),
        ("# Units: s mV g\n# time,a,b\n", 2),
        ("# Units: s mV g\ntime,a,b\n", 2),
    ] {
        shell.write("in.csv", format!("{top}0,1,2\n0.5,3,4\n"));
        let header = "polyrate resample in.csv - 2> notes";
        assert_eq!(shell.text(&format!("{header} | sed -n 1p")), "time,a,b\n");

        let remedy = format!("--header-rows {header_rows}");
        assert!(shell.text("cat notes").contains(&remedy), "{top}");
        let with_units = shell.text(&format!("{header} {remedy} | sed -n 1p"));
        assert_eq!(with_units, "time,a (mV),b (g)\n", "{top}");
    }
}

#[test]
fn an_empty_column_of_comments_stays_only_if_the_rows_have_its_cell() {
    let shell = Shell::new();
    for (end, header) in [(",", "a,b,comment\n"), ("", "a,b\n")] {
        shell.write("in.csv", format!("a,b,comment\n1,2{end}\n3,4{end}\n"));
        assert_eq!(shell.text("polyrate resample in.csv - | sed -n 1p"), header);
    }
}

#[test]
fn slower_channels_are_read_by_their_own_time_as_the_note_says() {
    let shell = Shell::new();
    let mut text = "Time,emg,Time.1,acc\n".to_owned();
    for row in 0..100 {
        let slow = match row {
            ..20 => format!("{},{row}.5", f64::from(row) / 20.0),
            _ => ",".into(),
        };
        text += &format!("{},{}.5,{slow}\n", f64::from(row) / 100.0, row % 7);
    }
    shell.write("in.csv", text);

    let notes = shell.text("polyrate resample in.csv all.csv --rate 50 2>&1");
    assert!(notes.contains("`--time-column 3`"), "{notes}");
    let slow = "polyrate downsample in.csv - --factor 10 --time-column 3 --columns acc";
    assert_eq!(shell.text(slow), "Time.1,acc\n0.0,0.5\n0.5,10.5\n");
}

#[test]
fn a_lone_number_between_a_title_and_counted_frames_is_the_rate() {
    let shell = Shell::new();
    let table = ",,hip,\nFrame,Sub Frame,X,Y\n,,mm,mm\n1,0,1.5,2.5\n2,0,1.5,2.5\n3,0,1.5,2.5\n";
    for (title, rate) in [("Trajectories", json!(120)), ("Trial number", json!(null))] {
        shell.write("in.csv", format!("{title}\n120\n{table}"));
        let info: Value = serde_json::from_str(&shell.text("polyrate info --json in.csv")).unwrap();
        assert_eq!(info["rate"], rate);
    }
}

#[test]
fn rows_that_are_channels_are_read_by_the_remedy() {
    let shell = Shell::new();
    shell.run("(seq -s, 200; seq -s, 200) > in.csv");

    let notes = shell.text("polyrate downsample in.csv out.csv --factor 2 2>&1");
    assert!(notes.contains("`--axis 1`"), "{notes}");
    let rows = shell.text("polyrate downsample in.csv - --factor 2 --axis 1 | sed -n '2p;$='");
    assert_eq!(rows, "3.0,3.0\n100\n");
}

#[test]
fn info_shows_what_the_reader_found_in_each_file() {
    let shell = Shell::new();
    write_recording(&shell);
    shell.wav("a.wav", 8000, 80, 2);
    shell.run("tar cf a.tar a.wav in.csv");

    let text = shell.text("polyrate info in.csv");
    for fact in [
        "40 × 3",
        "100 Hz",
        "\"Time\"",
        "line 5",
        "\"Frame\", held",
        "\"x\", in mV",
    ] {
        assert!(text.contains(fact), "{text}");
    }

    let lines = shell.text("polyrate info --json in.csv a.wav a.tar gone.csv || true");
    let found: Vec<Value> = lines.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(found[0]["held"], json!([1, 3]));
    assert_eq!(found[1]["shape"], json!([80, 2]));
    assert_eq!(found[1]["rate"], 8000);
    assert_eq!(found[2]["clips"], 1);
    assert!(found[3]["error"].is_string());
    shell.assert_fails("polyrate info a.wav gone.csv > /dev/null", &["1 of 2"]);
}
