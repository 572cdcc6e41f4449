"""The sensors' complex gains that best explain some captures, with the locations of their sources.

With B = diag(h) A, waveforms S, F = B S, the residual R and the projector P off B, a Gauss-Newton
step in log h has the matrix P ∘ (F̄ Fᵀ) and the right side Σ_n R_mn F̄_mn. Alternating between h
and S instead would stall where one source dominates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arraysp.calibration.captures import Capture, Explained
from arraysp.covariance.eigen import energies
from arraysp.errors import ArraySPError

ANY_GAIN = 10.0
"""A prior variance of log h that rules nothing out."""

_SPREADS = np.geomspace(1e-10, ANY_GAIN, 45)
_MOST_STEPS = 40
_REWEIGHTINGS = 4
_LONGEST_STEP = 0.7  # In log h, beyond which a linear model of it means little.
_SETTLED = 0.02  # A fall in cost, in units of one parameter's noise.


class GainFit(NamedTuple):
    """What `fit_gains` finds.

    Attributes:
        logs: (B, M) log h, where h is the factor by which each sensor is off.
        parts: The fit of each capture, with its sources at their refined locations.
        misfit: (B,) how many times more than noise would, the steering vectors still miss.
    """

    logs: np.ndarray
    parts: list[Explained]
    misfit: np.ndarray

    @property
    def shows_noise(self) -> bool:
        """Whether there are values to spare, by which noise can be told from the gains."""
        return _spare_values([part.capture for part in self.parts]) > 0

    def variances(self) -> np.ndarray:
        """(B, M) the variance of each log h about their mean, from the data alone."""
        curvature = sum(_curvature(part, _net_waveforms(part)) for part in self.parts)
        curvature = curvature / self.misfit[:, None, None]
        covariance = np.linalg.inv(curvature + np.eye(self.logs.shape[1]) / ANY_GAIN)
        own = np.einsum("bmm->bm", curvature).real
        share = np.minimum(own, np.median(own, axis=1, keepdims=True)) + 1e-300
        share /= share.sum(axis=1, keepdims=True)  # A sensor that hears little is no reference.
        mean = (covariance @ share[:, :, None])[:, :, 0].real
        total = np.einsum("bmm->bm", covariance).real - 2 * mean + np.vecdot(share, mean)[:, None]
        return np.where(own > 0, np.maximum(total, 1e-14), np.inf)


def _spare_values(captures: Sequence[Capture]) -> float:
    """How many more values a bin holds than its waveforms and gains take up."""
    live = [capture.live.sum(axis=1).max() for capture in captures]
    pairs = zip(captures, live, strict=True)
    return float(sum(c.n_snapshots * (m - len(c.locations)) for c, m in pairs) - (max(live) - 1))


def fit_gains(
    captures: Sequence[Capture], logs: np.ndarray, spread: float | None = None
) -> GainFit:
    """Refine `logs`, and the free locations, under a prior of variance `spread` about h = 1.

    With no `spread`, the likeliest one is used, so that a good array is left alone.
    """
    if _spare_values(captures) < 0:
        raise ArraySPError(
            f"One snapshot of {len(captures[0].locations)} sources fits many sets of gains alike. "
            "Give more snapshots (of waveforms, a smaller fft_size makes more), more captures, "
            "or a capture of one source."
        )
    parts = [Explained(capture, np.exp(logs), capture.live) for capture in captures]
    for number in range(_MOST_STEPS):
        if number < _REWEIGHTINGS:
            parts = [Explained(p.capture, np.exp(logs), p.noise_weights()) for p in parts]
        step = _Step(parts, logs, spread)
        before = step.cost(parts, logs)
        for length in (1, 0.3, 0.1, 0.01):
            trial = step.taken(length)
            if (fall := before - step.cost(*trial)) > 0:
                parts, logs = trial
                break
        if fall < _SETTLED and number + 1 >= _REWEIGHTINGS:
            break
    return GainFit(logs, parts, step.misfit)


class _Step:
    """One Gauss-Newton step in all gains and locations, which are solved for first."""

    def __init__(self, parts: list[Explained], logs: np.ndarray, spread: float | None) -> None:
        self._parts, self._logs = parts, logs
        values, basis = np.linalg.eigh(sum(_curvature(part, part.waveforms) for part in parts))
        values = np.where(values > 1e-13 * values[:, -1:], values, 0)
        pulls = np.sum([np.vecdot(p.vectors @ p.waveforms, p.residual) for p in parts], axis=0)
        pull, start = ((basis.conj().mT @ v[:, :, None])[:, :, 0] for v in (pulls, logs))
        self.misfit = _misfit(parts, values, pull)
        values, pull = values / self.misfit[:, None], (values > 0) * pull / self.misfit[:, None]
        self._spread = spread or _likeliest_spread(values, pull + values * start)
        pull, inverse = pull - start / self._spread, 1 / (values + 1 / self._spread)
        cross, curvature, location_pull = _location_terms(parts, 1 / self.misfit)
        cross = basis.conj().mT @ cross
        damping = np.diag(1e-12 * curvature.diagonal() + 1e-300)
        curvature -= (cross.conj().mT @ (inverse[:, :, None] * cross)).real.sum(axis=0)
        location_pull -= np.einsum("bmi,bm->i", cross.conj(), inverse * pull).real
        self._shift = np.linalg.solve(curvature + damping, location_pull)
        self._change = (basis @ (inverse * (pull - cross @ self._shift))[:, :, None])[:, :, 0]

    def taken(self, length: float) -> tuple[list[Explained], np.ndarray]:
        """The fits and log gains after `length` times the step."""
        change = length * self._change
        longest = np.abs(change).max(axis=1, keepdims=True)
        logs = self._logs + change * _LONGEST_STEP / np.maximum(longest, _LONGEST_STEP)
        ends = np.cumsum([part.slopes.shape[2] for part in self._parts])
        shifts, gains = np.split(length * self._shift, ends[:-1]), np.exp(logs)
        pairs = zip(self._parts, shifts, strict=True)
        return [Explained(p.capture.moved(shift), gains, p.weights) for p, shift in pairs], logs

    def cost(self, parts: list[Explained], logs: np.ndarray) -> float:
        """Minus the log posterior."""
        residual = sum(part.cost for part in parts) / self.misfit
        return float((residual + energies(logs) / self._spread).sum())


def _curvature(part: Explained, waveforms: np.ndarray) -> np.ndarray:
    vectors = part.vectors
    return part.projector * (vectors @ (waveforms @ waveforms.conj().mT) @ vectors.conj().mT).conj()


def _net_waveforms(part: Explained) -> np.ndarray:
    """The waveforms, each scaled by the share of its power that is not noise."""
    noise = part.capture.n_snapshots * energies(part.unmixing)
    share = 1 - noise / np.maximum(energies(part.waveforms), 1e-300)
    return part.waveforms * np.maximum(share, 0.01)[:, :, None]


def _misfit(parts: list[Explained], values: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """(B,) what the steering vectors miss whatever the gains, over what noise would leave."""
    sizes = [(len(p.capture.locations), p.capture.live.sum(axis=1), p.capture) for p in parts]
    freedom = sum(min(k, c.n_snapshots) * (m - k) for k, m, c in sizes) - (values > 0).sum(axis=1)
    mended = (np.abs(pull) ** 2 / np.where(values > 0, values, np.inf)).sum(axis=1)
    missed = sum(part.missed.sum(axis=1) for part in parts) - mended
    return np.where(freedom >= 1, np.maximum(missed / np.maximum(freedom, 1), 1), 1)


def _likeliest_spread(values: np.ndarray, pull: np.ndarray) -> float:
    """The τ for which pulls from h = 1, of variance λ + τ λ², are likeliest."""
    spreads = _SPREADS[:, None]
    grown = 1 + spreads * values.ravel()
    scores = (np.log(grown) - spreads * np.abs(pull.ravel()) ** 2 / grown).sum(axis=1)
    return float(_SPREADS[scores.argmin()])


def _location_terms(
    parts: list[Explained], scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For all n free coordinates: their (B, M, n) coupling to the gains, curvature and pull."""
    from scipy.linalg import block_diag

    crosses, curvatures, pulls = [], [], []
    for part in parts:
        signals = scales[:, None, None] * part.waveforms @ part.waveforms.conj().mT
        leakage = scales[:, None, None] * part.residual @ part.waveforms.conj().mT
        slopes, each = part.projector @ part.slopes, len(part.capture.free)
        crosses.append(slopes * (part.vectors @ signals).conj().repeat(each, axis=2))
        repeated = signals.mT.repeat(each, axis=1).repeat(each, axis=2)
        curvatures.append((slopes.conj().mT @ slopes * repeated).real.sum(axis=0))
        pulls.append((slopes.conj() * leakage.repeat(each, axis=2)).real.sum(axis=(0, 1)))
    return np.concatenate(crosses, axis=2), block_diag(*curvatures), np.concatenate(pulls)


def first_guess(captures: Sequence[Capture]) -> np.ndarray:
    """(B, M) log gains for known locations, however far off the sensors are.

    The factors g that put the largest share of diag(g) Y along the steering vectors are the
    top eigenvector of a matrix. Each bin keeps h = 1 if that explains as much.
    """
    ones = np.ones(captures[0].live.shape)
    plain = [Explained(capture, ones, capture.live) for capture in captures]
    sizes = np.sqrt(sum(energies(capture.roots) for capture in captures))
    heard = sizes > 0
    sizes = np.where(heard, sizes, 1)
    roots = [capture.roots / sizes[:, :, None] for capture in captures]
    inside = sum(
        (part.vectors @ part.unmixing) * (root.conj() @ root.mT)
        for part, root in zip(plain, roots, strict=True)
    )
    top = np.linalg.eigh(inside)[1][:, :, -1]
    # A sensor that hears only noise has a small entry there, so its size gives the magnitude.
    logs = np.log(sizes) + 1j * np.angle(top.sum(axis=1, keepdims=True) * top.conj())
    mean = logs.real.sum(axis=1, keepdims=True) / np.maximum(heard.sum(axis=1, keepdims=True), 1)
    logs = heard * (logs - mean)
    guessed = sum(Explained(capture, np.exp(logs), capture.live).cost for capture in captures)
    return logs * np.less(guessed, sum(part.cost for part in plain))[:, None]
