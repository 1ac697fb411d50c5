//! Columns that could be taken for what they are not: times, signals and states.

use crate::instruments::{has_note, header, hertz, options, table, time};
use crate::support::header_with;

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
                assert_eq!(found.metadata.channel_names, [b"P", name.as_bytes()]);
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
