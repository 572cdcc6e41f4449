"""The region that was scanned, which a peak is refined within."""

from collections.abc import Mapping

import numpy as np

from arraysp.doa.peaks.axes import Axis
from arraysp.doa.peaks.table import Columns
from arraysp.doa.refining.climb import Box
from arraysp.geometry.grid import AXIS_LIMITS, Scan

_STEPS = 100  # Where no grid is known, a step is this share of an axis's natural range.


class Region:
    """The `axes` of a scan, in the order of its maps' dims.

    Args:
        is_grid: If not, they list points, which tell only which axes are free.

    Attributes:
        free: The axes that take more than one value.
        fixed: The others' values.
    """

    def __init__(self, axes: Mapping[str, np.ndarray], *, is_grid: bool = True) -> None:
        self._values = {name: np.asarray(values, float) for name, values in axes.items()}
        self.free = [name for name, values in self._values.items() if np.ptp(values)]
        self.fixed = {k: v.flat[0] for k, v in self._values.items() if k not in self.free}
        polar = "azimuth" in self.free
        self._axes = [Axis.of(k, self._values[k], polar=polar) for k in self.free if is_grid]

    @classmethod
    def of(cls, scan: Scan) -> "Region":
        """That of a grid or a list of points."""
        return cls({k: values for k, (_, values) in scan.axes.items()}, is_grid=not scan.paired)

    @classmethod
    def around(cls, columns: Columns, names: list[str], size: float) -> "Region":
        """For peaks of no known scan, on an array of that `size`: all their axes are free."""
        largest = np.nanmax(columns.get("slowness", 0.0), initial=1e-9)
        spans = {"azimuth": 90.0, "elevation": 90.0, "slowness": largest}
        return cls({name: np.array([0, spans.get(name, size)]) for name in names}, is_grid=False)

    def box(self, locations: np.ndarray) -> tuple[np.ndarray, Box]:
        """(d, K) `locations` on the free axes, in their run's turn of 360°, and their `Box`."""
        locations, box = locations.copy(), Box(*np.empty((3, *locations.shape)))
        for k, name in enumerate(self.free):
            box.step[k] = np.ptp(self._values[name]) / _STEPS
            box.low[k], box.high[k] = AXIS_LIMITS.get(name, (-np.inf, np.inf))
        for k, axis in enumerate(self._axes):
            at = axis.nearest(locations[k])
            longer = axis.steps[:, at].max(axis=0)
            box.step[k] = np.where(longer > 0, longer, box.step[k])
            if axis.name == "azimuth":
                locations[k] -= 360 * np.round((locations[k] - axis.values[at]) / 360)
            if not axis.wraps:
                box.low[k], box.high[k] = axis.values[axis.ends[:, at]]
        return locations, box

    def as_given(self, locations: np.ndarray) -> np.ndarray:
        """(d, K) `locations`, in the turn of the circle that the scan was given in."""
        turned = [axis.as_given(row) for axis, row in zip(self._axes, locations, strict=False)]
        return np.array(turned) if turned else locations

    def ring(self) -> np.ndarray:
        """The azimuths by which a peak may leave a pole."""
        return self._values["azimuth"] if self._axes else np.arange(0.0, 360, 2)

    def locations(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The free axes' values at the grid's `points`, which count in C order."""
        cells = np.unravel_index(points, [self._values[name].size for name in self.free])
        return {name: self._values[name][at] for name, at in zip(self.free, cells, strict=True)}

    def narrow(self, maps: np.ndarray, columns: Columns, fall_db: float) -> np.ndarray:
        """Which peaks of (B, G) `maps` on this grid fall by over `fall_db` in one step."""
        maps = maps.reshape(len(maps), *(self._values[name].size for name in self.free))
        rows = np.arange(len(maps))[:, None]
        cells = [axis.nearest(np.nan_to_num(columns[axis.name])) for axis in self._axes]
        narrow = np.zeros(columns["power"].shape, bool)
        for k, axis in enumerate(self._axes):
            index = [other.order[at] for other, at in zip(self._axes, cells, strict=True)]
            index[k] = axis.order[axis.around[:, cells[k]]]
            narrow |= maps[rows, *index].min(axis=0) < 10 ** (-fall_db / 10) * columns["power"]
        return narrow
