"""Powers of the diagonally loaded covariance, and the choice of its loading."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from arraysp.beamforming.problem import Problem
from arraysp.checks import positive_number
from arraysp.covariance.eigen import double, singular_covariance
from arraysp.errors import ArraySPError

Loading = float | Literal["auto"]

_CANDIDATES_PER_DECADE = 8
_SOLVABLE = 1e8  # Up to this condition number, a plain solve keeps eight digits.


def check_loading(loading: Any) -> Loading:
    """Return `loading` as a float or "auto", or refuse it."""
    if not isinstance(loading, str):
        return positive_number("loading", loading, or_zero=True)
    if loading != "auto":
        raise ArraySPError(f'loading={loading!r} must be a number of at least 0, or "auto".')
    return "auto"


def loading_for(problem: Problem, loading: Loading) -> np.ndarray:
    """The loading of each slice and look, (B, g)."""
    if loading == "auto":
        return _cross_validated(problem)
    if not loading and problem.eigen.rank < problem.eigen.n_sensors:
        raise singular_covariance(problem.eigen, "randomized_weights")
    return np.full((len(problem.d), problem.a.shape[1]), loading)


def least_loading(
    enough: Callable[[np.ndarray], np.ndarray], lowest: ArrayLike, highest: ArrayLike
) -> np.ndarray:
    """For each look, the least loading between the two that is `enough`, to twelve digits."""
    low, high = np.log(lowest), np.log(highest)
    for _ in range(48):
        middle = (low + high) / 2
        passes = enough(np.exp(middle))
        low, high = np.where(passes, low, middle), np.where(passes, middle, high)
    return np.exp(high)


def split(u: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates of `vectors` along the orthonormal columns `u`, and what is left of them."""
    inside = u.conj().mT @ vectors
    if u.shape[-2] == u.shape[-1]:
        return inside, np.zeros_like(vectors)
    outside = vectors - u @ inside
    # Projecting twice keeps rounding out of the nulls of very strong jammers.
    return inside, outside - u @ (u.conj().mT @ outside)


def split_energies(u: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of g `vectors`: along each of the (B, m, r) columns, (B, r, g), and outside, (B, 1, g)."""
    inside, outside = (np.abs(part) ** 2 for part in split(u, vectors))
    return inside, outside.sum(axis=-2, keepdims=True)


def loaded_power(
    problem: Problem, loading: np.ndarray, exponent: float, vectors: np.ndarray
) -> np.ndarray:
    """(K + loading · I)^exponent @ vectors, for exponent < 0, scaled so that nothing overflows.

    `loading` is (B, columns) or (B, 1), for (m, columns) or (B, m, columns) `vectors`.
    """
    inside, outside = split(problem.u, vectors)
    full = problem.eigen.rank == problem.eigen.n_sensors
    d, loading = problem.d, loading[:, None]
    least = loading + (d[:, -1:] if full else 0)
    return problem.u @ ((least / (d + loading)) ** -exponent * inside) + outside


def solved_directly(
    values: np.ndarray, a: np.ndarray, loading: float, *, is_covariance: bool
) -> np.ndarray | None:
    """(K + loading · I)⁻¹ a for B slices' `values`, or None if one is too near to singular."""
    limit = min(_SOLVABLE, 1e-3 / np.finfo(values.dtype).eps) if is_covariance else _SOLVABLE
    values = double(values)
    # Any fixed vector has a part along the weakest eigenvector, unless it is a steering vector.
    probe = np.exp(1j * np.arange(len(a)) ** 2)[:, None]
    try:
        with np.errstate(all="ignore"):
            if is_covariance:
                matrices = (values + values.conj().mT) / 2
                np.linalg.cholesky(matrices)
            else:
                matrices = values @ values.conj().mT
                loading *= values.shape[2]
            diagonals = np.einsum("bmm->bm", matrices)
            diagonals += loading
            solved = np.linalg.solve(matrices, np.c_[a, probe][None])
            solved *= diagonals.sum(axis=1).real[:, None, None]
    except np.linalg.LinAlgError:
        return None
    return solved[:, :, :-1] if np.abs(solved[:, :, -1]).max() < limit else None


def _cross_validated(problem: Problem) -> np.ndarray:
    """For each look, the loading with the least w* K w / (1 − degrees of freedom / N)²."""
    d = (problem.d / problem.d[:, :1]).mT
    lowest, highest = 1e-3 * d[:, :, -1:], 1e3
    steps = (_CANDIDATES_PER_DECADE * np.log10(highest / lowest)).astype(int)
    along = np.minimum(np.arange(steps.max() + 1)[:, None] / steps, 1)
    candidates = lowest * (highest / lowest) ** along
    inside, outside = split_energies(problem.u, problem.a)
    inverse = 1 / (d + candidates)
    gain = inverse @ inside + outside / candidates
    output = (d * inverse**2) @ inside
    # The look's constraint takes back its own share of the loaded fit's degrees of freedom.
    freedom = (d * inverse).sum(axis=2, keepdims=True) - output / gain
    spare = problem.eigen.count - freedom
    score = np.divide(np.sqrt(output) / gain, spare, np.full_like(gain, np.inf), where=spare > 0)
    return problem.d[:, 0] * np.take_along_axis(candidates[:, :, 0], score.argmin(axis=1), axis=1)
