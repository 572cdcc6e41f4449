"""The estimation task: the linear estimator's error, and its predictions for new rows."""

from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from arraysp.covariance.eigen import double
from arraysp.ensemble.monte_carlo import gaussian
from arraysp.learning.estimator import LinearFits
from arraysp.scenario.section import Count
from arraysp.scenario.task import Columns, Experiment, Metric, Progress, Task
from arraysp.scenario.tasks import learning_report as report
from arraysp.scenario.tasks import learning_schema as schema
from arraysp.scenario.tasks import learning_tables as reading
from arraysp.scenario.tasks.learning_tables import Rows
from arraysp.scenario.tasks.learning_trials import Contest, Fit, LearningMethod, random_projection

_METRICS = {"rmse": Metric("RMS error", "root_mean")}

Model = tuple[np.ndarray, np.ndarray]
"""The weights (M, outputs) and the intercepts (outputs,)."""


def linear_estimator(
    train: Rows, rng: np.random.Generator, L: int | None = None, fit_intercept: bool = True
) -> Fit:
    """`LinearEstimator`."""
    fits = LinearFits(train.X, train.y, fit_intercept)
    chosen, choice = fits.dimension(L)
    return Fit(fits.solution, chosen, int(choice.curve["L"].max()) if choice else chosen, choice)


def single_projection(
    train: Rows, rng: np.random.Generator, L: int | None = None, fit_intercept: bool = True
) -> Fit:
    """Least squares after one random Φ. Its automatic L is that of the average over all Φ."""
    average = linear_estimator(train, rng, L, fit_intercept)
    phi = random_projection(train.X, average.largest, rng)
    reduced = train.X @ phi

    def at(L: int) -> Model:
        fits = LinearFits(reduced[:, :L], train.y, fit_intercept)
        weights, intercept = fits.solution(fits.rank)
        return phi[:, :L] @ weights, intercept

    return Fit(at, average.L, average.largest, average.choice)


class EstimationMethod(LearningMethod):
    """A linear estimator."""

    functions: ClassVar[Any] = {f.__name__: f for f in (linear_estimator, single_projection)}


class EstimationSimulation(schema.ToeplitzSimulation):
    """A target of unit power, which is a random combination of the sensors, plus noise."""

    snapshots: Count
    beta: schema.Beta = 0.0
    snr_db: Annotated[float, Field(ge=-200, le=200)] = 10.0
    test_rows: Count = 200


class EstimationScenario(schema.LearningScenario):
    """A scenario that predicts quantities."""

    simulation: EstimationSimulation | None = None
    data: schema.LabelledTable | None = None
    predict: schema.TableFile | None = None
    methods: Annotated[list[EstimationMethod], Field(min_length=1)] = [  # noqa: RUF012
        EstimationMethod(kind="linear_estimator")
    ]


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
