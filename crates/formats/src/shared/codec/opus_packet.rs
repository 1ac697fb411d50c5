//! How the frames of one Opus stream lie in a packet (RFC 6716, section 3 and appendix B).
//!
//! The first byte, the *table of contents*, gives the mode and the length of the frames, and in
//! its lowest two bits a code for their number and sizes.

/// The bits of the table of contents that hold the code. Code 0 is a single frame.
pub(super) const CODE_BITS: u8 = 0b11;

// The byte that follows code 3.
const SIZES_VARY: u8 = 0x80;
const HAS_PADDING: u8 = 0x40;
const COUNT_BITS: u8 = 0x3f;

/// The samples at 48 kHz in the longest packet, which lasts 120 ms.
const MAX_PACKET_LENGTH: usize = 5760;

/// What tells where a stream's share of a packet ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Delimiter {
    /// It takes all bytes that are left, as the last stream does.
    EndOfPacket,
    /// It states one more size, as every other stream does.
    StatedSize,
}

/// The samples at 48 kHz in each frame, by the table of contents.
pub(super) fn frame_length(contents: u8) -> usize {
    let configuration = usize::from(contents >> 3);
    match configuration {
        // SILK, then hybrid, then CELT.
        0..=11 => [480, 960, 1920, 2880][configuration % 4],
        12..=15 => [480, 960][configuration % 2],
        _ => [120, 240, 480, 960][configuration % 4],
    }
}

/// The samples at 48 kHz in `packet`, if it is valid as far as that.
pub(super) fn packet_length(packet: &[u8]) -> Option<usize> {
    let contents = *packet.first()?;
    let count = match contents & CODE_BITS {
        0 => 1,
        1 | 2 => 2,
        _ => usize::from(packet.get(1)? & COUNT_BITS),
    };
    let length = count * frame_length(contents);
    (1..=MAX_PACKET_LENGTH).contains(&length).then_some(length)
}

/// Takes one stream's share from the start of `packet`, and returns its frames.
pub(super) fn take_frames<'a>(
    packet: &mut &'a [u8],
    delimiter: Delimiter,
) -> Option<Vec<&'a [u8]>> {
    let contents = *packet.split_off_first()?;
    let flags = match contents & CODE_BITS {
        0 => 1,
        1 => 2,
        2 => 2 | SIZES_VARY,
        _ => *packet.split_off_first()?,
    };
    let count = usize::from(flags & COUNT_BITS);

    let mut padding = 0;
    if flags & HAS_PADDING != 0 {
        padding = take_padding_size(packet)?;
    }

    let mut sizes = Vec::with_capacity(count);
    if flags & SIZES_VARY != 0 {
        for _ in 1..count {
            sizes.push(take_size(packet)?);
        }
    }

    // The frames whose sizes have not been stated so far are equally long.
    let last_size = match delimiter {
        Delimiter::StatedSize => take_size(packet)?,
        Delimiter::EndOfPacket => {
            let left = packet
                .len()
                .checked_sub(padding + sizes.iter().sum::<usize>())?;
            let unstated = count - sizes.len();
            if left.checked_rem(unstated)? != 0 {
                return None;
            }
            left / unstated
        }
    };
    sizes.resize(count, last_size);

    let mut frames = Vec::with_capacity(count);
    for size in sizes {
        frames.push(packet.split_off(..size)?);
    }
    packet.split_off(..padding)?;
    Some(frames)
}

/// A size takes one byte, or from 252 on a second that counts fours.
fn take_size(packet: &mut &[u8]) -> Option<usize> {
    let first = usize::from(*packet.split_off_first()?);
    if first < 252 {
        return Some(first);
    }
    Some(first + 4 * usize::from(*packet.split_off_first()?))
}

/// Each byte of 255 stands for 254, and for one more byte to add.
fn take_padding_size(packet: &mut &[u8]) -> Option<usize> {
    let mut size = 0;
    loop {
        match *packet.split_off_first()? {
            u8::MAX => size += 254,
            last => return Some(size + usize::from(last)),
        }
    }
}
