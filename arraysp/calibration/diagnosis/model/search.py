"""A scan, thinned to about three points a beam, with its steering vectors at hand."""

import math
from collections.abc import Hashable
from functools import cached_property

import numpy as np

from arraysp.doa.turning import turning_rates
from arraysp.geometry.grid import KIND_AXES, Scan, points_of
from arraysp.geometry.runs import axis_runs
from arraysp.steering.response import Response

_FINE, _COARSE = 0.4, 1.1  # Radians by which a steering vector turns from one point to the next.
_CHEAP_VALUES = 2**16
_PROBES = 24


class Search:
    """Where waves are sought. Locations are rows, with a column for each of `names`.

    Attributes:
        free: The columns that are scanned.
        beams: The move along each of them that turns a steering vector by a radian at most.
        looks: How many independent chances a vector has to look like a wave.
        size: The number of steering values in its `table`.
    """

    def __init__(self, scan: Scan, response: Response, wavenumbers: np.ndarray) -> None:
        self.scan, self.response, self.wavenumbers = scan, response, wavenumbers
        self.kind, self.names = scan.kind, KIND_AXES[scan.kind]
        self._runs = {name: axis_runs(name, scan.axes[name][1]) for name in scan.scanned}
        self.free = np.array([self.names.index(name) for name in self._runs], int)
        spans = np.array([sum(np.ptp(r.values) for r in runs) for runs in self._runs.values()])
        probes = scan.locations(np.random.default_rng(0).integers(scan.size, size=_PROBES))
        rates = turning_rates(response, self.kind, probes, wavenumbers, self.free)
        turns = np.maximum(rates.max(axis=0) * spans, 1.0)
        self.beams = np.maximum(spans, 1e-12) / turns
        self.looks = float(np.prod(1 + rates.mean(axis=0) * spans / 2))
        each = len(wavenumbers) * len(response.positions)
        step = (turns.prod() * each / _CHEAP_VALUES) ** (1 / max(len(turns), 1))
        self._kept = self._thinned(self.beams * np.clip(step, _FINE, _COARSE))
        self.size = each * math.prod(map(len, self._kept.values()))

    def _thinned(self, steps: np.ndarray) -> dict[Hashable, np.ndarray]:
        """For each dim of the scan, the indices of values that lie about a step apart."""
        kept = {dim: np.arange(size) for dim, size in self.scan.sizes.items()}
        for name, step in zip(() if self.scan.paired else self._runs, steps, strict=False):
            dim, values = self.scan.axes[name]
            cells = np.round((values - values.min()) / step)
            kept[dim] = np.union1d(np.unique(cells, return_index=True)[1], values.argmax())
        return kept

    @cached_property
    def locations(self) -> np.ndarray:
        """(G, axes) the points that are kept."""
        sizes = tuple(self.scan.sizes.values())
        index = np.ravel_multi_index(np.ix_(*self._kept.values()), sizes)
        return self.scan.locations(np.ravel(index))

    @cached_property
    def table(self) -> np.ndarray:
        """(B, M, G) the responses to them, at any scale."""
        points = points_of(self.kind, self.locations)
        return np.stack([a for a, _ in self.response.roughly(self.kind, points, self.wavenumbers)])

    def limits(self, location: np.ndarray) -> np.ndarray:
        """(2, P) how far a wave that starts at `location` may move: to the ends of its runs."""
        ends = np.empty((2, len(self.free)))
        for column, (name, runs) in enumerate(self._runs.items()):
            value = location[self.free[column]]
            turned = [value + 360 * (name == "azimuth" and value < r.values[0]) for r in runs]
            own = int(
                np.argmin([abs(r.values - v).min() for r, v in zip(runs, turned, strict=True)])
            )
            ends[:, column] = runs[own].values[[0, -1]] - (turned[own] - value)
            if runs[own].wraps:
                ends[:, column] = -np.inf, np.inf
        return ends
