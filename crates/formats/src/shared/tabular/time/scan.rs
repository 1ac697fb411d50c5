//! Takes the parts of a date or a time off the front of a cell.

/// The most digits whose value always fits a `u32`.
const MAX_DIGITS: usize = 9;

/// The rest of a cell that is being parsed.
pub(super) struct Scanner<'a> {
    rest: &'a [u8],
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text }
    }

    pub fn peek(&self) -> Option<u8> {
        self.rest.first().copied()
    }

    /// All that has not been taken.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    fn take_while(&mut self, test: fn(&u8) -> bool) -> &'a [u8] {
        let count = self.rest.iter().take_while(|byte| test(byte)).count();
        let (taken, rest) = self.rest.split_at(count);
        self.rest = rest;
        taken
    }

    /// Takes the digits that come next, if any.
    pub fn digits(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_digit)
    }

    /// Takes the letters that come next, if any.
    pub fn letters(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_alphabetic)
    }

    /// Takes one of `signs` and the digits after it, if such come next, and returns the digits.
    pub fn digits_after(&mut self, signs: &[u8]) -> Option<&'a [u8]> {
        match self.rest {
            [sign, b'0'..=b'9', ..] if signs.contains(sign) => {
                self.rest = &self.rest[1..];
                Some(self.digits())
            }
            _ => None,
        }
    }

    /// Takes `text` if it comes next, and returns whether it did.
    pub fn skip(&mut self, text: &[u8]) -> bool {
        let Some(rest) = self.rest.strip_prefix(text) else {
            return false;
        };
        self.rest = rest;
        true
    }
}

/// The value of `digits`, unless there are none or too many.
pub(super) fn value_of(digits: &[u8]) -> Option<u32> {
    if !(1..=MAX_DIGITS).contains(&digits.len()) {
        return None;
    }
    let mut value = 0;
    for digit in digits {
        value = value * 10 + u32::from(digit - b'0');
    }
    Some(value)
}
