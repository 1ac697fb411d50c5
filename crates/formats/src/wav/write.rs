//! Writes the plainest WAV header that holds the signal.

use polyrate_core::{Dtype, Spec};

use super::{EXTENSIBLE, FLOAT, PCM, Speakers};
use crate::{Result, fail};

/// A sample format that WAV can hold.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    tag: u16,
    channels: u16,
    rate: u32,
    width: u16,
    speakers: Option<Speakers>,
}

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_le_bytes(), body].concat()
}

impl Layout {
    pub fn new(spec: &Spec, channels: usize, speakers: Option<Speakers>) -> Result<Self> {
        let (tag, width) = match spec.dtype() {
            Dtype::Uint8 => (PCM, 1),
            Dtype::Int16 => (PCM, 2),
            Dtype::Int24 => (PCM, 3),
            Dtype::Int32 => (PCM, 4),
            Dtype::Float32 => (FLOAT, 4),
            Dtype::Float64 => (FLOAT, 8),
            other => fail!(
                Parameter,
                "WAV cannot hold {other}: set `dtype` to uint8, int16, int24, int32, float32 or float64, or \
                 `format` to npy"
            ),
        };
        let Some(rate) = spec.rate() else {
            fail!(
                Parameter,
                "WAV needs a sample rate, and the input has none: set `input_rate`"
            );
        };
        let rate = match rate.to_fraction() {
            (hertz, 1) if hertz <= u32::MAX.into() => hertz as u32,
            _ => fail!(
                Parameter,
                "WAV cannot hold the rate {rate} Hz, only a whole number below 2^32: choose such a rate, or set \
                 `format` to npy, json, csv or raw"
            ),
        };
        let most = u16::MAX / width;
        if !(1..=most.into()).contains(&channels) {
            fail!(
                Parameter,
                "WAV holds from 1 to {most} channels of {}, not {channels}: check `axis`, or set `format` to npy",
                spec.dtype()
            );
        }
        let speakers = speakers.or((channels > 2).then(|| Speakers::new(0)));
        Ok(Self {
            tag,
            channels: channels as u16,
            rate,
            width,
            speakers,
        })
    }

    fn fmt(&self) -> Vec<u8> {
        let (frame, bits) = (self.channels * self.width, (8 * self.width).to_le_bytes());
        let tag = if self.speakers.is_some() {
            EXTENSIBLE
        } else {
            self.tag
        };
        let per_second = self.rate.saturating_mul(frame.into());
        let mut body = [tag.to_le_bytes(), self.channels.to_le_bytes()].concat();
        body.extend([self.rate.to_le_bytes(), per_second.to_le_bytes()].concat());
        body.extend([frame.to_le_bytes(), bits].concat());
        match self.speakers {
            Some(Speakers { mask, family }) => {
                body.extend(
                    [
                        &[22, 0],
                        &bits[..],
                        &mask.to_le_bytes(),
                        &self.tag.to_le_bytes(),
                        &family,
                    ]
                    .concat(),
                );
            }
            None if self.tag == FLOAT => body.extend([0, 0]),
            None => {}
        }
        chunk(b"fmt ", &body)
    }

    /// The bytes before `length` samples of each channel; `None` marks the length as unknown.
    /// With `room`, the header has the same size for every length, so that it can be replaced.
    pub fn head(&self, length: Option<u64>, room: bool) -> Vec<u8> {
        let short = |size: Option<u64>| {
            size.and_then(|size| u32::try_from(size).ok())
                .unwrap_or(u32::MAX)
                .to_le_bytes()
        };
        let data = length.map(|length| length * u64::from(self.channels * self.width));
        let mut chunks = self.fmt();
        if self.tag == FLOAT {
            chunks.extend(chunk(b"fact", &short(length)));
        }
        let outer = |extra: u64| {
            data.map(|data| 4 + extra + chunks.len() as u64 + 8 + data.next_multiple_of(2))
        };
        let (id, sizes, riff, data) = match (outer(36), data, length) {
            (Some(riff), Some(data), Some(length)) if riff >= u32::MAX.into() => {
                let sizes = [riff, data, length, 0].map(u64::to_le_bytes).concat();
                (b"RF64", chunk(b"ds64", &sizes[..28]), None, None)
            }
            _ if room => (b"RIFF", chunk(b"JUNK", &[0; 28]), outer(36), data),
            _ => (b"RIFF", Vec::new(), outer(0), data),
        };
        [
            &id[..],
            &short(riff),
            b"WAVE",
            &sizes,
            &chunks,
            b"data",
            &short(data),
        ]
        .concat()
    }
}
