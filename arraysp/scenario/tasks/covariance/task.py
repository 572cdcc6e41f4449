"""The covariance task: how near each estimate comes to the truth, or how well it fits new rows."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from arraysp.covariance.factored import FactoredMatrix
from arraysp.covariance.matrices import Sample
from arraysp.errors import ArraySPError
from arraysp.learning.gaussians import energies
from arraysp.learning.inputs import Scatter
from arraysp.progress import Progress
from arraysp.scenario.task import Columns, Experiment, Metric, Task
from arraysp.scenario.tasks.covariance.schema import CovarianceScenario, CovarianceSimulation
from arraysp.scenario.tasks.learning.report import long_table, named_columns, score_tables, summary
from arraysp.scenario.tasks.learning.schema import (
    correlation,
)
from arraysp.scenario.tasks.learning.tables import Source, read_features, split
from arraysp.scenario.tasks.learning.trials import Contest

_LOSSES = {"stein": Metric("Stein's loss"), "frobenius": Metric("Frobenius loss, ‖Ŝ − Σ‖² / M²")}
_LIKELIHOOD = {"log_loss": Metric("Held-out −log-likelihood per sensor")}
_LARGEST_MATRIX = 1000  # Beyond this size the result holds the estimates in factors only.


def _decomposed(rows: np.ndarray, centre: bool) -> tuple[Sample, np.ndarray]:
    """The training rows' covariance, whose eigenvectors every estimate has, and their mean."""
    scatter = Scatter(rows, centre=centre)
    if not len(scatter.d):
        raise ArraySPError(f"The {len(rows)} rows do not vary, so they have no covariance.")
    return Sample(scatter.d, scatter.u, scatter.freedom, (rows - scatter.mean).T), scatter.mean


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
    train, _ = _decomposed(
        simulation.rows(rng, simulation.snapshots, simulation.beta), centre=False
    )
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
        train, mean = _decomposed(rows[~test], centre)
        return train, Truth(energies(rows[test], mean, train.u).mean(axis=0))

    return Contest(scenario.methods, draw, _score, _LIKELIHOOD)


def run(scenario: CovarianceScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """The scores, and the estimates from the whole table or from one simulated sample."""
    source = read_features(scenario.data) if scenario.data else None
    contest = _contest(scenario, source)
    if source and scenario.data:
        train, _ = _decomposed(source.X, scenario.data.remove_mean)
    else:
        train, _ = contest.draw(rng)
    fits = contest.fit_all(train, rng)
    result = contest.evaluate(scenario.evaluation, rng, progress, fits if source else ())
    estimates = [fit.model for fit in fits]
    result.coords["component"] = np.arange(train.size)
    result["eigenvalue"] = ("algorithm", "component"), [_spectrum(one) for one in estimates]
    if scenario.simulation:
        truth = scenario.simulation.times_covariance(np.eye(train.size), scenario.simulation.beta)
        return result.assign(true_eigenvalue=("component", np.linalg.eigvalsh(truth)[::-1]))
    assert source
    result = result.assign_coords(feature=source.names, other_feature=source.names)
    result["eigenvector"] = ("feature", "leading_component"), train.u
    if train.size > _LARGEST_MATRIX:
        note = f" Over {_LARGEST_MATRIX} features, the estimates are saved in factors only."
        return result.assign_attrs(notes=source.note + note)
    result["estimate"] = ("algorithm", "feature", "other_feature"), [e.toarray() for e in estimates]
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
