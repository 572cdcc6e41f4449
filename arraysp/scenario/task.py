"""What a task supplies to the one runner. Each ``tasks/*/task.py`` defines a ``TASK``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Literal

import numpy as np
import xarray as xr

from arraysp.progress import Progress

TASK_NAMES = (
    "spectrum",
    "beamforming",
    "covariance",
    "estimation",
    "classification",
    "calibration",
    "listening",
    "map",
)

Columns = Mapping[str, Sequence[Any] | np.ndarray]
Row = dict[str, Any]
Scores = Mapping[str, Mapping[str, float] | str]
"""One trial: for each method's name, its value of each metric, or the reason that it failed."""
Trial = Callable[[np.random.Generator], Scores]


def rows_of(columns: Mapping[str, Any]) -> list[Row]:
    """A table row by row, as JSON has it."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


@dataclass(frozen=True)
class Metric:
    """How a study sums up one score over its trials.

    Attributes:
        label: For tables and figures, with the unit.
        statistic: The mean; the root of the mean (of squared errors); the share of trials that
            scored 1; or 10 log10 of the mean.
    """

    label: str
    statistic: Literal["mean", "root_mean", "probability", "decibel_mean"] = "mean"


@dataclass(frozen=True)
class Experiment:
    """One point of a study, made ready once and then run for many trials.

    Attributes:
        trial: Draws one set of data and scores every method on it.
        metrics: What the trial scores, by name.
        bounds: For a metric, the best value that theory allows.
    """

    trial: Trial
    metrics: Mapping[str, Metric]
    bounds: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Task:
    """One kind of scenario. ``arraysp.plot.tasks.<task name>.draw_result`` draws its result.

    Attributes:
        schema: Its subclass of `Scenario`.
        run: From a scenario, a seeded generator and a `Progress` to the result. Methods lie
            along a dim ``algorithm``, since ``sel`` keeps the word ``method`` for itself. The
            runner adds the scenario, seed and versions as attrs.
        tables: From a result to its CSV files, by file name. The first is also printed.
        summary: From a result to what ``--json`` prints, ``{"methods": [{"name", "kind", ...}]}``.
        experiment: From a scenario to its trials, if a ``[study]`` can sweep this task.
    """

    schema: type[Any]
    run: Callable[[Any, np.random.Generator, Progress[Any]], xr.Dataset]
    tables: Callable[[xr.Dataset], dict[str, Columns]]
    summary: Callable[[xr.Dataset], dict[str, Any]]
    experiment: Callable[[Any], Experiment] | None = None


def task_named(name: str) -> Task:
    """The task of one of `TASK_NAMES`."""
    task: Task = import_module(f"arraysp.scenario.tasks.{name}.task").TASK
    return task
