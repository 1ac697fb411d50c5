//! Tables whose times are uneven.

use std::fmt::Display;

use crate::shell::Shell;

/// The milliseconds of `rows` that are 10 apart, but for jitter.
fn jittered(rows: u64) -> impl Iterator<Item = u64> {
    (0..rows).map(|row| 10 * row + row * row % 7)
}

/// A table whose channel is the seconds since its first row, with its times as `spell` writes them.
fn ramp<T: Display>(
    name: &str,
    times: impl Iterator<Item = u64>,
    spell: impl Fn(u64) -> T,
) -> String {
    let row = |time| format!("{},{}\n", spell(time), time as f64 / 1000.0);
    format!("{name},x\n{}", times.map(row).collect::<String>())
}

fn in_seconds(milliseconds: u64) -> f64 {
    milliseconds as f64 / 1000.0
}

/// Checks that the last column of `table` is such a ramp at `rate`, away from its ends.
#[track_caller]
fn assert_ramp(table: &str, rate: f64) {
    const EDGE: usize = 120;

    let rows: Vec<&str> = table.lines().skip(1).collect();
    assert!(rows.len() > 2 * EDGE, "{table}");
    for (row, line) in rows.iter().enumerate().take(rows.len() - EDGE).skip(EDGE) {
        let value: f64 = line.rsplit(',').next().unwrap().parse().unwrap();
        let want = row as f64 / rate;
        assert!((value - want).abs() < 1e-5 * (1.0 + want), "{line}");
    }
}

#[test]
fn times_of_every_spelling_come_back_even_in_that_spelling() {
    let shell = Shell::new();
    // These pass midnight, where the day and the month could be taken for each other.
    let clock = |time: u64| {
        let time = (86_395_000 + time) % 86_400_000;
        let seconds = time / 1000;
        let minutes = seconds / 60;
        format!(
            "{:02}:{:02}:{:02}.{:03}",
            minutes / 60,
            minutes % 60,
            seconds % 60,
            time % 1000
        )
    };
    let dated = |time: u64| {
        format!(
            "03/0{}/2024 {}",
            if time < 5000 { 1 } else { 2 },
            clock(time)
        )
    };
    let unix = |time: u64| 1_700_000_000_000_000_123 + time * 1_000_000;

    for (table, second_time) in [
        (ramp("time", jittered(1500), in_seconds), "0.02"),
        (ramp("time_ms", jittered(1500), |time| time + 7), "27"),
        (ramp("time", jittered(1500), unix), "1700000000020000123"),
        (ramp("time", jittered(1500), clock), "23:59:55.02"),
        (
            ramp("time", jittered(1500), dated),
            "2024-03-01T23:59:55.02",
        ),
    ] {
        shell.write("in.csv", table);
        let output = shell.text("polyrate resample in.csv - --rate 50 2> notes");
        assert_eq!(output.lines().count(), 1 + 750);
        assert!(
            output
                .lines()
                .nth(2)
                .unwrap()
                .starts_with(&format!("{second_time},"))
        );
        assert_ramp(&output, 50.0);
        assert!(shell.text("cat notes").contains("uneven"));
    }
}

#[test]
fn typed_tables_pipes_and_archives_give_what_a_file_of_text_does() {
    let shell = Shell::new();
    shell.write("in.csv", ramp("time", jittered(1500), in_seconds));
    let want = shell.text("polyrate resample in.csv - --rate 50");

    // Taken for a channel, the time goes into a typed table as it is.
    for format in ["parquet", "arrow"] {
        let copy = format!("polyrate downsample in.csv in.{format} --factor 1 --time-column none");
        shell.run(&copy);
        let script = format!("polyrate resample in.{format} - --rate 50 --format csv");
        assert_eq!(shell.text(&script), want, "{format}");
    }
    assert_eq!(
        shell.text("polyrate resample - - --rate 50 < <(cat in.csv)"),
        want
    );
    let archived = "tar c in.csv | polyrate resample - - --rate 50 --include '*.csv' | tar xO";
    assert_eq!(shell.text(archived), want);
}

#[test]
fn a_table_larger_than_the_memory_streams() {
    let shell = Shell::new();
    shell.write("in.csv", ramp("time", jittered(150_000), in_seconds));
    let output = shell.text("polyrate resample in.csv - --rate 150 --memory 2MiB");
    assert_ramp(&output, 150.0);
}

#[test]
fn markers_stay_and_gaps_are_empty_in_every_column() {
    let shell = Shell::new();
    let times = jittered(100).filter(|time| !(300..600).contains(time));
    let marker = |time| match time {
        54 => "start",
        991 => "stop",
        _ => "",
    };
    let rows: String = times
        .map(|time| format!("{time},1,{}\n", marker(time)))
        .collect();
    shell.write("in.csv", format!("time_ms,x,event\n{rows}"));

    let script = "polyrate resample in.csv - --rate 10 --gaps nan | cut -d, -f1,3 | xargs";
    let want = "time_ms,event 0, 100,start 200, 300, 400, 500, 600, 700, 800, 900,stop";
    assert_eq!(shell.text(script).trim(), want);
}

#[test]
fn each_refusal_has_a_remedy_that_gives_the_right_answer() {
    let shell = Shell::new();
    let with_gap = || jittered(2000).filter(|time| !(9000..9500).contains(time));
    let one_lost = (0..2000).map(|row| 10 * row).filter(|&time| time != 5000);
    let at_80_hz = || (0..2000).map(|row| (row as f64 * 12.5) as u64);
    let rounded = |time: u64| format!("{:.2}", in_seconds(time) + 1e-6);

    shell.write("jitter.csv", ramp("time", jittered(2000), in_seconds));
    shell.write("gap.csv", ramp("time", with_gap(), in_seconds));
    shell.write("lost.csv", ramp("time", one_lost, in_seconds));
    shell.write("millis.csv", ramp("time", jittered(2000), |time| time));
    let rows = at_80_hz()
        .zip(0..)
        .map(|(time, row)| format!("{},{}\n", rounded(time), f64::from(row) / 80.0));
    shell.write(
        "rounded.csv",
        format!("time,x\n{}", rows.collect::<String>()),
    );
    let rows = (0..2000).map(|row| {
        format!(
            "{},{}\n",
            (row + row / 500 * 30) / 109,
            f64::from(row) / 100.0
        )
    });
    shell.write(
        "coarse.csv",
        format!("time,x\n{}", rows.collect::<String>()),
    );

    for (refused, words, followed) in [
        (
            "resample gap.csv - --rate 50",
            "line 902",
            "resample gap.csv - --rate 50 --gaps bridge",
        ),
        (
            "resample jitter.csv - --down 2",
            "rate",
            "resample jitter.csv - --rate 50",
        ),
        (
            "decimate lost.csv - --factor 2",
            "line 502",
            "resample lost.csv - --rate 50",
        ),
        (
            "resample lost.csv - --rate 50 --uneven reject",
            "cubic",
            "resample lost.csv - --rate 50 --uneven cubic --input-rate 100",
        ),
        (
            "resample rounded.csv - --rate 50",
            "80",
            "resample rounded.csv - --rate 50 --input-rate 80",
        ),
        (
            "resample millis.csv - --rate 50",
            "(ms)",
            "resample <(sed '1s/time/time (ms)/' millis.csv) - --rate 50",
        ),
        (
            "resample coarse.csv - --rate 50",
            "evenly spaced",
            "resample coarse.csv - --rate 50 --time-column none --columns x --input-rate 100",
        ),
    ] {
        shell.assert_fails(&format!("polyrate {refused}"), &[words]);
        assert_ramp(&shell.text(&format!("polyrate {followed}")), 50.0);
    }

    assert!(
        shell
            .text("polyrate info gap.csv")
            .contains("ends at CSV line 902")
    );

    shell.write("back.csv", "time,x\n0,0\n0.3,1\n0.1,2\n0.7,3\n");
    shell.assert_fails("polyrate resample back.csv - --rate 9", &["line 4", "sort"]);
    shell.run("sort -n back.csv | sed '/time/d; 1i time,x' | polyrate resample - - --rate 9");
}
