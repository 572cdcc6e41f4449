"""Sources far under noise that is not white, fitted to the correlations between sensors.

Each sensor's own noise lies on the diagonal, which is left out. Diffuse noise correlates near
sensors, so pairs are weighted by the residual's variance at their separation. The sensors' complex
gains are fitted along with the sources (self-calibration).
"""

import copy
import math

import numpy as np

from arraysp.doa.information import invert_information
from arraysp.doa.likelihood.fitting import Fit, Problem
from arraysp.doa.likelihood.pursuit import MOST_SOURCES, PATIENCE, SWEEPS
from arraysp.doa.likelihood.search import Region, Sources
from arraysp.doa.likelihood.significance import FALSE_ALARM
from arraysp.steering.products.free_field import distances

_LEAST_SENSORS = 12  # Fewer have too few pairs to measure their own variances.
_UNEVEN = 5  # White noise has one variance at all separations, to well within this factor.


def pairs_say_more(fit: Fit) -> bool:
    """Whether `fit` leaves noise that is not white, in one full covariance of many sensors."""
    problem = fit.problem
    bins, _, rank = problem.roots.shape
    if bins > 1 or rank < max(problem.n_sensors, _LEAST_SENSORS):
        return False
    live = np.flatnonzero(problem.weights[0])
    residual, basis = fit.residual[0, live], fit.basis[0, live]
    outside = np.eye(len(live)) - basis @ basis.conj().T
    excess = np.abs(residual @ residual.conj().T / fit.noise[0] - outside).ravel() ** 2
    rings = _rings(problem.region.positions[live]).ravel()
    variances = np.bincount(rings, excess) / np.bincount(rings)
    return bool(variances.max() > _UNEVEN * max(np.median(variances), 1e-8))


def fit_faint(first: Fit) -> Sources:
    """As many sources as were asked for, or as pass the test, after a `first` least-squares fit."""
    from scipy.special import ndtri

    problem = first.problem
    limit = -ndtri(FALSE_ALARM / problem.region.looks)
    count, fit = problem.n_sources, _PairFit(problem)
    if len(first):
        fit.start_from(first.locations)
        fit.keep(fit.scores() > limit)
    best = copy.copy(fit)
    most = count or min(MOST_SOURCES, problem.n_sensors // 2)
    while len(fit.levels) < min(most, len(best.levels) + PATIENCE):
        score = fit.add_source()
        # A background with structure leaves pairs less than independent: count two as one.
        passed = score > limit * math.sqrt(2)
        # Gains fitted to a false source would make it look true.
        fit.settle(calibrate=passed)
        if passed or count:
            best = copy.copy(fit)
    if count is None:
        best.keep(best.scores() > limit)
    return best.sources()


class _PairFit:
    """K_mn ≈ g_m ḡ_n Σ_k level_k a_mk ā_nk for m ≠ n, on the covariance scaled to unit diagonal.

    Methods replace arrays and never change them, so that a shallow copy is a snapshot.
    """

    def __init__(self, problem: Problem) -> None:
        self.region: Region = problem.region
        self.mask = problem.weights
        self.live = np.flatnonzero(problem.weights[0])
        root = problem.roots[0, self.live]
        self.sensor_powers = (np.abs(root) ** 2).sum(axis=1)
        root = root / np.sqrt(self.sensor_powers)[:, None]
        self.data = self.residual = root @ root.conj().T
        self.least_variance = 1 / (problem.n_snapshots or 1e12)
        self.rings = _rings(self.region.positions[self.live])
        self.locations, self.levels = np.empty((0, len(self.region.names))), np.empty(0)
        self.gains, self.scatter = np.ones(len(root), complex), 0.0
        self._reweigh()

    def start_from(self, locations: np.ndarray) -> None:
        """Take these sources without a test."""
        self.locations, self.levels = locations, np.zeros(len(locations))
        self.settle(calibrate=False)

    def add_source(self) -> float:
        """Add the best candidate. Returns how many standard errors it stands over random phases."""
        weighted = self.weights * self.residual * np.outer(self.gains.conj(), self.gains)
        values, vectors = np.linalg.eigh(weighted)
        # The survey takes a root, and a shift by a multiple of I moves no peak.
        root = np.zeros((1, self.mask.shape[1], len(values)), complex)
        root[0, self.live] = vectors * np.sqrt(values - values[0] + 1e-30)
        gain, _ = self.region.survey(self.mask, root, root[:, :, :0])
        self.locations = np.vstack([self.locations, self.region.candidates[gain.argmax()]])
        self.levels = np.append(self.levels, 0.0)
        a = self._responses(self.locations[-1:])[0][:, 0]
        terms = weighted * np.outer(a.conj(), a)
        self._update_source(len(self.levels) - 1)
        return float(terms.sum().real / max(np.linalg.norm(terms), 1e-300))

    def settle(self, *, calibrate: bool) -> None:
        """Refine sources, gains and weights in turn."""
        for _ in range(SWEEPS):
            for k in range(len(self.levels)):
                self._update_source(k)
            if calibrate:
                self._calibrate()
            self._reweigh()

    def keep(self, chosen: np.ndarray) -> None:
        """Drop the other sources."""
        self.locations, self.levels = self.locations[chosen], self.levels[chosen]
        self.residual = self.data - self._model() * np.outer(self.gains, self.gains.conj())
        self.settle(calibrate=bool(chosen.any()))

    def scores(self) -> np.ndarray:
        """Each level, in standard errors."""
        heard = np.abs(self.gains[:, None] * self._responses(self.locations)[0]) ** 2
        return self.levels * np.sqrt((heard * (self.weights @ heard)).sum(axis=0))

    def sources(self) -> Sources:
        """The result, in the problem's own scale."""
        a, turns = self._responses(self.locations)
        heard = np.abs(self.gains[:, None] * a) ** 2
        level = self.levels * (self.sensor_powers @ heard) / len(heard)
        noise = max(self.sensor_powers.mean() - level.sum(), 0)
        errors = [self._errors(heard[:, k], turns[:, k], s) for k, s in enumerate(self.levels)]
        shape = (len(level), len(self.region.free))
        return Sources(self.locations, level, len(heard) * level + noise, np.reshape(errors, shape))

    def _responses(self, locations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Responses (M, K) of unit power per sensor, and their phases' derivatives (M, K, P)."""
        a, slopes = (values[0, self.live] for values in self.region.respond(locations))
        return a / np.sqrt(np.mean(np.abs(a) ** 2, axis=0)), (slopes / a[:, :, None]).imag

    def _model(self) -> np.ndarray:
        a = self._responses(self.locations)[0]
        return (a * self.levels) @ a.conj().T

    def _curvature(self, heard: np.ndarray, turns: np.ndarray) -> np.ndarray:
        """The (P, P) Fisher matrix of a source of unit level."""
        links = self.weights * np.outer(heard, heard)
        return 2 * turns.T @ (links.sum(axis=1)[:, None] * turns - links @ turns)

    def _update_source(self, k: int) -> None:
        """One scoring step in the location of source k, and then its best level."""
        region, location, level = self.region, self.locations[k : k + 1].copy(), self.levels[k]
        a, turns = self._responses(location)
        b, turns = self.gains * a[:, 0], turns[:, 0]
        rest = self.residual + level * np.outer(b, b.conj())
        weighted = self.weights * rest
        pull = 2 * (b.conj() * (weighted @ b)).imag @ turns
        system = level * self._curvature(np.abs(b) ** 2, turns)
        damping = np.abs(pull) / region.beams + 1e-9 * system.diagonal() + 1e-300
        step = np.linalg.solve(system + np.diag(damping), pull) * (level > 0)
        location[0, region.free] = (location[0, region.free] + step).clip(*region.limits(location))
        b = self.gains * self._responses(location)[0][:, 0]
        heard = np.abs(b) ** 2
        level = max((b.conj() @ weighted @ b).real / (heard @ self.weights @ heard), 1e-12)
        self.locations, self.levels = self.locations.copy(), self.levels.copy()
        self.locations[k], self.levels[k] = location[0], level
        self.residual = rest - level * np.outer(b, b.conj())

    def _calibrate(self) -> None:
        """Each sensor's best gain, shrunk toward 1 by as much of their scatter as is chance."""
        model = self._model()
        precision = (self.weights * np.abs(model) ** 2) @ np.abs(self.gains) ** 2
        fitted = (self.weights * self.data * model.conj()) @ self.gains / precision
        mean = fitted.mean()
        scatter = max(fitted.var() - np.mean(1 / precision), 0)
        shrunk = 1 + (fitted / mean - 1) * scatter / (scatter + 1 / precision)
        # A whole step would overshoot, since each sensor is fitted as if the others were right.
        self.gains, self.scatter = (self.gains + shrunk) / 2, scatter / abs(mean) ** 2
        self.residual = self.data - model * np.outer(self.gains, self.gains.conj())

    def _reweigh(self) -> None:
        heard = np.outer(np.abs(self.gains) ** 2, np.abs(self.gains) ** 2).ravel()
        rings = self.rings.ravel()
        squares = np.bincount(rings, heard * np.abs(self.residual.ravel()) ** 2)
        variances = np.maximum(squares / np.bincount(rings, heard), self.least_variance)
        self.weights = np.where(self.rings > 0, 1 / variances[self.rings], 0)

    def _errors(self, heard: np.ndarray, turns: np.ndarray, level: float) -> np.ndarray:
        """Standard errors from the pairs' variance, and from the tilt that gain errors can hide."""
        centred = turns - heard @ turns / heard.sum()
        scale = self.region.beams**-2.0
        pairs = level**2 * self._curvature(heard, turns)
        strength = level**2 * (heard @ self.weights @ heard)
        noise, unknown = invert_information(pairs, scale * strength)
        tilt, _ = invert_information(2 * (centred.T * heard) @ centred, scale * heard.sum())
        return np.where(unknown, np.inf, np.sqrt((noise + self.scatter * tilt).diagonal()))


def _rings(positions: np.ndarray) -> np.ndarray:
    """(M, M) numbers from 1 for equally large groups of pairs, by separation. The diagonal is 0."""
    rows, columns = np.triu_indices(len(positions), 1)
    order = np.argsort(distances(positions, positions.T)[rows, columns], kind="stable")
    rings = np.zeros((len(positions), len(positions)), int)
    count = math.isqrt(len(order)) // 2
    rings[rows[order], columns[order]] = 1 + np.arange(len(order)) * count // len(order)
    return rings + rings.T
