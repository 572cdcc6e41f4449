"""Shorter quadratures for the spectrum, where its integrand's poles are known to be bounded.

The poles lie on the negative axis of s. They keep away from −∞ if K has full rank, or if some of
the steering vector lies outside K's range.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from arraysp.ensemble.capon import power_from_energies, power_tables, tables_of
from arraysp.ensemble.quadrature import Rule, bump

_TOLERANCE = 1e-12
_STRIDE = 4
_SMALL_RANK = 32  # Beyond these two, the trapezoid rule has about as few nodes.
_MODERATE_CONDITION = 1e6


def full_rank_tables(d: np.ndarray, L: int) -> np.ndarray:
    """`power_tables` for L < r = M, where all poles lie between −1/d_r and −1/d_1."""
    condition = (d[:, 0] / d[:, -1]).max()
    if d.shape[1] > _SMALL_RANK or condition > _MODERATE_CONDITION:
        return power_tables(d, L)
    scale = d[:, L - 1 : L]
    d = d / scale
    s, du = _elliptic_rule(math.ceil(math.log2(condition)) + (condition < 2), d.shape[1])
    s, kappa = s / np.sqrt(d[:, :1] * d[:, -1:]), bump(d, L)[2]
    p, q, c = _at_nodes(d, kappa, s)
    weight = du * p[:, :L].prod(axis=1) * q[:, L:].prod(axis=1)
    weight /= np.vecdot(weight, c)[:, None]
    return tables_of(Rule(scale, s, weight, c, p, q, kappa))


@lru_cache(maxsize=256)
def _elliptic_rule(octaves: int, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """s and du, for poles that span so many `octaves` about s = −1.

    Jacobi's sn maps the ellipse in which Gauss-Legendre converges onto the whole plane but for
    those poles, so no rule converges faster. Poles that coincide slow it: the count is the most
    that clustered eigenvalues needed in simulation, for an error of 2e-12.
    """
    from scipy.special import ellipj, ellipk

    m = math.tanh(octaves * math.log(2) / 4) ** 2
    quarter = ellipk(m)
    rate = np.pi * ellipk(1 - m) / (2 * quarter)
    x, weights = np.polynomial.legendre.leggauss(math.ceil((10 * math.sqrt(rank) + 6) / rate))
    sn, cn, dn, _ = ellipj(2 * quarter / np.pi * np.arcsin(x), m)
    return ((1 + np.abs(sn)) / cn) ** (2 * np.sign(sn)), weights * dn / (cn * np.sqrt(1 - x**2))


def short_tables(d: np.ndarray, rule: Rule, outside: float) -> np.ndarray | None:
    """`tables_of` one `rule` on fewer nodes, for directions with at least this energy `outside`.

    The trapezoid rule spends its nodes on the bump ω, which every direction shares. A Gauss rule
    for that weight, in t = s/(s + s₀), need only follow the rest of the integrand. Making it pays
    on a long scan alone.

    The tables are tried on the extreme directions, the eigenvectors. None if little is saved.
    """
    s, masses = rule.s[0], (rule.weight * rule.c / rule.s)[0]
    total, most = masses.sum(), 2 * len(s) // 3
    middle = np.exp(masses @ np.log(s) / total) / 1.5  # Most poles lie nearer 0 than the bump does.
    inside = np.kron([1 - outside, 0.01] if outside else [1.0], np.eye(d.shape[1]))
    probes = np.vstack([inside, 1 - inside.sum(axis=0)])[None]
    exact = power_from_energies(tables_of(rule), probes)
    for recurrence in _jacobi_matrices(s / (s + middle), masses / total, most):
        t, vectors = np.linalg.eigh(recurrence)
        if not 0 < t[0] < t[-1] < 1:
            break
        tables = tables_of(_moved(d, rule, middle * t / (1 - t), total * vectors[0] ** 2))
        if (np.abs(power_from_energies(tables, probes) - exact) <= _TOLERANCE * exact).all():
            return tables
    return None


def _jacobi_matrices(t: np.ndarray, masses: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """Ever larger, by Lanczos. Their eigenvalues are Gauss nodes for `masses` at the points `t`."""
    basis = np.empty((size, len(t)))
    basis[0] = np.sqrt(masses)
    for done in range(1, size):
        known, new = basis[:done], t * basis[done - 1]
        for _ in range(2):  # Once leaves too much rounding.
            new -= (known @ new) @ known
        if (length := math.sqrt(new @ new)) < 1e-14:
            return
        basis[done] = new / length
        if done >= 2 * _STRIDE and (done + 1) % _STRIDE == 0:
            yield (basis[: done + 1] * t) @ basis[: done + 1].T


def _moved(d: np.ndarray, rule: Rule, s: np.ndarray, masses: np.ndarray) -> Rule:
    p, q, c = _at_nodes(d / rule.scale, rule.kappa, s[None])
    return replace(rule, s=s[None], weight=masses * s / c, c=c, p=p, q=q)


def _at_nodes(d: np.ndarray, kappa: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, ...]:
    """A `Rule`'s p, q and c."""
    odds = d[:, :, None] * s[:, None, :]
    q = np.reciprocal(1 + odds)
    return odds * q, q, (kappa.mT @ q)[:, 0]
