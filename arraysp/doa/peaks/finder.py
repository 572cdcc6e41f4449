"""The strongest peaks of many maps on one scan. Plain arrays only."""

from collections.abc import Hashable, Mapping

import numpy as np

from arraysp.doa.peaks.axes import Axis
from arraysp.doa.peaks.maxima import grid_maxima
from arraysp.doa.peaks.scattered import Scatter
from arraysp.doa.peaks.table import Columns
from arraysp.doa.peaks.vertices import Maps
from arraysp.geometry.grid import AXIS_UNITS

_VALUES_AT_ONCE = 2**17


class PeakFinder:
    """Finds the peaks of many plain maps on one scan.

    Args:
        axes: The values of each axis, in the order of the maps' dims. A number is a fixed axis.
        paired: The axes hold a list of points, and not every combination.
    """

    def __init__(self, axes: Mapping[Hashable, np.ndarray], *, paired: bool = False) -> None:
        given = {str(name): np.asarray(values, float) for name, values in axes.items()}
        self._names = [name for name in AXIS_UNITS if name in given]
        self._names += [name for name in given if name not in AXIS_UNITS]
        self._fixed = {name: values.item() for name, values in given.items() if values.size == 1}
        self._scanned = {name: values for name, values in given.items() if values.size > 1}
        self._scatter = Scatter(given) if paired and self._scanned else None
        polar = "azimuth" in self._scanned
        self._axes = [Axis.of(k, v, polar=polar) for k, v in self._scanned.items() if not paired]

    def find(
        self,
        power: np.ndarray,
        n: int | None,
        within_db: np.ndarray | float | None = None,
        *,
        sharp: bool,
        decibels: bool = False,
    ) -> Columns:
        """The `n` strongest peaks of each of (B, G) maps. A map of NaN has none."""
        length, parts = max(1, _VALUES_AT_ONCE // power.shape[1]), []
        for start in range(0, len(power), length):
            maps = Maps(np.asarray(power[start : start + length], float), [], decibels, sharp)
            rows, *rest = self._maxima(maps, n)
            parts.append((rows + start, *rest))
        rows, locations, heights, on_edge = (
            np.concatenate(p, -1) for p in zip(*parts, strict=True)
        )
        chosen = _ranked(rows, heights, len(power), n, within_db)
        columns = {name: np.full(len(rows), value) for name, value in self._fixed.items()}
        columns |= dict(zip(self._scanned, locations, strict=True))
        columns = {name: columns[name] for name in self._names}
        filled = {
            k: np.append(v, np.nan)[chosen] for k, v in (columns | {"power": heights}).items()
        }
        if not decibels:
            filled["power"] = 10 ** (filled["power"] / 10)
        return filled | {"on_edge": np.append(on_edge, False)[chosen]}

    def _maxima(self, maps: Maps, n: int | None) -> tuple[np.ndarray, ...]:
        """Each peak's map, location, height in decibels, and whether it is on the edge."""
        if not self._scanned:
            return np.zeros(0, int), np.zeros((0, 0)), np.zeros(0), np.zeros(0, bool)
        if self._scatter:
            rows, points, on_edge = self._scatter.maxima(maps.values)
            locations = np.array([values[points] for values in self._scanned.values()])
            return rows, locations, maps.decibels(maps.values[rows, points]), on_edge
        values = maps.values.reshape(-1, *map(len, self._scanned.values()))
        for number, axis in enumerate(self._axes, start=1):
            if not axis.is_in_order or len(axis.order) < values.shape[number]:
                values = values.take(axis.order, number)
        rows, locations, tops = grid_maxima(
            Maps(values, self._axes, maps.in_decibels, maps.sharp), n
        )
        return rows, locations, tops.heights, tops.on_edge


def _ranked(
    rows: np.ndarray,
    heights: np.ndarray,
    count: int,
    n: int | None,
    within_db: np.ndarray | float | None,
) -> np.ndarray:
    """For each of `count` maps, the numbers of its peaks, strongest first, filled up with −1."""
    numbers = np.arange(len(rows))
    slots = numbers - np.searchsorted(rows, np.arange(count))[rows]
    chosen = np.full((count, slots.max(initial=-1) + 1), -1)
    chosen[rows, slots] = numbers
    heights = np.append(heights, -np.inf)
    order = np.argsort(-heights[chosen], axis=1, kind="stable")[:, :n]
    chosen = np.take_along_axis(chosen, order, axis=1)
    if within_db is not None:
        chosen[heights[chosen] < heights[chosen[:, :1]] - within_db] = -1
    return chosen[:, (chosen >= 0).any(axis=0)]
