//! WAV, as its specification lays it out and as programs really write it.

use std::io::Write;

use polyrate_core::{Dtype, Rate, Spec};
use polyrate_formats::{Encoder, Length, Metadata, ReadOptions, SignalFile, alignment_padding};
use polyrate_storage::Data;

use crate::support::{assert_refused, format, header_with, numbers, read, read_numbers, rewrite};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const IMA_ADPCM: u16 = 0x11;
const EXTENSIBLE: u16 = 0xfffe;

const HERTZ: u32 = 8000;

/// [`VALUES`] as `int16`.
const SAMPLES: [u8; 8] = [1, 0, 0xfe, 0xff, 3, 0, 0, 0x80];
const VALUES: [f64; 4] = [1.0, -2.0, 3.0, -32768.0];

fn chunk(id: &[u8; 4], content: &[u8]) -> Vec<u8> {
    let padding = &[0][..content.len() % 2];
    [id, &(content.len() as u32).to_le_bytes(), content, padding].concat()
}

fn riff(chunks: &[&[u8]]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

/// The fields of a `fmt ` chunk.
#[derive(Clone, Copy)]
struct Fmt {
    tag: u16,
    channels: u16,
    /// The bytes of one sample.
    width: u16,
    bits: u16,
    extension: &'static [u8],
}

const MONO: Fmt = Fmt {
    tag: PCM,
    channels: 1,
    width: 2,
    bits: 16,
    extension: &[],
};
const STEREO: Fmt = Fmt {
    channels: 2,
    ..MONO
};

impl Fmt {
    /// One channel of `bits` in `width` bytes.
    fn mono(tag: u16, width: u16, bits: u16) -> Self {
        Self {
            tag,
            width,
            bits,
            ..MONO
        }
    }

    fn chunk(self) -> Vec<u8> {
        let frame_size = self.channels * self.width;
        let mut content = Vec::new();
        content.extend(self.tag.to_le_bytes());
        content.extend(self.channels.to_le_bytes());
        content.extend(HERTZ.to_le_bytes());
        content.extend((HERTZ * u32::from(frame_size)).to_le_bytes());
        content.extend(frame_size.to_le_bytes());
        content.extend(self.bits.to_le_bytes());
        content.extend(self.extension);
        chunk(b"fmt ", &content)
    }

    /// A file with nothing but this chunk and `samples`.
    fn file(self, samples: &[u8]) -> Vec<u8> {
        riff(&[&self.chunk(), &chunk(b"data", samples)])
    }
}

/// [`VALUES`] in two channels, after a chunk of odd size.
pub fn example() -> Vec<u8> {
    riff(&[
        &chunk(b"bext", b"odd"),
        &STEREO.chunk(),
        &chunk(b"data", &SAMPLES),
    ])
}

#[test]
fn depths_that_do_not_fill_their_bytes_keep_their_scale() {
    let twelve = Fmt::mono(PCM, 2, 12).file(&[0x10, 0x80]);
    assert_eq!(read_numbers(&twelve), [-32752.0]);

    let twenty = Fmt::mono(PCM, 3, 20).file(&[0x10, 0, 0x80]);
    assert_eq!(read_numbers(&twenty), [-8_388_592.0]);

    let at_the_top = Fmt::mono(PCM, 4, 24).file(&[0, 1, 0, 0x40]);
    assert_eq!(read_numbers(&at_the_top), [f64::from(0x4000_0100)]);

    let alsa = read(&Fmt::mono(PCM, 4, 24).file(&[1, 0, 0x40, 0, 0xff, 0xff, 0xff, 0xff]));
    assert_eq!(alsa.spec().dtype(), Dtype::Int24);
    assert_eq!(numbers(&alsa), [f64::from(0x40_0001), -1.0]);
}

#[test]
fn companded_samples_have_the_values_of_g711() {
    let mu_law = Fmt::mono(MU_LAW, 1, 8).file(&[0xff, 0xfe, 0x80, 0x00]);
    assert_eq!(read_numbers(&mu_law), [0.0, 8.0, 32124.0, -32124.0]);

    let a_law = Fmt::mono(A_LAW, 1, 8).file(&[0xd5, 0x55, 0xaa, 0x2a]);
    assert_eq!(read_numbers(&a_law), [8.0, -8.0, 32256.0, -32256.0]);
}

#[test]
fn chunks_may_be_unknown_odd_unpadded_or_out_of_order() {
    let fmt = STEREO.chunk();
    let data = chunk(b"data", &SAMPLES);
    let odd = chunk(b"note", b"odd");
    let unpadded = &odd[..odd.len() - 1];

    for file in [
        example(),
        riff(&[&fmt, unpadded, &data]),
        riff(&[&data, &odd, &fmt]),
        riff(&[&fmt, &data, &odd]),
    ] {
        let signal = read(&file);
        assert_eq!(signal.spec().shape(), [2, 2]);
        assert_eq!(numbers(&signal), VALUES);
    }
}

#[test]
fn sizes_that_a_writer_could_not_fill_in_mean_the_rest_of_the_file() {
    for size in [0u32, 0x7fff_f000, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff] {
        // The header has 44 bytes, and the outer size counts all but 8 of them.
        let mut file = MONO.file(&SAMPLES);
        file[4..8].copy_from_slice(&size.saturating_add(36).to_le_bytes());
        file[40..44].copy_from_slice(&size.to_le_bytes());

        assert_eq!(read_numbers(&file), VALUES, "{size:#x}");
        assert_refused(&file[..file.len() - 1], &["truncated"]);
    }
}

#[test]
fn tags_after_no_samples_are_not_samples() {
    let file = riff(&[
        &MONO.chunk(),
        &chunk(b"data", &[]),
        &chunk(b"LIST", b"INFO"),
    ]);
    assert_eq!(read(&file).spec().shape(), [0]);
}

#[test]
fn the_channel_mask_and_the_subformat_are_written_back() {
    let quadraphonic = b"\x16\0\x10\0\x33\0\0\0\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
    let ambisonic = b"\x16\0\x10\0\0\0\0\0\x01\0\0\0\x21\x07\xd3\x11\x86\x44\xc8\xc1\xca\0\0\0";

    for extension in [quadraphonic, ambisonic] {
        let fmt = Fmt {
            tag: EXTENSIBLE,
            channels: 4,
            extension,
            ..MONO
        };
        let file = fmt.file(&SAMPLES);
        assert_eq!(rewrite(format("wav"), &file, &ReadOptions::default()), file);
    }
}

#[test]
fn past_four_gibibytes_the_header_is_rf64() {
    let length: u64 = 3 << 29;
    let data_size = 4 * length;
    let spec = Spec::interleaved(Dtype::Int16, length as usize, 2).unwrap();
    let spec = spec.with_rate(Rate::hz(HERTZ.into()).unwrap());
    let encoder = || Encoder::new(format("wav"), &spec, &Metadata::default()).unwrap();

    let sizes = [data_size + 72, data_size, length, 0].map(u64::to_le_bytes);
    let mut expected = b"RF64\xff\xff\xff\xffWAVE".to_vec();
    expected.extend(chunk(b"ds64", &sizes.concat()[..28]));
    expected.extend(STEREO.chunk());
    expected.extend(b"data\xff\xff\xff\xff");
    assert_eq!(encoder().start(Length::Known).unwrap(), expected);
    assert_eq!(
        encoder().start(Length::Unknown).unwrap().len(),
        expected.len()
    );

    // Only the header is read, so the samples need not be there.
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&expected).unwrap();
    let data = Data::stored(&file, encoder().size().bound());
    let header = SignalFile::read(data, &ReadOptions::default())
        .unwrap()
        .header;
    assert_eq!(header.spec.shape(), spec.shape());
}

#[test]
fn samples_are_borrowed_and_not_copied() {
    let fmt = Fmt {
        extension: &[0, 0],
        ..Fmt::mono(FLOAT, 4, 32)
    };
    let file = fmt.file(&SAMPLES);

    let mut aligned = [0u64; 16];
    let buffer: &mut [u8] = bytemuck::cast_slice_mut(&mut aligned);
    let placed = &mut buffer[alignment_padding(&file)..][..file.len()];
    placed.copy_from_slice(&file);

    let header = header_with(placed, &ReadOptions::default());
    let signal = header.load(Data::memory(placed)).unwrap();
    assert_eq!(signal.as_bytes().as_ptr(), placed[46..].as_ptr());
}

#[test]
fn what_wav_cannot_hold_is_refused_with_a_format_that_can() {
    let spec = Spec::interleaved(Dtype::Int16, 4, 2).unwrap();
    let spec = spec.with_rate("1000.5".parse().unwrap());
    let error = Encoder::new(format("wav"), &spec, &Metadata::default()).unwrap_err();
    let message = error.to_string();
    assert!(
        message.contains("1000.5") && message.contains("npy"),
        "{message}"
    );

    assert_refused(
        &Fmt::mono(IMA_ADPCM, 1, 4).file(&SAMPLES),
        &["ADPCM", "ffmpeg"],
    );
}
