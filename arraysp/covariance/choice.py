"""Choosing L for a covariance estimate, by the Gaussian likelihood of a left-out snapshot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from arraysp.covariance.matrices import Matrices
from arraysp.ensemble.curves import candidate_dimensions, eigenvalue_curves
from arraysp.errors import ArraySPError
from arraysp.model.checks import one_of

_CRITERION = "Leave-one-out −log-likelihood per sensor"


@dataclass(frozen=True)
class Choice:
    """A chosen L, with the curve of the criterion that it minimises.

    Attributes:
        L: A whole number; for a batch, one for each slice.
        curve: The criterion along the dim ``L``, described in ``attrs["long_name"]``.
    """

    L: Any
    curve: xr.DataArray

    @classmethod
    def of(cls, L: int, candidates: np.ndarray, values: np.ndarray, criterion: str) -> "Choice":
        """The choice for one problem."""
        return cls(L, xr.DataArray(values, {"L": candidates}, "L", "criterion", _named(criterion)))


def _named(criterion: str) -> dict[str, str]:
    return {"long_name": criterion}


def choose_L(K: Any, *, estimate: str = "invcov", n_snapshots: float | None = None) -> Choice:
    """The L that the covariance estimates use for ``L=None``, and the curve behind it.

    The criterion is the Gaussian likelihood of each snapshot under the estimate from the others,
    with all leverages set to their mean. So it needs only K's eigenvalues and N.

    Args:
        K: A covariance, labelled snapshots, or `decompose` of either. Extra dims broadcast.
        estimate: ``"invcov"`` (which serves `fcov` too) or ``"cov"``.
        n_snapshots: N, if K does not carry it. For a singular K it defaults to the rank.
    """
    one_of("estimate", estimate, ("invcov", "cov"))
    given = Matrices(K, n_snapshots)
    curves = {
        index: _likelihood_curve(eigen.d[0], given.size, given.n_snapshots, estimate)
        for index, eigen in given.eigenpairs()
    }
    candidates = np.unique(np.concatenate([some for some, _ in curves.values()]))
    values = np.full((len(given.data.values), len(candidates)), np.nan)
    chosen = np.zeros(len(values), int)
    for index, (some, curve) in curves.items():
        values[index, np.searchsorted(candidates, some)] = curve
        chosen[index] = some[curve.argmin()]
    labelled = given.data.label(
        values,
        {"L": len(candidates)},
        {"L": candidates},
        name="criterion",
        attrs=_named(_CRITERION),
    )
    return Choice(given.per_slice(chosen, "L"), labelled)


def automatic_dimension(
    d: np.ndarray, size: int, n_snapshots: float | None, estimate: str = "invcov"
) -> int:
    """The L for ``L=None``, from K's positive eigenvalues `d`, largest first, and M = `size`."""
    if len(d) == size and n_snapshots is None:
        return size  # With no N there is no sampling error to guard against.
    if len(d) == 1:
        return 1
    candidates, curve = _likelihood_curve(d, size, n_snapshots, estimate)
    return int(candidates[curve.argmin()])


def likelihood_choice(d: np.ndarray, size: int, n_snapshots: float, estimate: str) -> Choice:
    """`automatic_dimension` with its curve."""
    candidates, curve = _likelihood_curve(d, size, n_snapshots, estimate)
    return Choice.of(int(candidates[curve.argmin()]), candidates, curve, _CRITERION)


def _likelihood_curve(
    d: np.ndarray, size: int, n_snapshots: float | None, estimate: str
) -> tuple[np.ndarray, np.ndarray]:
    """The candidates for L, and the criterion at each, for an estimate gain · K + loading · I."""
    rank, count = len(d), _independent_snapshots(len(d), size, n_snapshots)
    if estimate == "cov":
        candidates = candidate_dimensions(size - (rank < size))
        gain, spread = cov_coefficients(size, candidates)
        gain, loading = gain[:, None], (spread * d.sum())[:, None]
    else:
        candidates = candidate_dimensions(rank - (rank < size))
        gain, loading = np.ones((1, 1)), 1 / eigenvalue_curves(d, candidates)[1][:, None]

    loaded = gain * d * (count / (count - 1)) + loading
    log_det = np.log(loaded).sum(axis=1) + (size - rank) * np.log(loading[:, 0] + (rank == size))
    unexplained = ((loading / loaded).sum(axis=1) + count - rank) / count  # 1 − mean leverage
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = log_det + np.log(unexplained) + (count - 1) * (1 / unexplained - 1)
    return candidates, np.where(unexplained > 0, loss, np.inf) / size


def cov_coefficients(size: int, L: Any) -> tuple[Any, Any]:
    """α and β of the trace-preserving (M/L) cov_L(K) = α K + β Tr(K) I."""
    spread = (size - L) / max(size**2 - 1, 1)
    return 1 - size * spread, spread


def _independent_snapshots(rank: int, size: int, n_snapshots: float | None) -> float:
    if n_snapshots is None and rank == size:
        raise ArraySPError(
            "This covariance has full rank, which does not tell how many snapshots went into it. "
            "Give n_snapshots=, or the snapshots themselves."
        )
    # With N ≤ M the rank counts them better: a removed mean or a repeated snapshot takes one.
    count = rank if n_snapshots is None or n_snapshots <= size else n_snapshots
    if count == 1 or rank == 1 < size:
        raise ArraySPError("K has rank 1, which leaves no L to choose. More snapshots are needed.")
    return count
