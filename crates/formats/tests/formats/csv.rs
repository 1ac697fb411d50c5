use polyrate_formats::{Format, Options};
use proptest::prelude::*;

use crate::{assert_refused, assert_refused_with, numbers, read, read_with, seeded, write};

/// The table as it is written back.
pub fn rewritten(bytes: &[u8], options: &Options) -> String {
    let (header, signal) = read_with(bytes, options);
    String::from_utf8(write(Format::Csv, &signal, &header.labels)).unwrap()
}

fn clean(text: &str) -> String {
    rewritten(text.as_bytes(), &Options::default())
}

fn encode(text: &str, encoding: usize) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match encoding {
        0 => text.into(),
        1 => marked.into(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        4 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        5 => marked
            .chars()
            .flat_map(|letter| u32::from(letter).to_le_bytes())
            .collect(),
        _ => text.chars().map(|letter| letter as u8).collect(),
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_mix_of_dialects_gives_the_clean_table(
        (width, values) in (1..5usize, 2..30usize)
            .prop_flat_map(|(width, rows)| (Just(width), prop::collection::vec(-99_999..99_999i32, width * rows))),
        (separator, mark) in prop::sample::select(
            &[(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", "."), ("  ", ".")][..]),
        end in prop::sample::select(&["\n", "\r\n", "\r", "\n\n"][..]),
        above in prop::sample::select(&["", "Bench run 4\n\n", "# made, by; hand\n", "Rate: 100\nWho: me\n\n"][..]),
        (encoding, quoted, units, trailing) in (0..7usize, any::<bool>(), any::<bool>(), any::<bool>()),
    ) {
        let values: Vec<f64> = values.iter().map(|value| f64::from(*value) / 100.0).collect();
        let names: Vec<_> = (0..width).map(|column| format!("größe_{column}")).collect();
        let line = |cells: Vec<String>| {
            let cells: Vec<_> = cells.iter().map(|cell| if quoted { format!("\"{cell}\"") } else { cell.clone() }).collect();
            format!("{}{}", cells.join(separator), if trailing { separator } else { "" })
        };
        let mut text = format!("{above}{}\n", line(names.clone()));
        text.extend(units.then(|| line(vec!["[mV]".into(); width]) + "\n"));
        for row in values.chunks(width) {
            text += &(line(row.iter().map(|value| format!("{value:.2}").replace('.', mark)).collect()) + end);
        }
        let mut expected = names.join(",") + "\n";
        for row in values.chunks(width) {
            expected += &(row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(",") + "\n");
        }
        prop_assert_eq!(rewritten(&encode(&text, encoding), &Options::default()), expected);
    }
}

#[test]
fn what_surrounds_the_table_is_passed_over() {
    for text in [
        "# a b\n1.5 2\n3 4\n",
        "sep=;\na;b\n1,5;2\n3;4\n",
        "Title,\n,\na,b\n1.5,2\n,\n3,4\n,\n",
        "Operator,Ann\nRate,100\na,b\n1.5,2\n3,4",
        "12\" cone\n\na,b\n1.5,2\n# pause\n3,4\n\x1a",
        ",a,b\n0,1.5,2\n1,3,4\n",
        "a    b\n---  ---\n1.5D0  2\n+3  4.\n",
        "a,b\n\"1,5\",2\n3,4\n",
    ] {
        assert_eq!(clean(text), "a,b\n1.5,2.0\n3.0,4.0\n", "{text}");
    }
    assert_eq!(clean("0,1,2\n0.5,1.5,2.5\n"), "0,1,2\n0.5,1.5,2.5\n");
    assert_eq!(clean("Channel 1\n1.5\n2\n"), "Channel 1\n1.5\n2.0\n");
    assert_eq!(
        clean("Run\nBench\nVolts\n1.5 2\n3 4\n"),
        "1.5,2.0\n3.0,4.0\n"
    );
    assert_eq!(clean("0,1,2\n3,4,5\n"), "0.0,1.0,2.0\n3.0,4.0,5.0\n");
}

#[test]
fn the_decimal_mark_is_told_from_the_whole_table() {
    for (text, values) in [
        ("a;b\n1.234;2,5\n", [1234.0, 2.5]),
        ("a;b\n1.234;2\n", [1.234, 2.0]),
        ("a;b\n1,234;2\n", [1.234, 2.0]),
        ("a,b\n\"1,234\",2.5\n", [1234.0, 2.5]),
        ("a;b\n1\u{a0}234,5;\u{2212}2\n", [1234.5, -2.0]),
        ("0,05\n1,5\n", [0.05, 1.5]),
        ("volts\n1,5\n2,25\n", [1.5, 2.25]),
    ] {
        assert_eq!(numbers(&read(text.as_bytes())), values, "{text}");
    }
    assert_refused(b"a\tb\n1,234\t2\n", &["line 2", "ambiguous"]);
    assert_refused(b"a;b\n1.5;2\n3;4,5\n", &["line 2", "line 3", "decimal"]);
}

#[test]
fn missing_values_are_nan() {
    assert_eq!(
        clean("a,b\n,1\nNA,#N/A\n2,\n"),
        "a,b\nNaN,1.0\nNaN,NaN\n2.0,NaN\n"
    );
    assert_eq!(clean("a\nnan\n\"\"\n1\n"), "a\nNaN\nNaN\n1.0\n");
    assert_eq!(clean("1,\n2,3\n"), "1.0,NaN\n2.0,3.0\n");
}

#[test]
fn a_damaged_row_is_named_and_never_passed_over() {
    assert_refused(b"a,b\n1,2\n3\n4,5\n", &["line 3", "1 cells"]);
    assert_refused(b"1,2\n1,2,3\n4,5,6\n", &["line 1"]);
    assert_refused(b"a,b\nabout 1.5,2\n3,4\n", &["line 2", "\"a\""]);
    assert_refused(b"a,b\n#DIV/0!,#REF!\n3,4\n", &["line 2"]);
    assert_refused(b"volts\nabout 1.5\n3\n4\n", &["line 2"]);
    assert_refused(b"volts\n1.5V\n3\n4\n", &["line 2"]);
    assert_refused(
        b"date,a\n2024-03-11,oops\n2024-03-12,1\n2024-03-13,2\n",
        &["line 2", "oops"],
    );
    assert_refused(b"a,b\n1,2\na,b\n3,4\n", &["line 3"]);
    assert_refused(
        b"a,b\n1,5,2,5\n3,5,4,5\n",
        &["line 1", "2 names", "4 cells"],
    );
    assert_refused(b"a,b\n1,2\n3,\"4", &["line 3", "quote"]);
}

#[test]
fn columns_are_chosen_by_name_or_number() {
    let text = b"site,\"x, raw\",Y\nnorth,1,2\nsouth,3,4\n";
    assert_refused(text, &["\"site\"", "`columns`"]);
    let choose = |list: &str| Options {
        columns: Some(list.into()),
        ..Options::default()
    };
    assert_eq!(
        rewritten(text, &choose("y, 2")),
        "Y,\"x, raw\"\n2.0,1.0\n4.0,3.0\n"
    );
    assert_eq!(rewritten(text, &choose("x, raw")), "\"x, raw\"\n1.0\n3.0\n");
    assert_refused_with(text, &choose("z"), &["\"z\"", "\"Y\""]);
    assert_eq!(
        numbers(&read_with(b"a,\xf2\xee\xea\n1,2\n", &choose("ток")).1),
        [2.0]
    );
}

#[test]
fn names_cannot_become_formulas() {
    let written = clean("=1+1,@a,\"b;-c\",\"say \"\"hi\"\"\",\"two\n+lines\"\n1,2,3,4,5\n");
    assert!(
        written.starts_with("'=1+1,'@a,\"b;'-c\",\"say \"\"hi\"\"\",\"two\n'+lines\"\n"),
        "{written}"
    );
}
