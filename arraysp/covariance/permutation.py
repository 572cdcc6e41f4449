"""The average of the paper's appendix, over all choices of L sensors in place of all Φ."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from arraysp.checks import listing, whole_number
from arraysp.covariance.matrices import Matrices, Sample
from arraysp.covariance.routes import Route
from arraysp.errors import ArraySPError
from arraysp.simulation.narrowband import Seed, generator

_MAX_SUBSETS = 200_000
_BLOCK_VALUES = 2**20
_ROUNDING = 1e-13


def permutation_invcov(
    K: Any, L: int | None = None, *, draws: int | None = None, rng: Seed = None
) -> Any:
    """E Φ* (Φ K Φ*)⁻¹ Φ, where Φ keeps L of the M sensors and drops the rest.

    For a diagonal K this is (L/M) K⁻¹. Any other K loses its eigenvectors, unlike in `invcov`.

    Args:
        K: As for `invcov`. The covariance of every L of its sensors must be invertible.
        L: From 1 to the rank. None chooses as `invcov` does.
        draws: Average this many random choices of sensors. By default all are averaged, of
            which there may be 200,000.
        rng: A seed or a NumPy Generator for the draws.

    Returns:
        (..., M, M), in the inverse of K's units: an array for an array, else a DataArray.

    References:
        Marzetta, Tucci and Simon (2010), in its appendix.

    Examples:
        >>> import arraysp as asp
        >>> asp.permutation_invcov([[1, 0], [0, 4]], L=1).diagonal().real
        array([0.5  , 0.125])
    """
    count = None if draws is None else whole_number("draws", draws)
    random = generator(rng)

    def estimate(sample: Sample, L: Any) -> tuple[np.ndarray, int]:
        size, root = sample.size, sample.u * np.sqrt(sample.d)
        chosen = Route().dimension(sample, L)
        matrix = root @ root.conj().T
        powers = matrix.diagonal().real
        if powers.min() <= _ROUNDING**2 * powers.max():
            raise _singular(np.array([powers.argmin()]))
        scales = np.outer(powers**0.5, powers**0.5)
        correlation = matrix / scales
        if np.abs(correlation - np.eye(size)).max() < _ROUNDING:
            return np.diag(chosen / size / powers), chosen
        return _mean_inverse(correlation, _subsets(size, chosen, count, random)) / scales, chosen

    return Matrices(K).map("permutation_invcov", estimate, L)


def _subsets(
    size: int, L: int, draws: int | None, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Blocks (B, L) of sensor numbers: every choice, or `draws` random ones."""
    if draws is None and math.comb(size, L) > _MAX_SUBSETS:
        raise ArraySPError(
            f"There are more than {_MAX_SUBSETS:,} ways to choose L={L} of {size} sensors. "
            "Give draws=, such as 10000, to average that many at random."
        )
    subsets: Iterator[Any] = itertools.combinations(range(size), L)
    if draws is not None:
        subsets = (rng.choice(size, L, replace=False) for _ in range(draws))
    while block := list(itertools.islice(subsets, max(1, _BLOCK_VALUES // L**2))):
        yield np.array(block)


def _mean_inverse(matrix: np.ndarray, blocks: Iterator[np.ndarray]) -> np.ndarray:
    total, count = np.zeros_like(matrix), 0
    for subsets in blocks:
        where = subsets[:, :, None], subsets[:, None, :]
        d, u = np.linalg.eigh(matrix[where])
        if d[:, 0].min() < _ROUNDING:
            raise _singular(np.sort(subsets[d[:, 0].argmin()]))
        np.add.at(total, where, (u / d[:, None, :]) @ u.conj().mT)
        count += len(subsets)
    return total / count


def _singular(sensors: np.ndarray) -> ArraySPError:
    return ArraySPError(
        f"The covariance of rows {listing(sensors)} of K is singular, so the permutation average "
        "is infinite. Leave out silent or repeated sensors, or use invcov()."
    )
