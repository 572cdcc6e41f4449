"""A scan's axes as the search for peaks sees them: in order, with each point's neighbours."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from arraysp.geometry.runs import Run, axis_runs

_LONGEST_CACHED = 2**13


@dataclass(frozen=True)
class Axis:
    """A scanned axis, with its runs laid end to end.

    Attributes:
        runs: Its stretches with no gap.
        polar: Azimuth is scanned too, so that some of its values may be poles.
    """

    name: str
    runs: list[Run]
    polar: bool = False

    @staticmethod
    def of(name: str, values: np.ndarray, *, polar: bool = False) -> "Axis":
        """From its values in any order. Callers share the result, so they must not change it."""
        make = _axis if values.size <= _LONGEST_CACHED else _axis.__wrapped__
        return make(name, np.asarray(values, float).tobytes(), polar)

    @cached_property
    def order(self) -> np.ndarray:
        """Where each of its points stands in the axis as it was given."""
        return np.concatenate([run.index for run in self.runs])

    @cached_property
    def values(self) -> np.ndarray:
        """Rising within each run."""
        return np.concatenate([run.values for run in self.runs])

    @cached_property
    def is_in_order(self) -> bool:
        """Whether its points were given in this order."""
        return np.array_equal(self.order, np.arange(len(self.order)))

    @property
    def wraps(self) -> bool:
        """Whether it is a full circle of azimuth."""
        return self.runs[0].wraps

    @cached_property
    def is_endless(self) -> bool:
        """Whether nothing lies beyond it: a full circle, or the two ways along a linear array."""
        return self.wraps or (self.name == "azimuth" and np.diff(self.values).tolist() == [180])

    @cached_property
    def poles(self) -> np.ndarray:
        """For each point, whether every azimuth is the same direction there."""
        return is_pole(self.name, self.values) & self.polar

    @cached_property
    def ends(self) -> np.ndarray:
        """(2, n): the first and last point of each point's run."""
        lengths = np.array([len(run.index) for run in self.runs])
        stops = lengths.cumsum()
        return np.repeat([stops - lengths, stops - 1], lengths, axis=1)

    @cached_property
    def around(self) -> np.ndarray:
        """(3, n): the point before each, itself, and the next. An edge is its own neighbour."""
        index = np.arange(len(self.values)) + np.arange(-1, 2)[:, None]
        return index % len(self.values) if self.wraps else index.clip(*self.ends)

    @cached_property
    def steps(self) -> np.ndarray:
        """(2, n): how far the point before and the next one lie. It is 0 at an edge."""
        steps = np.diff(self.values[self.around], axis=0)
        return steps % 360 if self.wraps else steps

    def window(self, centre: int, radius: int) -> np.ndarray:
        """The points within `radius` of `centre` in its run. They may pass a circle's ends."""
        if self.wraps:
            radius = min(radius, len(self.values))
            return np.arange(centre - radius, centre + radius + 1)
        first, last = self.ends[:, centre]
        return np.arange(max(centre - radius, first), min(centre + radius, last) + 1)

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """The point nearest to each of `values`."""
        order = np.argsort(given := self.as_given(self.values))
        rising = np.append(given[order], given.min() + (360 if self.name == "azimuth" else np.inf))
        middles = (rising[1:] + rising[:-1]) / 2
        return order[np.searchsorted(middles, self.as_given(values)) % len(order)]

    def as_given(self, values: np.ndarray) -> np.ndarray:
        """`values`, in the turn of the circle that the axis was given in."""
        return self.runs[0].as_given(values)


def is_pole(name: str, values: np.ndarray) -> np.ndarray:
    """At which `values` of the axis `name` all azimuths meet."""
    at_pole = {"elevation": np.abs(values) > 90 - 1e-6, "slowness": values == 0}
    return at_pole.get(name, np.zeros(len(values), bool))


@lru_cache(maxsize=16)
def _axis(name: str, values: bytes, polar: bool) -> Axis:
    return Axis(name, axis_runs(name, np.frombuffer(values)), polar)
