//! The time column of a table: its unit, its rate, and how it is written back.

use std::fmt::Display;
use std::sync::Arc;

use polyrate_core::{Rate, Signal};
use polyrate_formats::{Clock, Metadata, ReadOptions, TimeScale, UnevenTimes};
use proptest::prelude::*;
use proptest::sample::select;

use crate::csv::rewritten;
use crate::support::{
    assert_refused, assert_refused_with, format, header_with, read, read_with, seeded, write_with,
};

/// A table of `times` under `name`, and one channel.
fn table(name: &str, times: impl IntoIterator<Item = impl Display>) -> Vec<u8> {
    let mut text = format!("{name},a\n");
    for time in times {
        text += &format!("{time},1.5\n");
    }
    text.into()
}

fn rate(bytes: &[u8]) -> Rate {
    read(bytes).spec().rate().unwrap()
}

/// What the reader finds of a table that has no rate.
fn uneven_times(bytes: &[u8]) -> Arc<UnevenTimes> {
    let header = header_with(bytes, &ReadOptions::default());
    assert_eq!(header.spec.rate(), None);
    header.uneven.unwrap()
}

const RATES: &[&str] = &[
    "3", "7.5", "30", "60", "100", "128", "256", "360", "512", "10/3", "1/60",
];

/// The ways in which programs round a time in seconds.
const SPELLINGS: &[fn(f64) -> String] = &[
    |time| format!("{time:.3}"),
    |time| format!("{time:.18e}"),
    |time| format!("{time:.5e}"),
    |time| format!("{}", time as f32),
    |time| format!("{}", time + 1.7e9),
    |time| format!("{:.18e}", (time * 1e3).round() / 1e3),
];

/// Rates in hertz, each with the decimals that its times are written to.
const RATES_AND_DECIMALS: &[(f64, usize)] =
    &[(100.0, 2), (1000.0, 3), (256.0, 3), (1.0, 0), (44_100.0, 9)];

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn rounded_times_give_the_rate_that_they_were_made_with(
        hertz in select(RATES),
        start in select(&[0.0, -1.0, 12.3456][..]),
        rows in 400..1200u32,
        spelling in 0..SPELLINGS.len(),
    ) {
        let expected: Rate = hertz.parse().unwrap();
        let times = (0..rows).map(|row| start + f64::from(row) / expected.to_f64());
        prop_assert_eq!(rate(&table("time", times.map(SPELLINGS[spelling]))), expected);
    }

    #[test]
    fn one_lost_or_repeated_row_is_named(
        (hertz, decimals) in select(RATES_AND_DECIMALS),
        row in 2..198usize,
        is_lost: bool,
    ) {
        let spell = |row: i32| format!("{:.decimals$}", f64::from(row) / hertz);
        let mut times: Vec<String> = (0..200).map(spell).collect();
        if is_lost {
            times.remove(row);
        } else {
            times.insert(row, times[row - 1].clone());
        }

        // Lines count from 1, and the first has the names.
        let uneven = uneven_times(&table("time", times));
        let odd_step = uneven.survey.first_fault().or(uneven.survey.longest_step());
        prop_assert_eq!(odd_step.unwrap().place, row as u64 + 2);
        prop_assert_eq!(uneven.rate_if_rounded, None);
    }
}

#[test]
fn the_clock_and_the_names_mean_the_same_to_any_format() {
    // 1 January 2000 has the Julian day number 2,451,545.
    let noon = Clock {
        scale: TimeScale::Date { is_utc: true },
        origin: (2_451_545 * 86_400 + 43_200) * 10i128.pow(18),
    };

    let input = table(
        "when",
        ["2000-01-01T13:00:00+01:00", "2000-01-01T13:00:01+01:00"],
    );
    let found = header_with(&input, &ReadOptions::default()).metadata;
    assert_eq!(found.clock, Some(noon));
    assert_eq!(found.channel_names, [b"a"]);

    // As a reader of another format would fill it in, with nothing that is private to tables.
    let mut metadata = Metadata::default();
    metadata.clock = Some(noon);
    metadata.channel_names = vec![b"volts".into()];
    let signal = Signal::interleaved(&[1.5f32], 1)
        .unwrap()
        .with_rate(Rate::hz(1).unwrap());
    let written = write_with(format("csv"), &signal, &metadata);
    assert_eq!(written, b"time,volts\n2000-01-01T12:00:00Z,1.5\n");
}

#[test]
fn a_row_of_units_travels_beside_the_names() {
    let input = b"time,x,y\ns,m/s,V\n0,1,2\n1,3,4\n";
    let found = header_with(input, &ReadOptions::default()).metadata;
    assert_eq!(found.channel_names, [b"x", b"y"]);
    assert_eq!(found.channel_units, [&b"m/s"[..], b"V"]);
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
        let written = rewritten(&table("when", times), &ReadOptions::default());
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
        assert_eq!(rewritten(text.as_bytes(), &ReadOptions::default()), written);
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
    assert_eq!(uneven_times(&text).rate_if_rounded, Rate::hz(800).ok());
    let given = |hertz| ReadOptions {
        input_rate: Rate::hz(hertz).ok(),
        ..ReadOptions::default()
    };
    assert_eq!(
        read_with(&text, &given(800)).spec().rate(),
        Rate::hz(800).ok()
    );
    assert_refused_with(&text, &given(1000), &["contradicts"]);
    assert_eq!(
        rate(&table("time", (0..400).map(|row| row / 10))),
        Rate::hz(10).unwrap()
    );
}

#[test]
fn times_that_drift_or_fall_have_no_rate_unless_ignored() {
    let drifting = table(
        "time",
        (0..500).map(|row| f64::from(row) + f64::from(row * row) * 1e-5),
    );
    assert_eq!(uneven_times(&drifting).survey.first_fault(), None);
    let fault = uneven_times(&table("time", [3, 2, 1])).survey.first_fault();
    assert_eq!(fault.unwrap().place, 3);
    let ignore = ReadOptions {
        time_column: Some("none".into()),
        ..ReadOptions::default()
    };
    assert_eq!(read_with(&drifting, &ignore).spec().shape(), [500, 2]);
}
