//! Makes the outputs of the held channels, from a whole signal or block by block.

use std::ops::Range;

use polyrate_core::{HeldChannel, Hold, Instants, PlanData, Result, refuse};
use polyrate_cpu::Cpu;

use super::places::{ChannelPlace, Places};
use super::tracker::StateTracker;
use super::value::{State, StateConverter, read_state};

/// The held channels of one signal, with the outputs that have not been handed on yet.
#[derive(Debug)]
pub(crate) struct HeldOutputs {
    tracks: Vec<Track>,
    output_places: Places,
}

/// One held channel.
#[derive(Debug)]
struct Track {
    channel: HeldChannel,
    input_places: Places,
    output_size: usize,
    converter: StateConverter,
    tracker: StateTracker,
    /// The input's latest sample, as it is stored.
    latest: Option<State>,
    /// The output whose instant comes next.
    next_output: i64,
    /// The outputs that are kept. Those before them only give them their context.
    wanted: Range<i64>,
    /// The latest output, so that only a change has to be converted.
    shown: Option<ConvertedState>,
    /// The outputs, in their type.
    bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug)]
struct ConvertedState {
    input: State,
    output: State,
}

impl HeldOutputs {
    /// For all the outputs of a signal that comes in blocks.
    pub fn new(plan: &PlanData, hold: &Hold) -> Self {
        let converter = StateConverter::new(plan);
        let track = |&channel: &HeldChannel| Track {
            channel,
            input_places: Places::of(plan.given_input(), plan.given_axis()),
            output_size: plan.output.dtype().size(),
            converter,
            tracker: StateTracker::new(converter.missing()),
            latest: None,
            next_output: 0,
            wanted: 0..i64::MAX,
            shown: None,
            bytes: Vec::new(),
        };
        Self {
            tracks: hold.channels.iter().map(track).collect(),
            output_places: Places::of(&plan.output, plan.axis),
        }
    }

    /// What `plan` holds of the whole signal or piece `input`, if anything.
    pub fn of_signal(plan: &PlanData, input: &[u8], cpu: &Cpu) -> Result<Option<Self>> {
        let Some(hold) = &plan.hold else {
            return Ok(None);
        };
        if plan.output.bytes() == 0 {
            return Ok(None);
        }

        let mut held = Self::new(plan, hold);
        let mut outcomes = vec![Ok(()); held.tracks.len()];
        let tracks = held.tracks.iter_mut().zip(&mut outcomes);
        cpu.for_each(tracks, |(track, outcome)| {
            *outcome = track.follow_signal(plan, hold, input);
        });
        outcomes.into_iter().collect::<Result<()>>()?;
        Ok(Some(held))
    }

    /// Takes the next `block`, which begins at the input's sample `first`.
    pub fn push(&mut self, instants: Instants, block: &[u8], first: i64) -> Result<()> {
        for track in &mut self.tracks {
            track.follow(block, first, first, |n| instants.input_at(n))?;
        }
        Ok(())
    }

    /// Takes the next `block`, in which no output's instant lies but at its end. This and
    /// [`HeldOutputs::mark_instant`] are for a caller that knows the instants itself.
    pub fn see(&mut self, block: &[u8]) {
        for track in &mut self.tracks {
            let place = track.input_places.channel(track.channel.input, block);
            track.see(block, place, 0..place.samples);
        }
    }

    /// Puts the next output's instant on the latest input.
    pub fn mark_instant(&mut self) -> Result<()> {
        self.tracks.iter_mut().try_for_each(Track::mark_instant)
    }

    /// Ends the input, which has `total` outputs.
    pub fn finish(&mut self, total: i64) -> Result<()> {
        for track in &mut self.tracks {
            track.finish(total)?;
        }
        Ok(())
    }

    /// The bytes of all channels of the output for which the held ones are known.
    pub fn ready_bytes(&self) -> usize {
        let outputs = self.tracks[0].bytes.len() / self.output_places.size;
        outputs * self.output_places.instant_bytes()
    }

    /// Writes the held channels of `output`, which has the next outputs of all channels.
    pub fn move_into(&mut self, output: &mut [u8]) {
        let size = self.output_places.size;
        for track in &mut self.tracks {
            let place = self.output_places.channel(track.channel.output, output);
            for (offset, sample) in place.offsets().zip(track.bytes.chunks_exact(size)) {
                output[offset..offset + size].copy_from_slice(sample);
            }
            track.bytes.drain(..place.samples * size);
        }
    }

    /// The values that no output has shown.
    pub fn lost(&self) -> u64 {
        self.tracks.iter().map(|track| track.tracker.lost).sum()
    }
}

impl Track {
    fn follow_signal(&mut self, plan: &PlanData, hold: &Hold, input: &[u8]) -> Result<()> {
        let outputs = plan.output_layout().samples;
        self.wanted = plan.start..plan.start + outputs as i64;
        self.reserve(outputs)?;

        // A piece is followed from the earliest instant that its first output depends on.
        let instants = hold.instants;
        self.next_output = (plan.start - instants.context_outputs()).max(0);
        let mut from = plan.offset;
        if self.next_output > 0 {
            let last_input = plan.offset + plan.input_layout().samples as i64 - 1;
            from = instants.input_at(self.next_output).min(last_input);
        }

        self.follow(input, plan.offset, from, |n| instants.input_at(n))?;
        self.finish(self.wanted.end.max(hold.length))
    }

    /// Goes through `block`, which begins at the input's sample `first`, from its sample `from` on.
    /// `input_at` gives the input at or before an output's instant.
    fn follow(
        &mut self,
        block: &[u8],
        first: i64,
        from: i64,
        input_at: impl Fn(i64) -> i64,
    ) -> Result<()> {
        let place = self.input_places.channel(self.channel.input, block);
        let mut seen = (from - first) as usize;

        while !self.is_complete() {
            let instant = input_at(self.next_output) - first;
            if instant >= place.samples as i64 {
                self.see(block, place, seen..place.samples);
                break;
            }
            let end = (instant + 1) as usize;
            self.see(block, place, seen..end);
            seen = end;
            self.mark_instant()?;
        }
        Ok(())
    }

    fn see(&mut self, block: &[u8], place: ChannelPlace, times: Range<usize>) {
        let size = self.input_places.size;
        for time in times {
            let state = read_state(block, place.first + time * place.stride, size);
            if self.latest != Some(state) {
                self.latest = Some(state);
                self.tracker.see(self.converter.canonical(state));
            }
        }
    }

    /// Whether all wanted outputs are known. The last one is, once the instant after it has come.
    fn is_complete(&self) -> bool {
        self.next_output > self.wanted.end
    }

    fn mark_instant(&mut self) -> Result<()> {
        let decided = self.tracker.mark_instant();
        self.keep(decided)?;
        self.next_output += 1;
        Ok(())
    }

    /// Ends the input. Any of the `total` outputs that lie beyond it have its last value.
    fn finish(&mut self, total: i64) -> Result<()> {
        while self.next_output < total && !self.is_complete() {
            self.mark_instant()?;
        }
        if self.is_complete() {
            return Ok(());
        }
        self.latest = None;
        let last = self.tracker.finish();
        self.keep(last)
    }

    /// Appends the output before `next_output`, if it is wanted.
    fn keep(&mut self, decided: Option<State>) -> Result<()> {
        let Some(input) = decided else {
            return Ok(());
        };
        if self.next_output <= self.wanted.start {
            // What is lost here, the piece before this one counts.
            self.tracker.lost = 0;
            return Ok(());
        }

        let output = match self.shown {
            Some(shown) if shown.input == input => shown.output,
            Some(_) | None => self.converter.convert(input)?,
        };
        self.shown = Some(ConvertedState { input, output });
        self.reserve(1)?;
        self.bytes
            .extend_from_slice(&output.to_le_bytes()[..self.output_size]);
        Ok(())
    }

    fn reserve(&mut self, outputs: usize) -> Result<()> {
        if self.bytes.try_reserve(outputs * self.output_size).is_err() {
            refuse!(
                Limit,
                "the held channels are past the limit of this machine's memory: ask for fewer \
                 outputs at a time"
            );
        }
        Ok(())
    }
}
