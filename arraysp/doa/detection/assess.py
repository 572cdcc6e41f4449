"""How far to trust each peak of labelled data."""

import math

import numpy as np
import xarray as xr

from arraysp.checks import positive_number
from arraysp.covariance.decomposition import Data, Decomposition, as_decomposition, rows_by_key
from arraysp.doa.detection.chance import scan_lengths
from arraysp.doa.detection.decision import Trial, coherence_and_detection
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import KIND_AXES, Scan
from arraysp.scanning.bins import bin_weights, map_numbers, weighted_bins
from arraysp.scanning.plan import default_scan
from arraysp.steering.response import response_of

FALSE_ALARM = 0.01


def assess_peaks(
    x: Data, peaks: xr.Dataset, grid: xr.Dataset | None = None, *, false_alarm: float = FALSE_ALARM
) -> xr.Dataset:
    """Say of each peak how coherent its wave is, and whether it is a detection.

    A peak is detected if it beats noise that is independent between the sensors, and is no
    sidelobe of a stronger one. Bins along ``frequency`` are taken together, unless the peaks have
    that dim too.

    Args:
        x: The snapshots, covariance or decomposition in which the peaks were found.
        peaks: From `find_peaks` or `locate`.
        grid: The `scan_grid` that was searched: a larger one gives noise more chances.
        false_alarm: The greatest chance that noise alone gives any detection in one map.

    Returns:
        `peaks` with ``coherence``, the semblance, which is 1/M for noise and 1 for one perfect
        wave; and ``detected``.

    References:
        Neidell and Taner (1971), for the semblance.

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(8), asp.Source(azimuth=20, snr_db=10), 50, wavelength=1, rng=0)
        >>> asp.assess_peaks(x, asp.find_peaks(asp.conventional(x), 3))["detected"].values
        array([ True, False, False])
    """
    data = as_decomposition(x)
    if not isinstance(peaks, xr.Dataset) or not set(peaks.dims) <= {*data.sizes, "peak"}:
        raise ArraySPError("assess_peaks takes the peaks that were found in the same data.")
    if not positive_number("false_alarm", false_alarm) < 1:
        raise ArraySPError(f"false_alarm={false_alarm:g} must be a chance under 1, such as 0.01.")
    joined = "frequency" in data.sizes and "frequency" not in peaks.dims
    if grid is None:
        grid = default_scan(data.data, (weighted_bins(data) if joined else data).band)
    sizes, numbers = map_numbers(data, joined)
    slices = np.argsort(numbers, kind="stable").reshape(math.prod(sizes.values()), -1)
    sizes["peak"] = peaks.sizes["peak"]
    shape = (len(slices), sizes["peak"])
    coherence, detected = np.full(shape, np.nan), np.zeros(shape, bool)
    if sizes["peak"]:
        trials = _Trials(data, Scan.of(grid), joined)
        locations = np.stack(
            [
                peaks.get(axis, peaks["power"] * 0).variable.set_dims(sizes).values.reshape(shape)
                for axis in KIND_AXES[trials.scan.kind]
            ],
            axis=-1,
        )
        for _, rows in rows_by_key([tuple(data.waves[k] for k in row) for row in slices]):
            trial = trials.of(slices[rows], locations[rows])
            coherence[rows], detected[rows] = coherence_and_detection(trial, false_alarm)
        coherence[np.isnan(locations).all(axis=-1)] = np.nan
    columns = {"coherence": coherence, "detected": detected}
    return peaks.assign({k: (tuple(sizes), v.reshape(*sizes.values())) for k, v in columns.items()})


class _Trials:
    """Sets the slices of `data` and their peaks out as plain arrays."""

    def __init__(self, data: Decomposition, scan: Scan, joined: bool) -> None:
        self._data, self.scan, self._response = data, scan, response_of(data.data)
        self._weights = bin_weights(data).ravel() if joined else np.ones(data.n_slices)
        rank = max(eigen.rank for _, eigen in data.groups)
        self._roots = np.zeros((data.n_slices, data.n_sensors, rank), complex)
        for stack, eigen in data.groups:
            live = np.arange(data.n_sensors)[stack.live]
            scale = np.sqrt(eigen.d[:, :1, None])
            self._roots[stack.index[:, None], live, : eigen.rank] = eigen.root / scale

    def of(self, slices: np.ndarray, locations: np.ndarray) -> Trial:
        """For (T, B) slices whose rows have the same waves, and (T, K, axes) `locations`."""
        kind, roots = self.scan.kind, self._roots[slices]
        wavenumbers = np.array([self._data.waves[k].wavenumber(kind) for k in slices[0]])
        axes = [KIND_AXES[kind].index(name) for name in self.scan.scanned]
        # At zero slowness the azimuth is NaN, so a peak is absent only if every axis is.
        present = np.isfinite(locations).any(axis=2)
        flat = np.nan_to_num(locations).reshape(present.size, -1)
        a, d = self._response.with_slopes(kind, flat, wavenumbers, axes)
        a = np.moveaxis(a.reshape(*a.shape[:2], *present.shape) * present, 2, 0)
        d = np.moveaxis(d.reshape(*d.shape[:2], *present.shape, len(axes)), 2, 0)
        weights = self._weights[slices] * roots.any(axis=(2, 3))
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        lengths = scan_lengths(self._response, self.scan, wavenumbers)
        per_look = self._data.data.attrs.get("bins_per_look", 1.0)
        return Trial(roots, a, d, weights, self._snapshots(slices), lengths, per_look)

    def _snapshots(self, slices: np.ndarray) -> np.ndarray:
        """(T,) N, which is less where all channels are loud at the same moments."""
        data = self._data
        if data.is_covariance:
            short = self._roots.shape[2] if self._roots.shape[2] < data.n_sensors - 1 else np.nan
            return np.full(len(slices), data.n_snapshots or short)
        power = np.abs(data.values[slices]).astype(float) ** 2
        power /= np.maximum(power.sum(axis=3, keepdims=True), 1e-300)
        live = power.any(axis=3).sum(axis=2)
        together = (power.sum(axis=2) ** 2 - (power**2).sum(axis=2)).sum(axis=(1, 2))
        bunching = together * power.shape[3] / np.maximum((live * (live - 1)).sum(axis=1), 1)
        return np.maximum((data.n_snapshots or 1) / np.maximum(bunching, 1), 1)
