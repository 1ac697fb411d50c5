//! The first inputs that need no other program.

use std::error::Error;
use std::fs;

use polyrate_core::{Rate, Signal, Spec};
use polyrate_formats::{Encoder, Format, Length, Metadata};
use polyrate_jobs::Id;

use crate::targets::Target;

/// Makes a folder for each target, and a short file for each type of each format with a writer.
pub fn write_all() -> Result<(), Box<dyn Error>> {
    for target in Target::all() {
        fs::create_dir_all(target.name())?;
    }

    fs::write("job-id/written", Id::default().to_string())?;

    for &format in Format::ALL {
        for &dtype in format.dtypes() {
            let spec = Spec::interleaved(dtype, 5, 2)?.with_rate(Rate::hz(8000)?);
            let signal = Signal::zeros(spec)?;

            let mut encoder = Encoder::new(format, signal.spec(), &Metadata::default())?;
            let mut file = encoder.start(Length::Known)?;
            file.extend(encoder.encode(signal.as_bytes(), &mut Vec::new())?);
            file.extend(encoder.finish()?.tail);
            fs::write(format!("{format}/written-{dtype}"), file)?;
        }
    }
    Ok(())
}
