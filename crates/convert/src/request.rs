//! The parameters of a conversion, from a query string, flags or the input's own fields.

use polyrate_core::{Dtype, Op, Operation, PARAMETERS, Parameter, Value, quoted};
use polyrate_formats::{
    Format, InputFormat, ReadOptions, Result, SampleType, SignalFile, TableUse, fail,
};
use polyrate_storage::Place;

use crate::accept::preferred_formats;
use crate::members::MemberOptions;
use crate::taps::{check_list_memory, read_taps};

/// The operation's `dtype`, with the types that only files have.
const DTYPE: Parameter = Parameter {
    name: "dtype",
    kind: SampleType::KIND,
    ops: Op::ALL,
    help: " The type of the output's samples. Integers round and saturate. `cu8`, `cs8`, `cs16` \
           and `cf32` are I/Q pairs, for headerless samples and SigMF.",
};

/// The values of `axis` by which time runs along the rows of a table.
const LAST_OF_TWO_AXES: [i64; 2] = [1, -1];

/// Every parameter that `op` takes: its own, and those about the bytes.
pub fn parameters(op: Op) -> impl Iterator<Item = &'static Parameter> {
    let with_iq_types = |parameter: &'static Parameter| match parameter.name {
        "dtype" => &DTYPE,
        _ => parameter,
    };
    PARAMETERS
        .iter()
        .map(with_iq_types)
        .chain([&Format::PARAMETER])
        .chain(ReadOptions::PARAMETERS)
        .chain(MemberOptions::PARAMETERS)
        .filter(move |parameter| parameter.ops.contains(&op))
}

/// An operation, with how to read its input and write its output.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    operation: Operation,
    options: ReadOptions,
    members: MemberOptions,
    /// The format that has been asked for.
    format: Option<Format>,
    /// The value of `dtype`. For I/Q pairs, the operation has the type of their floats.
    output_type: Option<SampleType>,
    /// The name of the output's file, where one has been given.
    output_name: Option<String>,
    /// The formats that the client likes best, where none has been asked for.
    preferred: Vec<Format>,
    /// The most multiply-adds that it may take.
    max_work: f64,
}

impl From<Operation> for Request {
    fn from(operation: Operation) -> Self {
        let is_given = |dtype: &&Dtype| operation.clone().dtype(**dtype) == operation;
        let mut output_type = None;
        if operation.is_set(DTYPE.name) {
            output_type = Dtype::ALL.iter().find(is_given).copied();
        }

        let mut request = Self {
            operation,
            options: ReadOptions::default(),
            members: MemberOptions::default(),
            format: None,
            output_type: output_type.map(SampleType::Plain),
            output_name: None,
            preferred: Vec::new(),
            max_work: f64::INFINITY,
        };
        request.share_with_readers();
        request
    }
}

impl Request {
    /// A request for `op` with no parameter set.
    pub fn new(op: Op) -> Self {
        Operation::new(op).into()
    }

    /// The operation and its own parameters.
    pub fn operation(&self) -> &Operation {
        &self.operation
    }

    /// The operation for a signal that has been read as `input`.
    pub(crate) fn operation_for(&self, input: InputFormat) -> Operation {
        let operation = self.operation.clone();
        if input.takes("columns") {
            operation.without_columns()
        } else {
            operation
        }
    }

    /// Copies those parameters of the operation that readers need too.
    fn share_with_readers(&mut self) {
        self.options.input_rate = self.operation.given_input_rate();
        self.options.columns = self.operation.given_columns().map(ToString::to_string);
        self.options.hold = match self.operation.given_hold() {
            Some(list) if !list.is_none() => Some(list.to_string()),
            Some(_) | None => None,
        };
    }

    /// How to read a signal in `input`, for the operation and the output that have been asked for.
    pub(crate) fn options_for(&self, input: InputFormat) -> ReadOptions {
        self.options_for_output(self.output_format(input).ok())
    }

    /// The same for an output in `format`, or else in the input's own.
    pub(crate) fn options_for_output(&self, format: Option<Format>) -> ReadOptions {
        let operation = &self.operation;
        let is_table_written = format.is_none_or(Format::is_table);
        let holds_nothing = operation.given_hold().is_some_and(|list| list.is_none());
        let is_mono = *operation == operation.clone().mono(true);
        let has_axis = |axis| *operation == operation.clone().axis(axis);
        let only_moves_samples = matches!(operation.op(), Op::Upsample | Op::Downsample);

        ReadOptions {
            table_use: TableUse {
                is_axis_set: operation.is_set("axis"),
                is_time_across: LAST_OF_TWO_AXES.into_iter().any(has_axis),
                is_nan_set: operation.is_set("nan"),
                is_dtype_set: operation.is_set("dtype"),
                keeps_values: only_moves_samples && !is_mono && !operation.is_set("gain"),
                is_text_lost: !is_table_written || holds_nothing || is_mono,
            },
            ..self.options.clone()
        }
    }

    /// Answers one signal in `format`, unless another has been asked for.
    pub(crate) fn prefer(&mut self, format: Format) {
        self.preferred = vec![format];
    }

    /// The type of a headerless input's samples.
    pub fn input_dtype(&self) -> Option<Dtype> {
        self.options.input_dtype.map(SampleType::dtype)
    }

    /// The type that has been asked for.
    pub(crate) fn output_type(&self) -> Option<SampleType> {
        self.output_type
    }

    pub(crate) fn set_output_type(&mut self, sample_type: SampleType) {
        let dtype = match sample_type {
            SampleType::Plain(dtype) => dtype,
            SampleType::Iq(iq) => iq.float(),
        };
        self.operation = self.operation.clone().dtype(dtype);
        self.output_type = Some(sample_type);
    }

    /// The operation for an array in memory, which has none of the types of I/Q files.
    pub fn array_operation(&self) -> Result<&Operation> {
        if let Some(SampleType::Iq(iq)) = self.output_type {
            fail!(
                Parameter,
                "`dtype={iq}` is for files, and this call returns an array: use complex64, or \
                 `convert`"
            );
        }
        Ok(&self.operation)
    }

    pub(crate) fn output_name(&self) -> Option<&str> {
        self.output_name.as_deref()
    }

    /// Says where the output goes, for a format that states its own name.
    pub(crate) fn name_output(&mut self, output: &Place) {
        let name = output.name().file_name().and_then(|name| name.to_str());
        self.output_name = name.map(String::from);
    }

    pub(crate) fn options_mut(&mut self) -> &mut ReadOptions {
        &mut self.options
    }

    /// How the input is to be read.
    pub(crate) fn options(&self) -> &ReadOptions {
        &self.options
    }

    /// What becomes of the members of a folder or an archive.
    pub(crate) fn members(&self) -> &MemberOptions {
        &self.members
    }

    pub(crate) fn members_mut(&mut self) -> &mut MemberOptions {
        &mut self.members
    }

    /// Text that is equal for two requests only if they make the same outputs. It has just the
    /// parameters that are set, by name, so that it stays as it is when others are added.
    pub(crate) fn describe(&self) -> String {
        let mut lines = Vec::new();
        for (name, value) in [self.operation.given(), self.options.given()].concat() {
            // Every backend gives the same samples, to within their rounding.
            if name != "backend" {
                lines.push(format!("{name}={value:?}"));
            }
        }
        for Parameter { name, .. } in MemberOptions::PARAMETERS {
            if let Some(text) = self.members.text_of(name) {
                lines.push(format!("{name}={text:?}"));
            }
        }
        if let Some(format) = self.format {
            lines.push(format!("format={format}"));
        }
        if let Some(SampleType::Iq(iq)) = self.output_type {
            lines.push(format!("dtype={iq}"));
        }
        lines.sort();
        format!("{}\n{}", self.operation.op(), lines.join("\n"))
    }

    /// The format that has been asked for.
    pub(crate) fn format(&self) -> Option<Format> {
        self.format
    }

    /// Asks for `format`, which may be one that only the name of a file can ask for.
    pub(crate) fn set_format(&mut self, format: Format) {
        self.format = Some(format);
    }

    /// Whether the parameter `name` has been set.
    pub fn is_set(&self, name: &str) -> bool {
        if name == Format::PARAMETER.name {
            return self.format.is_some();
        }
        self.operation.is_set(name)
            || self.options.is_set(name)
            || self.members.text_of(name).is_some()
    }

    /// Bounds the memory that planning may take, for parameters and for an archive's index. A
    /// refusal for that reason [says so](polyrate_formats::Error::needs_memory).
    pub fn limit_planning_memory(&mut self, bytes: u64) {
        self.options.memory = Some(bytes);
    }

    /// Says that work which is [past the limit](polyrate_formats::Error::is_past_memory_limit) on
    /// memory will be tried again with more. `on_error=skip` then leaves nothing out for that.
    pub fn expect_more_memory(&mut self) {
        self.members.may_get_more_memory = true;
    }

    /// Bounds the multiply-adds of each conversion, as a server's `--max-work` does.
    pub fn limit_work(&mut self, multiply_adds: f64) {
        self.max_work = multiply_adds;
    }

    pub(crate) fn max_work(&self) -> f64 {
        self.max_work
    }

    /// Sets a parameter. It may be given again, but only with the same value.
    pub fn set(&mut self, name: &str, text: &str) -> Result<()> {
        self.change(name, |request| {
            if name == Format::PARAMETER.name {
                request.format = Some(Value::read_as(name, text)?);
            } else if name == DTYPE.name {
                request.set_output_type(Value::read_as(name, text)?);
            } else if !request.options.set(name, text)? && !request.members.set(name, text)? {
                if name == "taps" {
                    check_list_memory(text, &request.options)?;
                }
                request.operation.set(name, text)?;
                request.share_with_readers();
            }
            Ok(())
        })
    }

    /// Sets `taps` from a file's content: a list of numbers, or one channel in any format.
    pub fn set_taps(&mut self, file: &[u8]) -> Result<()> {
        self.change("taps", |request| {
            let taps = read_taps(file, &request.options).map_err(|error| error.within("`taps`"))?;
            request.operation = request.operation.clone().taps(taps);
            Ok(())
        })
    }

    /// Lets `apply` set the parameter `name`, if the operation takes it and it had no other value.
    fn change(&mut self, name: &str, apply: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let op = self.operation.op();
        if !parameters(op).any(|parameter| parameter.name == name) {
            let names: Vec<_> = parameters(op).map(|parameter| parameter.name).collect();
            fail!(
                Parameter,
                "{} is not a parameter of {op}, which takes {}",
                quoted(name),
                names.join(", ")
            );
        }
        if !self.is_set(name) {
            return apply(self);
        }

        let mut again = self.clone();
        apply(&mut again)?;
        if again != *self {
            fail!(
                Parameter,
                "`{name}` is given twice with different values: give it once"
            );
        }
        Ok(())
    }

    /// Takes the parameters that came in `file` beside its samples.
    pub(crate) fn take_embedded(&mut self, file: &mut SignalFile) -> Result<()> {
        for parameter in std::mem::take(&mut file.header.parameters) {
            self.set(&parameter.name, &parameter.text)?;
            file.format.check_options(&self.options)?;
        }
        Ok(())
    }

    /// Takes note of the media types that the client would like, as `Accept` lists them.
    pub fn accept(&mut self, list: &str) {
        self.preferred = preferred_formats(list);
    }

    /// The format of the answer to one signal in `input`.
    pub(crate) fn output_format(&self, input: InputFormat) -> Result<Format> {
        if let Some(format) = self.format {
            return Ok(format);
        }

        let default = input.default_output();
        let likes_default = default
            .as_ref()
            .is_ok_and(|own| self.preferred.contains(own));
        match self.preferred.first() {
            Some(&favourite) if !likes_default => Ok(favourite),
            _ => default,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parameter_may_be_repeated_but_not_contradicted() {
        for (name, first, same, other) in [
            ("up", "2", "2.0", "3"),
            ("format", "csv", "CSV", "json"),
            ("channels", "2", " 2", "3"),
        ] {
            let mut request = Request::new(Op::Resample);
            request.set(name, first).unwrap();
            request.set(name, same).unwrap();

            let message = request.set(name, other).unwrap_err().to_string();
            assert!(message.contains(&format!("`{name}` is given twice")));
        }
    }

    #[test]
    fn unknown_parameters_and_those_of_other_operations_are_named() {
        for name in ["qualty", "factor"] {
            let error = Request::new(Op::Resample).set(name, "2").unwrap_err();
            assert!(error.to_string().contains(name));
        }
    }

    #[test]
    fn accept_chooses_by_weight_and_else_leaves_the_format() {
        let npy = InputFormat::all()
            .find(|format| format.name() == "npy")
            .unwrap();
        for (list, expected) in [
            ("text/csv", "csv"),
            ("application/json;q=0.5, audio/x-wav", "wav"),
            ("application/json, application/x-npy", "npy"),
            ("application/json;q=0.1, */*", "npy"),
            ("application/json;q=0", "npy"),
            ("application/json", "json"),
            ("application/json, */*;q=0.5", "json"),
            ("text/csv, */*", "csv"),
            // What axios and Angular send unless they are told otherwise.
            ("application/json, text/plain, */*", "npy"),
            ("*/*, application/json", "npy"),
            ("text/html, application/octet-stream", "npy"),
        ] {
            let mut request = Request::new(Op::Resample);
            request.accept(list);
            assert_eq!(
                request.output_format(npy).unwrap().name(),
                expected,
                "{list}"
            );
        }
    }
}
