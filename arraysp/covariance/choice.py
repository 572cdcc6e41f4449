"""Choosing L for a covariance estimate, by the Gaussian likelihood of a left-out snapshot."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import one_of
from arraysp.covariance.eigen import EXACT_SNAPSHOTS
from arraysp.covariance.matrices import Matrices, Sample
from arraysp.ensemble.curves import candidate_dimensions, eigenvalue_curves
from arraysp.errors import ArraySPError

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

    The criterion is the Gaussian likelihood of each snapshot under the estimate from the others.
    From K alone, all snapshots are taken to have the same leverage. That serves Gaussian data as
    well, but picks too large an L where a few snapshots stand out: pass them if you have them.

    Args:
        K: A covariance, labelled snapshots, or `decompose` of either. Extra dims broadcast.
        estimate: ``"invcov"`` (which serves `fcov` too) or ``"cov"``.
        n_snapshots: N, if K does not carry it. For a singular K it defaults to the rank.

    Returns:
        A `Choice`, with the chosen ``L`` and the criterion at each L that was tried.

    Examples:
        >>> import arraysp as asp
        >>> source = asp.Source(azimuth=20, snr_db=10)
        >>> x = asp.simulate(asp.ula(32), source, 12, wavelength=1, rng=0)
        >>> int(asp.choose_L(x).L)
        8
    """
    one_of("estimate", estimate, ("invcov", "cov"))
    given = Matrices(K, n_snapshots)
    curves = [(index, *_likelihood_curve(stack, estimate)) for index, stack in given.stacks()]
    candidates = np.unique(np.concatenate([some for _, some, _ in curves]))
    values = np.full((len(given.data.values), len(candidates)), np.nan)
    chosen = np.zeros(len(values), int)
    for index, some, curve in curves:
        values[index[:, None], np.searchsorted(candidates, some)] = curve
        chosen[index] = some[curve.argmin(axis=-1)]
    labelled = given.data.label(
        values,
        {"L": len(candidates)},
        {"L": candidates},
        name="criterion",
        attrs=_named(_CRITERION),
    )
    return Choice(given.per_slice(chosen, "L"), labelled)


def automatic_dimension(sample: Sample, estimate: str = "invcov") -> int | np.ndarray:
    """The L for ``L=None``: of each slice in a stack, or one for all."""
    if sample.rank == sample.size and sample.n_snapshots in (None, EXACT_SNAPSHOTS):
        return sample.size  # With no N there is no sampling error to guard against.
    if sample.rank == 1:
        return 1
    candidates, curve = _likelihood_curve(sample, estimate)
    return candidates[curve.argmin(axis=-1)]


def likelihood_choice(sample: Sample, estimate: str) -> Choice:
    """`automatic_dimension` with its curve."""
    candidates, curve = _likelihood_curve(sample, estimate)
    return Choice.of(int(candidates[curve.argmin()]), candidates, curve, _CRITERION)


def _likelihood_curve(sample: Sample, estimate: str) -> tuple[np.ndarray, np.ndarray]:
    """The candidates for L, and the criterion at each, for an estimate gain · K + loading · I."""
    d, rank, size = sample.d, sample.rank, sample.size
    count = _independent_snapshots(rank, size, sample.n_snapshots)
    if estimate == "cov":
        candidates = candidate_dimensions(size - (rank < size))
        gain, spread = cov_coefficients(size, candidates)
        loading = spread * d.sum(axis=-1, keepdims=True)
    else:
        candidates = candidate_dimensions(rank - (rank < size))
        gain, loading = np.ones(len(candidates)), 1 / eigenvalue_curves(d, candidates)[1]

    loaded = gain[:, None] * d[..., None, :] * (count / (count - 1)) + loading[..., None]
    log_det = np.log(loaded).sum(axis=-1) + (size - rank) * np.log(loading + (rank == size))
    shares, outside, is_used = _shares(sample, count)
    losses, damped = np.empty_like(log_det), loading[..., None] / loaded
    for index in range(len(candidates)):  # All at once would outgrow a long recording.
        slack = (damped[..., [index], :] @ shares)[..., 0, :] + outside  # 1 − each leverage.
        with np.errstate(divide="ignore", invalid="ignore"):
            each = np.log(slack) + (count - 1) * (1 / slack - 1) / gain[index]
        losses[..., index] = np.mean(np.where(slack > 0, each, np.inf), axis=-1, where=is_used)
    return candidates, (log_det + losses) / size


def _shares(sample: Sample, count: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each snapshot's share in each eigenvalue (..., r, N), and two things of shape (..., N).

    They are what its shares leave of 1, and whether it counts: an all-zero snapshot does not.
    """
    shares = np.full((sample.rank, 1), 1 / count)
    if sample.snapshots is not None:
        shares = np.abs(sample.u.conj().mT @ sample.snapshots) ** 2
        n_used = shares.any(axis=-2, keepdims=True).sum(axis=-1, keepdims=True)
        shares *= n_used / count / shares.sum(axis=-1, keepdims=True)
    totals = shares.sum(axis=-2)
    is_used = totals > 0
    if count == sample.rank:  # No snapshot lies in the span of the others.
        return shares / np.where(is_used, totals, 1)[..., None, :], np.zeros_like(totals), is_used
    return shares / np.maximum(totals, 1)[..., None, :], np.maximum(1 - totals, 0), is_used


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
