//! FLAC that is written reads back as the same samples, whatever they are.

use polyrate_core::{Dtype, Rate, Signal, Spec};
use polyrate_formats::{Encoder, Metadata, ReadOptions, Tag};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{format, header_with, read, seeded, write, write_with};

/// Signals that lead the encoder to each of its codings, and to the edges of its arithmetic.
#[derive(Clone, Copy, Debug)]
enum Waveform {
    Silence,
    Tone,
    /// A tone whose low bits are zero.
    CoarseTone,
    Noise,
    /// Leaps between the lowest value and the highest.
    Extremes,
    /// Silence, but for a few samples at full scale.
    Clicks,
}

impl Waveform {
    const ALL: &[Self] = &[
        Self::Silence,
        Self::Tone,
        Self::CoarseTone,
        Self::Noise,
        Self::Extremes,
        Self::Clicks,
    ];

    /// A sample that fills an `i32` from the top.
    fn sample(self, index: usize, random: i32) -> i32 {
        let tone = ((index as f64 * 0.05).sin() * f64::from(i32::MAX)) as i32;
        match self {
            Self::Tone => tone,
            Self::CoarseTone => tone >> 21 << 21,
            Self::Noise => random,
            Self::Extremes if random < 0 => i32::MIN,
            Self::Extremes => i32::MAX,
            Self::Clicks if index % 1000 == 7 => i32::MIN,
            Self::Silence | Self::Clicks => 0,
        }
    }
}

fn signal(dtype: Dtype, length: usize, channels: &[Waveform], hertz: u64) -> Signal<'static> {
    let mut bytes = Vec::new();
    let mut random: i32 = 1;
    for index in 0..length {
        for waveform in channels {
            // The generator of Numerical Recipes.
            random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            let sample = waveform.sample(index, random);
            if dtype == Dtype::Int16 {
                bytes.extend(((sample >> 16) as i16).to_le_bytes());
            } else if dtype == Dtype::Int24 {
                bytes.extend((sample >> 8).to_le_bytes());
            } else {
                bytes.extend(sample.to_le_bytes());
            }
        }
    }

    let spec = Spec::interleaved(dtype, length, channels.len()).unwrap();
    let spec = spec.with_rate(Rate::hz(hertz).unwrap());
    Signal::from_bytes(spec, &bytes).unwrap().into_owned()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_samples_survive_flac(
        dtype in select(format("flac").dtypes()),
        length in prop_oneof![1..40usize, 4090..4100usize, 1..9000usize],
        channels in prop_oneof![
            4 => prop::collection::vec(select(Waveform::ALL), 1..=2),
            1 => prop::collection::vec(select(Waveform::ALL), 3..=8),
        ],
        hertz in select(&[1, 16_000, 11_025, 65_535, 65_537, 192_000, 384_000][..]),
    ) {
        let signal = signal(dtype, length, &channels, hertz);
        let back = read(&write(format("flac"), &signal));

        prop_assert_eq!(back.spec().dtype(), dtype);
        prop_assert_eq!(back.spec().rate(), signal.spec().rate());
        prop_assert!(back.as_bytes() == signal.as_bytes());
    }
}

#[test]
fn no_samples_make_a_file_that_reads_as_empty() {
    let empty = signal(Dtype::Int16, 0, &[Waveform::Tone], 16_000);
    assert_eq!(read(&write(format("flac"), &empty)).spec().shape(), [0]);
}

#[test]
fn tags_are_kept_unless_they_would_be_false_or_break_the_file() {
    let tag = |key: &str, value: &str| Tag {
        key: key.into(),
        value: value.into(),
    };
    let mut metadata = Metadata::default();
    metadata.tags = vec![
        tag("TITLE", "a = b\nÆ"),
        tag("replaygain_track_peak", "0.9"),
        tag("A=É", "x"),
        tag("LOOPSTART", "44100"),
    ];

    let tone = signal(Dtype::Int16, 100, &[Waveform::Tone], 16_000);
    let file = write_with(format("flac"), &tone, &metadata);
    assert_eq!(
        header_with(&file, &ReadOptions::default()).metadata.tags,
        [tag("TITLE", "a = b\nÆ"), tag("A__", "x")]
    );

    metadata.tags = vec![tag("LYRICS", &"la".repeat(1 << 23))];
    let error = Encoder::new(format("flac"), tone.spec(), &metadata).unwrap_err();
    assert!(error.to_string().contains("16 MiB"), "{error}");
}
