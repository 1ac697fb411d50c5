//! Refusals, batches and cancelling.

use polyrate::{Control, Dtype, Error, ErrorKind, Op, Operation, Plan, Signal, Spec};
use polyrate_core::PARAMETERS;

use crate::tester::{PATHS, Random, assert_close, cpu, floats, operation};

fn plan(text: &str, shape: &[usize]) -> Result<Plan, Error> {
    let mut words = text.split(' ');
    let mut operation = Operation::new(words.next().unwrap().parse()?);
    words
        .map(|word| word.split_once('=').unwrap())
        .try_for_each(|(name, value)| operation.set(name, value))?;
    Plan::new(&operation, &Spec::array(Dtype::Float32, shape)?)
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
        let error = plan(text, &[1000]).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Parameter && error.to_string().contains(name),
            "{text}: {error}"
        );
    }
    assert!(
        plan("resample up=2", &[2, 500])
            .unwrap_err()
            .to_string()
            .contains("axis=-1")
    );
}

#[test]
fn any_parameters_give_a_refusal_or_the_planned_output() {
    let mut random = Random(18);
    let values = [
        "0",
        "1",
        "1",
        "2",
        "2",
        "3",
        "7",
        "64",
        "1000",
        "-1",
        "0.5",
        "0.999",
        "1e-9",
        "1e25",
        "4294967296",
        "18446744073709551615",
    ];
    let words = ["last", "hann", "kaiser:0", "kaiser:500", "true", "1,2,3"];
    let mut accepted = 0;
    for _ in 0..6000 {
        let op = random.pick(&[Op::ALL, &[Op::Resample; 3]].concat());
        let own: Vec<_> = PARAMETERS
            .iter()
            .filter(|parameter| parameter.ops.contains(&op) && parameter.name != "backend")
            .collect();
        let mut text = op.to_string();
        for index in 0..random.within(1..=4) {
            let parameter = if index == 0 {
                own[0]
            } else {
                random.pick(&own)
            };
            let value = match parameter.kind {
                polyrate_core::Kind::Choice(choices) => random.pick(choices),
                _ => random.pick(&[&values[..], &words].concat()),
            };
            text += &format!(" {}={value}", parameter.name);
        }
        let shape = random.pick(&[&[0][..], &[1], &[2], &[40, 3], &[5, 0], &[0, 0]]);
        let Ok(plan) = plan(&text, shape) else {
            continue;
        };
        if plan.multiply_adds() < 3e6 && plan.scratch_bytes(1) < 20 << 20 {
            let output = cpu().execute(
                &plan,
                &Signal::zeros(plan.input().clone()).unwrap(),
                &Control::new(),
            );
            assert_eq!(
                output
                    .unwrap_or_else(|error| panic!("{text}: {error}"))
                    .signal
                    .spec(),
                plan.output(),
                "{text}"
            );
            accepted += 1;
        }
    }
    assert!(accepted > 500, "only {accepted} cases ran");
}

#[test]
fn samples_that_do_not_fit_their_spec_are_refused() {
    assert!(Signal::interleaved(&[0f32; 5], 2).is_err());
    assert!(Signal::planar(&[0f32; 4], 0).is_err());
    assert!(Signal::new(Spec::array(Dtype::Float64, &[2]).unwrap(), &[0f32; 4]).is_err());
    assert_eq!(
        Spec::array(Dtype::Float64, &[1 << 40, 1 << 40])
            .unwrap_err()
            .kind(),
        ErrorKind::Limit
    );
    let other = Signal::planar(&[0f32; 4], 1).unwrap();
    assert!(
        cpu()
            .execute(
                &plan("resample up=2", &[5]).unwrap(),
                &other,
                &Control::new()
            )
            .is_err()
    );
}

#[test]
fn each_clip_of_a_batch_gets_its_own_result() {
    let mut random = Random(19);
    let mut clips: Vec<Vec<f64>> = (0..30).map(|clip| random.noise(37 * clip)).collect();
    clips[11][5] = f64::NAN;
    let signals: Vec<_> = clips
        .iter()
        .map(|clip| Signal::planar(clip, 1).unwrap())
        .collect();
    let texts = [
        "resample up=2 down=3 quality=scipy",
        "resample up=3 quality=scipy",
        "resample up=2 dtype=int16",
        "decimate factor=2",
    ];
    let text = |clip: usize| texts[if clip == 11 { 2 } else { [0, 1, 3][clip % 3] }];
    let plans: Vec<_> = signals
        .iter()
        .enumerate()
        .map(|(clip, signal)| Plan::new(&operation(text(clip)), signal.spec()).unwrap())
        .collect();
    for (path, engine) in PATHS.iter() {
        let results = engine.execute_batch(
            &plans.iter().zip(&signals).collect::<Vec<_>>(),
            &Control::new(),
        );
        for (clip, result) in results.into_iter().enumerate() {
            assert_eq!(result.is_err(), clip == 11, "{path}");
            if let Ok(output) = result {
                let alone = cpu().run(&operation(text(clip)), &signals[clip]).unwrap();
                assert_close(
                    &floats(&output.signal),
                    &floats(&alone.signal),
                    1e-12,
                    || format!("{path}: clip {clip}"),
                );
            }
        }
    }
}

#[test]
fn work_reports_its_progress_and_stops_when_cancelled() {
    let plan = plan("resample up=2 quality=scipy", &[100_000]).unwrap();
    let signal = Signal::zeros(plan.input().clone()).unwrap();
    for (path, engine) in PATHS.iter() {
        let control = Control::new();
        engine.execute(&plan, &signal, &control).unwrap();
        assert_eq!(control.progress(), 1.0, "{path}");
        control.cancel();
        assert_eq!(
            engine.execute(&plan, &signal, &control).unwrap_err().kind(),
            ErrorKind::Cancelled,
            "{path}"
        );
        engine.check().unwrap();
    }
}
