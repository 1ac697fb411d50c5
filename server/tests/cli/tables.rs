//! Tables with a time column.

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
        assert_eq!(found.trim(), "trigger 0.0 7.0 0.0", "{parameters}");
    }
}
