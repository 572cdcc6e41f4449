"""The covariance task: how near each estimate comes to the truth, or how well it fits new rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import xarray as xr
from pydantic import Field

from arraysp.covariance.choice import likelihood_choice
from arraysp.covariance.eigen import Eigen
from arraysp.covariance.estimates import factored_cov, factored_invcov
from arraysp.covariance.factored import FactoredMatrix
from arraysp.covariance.routes import DRAWS, Route
from arraysp.covariance.shrinkage import ledoit_wolf_weight, oas_weight
from arraysp.errors import ArraySPError
from arraysp.learning.gaussians import energies
from arraysp.learning.inputs import Scatter
from arraysp.scenario.section import Count
from arraysp.scenario.task import Columns, Experiment, Metric, Progress, Task
from arraysp.scenario.tasks.learning_report import long_table, named_columns, score_tables, summary
from arraysp.scenario.tasks.learning_schema import (
    Beta,
    FeatureTable,
    LearningScenario,
    ToeplitzSimulation,
    correlation,
)
from arraysp.scenario.tasks.learning_tables import Source, read_features, split
from arraysp.scenario.tasks.learning_trials import Contest, Fit, LearningMethod

_LOSSES = {"stein": Metric("Stein's loss"), "frobenius": Metric("Frobenius loss, ‖Ŝ − Σ‖² / M²")}
_LIKELIHOOD = {"log_loss": Metric("Held-out −log-likelihood per sensor")}
_LARGEST_MATRIX = 1000  # Beyond this size the result holds the estimates in factors only.


class Sample:
    """Training rows, decomposed once. Every estimate has their eigenvectors."""

    def __init__(self, rows: np.ndarray, centre: bool) -> None:
        scatter = Scatter(rows, centre=centre)
        if not len(scatter.d):
            raise ArraySPError(f"The {len(rows)} rows do not vary, so they have no covariance.")
        self.mean, self.snapshots = scatter.mean, (rows - scatter.mean).T
        self.d, self.u, self.size, self.count = scatter.d, scatter.u, rows.shape[1], scatter.freedom
        self.eigen = Eigen(self.d[None], self.u[None], self.count)

    def fit(self, at: Callable[[int], Any], L: int | None, largest: int, estimate: str) -> Fit:
        """The fit of an estimate that has an L."""
        if L is not None:
            at(L)  # It refuses an L that is out of range.
            return Fit(at, L, largest)
        choice = likelihood_choice(self.d, self.size, self.count, estimate)
        chosen = max(1, min(choice.L, largest))
        at(chosen)
        return Fit(at, chosen, largest, choice)

    def shrunk(self, weight: float) -> Fit:
        """(1 − ρ) K + ρ (Tr K / M) I."""
        loading = weight * self.d.sum() / self.size
        return Fit(lambda L: FactoredMatrix(self.u, (1 - weight) * self.d + loading, loading, L))


def inverse_invcov(
    train: Sample,
    rng: np.random.Generator,
    L: int | None = None,
    route: Literal["exact", "asymptotic", "monte_carlo"] = "exact",
    draws: int = DRAWS,
    real: bool = False,
) -> Fit:
    """invcov_L(K)⁻¹."""
    way, rank = Route(route, draws, real, int(rng.integers(2**63))), len(train.d)
    largest = rank if rank == train.size else rank - 1 - real
    return train.fit(lambda L: factored_invcov(train.eigen, L, way).inverse(), L, largest, "invcov")


def cov(
    train: Sample, rng: np.random.Generator, L: int | None = None, preserve_trace: bool = False
) -> Fit:
    """cov_L(K)."""
    largest = train.size - (len(train.d) < train.size)
    return train.fit(lambda L: factored_cov(train.eigen, L, preserve_trace), L, largest, "cov")


def ledoit_wolf(train: Sample, rng: np.random.Generator) -> Fit:
    """Ledoit and Wolf's shrinkage."""
    return train.shrunk(float(ledoit_wolf_weight(train.snapshots)))


def oas(train: Sample, rng: np.random.Generator) -> Fit:
    """Oracle approximating shrinkage."""
    return train.shrunk(float(oas_weight(train.snapshots)))


def sample(train: Sample, rng: np.random.Generator) -> Fit:
    """K itself."""
    return train.shrunk(0)


class CovarianceMethod(LearningMethod):
    """An estimate of the covariance."""

    functions: ClassVar[Any] = {
        f.__name__: f for f in (inverse_invcov, cov, ledoit_wolf, oas, sample)
    }


class CovarianceSimulation(ToeplitzSimulation):
    """Zero-mean snapshots."""

    sensors: Annotated[Count, Field(le=5000)]
    snapshots: Count
    beta: Beta = 0.0


class CovarianceTable(FeatureTable):
    """Rows whose covariance is wanted."""

    remove_mean: bool = True


class CovarianceScenario(LearningScenario):
    """A scenario that estimates a covariance."""

    simulation: CovarianceSimulation | None = None
    data: CovarianceTable | None = None
    methods: Annotated[list[CovarianceMethod], Field(min_length=1)] = [  # noqa: RUF012
        CovarianceMethod(kind="inverse_invcov"),
        CovarianceMethod(kind="ledoit_wolf"),
    ]


@dataclass(frozen=True)
class Truth:
    """What an estimate is scored against: Σ, or the covariance of held-out rows.

    Attributes:
        powers: (r + 1,) Its power along each of the sample's eigenvectors, then outside them.
        beta: That of a simulation, whose Σ is known whole.
    """

    powers: np.ndarray
    beta: float | None = None


def _score(estimate: FactoredMatrix, truth: Truth) -> dict[str, float]:
    size, rank = estimate.u.shape
    values, counts = np.append(estimate.lambdas, estimate.mu), np.append(np.ones(rank), size - rank)
    values, powers, counts = values[counts > 0], truth.powers[counts > 0], counts[counts > 0]
    log_loss = (powers @ (1 / values) + counts @ np.log(values)) / size if values.all() else np.inf
    if truth.beta is None:
        return {"log_loss": log_loss}
    rho, lags = correlation(truth.beta), np.arange(1, size)
    log_det, square = (size - 1) * np.log1p(-(rho**2)), size + 2 * (size - lags) @ rho ** (2 * lags)
    return {
        "stein": log_loss - log_det / size - 1,
        "frobenius": (square - 2 * powers @ values + counts @ values**2) / size**2,
    }


def _simulate(simulation: CovarianceSimulation, rng: np.random.Generator) -> tuple[Sample, Truth]:
    train = Sample(simulation.rows(rng, simulation.snapshots, simulation.beta), centre=False)
    along = (train.u.conj() * simulation.times_covariance(train.u, simulation.beta)).real.sum(
        axis=0
    )
    return train, Truth(np.append(along, train.size - along.sum()), simulation.beta)


def _contest(scenario: CovarianceScenario, source: Source | None) -> Contest:
    if scenario.simulation:
        return Contest(scenario.methods, partial(_simulate, scenario.simulation), _score, _LOSSES)
    assert source
    assert scenario.data
    rows, centre = source.X, scenario.data.remove_mean

    def draw(rng: np.random.Generator) -> tuple[Sample, Truth]:
        test = split(np.zeros(len(rows)), scenario.evaluation.test_fraction, rng)
        train = Sample(rows[~test], centre)
        return train, Truth(energies(rows[test], train.mean, train.u).mean(axis=0))

    return Contest(scenario.methods, draw, _score, _LIKELIHOOD)


def run(scenario: CovarianceScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """The scores, and the estimates from the whole table or from one simulated sample."""
    source = read_features(scenario.data) if scenario.data else None
    contest = _contest(scenario, source)
    train = Sample(source.X, scenario.data.remove_mean) if source and scenario.data else None
    train = train or contest.draw(rng)[0]
    fits = contest.fit_all(train, rng)
    result = contest.evaluate(scenario.evaluation, rng, progress, fits if source else ())
    estimates = [fit.model for fit in fits]
    result.coords["component"] = np.arange(train.size)
    result["eigenvalue"] = ("method", "component"), [_spectrum(one) for one in estimates]
    if scenario.simulation:
        truth = scenario.simulation.times_covariance(np.eye(train.size), scenario.simulation.beta)
        return result.assign(true_eigenvalue=("component", np.linalg.eigvalsh(truth)[::-1]))
    assert source
    result = result.assign_coords(feature=source.names, other_feature=source.names)
    result["eigenvector"] = ("feature", "leading_component"), train.u
    if train.size > _LARGEST_MATRIX:
        note = f" Over {_LARGEST_MATRIX} features, the estimates are saved in factors only."
        return result.assign_attrs(notes=source.note + note)
    result["estimate"] = ("method", "feature", "other_feature"), [e.toarray() for e in estimates]
    return result.assign_attrs(notes=source.note)


def _spectrum(estimate: FactoredMatrix) -> np.ndarray:
    size, rank = estimate.u.shape
    return np.append(estimate.lambdas, np.full(size - rank, estimate.mu))


def tables(result: xr.Dataset) -> dict[str, Columns]:
    """The scores, the eigenvalues, and the matrices that were estimated from a table."""
    names = [name for name in ("eigenvalue", "true_eigenvalue") if name in result]
    files = score_tables(result)
    files["eigenvalues.csv"] = long_table(result, "component", [(n, result[n].data) for n in names])
    if "estimate" in result:
        files["covariance.csv"] = long_table(result, "feature", named_columns(result["estimate"]))
    return files


def experiment(scenario: CovarianceScenario) -> Experiment:
    """One simulated sample, or one split of the table, a trial."""
    source = read_features(scenario.data) if scenario.data else None
    return _contest(scenario, source).experiment(scenario.evaluation)


TASK = Task(CovarianceScenario, run, tables, summary, experiment)
