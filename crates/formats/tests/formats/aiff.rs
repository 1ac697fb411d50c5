//! AIFF, as Apple's specification 1.3 lays it out.

use crate::support::{numbers, read};

/// Two frames of two 16-bit channels at 44,100 Hz.
pub fn example() -> Vec<u8> {
    let form = b"FORM\0\0\0\x36AIFF";
    let common = b"COMM\0\0\0\x12\0\x02\0\0\0\x02\0\x10\x40\x0e\xac\x44\0\0\0\0\0\0";
    let sound = b"SSND\0\0\0\x10\0\0\0\0\0\0\0\0\0\x01\xff\xfe\0\x03\x80\0";
    [&form[..], common, sound].concat()
}

#[test]
fn samples_are_big_endian_and_the_rate_is_an_extended_float() {
    let signal = read(&example());
    assert_eq!(numbers(&signal), [1.0, -2.0, 3.0, -32768.0]);
    assert_eq!(signal.spec().rate().unwrap().to_fraction(), (44_100, 1));
}
