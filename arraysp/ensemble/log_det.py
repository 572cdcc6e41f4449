"""The expected log-determinant of the reduced covariance."""

import numpy as np

from arraysp.ensemble.quadrature import quadrature_rule


def exact_log_det(d: np.ndarray, L: int, size: int) -> float:
    """E log det(Φ K Φ*) for an M x M matrix K, M = `size`, with the positive eigenvalues `d`.

    `d` is (r,), largest first, and 1 ≤ L ≤ r. The constant is that of K = I, where the mean is 0.
    """
    rule = quadrature_rule(d[None], L)
    # Σ log(1 + s d_k) − L log s, with the L largest terms as log(d_k / p_k).
    rest = np.log(rule.p[0, :L]).sum(axis=0) + np.log(rule.q[0, L:]).sum(axis=0)
    integral = np.log(d[:L]).sum() - (rule.weight[0] * rule.c[0]) @ rest
    above, below = np.arange(size - L + 1, size + 1), np.arange(1, max(L, size - L + 1))
    digamma_gap = (1 / below[size - L : L - 1]).sum() - (1 / below[L - 1 : size - L]).sum()
    return float(integral - size * (1 / above).sum() + L * digamma_gap)
