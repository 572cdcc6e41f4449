"""Complex values on a grid of wavenumber, azimuth and elevation, interpolated between them."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from arraysp.geometry.angles import azimuth_and_elevation, wrapped_degrees

AXES = ("wavenumber", "azimuth", "elevation")

_Corner = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Table:
    """(sensor, wavenumber, azimuth, elevation) `values` on rising axes.

    Beyond an axis's end it keeps the value there. A closed circle repeats its first azimuth.
    """

    values: np.ndarray
    wavenumber: np.ndarray
    azimuth: np.ndarray
    elevation: np.ndarray

    def at(
        self, directions: np.ndarray, wavenumber: float, *, any_phase: bool = False
    ) -> np.ndarray:
        """The (sensor, G) values toward unit `directions` (3, G).

        With `any_phase`, each entry may hold a phase of its own that all its sensors share.
        """
        azimuth, elevation = azimuth_and_elevation(directions)
        middle = (self.azimuth[0] + self.azimuth[-1]) / 2
        wanted = (np.full(1, wavenumber), middle + wrapped_degrees(azimuth - middle), elevation)
        axes = [_corners(getattr(self, name), v) for name, v in zip(AXES, wanted, strict=True)]
        total = np.zeros((len(self.values), len(azimuth)), np.result_type(self.values, float))
        for (k, one), (i, two), (j, three) in product(*axes):
            corner = self.values[:, k, i, j]
            if any_phase:
                corner = corner * np.exp(1j * np.angle((corner.conj() * total).sum(axis=0)))
            total += one * two * three * corner
        return total

    @property
    def coverage(self) -> dict[str, tuple[float, float]]:
        """The ends of each axis."""
        return {name: tuple(getattr(self, name)[[0, -1]].tolist()) for name in AXES}

    def least_likeness(self) -> float:
        """How alike neighbouring entries are, from 0 to 1, along the coarsest axis."""
        likeness = 1.0
        for axis in np.flatnonzero(np.array(self.values.shape[1:]) > 1) + 1:
            rows = np.moveaxis(self.values, axis, 1)
            one, two = rows[:, :-1], rows[:, 1:]
            lengths = np.linalg.norm(one, axis=0) * np.linalg.norm(two, axis=0)
            shared = np.abs((one.conj() * two).sum(axis=0)).sum()
            likeness = min(likeness, shared / lengths.sum())
        return float(likeness)


def _corners(axis: np.ndarray, wanted: np.ndarray) -> list[_Corner]:
    """The entries on each side of `wanted`, with their weights."""
    if len(axis) == 1:
        return [(np.zeros(len(wanted), int), np.ones(len(wanted)))]
    index = np.interp(wanted, axis, np.arange(len(axis)))
    below = np.minimum(np.nan_to_num(index).astype(int), len(axis) - 2)
    return [(below, 1 - (index - below)), (below + 1, index - below)]
