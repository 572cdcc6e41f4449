"""How far a grid reaches along each axis: in one interval, in several, or round a full circle."""

import numpy as np

from arraysp.geometry.angles import wrapped_degrees
from arraysp.geometry.grid import KIND_AXES, Scan
from arraysp.geometry.runs import axis_runs


class Extent:
    """The positions that `scan` covers, as rows with a column for each axis of its kind.

    Attributes:
        intervals: For each axis, (runs, 2) lower and upper ends. A gap in the grid parts two runs.
        lengths: Their total length on each axis.
        wraps: The azimuths are a full circle.
    """

    def __init__(self, scan: Scan, positions: np.ndarray) -> None:
        self._kind = scan.kind
        given = [scan.axes.get(name, (None, np.zeros(1)))[1] for name in KIND_AXES[scan.kind]]
        self.intervals = list(map(_intervals, KIND_AXES[scan.kind], given))
        if scan.kind == "slowness" and _are_endfire(given[0], positions):
            self.intervals[0] = np.sort(given[0])[:, None].repeat(2, axis=1)
        self.lengths = np.array([np.diff(ends).sum() for ends in self.intervals])
        self._seam = None if scan.kind == "near" else float(np.min(given[0]))
        self.wraps = self._seam is not None and self.lengths[0] > 360 - 1e-9

    def spread(self, axis: int, count: int) -> np.ndarray:
        """The centres of about `count` cells along an axis, with one at least in each run."""
        ends, length = self.intervals[axis], self.lengths[axis] or 1.0
        counts = np.maximum(np.rint(count * np.diff(ends)[:, 0] / length), 1).astype(int)
        runs = zip(ends, counts, strict=True)
        return np.concatenate([np.linspace(a, b, 2 * cells + 1)[1::2] for (a, b), cells in runs])

    def limits(self, locations: np.ndarray) -> np.ndarray:
        """(2, K, axes) how far down and up each of `locations` can move without meeting an edge."""
        limits = self._nearest_runs(locations)
        if self.wraps:
            limits[:, :, 0] = [[-np.inf], [np.inf]]
            # Past a pole the axis runs on, down the other side, to the image of its far end.
            low, high = limits[:, :, 1].copy()
            bottom, top = (-90.0, 90.0) if self._kind == "far" else (0.0, np.inf)
            under, over = np.isclose(low, bottom, atol=0), np.isclose(high, top)
            limits[0, under, 1] = np.where(over, -np.inf, 2 * bottom - high)[under]
            limits[1, over, 1] = np.where(under, np.inf, 2 * top - low)[over]
        return limits

    def tidy(self, locations: np.ndarray) -> np.ndarray:
        """`locations` as the grid would write them: this side of a pole, in its turn of 360°."""
        locations = locations.copy()
        if self.wraps:
            if self._kind == "far":
                locations[:, 1] = wrapped_degrees(locations[:, 1])
            past = np.abs(locations[:, 1]) > 90 if self._kind == "far" else locations[:, 1] < 0
            locations[past, 0] += 180
            mirror = 180 * np.sign(locations[past, 1]) * (self._kind == "far")
            locations[past, 1] = mirror - locations[past, 1]
        if self._seam is not None:
            locations[:, 0] -= 360 * np.floor((locations[:, 0] - self._seam) / 360)
        return locations

    def holds(self, locations: np.ndarray) -> np.ndarray:
        """Which of `locations` have an azimuth that the grid covers."""
        low, high = self.intervals[0].T
        return np.asarray(((locations[:, :1] - low) % 360 <= high - low).any(axis=1))

    def _nearest_runs(self, locations: np.ndarray) -> np.ndarray:
        limits = np.empty((2, *locations.shape))
        for axis, ends in enumerate(self.intervals):
            if len(ends) == 1:
                limits[:, :, axis] = ends.T
                continue
            values = (self.tidy(locations) if self.wraps else locations)[:, axis, None]
            limits[:, :, axis] = ends[np.abs(values - values.clip(*ends.T)).argmin(axis=1)].T
        return limits


def _are_endfire(azimuths: np.ndarray, positions: np.ndarray) -> bool:
    """Whether these are just the two endfire directions of a linear array."""
    if len(azimuths) != 2 or not np.isclose(np.ptp(azimuths), 180):
        return False
    turned = positions[:, :2] @ [1, 1j] * np.exp(-1j * np.radians(azimuths[0]))
    return bool(turned.imag.std() < 0.05 * turned.real.std())


def _intervals(name: str, values: np.ndarray) -> np.ndarray:
    runs, low = axis_runs(name, values), float(np.min(values))
    # Two ends, such as [0, 360], are a full circle too, though they name one direction.
    is_turn = name == "azimuth" and np.ptp(values) >= 360 and len(axis_runs("", values)) == 1
    if is_turn or runs[0].wraps:
        return np.array([[low, low + 360]])
    return np.array([run.values[[0, -1]] for run in runs])
