//! Walks the setup header of Vorbis (Vorbis I, section 4.2.4), which has no sizes to skip by, to
//! the two things that matter here: the coupling of channels, and the modes.

/// A setup header that is ready for Symphonia's decoder.
pub(super) struct VorbisSetup {
    /// The header, with the steps of each coupling in reverse order.
    ///
    /// A decoder must undo the steps from the last to the first (section 4.3.5), but Symphonia
    /// 0.6.1 goes forwards. Where steps share a channel, as in 5.1, that mixes the channels up.
    pub header: Vec<u8>,
    /// For each mode, whether its blocks are long.
    pub long_modes: Vec<bool>,
}

impl VorbisSetup {
    /// Reads `header`, of a stream with `channels`, if it is all there.
    pub fn parse(header: &[u8], channels: u64) -> Option<Self> {
        const MAGIC_BITS: u64 = 7 * 8;
        const TIME_TRANSFORM_BITS: u64 = 16;
        /// The type of the window and of the transform, and the index of a mapping.
        const OTHER_MODE_BITS: u64 = 16 + 16 + 8;

        let mut bits = SetupBits {
            bytes: header.to_vec(),
            position: MAGIC_BITS,
        };
        for _ in 0..bits.take_count(8)? {
            skip_codebook(&mut bits)?;
        }
        for _ in 0..bits.take_count(6)? {
            bits.skip(TIME_TRANSFORM_BITS);
        }
        for _ in 0..bits.take_count(6)? {
            skip_floor(&mut bits)?;
        }
        for _ in 0..bits.take_count(6)? {
            skip_residue(&mut bits)?;
        }
        for _ in 0..bits.take_count(6)? {
            reverse_coupling(&mut bits, channels)?;
        }

        let mut long_modes = Vec::new();
        for _ in 0..bits.take_count(6)? {
            long_modes.push(bits.take_flag()?);
            bits.skip(OTHER_MODE_BITS);
        }
        Some(Self {
            header: bits.bytes,
            long_modes,
        })
    }
}

/// The bits of the header. Vorbis fills each byte from its lowest.
struct SetupBits {
    bytes: Vec<u8>,
    position: u64,
}

impl SetupBits {
    fn take(&mut self, width: u64) -> Option<u64> {
        let mut number = 0;
        for place in 0..width {
            let byte = self.bytes.get((self.position / 8) as usize)?;
            number |= u64::from(byte >> (self.position % 8) & 1) << place;
            self.position += 1;
        }
        Some(number)
    }

    fn take_flag(&mut self) -> Option<bool> {
        Some(self.take(1)? == 1)
    }

    /// A count is stored less one.
    fn take_count(&mut self, width: u64) -> Option<u64> {
        Some(self.take(width)? + 1)
    }

    fn skip(&mut self, width: u64) {
        self.position += width;
    }

    /// Overwrites bits that have been read before.
    fn put(&mut self, number: u64, width: u64) {
        for place in 0..width {
            let byte = &mut self.bytes[(self.position / 8) as usize];
            let shift = self.position % 8;
            *byte = *byte & !(1 << shift) | ((number >> place & 1) as u8) << shift;
            self.position += 1;
        }
    }
}

/// The bits that `number` needs: the specification's `ilog`.
fn width_of(number: u64) -> u64 {
    (u64::BITS - number.leading_zeros()).into()
}

/// Section 3.2.1.
fn skip_codebook(bits: &mut SetupBits) -> Option<()> {
    const SYNC: u64 = 0x56_4342;
    const LENGTH_BITS: u64 = 5;
    /// The least value and the step.
    const RANGE_BITS: u64 = 32 + 32;

    if bits.take(24)? != SYNC {
        return None;
    }
    let dimensions = bits.take(16)?;
    let entries = bits.take(24)?;

    // The lengths of the codewords.
    let is_ordered = bits.take_flag()?;
    if is_ordered {
        bits.skip(LENGTH_BITS);
        let mut covered = 0;
        while covered < entries {
            covered += bits.take(width_of(entries - covered))?;
        }
    } else if bits.take_flag()? {
        for _ in 0..entries {
            let is_used = bits.take_flag()?;
            if is_used {
                bits.skip(LENGTH_BITS);
            }
        }
    } else {
        bits.skip(entries * LENGTH_BITS);
    }

    // The table of vectors.
    let values = match bits.take(4)? {
        0 => return Some(()),
        1 => lattice_side(entries, dimensions)?,
        _ => entries * dimensions,
    };
    bits.skip(RANGE_BITS);
    let value_width = bits.take_count(4)?;
    let _is_sequence = bits.take_flag()?;
    bits.skip(values * value_width);
    Some(())
}

/// The largest number whose power of `dimensions` is at most `entries`: `lookup1_values`.
fn lattice_side(entries: u64, dimensions: u64) -> Option<u64> {
    if dimensions == 0 {
        return None;
    }
    // The root may be rounded either way.
    let root = (entries as f64).powf(1.0 / dimensions as f64) as u64;
    let fits = |side: &u64| side.saturating_pow(dimensions as u32) <= entries;
    (0..=root + 1).rfind(fits)
}

/// Sections 6.2.1 and 7.2.2.
fn skip_floor(bits: &mut SetupBits) -> Option<()> {
    const BOOK_BITS: u64 = 8;
    /// The order, the rate, the size of the Bark map, and the amplitude's width and offset.
    const FLOOR_0_BITS: u64 = 8 + 16 + 16 + 6 + 8;

    if bits.take(16)? == 0 {
        bits.skip(FLOOR_0_BITS);
        let books = bits.take_count(4)?;
        bits.skip(books * BOOK_BITS);
        return Some(());
    }

    let mut partition_classes = Vec::new();
    for _ in 0..bits.take(5)? {
        partition_classes.push(bits.take(4)? as usize);
    }
    let class_count = partition_classes.iter().max().map_or(0, |last| last + 1);

    let mut class_dimensions = Vec::new();
    for _ in 0..class_count {
        class_dimensions.push(bits.take_count(3)?);
        let subclass_bits = bits.take(2)?;
        let master_books = u64::from(subclass_bits > 0);
        bits.skip((master_books + (1 << subclass_bits)) * BOOK_BITS);
    }

    let _multiplier = bits.take(2)?;
    let point_width = bits.take(4)?;
    for class in partition_classes {
        bits.skip(class_dimensions[class] * point_width);
    }
    Some(())
}

/// Section 8.6.1.
fn skip_residue(bits: &mut SetupBits) -> Option<()> {
    const BOOK_BITS: u64 = 8;
    /// The type, the beginning, the end and the size of a partition.
    const EXTENT_BITS: u64 = 16 + 3 * 24;

    bits.skip(EXTENT_BITS);
    let classifications = bits.take_count(6)?;
    bits.skip(BOOK_BITS);

    // Each bit of a classification's cascade announces a book.
    let mut books = 0;
    for _ in 0..classifications {
        books += bits.take(3)?.count_ones();
        if bits.take_flag()? {
            books += bits.take(5)?.count_ones();
        }
    }
    bits.skip(u64::from(books) * BOOK_BITS);
    Some(())
}

/// Passes over a mapping, and reverses the order of its coupling's steps.
fn reverse_coupling(bits: &mut SetupBits, channels: u64) -> Option<()> {
    const TYPE_BITS: u64 = 16;
    const RESERVED_BITS: u64 = 2;
    /// An unused byte, and the indices of a floor and a residue.
    const SUBMAP_BITS: u64 = 3 * 8;

    bits.skip(TYPE_BITS);
    let mut submaps = 1;
    if bits.take_flag()? {
        submaps = bits.take_count(4)?;
    }

    if bits.take_flag()? {
        // A step is two channels.
        let step_width = 2 * width_of(channels.checked_sub(1)?);
        let count = bits.take_count(8)?;
        let start = bits.position;

        let mut steps = Vec::new();
        for _ in 0..count {
            steps.push(bits.take(step_width)?);
        }
        bits.position = start;
        for &step in steps.iter().rev() {
            bits.put(step, step_width);
        }
    }

    bits.skip(RESERVED_BITS);
    if submaps > 1 {
        bits.skip(channels * 4);
    }
    bits.skip(submaps * SUBMAP_BITS);
    Some(())
}
