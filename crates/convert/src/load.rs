//! Reads one signal from a file into memory, through an operation.
//!
//! It is a conversion to NPY in memory, whose samples are an array as they lie. So a long recording
//! streams through the filter, and only the result is ever held whole.

use polyrate_core::{Control, Dtype, Spec};
use polyrate_formats::{Archive, Error, Format, InputFormat, Result, fail};
use polyrate_storage::{Input, Opened, Place};

use crate::conversion::Conversion;
use crate::converter::Converter;
use crate::limits::Cost;
use crate::naming::about;
use crate::pair::samples_of_input;
use crate::request::Request;
use crate::summary::Summary;

/// A signal whose header has been read and checked, and whose samples have not.
pub struct PlannedLoad {
    conversion: Conversion,
    output: Spec,
    /// The file, for errors and notes.
    source: Option<Place>,
}

/// A signal that has been loaded.
pub struct LoadedSignal {
    /// Its type, shape, order and rate.
    pub spec: Spec,
    /// The samples are the last [`Spec::bytes`] of these.
    pub bytes: Vec<u8>,
    /// What was done.
    pub summary: Summary,
}

impl Converter {
    /// Plans to load the content of a file. Sound becomes `float32` unless `dtype` is set.
    pub fn plan_load(&self, input: Input) -> Result<PlannedLoad> {
        self.plan_load_as(self.request.clone(), input)
    }

    fn plan_load_as(&self, mut request: Request, input: Input) -> Result<PlannedLoad> {
        let input = input.measure()?;
        let format = InputFormat::detect(input.data(), request.options())?;
        if Archive::of(format).is_some() {
            fail!(
                Unsupported,
                "the input is {format}, and not one signal: use `convert`, or load the bytes of \
                 each member"
            );
        }

        if request.is_set(Format::PARAMETER.name) {
            fail!(
                Parameter,
                "`format` is that of a file to write, and the result is an array: leave it out"
            );
        }
        request.set(Format::PARAMETER.name, "npy")?;
        if format.is_sound() && !request.is_set("dtype") {
            request.set("dtype", Dtype::Float32.name())?;
        }

        let conversion = Conversion::new(&self.engine, request, input.into_input(), &self.limits)?;
        let Some(clip) = conversion.clip() else {
            fail!(Input, "the input has changed while it was read: try again");
        };
        Ok(PlannedLoad {
            output: clip.plan.output().clone(),
            conversion,
            source: None,
        })
    }

    /// As [`Converter::plan_load`], for the file at `place`.
    pub fn plan_load_from(&self, place: &Place) -> Result<PlannedLoad> {
        let samples = samples_of_input(place)?;
        let request = self.request.for_samples(&samples);
        let place = &samples.place;
        let planned =
            open_whole(place).and_then(|input| self.plan_load_as(request.for_file(place)?, input));
        Ok(PlannedLoad {
            source: Some(place.clone()),
            ..planned.map_err(about(place))?
        })
    }
}

fn open_whole(place: &Place) -> Result<Input> {
    match place.open()? {
        Opened::Whole(input) => Ok(input),
        Opened::Pipe(mut pipe) => {
            let mut content = Vec::new();
            pipe.read_to_end(&mut content)?;
            Ok(Input::Bytes(content.into()))
        }
    }
}

impl PlannedLoad {
    /// What it will take.
    pub fn cost(&self) -> Cost {
        self.conversion.cost()
    }

    /// Decodes the samples, and runs the operation on them.
    pub fn run(self, control: &Control) -> Result<LoadedSignal> {
        let name_source = |error: Error| match &self.source {
            Some(source) => error.within(source),
            None => error,
        };
        let (bytes, mut summary) = self
            .conversion
            .run_in_memory(control)
            .map_err(name_source)?;

        if let Some(source) = &self.source {
            summary.notes.name_file(&source.name().to_string_lossy());
        }
        Ok(LoadedSignal {
            spec: self.output,
            bytes,
            summary,
        })
    }
}
