"""The eigenvalues of invcov_L in the limit of many snapshots."""

import numpy as np

_HALVINGS = 64


def asymptotic_eigenvalues(d: np.ndarray, L: int | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """λ_k = μ / (1 + μ d_k) and the μ for which Σ d_k λ_k = L: diagonal loading by 1/μ.

    Args:
        d: (..., r) positive eigenvalues, largest first.
        L: From 1 to r, of a shape that broadcasts with (...).

    Returns:
        λ (..., r) and μ (...).
    """
    rank, L = d.shape[-1], np.asarray(L)
    inner = np.minimum(L, rank - 0.5)[..., None]
    # The loading lies between its values for r equal eigenvalues at either end.
    low, high = (np.log(end) + np.log(rank / inner - 1) for end in (d[..., -1:], d[..., :1]))
    among_first = np.arange(rank) < inner
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        loading = np.exp(middle)
        # Σp − L from the smaller of p and q alone, so that a wide gap at L cancels nothing.
        excess = (np.where(among_first, -loading, d) / (d + loading)).sum(axis=-1, keepdims=True)
        low, high = np.where(excess > 0, middle, low), np.where(excess > 0, high, middle)
    whole = np.equal(L, rank)[..., None]
    return 1 / (d + np.where(whole, 0, loading)), np.where(whole, np.inf, 1 / loading)[..., 0]
