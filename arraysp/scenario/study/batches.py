"""The unit of work: a run of consecutive trials at one point, the same wherever it is run."""

import math
import pickle
import threading
import time
import warnings
from functools import lru_cache
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from arraysp import __version__
from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.scenario.task import Experiment, Scores, task_named
from arraysp.threads import one_thread

MAX_WARNINGS = 5
_ONE_AT_A_TIME = threading.Lock()  # The warning filters belong to the whole process.


class Batch(NamedTuple):
    """Trials `first` to `stop` − 1 at one point, whose scenario `packed` has pickled."""

    point: int
    first: int
    stop: int
    scenario: bytes
    version: str = __version__


class Finished(NamedTuple):
    """A batch's results. A trial that failed as a whole is the reason for it."""

    point: int
    first: int
    trials: list[Scores | str]
    warnings: list[str]
    seconds: float


def experiment_of(scenario: Any) -> Experiment:
    """The trials of a scenario, by its task."""
    prepare = task_named(scenario.task).experiment
    if prepare is None:
        raise ArraySPError(f"The task {scenario.task!r} has no trials to repeat: remove [study].")
    return prepare(scenario)


def packed(scenario: Any, study_name: str) -> bytes:
    """A point's scenario for the workers. The name keeps them from reusing another study's."""
    return pickle.dumps((study_name, scenario))


def run_batch(batch: Batch) -> Finished:
    """Run a batch on one thread: other workers have the other cores."""
    if batch.version != __version__:
        raise ArraySPError(
            f"A worker has arraysp {__version__} but this study runs on {batch.version}: install "
            "the same version on every worker."
        )
    import_module("scipy.linalg")  # It brings a BLAS of its own, which must be there to be held.
    with (
        _ONE_AT_A_TIME,
        one_thread(),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("ignore")  # Preparing has had its say before the study began.
        seed, experiment = _prepared(batch.scenario)
        warnings.simplefilter("always", ArraySPWarning)
        start = time.perf_counter()
        trials = [_run_trial(experiment, seed, k) for k in range(batch.first, batch.stop)]
        seconds = time.perf_counter() - start
    messages = sorted({str(warning.message) for warning in caught})[:MAX_WARNINGS]
    return Finished(batch.point, batch.first, trials, messages, seconds)


@lru_cache(maxsize=2)
def _prepared(pickled: bytes) -> tuple[int, Experiment]:
    _, scenario = pickle.loads(pickled)
    return scenario.seed, experiment_of(scenario)


def _run_trial(experiment: Experiment, seed: int, number: int) -> Scores | str:
    # Every point draws the same numbers, so neighbours differ by the swept key and not by chance.
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
    try:
        scores = experiment.trial(rng)
    except (ArraySPError, np.linalg.LinAlgError) as error:
        return str(error)
    return {method: _plain(values) for method, values in scores.items()}


def _plain(values: Any) -> dict[str, float] | str:
    if isinstance(values, str):
        return values
    undefined = [metric for metric, value in values.items() if math.isnan(value)]
    if undefined:
        return f"Its {undefined[0]} is not a number."
    return {metric: float(value) for metric, value in values.items()}
