"""Fits every method to training rows and scores it on others, at its own L and at every L."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from arraysp.covariance.choice import Choice
from arraysp.ensemble.monte_carlo import gaussian
from arraysp.errors import ArraySPError
from arraysp.progress import Progress
from arraysp.scenario.schema import MethodSection, method_names
from arraysp.scenario.study.statistics import estimate
from arraysp.scenario.task import Experiment, Metric, Scores
from arraysp.scenario.tasks.learning.schema import Evaluation

_CURVE_POINTS = 60
_CONFIDENCE = 0.95


class LearningMethod(MethodSection):
    """A method of these tasks: a function from training rows and a generator to a `Fit`."""

    supplied = frozenset({"train", "rng"})


@dataclass(frozen=True)
class Fit:
    """A method that has seen its training rows.

    Attributes:
        at: Its model at any L, in the form that the task scores.
        L: The L in use; 0 for a method that has none.
        largest: The largest L that `at` takes.
        choice: How L was chosen, if it was not given.
    """

    at: Callable[[int], Any]
    L: int = 0
    largest: int = 0
    choice: Choice | None = None

    @property
    def model(self) -> Any:
        """The model at the L in use."""
        return self.at(self.L)

    @property
    def candidates(self) -> np.ndarray:
        """The L of the curve, which only a method with an automatic L has."""
        count = min(self.largest, _CURVE_POINTS) if self.choice else 0
        return np.unique(np.linspace(1, self.largest, count).round().astype(int))


def random_projection(rows: np.ndarray, L: int, rng: np.random.Generator) -> np.ndarray:
    """Φᵀ (M, L), real for real `rows`. Its leading columns are a Haar projection too."""
    return np.linalg.qr(gaussian(rng, (rows.shape[1], L), real=np.isrealobj(rows)))[0]


@dataclass(frozen=True)
class Contest:
    """The methods of a scenario, and how to score them.

    Attributes:
        methods: The ``[[methods]]``.
        draw: Gives one trial's training rows, and what its models are tested against.
        score: From a model and the latter to each metric's value.
        metrics: What `score` gives. The best L is judged by the first.
        bounds: For a metric, the best value that theory allows.
    """

    methods: Sequence[MethodSection]
    draw: Callable[[np.random.Generator], tuple[Any, Any]]
    score: Callable[[Any, Any], dict[str, float]]
    metrics: Mapping[str, Metric]
    bounds: Mapping[str, float] = field(default_factory=dict)

    def fit_all(self, train: Any, rng: np.random.Generator) -> list[Fit]:
        """Every method on the same rows."""
        fits = []
        for name, method in zip(method_names(self.methods), self.methods, strict=True):
            try:
                fits.append(method.function(train, rng, **method.options))
            except ArraySPError as error:
                raise ArraySPError(f"{name}: {error}") from None
        return fits

    def curve(self, fit: Fit, test: Any) -> dict[int, dict[str, float]]:
        """The scores at each candidate L."""
        return {L: self.score(fit.at(L), test) for L in fit.candidates.tolist()}

    def experiment(self, evaluation: Evaluation) -> Experiment:
        """The trials of a study. An automatic L is reported beside the best one."""

        def scores(method: MethodSection, train: Any, test: Any, rng: Any) -> Any:
            try:
                fit = method.function(train, rng, **method.options)
            except ArraySPError as error:
                return str(error)
            values = self.score(fit.model, test) | ({"chosen_L": fit.L} if fit.choice else {})
            if fit.choice and evaluation.curve:
                curve, first = self.curve(fit, test), next(iter(self.metrics))
                values["best_L"] = min(curve, key=lambda L: curve[L][first])
            return values

        def trial(rng: np.random.Generator) -> Scores:
            train, test = self.draw(rng)
            named = zip(method_names(self.methods), self.methods, strict=True)
            return {name: scores(method, train, test, rng) for name, method in named}

        dimensions = {"best_L": Metric("Best L"), "chosen_L": Metric("Automatic L")}
        return Experiment(trial, {**self.metrics, **dimensions}, self.bounds)

    def evaluate(
        self,
        evaluation: Evaluation,
        rng: np.random.Generator,
        progress: Progress,
        final: Sequence[Fit] = (),
    ) -> xr.Dataset:
        """The mean scores over the trials. `final` are the fits to a user's whole table."""
        trials: list[list[dict[int, dict[str, float]]]] = []  # By trial, method, L and metric.
        dimensions = []
        for _ in progress(range(evaluation.trials), evaluation.trials, "Trials"):
            (random,) = rng.spawn(1)
            try:
                train, test = self.draw(random)
                fits = self.fit_all(train, random)
            except ArraySPError as error:
                raise (_on_a_split(error) if final else error) from None
            dimensions.append([fit.L for fit in fits])
            curves = [self.curve(fit, test) if evaluation.curve else {} for fit in fits]
            scores = [{0: self.score(fit.model, test)} for fit in fits]  # 0 stands for its own L.
            trials.append([one | curve for one, curve in zip(scores, curves, strict=True)])
        own = [fit.L for fit in final]
        typical = np.sort(dimensions, axis=0)[len(trials) // 2] if trials else own
        used = {"L": own or typical, "trial_L": typical}
        result = xr.Dataset(
            {name: ("algorithm", np.where(L, L, np.nan)) for name, L in used.items()},
            {
                "algorithm": method_names(self.methods),
                "kind": ("algorithm", [method.kind for method in self.methods]),
            },
            {"trials": len(trials)},
        )
        return result.assign(self._summed_up(trials) | _criteria(final))

    def _summed_up(self, trials: list[list[dict[int, dict[str, float]]]]) -> dict[str, Any]:
        candidates = sorted({L for trial in trials for scores in trial for L in scores})
        variables: dict[str, Any] = {}
        for name, metric in self.metrics.items() if trials else ():
            table = np.full((len(self.methods), len(candidates), 3), np.nan)
            for method, column in np.ndindex(table.shape[:2]):
                found = [trial[method].get(candidates[column]) for trial in trials]
                values = np.array([scores[name] for scores in found if scores])
                if len(values) == len(trials):  # An L that some trial lacks is left out.
                    table[method, column] = estimate(
                        values, values[:0], metric.statistic, _CONFIDENCE
                    )
            attrs: dict[str, Any] = {"long_name": metric.label}
            attrs |= {"bound": self.bounds[name]} if name in self.bounds else {}
            for suffix, part in zip(("", "_low", "_high"), np.moveaxis(table, 2, 0), strict=True):
                variables[name + suffix] = ("algorithm", part[:, 0], {} if suffix else attrs)
                if len(candidates) > 1:
                    variables["candidate"] = candidates[1:]
                    variables[f"{name}_curve{suffix}"] = (("algorithm", "candidate"), part[:, 1:])
        return variables


def _on_a_split(error: ArraySPError) -> ArraySPError:
    return ArraySPError(
        f"With some rows held out for the test: {error} Or lower evaluation.test_fraction, or "
        "set evaluation.trials = 0 to fit without a test."
    )


def _criteria(fits: Sequence[Fit]) -> dict[str, Any]:
    """The curves by which the fits to the whole table chose their L."""
    curves = {number: fit.choice.curve for number, fit in enumerate(fits) if fit.choice}
    if not curves:
        return {}
    tried = np.unique(np.concatenate([curve["L"].values for curve in curves.values()]))
    values = np.full((len(fits), len(tried)), np.nan)
    for number, curve in curves.items():
        values[number] = curve.reindex(L=tried)
    return {"tried": tried, "criterion": (("algorithm", "tried"), values, curve.attrs)}
