//! Reads FlatBuffers. Every method gives `None` for damage, and for a field that is left out.

/// The bytes of an offset or a length, which is also their alignment.
pub(crate) const WORD: usize = 4;

/// A table: a set of numbered fields.
#[derive(Clone, Copy)]
pub(crate) struct FlatTable<'a> {
    buffer: &'a [u8],
    position: usize,
}

/// Where the items of a vector begin in the buffer, and how many there are.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FlatVector {
    pub start: usize,
    pub count: usize,
}

fn bytes_at<const COUNT: usize>(buffer: &[u8], position: usize) -> Option<[u8; COUNT]> {
    buffer.get(position..)?.first_chunk().copied()
}

/// What the offset at `reference` points to.
fn follow(buffer: &[u8], reference: usize) -> Option<usize> {
    reference.checked_add(u32::from_le_bytes(bytes_at(buffer, reference)?) as usize)
}

impl<'a> FlatTable<'a> {
    pub fn root(buffer: &'a [u8]) -> Option<Self> {
        Self::referred_to(buffer, 0)
    }

    fn referred_to(buffer: &'a [u8], reference: usize) -> Option<Self> {
        let position = follow(buffer, reference)?;
        bytes_at::<WORD>(buffer, position)?;
        Some(Self { buffer, position })
    }

    /// Where the table has `field`. A table begins with the distance back to a list of 16-bit
    /// numbers: the size of that list, the table's size, and each field's place or zero.
    pub fn place(self, field: usize) -> Option<usize> {
        let distance = i32::from_le_bytes(bytes_at(self.buffer, self.position)?);
        let list = self.position.checked_add_signed(-(distance as isize))?;
        let entry = |index: usize| {
            let bytes = bytes_at(self.buffer, list + 2 * index)?;
            Some(usize::from(u16::from_le_bytes(bytes)))
        };

        let index = 2 + field;
        if 2 * index >= entry(0)? {
            return None;
        }
        match entry(index)? {
            0 => None,
            place => Some(self.position + place),
        }
    }

    pub fn byte(self, field: usize) -> Option<u8> {
        self.buffer.get(self.place(field)?).copied()
    }

    pub fn flag(self, field: usize) -> bool {
        self.byte(field).is_some_and(|byte| byte != 0)
    }

    pub fn short(self, field: usize) -> Option<i16> {
        bytes_at(self.buffer, self.place(field)?).map(i16::from_le_bytes)
    }

    pub fn int(self, field: usize) -> Option<i32> {
        bytes_at(self.buffer, self.place(field)?).map(i32::from_le_bytes)
    }

    pub fn long(self, field: usize) -> Option<i64> {
        bytes_at(self.buffer, self.place(field)?).map(i64::from_le_bytes)
    }

    pub fn table(self, field: usize) -> Option<Self> {
        Self::referred_to(self.buffer, self.place(field)?)
    }

    /// A vector whose items have `item_bytes` each, all of which lie within the buffer.
    pub fn vector(self, field: usize, item_bytes: usize) -> Option<FlatVector> {
        let position = follow(self.buffer, self.place(field)?)?;
        let count = u32::from_le_bytes(bytes_at(self.buffer, position)?) as usize;
        let start = position + WORD;
        self.buffer
            .get(start..)?
            .get(..count.checked_mul(item_bytes)?)?;
        Some(FlatVector { start, count })
    }

    /// The bytes of all items of such a vector.
    pub fn items(self, field: usize, item_bytes: usize) -> Option<&'a [u8]> {
        let vector = self.vector(field, item_bytes)?;
        Some(&self.buffer[vector.start..][..vector.count * item_bytes])
    }

    pub fn text(self, field: usize) -> Option<&'a [u8]> {
        self.items(field, 1)
    }

    /// The tables of a vector, each of which may be damaged. One that is left out is empty.
    pub fn tables(self, field: usize) -> impl Iterator<Item = Option<Self>> {
        let vector = self.vector(field, WORD).unwrap_or_default();
        (0..vector.count)
            .map(move |index| Self::referred_to(self.buffer, vector.start + index * WORD))
    }
}
