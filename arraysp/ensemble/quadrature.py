"""The one quadrature rule behind every exact average over Haar projections.

With s = e^u, let S count independent events of probability p_k = s d_k / (1 + s d_k). Each
average is an integral over u against the bump ω(u) = P(S = L), on which the trapezoid rule
converges exponentially. docs/mathematics.md has the formulas.
"""

from dataclasses import dataclass

import numpy as np

_DEPTH = 33.0  # The nodes reach until every integrand has fallen by e^-33, about 5e-15.
_STRETCHED_TAIL = 11.0  # `_stretched` makes this length into `_DEPTH`.
_MAX_EXPONENT = 690.0
_MAX_ODDS = 1e260
_FACTORS = 16  # So many factors underflow together only at nodes that count for nothing.


@dataclass(frozen=True)
class Rule:
    """Nodes and weights for B sets of r eigenvalues, on n nodes each.

    Attributes:
        scale: (B, 1) The L-th largest eigenvalue. `s` is in units of its inverse.
        s: (B, n) The nodes.
        weight: (B, n) ω du, normalised so that Σ weight c = 1.
        c: (B, n) Σ κ_k q_k.
        p: (B, r, n) s d_k / (1 + s d_k).
        q: (B, r, n) 1 / (1 + s d_k).
        kappa: (B, r, 1) κ_k, the probability of k being among S given that S = L.
    """

    scale: np.ndarray
    s: np.ndarray
    weight: np.ndarray
    c: np.ndarray
    p: np.ndarray
    q: np.ndarray
    kappa: np.ndarray


def quadrature_rule(d: np.ndarray, L: int) -> Rule:
    """The rule for positive eigenvalues `d` of shape (B, r), largest first, and 1 ≤ L ≤ r."""
    rank = d.shape[1]
    scale = d[:, L - 1 : L]
    log_d = np.log(d / scale)
    centre, variance, kappa = bump(d / scale, L)
    step = _step(variance, rank)

    # The bump is Gaussian near its top and has exponential tails. Guess from both, then widen.
    edges = np.minimum(centre, -log_d[:, :1]), np.maximum(centre, -log_d[:, -1:])
    core = 8.5 / np.sqrt(variance + 0.5)
    reaches = [
        np.minimum(core + _DEPTH / slope, np.abs(edge - centre) + _STRETCHED_TAIL)
        for slope, edge in zip((max(L - 1, 1), max(rank - L, 1)), edges, strict=True)
    ]
    left, right = (int((reach / step).max()) + 1 for reach in reaches)
    while True:
        u, spacing = _stretched(centre + step * np.arange(-left, right + 1), *edges)
        p, q = _probabilities(d[:, :, None] / scale[:, :, None], u[:, None, :])
        c = (kappa.mT @ q)[:, 0]
        # ω up to a constant, as a product of the factors that lie nearest to 1: nothing cancels.
        log_omega = _log_product(p[:, :L]) + _log_product(q[:, L:])
        density = log_omega + np.log(c)
        first = _significant(density - u * (L > 1))[0]
        last = _significant(density + u * (rank > L))[-1]
        if first > 0 and last < left + right:
            break
        left, right = left * (1 + (first == 0)), right * (1 + (last == left + right))

    keep = np.s_[..., first : last + 1]
    weight = spacing[keep] * np.exp(log_omega[keep] - density.max(axis=1, keepdims=True))
    weight /= (weight * c[keep]).sum(axis=1, keepdims=True)
    return Rule(scale, np.exp(u[keep]), weight, c[keep], p[keep], q[keep], kappa)


def bump(d: np.ndarray, L: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centre of ω, the variance of S there, and κ, for `d` over the L-th largest of them."""
    centre, p, q = _centre(d, L)
    variance = (p * q).sum(axis=1, keepdims=True)
    return centre, variance, _inclusion_probabilities(p, q, L, variance.max())[:, :, None]


def _stretched(t: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """u(t) and du/dt. Beyond `low` and `high` no eigenvalue acts, so the nodes spread out.

    Faster spreading would lose digits where a steering vector lies almost inside K's range.
    """
    below, above = (np.exp(np.minimum(beyond / 2.5 - 2, 4)) for beyond in (low - t, t - high))
    return t + 2.5 * (above - below), 1 + above + below


def _probabilities(d: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """p and q = 1 − p, each to full relative precision."""
    with np.errstate(over="ignore"):
        p = d * np.exp(np.maximum(np.minimum(u, _MAX_EXPONENT), -_MAX_EXPONENT))
    np.minimum(p, _MAX_ODDS, out=p)
    q = np.reciprocal(p + 1)
    p *= q
    return p, q


def _log_product(factors: np.ndarray) -> np.ndarray:
    """Along axis 1, with few logarithms: they cost more than all else here."""
    total = np.zeros(factors.shape[::2])
    with np.errstate(divide="ignore"):
        for start in range(0, factors.shape[1], _FACTORS):
            total += np.log(factors[:, start : start + _FACTORS].prod(axis=1))
    return total


def _centre(d: np.ndarray, L: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """u, p and q near where Σp = L − 1/2, by damped Newton steps.

    There S = L − 1 and S = L are both likely, even across a wide gap in the eigenvalues, so the
    DFT for κ loses no digits.
    """
    u = np.zeros((len(d), 1))
    for _ in range(100):
        p, q = _probabilities(d, u)
        excess = p.sum(axis=1, keepdims=True) - (L - 0.5)
        if np.abs(excess).max() < 0.2:
            break
        u = u - np.tanh(excess / (p * q).sum(axis=1, keepdims=True))
    return u, p, q


def _inclusion_probabilities(p: np.ndarray, q: np.ndarray, L: int, variance: float) -> np.ndarray:
    """κ_k ∝ p_k P(S without k = L − 1), by a DFT of the generating function Π(q_j + p_j z)."""
    # An odd count avoids z = −1, where a factor may vanish. Aliases lie 10σ or more away.
    count = min(int(10 * np.sqrt(variance)) + 24, p.shape[1]) | 1
    angles = np.arange(count // 2 + 1) * (2j * np.pi / count)
    factors = q[:, :, None] + p[:, :, None] * np.exp(angles)
    terms = factors.prod(axis=1) * np.exp(-(L - 1) * angles)
    terms[:, 0] /= 2  # The other roots stand for their conjugates too.
    kappa = p * (terms[:, None, :] / factors).real.sum(axis=2)
    return kappa * (L / kappa.sum(axis=1, keepdims=True))


def _step(variance: np.ndarray, rank: int) -> np.ndarray:
    """A step at which the trapezoid rule errs by about 1e-13.

    The error is the integrand's Fourier transform at 2π/step. That falls slowest in the Poisson
    limit, as |Γ(σ² + 2 + it)|, which the root below fits, with room for `_stretched`. Few
    eigenvalues allow a longer step.
    """
    return 2 * np.pi / np.sqrt(75 * variance + min(720, 300 + 16 * rank))


def _significant(log_values: np.ndarray) -> np.ndarray:
    """The nodes at which any row is within `_DEPTH` of its own peak."""
    floor = log_values.max(axis=1, keepdims=True) - _DEPTH
    return np.flatnonzero((log_values > floor).any(axis=0))
