"""`polyrate.dask.resample` against the single call."""

import itertools
import random

import dask
import dask.array as da
import distributed
import numpy as np
import pytest
import scipy.signal
import zarr

import polyrate
import polyrate.dask
from support import Server, assert_close, free_port, noise, rounding_tolerance

RATIOS = [(160, 441), (147, 160), (1, 3), (4, 1), (1, 1), (2, 75), (997, 1009)]
PADS = [None, "constant", "edge", "reflect", "symmetric", "smooth", "antisymmetric", "antireflect"]
# A filter that is given by its attenuation may differ by that much with the size of the piece.
TOLERANCES = {"fast": 1e-4, "high": 1e-6, "best": 1e-9}
HIGH = TOLERANCES["high"]
FILTERS = {
    "scipy": {"quality": "scipy"},
    "fast": {"quality": "fast"},
    "high": {},
    "best": {"quality": "best"},
    "window": {"window": "hann", "half_len": 2},
    "one tap": {"taps": [2.0]},
    "even taps": {"taps": noise(10)},
    "many taps": {"taps": noise(1001)},
}


def draw_chunks(rng, length, most):
    """Sizes that sum to `length`, with some of 0 and 1 among them."""
    cuts = []
    for _ in range(rng.randint(0, most)):
        anywhere = rng.randint(0, length)
        cuts.append(rng.choice([0, 1, length - 1] + [anywhere] * 6))
    bounds = [0, *sorted(cuts), length]
    return tuple(stop - start for start, stop in itertools.pairwise(bounds))


def draw_signal(rng, seed):
    """A signal of any rank and its time axis. Most are long, and long real floats have a NaN."""
    shape = [rng.randint(1, 3) for _ in range(rng.randint(1, 3))]
    axis = rng.randrange(len(shape))
    short = rng.randint(3, 99)
    long = rng.randint(3000, 9000)
    shape[axis] = rng.choice([1, 2, short] + [long] * 5)

    x = noise(shape, rng.choice(["f4", "f8", "c16", "i2"]), seed)
    if x.dtype.kind == "f" and shape[axis] == long:
        x.flat[rng.randrange(x.size)] = np.nan
    return x, axis


@pytest.mark.parametrize("name", FILTERS)
def test_any_chunking_equals_the_whole(client, name, either_place):
    rng = random.Random(name)
    most_pieces = 0
    for seed in range(12):
        up, down = rng.choice(RATIOS)
        x, axis = draw_signal(rng, seed)
        chunks = [
            draw_chunks(rng, length, most=12 if index == axis else 1)
            for index, length in enumerate(x.shape)
        ]
        other_length = 1 + int(rng.uniform(0.5, 2.5) * x.shape[axis] * up / down)
        parameters = {
            **FILTERS[name],
            "length": rng.choice([None, None, other_length]),
            "axis": rng.choice([axis, axis - x.ndim]),
            "pad": rng.choice(PADS),
        }

        lazy = polyrate.dask.resample(da.from_array(x, chunks), up, down, **parameters)
        want = client.resample(x, up, down, **parameters)
        assert lazy.shape == want.shape
        assert lazy.dtype == want.dtype
        tolerance = max(TOLERANCES.get(name, 0), rounding_tolerance(want.dtype))
        assert_close(lazy.compute(), want, tolerance, scale=1)
        most_pieces = max(most_pieces, lazy.numblocks[axis])
    assert most_pieces > 2


@pytest.mark.parametrize("name", ["high", "window", "many taps"])
@pytest.mark.parametrize("length", [None, 3000])
def test_predicted_ends_do_not_depend_on_the_chunks(name, length):
    x = noise((20_000, 2))
    parameters = {**FILTERS[name], "pad": "predict", "length": length}
    lazy = polyrate.dask.resample(da.from_array(x, (700, 1)), 1, 8, **parameters)
    assert lazy.numblocks[0] > 1
    assert_close(lazy.compute(), polyrate.resample(x, 1, 8, **parameters), HIGH, scale=1)


@pytest.mark.parametrize(
    ("input_rate", "rate"), [(48000, 44101), (1000.495, 1000), (30000, 101.5), (10, 3001)]
)
def test_awkward_and_steep_rates_equal_the_whole(client, input_rate, rate):
    x = noise(int(4000 * max(1, input_rate / rate)))
    lazy = polyrate.dask.resample(da.from_array(x, len(x) // 7), input_rate=input_rate, rate=rate)
    assert lazy.numblocks[0] > 3
    assert_close(lazy.compute(), client.resample(x, input_rate=input_rate, rate=rate), HIGH)


def test_dither_and_minimum_phase_do_not_depend_on_the_chunks(either_place):
    x = (noise((6000, 4)) * 1000).astype("i2")
    asked = {"down": 3, "quality": "best", "full_scale": True, "phase_response": "minimum"}
    whole = polyrate.resample(x, dither="tpdf", **asked)
    pieces = polyrate.dask.resample(da.from_array(x, (2000, 1)), dither="tpdf", **asked)
    assert_close(pieces.compute(), whole, tolerance=0)
    assert np.abs(whole - polyrate.resample(x, **asked)).max() == 1


def test_only_the_chunks_that_are_needed_are_read():
    read = []

    def load(block_id):
        read.append(block_id[0])
        return np.ones(3000)

    source = da.map_blocks(load, chunks=[(3000,) * 1000], meta=np.empty(0))
    lazy = polyrate.dask.resample(source, 1, 3)
    assert read == []
    assert_close(lazy[500_000:501_000].compute(), np.ones(1000), 1e-5)
    assert sorted(read) == [499, 500, 501]


def test_chunks_are_neither_mostly_context_nor_too_large(client):
    assert polyrate.dask.resample(da.zeros(5000, chunks=1), 2).numblocks[0] < 20

    x = noise(2000)
    with dask.config.set({"array.chunk-size": "100kB"}):
        lazy = polyrate.dask.resample(x, 50)
    assert lazy.chunksize[0] * 8 <= 100_000
    assert_close(lazy.compute(), client.resample(x, 50), HIGH)


def test_results_of_different_parameters_are_kept_apart():
    # These differ only in the middle, which NumPy leaves out when it prints them.
    filters = [np.ones(2000), np.ones(2000)]
    filters[1][1000] = 9.0

    x = noise(900)
    source = da.from_array(x, 200)
    results = dask.compute(*(polyrate.dask.resample(source, 2, taps=taps) for taps in filters))
    for got, taps in zip(results, filters, strict=True):
        assert_close(got, scipy.signal.resample_poly(x, 2, 1, window=taps))


@pytest.mark.parametrize("parameters", [{"pad": "mean"}, {"pad": "wrap"}, {"nan": "interpolate"}])
def test_what_needs_the_whole_signal_needs_one_chunk_in_time(client, parameters, either_place):
    x = noise((900, 3))
    with pytest.raises(ValueError, match="whole signal.*rechunk"):
        polyrate.dask.resample(da.from_array(x, (300, 3)), 2, **parameters)
    lazy = polyrate.dask.resample(da.from_array(x, (-1, 1)), 2, **parameters)
    assert_close(lazy.compute(), client.resample(x, 2, **parameters), HIGH)


@pytest.mark.parametrize(
    ("shape", "resampled"), [((0,), (0,)), ((0, 2), (0, 2)), ((5, 0), (10, 0))]
)
def test_an_empty_array_stays_empty(shape, resampled):
    assert polyrate.dask.resample(da.zeros(shape), 2, axis=0).compute().shape == resampled


@pytest.mark.parametrize(
    ("array", "parameters", "words"),
    [
        (da.zeros((2, 50)), {}, "ambiguous"),
        (da.zeros(50), {"axis": 1}, "out of bounds"),
        (da.zeros(50), {"quality": "x"}, "quality"),
        (da.zeros(50), {"start": 3}, "slice the result"),
        (da.zeros(50), {"servers": []}, "empty"),
        (da.zeros(50)[da.zeros(50) == 0], {}, "compute_chunk_sizes"),
    ],
)
def test_mistakes_are_raised_before_anything_is_computed(array, parameters, words, either_place):
    with pytest.raises(ValueError, match=words):
        polyrate.dask.resample(array, 2, **parameters)


def test_a_server_that_is_down_is_passed_over_unless_all_are(server):
    x = noise(3000)
    dead = [polyrate.Client(f"127.0.0.1:{free_port()}", retries=0) for _ in range(2)]
    servers = [*dead, server.url]
    lazy = polyrate.dask.resample(da.from_array(x, 500), 2, servers=servers, quality="scipy")
    assert_close(lazy.compute(), scipy.signal.resample_poly(x, 2, 1))

    with pytest.raises(polyrate.UnavailableError, match=f"{dead[0].url}.*{dead[1].url}"):
        polyrate.dask.resample(x, 2, servers=dead)


@pytest.fixture(scope="module")
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_zarr_to_zarr_over_two_servers_equals_the_single_call(cluster, client, tmp_path):
    x = noise((60_000, 6), "f4")
    key = "a-key-long-enough-for-tests"
    zarr.create_array(tmp_path / "in.zarr", data=x, chunks=(7001, 4))
    with Server() as one, Server(key=key) as other, cluster.as_current():
        servers = [one.url, polyrate.Client(other.url, key)]
        source = da.from_zarr(tmp_path / "in.zarr")
        lazy = polyrate.dask.resample(source, 160, 441, servers=servers)
        before = one.resamples()
        cluster.compute(lazy.to_zarr(tmp_path / "out.zarr", compute=False), sync=True)
        assert one.resamples() - before == lazy.npartitions // 2
    assert_close(zarr.open_array(tmp_path / "out.zarr")[:], client.resample(x, 160, 441))


def test_a_clusters_workers_compute_by_themselves_if_no_server_is_named(
    cluster, server, monkeypatch
):
    monkeypatch.delenv("POLYRATE_URL")
    x = noise((40_000, 2))
    before = server.resamples()
    lazy = polyrate.dask.resample(da.from_array(x, (9000, 2)), 2, 3, quality="scipy")
    assert_close(cluster.compute(lazy).result(), scipy.signal.resample_poly(x, 2, 3))
    assert server.resamples() == before


def test_a_cluster_survives_the_loss_of_a_server_midway(cluster, client):
    x = noise((40_000, 2))
    killed = distributed.Event("killed", cluster)

    def hold_the_second_half(block, block_id):
        assert block_id[0] < 10 or killed.wait(60)
        return block

    with Server() as one, Server() as other:
        source = da.from_array(x, (2000, 2)).map_blocks(hold_the_second_half, meta=x[:0])
        lazy = polyrate.dask.resample(source, 2, 3, servers=[one.url, other.url])
        first = cluster.compute(lazy.blocks[:8]).result()
        assert one.resamples() > 0
        assert other.resamples() > 0

        rest = cluster.compute(lazy.blocks[8:])
        other.kill()
        killed.set()
        assert_close(np.concatenate([first, rest.result()]), client.resample(x, 2, 3), HIGH)
