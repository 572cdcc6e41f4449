"""Weights that make the residual white: on each sensor, and on each strong eigenvector."""

from dataclasses import replace

import numpy as np

from arraysp.covariance.eigen import energies
from arraysp.doa.likelihood.fitting import Fit, Problem, refine
from arraysp.doa.likelihood.pursuit import PATIENCE, SWEEPS, pursue
from arraysp.doa.likelihood.significance import FALSE_ALARM
from arraysp.doa.noise_edge import noise_edge


def fit_in_own_noise(problem: Problem) -> Fit:
    """The maximum likelihood fit where each sensor has its own noise power.

    Sensors count alike, unless the data show that they differ.
    """
    # On a small array false sources can imitate a noisy sensor, and leave no trace of it in the
    # residual. So the search starts from what the covariance alone tells of the noise.
    fit = pursue(_whitened(problem, problem.own_noise))
    for _ in range(PATIENCE):
        if (whitened := _reweighted(fit)) is fit:
            break
        fit = pursue(whitened.problem)
    return fit


def _reweighted(fit: Fit) -> Fit:
    """Weigh the sensors and move the sources in turn, until the residual is white."""
    for _ in range(SWEEPS):
        if ((noise := _relative_noise(fit)) == 1).all():
            break
        fit = refine(Fit(_whitened(fit.problem, noise), fit.locations))
    return fit


def _relative_noise(fit: Fit) -> np.ndarray:
    """(M,) each sensor's noise power over the median's, or 1 where the difference may be chance."""
    from scipy.special import gammainccinv

    problem, noise = fit.problem, np.ones(fit.residual.shape[1])
    # Where N is unknown it is at least the rank.
    count = ((problem.n_snapshots or problem.roots.shape[2]) - len(fit)) * problem.looks
    if count < 1 or fit.is_exact or fit.spare**2 <= problem.n_sensors:  # More unknowns than data.
        return noise
    seen = energies(fit.uncorrelated(fit.residual)).sum(axis=0)
    expected = fit.noise @ ((problem.weights > 0) * (1 - energies(fit.basis)))
    live = (expected > 0) & (seen > problem.least_cost)
    if not live.any():
        return noise
    ratio = seen[live] / expected[live]
    ratio /= np.median(ratio)
    middle, high = gammainccinv(count, [0.5, FALSE_ALARM / len(ratio)])
    noise[live] = np.where(ratio > high / middle, ratio, 1)
    return noise


def _whitened(problem: Problem, noise: np.ndarray) -> Problem:
    """With each noisy sensor scaled down. Each bin keeps its total power.

    A quiet one is not scaled up, since it may be quiet because it is nearly dead.
    """
    factors = np.maximum(noise, 1) ** -0.5 * np.ones(problem.weights.shape)
    powers = energies(problem.roots)
    factors *= np.sqrt(powers.sum(axis=1) / (powers * factors**2).sum(axis=1))[:, None]
    roots, weights = problem.roots * factors[:, :, None], problem.weights * factors
    return replace(problem, roots=roots, weights=weights)


def despite_array_errors(fit: Fit) -> Fit:
    """`fit`, or a better one where the errors on strong sources hide or pull weak ones.

    An eigenvector is known only as well as the array is, however large its eigenvalue. So the
    large ones are capped where their errors sink into the noise (weighted subspace fitting).
    """
    problem = fit.problem
    count = problem.n_snapshots or problem.roots.shape[2]
    several = 1 < problem.n_signals <= (problem.n_sources or problem.n_sensors)
    if len(problem.roots) > 1 or not several or not 0 < len(fit) < count or fit.is_exact:
        return fit
    rest = energies(fit.uncorrelated(fit.residual)).sum()
    noise = rest / fit.spare * count / (count - len(fit))
    error = (fit.cost - noise * fit.spare) / energies(fit.projected).sum()
    u, singular, _ = np.linalg.svd(problem.roots, full_matrices=False)
    ripple = noise * (noise_edge(problem.n_sensors, count) - 1)
    if rest < problem.least_cost or error * singular[0, 0] ** 2 <= ripple:
        return fit
    capped = np.minimum(singular, np.sqrt(noise + ripple / error))
    better = pursue(replace(problem, roots=u * capped[:, None], restoring=(singular / capped) ** 2))
    return better if len(better) >= len(fit) and better.n_on_edge <= fit.n_on_edge else fit
