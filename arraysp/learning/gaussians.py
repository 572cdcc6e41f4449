"""Each class's Gaussian log-likelihood, averaged over all projections, at one L or at every L."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from arraysp.covariance.choice import Choice
from arraysp.ensemble.curves import candidate_dimensions, eigenvalue_curves
from arraysp.ensemble.exact import exact_eigenvalues
from arraysp.ensemble.log_det import exact_log_det
from arraysp.errors import ArraySPError
from arraysp.learning.inputs import Scatter

_BLOCK_VALUES = 2**22


def energies(rows: np.ndarray, mean: np.ndarray, u: np.ndarray) -> np.ndarray:
    """(N, r + 1): each row's |u_k* (x − m)|², then its energy outside all the u_k."""
    result = np.zeros((len(rows), u.shape[1] + 1))
    step = max(1, _BLOCK_VALUES // len(u))
    for start in range(0, len(rows), step):
        offsets = rows[start : start + step] - mean
        inside = offsets @ u.conj()
        result[start : start + step, :-1] = np.abs(inside) ** 2
        if u.shape[1] < len(u):  # Subtracting the energies would lose a row near the span.
            result[start : start + step, -1] = np.linalg.norm(offsets - inside @ u.T, axis=1) ** 2
    return result


@dataclass(frozen=True)
class Gaussian:
    """One class at one L.

    Attributes:
        mean: (M,)
        u: (M, r) The eigenvectors of its covariance K.
        inverse: (r + 1,) The λ of invcov_L(K), then μ.
        log_det: E log det(Φ K Φ*).
    """

    mean: np.ndarray
    u: np.ndarray
    inverse: np.ndarray
    log_det: float

    @classmethod
    def of(cls, scatter: Scatter, L: int) -> "Gaussian":
        """The class whose rows have this `scatter`."""
        lambdas, mu = exact_eigenvalues(scatter.d[None], L)
        inverse = np.append(lambdas, mu if len(scatter.d) < len(scatter.u) else 0)
        log_det = float(exact_log_det(scatter.d, L, len(scatter.u)))
        return cls(scatter.mean, scatter.u, inverse, log_det)

    def distance(self, rows: np.ndarray) -> np.ndarray:
        """(x − m)* invcov_L(K) (x − m) for each row."""
        return energies(rows, self.mean, self.u) @ self.inverse


@dataclass(frozen=True)
class Scoring:
    """score_j = offset_j − scale · (distance_j + log_det_j), the last only `with_log_det`.

    Attributes:
        counts: Each class's rows and degrees of freedom (2, classes), to remove the bias that
            they cause; or None to leave it in.
    """

    offsets: np.ndarray
    scale: float
    with_log_det: bool
    counts: np.ndarray | None = None

    def scores(self, distances: np.ndarray, log_dets: Any, L: int) -> np.ndarray:
        """The scores, for arguments with the classes along their last axis."""
        if self.counts is not None:
            from scipy.special import digamma

            # The means of a complex Wishart matrix's inverse and log-determinant.
            rows, freedom = self.counts
            distances = distances * (1 - L / freedom) - (rows - freedom) * L / rows
            bias = digamma(freedom[:, None] - np.arange(L)).sum(axis=1) - L * np.log(freedom)
            log_dets = log_dets - bias
        return self.offsets - self.scale * (distances + self.with_log_det * np.asarray(log_dets))


@dataclass(frozen=True)
class Rule:
    """A fitted classifier."""

    gaussians: list[Gaussian]
    scoring: Scoring
    L: int

    def scores(self, rows: np.ndarray) -> np.ndarray:
        """(samples, classes)."""
        distances = np.column_stack([gaussian.distance(rows) for gaussian in self.gaussians])
        log_dets = np.array([gaussian.log_det for gaussian in self.gaussians])
        return self.scoring.scores(distances, log_dets, self.L)


class ClassFits:
    """The classes at every L, from one decomposition each.

    Args:
        rows: (N, M) features.
        members: (N,) The number of each row's class.
        names: The classes, for messages.
        centre: Fit a mean for each class.

    Attributes:
        counts: (2, classes) Their rows, and their degrees of freedom.
        largest: The largest L at which every class has a finite invcov.
        reason: Which class sets that limit.
    """

    def __init__(
        self, rows: np.ndarray, members: np.ndarray, names: Sequence[Any], centre: bool
    ) -> None:
        self._rows, self._members, size = rows, members, rows.shape[1]
        self._scatters = [Scatter(rows[members == j], centre=centre) for j in range(len(names))]
        ranks = np.array([len(scatter.d) for scatter in self._scatters])
        self.counts = np.array([(len(one.scores), one.freedom) for one in self._scatters]).T
        limits = ranks - (ranks < size)
        worst = int(limits.argmin())
        count, self.largest = int(self.counts[0, worst]), int(limits[worst])
        self.reason = (
            f"class {names[worst]!r} has {count} row{'s' * (count > 1)} of rank {ranks[worst]}"
            + " less the mean" * centre
        )
        if self.largest < 1:
            needed = min(size, 2) + centre
            raise ArraySPError(
                f"No L works: {self.reason}. Each class needs at least {needed} independent "
                "rows: add some, or leave that class out."
            )
        if ranks[worst] < size:
            self.reason += f", where μ is infinite, so the largest L that works is {self.largest}"

    def at(self, L: int) -> list[Gaussian]:
        """The classes at this L."""
        return [Gaussian.of(scatter, L) for scatter in self._scatters]

    def choose(self, scoring: Scoring, weights: np.ndarray) -> Choice:
        """The L with the least leave-one-out error, for class `weights` that sum to 1."""
        candidates = candidate_dimensions(self.largest)
        loadings = [1 / eigenvalue_curves(scatter.d, candidates)[1] for scatter in self._scatters]
        parts = [energies(self._rows, scatter.mean, scatter.u) for scatter in self._scatters]
        row_weights = (weights / np.bincount(self._members))[self._members]
        errors = np.empty(len(candidates))
        for index, L in enumerate(candidates):
            terms = [
                _left_out(scatter, parts[j], self._members == j, loadings[j][index], L)
                for j, scatter in enumerate(self._scatters)
            ]
            distances, log_dets = np.moveaxis(np.array(terms), 0, -1)
            wrong = scoring.scores(distances, log_dets, L).argmax(axis=1) != self._members
            errors[index] = row_weights @ wrong
        # The error moves in steps of one row, so several L tie: the middle one is the safest.
        best = candidates[errors <= errors.min() + 1e-12]
        return Choice.of(int(best[(len(best) - 1) // 2]), candidates, errors, "Leave-one-out error")


def _left_out(
    scatter: Scatter, parts: np.ndarray, own: np.ndarray, loading: float, L: int
) -> tuple[np.ndarray, np.ndarray]:
    """Every row's distance and log-determinant for one class, which leaves out its `own` rows.

    (K + I/μ)⁻¹ stands in for invcov_L(K), so that leaving out a row is an update of rank one.
    The update keeps the mean of both terms as it is for a new row: the class must not seem to
    have fewer rows than the others.
    """
    size, rank = scatter.u.shape
    distances = parts[:, :-1] @ (1 / (scatter.d + loading))
    log_det = np.log(scatter.d + loading).sum()
    if rank < size:
        distances += parts[:, -1] / loading
    if loading:
        log_det += (L - rank) * np.log(loading)
    # A row lies further from the mean of the others, by N / (N − 1).
    freedom, eps = scatter.freedom, np.finfo(float).eps
    stretch = len(scatter.scores) / freedom
    slack = np.maximum(1 - stretch * distances[own] / freedom, eps)
    distances[own] *= stretch**2 / slack
    log_dets = np.full(len(parts), log_det)
    log_dets[own] += np.log(slack / max(1 - L / freedom, eps))
    return distances, log_dets
