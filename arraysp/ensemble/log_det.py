"""The expected log-determinant of the reduced covariance."""

import numpy as np

from arraysp.ensemble.quadrature import quadrature_rule


def exact_log_det(d: np.ndarray, L: int, size: int) -> np.ndarray:
    """E log det(Φ K Φ*) for an M x M matrix K, M = `size`, with the positive eigenvalues `d`.

    `d` is (..., r), largest first, and 1 ≤ L ≤ r. The constant makes the mean 0 for K = I.
    """
    rule = quadrature_rule(d.reshape(-1, d.shape[-1]), L)
    # Σ log(1 + s d_k) − L log s, with the L largest terms as log(d_k / p_k).
    rest = np.log(rule.p[:, :L]).sum(axis=1) + np.log(rule.q[:, L:]).sum(axis=1)
    mean_rest = np.vecdot(rule.weight * rule.c, rest).reshape(d.shape[:-1])
    integral = np.log(d[..., :L]).sum(axis=-1) - mean_rest
    above, below = np.arange(size - L + 1, size + 1), np.arange(1, max(L, size - L + 1))
    digamma_gap = (1 / below[size - L : L - 1]).sum() - (1 / below[L - 1 : size - L]).sum()
    return integral - size * (1 / above).sum() + L * digamma_gap
