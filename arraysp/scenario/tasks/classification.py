"""The classification task: the quadratic classifier's error, and its labels for new rows."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from arraysp.ensemble.monte_carlo import gaussian
from arraysp.errors import ArraySPError
from arraysp.io.cells import parse_number
from arraysp.io.tables import Table
from arraysp.learning.classifier import QuadraticClassifier, Training, log_softmax
from arraysp.model.checks import listing
from arraysp.scenario.section import Count, NonNegative
from arraysp.scenario.task import Columns, Experiment, Metric, Progress, Task
from arraysp.scenario.tasks import learning_report as report
from arraysp.scenario.tasks import learning_schema as schema
from arraysp.scenario.tasks import learning_tables as reading
from arraysp.scenario.tasks.learning_tables import Rows
from arraysp.scenario.tasks.learning_trials import Contest, Fit, LearningMethod, random_projection

_METRICS = {"error": Metric("Error rate")}


class Model(NamedTuple):
    """The sorted labels, and the function from rows to their scores (samples, classes)."""

    classes: np.ndarray
    scores: Callable[[np.ndarray], np.ndarray]
    has_probabilities: bool = True

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Each row's label."""
        return self.classes[self.scores(X).argmax(axis=1)]

    def probabilities(self, X: np.ndarray) -> np.ndarray:
        """(samples, classes), or NaN for a method that has none."""
        return np.exp(log_softmax(self.scores(X))) + (0 if self.has_probabilities else np.nan)


def _quadratic(single: bool) -> Callable[..., Fit]:
    """`QuadraticClassifier`; or with `single`, its like for one random Φ and the same L."""

    def method(
        train: Rows,
        rng: np.random.Generator,
        L: int | None = None,
        priors: list[float] | None = None,
        zero_mean: bool = False,
        threshold: float | None = None,
        unbiased: bool = False,
    ) -> Fit:
        settings = QuadraticClassifier(
            priors=priors, zero_mean=zero_mean, threshold=threshold, unbiased=unbiased
        )
        training = Training(settings, *train)
        chosen, choice = training.dimension(L)
        largest, classes = training.fits.largest, training.classes
        if not single:
            return Fit(lambda L: Model(classes, training.at(L).scores), chosen, largest, choice)
        phi = random_projection(train.X, largest, rng)

        def at(L: int) -> Model:
            rule = Training(settings, train.X @ phi[:, :L], train.y).at(L)
            return Model(classes, lambda X: rule.scores(X @ phi[:, :L]))

        return Fit(at, chosen, largest, choice)

    return method


def nearest_centroid(train: Rows, rng: np.random.Generator) -> Fit:
    """The class whose mean is nearest."""
    classes = np.unique(train.y)
    means = [train.X[train.y == label].mean(axis=0) for label in classes]

    def scores(X: np.ndarray) -> np.ndarray:
        return -np.column_stack([np.linalg.norm(X - mean, axis=1) for mean in means])

    return Fit(lambda _: Model(classes, scores, has_probabilities=False))


class ClassificationMethod(LearningMethod):
    """A classifier."""

    functions: ClassVar[Any] = {
        "quadratic_classifier": _quadratic(single=False),
        "single_projection": _quadratic(single=True),
        "nearest_centroid": nearest_centroid,
    }


class ClassificationSimulation(schema.ToeplitzSimulation):
    """Gaussian classes, each with its own β, and with means about `separation` apart."""

    snapshots: Count | list[Count]
    beta: Annotated[list[schema.Beta], Field(min_length=2)]
    separation: Annotated[NonNegative, Field(le=1e9)] = 0.0
    test_rows: Count = 200

    @model_validator(mode="after")
    def _one_count_a_class(self) -> Self:
        if isinstance(self.snapshots, list) and len(self.snapshots) != len(self.beta):
            raise ArraySPError(
                f"beta lists {len(self.beta)} classes, but snapshots lists {len(self.snapshots)}."
            )
        return self

    def draw(self, rng: np.random.Generator) -> tuple[Rows, Rows]:
        """Training rows, and test rows with the classes in the same shares."""
        counts = np.broadcast_to(self.snapshots, len(self.beta))
        means = gaussian(rng, (len(counts), self.sensors), real=self.real)
        means *= self.separation / np.sqrt(2 * self.sensors)

        def rows(counts: np.ndarray) -> Rows:
            y = np.repeat(np.arange(len(counts)), counts)
            parts = [self.rows(rng, n, beta) for n, beta in zip(counts, self.beta, strict=True)]
            return Rows(np.vstack(parts) + means[y], y)

        return rows(counts), rows(np.ceil(self.test_rows * counts / counts.sum()).astype(int))


class ClassificationScenario(schema.LearningScenario):
    """A scenario that predicts labels."""

    simulation: ClassificationSimulation | None = None
    data: schema.LabelledTable | None = None
    predict: schema.TableFile | None = None
    methods: Annotated[list[ClassificationMethod], Field(min_length=1)] = [  # noqa: RUF012
        ClassificationMethod(kind="quadratic_classifier")
    ]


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
