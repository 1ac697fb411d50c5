"""`polyrate.signal` against the installed SciPy, on seeded random cases."""

import inspect
import random
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import scipy.signal

import polyrate
from support import ROOT, assert_close, free_port, noise

pytestmark = pytest.mark.usefixtures("either_place")

MODES = [
    "constant",
    "wrap",
    "edge",
    "smooth",
    "symmetric",
    "reflect",
    "antisymmetric",
    "antireflect",
    "line",
]
LEVELS = ["mean", "median", "minimum", "maximum"]

FLOATS = ["f4", "f8", "c8", "c16"]
INTEGERS = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"]
# Real floats are the usual case, and so are drawn twice as often.
DTYPES = ["f4", "f8", *FLOATS, *INTEGERS, "?", ">f4", ">i2"]

PLAIN_WINDOWS = [
    "barthann",
    "bartlett",
    "blackman",
    "blackmanharris",
    "bohman",
    "boxcar",
    "cosine",
    "flattop",
    "hamming",
    "hann",
    "lanczos",
    "nuttall",
    "parzen",
    "triang",
    "tukey",
]
OTHER_SPELLINGS = ["ham", "rect", "hann_periodic", "triang_symmetric", ("hann",), 3.0, 7]
WINDOWS_WITH_ARGUMENTS = [
    ("kaiser", 8.6),
    ("kaiser", 0),
    ("kaiser", -4),
    ("gaussian", 7),
    ("general gaussian", 1.5, 9),
    ("chebwin", 80),
    ("tukey", 0.2),
    ("tukey", 0),
    ("tukey", 2),
    ("general_hamming", 0.6),
]
WINDOWS = PLAIN_WINDOWS + OTHER_SPELLINGS + WINDOWS_WITH_ARGUMENTS
DEFAULT_WINDOW = ("kaiser", 5.0)

CASES = 40
X = noise(100)


def draw_signal(rng, shortest=1, dtypes=DTYPES):
    """A signal of any rank, memory layout and dtype, and its time axis."""
    shape = [rng.randint(1, 4) for _ in range(rng.choice([1, 1, 2, 2, 3, 4]))]
    axis = rng.randrange(-len(shape), len(shape))
    extra = rng.choice([0, 1, rng.randrange(12), rng.randrange(200), rng.randrange(3000)])
    shape[axis] = shortest + extra
    x = noise(shape, rng.choice(dtypes), rng.randrange(1000))

    match rng.choice(["C", "Fortran", "strided", "reversed", "permuted"]):
        case "Fortran":
            x = np.asfortranarray(x)
        case "strided":
            x = np.repeat(x, 2, axis=-1)[..., ::2]
        case "reversed":
            x = np.flip(x)
        case "permuted":
            x = np.moveaxis(np.moveaxis(x, 0, -1).copy(), -1, 0)
    x.flags.writeable = False
    return x, axis


def draw_ratio(rng):
    whole_factor = (1, rng.randint(1, 40))
    small_terms = (rng.randint(1, 12), rng.randint(1, 12))
    return rng.choice([(160, 441), (147, 160), whole_factor] + [small_terms] * 4)


def draw_taps(rng):
    count = rng.choice([1, 2, rng.randint(3, 40), rng.randint(200, 700)])
    return noise(count, rng.choice(["f4", "f8", "f8", "c8", "c16", "i8"]), rng.randrange(1000))


def draw_cval(rng, x):
    return rng.choice([0, 1.5, -3, 2 - 1j if x.dtype.kind == "c" else 2])


def shortest(pad):
    # With one sample, SciPy divides by zero or reads outside the array in these modes.
    return 2 if pad in ("reflect", "antireflect", "smooth", "line") else 1


def compare(name, *arguments, tolerance=None, scale=0.0, **keywords):
    """Calls our function of that name and SciPy's with the same arguments."""
    want = getattr(scipy.signal, name)(*arguments, **keywords)
    got = getattr(polyrate.signal, name)(*arguments, **keywords)
    assert_close(got, want, tolerance, scale)


def peak(x):
    return float(np.abs(x).max())


def is_single_precision(array):
    return array.dtype.char in "fF"


@pytest.mark.parametrize("name", polyrate.signal.__all__)
def test_signatures_are_scipys(name):
    def parameters_in(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(parameter.name, parameter.kind, parameter.default) for parameter in parameters]

    assert parameters_in(polyrate.signal) == parameters_in(scipy.signal)


@pytest.mark.parametrize("padtype", MODES + LEVELS)
def test_resample_poly_equals_scipy(padtype):
    rng = random.Random(padtype)
    dtypes = DTYPES
    if padtype in LEVELS:
        # SciPy subtracts the level in the signal's type: unsigned integers wrap, and booleans fail.
        dtypes = [dtype for dtype in DTYPES if np.dtype(dtype).kind not in "ub"]

    for _ in range(CASES * (3 if padtype == "constant" else 1)):
        x, axis = draw_signal(rng, shortest(padtype), dtypes)
        taps = draw_taps(rng)
        cval = draw_cval(rng, x) if padtype == "constant" else None
        named = rng.choice(WINDOWS)
        window = rng.choice([DEFAULT_WINDOW, DEFAULT_WINDOW, named, taps, taps.tolist()])
        up, down = draw_ratio(rng)

        # SciPy scales the taps, and takes the level, in the precision that they come in.
        is_single = is_single_precision(x) or (window is taps and is_single_precision(taps))
        arguments = (x, up, down, axis, window, padtype, cval)
        compare("resample_poly", *arguments, tolerance=2e-5 if is_single else None, scale=peak(x))


def test_predict_filters_a_tone_as_if_it_went_on():
    tone = np.sin(0.3 * np.arange(-100, 300))
    clip = tone[100:300]
    got = polyrate.signal.resample_poly(clip, 3, 2, padtype="predict")
    assert np.abs(got - scipy.signal.resample_poly(tone, 3, 2)[150:450]).max() < 1e-6

    taps = noise(11)
    got = polyrate.signal.upfirdn(taps, clip, mode="predict")
    assert np.abs(got - scipy.signal.upfirdn(taps, tone)[100:310]).max() < 1e-6


@pytest.mark.parametrize("mode", MODES)
def test_upfirdn_equals_scipy(mode):
    rng = random.Random(mode)
    for _ in range(CASES):
        x, axis = draw_signal(rng, shortest(mode), [*DTYPES, "f2"])
        taps = draw_taps(rng)
        up, down = draw_ratio(rng)
        cval = draw_cval(rng, x)
        compare("upfirdn", taps, x, up, down, axis, mode, cval, scale=peak(x))


@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize("ftype", ["iir", "fir"])
def test_decimate_equals_scipy(ftype, zero_phase):
    rng = random.Random(f"{ftype} {zero_phase}")
    for _ in range(2 * CASES):
        q = rng.randint(1 if ftype == "iir" else 2, 13)
        n = rng.choice([None, None, rng.randint(0, 10 if ftype == "iir" else 90)])
        padlen = 0
        if ftype == "iir" and zero_phase:
            order = 8 if n is None else max(n, 1)
            padlen = 3 * (order + 1)
        x, axis = draw_signal(rng, padlen + 1, [*DTYPES, "f2"])
        got = polyrate.signal.decimate(x, q, n, ftype, axis, zero_phase)

        # SciPy's recursion loses digits in single precision, where ours is always double.
        double = x.astype(np.result_type(x, "f8"))
        exact = scipy.signal.decimate(double, q, n, ftype, axis, zero_phase)
        dtype = scipy.signal.decimate(x, q, n, ftype, axis, zero_phase).dtype
        assert_close(got, exact.astype(dtype), scale=peak(x))


@pytest.mark.filterwarnings("ignore::scipy.signal.BadCoefficients")
@pytest.mark.parametrize("zero_phase", [True, False])
@pytest.mark.parametrize(
    "system",
    [
        (scipy.signal.firwin(24, 0.3), 2.0),
        ([1, 2j, 3], 1),
        ([-1, 0.5], [], 0.3),
        scipy.signal.butter(4, 0.2),
        scipy.signal.ellip(5, 0.1, 60, 0.1, output="zpk"),
        scipy.signal.butter(2, 0.3, "high", output="zpk"),
        ([-1], [0.9, 0.9, 0.9], 0.001),
        ([1j], [0.8j, 0.5], 0.2),
        scipy.signal.tf2ss(*scipy.signal.butter(2, 0.3)),
    ],
)
def test_decimate_by_a_system_equals_scipy(system, zero_phase):
    for x in (noise((2, 700)), noise(90, "c16"), noise(90, "i2")):
        ftype = scipy.signal.dlti(*system)
        compare("decimate", x, 3, ftype=ftype, zero_phase=zero_phase, tolerance=1e-10)


@pytest.mark.parametrize("domain", ["time", "freq"])
def test_resample_equals_scipy(domain):
    rng = random.Random(domain)
    dtypes = [*DTYPES, "f2"] if domain == "time" else FLOATS
    for _ in range(4 * CASES):
        x, axis = draw_signal(rng, dtypes=dtypes)
        samples = x.shape[axis]
        num = rng.choice([1, 2, samples, samples + 1, 2 * samples, rng.randint(1, 3 * samples)])
        windows = [rng.choice(WINDOWS), noise(samples), lambda frequency: np.exp(-frequency)]
        window = rng.choice([None] * 3 + windows)
        if samples == 1:
            # SciPy cannot fold a window of one value.
            window = None

        tolerance = 1e-5 if x.dtype == "f2" or is_single_precision(x) else None
        scale = peak(x) / (samples if domain == "freq" else 1)
        compare("resample", x, num, None, axis, window, domain, tolerance=tolerance, scale=scale)


@pytest.mark.parametrize("window", WINDOWS, ids=str)
def test_windows_are_scipys(window):
    compare("resample_poly", noise(50), 3, 2, window=window)
    for samples in (20, 21):
        compare("resample", noise(samples), 31, window=window)


def test_a_general_cosine_window_takes_its_weights():
    got = polyrate.signal.resample_poly(
        noise(50), 3, 2, window=("general_cosine", [0.42, 0.5, 0.08])
    )
    assert_close(got, scipy.signal.resample_poly(noise(50), 3, 2, window="blackman"))


def test_resample_returns_the_new_times():
    x = noise(30)
    times = np.linspace(2, 5, 30)
    got, got_times = polyrate.signal.resample(x, 47, times)
    want, want_times = scipy.signal.resample(x, 47, times)
    assert_close(got, want)
    assert_close(got_times, want_times)


@pytest.mark.parametrize(
    "call",
    [
        lambda module, x: module.resample_poly(x, 2, 3),
        lambda module, x: module.resample_poly(x, 4, 4),
        lambda module, x: module.upfirdn([1, 2, 3], x, 2, 3),
        lambda module, x: module.decimate(x, 2, ftype="fir"),
        lambda module, x: module.decimate(x, 2, ftype="fir", zero_phase=False),
    ],
)
@pytest.mark.parametrize(
    "x", [noise((40, 50)), noise((3, 50)).tolist(), np.zeros(0), np.zeros((0, 5)), np.zeros((5, 0))]
)
def test_default_axes_lists_and_empty_arrays_are_as_in_scipy(call, x):
    got = call(polyrate.signal, x)
    assert_close(got, call(scipy.signal, x))
    assert got.flags.writeable
    assert not np.shares_memory(got, x)


def test_float16_is_filtered_in_single_precision():
    x = noise(300, "f2")
    assert scipy.signal.resample_poly(x, 2, 3).dtype == np.float32
    want = scipy.signal.resample_poly(x.astype("f4"), 2, 3)
    assert_close(polyrate.signal.resample_poly(x, 2, 3), want)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize(
    "call",
    [
        lambda module, x: module.resample_poly(x, 3, 7, axis=1),
        lambda module, x: module.resample_poly(x, 160, 441, axis=1, padtype="edge"),
        lambda module, x: module.upfirdn(noise(31), x, 4, 3),
        lambda module, x: module.decimate(x, 4, ftype="fir"),
        lambda module, x: module.decimate(x, 4),
        lambda module, x: module.decimate(x, 1),
        lambda module, x: module.resample(x, 700, axis=1),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_sample_that_is_not_finite_spoils_what_it_does_in_scipy(call, bad):
    x = noise((2, 1000))
    x[0, 500] = bad
    got = call(polyrate.signal, x)
    want = call(scipy.signal, x)

    we_spoil = np.isnan(got)
    scipy_spoils = ~np.isfinite(want)
    assert we_spoil[0].any()
    assert not (we_spoil & ~scipy_spoils).any()
    # SciPy also multiplies the sample by the zeros that it pads its filter with.
    assert (scipy_spoils & ~we_spoil).sum() <= 2
    assert_close(got[~scipy_spoils], want[~scipy_spoils])


BAD_WINDOWS = ["x", "kaiser", ("hann", 1), np.eye(2), None, (1, 2)]
BAD_CALLS = [
    ("resample_poly", dict(up=0, down=1)),
    ("resample_poly", dict(up=1, down=-1)),
    ("resample_poly", dict(up=1.5, down=1)),
    ("resample_poly", dict(up="a", down=1)),
    ("resample_poly", dict(up=2, down=1, padtype="x")),
    ("resample_poly", dict(up=2, down=1, padtype="edge", cval=0)),
    ("resample_poly", dict(up=2, down=1, axis=1)),
    ("upfirdn", dict(h=[])),
    ("upfirdn", dict(h=[[1]])),
    ("upfirdn", dict(h=1)),
    ("upfirdn", dict(h=[1], up=0)),
    ("upfirdn", dict(h=[1], mode="mean")),
    ("upfirdn", dict(h=[1], axis=2)),
    ("decimate", dict(q=2.0)),
    ("decimate", dict(q=2, n=1.5)),
    ("decimate", dict(q=-1)),
    ("decimate", dict(q=2, ftype="x")),
    ("decimate", dict(q=1, ftype="fir")),
    ("decimate", dict(q=2, n=40)),
    ("resample", dict(num=-1)),
    ("resample", dict(num=2.5)),
    ("resample", dict(num=5, domain="x")),
    ("resample", dict(num=5, window=np.ones(3))),
]
BAD_CALLS += [("resample_poly", dict(up=2, down=1, window=window)) for window in BAD_WINDOWS]


@pytest.mark.parametrize(("name", "keywords"), BAD_CALLS, ids=str)
def test_bad_arguments_raise_what_scipy_raises(name, keywords):
    with pytest.raises((ValueError, TypeError, IndexError)) as theirs:
        getattr(scipy.signal, name)(x=X, **keywords)
    with pytest.raises(theirs.type):
        getattr(polyrate.signal, name)(x=X, **keywords)


def test_decimate_refuses_a_signal_within_scipys_padlen():
    for module in (scipy.signal, polyrate.signal):
        with pytest.raises(ValueError, match="padlen, which is 27"):
            module.decimate(noise(27), 2)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: polyrate.signal.resample_poly(X, 2, 3, window=("dpss", 3)), "dpss"),
        (lambda: polyrate.signal.resample(X.astype(np.longdouble), 7), "convert the data"),
        (lambda: polyrate.signal.resample(X, 7, window=noise(100, "c16")), "complex signal"),
        (lambda: polyrate.signal.decimate(X, 2, ftype=scipy.signal.dlti([1], [1, -1])), "unstable"),
    ],
)
def test_what_is_not_supported_raises(call, words):
    with pytest.raises(polyrate.UnsupportedError, match=words):
        call()


def test_the_librarys_limits_are_value_errors():
    with pytest.raises(ValueError, match="past the limit"):
        polyrate.signal.resample_poly(X, 10**9 + 1, 10**9, window="bohman")
    with pytest.raises(ValueError, match="finite"):
        polyrate.signal.resample_poly(X, 2, 3, cval=np.nan)


def test_a_named_server_that_is_down_is_an_error(monkeypatch):
    monkeypatch.setenv("POLYRATE_URL", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(ConnectionError, match="polyrate serve"):
        polyrate.signal.resample_poly(X, 2, 3)


def test_scipy_and_dask_are_never_imported():
    script = """
        import sys
        from polyrate.signal import *
        x = list(range(100))
        resample_poly(x, 2, 3, window="nuttall")
        upfirdn([1j], x)
        decimate(x, 1)
        resample(x, 7, window="hann")
        assert not {"scipy", "dask"} & set(sys.modules)
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    subprocess.run(command, cwd=ROOT / "python/src", check=True)
