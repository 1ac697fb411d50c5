//! Tables in the dialects of spreadsheets, loggers, NumPy and pandas.

use polyrate_formats::ReadOptions;
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{
    assert_refused, assert_refused_with, format, numbers, read_numbers, read_with, rewrite, seeded,
};

/// The table as it is written back.
pub fn rewritten(bytes: &[u8], options: &ReadOptions) -> String {
    String::from_utf8(rewrite(format("csv"), bytes, options)).unwrap()
}

fn clean(text: &str) -> String {
    rewritten(text.as_bytes(), &ReadOptions::default())
}

#[derive(Clone, Copy, Debug)]
enum Encoding {
    Utf8,
    MarkedUtf8,
    MarkedUtf16Le,
    MarkedUtf16Be,
    Utf16Le,
    MarkedUtf32Le,
    Latin1,
}

impl Encoding {
    const ALL: &[Self] = &[
        Self::Utf8,
        Self::MarkedUtf8,
        Self::MarkedUtf16Le,
        Self::MarkedUtf16Be,
        Self::Utf16Le,
        Self::MarkedUtf32Le,
        Self::Latin1,
    ];

    fn encode(self, text: &str) -> Vec<u8> {
        let marked = format!("\u{feff}{text}");
        match self {
            Self::Utf8 => text.into(),
            Self::MarkedUtf8 => marked.into(),
            Self::MarkedUtf16Le => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::MarkedUtf16Be => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::MarkedUtf32Le => marked
                .chars()
                .map(u32::from)
                .flat_map(u32::to_le_bytes)
                .collect(),
            Self::Latin1 => text.chars().map(|letter| letter as u8).collect(),
        }
    }
}

/// Each separator with a decimal mark that may go with it.
const SEPARATORS_AND_MARKS: &[(&str, &str)] = &[
    (",", "."),
    (", ", "."),
    (";", "."),
    (";", ","),
    ("\t", "."),
    ("\t", ","),
    ("|", "."),
    ("  ", "."),
];
const LINE_ENDS: &[&str] = &["\n", "\r\n", "\r", "\n\n"];
const PREAMBLES: &[&str] = &[
    "",
    "Bench run 4\n\n",
    "# made, by; hand\n",
    "Rate: 100\nWho: me\n\n",
];

/// One way to save a table.
#[derive(Clone, Copy, Debug)]
struct Dialect {
    separator: &'static str,
    decimal_mark: &'static str,
    line_end: &'static str,
    preamble: &'static str,
    encoding: Encoding,
    has_quotes: bool,
    has_units: bool,
    has_trailing_separator: bool,
}

prop_compose! {
    fn dialects()(
        (separator, decimal_mark) in select(SEPARATORS_AND_MARKS),
        line_end in select(LINE_ENDS),
        preamble in select(PREAMBLES),
        encoding in select(Encoding::ALL),
        [has_quotes, has_units, has_trailing_separator] in any::<[bool; 3]>(),
    ) -> Dialect {
        Dialect {
            separator,
            decimal_mark,
            line_end,
            preamble,
            encoding,
            has_quotes,
            has_units,
            has_trailing_separator,
        }
    }
}

impl Dialect {
    fn line(self, cells: impl Iterator<Item = String>) -> String {
        let quote = if self.has_quotes { "\"" } else { "" };
        let mut cells: Vec<String> = cells.map(|cell| format!("{quote}{cell}{quote}")).collect();
        if self.has_trailing_separator {
            cells.push(String::new());
        }
        cells.join(self.separator)
    }

    fn save(self, names: &[String], rows: &[Vec<f64>]) -> Vec<u8> {
        let mut text = format!("{}{}\n", self.preamble, self.line(names.iter().cloned()));
        if self.has_units {
            text += &self.line(names.iter().map(|_| "[mV]".into()));
            text += "\n";
        }
        for row in rows {
            let spell = |value: &f64| format!("{value:.2}").replace('.', self.decimal_mark);
            text += &self.line(row.iter().map(spell));
            text += self.line_end;
        }
        self.encoding.encode(&text)
    }
}

/// A few rows of equal width, of numbers with two decimals.
fn tables() -> impl Strategy<Value = Vec<Vec<f64>>> {
    (1..5usize).prop_flat_map(|width| {
        let value = (-99_999..99_999).prop_map(|hundredths| f64::from(hundredths) / 100.0);
        prop::collection::vec(prop::collection::vec(value, width), 2..30)
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_mix_of_dialects_gives_the_clean_table(rows in tables(), dialect in dialects()) {
        let width = rows[0].len();
        let names: Vec<String> = (0..width).map(|column| format!("größe_{column}")).collect();

        let mut expected = names.join(",") + "\n";
        for row in &rows {
            let cells: Vec<String> = row.iter().map(|value| format!("{value:?}")).collect();
            expected += &(cells.join(",") + "\n");
        }

        let saved = dialect.save(&names, &rows);
        prop_assert_eq!(rewritten(&saved, &ReadOptions::default()), expected);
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
        assert_eq!(read_numbers(text.as_bytes()), values, "{text}");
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
    let choose = |list: &str| ReadOptions {
        columns: Some(list.into()),
        ..ReadOptions::default()
    };
    assert_eq!(
        rewritten(text, &choose("y, 2")),
        "Y,\"x, raw\"\n2.0,1.0\n4.0,3.0\n"
    );
    assert_eq!(rewritten(text, &choose("x, raw")), "\"x, raw\"\n1.0\n3.0\n");
    assert_refused_with(text, &choose("z"), &["\"z\"", "\"Y\""]);
    let in_windows_1251 = b"a,\xf2\xee\xea\n1,2\n";
    assert_eq!(numbers(&read_with(in_windows_1251, &choose("ток"))), [2.0]);
}

#[test]
fn names_cannot_become_formulas() {
    let written = clean("=1+1,@a,\"b;-c\",\"say \"\"hi\"\"\",\"two\n+lines\"\n1,2,3,4,5\n");
    assert!(
        written.starts_with("'=1+1,'@a,\"b;'-c\",\"say \"\"hi\"\"\",\"two\n'+lines\"\n"),
        "{written}"
    );
}
