"""Whether one more source explains more than noise, or an error in the array, would."""

import math

import numpy as np

from arraysp.doa.fitting import Fit

FALSE_ALARM = 0.005


def is_real(before: Fit, after: Fit) -> bool:
    from scipy.special import fdtrc, gammaincc

    problem = after.problem
    fall = before.cost - after.cost
    if fall <= 0 or before.is_exact:
        return False
    chance = FALSE_ALARM / problem.region.looks
    ratio = fall / (after.cost / after.spare)
    bins = len(problem.roots)
    count = (problem.n_snapshots or _rank_or_many(problem)) * bins
    left = 2 * count * after.spare - len(after) * len(problem.region.free)
    if left <= 0 or fdtrc(2 * count, left, ratio * left / (2 * count * after.spare)) > chance:
        return False
    values = _pooled_eigenvalues(after)
    n = values.sum() ** 2 / (values**2).sum()
    if gammaincc(n, n * ratio) < chance:
        return True
    return chance_of_direction(_pooled_eigenvalues(before), fall) < chance


def _rank_or_many(problem) -> float:
    rank = problem.roots.shape[2]
    return rank if rank < problem.n_sensors else 1e9


def _pooled_eigenvalues(fit: Fit) -> np.ndarray:
    residual = np.concatenate(fit.residual, axis=1)
    wide = residual.shape[1] > len(residual)
    gram = residual @ residual.conj().T if wide else residual.conj().T @ residual
    values = np.linalg.eigvalsh(gram)[::-1][: fit.spare].clip(0)
    return np.pad(values, (0, fit.spare - len(values)))


def chance_of_direction(eigenvalues: np.ndarray, energy: float) -> float:
    """P(u* C u ≥ energy) for a uniformly random unit vector u, by the saddlepoint method."""
    from scipy.optimize import brentq
    from scipy.special import ndtr

    excess = eigenvalues - energy
    if excess.max() <= 0:
        return 0.0
    if excess.sum() >= -1e-9 * np.abs(excess).sum():
        return 0.5
    excess = excess / excess.max()
    point = brentq(lambda s: (excess / (1 - s * excess)).sum(), 0, 1 - 0.5 / len(excess), xtol=1e-9)
    w = math.sqrt(max(2 * np.log1p(-point * excess).sum(), 1e-12))
    v = max(point * np.linalg.norm(excess / (1 - point * excess)), 1e-6)
    return float(ndtr(-w - math.log(v / w) / w))
