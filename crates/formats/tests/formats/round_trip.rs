//! What is written reads back as the same samples, from any layout.

use polyrate_core::{Dtype, Order, Rate, Signal, Spec, with_scalar};
use proptest::num::f64::{NORMAL, SUBNORMAL};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::{format, headerless, numbers, read, read_numbers, read_with, seeded, write};

/// The counts start again here, so that every type holds them.
const PERIOD: usize = 127;

/// The row-major index of the sample that lies at `position` in column-major memory.
fn row_major_index(position: usize, shape: &[usize]) -> usize {
    let mut rest = position;
    let mut index = 0;
    for length in shape {
        index = index * length + rest % length;
        rest /= length;
    }
    index
}

/// A signal whose real numbers count up in row-major order, however it lies in memory.
pub fn counting(spec: Spec) -> Signal<'static> {
    let parts = if spec.dtype().is_complex() { 2 } else { 1 };
    let mut counts = Vec::new();
    for position in 0..spec.shape().iter().product() {
        let index = match spec.order() {
            Order::RowMajor => position,
            Order::ColumnMajor => row_major_index(position, spec.shape()),
        };
        counts.extend((0..parts).map(|part| (index * parts + part) % PERIOD));
    }

    let bytes: Vec<u8> = with_scalar!(spec.dtype(), S => {
        let samples: Vec<S> = counts.iter().map(|&count| count as S).collect();
        bytemuck::pod_collect_to_vec(&samples)
    });
    Signal::from_bytes(spec, &bytes).unwrap().into_owned()
}

fn counts(total: usize) -> Vec<f64> {
    (0..total).map(|index| (index % PERIOD) as f64).collect()
}

fn orders() -> impl Strategy<Value = Order> {
    select(&[Order::RowMajor, Order::ColumnMajor][..])
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn arrays_survive_npy_and_json(
        dtype in select(Dtype::ALL),
        shape in prop::collection::vec(1..6usize, 1..5),
        order in orders(),
    ) {
        let signal = counting(Spec::array(dtype, &shape).unwrap().with_order(order));

        let back = read(&write(format("npy"), &signal));
        prop_assert_eq!(back.spec().shape(), &shape);
        prop_assert_eq!(back.spec().order(), order);
        prop_assert_eq!(back.as_bytes(), signal.as_bytes());

        if !dtype.is_complex() {
            let back = read(&write(format("json"), &signal));
            prop_assert_eq!(back.spec().shape(), &shape);
            prop_assert_eq!(numbers(&back), counts(shape.iter().product()));
        }
    }

    #[test]
    fn channels_are_interleaved_for_wav_csv_and_raw(
        dtype in select(format("wav").dtypes()),
        (length, channels) in prop_oneof![(3..150usize, 1..5usize), (3..5usize, 300..400usize)],
        order in orders(),
    ) {
        let spec = Spec::interleaved(dtype, length, channels).unwrap().with_order(order);
        let signal = counting(spec.with_rate(Rate::hz(8000).unwrap()));

        let wav = read(&write(format("wav"), &signal));
        prop_assert_eq!(wav.spec().dtype(), dtype);
        prop_assert_eq!(wav.spec().rate(), signal.spec().rate());

        let csv = read(&write(format("csv"), &signal));
        let raw = read_with(&write(format("raw"), &signal), &headerless(dtype, channels));
        for back in [wav, csv, raw] {
            prop_assert_eq!(back.spec().shape()[0], length);
            prop_assert_eq!(numbers(&back), counts(length * channels));
        }
    }

    #[test]
    fn floats_keep_every_bit_as_text(values in prop::collection::vec(NORMAL | SUBNORMAL, 1..20)) {
        let signal = Signal::interleaved(&values, 1).unwrap();
        for name in ["json", "csv"] {
            prop_assert_eq!(&read_numbers(&write(format(name), &signal)), &values);
        }
    }
}
