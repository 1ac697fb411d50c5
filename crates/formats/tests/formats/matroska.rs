//! Matroska files that FFmpeg reads but does not write, built around packets that it has encoded.

use crate::studio::{Sound, Studio, assert_same};

/// An element whose size has eight bytes.
fn element(id: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [id, &(1 << 56 | body.len() as u64).to_be_bytes(), &body].concat()
}

/// A live file of one track, whose segment and cluster state no size.
fn live_file(codec: &str, setup: &[u8], blocks: &[Vec<u8>]) -> Vec<u8> {
    let entry = [
        element(b"\xd7", &[&[1]]),
        element(b"\x83", &[&[2]]),
        element(b"\x86", &[codec.as_bytes()]),
        element(b"\x63\xa2", &[setup]),
        element(b"\xe1", &[&element(b"\xb5", &[&48_000_f32.to_be_bytes()])]),
    ];
    let mut file = element(
        b"\x1a\x45\xdf\xa3",
        &[&element(b"\x42\x82", &[b"matroska"])],
    );
    file.extend(b"\x18\x53\x80\x67\xff");
    file.extend(element(
        b"\x16\x54\xae\x6b",
        &[&element(b"\xae", &[&entry.concat()])],
    ));
    file.extend(b"\x1f\x43\xb6\x75\xff\xe7\x81\0");
    for block in blocks {
        // Track 1, at time 0.
        file.extend(element(b"\xa3", &[b"\x81\0\0", block]));
    }
    file
}

fn unlaced(packets: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let with_flags = |packet: &Vec<u8>| [&[0x80], &packet[..]].concat();
    packets.iter().map(with_flags).collect()
}

/// The packets of the file that FFmpeg makes with `arguments`.
fn packets(studio: &Studio, arguments: &str) -> Vec<Vec<u8>> {
    studio.encode(&format!("{arguments} a.mka"));
    let sizes =
        studio.run("ffprobe -v error -show_entries packet=size -of default=nw=1:nk=1 a.mka");
    let bytes = studio.run("ff -i a.mka -map 0 -c copy -f data -");

    let mut rest = &bytes[..];
    let mut packets = Vec::new();
    for size in str::from_utf8(&sizes).unwrap().lines() {
        packets.push(
            rest.split_off(..size.parse::<usize>().unwrap())
                .unwrap()
                .to_vec(),
        );
    }
    packets
}

/// The header of Opus: mono, with no delay and no gain.
const MONO_OPUS: &[u8] = b"OpusHead\x01\x01\0\0\x80\xbb\0\0\0\0\0";

#[test]
fn every_kind_of_lacing_gives_the_same_packets() {
    let studio = Studio::new();
    for (flags, rate_control) in [(0x82, "on"), (0x86, "on"), (0x84, "off")] {
        let packets = packets(
            &studio,
            &format!("-ac 1 -c:a libopus -b:a 96k -vbr {rate_control}"),
        );

        let mut blocks = Vec::new();
        for group in packets.chunks(5) {
            let mut block = vec![flags, group.len() as u8 - 1];
            for (index, packet) in group[..group.len() - 1].iter().enumerate() {
                let size = packet.len();
                if flags == 0x82 {
                    block.extend(vec![255; size / 255]);
                    block.push((size % 255) as u8);
                } else if flags == 0x86 {
                    let coded = match index {
                        0 => size,
                        _ => size + 0x1fff - group[index - 1].len(),
                    };
                    block.extend((0x4000 | coded as u16).to_be_bytes());
                }
            }
            block.extend(group.concat());
            blocks.push(block);
        }

        let file = live_file("A_OPUS", MONO_OPUS, &blocks);
        assert_same(
            &Sound::read(&file).samples,
            &studio.decode(&file),
            1e-4,
            "laced",
        );
    }
}

#[test]
fn the_empty_frames_that_opus_sends_in_a_pause_are_concealed_as_libopus_does() {
    let studio = Studio::new();
    let mut packets = packets(&studio, "-ac 1 -c:a libopus -application voip -b:a 10k");
    for packet in &mut packets[10..15] {
        packet.truncate(1);
    }

    let file = live_file("A_OPUS", MONO_OPUS, &unlaced(&packets));
    assert_same(
        &Sound::read(&file).samples,
        &studio.decode(&file),
        1e-4,
        "DTX",
    );
}

#[test]
fn the_setup_of_aac_may_lack_a_field_that_it_announces() {
    /// AAC-LC in stereo at 48 kHz, and the same with `dependsOnCoreCoder` set.
    const SETUPS: [&[u8]; 2] = [&[0x11, 0x90], &[0x11, 0x92]];

    let blocks = unlaced(&packets(&Studio::new(), "-c:a aac"));
    let [plain, odd] = SETUPS.map(|setup| Sound::read(&live_file("A_AAC", setup, &blocks)));
    assert_same(&odd.samples, &plain.samples, 0.0, "no core coder");
}

#[test]
fn he_aac_has_twice_the_rate_of_its_core() {
    /// SBR, from a core of AAC-LC in stereo at 24 kHz, to 48 kHz.
    const SETUP: &[u8] = &[0x2b, 0x11, 0x88, 0x00];

    let studio = Studio::new();
    let packets = packets(&studio, "-ar 24000 -c:a aac -aac_pns 0");
    let sound = Sound::read(&live_file("A_AAC", SETUP, &unlaced(&packets)));

    assert_eq!(
        sound.header.spec.rate(),
        polyrate_core::Rate::hz(48_000).ok()
    );
    assert_eq!(sound.header.spec.shape(), [2048 * packets.len(), 2]);
}
