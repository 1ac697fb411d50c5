//! One libFuzzer program for every parser. `fuzz/run` builds it, and names the target in the
//! environment variable `TARGET`. Without that, it makes a folder for each target in the current
//! one, with the first inputs that the formats' writers can make.
#![no_main]

#[path = "../../crates/formats/tests/formats/exercise.rs"]
mod exercise;
mod formats;
mod ogg;
#[path = "../../server/src/http/api/range.rs"]
mod range;
mod seeds;
mod targets;

use std::backtrace::Backtrace;
use std::panic::{self, PanicHookInfo};
use std::sync::OnceLock;

use crate::targets::Target;

static TARGET: OnceLock<Target> = OnceLock::new();

libfuzzer_sys::fuzz_target!(init: start(), |bytes: &[u8]| {
    if let Some(target) = TARGET.get() {
        target.run(bytes);
    }
});

fn start() {
    let Ok(name) = std::env::var("TARGET") else {
        seeds::write_all().expect("the current folder is writable");
        std::process::exit(0);
    };
    let found = Target::all().find(|target| target.name() == name);
    TARGET.get_or_init(|| found.expect("TARGET names a target"));

    // libFuzzer's hook aborts at any panic, even one of the decoders', which we turn into errors.
    // One that is not caught still ends the run, when it reaches libFuzzer.
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !is_in_decoder(info) {
            abort(info);
        }
    }));
}

/// Whether Symphonia or `parquet` has panicked, in its own code or in a call to the standard
/// library.
fn is_in_decoder(info: &PanicHookInfo<'_>) -> bool {
    // As paths and backtraces show them. We have modules named `parquet` too.
    const DECODERS: [&str; 4] = ["symphonia", "/parquet-", " parquet::", "<parquet::"];
    let names_a_decoder = |text: &str| DECODERS.iter().any(|decoder| text.contains(decoder));

    // The location is tried first, as a backtrace is slow.
    info.location()
        .is_some_and(|location| names_a_decoder(location.file()))
        || names_a_decoder(&Backtrace::force_capture().to_string())
}
