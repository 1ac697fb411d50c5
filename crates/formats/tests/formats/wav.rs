use polyrate_core::{Dtype, Rate, Spec};
use polyrate_formats::{Data, Encoder, Format, Header, Labels, Options};

use crate::{assert_refused, numbers, read, read_with, write};

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [
        id,
        &(body.len() as u32).to_le_bytes(),
        body,
        &[0][..body.len() % 2],
    ]
    .concat()
}

fn fmt(tag: u16, channels: u16, width: u16, bits: u16, more: &[u8]) -> Vec<u8> {
    let frame = channels * width;
    let rates = [8000u32, 8000 * u32::from(frame)]
        .map(u32::to_le_bytes)
        .concat();
    let [tag, channels, frame, bits] = [tag, channels, frame, bits].map(u16::to_le_bytes);
    chunk(
        b"fmt ",
        &[&tag[..], &channels, &rates, &frame, &bits, more].concat(),
    )
}

fn riff(chunks: &[&[u8]]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WAVE", &chunks.concat()[..]].concat())
}

fn plain(tag: u16, width: u16, bits: u16, samples: &[u8]) -> Vec<u8> {
    riff(&[&fmt(tag, 1, width, bits, &[]), &chunk(b"data", samples)])
}

const SAMPLES: [u8; 8] = [1, 0, 0xfe, 0xff, 3, 0, 0, 0x80];
const VALUES: [f64; 4] = [1.0, -2.0, 3.0, -32768.0];

pub fn example() -> Vec<u8> {
    riff(&[
        &chunk(b"bext", b"odd"),
        &fmt(1, 2, 2, 16, &[]),
        &chunk(b"data", &SAMPLES),
    ])
}

#[test]
fn depths_that_do_not_fill_their_bytes_keep_their_scale() {
    assert_eq!(numbers(&read(&plain(1, 2, 12, &[0x10, 0x80]))), [-32752.0]);
    assert_eq!(
        numbers(&read(&plain(1, 3, 20, &[0x10, 0, 0x80]))),
        [-8_388_592.0]
    );
    assert_eq!(
        numbers(&read(&plain(1, 4, 24, &[0, 1, 0, 0x40]))),
        [f64::from(0x4000_0100)]
    );
    let alsa = read(&plain(1, 4, 24, &[1, 0, 0x40, 0, 0xff, 0xff, 0xff, 0xff]));
    assert_eq!(
        (alsa.spec().dtype(), numbers(&alsa)),
        (Dtype::Int24, vec![f64::from(0x40_0001), -1.0])
    );
}

#[test]
fn companded_samples_have_the_values_of_g711() {
    assert_eq!(
        numbers(&read(&plain(7, 1, 8, &[0xff, 0xfe, 0x80, 0x00]))),
        [0.0, 8.0, 32124.0, -32124.0]
    );
    assert_eq!(
        numbers(&read(&plain(6, 1, 8, &[0xd5, 0x55, 0xaa, 0x2a]))),
        [8.0, -8.0, 32256.0, -32256.0]
    );
}

#[test]
fn chunks_may_be_unknown_odd_unpadded_or_out_of_order() {
    let (format, data, odd) = (
        fmt(1, 2, 2, 16, &[]),
        chunk(b"data", &SAMPLES),
        chunk(b"note", b"odd"),
    );
    for file in [
        example(),
        riff(&[&format, &odd[..odd.len() - 1], &data]),
        riff(&[&data, &odd, &format]),
        riff(&[&format, &data, &odd]),
    ] {
        let signal = read(&file);
        assert_eq!(
            (signal.spec().shape(), numbers(&signal)),
            (&[2, 2][..], VALUES.into())
        );
    }
}

#[test]
fn sizes_that_a_writer_could_not_fill_in_mean_the_rest_of_the_file() {
    for size in [0u32, 0x7fff_f000, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff] {
        let mut file = plain(1, 2, 16, &SAMPLES);
        file[4..8].copy_from_slice(&size.saturating_add(36).to_le_bytes());
        file[40..44].copy_from_slice(&size.to_le_bytes());
        assert_eq!(numbers(&read(&file)), VALUES, "{size:#x}");
        assert_refused(&file[..file.len() - 1], &["truncated"]);
    }
}

#[test]
fn tags_after_no_samples_are_not_samples() {
    let file = riff(&[
        &fmt(1, 1, 2, 16, &[]),
        &chunk(b"data", &[]),
        &chunk(b"LIST", b"INFO"),
    ]);
    assert_eq!(read(&file).spec().shape(), [0]);
}

#[test]
fn the_channel_mask_is_written_back() {
    let extension = b"\x16\0\x10\0\x33\0\0\0\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
    let file = riff(&[&fmt(0xfffe, 4, 2, 16, extension), &chunk(b"data", &SAMPLES)]);
    let (header, signal) = read_with(&file, &Options::default());
    assert_eq!(write(Format::Wav, &signal, &header.labels), file);
}

#[test]
fn past_four_gibibytes_the_header_is_rf64() {
    let spec = Spec::interleaved(Dtype::Int16, 3 << 29, 2)
        .unwrap()
        .with_rate(Rate::hz(8000).unwrap());
    let encoder = Encoder::new(Format::Wav, &spec, &Labels::default()).unwrap();
    let sizes = [(6u64 << 30) + 72, 6 << 30, 3 << 29, 0]
        .map(u64::to_le_bytes)
        .concat();
    let ds64 = chunk(b"ds64", &sizes[..28]);
    let expected = [
        b"RF64\xff\xff\xff\xffWAVE",
        &ds64[..],
        &fmt(1, 2, 2, 16, &[]),
        b"data\xff\xff\xff\xff",
    ]
    .concat();
    assert_eq!(encoder.head(), expected);
    assert_eq!(encoder.open_head(None).unwrap().len(), expected.len());

    let mut file = tempfile::tempfile().unwrap();
    std::io::Write::write_all(&mut file, &expected).unwrap();
    let header = Header::read(Data::file(&file, encoder.size()), &Options::default()).unwrap();
    assert_eq!(header.spec.shape(), spec.shape());
}

#[test]
fn samples_are_lent_and_not_copied() {
    let file = riff(&[&fmt(3, 1, 4, 32, &[0, 0]), &chunk(b"data", &SAMPLES)]);
    let (mut words, lead) = ([0u64; 16], Header::lead_in(&file));
    let placed = &mut bytemuck::cast_slice_mut::<_, u8>(&mut words)[lead..][..file.len()];
    placed.copy_from_slice(&file);
    let data = Data::memory(placed);
    let signal = Header::read(data, &Options::default())
        .unwrap()
        .load(data)
        .unwrap();
    assert_eq!(signal.as_bytes().as_ptr(), placed[46..].as_ptr());
}

#[test]
fn what_wav_cannot_hold_is_refused_with_a_format_that_can() {
    let spec = Spec::interleaved(Dtype::Int16, 4, 2)
        .unwrap()
        .with_rate("1000.5".parse().unwrap());
    let message = Encoder::new(Format::Wav, &spec, &Labels::default())
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("1000.5") && message.contains("npy"),
        "{message}"
    );
    assert_refused(&plain(0x11, 1, 4, &SAMPLES), &["ADPCM", "ffmpeg"]);
}
