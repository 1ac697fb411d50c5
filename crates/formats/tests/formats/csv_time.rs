use polyrate_core::Rate;
use polyrate_formats::Options;
use proptest::prelude::*;

use crate::csv::rewritten;
use crate::{assert_refused, assert_refused_with, read, read_with, seeded};

fn table(name: &str, times: impl IntoIterator<Item = impl std::fmt::Display>) -> Vec<u8> {
    times
        .into_iter()
        .fold(format!("{name},a\n"), |text, time| {
            format!("{text}{time},1.5\n")
        })
        .into()
}

fn rate(bytes: &[u8]) -> Rate {
    read(bytes).spec().rate().unwrap()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn rounded_times_give_the_rate_that_they_were_made_with(
        hertz in prop::sample::select(&["3", "7.5", "30", "60", "100", "128", "256", "360", "512", "10/3", "1/60"][..]),
        start in prop::sample::select(&[0.0, -1.0, 12.3456][..]),
        rows in 400..1200u32,
        spelling in 0..6,
    ) {
        let expected: Rate = hertz.parse().unwrap();
        let times = (0..rows).map(|row| start + f64::from(row) / expected.to_f64()).map(|time| match spelling {
            0 => format!("{time:.3}"),
            1 => format!("{time:.18e}"),
            2 => format!("{time:.5e}"),
            3 => format!("{}", time as f32),
            4 => format!("{}", time + 1.7e9),
            _ => format!("{:.18e}", (time * 1e3).round() / 1e3),
        });
        prop_assert_eq!(rate(&table("time", times)), expected);
    }

    #[test]
    fn one_lost_or_repeated_row_is_named(
        (hertz, decimals) in prop::sample::select(&[(100.0, 2), (1000.0, 3), (256.0, 3), (1.0, 0), (44_100.0, 9)][..]),
        at in 2..198usize,
        lost: bool,
    ) {
        let mut times: Vec<_> = (0..200).map(|row| format!("{:.decimals$}", f64::from(row) / hertz)).collect();
        if lost { times.remove(at); } else { times.insert(at, times[at - 1].clone()); }
        assert_refused(&table("time", times), &[&format!("line {}:", at + 2), "uneven"]);
    }
}

#[test]
fn the_unit_comes_from_the_name_the_units_row_or_the_size() {
    for (text, hertz) in [
        (table("time_ms", [0, 4, 8]), "250"),
        (table("Elapsed Time (µs)", [0, 4, 8]), "250000"),
        (table("t [min]", [0, 4, 8]), "1/240"),
        (table("millis", [0, 4, 8]), "250"),
        (table("Time,a\nms", [0, 4, 8]), "250"),
        (
            table("timestamp", [1_700_000_000_000u64, 1_700_000_000_004]),
            "250",
        ),
        (table("date", [45352.0, 45352.5]), "1/43200"),
    ] {
        assert_eq!(
            rate(&text),
            hertz.parse().unwrap(),
            "{}",
            String::from_utf8_lossy(&text)
        );
    }
    assert_eq!(read(&table("T (°C)", [20, 25, 21])).spec().rate(), None);
    assert_refused(
        &table("time", (0..9).map(|row| 45352.0 + f64::from(row) / 1440.0)),
        &["ambiguous", "days"],
    );
}

#[test]
fn dates_are_read_in_the_usual_spellings_across_midnight() {
    for times in [
        ["2024-02-29T23:59:59.5", "2024-03-01T00:00:00"],
        ["2024/02/29 23:59:59.500", "2024/03/01 00:00:00.000"],
        ["29.02.2024 23:59:59.5", "01.03.2024 00:00:00"],
        ["2/29/2024 11:59:59.5 PM", "3/1/2024 12:00:00 AM"],
        ["29-Feb-2024 23:59:59.5", "01-Mar-2024 00:00:00"],
        ["\"Feb 29, 2024 23:59:59,5\"", "\"March 1, 2024 00:00:00\""],
        ["Thu Feb 29 23:59:59.5 2024", "Fri Mar  1 00:00:00 2024"],
        ["20240229T235959.5", "20240301T000000"],
    ] {
        let written = rewritten(&table("when", times), &Options::default());
        assert_eq!(
            written, "when,a\n2024-02-29T23:59:59.5,1.5\n2024-03-01T00:00:00.0,1.5\n",
            "{times:?}"
        );
    }
}

#[test]
fn times_are_written_back_without_a_guess() {
    for (text, written) in [
        (
            "t,a\n2024-03-31T01:59:59+01:00,1\n2024-03-31T03:00:00+0200,2\n",
            "t,a\n2024-03-31T00:59:59Z,1.0\n2024-03-31T01:00:00Z,2.0\n",
        ),
        (
            "t,a\n1/2/2024 10:00,1\n1/2/2024 10:01,2\n",
            "t,a\n01/02/2024 10:00:00,1.0\n01/02/2024 10:01:00,2.0\n",
        ),
        (
            "Date;Time;a\n31.12.2023;23:59:59;1\n01.01.2024;00:00:00;2\n",
            "Date,Time,a\n2023-12-31,23:59:59,1.0\n2024-01-01,00:00:00,2.0\n",
        ),
        (
            "t,a\n23:59:59,1\n00:00:00,2\n",
            "t,a\n23:59:59,1.0\n00:00:00,2.0\n",
        ),
        ("t,a\nms,V\n-2.5,1\n0,2\n", "t (ms),a\n-2.5,1.0\n0.0,2.0\n"),
    ] {
        assert_eq!(rewritten(text.as_bytes(), &Options::default()), written);
    }
    assert_refused(
        &table("date", ["01/02/2024", "01/03/2024", "01/04/2024"]),
        &["ambiguous"],
    );
}

#[test]
fn rounding_as_coarse_as_the_step_needs_the_rate() {
    let text = table(
        "time",
        (0..400).map(|row| format!("{:.3}", f64::from(row) / 800.0)),
    );
    assert_refused(&text, &["`input_rate`", "800"]);
    let given = |hertz| Options {
        input_rate: Rate::hz(hertz).ok(),
        ..Options::default()
    };
    assert_eq!(
        read_with(&text, &given(800)).1.spec().rate(),
        Rate::hz(800).ok()
    );
    assert_refused_with(&text, &given(1000), &["contradicts"]);
    assert_eq!(
        rate(&table("time", (0..400).map(|row| row / 10))),
        Rate::hz(10).unwrap()
    );
}

#[test]
fn times_that_drift_or_fall_are_refused_unless_ignored() {
    let drifting = table(
        "time",
        (0..500).map(|row| f64::from(row) + f64::from(row * row) * 1e-5),
    );
    assert_refused(&drifting, &["drifted"]);
    assert_refused(&table("time", [3, 2, 1]), &["does not rise"]);
    let ignore = Options {
        time_column: Some("none".into()),
        ..Options::default()
    };
    assert_eq!(read_with(&drifting, &ignore).1.spec().shape(), [500, 2]);
}
