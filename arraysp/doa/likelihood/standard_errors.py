"""The levels and standard errors of a least-squares fit."""

import math

import numpy as np

from arraysp.covariance.eigen import energies
from arraysp.doa.information import invert_information
from arraysp.doa.likelihood.fitting import Fit
from arraysp.doa.likelihood.search import Sources
from arraysp.doa.likelihood.significance import FALSE_ALARM


def fitted_sources(fit: Fit, scales: np.ndarray) -> Sources:
    """The sources of `fit`, whose bins were divided by the (B,) powers `scales`."""
    if not len(fit):
        return Sources(
            fit.locations, np.empty(0), np.empty(0), fit.locations[:, fit.problem.region.free]
        )
    return Sources(fit.locations, *_levels(fit, scales), _standard_errors(fit))


def _levels(fit: Fit, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each source's power per sensor, less the noise in its beam; and M times that, plus noise."""
    weights, live = fit.problem.weights, fit.problem.weights > 0
    # A bin too low to tell two sources apart would give both huge levels.
    usable = fit.noise_gains <= 4 * fit.noise_gains.min(axis=0)
    unweighted = energies((fit.responses * live[:, :, None]).mT) / fit.norms**2
    factors = scales[:, None] * unweighted * usable / usable.sum(axis=0)
    gross = (factors * _restored_powers(fit)).sum(axis=0)
    net = np.maximum(gross - fit.noise @ (factors * fit.noise_gains), 1e-3 * gross)
    noise = np.mean((scales * fit.noise)[:, None] / np.where(live, weights, 1) ** 2, where=live)
    return net / fit.problem.n_sensors, net + noise


def _restored_powers(fit: Fit) -> np.ndarray:
    """(B, K) beam powers. What a cap took from an eigenvector goes to the sources that it holds."""
    if fit.problem.restoring is None:
        return fit.powers
    parts = np.abs(fit.amplitudes) ** 2
    errors = energies(fit.residual.mT)[:, None] / fit.spare * fit.noise_gains[:, :, None]
    holds = parts > errors * -math.log(FALSE_ALARM)
    return np.asarray((parts * np.where(holds, fit.problem.restoring[:, None], 1)).sum(axis=2))


def _standard_errors(fit: Fit) -> np.ndarray:
    """(K, P), from the sandwich H⁻¹ G H⁻¹ of the cost's curvature and its gradient's variance."""
    problem, count = fit.problem, len(fit.problem.region.free)
    signals = fit.amplitudes @ fit.amplitudes.conj().mT
    noise = fit.noise[:, None, None] * signals
    # White noise would leave noise / N in each dimension of the leakage; array errors leave more.
    dimensions = max(fit.spare - count / (2 * len(signals)), 0.5)
    seen = energies(fit.leakage.mT) / dimensions
    factor = seen / np.maximum(fit.noise[:, None] * fit.powers, 1e-300)
    if problem.n_snapshots is not None:
        samples = problem.n_snapshots * len(signals) * fit.spare
        white = samples / max(samples - len(fit) * count / 2, 0.5) / problem.n_snapshots
        limit = white * (1 + 3 / math.sqrt(dimensions * len(signals)))
        factor = np.where(factor.mean(axis=0) > limit, factor, white)
    spread = fit.curvature(noise * np.sqrt(factor[:, None] * factor[:, :, None])) / 2
    net = fit.net_signals()
    scale = np.outer(fit.shares, problem.region.beams**-2.0)
    inverse, undetermined = invert_information(fit.curvature(net), scale.ravel())
    variances = np.abs((inverse @ spread @ inverse).diagonal())
    return np.where(undetermined, np.inf, np.sqrt(variances)).reshape(len(fit), count)
