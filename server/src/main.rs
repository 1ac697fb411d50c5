//! The `polyrate` program.

use std::process::ExitCode;

fn main() -> ExitCode {
    polyrate_server::main(std::env::args_os()).into()
}
