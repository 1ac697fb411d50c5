//! What is written reads back as the same samples, from any layout.

use polyrate_core::{Dtype, Order, Rate, Signal, Spec, with_scalar};
use polyrate_formats::{Format, Labels};
use proptest::prelude::*;

use crate::{headerless, numbers, read, read_with, seeded, write};

/// A signal whose samples count up in row-major order, however it lies in memory.
fn counting(spec: Spec) -> Signal<'static> {
    let (shape, parts) = (
        spec.shape().to_vec(),
        1 + usize::from(spec.dtype().is_complex()),
    );
    let value = |at: usize| {
        let (mut rest, mut index) = (at / parts, 0);
        for length in &shape {
            (rest, index) = (rest / length, index * length + rest % length);
        }
        ((if spec.order() == Order::RowMajor {
            at
        } else {
            index * parts + at % parts
        }) % 127) as u8
    };
    let count = shape.iter().product::<usize>() * parts;
    let bytes: Vec<u8> = with_scalar!(spec.dtype(), S => {
        bytemuck::pod_collect_to_vec(&(0..count).map(|at| value(at) as S).collect::<Vec<S>>())
    });
    Signal::from_bytes(spec, &bytes).unwrap().into_owned()
}

fn in_order(count: usize) -> Vec<f64> {
    (0..count).map(|at| (at % 127) as f64).collect()
}

fn orders() -> impl Strategy<Value = Order> {
    prop::sample::select(&[Order::RowMajor, Order::ColumnMajor][..])
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn arrays_survive_npy_and_json(
        dtype in prop::sample::select(Dtype::ALL),
        shape in prop::collection::vec(1..6usize, 1..5),
        order in orders(),
    ) {
        let signal = counting(Spec::array(dtype, &shape).unwrap().with_order(order));
        let back = read(&write(Format::Npy, &signal, &Labels::default()));
        prop_assert_eq!((back.spec().shape(), back.spec().order(), back.as_bytes()), (&shape[..], order, signal.as_bytes()));
        if !dtype.is_complex() {
            let back = read(&write(Format::Json, &signal, &Labels::default()));
            prop_assert_eq!((back.spec().shape(), numbers(&back)), (&shape[..], in_order(shape.iter().product())));
        }
    }

    #[test]
    fn channels_are_interleaved_for_wav_csv_and_raw(
        dtype in prop::sample::select(&[Dtype::Uint8, Dtype::Int16, Dtype::Int24, Dtype::Int32, Dtype::Float32, Dtype::Float64][..]),
        (samples, channels) in prop_oneof![(3..150usize, 1..5usize), (3..5usize, 300..400usize)],
        order in orders(),
    ) {
        let spec = Spec::interleaved(dtype, samples, channels).unwrap().with_order(order);
        let signal = counting(spec.with_rate(Rate::hz(8000).unwrap()));
        let written = |format| write(format, &signal, &Labels::default());
        let wav = read(&written(Format::Wav));
        prop_assert_eq!((wav.spec().dtype(), wav.spec().rate()), (dtype, signal.spec().rate()));
        for back in [wav, read(&written(Format::Csv)), read_with(&written(Format::Raw), &headerless(dtype, channels)).1] {
            prop_assert_eq!((back.spec().shape()[0], numbers(&back)), (samples, in_order(samples * channels)));
        }
    }

    #[test]
    fn floats_keep_every_bit_as_text(values in prop::collection::vec(prop::num::f64::NORMAL | prop::num::f64::SUBNORMAL, 1..20)) {
        let signal = Signal::interleaved(&values, 1).unwrap();
        for format in [Format::Json, Format::Csv] {
            prop_assert_eq!(&numbers(&read(&write(format, &signal, &Labels::default()))), &values);
        }
    }
}
