//! Tables as instruments write them: what stands above the samples, and which columns are none.

use std::fmt::Write;

use polyrate_core::Rate;
use polyrate_formats::{Header, ReadOptions};
use proptest::prelude::*;

use crate::csv::rewritten;
use crate::support::{assert_refused, assert_refused_with, header_with, read_numbers, seeded};

const ROWS: usize = 64;

/// A table of `top` and then a row for each number, which `row` makes from that number and a
/// sample.
pub fn table(top: &str, row: impl Fn(usize, f64) -> String) -> Vec<u8> {
    let mut text = String::from(top);
    for n in 0..ROWS {
        let sample = (1000.0 * (n as f64).sin()).round() / 1000.0;
        writeln!(text, "{}", row(n, sample)).unwrap();
    }
    text.into()
}

fn samples_under(top: &str) -> Vec<u8> {
    table(top, |_, x| format!("{x:.3}"))
}

/// The time of row `n` at 100 Hz.
pub fn time(n: usize) -> String {
    format!("{:.2}", n as f64 / 100.0)
}

pub fn options(parameters: &[(&str, &str)]) -> ReadOptions {
    let mut options = ReadOptions::default();
    for &(name, value) in parameters {
        match name {
            "input_rate" => options.input_rate = value.parse().ok(),
            "columns" => options.columns = Some(value.into()),
            "hold" => options.hold = Some(value.into()),
            _ => assert!(options.set(name, value).unwrap()),
        }
    }
    options
}

#[track_caller]
pub fn header(bytes: &[u8]) -> Header {
    header_with(bytes, &ReadOptions::default())
}

pub fn hertz(header: &Header) -> Option<String> {
    header.spec.rate().as_ref().map(Rate::to_string)
}

/// The first `count` lines as they are written back.
#[track_caller]
pub fn top(bytes: &[u8], parameters: &[(&str, &str)], count: usize) -> String {
    let text = rewritten(bytes, &options(parameters));
    text.lines().take(count).collect::<Vec<_>>().join("\n")
}

pub fn has_note(header: &Header, words: &str) -> bool {
    header.notes.iter().any(|note| note.text.contains(words))
}

#[test]
fn a_rate_or_a_step_above_the_table_is_the_rate() {
    for (line, rate) in [
        ("# Sampling Rate (Hz):= 100.00", Some("100")),
        ("// Sample rate: 50.0Hz", Some("50")),
        ("samplingrate,256.0", Some("256")),
        ("Sampling frequency;2,5 kHz", Some("2500")),
        (
            "# {\"device\": 4, \"sampling rate\": 1000, \"mode\": 0}",
            Some("1000"),
        ),
        ("Delta_X\t0.000977", Some("1024")),
        ("Sample Interval,8.333,ms", Some("120")),
        ("dt = 0.003", Some("1000/3")),
        ("Epoch Period (hh:mm:ss) 00:00:05", Some("0.2")),
        ("Heart rate: 72", None),
        ("Rate: 5 mm/min", None),
        ("Sample rate: 1,000 Hz", None),
        ("Sample interval: 10", None),
        ("Sample rate: 100\nData rate: 200", None),
    ] {
        let found = header(&samples_under(&format!("{line}\n\nx\n")));
        let expected: Option<Rate> = rate.map(|rate| rate.parse().unwrap());
        assert_eq!(found.spec.rate(), expected, "{line}");
        assert_eq!(found.spec.shape(), [ROWS], "{line}");
    }
}

#[test]
fn a_web_page_is_named_as_a_failed_download() {
    let page = b"<!DOCTYPE html>\n<html><body>Not found</body></html>\n";
    assert_refused(page, &["HTML", "fetch it again"]);
}

#[test]
fn input_rate_overrules_a_rate_that_is_only_stated() {
    let text = samples_under("Rate: 100\n\nx\n");
    let found = header_with(&text, &options(&[("input_rate", "99.5")]));
    assert_eq!(hertz(&found).unwrap(), "99.5");
    assert!(has_note(&found, "100 Hz"));
}

#[test]
fn headers_of_several_rows_give_names_and_units() {
    let three = |n: usize, x: f64| format!("{},{x},{x}", time(n));
    for (rows, names) in [
        ("x-axis,1,2\nsecond,Volt,Volt\n", "x-axis,1 (Volt),2 (Volt)"),
        ("Time,hip,\n,X,Y\n", "Time,hip X,hip Y"),
        ("Run\n100\n,A,B\ntime,X,X\n,V,V\n", "time,A X (V),B X (V)"),
        ("Samples,9\nY_Unit,g,V\nEnd\ntime,a,b\n", "time,a,b"),
        ("# Units:= mV\n# Labels:= time a b\n", "time,a (mV),b (mV)"),
        ("Inverted =,NO,NO\ntime,U,U\n", "time,U,U"),
        ("Title=,a,b\nRange=,10 V,2 V\n", "Title=,a,b"),
    ] {
        assert_eq!(top(&table(rows, three), &[], 1), names, "{rows}");
    }
}

#[test]
fn details_with_a_value_for_each_column_are_neither_names_nor_samples() {
    let row = |n: usize, x: f64| format!("2024-03-01 12:00:00.{n:02},{x},{x}");
    let found = header(&table("Mode:,Sum,Mean\nBins:,0,0\n\n", row));
    assert_eq!(found.spec.shape(), [ROWS, 2]);
    assert!(found.metadata.channel_names.is_empty());
}

#[test]
fn the_units_are_the_first_row_that_has_any() {
    let row = |n: usize, x: f64| format!("{},{n},{x},{x}", time(n));
    let found = header(&table("time,record,u,v\nTS,RN,m/s,C\n,,Smp,Smp\n", row));
    assert_eq!(found.metadata.channel_units[1], b"m/s");
}

#[test]
fn one_remedy_holds_all_columns_of_text() {
    let text = table("who,x,phase\n", |_, x| format!("Ann,{x},rest"));
    assert_refused(&text, &["`hold=who,phase`"]);
    let found = header_with(&text, &options(&[("hold", "who,phase")]));
    assert_eq!(found.spec.shape(), [ROWS, 3]);
}

#[test]
fn a_second_table_is_refused_as_such() {
    let first = samples_under("Devices\nx\n");
    let both = [&first[..], b"\nTrajectories\ny\n", &first[10..]].concat();
    assert_refused(&both, &["line 68", "a file of its own"]);
}

#[test]
fn a_counter_of_four_bits_is_held_by_its_name_and_else_noted() {
    let row = |n: usize, x: f64| format!("{},{x}", (n + 14) % 16);
    assert_eq!(header(&table("index,x\n", row)).metadata.states, [0]);
    assert!(has_note(&header(&table("", row)), "counts the rows"));
}

#[test]
fn whole_times_without_a_unit_are_noted_and_a_rate_settles_them() {
    let text = table("time,x\n", |n, x| format!("{},{x}", 10 * n));
    assert!(has_note(&header(&text), "set `input_rate`"));
    let found = header_with(&text, &options(&[("input_rate", "100")]));
    assert_eq!(hertz(&found).unwrap(), "100");
    assert!(found.notes.is_empty());
}

#[test]
fn a_time_without_a_name_is_noted_beside_the_settings_too() {
    let settings = |n: usize| if n == 20 { "Source,CH1" } else { "," };
    let text = table("", |n, x| format!("{},{},{x}", settings(n), time(n)));
    assert!(has_note(&header(&text), "`time_column=3`"));
}

#[test]
fn empty_columns_of_a_short_table_keep_their_place_under_many_details() {
    let text = b"Made by\tme 2\nNotes\t1 2 3\nEnd\na\tb\tc\n1\t\t2\n3\t\t4\n5\t\t6\n";
    assert_eq!(top(text, &[], 2), "a,b,c\n1.0,NaN,2.0");
}

#[test]
fn intervals_in_a_unit_of_time_are_a_signal() {
    let text = samples_under("# Units:= ms\n# Labels:= RRI\n");
    assert_eq!(top(&text, &[], 2), "RRI (ms)\n0.0");
}

#[test]
fn a_start_and_a_step_beside_the_header_make_a_time_column() {
    let top_rows = "X,CH1,Start,Increment,\nSequence,Volt,-6.0e-02,1.0e-02\n";
    let text = table(top_rows, |n, x| format!("{n},{x},"));
    assert_eq!(
        top(&text, &[], 2),
        "time,X (Sequence),CH1 (Volt)\n-0.06,0,0.0"
    );
}

#[test]
fn bare_rows_of_start_time_and_rate_are_not_samples() {
    let text = samples_under("1700000000.000000\n64.000000\n");
    assert_eq!(read_numbers(&text), read_numbers(&samples_under("")));
    assert_eq!(hertz(&header(&text)).unwrap(), "64");
    assert!(has_note(&header(&text), "`header_rows=0`"));
    let all = header_with(&text, &options(&[("header_rows", "0")]));
    assert_eq!(all.spec.shape(), [ROWS + 2]);

    // Among whole numbers, the second could be either.
    let doubtful = table("1700000000\n64\n", |n, _| (n % 7).to_string());
    assert_refused(
        &doubtful,
        &["`skip_rows=2`", "`skip_rows=1`", "`header_rows=0`"],
    );
    for (parameter, rows) in [
        (("skip_rows", "2"), ROWS),
        (("skip_rows", "1"), ROWS + 1),
        (("header_rows", "0"), ROWS + 2),
    ] {
        let found = header_with(&doubtful, &options(&[parameter]));
        assert_eq!(found.spec.shape(), [rows]);
    }
}

#[test]
fn one_long_row_is_one_channel_unless_the_axis_is_set() {
    assert_eq!(header(b"1.5,2,3,4\n").spec.shape(), [4]);
    let mut with_axis = ReadOptions::default();
    with_axis.table_use.is_axis_set = true;
    assert_eq!(header_with(b"1.5,2,3,4\n", &with_axis).spec.shape(), [1, 4]);
}

#[test]
fn the_time_is_found_in_any_column_if_it_rises() {
    let second = table("Frame,Time,x\n", |n, x| format!("{n},{},{x}", time(n)));
    assert_eq!(top(&second, &[], 2), "Time,Frame,x\n0.00,0,0.0");
    let last = table("x,seconds_elapsed\n", |n, x| format!("{x},{}", time(n)));
    assert_eq!(hertz(&header(&last)).unwrap(), "100");

    let signal = table("x,reaction_time\n", |_, x| format!("{x},{}", x.abs()));
    assert_eq!(header(&signal).spec.shape(), [ROWS, 2]);

    let unnamed = table("", |n, x| format!("{},{x}", time(n)));
    assert!(has_note(&header(&unnamed), "`time_column=1`"));
    let followed = header_with(&unnamed, &options(&[("time_column", "1")]));
    assert_eq!(hertz(&followed).unwrap(), "100");
}

#[test]
fn a_second_time_is_written_anew_and_is_no_channel() {
    let row = |n: usize, x| format!("{},{},{x}", 1_700_000_000_000 + 10 * n, time(n + 3));
    let text = table("time,seconds_elapsed,x\n", row);
    assert_eq!(header(&text).spec.shape(), [ROWS]);
    assert_eq!(
        top(&text, &[], 3),
        "time,seconds_elapsed,x\n1700000000000,0.03,0.0\n1700000000010,0.04,0.841"
    );
}

#[test]
fn quoted_clock_times_and_durations_are_times() {
    for (before, after, written) in [
        ("'0:0", "'", "00:00:00.01"),
        ("'[10:00:0", " 25/03/2024]'", "2024-03-25T10:00:00.01"),
        ("0 days 00:00:0", "", "0 days 00:00:00.01"),
        ("-1 days +23:59:0", "", "-1 days +23:59:00.01"),
        ("\"1 day, 0:00:0", "\"", "1 days 00:00:00.01"),
        ("P0DT0H1M", "S", "0 days 00:01:00.01"),
    ] {
        let text = table("'at','x'\n", |n, x| {
            format!("{before}{}{after},{x}", time(n))
        });
        assert_eq!(hertz(&header(&text)).unwrap(), "100", "{before}");
        assert!(
            top(&text, &[], 3).ends_with(&format!("\n{written},0.841")),
            "{before}"
        );
    }
}

#[test]
fn a_counter_named_like_time_yields_to_any_other_rate() {
    let counter = |n: usize, x: f64| format!("{n},{x}");
    let stated = header(&table("samplingrate,256.0\ntimestamp,x\n", counter));
    assert_eq!(hertz(&stated).unwrap(), "256");
    assert_eq!(stated.metadata.states, [0]);

    let bare = table("timestamp,x\n", counter);
    assert!(has_note(&header(&bare), "`input_rate`"));
    let followed = header_with(&bare, &options(&[("input_rate", "256")]));
    assert_eq!(hertz(&followed).unwrap(), "256");
}

#[test]
fn input_rate_tells_the_unit_of_bare_times_or_is_contradicted() {
    let text = table("timestamp,x\n", |n, x| format!("{},{x}", 10 * n));
    let in_milliseconds = header_with(&text, &options(&[("input_rate", "100")]));
    assert!(in_milliseconds.metadata.clock.is_some());

    let other = [("input_rate", "30")];
    assert_refused_with(
        &text,
        &options(&other),
        &["`time_column=none`", "`columns`"],
    );
    let followed = options(&[other[0], ("time_column", "none"), ("columns", "x")]);
    assert_eq!(hertz(&header_with(&text, &followed)).unwrap(), "30");
}

#[test]
fn a_state_is_known_by_its_name_and_its_values_together() {
    let pulses: fn(usize) -> f64 = |n| f64::from(u8::from(n % 16 > 11));
    let count: fn(usize) -> f64 = |n| n as f64;
    let wave: fn(usize) -> f64 = |n| (100.0 * (n as f64).sin()).round();
    for (name, value, is_state, is_noted) in [
        ("trigger", pulses, true, false),
        ("TTL2", pulses, true, false),
        ("sync_word", |n| (n / 8 * 64) as f64, true, false),
        ("Frame", count, true, false),
        ("Sub Frame", |n| (n % 10) as f64, true, false),
        ("Packet number", |n| (3 * n + n % 2) as f64, true, false),
        ("sample", count, true, false),
        ("square", pulses, false, true),
        ("D0", |n| [0.0, 3.0, 0.0, 9.0][n / 16], false, true),
        ("ramp", count, false, true),
        ("trigger", |n| (n as f64).sin(), false, true),
        ("stimulus", wave, false, false),
        ("Marker X", wave, false, false),
        ("count", wave, false, false),
        ("frame_idx", |n| (2 * n) as f64, true, false),
        ("frame_height", |n| (n * n) as f64, false, false),
        ("packet_bytes", |n| (100 + 3 * n) as f64, false, false),
        ("state of charge", |n| (100 - n / 8) as f64, false, false),
    ] {
        let text = table(&format!("x,{name}\n"), |n, x| format!("{x},{}", value(n)));
        let found = header(&text);
        assert_eq!(found.metadata.states == [1], is_state, "{name}");
        assert_eq!(has_note(&found, "`hold="), is_noted, "{name}");
    }
}

#[test]
fn a_sparse_column_is_held_unless_nan_says_what_to_do() {
    let text = table("x,y\n", |n, x| {
        format!("{x},{}", if n == 9 { "7" } else { "" })
    });
    assert_eq!(header(&text).metadata.states, [1]);

    let mut interpolating = ReadOptions::default();
    interpolating.table_use.is_nan_set = true;
    assert!(
        header_with(&text, &interpolating)
            .metadata
            .states
            .is_empty()
    );
}

#[test]
fn comments_that_most_rows_lack_are_kept() {
    let row = |n: usize, x: f64| match n {
        1 => format!("{x},{x},door open, \"twice\""),
        _ => format!("{x},{x}"),
    };
    for (names, last) in [
        ("a,b,Comment\n", "Comment"),
        ("a,b,who\n", "who"),
        ("a,b\n", "comment"),
    ] {
        let written = top(&table(names, row), &[], 2);
        assert_eq!(written, format!("a,b,{last}\n0.0,0.0,"));
        assert!(rewritten(&table(names, row), &options(&[])).contains(",\"door open, "));
    }
}

#[test]
fn a_column_of_text_is_kept_by_the_remedy_and_cannot_become_a_formula() {
    let text = b"x,site\n1,north\n2,=1+1\n3,north\n";
    assert_refused(text, &["`hold=site`", "`columns`"]);
    assert_eq!(
        top(text, &[("hold", "site")], 4),
        "x,site\n1.0,north\n2.0,'=1+1\n3.0,north"
    );
    assert_eq!(top(text, &[("columns", "x")], 2), "x\n1.0");

    let mixed = b"x,y\n1,4\n2,5\n3,6\n4,7\n5,start\n";
    assert_refused(mixed, &["`hold=y`"]);
    assert!(top(mixed, &[("hold", "y")], 6).ends_with("4.0,7\n5.0,start"));
}

#[test]
fn skip_rows_and_header_rows_overrule_the_reader() {
    let pair = |_: usize, x: f64| format!("{x},{x}");
    assert_eq!(
        top(&table("440,880\n", pair), &[("header_rows", "1")], 2),
        "440,880\n0.0,0.0"
    );

    let open_quote = table("\"unclosed\n1,2,3\na,b\n", pair);
    assert_eq!(top(&open_quote, &[("skip_rows", "2")], 2), "a,b\n0.0,0.0");

    let title = table("Run,4b,by me\n", pair);
    assert_refused(&title, &["`skip_rows=1`"]);
    assert_eq!(top(&title, &[("skip_rows", "1")], 1), "0.0,0.0");

    let half_numbers = table("left,2\n", pair);
    assert_refused(&half_numbers, &["`header_rows=1`"]);
    assert_eq!(top(&half_numbers, &[("header_rows", "1")], 1), "left,2");
    assert_refused_with(&title, &options(&[("skip_rows", "99")]), &["`skip_rows`"]);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn noise_is_never_held_whatever_its_name(
        name in "trigger|sync|marker|status|frame|counter|index|stimulus|event|label",
        values in prop::collection::vec(-500..500i32, ROWS),
        divisor in prop::sample::select(&[1.0, 8.0][..]),
    ) {
        let row = |n: usize, x| format!("{x},{}", f64::from(values[n]) / divisor);
        let found = header(&table(&format!("x,{name}\n"), row));
        prop_assert!(found.metadata.states.is_empty());
    }
}
