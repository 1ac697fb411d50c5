//! Parameters as text, from a query string, JSON fields or flags.

use polyrate_core::{Dtype, Kind, MAX_TAPS, Op, Operation, PARAMETERS, Parameter, Value, quoted};
use polyrate_formats::{Content, Data, Format, Header, Options, Result, fail};

const fn parameter(name: &'static str, kind: Kind, help: &'static str) -> Parameter {
    Parameter {
        name,
        kind,
        ops: Op::ALL,
        help,
    }
}

/// The parameters that are about bytes and not about samples.
const FORMAT_PARAMETERS: &[Parameter] = &[
    parameter(
        "format",
        Format::KIND,
        " The output's format. Default: the input's, and WAV for compressed audio.",
    ),
    parameter(
        "input_dtype",
        Dtype::KIND,
        " Reads the input as headerless little-endian samples of this type.",
    ),
    parameter(
        "channels",
        Kind::Count,
        " The interleaved channels of a headerless input. Default 1.",
    ),
    parameter(
        "time_column",
        Kind::Text,
        " The CSV column that holds the time, by name or by number from 1, or `none`. Default: a first column \
         named like time, or a column of dates.",
    ),
    parameter(
        "columns",
        Kind::Text,
        " The CSV columns to read, by name or by number from 1, separated by commas.",
    ),
];

/// Every parameter that `op` takes.
pub fn parameters(op: Op) -> impl Iterator<Item = &'static Parameter> {
    PARAMETERS
        .iter()
        .chain(FORMAT_PARAMETERS)
        .filter(move |parameter| parameter.ops.contains(&op))
}

/// An operation, with how to read its input and write its output.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub(super) operation: Operation,
    pub(super) options: Options,
    pub(super) format: Option<Format>,
    /// The formats that the client likes best.
    accepted: Vec<Format>,
    given: Vec<&'static str>,
}

impl Request {
    /// A request for `op` with no parameter set.
    pub fn new(op: Op) -> Self {
        let operation = Operation::new(op);
        Self {
            operation,
            options: Options::default(),
            format: None,
            accepted: Vec::new(),
            given: Vec::new(),
        }
    }

    /// The operation and its own parameters.
    pub fn operation(&self) -> &Operation {
        &self.operation
    }

    /// The type of a headerless input's samples.
    pub fn input_dtype(&self) -> Option<Dtype> {
        self.options.input_dtype
    }

    /// Whether the parameter `name` has been set.
    pub fn is_set(&self, name: &str) -> bool {
        self.given.contains(&name)
    }

    /// Sets a parameter. It may be given again, but only with the same value.
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        self.change(name, |request| {
            let options = &mut request.options;
            match name {
                "format" => request.format = Some(Value::read_as(name, text)?),
                "input_dtype" => options.input_dtype = Some(Value::read_as(name, text)?),
                "channels" => options.channels = Some(Value::read_as(name, text)?),
                "time_column" => options.time_column = Some(text.trim().into()),
                "columns" => options.columns = Some(text.trim().into()),
                _ => request.operation.set(name, text)?,
            }
            if name == "input_rate" {
                options.input_rate = Some(Value::read_as(name, text)?);
            }
            Ok(())
        })
    }

    /// Sets `taps` from a file's content: a list of numbers, or one channel in any format.
    pub fn set_taps(&mut self, file: &[u8]) -> Result<()> {
        self.change("taps", |request| {
            let taps = read_taps(file).map_err(|error| error.within("`taps`"))?;
            request.operation = request.operation.clone().taps(taps);
            Ok(())
        })
    }

    fn change(&mut self, name: &str, apply: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let op = self.operation.op();
        let Some(parameter) = parameters(op).find(|parameter| parameter.name == name) else {
            let names: Vec<_> = parameters(op).map(|parameter| parameter.name).collect();
            fail!(
                Parameter,
                "{} is not a parameter of {op}, which takes {}",
                quoted(name),
                names.join(", ")
            );
        };
        let before = self.is_set(name).then(|| self.clone());
        apply(self)?;
        match before {
            None => self.given.push(parameter.name),
            Some(before) if before == *self => {}
            Some(_) => fail!(
                Parameter,
                "`{name}` is given twice with different values: give it once"
            ),
        }
        Ok(())
    }

    /// Sets the parameters that came as JSON fields. An object with `shape` is an earlier answer,
    /// whose `rate` and `dtype` describe its own samples and not the next output.
    pub(super) fn take_fields(&mut self, header: &mut Header) -> Result<()> {
        let fields = std::mem::take(&mut header.fields);
        let is_answer = fields.iter().any(|(name, _)| name == "shape");
        for (name, text) in fields {
            match name.as_str() {
                "shape" => {
                    let shape = header.spec.shape();
                    if !text
                        .split(',')
                        .map(|length| length.parse().ok())
                        .eq(shape.iter().copied().map(Some))
                    {
                        fail!(
                            Input,
                            "`shape` is {}, but `data` has shape {shape:?}: leave it out",
                            quoted(&text)
                        );
                    }
                }
                "rate" if is_answer => {
                    header.spec = header.spec.clone().with_rate(Value::read_as(&name, &text)?)
                }
                "dtype" if is_answer => {}
                _ => self
                    .set(&name, &text)
                    .and_then(|()| self.options.check(Content::Json))?,
            }
        }
        Ok(())
    }

    /// Takes note of an `Accept` header. Types that name no format leave the choice to the input.
    pub fn accept(&mut self, header: &str) {
        let mut best = f32::MIN_POSITIVE;
        for entry in header.to_ascii_lowercase().split(',') {
            let mut parts = entry.split(';').map(str::trim);
            let media_type = parts.next().unwrap_or_default();
            let weight = parts
                .find_map(|part| part.strip_prefix("q=")?.parse().ok())
                .unwrap_or(1.0);
            // Clients say `application/octet-stream` for any binary answer, not to lose the header.
            let named = |format: &&Format| {
                **format != Format::Raw && format.media_types().contains(&media_type)
            };
            let format = Format::ALL.iter().find(named);
            if weight > best && (format.is_some() || media_type == "*/*") {
                best = weight;
                self.accepted.clear();
            }
            self.accepted.extend(format.filter(|_| weight == best));
        }
    }

    /// The format of the answer to an input whose own is `own`.
    pub(super) fn format_for(&self, own: Format) -> Format {
        let accepted = self
            .accepted
            .first()
            .filter(|_| !self.accepted.contains(&own));
        self.format.or(accepted.copied()).unwrap_or(own)
    }
}

fn read_taps(file: &[u8]) -> Result<Vec<f64>> {
    let options = Options::default();
    let data = Data::memory(file);
    if let Some(taps) = str::from_utf8(file).ok().and_then(plain_list) {
        return Ok(taps);
    }
    let header = Header::read(data, &options)?;
    let (shape, dtype) = (header.spec.shape(), header.spec.dtype());
    if dtype.is_complex() || shape.iter().filter(|&&length| length != 1).count() > 1 {
        fail!(
            Parameter,
            "found {dtype} of shape {shape:?}: give one row or one column of real numbers"
        );
    }
    let count: usize = shape.iter().product();
    if count > MAX_TAPS {
        fail!(
            Limit,
            "{count} taps are past the limit of {MAX_TAPS}: use a shorter filter"
        );
    }
    // Keeping every sample is the engine's way to change the type, and scales audio to ±1.
    let widen = Operation::new(Op::Downsample)
        .factor(1)
        .axis(0)
        .dtype(Dtype::Float64);
    let engine = polyrate_engine::Engine::builder()
        .threads(1)
        .backend(polyrate_core::Backend::Cpu)
        .build()?;
    Ok(engine.run(&widen, &header.load(data)?)?.signal.into_vec()?)
}

/// Numbers wrapped over lines, as NumPy prints them. Lines such as `0,25` are left to the CSV
/// reader, which knows of decimal commas.
fn plain_list(text: &str) -> Option<Vec<f64>> {
    let lines: Vec<_> = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .collect();
    let is_table = lines.len() > 1
        && lines
            .iter()
            .all(|line| line.contains(',') && !line.trim_end().ends_with(','));
    if is_table {
        None
    } else {
        Vec::read(text.trim()).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parameter_may_be_repeated_but_not_contradicted() {
        let mut request = Request::new(Op::Resample);
        request.set("up", "2").unwrap();
        request.set("up", "2.0").unwrap();
        assert!(
            request
                .set("up", "3")
                .unwrap_err()
                .to_string()
                .contains("`up` is given twice")
        );
    }

    #[test]
    fn unknown_parameters_and_those_of_other_operations_are_named() {
        for name in ["qualty", "factor"] {
            assert!(
                Request::new(Op::Resample)
                    .set(name, "2")
                    .unwrap_err()
                    .to_string()
                    .contains(name)
            );
        }
    }

    #[test]
    fn accept_chooses_by_weight_and_else_leaves_the_format() {
        for (header, format) in [
            ("text/csv", Format::Csv),
            ("application/json;q=0.5, audio/x-wav", Format::Wav),
            ("application/json, application/x-npy", Format::Npy),
            ("application/json;q=0.1, */*", Format::Npy),
            ("application/json;q=0", Format::Npy),
            ("text/html, application/octet-stream", Format::Npy),
        ] {
            let mut request = Request::new(Op::Resample);
            request.accept(header);
            assert_eq!(request.format_for(Format::Npy), format, "{header}");
        }
    }
}
