"""The keys of the classification task, and the classifiers that they name."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from arraysp.ensemble.monte_carlo import gaussian
from arraysp.errors import ArraySPError
from arraysp.io.options import Count, NonNegative
from arraysp.learning.classifier import QuadraticClassifier, Training
from arraysp.scenario.tasks.learning import schema
from arraysp.scenario.tasks.learning.tables import Rows
from arraysp.scenario.tasks.learning.trials import Fit, LearningMethod, random_projection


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
        from scipy.special import softmax

        return softmax(self.scores(X), axis=1) + (0 if self.has_probabilities else np.nan)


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
