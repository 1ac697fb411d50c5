//! NPY, as `numpy.lib.format` documents it.

use polyrate_core::Order;

use crate::support::{assert_refused, read, read_numbers};

fn file(version: u8, dictionary: &str, samples: &[u8]) -> Vec<u8> {
    let length = (dictionary.len() as u32).to_le_bytes();
    let length_bytes = if version == 1 { 2 } else { 4 };

    let mut bytes = b"\x93NUMPY".to_vec();
    bytes.extend([version, 0]);
    bytes.extend(&length[..length_bytes]);
    bytes.extend(dictionary.as_bytes());
    bytes.extend(samples);
    bytes
}

/// A file with one axis of `count` samples.
fn array(descr: &str, count: usize, samples: &[u8]) -> Vec<u8> {
    let dictionary =
        format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({count},), }}\n");
    file(1, &dictionary, samples)
}

/// 1, −2 and 3, as big-endian `int16`.
pub fn example() -> Vec<u8> {
    array("'>i2'", 3, &[0, 1, 0xff, 0xfe, 0, 3])
}

#[test]
fn every_version_and_spelling_of_the_header_is_read() {
    for version in 1..=3 {
        for dictionary in [
            "{'descr': '|u1', 'fortran_order': True, 'shape': (3, 2), }   \n",
            "{'shape':(3L,2L),'fortran_order':True,'descr':'u1'}",
            "{\"descr\": \"<u1\", \"fortran_order\" : True, \"shape\": (3, 2,)}",
        ] {
            let signal = read(&file(version, dictionary, &[1, 2, 3, 4, 5, 6]));
            assert_eq!(signal.spec().shape(), [3, 2]);
            assert_eq!(signal.spec().order(), Order::ColumnMajor);
        }
    }
}

#[test]
fn types_that_rust_lacks_are_widened_or_rounded() {
    let halves = [0x3e00, 0xc000, 0x0001, 0x7bff, 0xfc00].map(u16::to_le_bytes);
    assert_eq!(
        read_numbers(&array("'<f2'", 5, &halves.concat())),
        [1.5, -2.0, 2f64.powi(-24), 65504.0, f64::NEG_INFINITY]
    );
    assert_eq!(read_numbers(&array("'|b1'", 2, &[1, 0])), [1.0, 0.0]);

    let x87_with_garbage_padding = 0xdead_beef_0000_c000_c000_0000_0000_0000_u128;
    let binary128 = 0xc000_8000_u128 << 96;
    for bits in [x87_with_garbage_padding, binary128] {
        assert_eq!(
            read_numbers(&array("'<f16'", 1, &bits.to_le_bytes())),
            [-3.0]
        );
    }
}

#[test]
fn each_part_of_a_big_endian_number_is_swapped_by_itself() {
    assert_eq!(read_numbers(&example()), [1.0, -2.0, 3.0]);

    let complex = [1.5, -2.0].map(f32::to_be_bytes).concat();
    assert_eq!(read_numbers(&array("'>c8'", 1, &complex)), [1.5, -2.0]);
}

#[test]
fn arrays_that_are_not_one_signal_are_refused_with_the_reason() {
    assert_refused(&array("'|O'", 1, b"pickle"), &["pickled"]);
    assert_refused(&array("[('a', '<f4')]", 1, &[0; 4]), &["named fields"]);
    assert_refused(&array("'<U1'", 1, &[0; 4]), &["not numeric"]);
    assert_refused(&array("'<f4'", 4_000_000_000_000, &[]), &["truncated"]);
    assert_refused(&[example(), example()].concat(), &["follow the array"]);
}
