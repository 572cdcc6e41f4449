"""Where to look, and the steering vectors for each stack of slices. It sees labels, not samples."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import as_numbers, check_size, listing
from arraysp.covariance.decomposition import Stack
from arraysp.covariance.eigen import Eigen
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import is_geographic
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import Scan
from arraysp.geometry.wave import check_same_wave
from arraysp.signals.slices import Slices
from arraysp.steering.products.manifold import Evaluated, Manifold
from arraysp.steering.response import response_of
from arraysp.steering.scans.ambiguity import warn_if_ambiguous
from arraysp.steering.scans.default import direction_grid, slowness_grid
from arraysp.steering.vectors import location_coords

_MOST_POOLED_SENSORS = 64
_MOST_POOLED_BINS = 128
_MOST_POOLED_VALUES = 2**19

Groups = list[tuple[Stack, Eigen]]


class ScanPlan:
    """Where `data` are looked at: on a grid (None for the default), or along given vectors.

    Attributes:
        scan: The grid as plain arrays, or None for given vectors.
        sizes: The dims of the points looked at.
        coords: Their coordinates.
        size: The number of points, G.
        response: The array's, where there is a `scan`.
    """

    def __init__(self, data: Slices, grid: Any, *, n_maps: int | None = None) -> None:
        self.data = data
        self.scan: Scan | None = None
        if grid is None:
            grid = default_scan(data.data, data.band)
        if isinstance(grid, xr.DataArray | np.ndarray):
            self._take_vectors(_matched_vectors(data, grid))
        else:
            self.scan = Scan.of(grid)
            self.sizes, self.coords = self.scan.sizes, location_coords(grid, data.geographic)
            self.response = response_of(data.data)
            if shared := set(self.sizes) & set(data.sizes):
                raise ArraySPError(
                    f"The data and the grid both have {listing(shared)}: rename one."
                )
        self.size = math.prod(self.sizes.values())
        n_maps = n_maps or data.n_slices  # Fewer, where bins are summed.
        check_size("result values", n_maps * self.size, "Use a smaller grid or batch.")

    def warn_if_ambiguous(self) -> None:
        """Warn of mirror images or grating lobes in the scan."""
        if self.scan is not None:
            warn_if_ambiguous(self.response, self.scan, self.data.band)

    def _take_vectors(self, steering: xr.DataArray) -> None:
        shared = [dim for dim in self.data.sizes if dim in steering.dims]
        self.sizes = {k: n for k, n in steering.sizes.items() if k not in (*shared, "sensor")}
        self.coords = {
            name: variable
            for name, variable in steering.coords.variables.items()
            if set(variable.dims) <= set(self.sizes) and name not in self.data.coords
        }
        values = steering.transpose(*shared, "sensor", *self.sizes).values
        self._tables = values.reshape(-1, self.data.n_sensors, math.prod(self.sizes.values()))
        numbers = np.arange(len(self._tables)).reshape(values.shape[: len(shared)])
        self._table_of_slice = xr.Variable(shared, numbers).set_dims(self.data.sizes).values.ravel()

    def manifolds(self, stack: Stack) -> Iterator[tuple[slice | np.ndarray, Manifold]]:
        """The rows of `stack` that share steering vectors, with those of its live sensors."""
        if self.scan is not None:
            wavenumber = stack.wave.wavenumber(self.scan.kind)
            yield slice(None), self.response.of_sensors(stack.live).manifold(self.scan, wavenumber)
            return
        numbers = self._table_of_slice[stack.index]
        for number in np.unique(numbers):
            table = self._tables[number][stack.live]
            yield np.flatnonzero(numbers == number), Evaluated.from_table(table)

    def problems(self, groups: Groups) -> Iterator[tuple[Stack, Eigen, Manifold]]:
        """Every stack of decomposed slices, with its steering vectors."""
        for stack, eigen in groups:
            for rows, manifold in self.manifolds(stack):
                yield Stack(stack.index[rows], stack.live, stack.wave), eigen[rows], manifold

    def pooled_problems(self, groups: Groups) -> Iterator[tuple[Stack, Eigen, Manifold]]:
        """As `problems`, but lone slices of a small array go together, with the first one's wave.

        A call for each frequency bin would cost more than its arithmetic.
        """
        lone = len(groups) > 1 and all(len(stack.index) == 1 for stack, _ in groups)
        if self.scan is None or not lone or self.data.n_sensors > _MOST_POOLED_SENSORS:
            yield from self.problems(groups)
            return
        for some in pools(groups):
            stacks, eigens = zip(*some, strict=True)
            waves = np.array([stack.wave.wavenumber(self.scan.kind) for stack in stacks])
            if bins := self.response.of_sensors(stacks[0].live).pooled(self.scan, waves):
                index = np.concatenate([stack.index for stack in stacks])
                yield Stack(index, stacks[0].live, stacks[0].wave), Eigen.joined(eigens), bins
            else:
                yield from self.problems(some)


def pools(groups: Groups) -> Iterator[Groups]:
    """Runs of `groups` of the same live sensors and rank, few enough to be joined."""
    # Stacks with the same live sensors share one index object.
    for _, run in groupby(groups, lambda group: (id(group[0].live), group[1].rank)):
        alike = list(run)
        largest = max(eigen.u.size for _, eigen in alike)
        few = max(1, min(_MOST_POOLED_BINS, _MOST_POOLED_VALUES // largest))
        yield from (alike[start : start + few] for start in range(0, len(alike), few))


def default_scan(array: xr.DataArray, band: JointBand, *, azimuth_only: bool = False) -> xr.Dataset:
    """The directions that `array`, or data from it, tell apart; with no speed, the slownesses."""
    response = response_of(array)
    if not band.middle.wavelength and (is_geographic(array) or band.slowness is not None):
        return slowness_grid(response.positions, band)
    return direction_grid(response, band, azimuth_only=azimuth_only)


def _matched_vectors(data: Slices, steering: xr.DataArray | np.ndarray) -> xr.DataArray:
    """Given vectors for just the data's sensors, in their order."""
    if isinstance(steering, np.ndarray) and steering.ndim in (1, 2):
        if steering.ndim == 1 and not np.iscomplexobj(steering) and len(steering) != data.n_sensors:
            raise ArraySPError("A list of angles is no grid: pass scan_grid(azimuth=...).")
        steering = xr.DataArray(steering, dims=("sensor", "direction")[: steering.ndim])
    if not isinstance(steering, xr.DataArray) or "sensor" not in steering.dims:
        raise ArraySPError(
            "Steering vectors need a dim 'sensor'. Pass steering_vectors(...), an array of shape "
            "(sensor, direction), or a scan_grid(...)."
        )
    steering = _for_sensors_of(data, steering)
    _check_same_setting(data, steering)
    values = as_numbers("The steering vectors", steering.values)
    if not values.size:
        raise ArraySPError(f"The steering vectors are empty, with sizes {dict(steering.sizes)}.")
    if not (np.isfinite(values).all() and values.any(axis=steering.get_axis_num("sensor")).all()):
        raise ArraySPError("A steering vector is zero, NaN or infinite: leave that direction out.")
    return steering


def _for_sensors_of(data: Slices, steering: xr.DataArray) -> xr.DataArray:
    if "sensor" in steering.coords and "sensor" in data.data.coords:
        wanted, present = data.data["sensor"].values, steering["sensor"].values
        if np.array_equal(wanted, present):
            return steering
        if (missing := wanted[~np.isin(wanted, present)]).size:
            raise ArraySPError(
                f"The data have {len(wanted)} sensors and the steering vectors {len(present)}, "
                f"without sensor {listing(missing)}. Make the vectors for the same array."
            )
        return steering.sel(sensor=wanted)
    if steering.sizes["sensor"] != data.n_sensors:
        raise ArraySPError(
            f"The data have {data.n_sensors} sensors but the steering vectors have "
            f"{steering.sizes['sensor']}. Give vectors of shape (sensor, direction) for the "
            "same array."
        )
    return steering


def _check_same_setting(data: Slices, steering: xr.DataArray) -> None:
    """Refuse vectors that say they were made for another wave or batch."""
    for dim, size in data.sizes.items():
        if steering.sizes.get(dim, size) != size:
            raise ArraySPError(
                f"The data have {size} values along {dim!r} and the steering vectors "
                f"{steering.sizes[dim]}: they must agree."
            )
    check_same_wave(data.coords, steering, "steering vectors")
