"""Scan grids, and the points in space that they stand for."""

import math
from collections.abc import Collection, Hashable, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import MAX_AXIS_POINTS, MAX_GRID_POINTS, as_numbers, check_size
from arraysp.errors import ArraySPError

AXIS_UNITS = {
    "azimuth": "deg",
    "elevation": "deg",
    "slowness": "s/m",
    "x": "m",
    "y": "m",
    "z": "m",
}
KIND_AXES = {
    "far": ("azimuth", "elevation"),
    "slowness": ("azimuth", "slowness"),
    "near": ("x", "y", "z"),
}
AXIS_LIMITS = {"elevation": (-90.0, 90.0), "slowness": (0.0, math.inf)}

_KEPT_POINTS = 2**17  # A grid up to this size is converted once for all blocks and bins.

Index = slice | np.ndarray


def scan_grid(
    *,
    azimuth: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    slowness: ArrayLike | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
) -> xr.Dataset:
    """Where to look: every combination of the values on the axes given.

    Give azimuth and elevation (far field), azimuth and slowness (far field, unknown speed), or
    x, y and z (near field). A list of values is scanned, a plain number fixes its axis, and a
    missing axis is 0.

    Args:
        azimuth: Degrees counter-clockwise from +x, toward the source.
        elevation: Degrees up from the xy-plane, from −90 to 90.
        slowness: Horizontal slowness in s/m.
        x: Metres.
        y: Metres.
        z: Metres.

    Returns:
        A Dataset that holds the axes as coordinates, and no data.

    Examples:
        >>> import arraysp as asp
        >>> dict(asp.scan_grid(azimuth=range(360), elevation=[0, 30, 60]).sizes)
        {'azimuth': 360, 'elevation': 3}
    """
    given = dict(zip(AXIS_UNITS, (azimuth, elevation, slowness, x, y, z), strict=True))
    axes = {name: _axis(name, values) for name, values in given.items() if values is not None}
    scan_kind(axes)
    size = math.prod(values.size for values in axes.values())
    check_size("grid points", size, "Use a longer step or a smaller region.", MAX_GRID_POINTS)
    return xr.Dataset(
        coords={
            name: ((name,) * values.ndim, values, {"units": AXIS_UNITS[name]})
            for name, values in axes.items()
        }
    )


def scan_points(
    *,
    azimuth: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    slowness: ArrayLike | None = None,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
) -> xr.Dataset:
    """Directions or positions to use wherever a grid goes: the first values pair up, and so on.

    The axes and their units are those of `scan_grid`. A plain number holds for every point.

    Returns:
        A Dataset that holds the axes as coordinates along a dim ``point``, and no data.

    Examples:
        >>> import arraysp as asp
        >>> dict(asp.scan_points(azimuth=[10, 50], elevation=[0, 30]).sizes)
        {'point': 2}
    """
    given = dict(zip(AXIS_UNITS, (azimuth, elevation, slowness, x, y, z), strict=True))
    axes = {name: _numbers(name, values) for name, values in given.items() if values is not None}
    scan_kind(axes)
    lengths = {name: len(values) for name, values in axes.items() if values.ndim}
    if len(set(lengths.values())) > 1:
        counts = " and ".join(f"{length} of {name}" for name, length in lengths.items())
        raise ArraySPError(
            f"scan_points pairs its values, but has {counts}. Give lists of one length, or use "
            "scan_grid for every combination."
        )
    axes = axes if lengths else {name: values[None] for name, values in axes.items()}
    return xr.Dataset(
        coords={
            name: (("point",) * values.ndim, values, {"units": AXIS_UNITS[name]})
            for name, values in axes.items()
        }
    )


def _axis(name: str, given: ArrayLike) -> np.ndarray:
    values = _numbers(name, given)
    if len(np.unique(values)) < values.size:
        raise ArraySPError(
            f"{name} holds a value twice: list each value once, or pair values with scan_points."
        )
    return values


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    if isinstance(given, Sized) and getattr(given, "ndim", None) != 0:
        check_size(f"values of {name}", len(given), "Use a longer step.", MAX_AXIS_POINTS)
    values = as_numbers(name, given)
    if values.ndim > 1 or not values.size or np.iscomplexobj(values):
        raise ArraySPError(
            f"{name} of shape {values.shape} must be a real number or a non-empty list of them."
        )
    # np.arange(0, 90.1, 0.1) may overshoot by a rounding error.
    check_axis_range(name, values, slack=1e-9 * (name == "elevation"))
    return values.astype(float)


def check_axis_range(name: str, values: ArrayLike, slack: float = 0.0) -> None:
    """Refuse values that are not finite, or that lie outside the axis."""
    low, high = AXIS_LIMITS.get(name, (-math.inf, math.inf))
    values = np.ravel(values)
    bad = values[~np.isfinite(values) | (values < low - slack) | (values > high + slack)]
    if bad.size:
        span = f" and from {low:g} to {high:g} {AXIS_UNITS[name]}" if name in AXIS_LIMITS else ""
        raise ArraySPError(f"{name}={bad[0]:g} must be finite{span}.")


def scan_kind(names: Collection[Hashable]) -> str:
    """``"far"``, ``"slowness"`` or ``"near"``: the kind of location that these axes describe."""
    for kind, axes in KIND_AXES.items():
        if names and set(names) <= set(axes):
            return kind
    raise ArraySPError(
        f"The axes ({', '.join(map(str, names)) or 'none given'}) are no direction or position: "
        "give azimuth and elevation; or azimuth and slowness; or x, y and z."
    )


def cartesian(kind: str, axes: Mapping[str, Any]) -> np.ndarray:
    """(3, G) unit directions, slowness vectors or positions, from values on the axes."""
    if kind == "near":
        parts = [axes.get(name, 0.0) for name in "xyz"]
    else:
        azimuth = np.radians(axes.get("azimuth", 0.0))
        elevation = np.radians(axes.get("elevation", 0.0))
        length = axes["slowness"] if kind == "slowness" else np.cos(elevation)
        parts = [length * np.cos(azimuth), length * np.sin(azimuth), np.sin(elevation)]
    points = np.empty((3, *np.broadcast(*parts).shape))
    points[0], points[1], points[2] = parts
    return points.reshape(3, -1)


def points_of(kind: str, locations: np.ndarray) -> np.ndarray:
    """`cartesian`, of (K, axes) rows such as `Scan.locations` gives."""
    return cartesian(kind, dict(zip(KIND_AXES[kind], locations.T, strict=True)))


def compass_bearing(azimuth: Any) -> Any:
    """Degrees clockwise from north, in [0, 360), for x east and y north."""
    return (90.0 - azimuth) % 360.0


@dataclass(frozen=True)
class Scan:
    """A grid as plain arrays, with its points numbered in C order.

    Attributes:
        kind: ``"far"``, ``"slowness"`` or ``"near"``.
        sizes: The length of each dim, in order.
        axes: For each axis given, its dim (None where it is fixed) and its values.
    """

    kind: str
    sizes: dict[Hashable, int]
    axes: dict[str, tuple[Hashable | None, np.ndarray]]

    @classmethod
    def of(cls, grid: Any) -> "Scan":
        """From `scan_grid`'s result, or from a list of locations such as `find_peaks` returns."""
        if not isinstance(grid, xr.Dataset):
            raise ArraySPError(
                f"The grid is a {type(grid).__name__}: make one with scan_grid(azimuth=...)."
            )
        found = {name: grid.variables[name] for name in AXIS_UNITS if name in grid.variables}
        if any(axis.ndim > 1 for axis in found.values()):
            raise ArraySPError("A grid's axes have one dim each: select one slice of these points.")
        sizes = {axis.dims[0]: axis.size for axis in found.values() if axis.ndim}
        axes = {k: (axis.dims[0] if axis.ndim else None, axis.values) for k, axis in found.items()}
        if "slowness" in axes and "azimuth" in axes:  # Undefined at zero slowness: any will do.
            axes["azimuth"] = (axes["azimuth"][0], np.nan_to_num(axes["azimuth"][1]))
        return cls(scan_kind(found), sizes, axes)

    @classmethod
    def at(cls, **given: ArrayLike) -> "Scan":
        """A list of points, each axis being one number or one for each point."""
        values = np.broadcast_arrays(*(np.atleast_1d(v).astype(float) for v in given.values()))
        axes: Any = {name: ("point", v) for name, v in zip(given, values, strict=True)}
        return cls(scan_kind(given), {"point": len(values[0])}, axes)

    @property
    def size(self) -> int:
        """The number of points."""
        return math.prod(self.sizes.values())

    @property
    def scanned(self) -> list[str]:
        """The axes that take more than one value."""
        return [name for name, (_, values) in self.axes.items() if values.size > 1]

    @property
    def paired(self) -> bool:
        """Whether several axes run along one dim, as in a list of points."""
        return len({self.axes[name][0] for name in self.scanned}) < len(self.scanned)

    def values(self, index: Index = slice(None)) -> dict[str, np.ndarray]:
        """Each axis's value at the points `index`. A fixed axis gives one number."""
        along: dict[Hashable, Any] = dict.fromkeys(self.sizes, index)
        if len(self.sizes) > 1:
            flat = np.arange(*index.indices(self.size)) if isinstance(index, slice) else index
            along = dict(zip(along, np.unravel_index(flat, [*self.sizes.values()]), strict=True))
        return {k: v if dim is None else v[along[dim]] for k, (dim, v) in self.axes.items()}

    def locations(self, index: Index = slice(None)) -> np.ndarray:
        """The points `index` as rows, with a column for each axis of this kind of scan."""
        values = self.values(index)
        count = len(range(self.size)[index] if isinstance(index, slice) else index)
        columns = [np.broadcast_to(values.get(name, 0.0), count) for name in KIND_AXES[self.kind]]
        return np.column_stack(columns).astype(float)

    def points(self, index: Index = slice(None)) -> np.ndarray:
        """The points `index`, as `cartesian` gives them."""
        if self.size <= _KEPT_POINTS:
            return self._all_points[:, index]
        return cartesian(self.kind, self.values(index))

    @cached_property
    def _all_points(self) -> np.ndarray:
        if len(self.sizes) < 2:
            return cartesian(self.kind, self.values())
        # Each axis along its own dim, so that a sine is taken once for each of its values.
        shapes = {dim: [-1 if k == dim else 1 for k in self.sizes] for dim in (None, *self.sizes)}
        axes = {name: values.reshape(shapes[dim]) for name, (dim, values) in self.axes.items()}
        return cartesian(self.kind, axes)
