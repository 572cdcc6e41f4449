import os
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner
from threadpoolctl import threadpool_info, threadpool_limits

import arraysp as asp
from arraysp import blas, threads
from arraysp.cli.main import main
from arraysp.errors import ArraySPError, warn
from arraysp.scenario.study import batches
from arraysp.threads import for_each, one_thread, thread_count, threaded

SOURCES = [asp.Source(azimuth=-20, snr_db=30), asp.Source(azimuth=31)]
AROUND = asp.scan_grid(azimuth=np.arange(360))


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.delenv("ARRAYSP_THREADS", raising=False)
    monkeypatch.setattr(blas, "_cores", lambda: 2)


@pytest.fixture
def handed_over(monkeypatch):
    """The work that is handed to other threads."""
    calls, submit = [], ThreadPoolExecutor.submit
    monkeypatch.setattr(ThreadPoolExecutor, "submit", lambda *a: calls.append(a) or submit(*a))
    return calls


def long_scan(method, array):
    x = asp.simulate(array, SOURCES, 40, wavelength=1, rng=0)
    return method(x, asp.scan_grid(azimuth=np.arange(0, 180, 0.5), elevation=np.arange(70)))


def recording(**segments):
    samples = np.random.default_rng(0).normal(size=(4, 300_000))
    sound = asp.as_waveforms(samples, asp.uca(4, 0.05), sample_rate=8000)
    return asp.stft(sound, speed=343, fft_size=256, band=(500, 900), **segments)


def batch(method):
    return method(asp.simulate(asp.ula(8), SOURCES, 16, wavelength=1, trials=600, rng=0))


@pytest.mark.parametrize(
    "work",
    [
        lambda: long_scan(asp.randomized_capon, asp.uca(24, 0.9)),
        lambda: long_scan(asp.capon, asp.uca(23, 0.9)),
        lambda: batch(asp.randomized_capon),
        lambda: batch(asp.capon),
        lambda: batch(asp.iaa),
        lambda: long_scan(asp.music, asp.ura(12, 12)),
        recording,
        lambda: asp.wideband(asp.conventional, recording(segment=0.2), AROUND),
        lambda: batch(asp.esprit).to_dataarray(),
    ],
)
def test_results_are_the_same_to_the_last_bit_on_any_number_of_threads(work, handed_over):
    with asp.set_threads(1):
        alone = work()
    assert not handed_over
    with threadpool_limits(2), asp.set_threads(3):
        np.testing.assert_array_equal(work(), alone)
    assert handed_over


def test_code_overrides_the_environment_which_overrides_blas(monkeypatch):
    with asp.set_threads(1):  # It loads every BLAS.
        pass
    with threadpool_limits(1):
        assert thread_count() == 1
    with threadpool_limits(2):
        assert thread_count() == 2
        monkeypatch.setenv("ARRAYSP_THREADS", " 5 ")
        assert thread_count() == 5
        with asp.set_threads(1):
            assert (thread_count(), blas_threads()) == (1, {1})
            with asp.set_threads(None):
                assert (thread_count(), blas_threads()) == (5, {2})
            assert (thread_count(), blas_threads()) == (1, {1})
        assert (thread_count(), blas_threads()) == (5, {2})


@pytest.mark.parametrize("count", [0, -1, 1.5, "2", True, 10**6])
def test_a_bad_number_is_refused(count):
    with pytest.raises(ArraySPError, match="threads"):
        asp.set_threads(count)


def in_a_row(work, items):
    list(threaded(work, items))


def shared_out(work, items):
    for_each(work, items, np.inf)


@pytest.mark.parametrize("run", [in_a_row, shared_out])
def test_threads_start_no_others_and_free_blas_afterwards(run):
    together, seen = threading.Barrier(2, timeout=20), []

    def look(_):
        together.wait()
        seen.append((thread_count(), blas_threads()))

    with threadpool_limits(2), asp.set_threads(2):
        run(look, range(2))
        assert seen == [(1, {1})] * 2
        with one_thread():
            assert (thread_count(), blas_threads()) == (1, {1})
        assert (thread_count(), blas_threads()) == (2, {2})


@pytest.mark.parametrize("run", [in_a_row, shared_out])
def test_warnings_and_the_first_error_come_in_order(run):
    def work(number):
        if number >= 7:
            raise ArraySPError(f"item {number}")
        warn(str(number))

    with asp.set_threads(3), warnings.catch_warnings(record=True, action="always") as caught:  # noqa: SIM117
        with pytest.raises(ArraySPError, match="item 7"):
            run(work, range(100))
    assert [str(warning.message) for warning in caught] == list("0123456")
    assert {warning.filename for warning in caught} == {__file__}
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("arraysp_")]


def test_shared_work_stops_at_an_interrupt_or_at_an_item_that_cannot_be_made():
    done, caller_came = [], threading.Event()

    def work(number):
        if threading.current_thread() is threading.main_thread():
            caller_came.set()
            raise KeyboardInterrupt
        caller_came.wait(20)
        done.append(number)

    with asp.set_threads(2):
        with pytest.raises(KeyboardInterrupt):
            shared_out(work, range(10**8))
        assert len(done) < 10**6
        with pytest.raises(ZeroDivisionError):
            shared_out(abs, (1 / (5 - n) for n in range(9)))


def working_threads(run, count):
    """The threads that share 60 items, of which the first `count` must run at the same time."""
    together, seen = threading.Barrier(count, timeout=20), set()

    def work(number):
        seen.add(threading.current_thread())
        if number < count:
            together.wait()
        time.sleep(0.001)

    with asp.set_threads(count):
        run(work, range(60))
    return seen


@pytest.mark.parametrize("run", [in_a_row, shared_out])
def test_threads_work_in_the_number_that_is_set(run):
    assert [len(working_threads(run, count)) for count in (4, 2, 3)] == [4, 2, 3]


def test_work_is_awaited_though_its_thread_could_not_start(monkeypatch):
    submit, together, done = ThreadPoolExecutor.submit, threading.Barrier(2, timeout=20), []

    def queue_and_fail(*arguments):  # The pool queues first, so another thread may take it.
        submit(*arguments)
        raise RuntimeError("can't start new thread")

    def work(number):
        together.wait()
        if threading.current_thread() is not threading.main_thread():
            time.sleep(0.1)
        done.append(number)

    monkeypatch.setattr(ThreadPoolExecutor, "submit", queue_and_fail)
    with asp.set_threads(2):
        shared_out(work, range(2))
    assert sorted(done) == [0, 1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="This system does not fork.")
def test_a_fork_ends_the_kept_threads_and_both_sides_go_on():
    code = """if True:
        import os, threading
        from arraysp.threads import for_each, set_threads
        set_threads(2)
        together = threading.Barrier(2, timeout=20)
        for_each(lambda _: together.wait(), range(2), 1e9)
        kept, child = threading.active_count(), os.fork()
        left = threading.active_count()
        for_each(lambda _: together.wait(), range(2), 1e9)
        if child:
            print(kept, left, os.wait()[1])
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["2", "1", "0"], "")


def test_a_studys_trials_keep_to_one_thread(monkeypatch):
    seen, real = [], batches._run_trial
    monkeypatch.setattr(batches, "_run_trial", lambda *a: seen.append(thread_count()) or real(*a))
    scenario = {
        "array": {"kind": "ula", "sensors": 4},
        "wave": {"wavelength": 1},
        "simulation": {"snapshots": 8, "sources": [{"azimuth": 10}]},
        "study": {"trials": 3},
    }
    with asp.set_threads(2):
        asp.run_scenario(scenario, jobs=1)
    assert seen == [1, 1, 1]


def test_a_dask_task_keeps_to_one_thread():
    pytest.importorskip("dask")
    seen = []

    def method(x, grid):
        seen.append(thread_count())
        return asp.conventional(x, grid)

    x = recording(segment=10).chunk(time=1)
    with asp.set_threads(2):
        asp.wideband(method, x, AROUND).compute(scheduler="threads")
    assert len(seen) > 3
    assert set(seen) == {1}


def test_a_command_spares_itself_dask(tmp_path):
    file = tmp_path / "first.toml"
    CliRunner().invoke(main, ["new", str(file)])
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "arraysp",
        "run",
        file,
        "-o",
        tmp_path / "o",
    ]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "xarray.core" in imports
    assert "dask.array" not in imports


def test_the_commands_take_the_flag_and_the_variable(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(
        "arraysp.cli.commands.run.run_and_deliver", lambda *_, **__: seen.append(thread_count())
    )
    file, runner = str(tmp_path / "first.toml"), CliRunner()
    runner.invoke(main, ["new", file])
    runner.invoke(main, ["run", file], env={"ARRAYSP_THREADS": "3"})
    runner.invoke(main, ["run", file, "--threads", "4"], env={"ARRAYSP_THREADS": "3"})
    assert seen == [3, 4]
    assert threads.chosen_threads() is None
    refused = runner.invoke(main, ["run", file], env={"ARRAYSP_THREADS": "all"})
    assert (refused.exit_code, "ARRAYSP_THREADS='all'" in refused.output) == (2, True)
