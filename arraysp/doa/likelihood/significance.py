"""Whether one more source explains more than noise, or an error in the array, would."""

import math

import numpy as np

from arraysp.covariance.eigen import energies
from arraysp.doa.likelihood.fitting import Fit, Problem
from arraysp.geometry.grid import points_of

FALSE_ALARM = 0.005
"""The chance that a search of the whole region finds a source in noise."""

ARRAY_ERROR = 0.04
"""The floor on a steering vector's squared error: gains 10% and phases 10° off, as uncalibrated."""


def is_real(before: Fit, after: Fit) -> bool:
    """Whether the fall in cost from `before` to `after`, which has one more source, is no chance.

    The source must beat white noise. Since real residuals are not white, it must also beat either
    the residual that it leaves, or a random direction in the residual that it came from.
    """
    if not _beats_white_noise(before, after):
        return False
    if after.is_exact or (after.problem.n_snapshots and after.residual.shape[:2] == (1, 2)):
        return True  # Between two sensors in one bin, any correlation is that of a plane wave.
    fall = before.cost - after.cost - _smeared_fall(before, after)
    fitted = energies(before.projected).sum()
    # On the edge the likelihood has no maximum. What rises toward it is a sidelobe or an echo.
    on_edge = after.n_on_edge > before.n_on_edge
    floor = fitted * max(_error_floor(after.problem), ARRAY_ERROR * on_edge)
    errors = min(_correlated_fall(before, after), floor)
    chance = FALSE_ALARM / after.problem.region.looks
    if _chance_in_rest(after, fall - errors) < chance:
        return True
    # Errors are themselves a random direction, so this test needs no floor for them.
    may_be_error = errors > fall / 2
    return _chance_at_random(before, after, fall - errors * on_edge, may_be_error) < chance


def _error_floor(problem: Problem) -> float:
    """The most of a source's power that errors in the array put into any other direction."""
    return ARRAY_ERROR / problem.n_sensors * math.log(problem.region.looks / FALSE_ALARM)


def _correlated_fall(before: Fit, after: Fit) -> float:
    """The part of the fall in cost that carries the signals of `before`, as their errors do."""
    was, left = (energies(before.uncorrelated(fit.residual)).sum() for fit in (before, after))
    return max(float(before.cost - after.cost - (was - left)), 0.0)


def _smeared_fall(before: Fit, after: Fit) -> float:
    """The most of the fall that is the sources of `before`, heard one FFT bin off its centre."""
    problem, region = before.problem, before.problem.region
    if not (problem.bin_width and len(before)):
        return 0.0
    beside = region.wavenumbers + problem.bin_width
    a = region.response.at(region.kind, points_of(region.kind, before.locations), beside)
    a = a * problem.weights[:, :, None] / before.norms[:, None]
    missed = a - before.basis @ (before.basis.conj().mT @ a)
    return float((before.powers * energies(missed.mT @ after.basis.conj())).sum())


def _snapshots(problem: Problem) -> float:
    """N. Where it is unknown, a short rank shows it; a full one leaves it to the other tests."""
    rank = problem.roots.shape[2]
    return problem.n_snapshots or (rank if rank < problem.n_sensors else 1e9)


def _beats_white_noise(before: Fit, after: Fit) -> bool:
    """The F test, with a degree of freedom less for each fitted coordinate."""
    from scipy.special import betainc

    samples = _snapshots(after.problem) * after.problem.looks
    left = samples * after.spare - len(after) * len(after.problem.region.free) / 2
    if left <= 0 or after.cost >= before.cost or before.is_exact:
        return False
    chance = betainc(left, samples, after.cost / before.cost)
    return bool(chance < FALSE_ALARM / after.problem.region.looks)


def _chance_in_rest(after: Fit, fall: float) -> float:
    """The chance of `fall` in one more dimension like those of the residual that is left.

    Its power there is about Gamma(n)/n, for its effective rank n. On a few sensors, where any
    direction is near a steering vector, only this test has any power.
    """
    from scipy.special import gammaincc

    n = after.cost**2 / _squared_norms(np.concatenate(after.residual, axis=1))
    return float(gammaincc(n, n * max(fall, 0) * after.spare / after.cost))


def _chance_at_random(before: Fit, after: Fit, fall: float, may_be_error: bool) -> float:
    """The chance that a random direction takes as much from the residual of `before`."""
    residual, m = before.residual, before.spare
    # Moving the other sources also lowers the cost, but only one direction is on trial.
    taken = np.linalg.svd(after.basis.conj().mT @ residual, compute_uv=False)[:, 0] ** 2
    fall = np.clip(fall, 0, taken.sum())
    looks = 1.0 if may_be_error else _looks_in_band(after)  # An error is the same in every bin.
    if len(residual) > 1:
        chance = _chance_in_band(before, fall, looks, all_lasting=may_be_error)
    else:
        values = np.linalg.eigvalsh(_smaller_gram(residual[0]))[::-1][:m]
        chance = chance_of_direction(np.pad(values, (0, m - len(values))), fall)
    # Each source that no eigenvalue pins down is free to turn toward the residual.
    freedom = len(after.problem.region.free) * max(1, len(after) - after.problem.n_signals)
    return chance ** max(0, 1 - freedom / (2 * (m - 1) * looks))


def _looks_in_band(fit: Fit) -> float:
    """One, and one more for each radian by which the last steering vector turns across the band."""
    a = fit.responses[:, :, -1]
    a = a / np.sqrt(np.maximum(energies(a), 1e-300))[:, None]
    turns = np.arccos(np.minimum(np.abs(np.vecdot(a[1:], a[:-1])), 1))
    return min(1 + float(turns.sum()), len(a))


def _chance_in_band(before: Fit, fall: float, looks: float, *, all_lasting: bool) -> float:
    """That chance for a sum over bins, from a Beta law with its mean and variance.

    The variance that sampling explains is fresh in each bin. The rest lasts from bin to bin.
    """
    from scipy.special import betainc

    m, means = before.spare, before.noise
    variances = (_squared_norms(before.residual) / m - means**2) / (m + 1)
    sampling = means**2 * (m - 1) / (m * _snapshots(before.problem) + 1)
    lasting = np.maximum(variances - (0 if all_lasting else 2 * sampling), 0)
    variance = max(lasting.sum(), np.sqrt(lasting).sum() ** 2 / looks)
    variance += before.problem.bins_per_look * sampling.sum()
    n = max(((m - 1) * means.sum() ** 2 / variance - 1) / m, 1)
    return float(betainc(n * (m - 1), n, max(1 - fall / before.cost, 0)))


def chance_of_direction(eigenvalues: np.ndarray, energy: float) -> float:
    """P(u* C u ≥ energy) for a uniformly random unit vector u, up to ½, from C's eigenvalues.

    It is P(Σ (λ_i − energy) E_i ≥ 0) for independent exponential E_i, by the saddlepoint method.
    """
    from scipy.optimize import brentq
    from scipy.special import ndtr

    excess = eigenvalues - energy
    if excess.max() <= 0:
        return 0.0
    if excess.sum() >= -1e-3 * np.linalg.norm(excess):
        return 0.5
    excess = excess / excess.max()
    point = brentq(lambda s: (excess / (1 - s * excess)).sum(), 0, 1 - 0.5 / len(excess))
    w = math.sqrt(2 * np.log1p(-point * excess).sum())
    v = point * np.linalg.norm(excess / (1 - point * excess))
    return float(ndtr(-w - math.log(v / w) / w))


def _smaller_gram(residual: np.ndarray) -> np.ndarray:
    """R R* or R* R, which have the same nonzero eigenvalues."""
    tall = residual if residual.shape[-2] >= residual.shape[-1] else residual.conj().mT
    return tall.conj().mT @ tall


def _squared_norms(residual: np.ndarray) -> np.ndarray:
    """‖R* R‖², the sum of the squared eigenvalues."""
    return energies(_smaller_gram(residual)).sum(axis=-1)
