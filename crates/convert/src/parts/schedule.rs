//! Plans the parts: the operation of each group, where its output lies in a frame, and how many
//! frames each stretch gives.

use std::collections::HashMap;

use polyrate_core::{Dtype, Gaps, Op, Operation, Rate, Ratio, Spec};
use polyrate_engine::{Engine, Plan};
use polyrate_formats::{Format, Header, Note, NoteKind, Parts, Result, Stretch, fail, listed};

use super::group::PartPlan;

/// The most samples that the channels may have in a frame together.
const MAX_FRAME_WIDTH: u128 = 1 << 20;

/// The multiply-adds that take about as long as starting on a part.
const COST_OF_A_PART: f64 = 1e5;

/// Outputs that start within this many seconds of each other start together.
const START_TOLERANCE: f64 = 1e-9;

/// The parameters that count the output's samples, and so need it to have one rate.
const COUNTING_PARAMETERS: [&str; 3] = ["length", "start", "count"];

/// What is asked of a recording as a whole.
pub(crate) struct PartsRequest<'a> {
    pub engine: &'a Engine,
    pub operation: &'a Operation,
    /// The plan of the operation, as if every channel had the highest rate and there were no gaps.
    pub plan: &'a Plan,
    /// The input's channels that are held, as indices from 0.
    pub held: &'a [usize],
    pub format: Format,
    /// Whether the joined output gets dither, which `operation` leaves out.
    pub is_dithered: bool,
    /// Whether the output is stored as integers, which have no NaN.
    pub stores_integers: bool,
}

/// What becomes of one group of channels.
#[derive(Debug)]
pub(super) struct GroupSchedule {
    pub operation: Operation,
    /// The outputs of each of its channels in a frame.
    pub samples_per_frame: usize,
    /// For each of its samples of a frame, in the order in which they come: its place in the frame.
    pub places: Vec<usize>,
}

/// What one stretch of the input gives.
#[derive(Clone, Copy, Debug)]
pub(super) struct StretchSchedule {
    /// The frames of NaN before it.
    pub gap: u64,
    pub frames: u64,
}

/// The joined output. Its *frame* is the shortest time in which every channel has a whole number of
/// samples: one of each, unless their rates stay different.
#[derive(Debug)]
pub(super) struct Schedule {
    pub dtype: Dtype,
    pub groups: Vec<GroupSchedule>,
    pub stretches: Vec<StretchSchedule>,
    pub frame_width: usize,
    frame_rate: Rate,
    pub multiply_adds: f64,
    pub memory: u64,
}

/// `operation`, holding just the `channels`, which are indices from 0.
pub(super) fn holding(operation: Operation, channels: &[usize]) -> Operation {
    if channels.is_empty() {
        return operation.without_hold();
    }
    let numbers: Vec<String> = channels.iter().map(|at| (at + 1).to_string()).collect();
    operation.hold(numbers.join(",").as_str().into())
}

fn rate_of(spec: &Spec) -> Result<Rate> {
    match spec.rate() {
        Some(rate) => Ok(rate),
        None => fail!(Input, "a part of the recording has no rate"),
    }
}

/// `rate` over `other`.
fn quotient(rate: Rate, other: Rate) -> Result<Ratio> {
    let (samples, seconds) = rate.to_fraction();
    let (other_samples, other_seconds) = other.to_fraction();
    if let Some(up) = samples.checked_mul(other_seconds)
        && let Some(down) = seconds.checked_mul(other_samples)
        && let Some(ratio) = Ratio::new(up, down)
        && ratio.up().max(ratio.down()) <= u64::MAX.into()
    {
        return Ok(ratio);
    }
    fail!(
        Parameter,
        "the rates {rate} and {other} Hz have no short common time: use `resample` with a round \
         `rate`"
    )
}

/// The highest rate of which all `rates` are multiples.
fn common_rate(rates: &[Rate]) -> Result<Rate> {
    let mut common = rates[0];
    for &rate in rates {
        let (samples, seconds) = common.to_fraction();
        let divisor = quotient(rate, common)?.down();
        common = Rate::fraction(samples, seconds.saturating_mul(divisor))?;
    }
    Ok(common)
}

impl Schedule {
    /// Plans `request` for the `parts` of `header`, and makes its metadata that of the output.
    pub fn new(parts: &dyn Parts, header: &mut Header, request: &PartsRequest<'_>) -> Result<Self> {
        check_parameters(header, request)?;
        let operations = group_operations(parts, header, request)?;

        let mut output_rates = Vec::new();
        let mut starts = Vec::new();
        for (group, operation) in operations.iter().enumerate() {
            let plan = Plan::new(operation, &parts.part(group, 0)?.spec)?;
            output_rates.push(rate_of(plan.output())?);
            starts.push(plan.first_instant() / rate_of(plan.input())?.to_f64());
        }
        if starts
            .iter()
            .any(|at| (at - starts[0]).abs() > START_TOLERANCE)
        {
            fail!(
                Parameter,
                "the channels have different rates, so `phase` would shift them apart: leave it \
                 out, or choose channels of one rate with `columns`"
            );
        }

        let mut schedule = Self {
            dtype: header.spec.dtype(),
            groups: Vec::new(),
            stretches: Vec::new(),
            frame_width: 0,
            frame_rate: common_rate(&output_rates)?,
            multiply_adds: 0.0,
            memory: 0,
        };
        let samples_per_frame = schedule.lay_out_frame(parts, operations, &output_rates)?;
        if schedule.frame_width > samples_per_frame.len() {
            if !request.format.has_records() || request.plan.is_mono() {
                fail!(
                    Parameter,
                    "the output's channels would have different rates ({} Hz): use `resample` \
                     with a `rate`, or choose channels of one rate with `columns`",
                    listed(output_rates.iter().map(Rate::to_string))
                );
            }
            header.metadata.samples_per_frame = samples_per_frame;
        }

        schedule.measure_stretches(parts, header, request.engine)?;
        schedule.place_stretches(header, request)?;
        Ok(schedule)
    }

    /// The joined output.
    pub fn spec(&self) -> Result<Spec> {
        let mut frames = 0u64;
        for stretch in &self.stretches {
            frames = frames.saturating_add(stretch.gap.saturating_add(stretch.frames));
        }
        let frames = usize::try_from(frames).unwrap_or(usize::MAX);
        let spec = match self.frame_width {
            1 => Spec::array(self.dtype, &[frames])?,
            width => Spec::interleaved(self.dtype, frames, width)?,
        };
        Ok(spec.with_rate(self.frame_rate))
    }

    /// Gives each group its places in a frame. Returns the samples that each channel has there.
    fn lay_out_frame(
        &mut self,
        parts: &dyn Parts,
        operations: Vec<Operation>,
        output_rates: &[Rate],
    ) -> Result<Vec<usize>> {
        let mut samples_per_frame = vec![0; parts.groups().iter().map(Vec::len).sum()];
        let mut width = 0;
        for (channels, &rate) in parts.groups().iter().zip(output_rates) {
            let samples = quotient(rate, self.frame_rate)?.up();
            width += samples * channels.len() as u128;
            if width > MAX_FRAME_WIDTH {
                fail!(
                    Limit,
                    "the output's rates have no common time of up to {MAX_FRAME_WIDTH} samples: \
                     use `resample` with a `rate`"
                );
            }
            for &channel in channels {
                samples_per_frame[channel] = samples as usize;
            }
        }

        let mut first_places = Vec::new();
        for samples in &samples_per_frame {
            first_places.push(self.frame_width);
            self.frame_width += samples;
        }

        for (channels, operation) in parts.groups().iter().zip(operations) {
            let samples = samples_per_frame[channels[0]];
            let mut places = Vec::new();
            for sample in 0..samples {
                places.extend(channels.iter().map(|&at| first_places[at] + sample));
            }
            self.groups.push(GroupSchedule {
                operation,
                samples_per_frame: samples,
                places,
            });
        }
        Ok(samples_per_frame)
    }

    /// Finds the frames of each stretch, and what they take.
    fn measure_stretches(
        &mut self,
        parts: &dyn Parts,
        header: &mut Header,
        engine: &Engine,
    ) -> Result<()> {
        let inputs = &header.metadata.stretches;
        let mut by_length: HashMap<Option<u64>, StretchMeasure> = HashMap::new();
        let mut is_padded = false;

        for stretch in 0..inputs.len().max(1) {
            let length = inputs.get(stretch).map(|input| input.length);
            let measure = match by_length.get(&length) {
                Some(&measure) => measure,
                None => self.measure(parts, stretch, engine)?,
            };
            by_length.insert(length, measure);

            is_padded |= measure.is_padded;
            self.multiply_adds += measure.multiply_adds;
            self.memory = self.memory.max(measure.memory);
            self.stretches.push(StretchSchedule {
                gap: 0,
                frames: measure.frames,
            });
        }

        if is_padded {
            let text = "the channels of different rates would not end together, so the last \
                        samples of some were repeated";
            header.notes.push(Note::new(NoteKind::Writing, text));
        }
        Ok(())
    }

    fn measure(
        &self,
        parts: &dyn Parts,
        stretch: usize,
        engine: &Engine,
    ) -> Result<StretchMeasure> {
        let mut measure = StretchMeasure::default();
        let mut fewest_frames = u64::MAX;
        for (index, group) in self.groups.iter().enumerate() {
            let input = parts.part(index, stretch)?;
            let part = PartPlan::new(&group.operation, &input.spec, self.groups.len())?;
            let outputs = part.plan.output().shape()[0] as u64;
            let samples = group.samples_per_frame as u64;

            measure.frames = measure.frames.max(outputs.div_ceil(samples));
            fewest_frames = fewest_frames.min(outputs / samples);
            measure.memory = measure.memory.saturating_add(part.memory(engine)?);
            measure.multiply_adds +=
                part.plan.multiply_adds() + input.decoding_cost() + COST_OF_A_PART;
        }
        measure.is_padded = fewest_frames < measure.frames;
        Ok(measure)
    }

    /// Leaves the gaps to a writer that can hold them, and else fills them if that has been asked.
    fn place_stretches(&mut self, header: &mut Header, request: &PartsRequest<'_>) -> Result<()> {
        let inputs = &mut header.metadata.stretches;
        if inputs.is_empty() || request.format.has_records() {
            for (input, output) in inputs.iter_mut().zip(&self.stretches) {
                input.length = output.frames;
            }
            return Ok(());
        }

        let inputs = std::mem::take(inputs);
        if request.stores_integers {
            fail!(
                Input,
                "the recording has gaps, and the integers of this output cannot mark them: leave \
                 any `dtype` out, and write edf or bdf, or npy by `resample` with `gaps=nan`"
            );
        }
        if request.operation.uneven_settings().gaps != Gaps::Nan {
            fail!(
                Input,
                "the recording has gaps, of which the first ends at {:.6} s, and {} cannot hold \
                 them: set `format` to edf or bdf, or use `resample` with `gaps=nan`",
                inputs[1].start,
                request.format.title()
            );
        }

        let hertz = self.frame_rate.to_f64();
        let first_frame = |stretch: &Stretch| (stretch.start * hertz).round() as u64;
        for (index, pair) in inputs.windows(2).enumerate() {
            let room = first_frame(&pair[1]).saturating_sub(first_frame(&pair[0]));
            let frames = self.stretches[index].frames.min(room);
            self.stretches[index].frames = frames;
            self.stretches[index + 1].gap = room - frames;
        }
        let text = "its gaps were filled with NaN, and each stretch starts at the nearest output";
        header.notes.push(Note::new(NoteKind::Writing, text));
        Ok(())
    }
}

/// What a stretch of some length gives and takes.
#[derive(Clone, Copy, Default)]
struct StretchMeasure {
    frames: u64,
    /// Whether some group's output is shorter than that.
    is_padded: bool,
    multiply_adds: f64,
    memory: u64,
}

/// Refuses parameters that count samples as if the recording were one signal.
fn check_parameters(header: &Header, request: &PartsRequest<'_>) -> Result<()> {
    let has_gaps = !header.metadata.stretches.is_empty();
    let counting = COUNTING_PARAMETERS.iter().filter(|_| has_gaps);
    for name in counting.chain(&["offset"]) {
        if request.operation.is_set(name) {
            fail!(
                Parameter,
                "`{name}` counts the samples of one signal, but the recording has several rates \
                 or gaps: leave it out"
            );
        }
    }
    Ok(())
}

/// The operation of each group.
fn group_operations(
    parts: &dyn Parts,
    header: &mut Header,
    request: &PartsRequest<'_>,
) -> Result<Vec<Operation>> {
    let asked = request.operation;
    let needs_one_rate = !request.format.has_records()
        || request.plan.is_mono()
        || COUNTING_PARAMETERS.iter().any(|name| asked.is_set(name));
    let follows_fastest = needs_one_rate
        && parts.groups().len() > 1
        && asked.op() == Op::Resample
        && !asked.is_set("rate");

    let fastest_output = rate_of(request.plan.output())?;
    if follows_fastest {
        let text = format!(
            "its channels have different rates, and all were brought to {fastest_output} Hz with \
             the fastest: `rate` chooses another, and `columns` some of them"
        );
        header.notes.push(Note::new(NoteKind::Reading, text));
    }

    let mut operations = Vec::new();
    for (group, channels) in parts.groups().iter().enumerate() {
        let mut operation = asked.clone().dtype(header.spec.dtype()).mono(false);
        if follows_fastest {
            let ratio = quotient(fastest_output, rate_of(&parts.part(group, 0)?.spec)?)?;
            operation = operation.up(ratio.up() as u64).down(ratio.down() as u64);
        }
        let held = (0..channels.len()).filter(|&place| request.held.contains(&channels[place]));
        operations.push(holding(operation, &held.collect::<Vec<_>>()));
    }
    Ok(operations)
}
