"""The little of the data that a diagnosis needs: a few coherent bins of a few segments."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from arraysp.calibration.diagnosis.model.eigenvalues import likely_count, waves_in
from arraysp.covariance.decomposition import Decomposition, Stack
from arraysp.covariance.eigen import Eigen
from arraysp.geometry.arrays import as_array
from arraysp.geometry.wave import Wave
from arraysp.scanning.bins import bin_weights, map_numbers

_FEW = 8  # Under so many snapshots, independent waves may pass for coherent ones.
_EVEN = 0.1  # The unevenness of gains that are 3 dB apart, rms.
_BINS = 12
_MOST_STACKS = 256
_COMPONENTS = 24
_PROBED = 16
_LEAKAGE = 1e-4  # Of the strongest bin's power. A weaker bin may hold only what leaks from it;
_FAINT = 1e-2  # and where the snapshots are too few to tell, only noise.


class View(NamedTuple):
    """B bins' covariances, with each sensor weighted, at unit trace.

    Attributes:
        roots: (B, M, q) Y, where Y Y* is the covariance less a multiple of the identity.
        values: (B, q) the covariance's leading eigenvalues.
        weights: (B, M) the factors on the sensors' responses; None keeps their phases alone.
    """

    roots: np.ndarray
    values: np.ndarray
    weights: np.ndarray | None


@dataclass(frozen=True)
class Sample:
    """Some bins of one stretch of the data, on the live sensors of `array`.

    Attributes:
        roots: (B, M, q) the leading part of each covariance's square root.
        powers: (B, M) the whole covariances' diagonals.
        count: The effective number of snapshots.
    """

    array: xr.DataArray
    roots: np.ndarray
    powers: np.ndarray
    waves: list[Wave]
    count: float

    @property
    def n_sensors(self) -> int:
        """M."""
        return self.roots.shape[1]

    @property
    def is_short(self) -> bool:
        """Whether the snapshots are too few to tell which waves are independent."""
        return self.count < _FEW

    @cached_property
    def unevenness(self) -> float:
        """The variance of the sensors' amplitudes over their mean square: 0.21 if at random."""
        return float(1 - np.mean(np.sqrt(self.powers).mean(axis=1) ** 2 / self.powers.mean(axis=1)))

    @property
    def is_even(self) -> bool:
        """Whether the sensors are about as loud, as one far wave leaves them and echoes do not."""
        return self.unevenness < _EVEN

    def wavenumbers(self, kind: str) -> np.ndarray:
        """(B,) for a scan of this `kind`."""
        return np.array([wave.wavenumber(kind) for wave in self.waves])

    @cached_property
    def levelled(self) -> View:
        """At a unit diagonal, where the sensors' gains do not matter."""
        return self._view(self.powers)._replace(weights=None)

    @cached_property
    def faithful(self) -> View:
        """With the sensors' amplitudes, which interfering waves need. Loud ones count no more."""
        return self._view(np.maximum(self.powers, np.median(self.powers, axis=1, keepdims=True)))

    def _view(self, scales: np.ndarray) -> View:
        weights = (scales * (self.powers / scales).sum(axis=1, keepdims=True)) ** -0.5
        u, singular, _ = np.linalg.svd(self.roots * weights[:, :, None], full_matrices=False)
        values, others = singular**2, max(self.n_sensors - singular.shape[1], 1)
        floor = np.maximum(1 - values.sum(axis=1, keepdims=True), 0) / others
        roots = u * np.sqrt(np.maximum(values - floor, 0))[:, None]
        return View(roots, values, weights / weights.max(axis=1, keepdims=True))

    @cached_property
    def waves_by_bin(self) -> np.ndarray:
        """(B,) how many independent coherent waves the eigenvalues show."""
        return waves_in(self.levelled.values, self.n_sensors, self.count)

    @property
    def n_waves(self) -> int:
        """The same for the typical bin: 0 in noise, and where the snapshots are too few to tell."""
        return int(np.sort(self.waves_by_bin)[len(self.waves) // 2])

    def of_bins(self, bins: np.ndarray) -> Self:
        """Some of its bins."""
        waves = [self.waves[k] for k in bins]
        return replace(self, roots=self.roots[bins], powers=self.powers[bins], waves=waves)

    def of_sensors(self, kept: np.ndarray) -> Self:
        """Some of its sensors."""
        array = self.array.isel(sensor=kept)
        return replace(self, array=array, roots=self.roots[:, kept], powers=self.powers[:, kept])


class Stretch(NamedTuple):
    """All bins of one segment or trial, and how coherent they are on the whole."""

    data: Decomposition
    bins: list[tuple[Stack, Eigen, int]]
    scores: np.ndarray

    def sample(self) -> Sample:
        """A few bins from all over the band: those with a coherent wave, if any has one."""
        order = np.argsort([stack.wave.frequency for stack, _, _ in self.bins], kind="stable")
        some = [self.bins[k] for k in _best_of_each_part(order, self.scores, 3 * _BINS)]
        wide = _sample_of(self.data, some)
        power = np.median(wide.powers, axis=1)
        usable = wide.waves_by_bin > 0
        floor = _LEAKAGE if usable.any() else _FAINT
        usable |= not usable.any()
        usable &= power >= floor * power[usable].max()
        merit = wide.levelled.values[:, 0] if wide.count > 1 else power
        kept = _best_of_each_part(np.flatnonzero(usable), merit, _BINS)
        return wide if len(kept) == len(some) else wide.of_bins(kept)


def stretches_of(data: Decomposition, joined: bool) -> list[Stretch]:
    """The slices of `data`; if `joined`, gathered across the bins that count in a map."""
    numbers = map_numbers(data, joined)[1]
    found: dict[int, list[tuple[tuple[Stack, Eigen, int], float]]] = {}
    counted = bin_weights(data).ravel() > 0 if joined else numbers >= 0
    groups = [group for group in data.groups if counted[group[0].index].any()]
    powers = np.array([eigen.d[:, 0].max() for _, eigen in groups])
    for k in _best_of_each_part(np.arange(len(groups)), powers, _MOST_STACKS * len({*numbers})):
        stack, eigen = groups[k]
        # A spike on one channel has a large eigenvalue too, but no even eigenvector.
        evenness = np.abs(eigen.u[:, :, 0]).sum(axis=1) ** 2 / data.n_sensors
        scores = evenness * eigen.d[:, 0] / eigen.d.sum(axis=1)
        for row, number in enumerate(numbers[stack.index].tolist()):
            if counted[stack.index[row]]:
                found.setdefault(number, []).append(((stack, eigen, row), scores[row]))
    return [
        Stretch(data, [b for b, _ in pairs], np.array([score for _, score in pairs]))
        for pairs in found.values()
    ]


def _best_of_each_part(index: np.ndarray, merit: np.ndarray, parts: int) -> np.ndarray:
    pieces = np.array_split(index, min(parts, len(index)))
    return np.array([piece[merit[piece].argmax()] for piece in pieces])


def _sample_of(data: Decomposition, bins: list[tuple[Stack, Eigen, int]]) -> Sample:
    rank = min(_COMPONENTS, max(eigen.rank for _, eigen, _ in bins))
    roots = np.zeros((len(bins), data.n_sensors, rank), complex)
    powers, counts = np.zeros(roots.shape[:2]), []
    for number, (stack, eigen, row) in enumerate(bins):
        d, u = eigen.d[row], eigen.u[row]
        roots[number, stack.live, : len(d)] = u[:, :rank] * np.sqrt(d[:rank])
        powers[number, stack.live] = np.vecdot(u * d, u).real
        count = eigen.n_snapshots or likely_count(d, len(u))
        counts.append(max(count * _duty(data, stack.index[row]), 1))
    waves = [stack.wave for stack, _, _ in bins]
    sample = Sample(as_array(data.data), roots, powers, waves, float(np.median(counts)))
    live = powers.all(axis=0)
    return sample if live.all() else sample.of_sensors(np.flatnonzero(live))


def _duty(data: Decomposition, index: int) -> float:
    """The share of a slice's snapshots that count, where a transient has most of its power."""
    if data.is_covariance:
        return 1.0
    sizes = np.abs(data.values[index, :_PROBED]).astype(float)
    powers = ((sizes / (sizes.max() or 1)) ** 2).sum(axis=0) + 1e-100
    # Steady Gaussian signals give a half or more, and seldom under a third by chance.
    return min(1.0, 3 * float(powers.mean() ** 2 / (powers**2).mean()))
