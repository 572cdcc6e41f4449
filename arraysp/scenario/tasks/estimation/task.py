"""The estimation task: the linear estimator's error, and its predictions for new rows."""

from functools import partial

import numpy as np
import xarray as xr

from arraysp.covariance.eigen import double
from arraysp.ensemble.monte_carlo import gaussian
from arraysp.progress import Progress
from arraysp.scenario.task import Columns, Experiment, Metric, Task
from arraysp.scenario.tasks.estimation.schema import (
    EstimationScenario,
    EstimationSimulation,
    Model,
)
from arraysp.scenario.tasks.learning import report
from arraysp.scenario.tasks.learning import tables as reading
from arraysp.scenario.tasks.learning.tables import Rows
from arraysp.scenario.tasks.learning.trials import Contest

_METRICS = {"rmse": Metric("RMS error", "root_mean")}


def _predict(model: Model, X: np.ndarray) -> np.ndarray:
    return X @ model[0] + model[1]


def _score(model: Model, test: Rows) -> dict[str, float]:
    return {"rmse": float(np.mean(np.abs(_predict(model, test.X) - test.y) ** 2))}


def _simulated(scenario: EstimationScenario, simulation: EstimationSimulation) -> Contest:
    noise, count = 10 ** (-simulation.snr_db / 20), simulation.snapshots

    def draw(rng: np.random.Generator) -> tuple[Rows, Rows]:
        X = simulation.rows(rng, count + simulation.test_rows, simulation.beta)
        weights = gaussian(rng, (simulation.sensors, 1), real=simulation.real)
        power = np.vdot(weights, simulation.times_covariance(weights, simulation.beta)).real
        y = X @ weights / np.sqrt(power) + noise * gaussian(rng, (len(X), 1), real=simulation.real)
        return Rows(X[:count], y[:count]), Rows(X[count:], y[count:])

    return Contest(scenario.methods, draw, _score, _METRICS, {"rmse": noise})


def _from_table(scenario: EstimationScenario) -> tuple[Contest, Rows, reading.Source, list[str]]:
    assert scenario.data
    source, targets, columns = reading.read_labelled(scenario.data)
    rows = Rows(source.X, double(targets.numbers(columns)))
    fraction = scenario.evaluation.test_fraction
    draw = partial(reading.split_rows, rows, np.zeros(len(rows.X)), fraction)
    names = [targets.names[k] if targets.has_header else f"target_{k}" for k in columns]
    return Contest(scenario.methods, draw, _score, _METRICS), rows, source, names


def run(scenario: EstimationScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """The errors; and for a table, the weights from all its rows and their predictions."""
    if scenario.simulation:
        return _simulated(scenario, scenario.simulation).evaluate(
            scenario.evaluation, rng, progress
        )
    contest, rows, source, outputs = _from_table(scenario)
    new = reading.read_new_rows(scenario.predict, source) if scenario.predict else None
    fits = contest.fit_all(rows, rng)
    result = contest.evaluate(scenario.evaluation, rng, progress, fits)
    models = [fit.model for fit in fits]
    result = result.assign_coords(feature=source.names, output=outputs)
    result["weight"] = ("algorithm", "feature", "output"), [weights for weights, _ in models]
    result["intercept"] = ("algorithm", "output"), [intercept for _, intercept in models]
    if new:
        result.update(new[1])
        result["prediction"] = ("algorithm", "row", "output"), [_predict(m, new[0]) for m in models]
    return result.assign_attrs(notes=source.note)


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """The scores, and the predictions."""
    files = report.score_tables(result)
    if "prediction" in result:
        columns = report.named_columns(result["prediction"])
        files["predictions.csv"] = report.prediction_table(result, columns)
    return files


def experiment(scenario: EstimationScenario) -> Experiment:
    """One simulated problem, or one split of the table, a trial."""
    simulation = scenario.simulation
    contest = _simulated(scenario, simulation) if simulation else _from_table(scenario)[0]
    return contest.experiment(scenario.evaluation)


TASK = Task(EstimationScenario, run, tables, report.summary, experiment)
