"""The eigenvalues of invcov_L for every L at once, from which each rule picks its L."""

import numpy as np

from arraysp.ensemble.asymptotic import asymptotic_eigenvalues
from arraysp.ensemble.exact import exact_eigenvalues

_EXACT_RANK = 200  # Beyond this the limit is as good for ranking L, and far quicker.
_MAX_CANDIDATES = 300


def candidate_dimensions(largest: int) -> np.ndarray:
    """Every L from 1 to `largest`; where there are many, a selection that is dense at both ends."""
    if largest <= _MAX_CANDIDATES:
        return np.arange(1, largest + 1)
    ends = np.geomspace(1, largest / 2, _MAX_CANDIDATES // 4)
    evenly = np.linspace(1, largest, _MAX_CANDIDATES // 2)
    return np.unique(np.concatenate([ends, evenly, largest + 1 - ends]).round().astype(int))


def eigenvalue_curves(d: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """λ (..., C, r) and μ (..., C) at C `candidates`, for positive `d` (..., r), largest first."""
    *stack, rank = d.shape
    if rank > _EXACT_RANK:
        return asymptotic_eigenvalues(d[..., None, :], candidates)
    rows = d.reshape(-1, rank)
    lambdas, mu = zip(*(exact_eigenvalues(rows, int(L)) for L in candidates), strict=True)
    return np.stack(lambdas, 1).reshape(*stack, -1, rank), np.stack(mu, 1).reshape(*stack, -1)
