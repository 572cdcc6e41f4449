"""Where interference may lie, and the sources that `locate` sees there."""

import warnings

import numpy as np
import xarray as xr

from arraysp.beamforming.evaluate import Steering, in_view
from arraysp.covariance.decomposition import Data, Decomposition
from arraysp.doa.likelihood.locate import locate
from arraysp.doa.peaks.table import peak_locations
from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.geometry.arrays import carried_positions
from arraysp.geometry.grid import KIND_AXES, scan_grid
from arraysp.scanning.bins import map_numbers, telling_bins
from arraysp.scanning.plan import ScanPlan

_BOX_POINTS = 21


class Scenes:
    """The sources in each scene of `data`: a slice, or the bins of a band together.

    Attributes:
        plan: The search of the region.
        scan: Its points.
        names: The axes of a location.
        band: The bins that hold the sources, or None for narrowband data.
    """

    def __init__(self, data: Decomposition, steering: Steering, grid: xr.Dataset | None) -> None:
        if carried_positions(data.data) is None:
            raise ArraySPError(
                "robust_weights locates the sources, so it needs the sensors' positions: label "
                "the data with as_snapshots(). worst_case_weights works without them."
            )
        if not (grid is None or isinstance(grid, xr.Dataset)):
            raise ArraySPError("grid says where to seek the sources: make it with scan_grid().")
        telling = telling_bins(data)
        self.band = None if telling is data else telling.band
        self._region = _around(telling, steering) if grid is None else grid
        self._data, self.plan = data, ScanPlan(data, self._region)
        assert self.plan.scan is not None
        self.scan, self.names = self.plan.scan, KIND_AXES[self.plan.scan.kind]
        self._locations = self._located(telling)
        self._scene_of = map_numbers(data, joined=True)[1]

    def locations(self, number: int, count: int | None = None) -> np.ndarray:
        """(K, axes) Those of the slice `number`; or the best `count` for that slice alone."""
        if count is None:
            return self._locations[self._scene_of[number]]
        sizes = self._data.sizes
        index = dict(zip(sizes, np.unravel_index(number, tuple(sizes.values())), strict=True))
        return self._located(self._data.data.isel(index), count)[0]

    def _located(self, x: Data, count: int | None = None) -> list[np.ndarray]:
        # An alias has its source's steering vector, so it does the weights no harm.
        with warnings.catch_warnings(action="ignore", category=ArraySPWarning):
            found = locate(x, self._region, count, across_frequency=True)
        return peak_locations(found, self.scan.kind)


def _around(data: Decomposition, steering: Steering) -> xr.Dataset:
    """All that the array sees; for a focus, a box that reaches to the array on every side of it."""
    given = getattr(steering, "variables", None) or getattr(steering, "coords", {})
    if not set(KIND_AXES["near"]) & set(given):
        return in_view(data, steering, data.band)
    foci = np.array(np.broadcast_arrays(*(_ends(given.get(axis, 0)) for axis in KIND_AXES["near"])))
    reach = np.linalg.norm(foci.T[:, None] - data.positions, axis=2).max()
    ends = zip(KIND_AXES["near"], foci[:, 0] - reach, foci[:, 1] + reach, strict=True)
    return scan_grid(**{axis: np.linspace(low, high, _BOX_POINTS) for axis, low, high in ends})


def _ends(values: xr.Variable | float) -> np.ndarray:
    return np.percentile(np.asarray(values, float), [0, 100])
