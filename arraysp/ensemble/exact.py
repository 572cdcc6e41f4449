"""The eigenvalues of invcov_L, exactly."""

import numpy as np

from arraysp.ensemble.quadrature import quadrature_rule


def exact_eigenvalues(d: np.ndarray, L: int) -> tuple[np.ndarray, np.ndarray]:
    """λ (B, r) and μ (B,) for positive eigenvalues `d` (B, r), largest first, and 0 ≤ L ≤ r."""
    if L == 0:
        return np.zeros_like(d), np.zeros(len(d))
    if d.shape[1] == L:
        return 1 / d, np.full(len(d), np.inf)
    rule = quadrature_rule(d, L)
    weight = rule.s * rule.weight
    terms = rule.q * (rule.c[:, None, :] + rule.kappa * rule.q)
    lambdas = (terms @ weight[:, :, None])[:, :, 0]
    return lambdas / rule.scale, (weight * rule.c).sum(axis=1) / rule.scale[:, 0]
