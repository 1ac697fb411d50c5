//! Columns that could be taken for what they are not: times, signals and states.

use polyrate_formats::SignalFile;
use polyrate_storage::Data;

use crate::instruments::{has_note, header, hertz, options, table, time, top};
use crate::support::{assert_refused_with, header_with};

#[test]
fn a_temperature_that_never_falls_is_a_signal() {
    let in_steps: fn(usize) -> f64 = |n| 20.0 + (n / 9) as f64 / 10.0;
    let ramp: fn(usize) -> f64 = |n| 20.0 + n as f64 / 2.0;
    for name in ["T", "Temps", "temps_cpu", "T_min"] {
        for degrees in [in_steps, ramp] {
            let alone = table(&format!("P,{name}\n"), |n, x| format!("{x},{}", degrees(n)));
            let row = |n, x| format!("{},{x},{}", time(n), degrees(n));
            let timed = table(&format!("time,P,{name}\n"), row);
            for found in [
                header(&alone),
                header_with(&alone, &options(&[("input_rate", "100")])),
                header(&timed),
            ] {
                assert_eq!(found.metadata.channel_names, [&b"P"[..], name.as_bytes()]);
                assert!(found.metadata.states.is_empty(), "{name}");
            }
        }
    }
}

#[test]
fn a_name_that_a_temperature_has_too_is_the_time_if_something_agrees() {
    let text = table("x,T\n", |n, x| format!("{x},{}", time(n)));
    assert!(has_note(&header(&text), "`time_column=T`"));
    for parameter in [("time_column", "T"), ("input_rate", "100")] {
        let found = header_with(&text, &options(&[parameter]));
        assert_eq!(found.metadata.time_columns, [b"T"]);
    }

    let with_unit = table("x,Temps (s)\n", |n, x| format!("{x},{}", time(n)));
    assert_eq!(hertz(&header(&with_unit)).unwrap(), "100");
    let second = table("time,x,T\n", |n, x| format!("{0},{x},{0}", time(n)));
    assert_eq!(header(&second).metadata.channel_names, [b"x"]);
}

#[test]
fn whole_seconds_are_the_time_in_any_column_unless_a_rate_disagrees() {
    let first = table("time,x\n", |n, x| format!("{n},{x}"));
    let last = table("x,time\n", |n, x| format!("{x},{n}"));
    let middle = table("sample,time,x\n", |n, x| format!("{n},{n},{x}"));
    let given = ("input_rate", "100");

    for text in [&first, &last, &middle] {
        let found = header(text);
        assert_eq!(found.metadata.time_columns, [b"time"]);
        assert_eq!(hertz(&found).unwrap(), "1");

        assert!(has_note(&found, "`time_column=none` and `hold=time`"));
        let remedy = options(&[given, ("time_column", "none"), ("hold", "time")]);
        let followed = header_with(text, &remedy);
        assert_eq!(hertz(&followed).unwrap(), "100");
        assert_eq!(followed.metadata.listed_states.len(), 1);
    }

    assert_refused_with(&first, &options(&[given]), &["contradicts"]);
    assert_eq!(header_with(&last, &options(&[given])).metadata.states, [1]);
}

#[test]
fn a_date_that_stands_still_is_not_the_time() {
    for last_day in [1, 2] {
        let date = |n: usize| format!("2024-01-0{}", if n < 40 { 1 } else { last_day });
        let first = table("date,time_s,x\n", |n, x| {
            format!("{},{},{x}", date(n), time(n))
        });
        assert_eq!(top(&first, &[], 2), "time_s,date,x\n0.00,2024-01-01,0.0");
        let last = table("x,time_s,date\n", |n, x| {
            format!("{x},{},{}", time(n), date(n))
        });
        assert_eq!(hertz(&header(&last)).unwrap(), "100");

        let untimed = table("x,date\n", |n, x| format!("{x},{}", date(n)));
        assert_eq!(top(&untimed, &[("columns", "x")], 2), "x\n0.0");
    }
}

#[test]
fn a_stated_rate_that_the_times_contradict_is_noted() {
    let top_rows = "# Sampling rate: 100\ntime,x\n";
    let slower = table(top_rows, |n, x| format!("{},{x}", time(2 * n)));
    assert_eq!(hertz(&header(&slower)).unwrap(), "50");
    assert!(has_note(&header(&slower), "states 100 Hz"));
    let remedy = options(&[("time_column", "none"), ("columns", "x")]);
    assert_eq!(hertz(&header_with(&slower, &remedy)).unwrap(), "100");

    let agreeing = table(top_rows, |n, x| format!("{},{x}", time(n)));
    assert!(header(&agreeing).notes.is_empty());
}

#[test]
fn a_second_time_that_does_not_keep_pace_is_noted() {
    let ticks = |n: usize, x| format!("{},{},{x}", time(n), 123 + 100 * n);
    let fine = table("time,SampleTimeFine,x\n", ticks);
    assert!(has_note(&header(&fine), "`hold=SampleTimeFine`"));
    let followed = header_with(&fine, &options(&[("hold", "SampleTimeFine")]));
    assert_eq!(followed.metadata.listed_states, [0]);

    for filled in [40, usize::MAX] {
        let text = table("Time,x,Time.1,y\n", |n, x| {
            if n < filled {
                format!("{},{x},{},{x}", time(n), time(2 * n))
            } else {
                format!("{},{x},,", time(n))
            }
        });
        assert!(has_note(&header(&text), "`time_column=3`"), "{filled}");
        if filled == usize::MAX {
            let remedy = options(&[("time_column", "3"), ("columns", "y")]);
            assert_eq!(hertz(&header_with(&text, &remedy)).unwrap(), "50");
        }
    }
}

#[test]
fn a_slower_sensor_is_a_signal_and_is_offered_interpolation() {
    for period in [2, 3] {
        let text = table("acc,gps\n", |n, x| match n % period {
            0 => format!("{x},{x}"),
            _ => format!("{x},"),
        });
        let found = header(&text);
        assert!(found.metadata.states.is_empty());
        assert!(has_note(&found, "`nan=interpolate`"));

        let mut followed = options(&[]);
        followed.table_use.is_nan_set = true;
        assert!(header_with(&text, &followed).notes.is_empty());
    }
}

#[test]
fn no_remedy_for_a_bad_cell_loses_samples_or_holds_a_signal() {
    let pairs = |top_rows: &str| table(top_rows, |_, x| format!("{x},{x}"));
    let dead_sensor = table("x,y\n", |n, x| match n {
        0..10 => format!("{x},{x}"),
        _ => format!("{x},ERR"),
    });
    for (text, offers_header_rows) in [
        (pairs("x,y\n1,2\n3,4\nERR,ERR\n"), false),
        (pairs("x,y\n1,2\n3,4\n5\n"), false),
        (pairs("x,y\n1,2\nx,y\n"), false),
        (pairs("x,y\n1.0,ERR\n"), false),
        (pairs("x,y\n1.0,timeout\n"), false),
        (pairs("1.0,ERR\n"), false),
        (dead_sensor, false),
        (pairs("wl,400\n"), true),
    ] {
        let Err(error) = SignalFile::read(Data::memory(&text), &options(&[])) else {
            panic!("{} was read", String::from_utf8_lossy(&text));
        };
        let message = error.to_string();
        assert!(!message.contains("`hold="), "{message}");
        assert_eq!(
            message.contains("`header_rows="),
            offers_header_rows,
            "{message}"
        );
    }
}

#[test]
fn names_over_units_need_no_time_column() {
    let conductance = table("G,V\nmS,V\n", |n, x| format!("{},{x}", n as f64 / 2.0));
    assert_eq!(top(&conductance, &[], 2), "G,V\n0.0,0.0");
    assert_eq!(
        header(&conductance).metadata.channel_units,
        [&b"mS"[..], b"V"]
    );
    let beats = table("RR,HR\nms,bpm\n", |_, x| {
        format!("{},{}", 800.0 + x, 75.0 - x)
    });
    assert_eq!(top(&beats, &[], 2), "RR,HR\n800.0,75.0");
    assert_eq!(header(&beats).metadata.channel_units, [&b"ms"[..], b"bpm"]);

    for top_rows in ["delay,y\nms,V\n", "X,CH1\nmS,V\n"] {
        let timed = table(top_rows, |n, x| format!("{},{x}", 10 * n));
        assert_eq!(hertz(&header(&timed)).unwrap(), "100", "{top_rows}");
    }
}
