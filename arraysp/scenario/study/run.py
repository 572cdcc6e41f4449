"""Runs a study: checks every point, resumes, spreads the trials over workers and sums up."""

import hashlib
import json
import time
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr

from arraysp import __version__
from arraysp.checks import check_size, whole_number
from arraysp.errors import ArraySPError, warn
from arraysp.io.saving.manifest import digest
from arraysp.progress import Progress, no_progress
from arraysp.scenario.study.batches import MAX_WARNINGS, Finished, packed
from arraysp.scenario.study.checkpoint import Checkpoint
from arraysp.scenario.study.points import Point, sweep_points
from arraysp.scenario.study.result import study_result
from arraysp.scenario.study.scoreboard import Scoreboard
from arraysp.scenario.study.workers import Pending, run_here, run_on_cluster, run_on_cores
from arraysp.threads import chosen_threads

_MAX_JOBS = 1024
_WORTH_WORKERS_SECONDS = 4.0  # Starting workers takes about two.


def run_study(
    scenario: Any,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    progress: Progress[Any] = no_progress,
) -> xr.Dataset:
    """Run the trials of a scenario's ``[study]``. Where they run does not change the result.

    Args:
        scenario: Of any task that has an experiment.
        jobs: The number of local processes. None takes every core, unless the study is brief.
        scheduler: The address of a Dask scheduler, in place of `jobs`.
        checkpoint: A file that keeps finished trials, and from which the same study resumes.
        progress: Shows the trials that are still to run.
    """
    _check_workers(jobs, scheduler)
    own = scenario.own_methods.values()
    code = {f"the function {method.name}": method.fingerprint.digest for method in own}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        points = sweep_points(scenario)
    _warn_of({str(warning.message) for warning in caught})
    identity = _identity(scenario, points) | code
    name = hashlib.sha256(json.dumps(identity).encode()).hexdigest()
    scoreboard = Scoreboard(len(points), scenario.study.trials)

    def pending() -> Any:
        return scoreboard.pending(lambda number: packed(points[number].scenario, name))

    def trials() -> Iterator[Any]:
        for finished in _run(pending, scoreboard, jobs, scheduler):
            store.add(finished)
            scoreboard.add(finished)
            yield from finished.trials

    with Checkpoint(checkpoint, identity) as store:
        for finished in store.saved():
            scoreboard.add(finished)
        if scoreboard.remaining:
            kept = len(points) * scenario.study.trials - scoreboard.remaining
            label = f"Trials (resumed after {kept})" if kept else "Trials"
            for _ in progress(trials(), scoreboard.remaining, label):
                pass
    _warn_of(scoreboard.warnings)
    result = study_result(scenario, points, scoreboard)
    _warn_of_failures(result)
    return result


def _check_workers(jobs: int | None, scheduler: str | None) -> None:
    if jobs is None:
        return
    check_size("jobs", whole_number("jobs", jobs), "Use one for each core.", _MAX_JOBS)
    if scheduler is not None:
        raise ArraySPError(
            f"jobs={jobs} is for this machine's cores and scheduler={scheduler!r} for a cluster: "
            "give one of the two."
        )


def _run(
    pending: Pending, scoreboard: Scoreboard, jobs: int | None, scheduler: str | None
) -> Iterator[Finished]:
    if scheduler is not None:
        yield from run_on_cluster(pending, scheduler)
        return
    if jobs is None:
        from joblib import cpu_count

        jobs = chosen_threads() or cpu_count()
        yield from _while_brief(pending, scoreboard)
    jobs = min(jobs, scoreboard.remaining)
    yield from run_on_cores(pending, jobs) if jobs > 1 else run_here(pending)


def _while_brief(pending: Pending, scoreboard: Scoreboard) -> Iterator[Finished]:
    """Run here for as long as the end looks nearer than workers would bring it."""
    start = time.monotonic()
    for number, finished in enumerate(run_here(pending)):
        yield finished
        to_come = finished.seconds / len(finished.trials) * scoreboard.remaining
        # The first trial pays for imports, so its pace says little.
        if time.monotonic() - start + to_come * (number > 0) > _WORTH_WORKERS_SECONDS:
            return


def _identity(scenario: Any, points: list[Point]) -> dict[str, str]:
    """All that decides the result, by dotted key. A file counts by its content, not its path."""

    @cache
    def described(text: str) -> str:
        try:
            if Path(text).is_absolute() and Path(text).is_file():
                return digest(Path(text))
        except (OSError, ValueError):
            pass  # Text that only looks like a path.
        return text

    def leaves(value: Any, key: str) -> Iterator[tuple[str, str]]:
        if isinstance(value, dict | list):
            for name, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from leaves(item, f"{key}.{name}" if key else str(name))
        else:
            yield key, described(value) if isinstance(value, str) else repr(value)

    def settings(one: Any) -> dict[str, str]:
        return dict(leaves(one.model_dump(mode="json", exclude={"title"}), ""))

    # This catches what the keys alone do not: the sweep's order, and swept files' contents.
    swept = hashlib.sha256()
    for point in points:
        swept.update(json.dumps(settings(point.scenario)).encode())
    return settings(scenario) | {"arraysp's version": __version__, "its points": swept.hexdigest()}


def _warn_of(messages: set[str]) -> None:
    for message in sorted(messages)[:MAX_WARNINGS]:
        warn(message)


def _warn_of_failures(result: xr.Dataset) -> None:
    for k, name in enumerate(result["algorithm"].values.tolist()):
        own = result.isel(algorithm=k)
        if failed := int(own["failed"].sum()):
            reason = next(filter(None, own["failure"].values.ravel().tolist()), "")
            warn(f"{name} failed in {failed} of {int(own['trials'].sum())} trials. First: {reason}")
