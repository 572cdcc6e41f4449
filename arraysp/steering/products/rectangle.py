"""Sensors in rows and columns, whose steering vectors are products of a row's and a column's."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from arraysp.geometry.grid import Index, Scan
from arraysp.steering.products.free_field import FreeFieldScan
from arraysp.steering.products.manifold import real_stack, side_by_side
from arraysp.steering.products.phasors import PER_RADIAN, phasors

_FEWEST_SENSORS = 36


class Sides(NamedTuple):
    """The (n, 3) offsets of the rows and the columns from the centre, and each sensor's two."""

    offsets: tuple[np.ndarray, np.ndarray]
    slots: tuple[np.ndarray, np.ndarray]


def rectangle_sides(positions: np.ndarray) -> Sides | None:
    """Where (M, 3) `positions` nearly fill a large, symmetric rectangle along two of the axes."""
    if len(positions) < _FEWEST_SENSORS:
        return None
    return _sides(np.ascontiguousarray(positions, float).tobytes())


@lru_cache(maxsize=16)
def _sides(packed: bytes) -> Sides | None:
    positions = np.frombuffer(packed).reshape(-1, 3)
    offsets, slots = [], []
    for axis in np.flatnonzero(np.ptp(positions, axis=0)):
        values, own = np.unique(positions[:, axis], return_inverse=True)
        if np.ptp(values + values[::-1]) > 16 * np.finfo(float).eps * np.ptp(values):
            return None
        offsets.append(np.outer(values - values[::-1], np.eye(3)[axis]) / 2)
        slots.append(own)
    if len(offsets) != 2 or len(offsets[0]) * len(offsets[1]) > 1.2 * len(positions):
        return None
    if len(np.unique(positions, axis=0)) < len(positions):
        return None
    return Sides((offsets[0], offsets[1]), (slots[0], slots[1]))


class Rectangle(FreeFieldScan):
    """Plane waves on such `sides`. Half of the rows get the conjugates of the others' values."""

    def __init__(self, positions: np.ndarray, scan: Scan, wavenumber: float, sides: Sides) -> None:
        super().__init__(positions, scan, wavenumber)
        self._sides, (rows, columns) = sides, sides.offsets
        self._half = (len(rows) + 1) // 2
        self._steps = np.vstack([rows[: self._half], columns]).T * (wavenumber * PER_RADIAN)

    def _real_parts(self, index: Index) -> np.ndarray:
        both = phasors(self.scan.points(index).T @ self._steps, self.n_sensors**-0.25)
        values = both[:, : self._half, None] * both[:, None, self._half :]
        return side_by_side(values.reshape(len(both), -1))

    def _real_operator(self, factor: np.ndarray) -> np.ndarray:
        shape = (len(factor), factor.shape[2])
        adjoint = np.zeros((*shape, *map(len, self._sides.offsets)), complex)
        adjoint[:, :, *self._sides.slots] = factor.conj().mT
        one = adjoint[:, :, : self._half].copy()
        adjoint[:, :, : self._half] = 0  # So that a middle row counts once.
        other = adjoint[:, :, ::-1, ::-1][:, :, : self._half]
        one, other = (part.reshape(*shape, -1) for part in (one, other))
        return real_stack(one + other, 1j * (one - other))
