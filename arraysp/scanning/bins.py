"""Which frequency bins go into one map, and how much each of them counts."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition
from arraysp.errors import ArraySPError
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import Index
from arraysp.scanning.subsets import SomeBins

_ENOUGH_FRAMES = 8  # With fewer, noise is itself nearly coherent, and only power tells of a wave.
_OVER_MEDIAN = 10.0
_NEGLIGIBLE = 0.1  # Of the greatest weight.


class WeightedBins(SomeBins):
    """The bins of `whole` that count for something, judged together for ambiguity.

    Attributes:
        weights: For each slice. They are all 1, but where `stft` was given no band.
    """

    def __init__(
        self, whole: Decomposition, weights: np.ndarray, bins: Index, band: JointBand
    ) -> None:
        super().__init__(whole, bins)
        self.weights = xr.Variable(tuple(whole.sizes), weights).isel(frequency=bins).values
        self.band = band


def weighted_bins(data: Decomposition, *, evenly: bool = False) -> WeightedBins:
    """`data`, whose bins are to make one map: by their `bin_weights`, or `evenly`."""
    if isinstance(data, WeightedBins):
        return data
    if "frequency" not in data.sizes:
        raise ArraySPError("These data have no dim 'frequency': make it with stft().")
    weights = np.ones([*data.sizes.values()]) if evenly else bin_weights(data)
    means = weights.mean(axis=tuple(k for k, dim in enumerate(data.sizes) if dim != "frequency"))
    bins = slice(None) if means.all() else np.flatnonzero(means)
    waves = {k: v.values[bins] for k, v in data.coords.items() if v.dims == ("frequency",)}
    band = JointBand.of(waves, means[bins], data.data.attrs.get("slowness"))
    return WeightedBins(data, weights, bins, band)


def telling_bins(data: Decomposition) -> Decomposition:
    """The `weighted_bins` of wideband data; narrowband data as they are."""
    return weighted_bins(data) if "frequency" in data.sizes else data


def map_numbers(data: Decomposition, joined: bool) -> tuple[dict[Hashable, int], np.ndarray]:
    """The extra dims that are left if the bins are `joined`, and each slice's number along them."""
    sizes = {dim: n for dim, n in data.sizes.items() if not (joined and dim == "frequency")}
    numbers = np.arange(math.prod(sizes.values())).reshape([sizes.get(k, 1) for k in data.sizes])
    return sizes, np.broadcast_to(numbers, tuple(data.sizes.values())).ravel()


def bin_weights(data: Decomposition) -> np.ndarray:
    """In the shape of the slices: 1, or with no band, how far a bin holds a coherent wave."""
    shape, axis = tuple(data.sizes.values()), [*data.sizes].index("frequency")
    if "leakage" not in data.data.attrs:
        return np.ones(shape)
    power, coherence = (np.moveaxis(v.reshape(shape), axis, -1) for v in _power_and_coherence(data))
    if (data.n_snapshots or np.inf) < _ENOUGH_FRAMES:
        floor = _OVER_MEDIAN * np.median(power, axis=-1, keepdims=True)
        coherence = (power / np.maximum(power + floor, 1e-300)) ** 2
    # What leaks from a strong bin is coherent too, but has the phases of another frequency.
    leaked = _leaked(power, np.ravel(data.data.attrs["leakage"]))
    weights = coherence * np.clip(1 - 2 * leaked / np.maximum(power, 1e-300), 0, 1) ** 2
    most = weights.max(axis=-1, keepdims=True)
    weights = np.where(most > 0, weights / np.maximum(most, 1e-300), 1.0)
    return np.moveaxis(weights * (weights >= _NEGLIGIBLE), -1, axis)


def _power_and_coherence(data: Decomposition) -> tuple[np.ndarray, np.ndarray]:
    """For each slice, its power and the rms coherence of its sensor pairs beyond that of noise."""
    power, coherence = np.zeros((2, data.n_slices))
    chance = 1 / (data.n_snapshots or np.inf)
    for stack, eigen in data.groups:
        root, pairs = eigen.root, max(eigen.n_sensors * (eigen.n_sensors - 1), 1)
        unit = root / np.maximum(np.linalg.norm(root, axis=2, keepdims=True), 1e-150)
        squares = (np.abs(unit.conj().mT @ unit) ** 2).sum(axis=(1, 2)) - eigen.n_sensors
        excess = squares / pairs - chance * (1 + np.sqrt(2 / pairs))  # Its mean and its spread.
        power[stack.index], coherence[stack.index] = eigen.d.sum(axis=1), np.sqrt(excess.clip(0))
    return power, coherence


def _leaked(power: np.ndarray, leakage: np.ndarray) -> np.ndarray:
    """The power that each bin gets from the others, for the `leakage` 0, 1, 2, ... bins away."""
    count = power.shape[-1]
    kernel = np.zeros(2 * count)
    kernel[: min(count, len(leakage))] = leakage[:count]
    spread = 2 * np.fft.rfft(kernel).real
    return np.fft.irfft(np.fft.rfft(power, 2 * count) * spread)[..., :count].clip(0)
