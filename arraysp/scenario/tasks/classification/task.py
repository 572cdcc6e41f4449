"""The classification task: the quadratic classifier's error, and its labels for new rows."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.io.tables import Table
from arraysp.io.text.cells import parse_number
from arraysp.progress import Progress
from arraysp.scenario.task import Columns, Experiment, Metric, Task
from arraysp.scenario.tasks.classification.schema import ClassificationScenario, Model
from arraysp.scenario.tasks.learning import report
from arraysp.scenario.tasks.learning import tables as reading
from arraysp.scenario.tasks.learning.tables import Rows
from arraysp.scenario.tasks.learning.trials import Contest

_METRICS = {"error": Metric("Error rate")}


def _score(model: Model, test: Rows) -> dict[str, float]:
    return {"error": float(np.mean(model.predict(test.X) != test.y))}


class _Label(str):
    """A label as it was typed. Those that are numbers sort as numbers, so 2 comes before 10."""

    @cached_property
    def _key(self) -> tuple[float, str]:
        number = parse_number(self)
        return number if isinstance(number, float) else np.inf, str(self)

    def __lt__(self, other: Any) -> bool:
        return bool(self._key < other._key)


def _labels(table: Table, columns: list[int]) -> np.ndarray:
    if len(columns) > 1:
        raise ArraySPError(
            f"Labels are one column, but the targets in {table.path} are "
            f"{listing(table.names[k] for k in columns)}: name one in data.target."
        )
    text = table.text(columns[0])
    if (missing := np.flatnonzero(np.isin(np.char.lower(text), ("", "nan", "#n/a")))).size:
        raise ArraySPError(
            f"{table.path} has no label in its data row {missing[0] + 1}. Give one, or move that "
            "row to the file of [predict]."
        )
    return text


def _from_table(scenario: ClassificationScenario) -> tuple[Contest, Rows, reading.Source]:
    assert scenario.data
    source, targets, columns = reading.read_labelled(scenario.data)
    text = _labels(targets, columns)
    rows = Rows(source.X, np.array([_Label(label) for label in text], object))
    draw = partial(reading.split_rows, rows, text, scenario.evaluation.test_fraction)
    return Contest(scenario.methods, draw, _score, _METRICS), rows, source


def _simulated(scenario: ClassificationScenario) -> Contest | None:
    simulation = scenario.simulation
    return Contest(scenario.methods, simulation.draw, _score, _METRICS) if simulation else None


def run(
    scenario: ClassificationScenario, rng: np.random.Generator, progress: Progress
) -> xr.Dataset:
    """The error rates; and for a table, the labels of new rows from a fit to all its rows."""
    if simulated := _simulated(scenario):
        return simulated.evaluate(scenario.evaluation, rng, progress)
    contest, rows, source = _from_table(scenario)
    X, extras = reading.read_new_rows(scenario.predict, source) if scenario.predict else (None, {})
    fits = contest.fit_all(rows, rng)
    classes, counts = np.unique(rows.y, return_counts=True)
    result = contest.evaluate(scenario.evaluation, rng, progress, fits).assign_attrs(
        notes=source.note
    )
    result["training_rows"] = xr.DataArray(counts, {"class": classes.astype(str)})
    if X is not None:
        models = [fit.model for fit in fits]
        result.update(extras)
        result["prediction"] = ("algorithm", "row"), np.array([m.predict(X) for m in models], str)
        result["probability"] = ("algorithm", "row", "class"), [m.probabilities(X) for m in models]
    return result


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """The scores, and the labels of new rows with their probabilities."""
    files = report.score_tables(result)
    if "prediction" in result:
        shares = report.named_columns(result["probability"], "probability_")
        columns = [("prediction", result["prediction"].values), *shares]
        files["predictions.csv"] = report.prediction_table(result, columns)
    return files


def experiment(scenario: ClassificationScenario) -> Experiment:
    """One simulated problem, or one split of the table, a trial."""
    return (_simulated(scenario) or _from_table(scenario)[0]).experiment(scenario.evaluation)


TASK = Task(ClassificationScenario, run, tables, report.summary, experiment)
