"""The peaks of a labelled spectrum."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import positive_number, whole_number
from arraysp.doa.methods import traits
from arraysp.doa.peaks.finder import PeakFinder
from arraysp.doa.peaks.table import table_of_columns, with_scan
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.scanning.lazy import chunkwise

_BATCH_DIMS = ("frequency", "time", "trial", "algorithm")
_MOST_PROMINENT = 5
_STRAY = 0.01
_MOST_DECIBELS = 1000


@chunkwise("spectrum", count="n")
def find_peaks(
    spectrum: xr.DataArray,
    n: int | None = None,
    *,
    within_db: float | None = None,
    decibels: bool | None = None,
) -> xr.Dataset:
    """The peaks of a spectrum on one or more axes, interpolated between grid points.

    A full circle of azimuth wraps around, a pole is one point, and a ridge or plateau gives one
    peak. A maximum on the grid's edge, or beside a gap in it, counts and is marked: its source
    may lie beyond. `refine_peaks` then finds the top of a peak narrower than a step.

    Args:
        spectrum: On a grid or on `scan_points`. Dims that are not scan axes broadcast.
        n: How many to return; by default all. If there are fewer, a warning says so.
        within_db: Leave out peaks further than this under the strongest.
        decibels: Whether the map is in decibels, not linear power. By default its ``units``
            say. A map with no units that is far from positive is interpolated as it stands, and
            if it has both signs, `within_db` warns that it cannot know the scale.

    Returns:
        A Dataset along ``peak``, strongest first, with each scan axis, ``power`` and ``on_edge``,
        and ``bearing`` for a geographic array. The azimuth at zero slowness is NaN.

    Examples:
        >>> import arraysp as asp
        >>> K = asp.true_covariance(asp.ula(16), asp.Source(azimuth=10.3, snr_db=20), wavelength=1)
        >>> asp.find_peaks(asp.capon(K), 1)["azimuth"].values.round(1)
        array([10.3])
    """
    n = None if n is None else whole_number("n", n)
    within_db = None if within_db is None else positive_number("within_db", within_db)
    search = _Search(spectrum, decibels)
    if within_db is not None and search.is_of_unknown_scale:
        warn(
            f"within_db={within_db:g} takes this map as decibels, since it has no units and many "
            "negative values. Say decibels=True, or decibels=False for linear power."
        )
    peaks = search.peaks(n, within_db)
    fewest = int((~np.isnan(peaks.variables["power"].values)).sum(axis=-1).min())
    if n is not None and fewest < n and within_db is None:
        where = " in some slices" if len(peaks.sizes) > 1 else ""
        name = f"{spectrum.attrs.get('method', '')} spectrum".strip()
        warn(f"{n} peaks were asked for, but the {name} has only {fewest}{where}.")
    return peaks


def prominent_peaks(spectrum: xr.DataArray) -> xr.Dataset:
    """The peaks to report where nothing says how many there are.

    They stand within 10 dB of the strongest, which leaves out a conventional beam's sidelobes,
    and in decibels nearer to it than to the map's median. At most five are given.
    """
    search = _Search(spectrum, decibels=False)
    highest, median = search.maps.max(axis=1), np.median(search.maps, axis=1)
    with np.errstate(invalid="ignore"):
        contrast = highest / np.maximum(median, 1e-2 * highest)
    return search.peaks(_MOST_PROMINENT, 10 * np.log10(contrast[:, None]) / 2)


class _Search:
    """A labelled spectrum, as (B, G) `maps` and a finder for them."""

    def __init__(self, spectrum: xr.DataArray, decibels: bool | None) -> None:
        self._spectrum, scanned = _with_scan_dims_last(spectrum)
        variables = self._spectrum.coords.variables
        self._sizes = {k: size for k, size in self._spectrum.sizes.items() if k not in scanned}
        self.maps = self._spectrum.values.reshape(math.prod(self._sizes.values()), -1)
        self._axes = {k: v.values for k, v in variables.items() if k in AXIS_UNITS and not v.ndim}
        listed = {k: v.values for k, v in variables.items() if k in AXIS_UNITS and v.ndim}
        self._paired = len(listed) > len(scanned) == 1
        for k in listed if self._paired else scanned:
            self._axes[k] = listed[k] if k in listed else self._spectrum[k].values
        if decibels is None and (units := str(spectrum.attrs.get("units", ""))):
            decibels = units.lower().startswith(("db", "decibel"))
        self._decibels = _is_signed(self.maps) if decibels is None else decibels
        self.is_of_unknown_scale = decibels is None and self._decibels and (self.maps > 0).any()

    def peaks(self, n: int | None, within_db: np.ndarray | float | None) -> xr.Dataset:
        variables, attrs = self._spectrum.coords.variables, self._spectrum.attrs
        finder = PeakFinder(self._axes, paired=self._paired)
        sharp = is_sharp(attrs)
        columns = finder.find(self.maps, n, within_db, sharp=sharp, decibels=self._decibels)
        extra = {k: v for k, v in variables.items() if set(v.dims) <= set(self._sizes)}
        coords = {k: v for k, v in extra.items() if k not in (*AXIS_UNITS, "bearing")}
        geographic = "bearing" in variables
        peaks = table_of_columns(columns, self._sizes, coords, geographic=geographic, attrs=attrs)
        return with_scan(peaks, self._axes, paired=self._paired)


def is_sharp(attrs: Mapping[Hashable, Any]) -> bool:
    """Whether a spectrum's peaks are of Capon's kind. At L = 1 it is the conventional one."""
    return traits(attrs.get("method")).sharp and not np.all(np.equal(attrs.get("L", 0), 1))


def _is_signed(values: np.ndarray) -> bool:
    """Whether they have no logarithm, but for the few or slight negatives that power may have."""
    if not np.fmin.reduce(values, axis=None) < 0:
        return False
    finite = values[np.isfinite(values)]
    lowest, highest = finite.min(initial=0), finite.max(initial=0)
    many = (finite < 0).sum() > max(1, _STRAY * finite.size)
    deep = -lowest > _STRAY * max(highest, 10)
    return bool(not highest or (many and deep and highest < _MOST_DECIBELS))


def _with_scan_dims_last(spectrum: xr.DataArray) -> tuple[xr.DataArray, list[Hashable]]:
    if not isinstance(spectrum, xr.DataArray) or spectrum.dtype.kind not in "fiu":
        raise ArraySPError(
            "find_peaks takes a spectrum: a real DataArray with scan axes such as azimuth, as "
            "conventional() returns."
        )
    variables = spectrum.coords.variables
    along = {k: v.dims[0] for k, v in variables.items() if k in AXIS_UNITS and v.ndim == 1}
    # Measured steering vectors, or a list of points, hold their axes along a dim of another name.
    for name, dim in along.items():
        if dim not in AXIS_UNITS and list(along.values()).count(dim) == 1:
            spectrum = spectrum.swap_dims({dim: name})
    scanned = [dim for dim in spectrum.dims if dim in AXIS_UNITS or dim in along.values()]
    scanned = scanned or [dim for dim in spectrum.dims if dim not in _BATCH_DIMS]
    if not scanned or not spectrum.size:
        raise ArraySPError(
            f"A spectrum with sizes {dict(spectrum.sizes)} has no scanned axis to find peaks "
            "along: give scan_grid a list of values."
        )
    in_order = list(spectrum.dims[-len(scanned) :]) == scanned
    return spectrum if in_order else spectrum.transpose(..., *scanned), scanned
