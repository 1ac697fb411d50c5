//! Refusals, batches and cancelling.

use polyrate::{Control, Dtype, ErrorKind, Op, Plan, Result, Signal, Spec};
use polyrate_core::{Kind, PARAMETERS};

use crate::support::compare::{assert_close, floats, rounding_tolerance};
use crate::support::engines::{ENGINES, NamedEngine, cpu};
use crate::support::parse::{operation, plan, try_operation};
use crate::support::random::Random;

fn try_plan(text: &str, shape: &[usize]) -> Result<Plan> {
    Plan::new(&try_operation(text)?, &Spec::array(Dtype::Float32, shape)?)
}

#[test]
fn parameters_that_make_no_sense_are_refused_by_name() {
    for (text, name) in [
        ("resample up=0", "`up`"),
        ("resample down=-1", "`down`"),
        ("resample up=2.5", "`up`"),
        ("resample qualty=high", "qualty"),
        ("resample rate=nan input_rate=1", "`rate`"),
        ("resample rate=8000", "`input_rate`"),
        ("resample up=2 rate=8000 input_rate=1", "`rate` and `up`"),
        ("resample up=100001", "100000"),
        ("resample up=2 passband=1", "`passband"),
        ("resample up=2 attenuation=-3", "`attenuation"),
        (
            "resample up=2 quality=best window=hann",
            "`quality` and `window`",
        ),
        ("resample up=2 window=kaiser:-1", "`window"),
        ("resample up=2 pad=edge pad_value=1", "`pad_value`"),
        ("resample up=2 factor=2", "`factor`"),
        ("resample up=2 axis=1", "`axis"),
        ("resample up=2 dtype=complex64", "`dtype"),
        (
            "resample input_rate=30000.123456 rate=2500 quality=scipy",
            "quality=high",
        ),
        ("resample up=2 offset=5 pad=mean", "`pad=mean`"),
        ("resample up=2 start=0 nan=interpolate", "`nan=interpolate`"),
        ("resample up=2 offset=500 start=1000", "reach"),
        ("resample up=2 start=1990 count=11", "`count=11`"),
        ("upfirdn up=2", "`taps`"),
        ("upfirdn taps=", "`taps`"),
        ("upfirdn taps=1,inf", "`taps`"),
        ("interp factor=2 cutoff=0", "`cutoff"),
        ("decimate factor=0", "`factor`"),
        ("decimate factor=2 order=99", "`order"),
        ("downsample factor=3 phase=3", "`phase"),
        ("fourier factor=2 length=5", "`factor` and `length`"),
    ] {
        let error = try_plan(text, &[1000]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Parameter, "{text}: {error}");
        assert!(error.to_string().contains(name), "{text}: {error}");
    }
}

#[test]
fn an_array_whose_first_axis_is_the_shorter_must_name_its_time_axis() {
    let error = try_plan("resample up=2", &[2, 500]).unwrap_err();
    assert!(error.to_string().contains("axis=-1"), "{error}");
}

/// Ordinary and extreme values for any parameter, of its own kind or not.
#[rustfmt::skip]
const VALUES: &[&str] = &[
    "0", "1", "1", "2", "2", "3", "7", "64", "1000", "-1", "0.5", "0.999", "1e-9", "1e25",
    "4294967296", "18446744073709551615",
    "last", "hann", "kaiser:0", "kaiser:500", "true", "1,2,3",
];

/// The operation `op` with one to four of its parameters, set at random.
fn random_operation(op: Op, random: &mut Random) -> String {
    let parameters: Vec<_> = PARAMETERS
        .iter()
        .filter(|parameter| parameter.ops.contains(&op) && parameter.name != "backend")
        .collect();

    // The first parameter is always set, since it is the one that changes the rate.
    let mut chosen = vec![parameters[0]];
    for _ in 0..random.within(0..=3) {
        chosen.push(random.pick(&parameters));
    }

    let mut text = op.to_string();
    for parameter in chosen {
        let value = if let Kind::Choice(choices) = parameter.kind {
            random.pick(choices)
        } else {
            random.pick(VALUES)
        };
        text += &format!(" {}={value}", parameter.name);
    }
    text
}

#[test]
fn any_parameters_give_a_refusal_or_the_planned_output() {
    // `resample` has by far the most parameters, so it comes up more often.
    let ops = [Op::ALL, &[Op::Resample; 3]].concat();
    let shapes: [&[usize]; 6] = [&[0], &[1], &[2], &[40, 3], &[5, 0], &[0, 0]];

    let mut random = Random::new(18);
    let mut accepted = 0;
    for _ in 0..6000 {
        let text = random_operation(random.pick(&ops), &mut random);
        let Ok(plan) = try_plan(&text, random.pick(&shapes)) else {
            continue;
        };
        let is_cheap = plan.multiply_adds() < 3e6 && plan.scratch_bytes(1) < 20 << 20;
        if !is_cheap {
            continue;
        }

        let signal = Signal::zeros(plan.input().clone()).unwrap();
        match cpu().engine.execute(&plan, &signal, &Control::new()) {
            Ok(output) => assert_eq!(output.signal.spec(), plan.output(), "{text}"),
            Err(error) => panic!("{text}: {error}"),
        }
        accepted += 1;
    }
    assert!(accepted > 500, "only {accepted} cases ran");
}

#[test]
fn samples_that_do_not_fit_their_spec_are_refused() {
    assert!(Signal::interleaved(&[0f32; 5], 2).is_err());
    assert!(Signal::planar(&[0f32; 4], 0).is_err());

    let two_doubles = Spec::array(Dtype::Float64, &[2]).unwrap();
    assert!(Signal::new(two_doubles, &[0f32; 4]).is_err());

    let error = Spec::array(Dtype::Float64, &[1 << 40, 1 << 40]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);

    let plan_for_five = plan("resample up=2", Dtype::Float32, 5);
    let four = Signal::planar(&[0f32; 4], 1).unwrap();
    let result = cpu().engine.execute(&plan_for_five, &four, &Control::new());
    assert!(result.is_err());
}

/// Runs clips of many lengths, with different operations, as one batch in which one clip fails.
fn assert_batch_equals_single_runs(engine: &NamedEngine, dtype: Dtype) {
    const FAILING_CLIP: usize = 11;
    let texts = [
        "resample up=2 down=3 quality=scipy",
        "resample up=3 quality=scipy",
        "decimate factor=2",
    ];

    let mut random = Random::new(19);
    let mut operations = Vec::new();
    let mut signals = Vec::new();
    let mut plans = Vec::new();
    for clip in 0..30 {
        let mut x = random.noise(37 * clip);
        let mut text = texts[clip % texts.len()];
        if clip == FAILING_CLIP {
            // An integer cannot hold NaN.
            x[5] = f64::NAN;
            text = "resample up=2 dtype=int16";
        }
        let doubles = Signal::planar(&x, 1).unwrap();
        let cast = operation("resample").dtype(dtype);
        let signal = cpu().run(&cast, &doubles).signal;

        plans.push(Plan::new(&operation(text), signal.spec()).unwrap());
        operations.push(operation(text));
        signals.push(signal);
    }

    let batch: Vec<_> = plans.iter().zip(&signals).collect();
    let results = engine.engine.execute_batch(&batch, &Control::new());

    assert_eq!(results.len(), batch.len());
    for (clip, result) in results.into_iter().enumerate() {
        let context = format!("{engine}: clip {clip} of {dtype}");
        if clip == FAILING_CLIP {
            assert!(result.is_err(), "{context}");
            continue;
        }
        let got = floats(&result.expect(&context).signal);
        let alone = floats(&cpu().run(&operations[clip], &signals[clip]).signal);
        assert_close(&got, &alone, rounding_tolerance(dtype), &context);
    }
}

#[test]
fn each_clip_of_a_batch_gets_its_own_result() {
    for engine in ENGINES.iter() {
        assert_batch_equals_single_runs(engine, Dtype::Float32);
        if engine.has_float64() {
            assert_batch_equals_single_runs(engine, Dtype::Float64);
        }
    }
}

#[test]
fn work_reports_its_progress_and_stops_when_cancelled() {
    let plan = plan("resample up=2 quality=scipy", Dtype::Float32, 100_000);
    let signal = Signal::zeros(plan.input().clone()).unwrap();
    for named in ENGINES.iter() {
        let engine = &named.engine;
        let control = Control::new();
        engine.execute(&plan, &signal, &control).unwrap();
        assert_eq!(control.progress(), 1.0, "{named}");

        control.cancel();
        let error = engine.execute(&plan, &signal, &control).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled, "{named}");
        engine.check().unwrap();
    }
}
