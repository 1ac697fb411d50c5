"""The package as a guest in a process: imports, threads, forks, signals and memory.

Most of these need a fresh interpreter, and so run a program in one.
"""

import os
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest

from support import ROOT

SECONDS = 60
PRELUDE = """
import multiprocessing, os, signal, sys, threading, time
import numpy as np
import polyrate

# A shell starts a background job with SIGINT ignored, and Python then leaves it so.
signal.signal(signal.SIGINT, signal.default_int_handler)

def worker_threads():
    names = [open(f"/proc/self/task/{task}/comm").read() for task in os.listdir("/proc/self/task")]
    return sum(name.strip().removeprefix("polyrate-").isdigit() for name in names)
"""
# On ten million samples, this would take many times as long as a program is given. No
# transform takes an `up` of 11, so every tap is multiplied.
LONG = "up=11, down=5, taps=np.ones(2_000_001)"
# A file is stopped between two blocks, which must be short. This one still takes seconds.
LONG_FOR_A_FILE = "up=11, down=5, taps=np.ones(60_001)"


def environment(**variables):
    ours = ("POLYRATE_", "OMP_NUM_THREADS")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    return {**inherited, "PYTHONPATH": str(ROOT / "python/src"), **variables}


@pytest.fixture
def run(tmp_path):
    """Runs a program after `PRELUDE`, and gives what it prints."""

    def run_program(program, **variables):
        (tmp_path / "program.py").write_text(PRELUDE + textwrap.dedent(program))
        return subprocess.check_output(
            [sys.executable, "program.py"],
            cwd=tmp_path,
            env=environment(**variables),
            text=True,
            timeout=SECONDS,
        ).strip()

    return run_program


def test_a_first_call_loads_no_other_library_and_no_driver(run):
    program = """
        polyrate.resample(np.zeros(100), 2)
        polyrate.signal.resample_poly(np.zeros(100), 2, 1)
        heavy = {"urllib3", "scipy", "pandas", "xarray", "torch", "dask"}
        print(heavy & set(sys.modules), "vulkan" in open("/proc/self/maps").read())
    """
    assert run(program) == "set() False"


def test_a_forked_worker_has_threads_a_gpu_and_streams_of_its_own(run):
    program = """
        x = np.random.default_rng(0).random((400_000, 8), "f4")
        stream = polyrate.Stream("resample", channels=8, up=2, threads=2)
        stream.push(x)

        def work(_):
            on_gpu = polyrate.resample(x[:999], 2, backend="gpu")
            return polyrate.resample(x, 2, threads=2), on_gpu, stream.push(x)

        polyrate.resample(x[:999], 2, backend="gpu")
        with multiprocessing.get_context("fork").Pool(1) as pool:
            (forked,) = pool.map(work, [0])
        print([np.allclose(got, want, atol=1e-5) for got, want in zip(forked, work(0))])
    """
    assert run(program) == "[True, True, True]"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_worker_process_uses_one_thread_unless_told_otherwise(run, method):
    program = f"""
        def work(threads):
            polyrate.resample(np.ones((400_000, 8), "f4"), 2, threads=threads)
            return worker_threads()

        if __name__ == "__main__":
            work(None)
            with multiprocessing.get_context({method!r}).Pool(1) as pool:
                print(pool.map(work, [None, 3]))
    """
    assert run(program) == "[0, 2]"


@pytest.mark.parametrize(
    ("variables", "threads"),
    [({"OMP_NUM_THREADS": "3,1"}, 3), ({"OMP_NUM_THREADS": "1", "POLYRATE_THREADS": "4"}, 4)],
)
def test_the_environment_sets_the_threads(run, variables, threads):
    program = "from polyrate._engines import engine_for; print(engine_for(None).threads)"
    assert run(program, **variables) == str(threads)


@pytest.mark.parametrize(
    "call",
    [
        f"polyrate.resample(x, {LONG})",
        f"polyrate.resample(x[::-1], {LONG})",
        f"polyrate.batch('resample', [x, x], {LONG})",
        f"polyrate.Stream('resample', {LONG}).push(x)",
        f"polyrate.convert('resample', 'in.npy', 'out.npy', {LONG_FOR_A_FILE})",
    ],
)
def test_another_thread_runs_meanwhile_and_its_ctrl_c_stops_the_call(run, tmp_path, call):
    np.save(tmp_path / "in.npy", np.ones(10_000_000, "f4"))
    program = f"""
        x = np.load("in.npy")
        polyrate.upsample([1], 2)
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        try:
            {call}
        except KeyboardInterrupt:
            print(len(polyrate.upsample([1], 2)), sorted(os.listdir()))
    """
    assert run(program) == "2 ['in.npy', 'program.py']"


def test_memory_past_the_processs_limit_is_an_error_and_no_abort(run):
    program = """
        import resource
        polyrate.fourier(np.ones(9), 2)
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        for call in (polyrate.fourier, polyrate.resample):
            try:
                call(np.ones(9, "f4"), length=100_000_007 if call is polyrate.fourier else 10**9)
            except polyrate.InputError as error:
                print("memory" in str(error))
    """
    assert run(program).split() == ["True", "True"]


def command(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "polyrate", *arguments], env=environment(), **options
    )


def test_the_command_has_the_programs_streams_and_exit_codes():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    for flags, status, words in [
        (["--factor", "2"], 0, b"[1.0,0.0,2.0,0.0]"),
        (["--factor", "0"], 1, b"error: "),
        (["--fctor", "2"], 2, b"Usage: polyrate upsample"),
    ]:
        with command("upsample", "-", "-", *flags, **pipes) as process:
            assert words in b"".join(process.communicate(b"[1, 2]", SECONDS))
        assert process.returncode == status


def test_ctrl_c_ends_the_command_and_leaves_no_file(tmp_path):
    arguments = ["upsample", "-", tmp_path / "out.raw", "--factor", "2", "--input-dtype", "int8"]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}

    def as_in_the_foreground():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with command(*arguments, **pipes, preexec_fn=as_in_the_foreground) as process:
        # More than a pipe holds, so the command is under way once this returns.
        process.stdin.write(bytes(8 << 20))
        process.send_signal(signal.SIGINT)
        assert process.wait(SECONDS) == -signal.SIGINT
        assert process.stderr.read() == b""
    assert os.listdir(tmp_path) == []


def test_the_command_starts_without_numpy_and_its_threads():
    program = "import sys, polyrate.__main__; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], env=environment()) == b"False\n"
