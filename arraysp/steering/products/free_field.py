"""The quick evaluation of plane and spherical waves over a whole scan."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from arraysp.geometry.grid import Index, Scan
from arraysp.steering.products.interpolation import Estimate, interpolated
from arraysp.steering.products.manifold import (
    LEAST_OUTSIDE,
    Manifold,
    few_at_a_time,
    real_stack,
    side_by_side,
)
from arraysp.steering.products.phasors import PER_RADIAN, phasors

_EPS = np.finfo(float).eps
_ASKEW = np.array([1, 1 / np.pi, np.exp(1)])  # No two points of a lattice are level along it.
_WORTH_PAIRING = 2**13  # Steering values.
_WORTH_OPPOSING = 2**15
_WORTH_INTERPOLATING = 2**18


class FreeFieldScan(Manifold):
    """Plane or spherical waves on sensors at any (M, 3) `positions`.

    Sensors that face each other across the centre, as on a rectangle or an even ring, get conjugate
    values of a plane wave. That halves both the making of the vectors and the matrix product.
    So do opposite azimuths on a horizontal array, which halves them again.
    """

    def __init__(self, positions: np.ndarray, scan: Scan, wavenumber: float) -> None:
        self.positions, self.scan, self.wavenumber = positions, scan, wavenumber
        self.n_sensors, self.size = len(positions), scan.size

    def vectors(self, index: Index = slice(None)) -> np.ndarray:
        values = phasors(*self._phases(self.positions, index, self.wavenumber))
        return np.ascontiguousarray(values.T)

    def quadratic(self, factor: np.ndarray) -> np.ndarray:
        result, floor = self._estimated_quadratic(factor)
        if floor.any() and (small := np.flatnonzero((result < floor).any(axis=0))).size:
            again = self._on(Scan.at(**self.scan.values(small)))
            result[:, small] = Manifold.quadratic(again, factor)
        return result

    def outside(self, basis: np.ndarray) -> np.ndarray | float:
        inside, floor = self._estimated_quadratic(basis)
        return self._outside(basis, slice(0, None), 0, inside, max(LEAST_OUTSIDE, floor.max() / 10))

    def _estimated_quadratic(self, factor: np.ndarray) -> Estimate:
        """`quadratic` by the quickest way, whose error need not shrink with the value."""

        def directly(scan: Scan) -> np.ndarray:
            return Manifold.quadratic(self._on(scan), factor)

        if self._values >= _WORTH_INTERPOLATING:
            most = (self.size - self._opposite()) // 2
            if found := interpolated(directly, self.scan, most):
                return found
        return Estimate(super().quadratic(factor), np.zeros(1))

    def _on(self, scan: Scan) -> Self:
        other = copy(self)
        other.scan, other.size = scan, scan.size
        return other

    @property
    def _values(self) -> int:
        return self.n_sensors * self.size

    def _opposite(self) -> int:
        if self._values < _WORTH_OPPOSING or self.scan.paired or "azimuth" not in self.scan.scanned:
            return 0
        if self.scan.kind == "far" and np.ptp(self.positions[:, 2]):
            return 0
        azimuth = self.scan.axes["azimuth"][1]
        half = len(azimuth) // 2
        apart = np.abs(azimuth[half : 2 * half] - azimuth[:half])
        is_exact = np.abs(apart - 180).max() <= 2 * 360 * _EPS
        return half * (self.size // len(azimuth)) if is_exact else 0

    @cached_property
    def _pairs(self) -> np.ndarray | None:
        if self.scan.kind == "near" or self._values < _WORTH_PAIRING:
            return None
        return _opposite_pairs(np.ascontiguousarray(self.positions, float).tobytes())

    @cached_property
    def _evaluated(self) -> np.ndarray:
        """The positions for which `_real_parts` has values."""
        if self._pairs is None:
            return self.positions
        return (self.positions[self._pairs[0]] - self.positions[self._pairs[1]]) / 2

    def _real_parts(self, index: Index) -> np.ndarray:
        return side_by_side(phasors(*self._phases(self._evaluated, index, self.wavenumber)))

    def _real_operator(self, factor: np.ndarray) -> np.ndarray:
        if self._pairs is None:
            return super()._real_operator(factor)
        one, other = (factor[:, sensors].conj().mT for sensors in self._pairs)
        other = other * (self._pairs[0] != self._pairs[1])  # The centre counts once.
        return real_stack(one + other, 1j * (one - other))

    def _phases(
        self, positions: np.ndarray, index: Index, wavenumber: float
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """`paths` as `phasors` takes them, (g, sensors), for vectors of unit length."""
        points, scale = self.scan.points(index), wavenumber * PER_RADIAN
        if self.scan.kind != "near":
            return points.T @ (scale * positions.T), self.n_sensors**-0.5
        ours, theirs = _distance_factors(positions, points)
        distance = _roots(theirs.T @ ours.T)
        size = 1 / distance
        size *= (np.einsum("gm,gm->g", size, size) ** -0.5)[:, None]
        distance *= -scale
        return distance, size


class ManyBins(FreeFieldScan):
    """B problems with a wavenumber each, which share the geometry's part of the work.

    It offers the products, but no `vectors`.
    """

    def __init__(self, positions: np.ndarray, scan: Scan, wavenumbers: np.ndarray) -> None:
        super().__init__(positions, scan, np.nan)
        self._wavenumbers = wavenumbers
        even = np.linspace(wavenumbers[0], wavenumbers[-1], len(wavenumbers))
        self._are_even = np.abs(wavenumbers - even).max() <= 4 * _EPS * np.abs(even).max()

    @property
    def _values(self) -> int:
        return self.n_sensors * self.size * len(self._wavenumbers)

    def _tiles(self, block: slice, count: int, height: int) -> Iterator[tuple[slice, np.ndarray]]:
        leads, amplitude = self._phases(self._evaluated, block, 1.0)
        tiles = list(few_at_a_time(count, max(height, 2 * leads.shape[1]) * len(leads)))
        if not self._are_even or len(tiles) == 1:
            for rows in tiles:
                values = phasors(self._wavenumbers[rows, None, None] * leads, amplitude)
                yield rows, side_by_side(values)
            return
        # The bins of an FFT: each tile is the first one, turned by a common factor.
        first = phasors(self._wavenumbers[tiles[0], None, None] * leads, amplitude)
        yield tiles[0], side_by_side(first)
        for rows in tiles[1:]:
            turn = phasors((self._wavenumbers[rows.start] - self._wavenumbers[0]) * leads)
            yield rows, side_by_side(first[: count - rows.start] * turn)

    def _mend(
        self, basis: np.ndarray, rows: slice, first: int, outside: np.ndarray, floor: float
    ) -> None:
        for row in np.flatnonzero((outside < floor).any(axis=1)):
            number = rows.start + row
            own = FreeFieldScan(self.positions, self.scan, self._wavenumbers[number])
            own._mend(basis, slice(number, number + 1), first, outside[row : row + 1], floor)


@lru_cache(maxsize=16)
def _opposite_pairs(packed: bytes) -> np.ndarray | None:
    """(2, ⌈M/2⌉) sensors and their images through the centre, if all have one to rounding."""
    positions = np.frombuffer(packed).reshape(-1, 3)
    order = np.argsort(positions @ _ASKEW)
    pairs = np.stack([order, order[::-1]])[:, : (len(order) + 1) // 2]
    sums = positions[pairs].sum(axis=0)
    return pairs if np.ptp(sums, axis=0).max() <= 16 * _EPS * np.ptp(positions, 0).max() else None


def paths(positions: np.ndarray, kind: str, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sensor's phase per wavenumber (M, G), and its amplitude: the steering formula."""
    if kind != "near":
        return positions @ points, np.ones((len(positions), 1))
    distance = distances(positions, points)
    size = 1 / distance
    return np.negative(distance, out=distance), size


def distances(positions: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From (M, 3) sensors to (3, G) points. Never quite 0, so that 1/r has its limit there."""
    return _roots(np.matmul(*_distance_factors(positions, points)))


def _distance_factors(positions: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(M, 5) and (5, G), whose product is the squared distances."""
    centre = positions.sum(axis=0) / len(positions)  # About which map coordinates cost no digits.
    ours, theirs = np.ones((len(positions), 5)), np.ones((5, points.shape[1]))
    near, far = positions - centre, np.subtract(points, centre[:, None], out=theirs[:3])
    ours[:, :3], ours[:, 3] = -2 * near, np.einsum("mk,mk->m", near, near)
    theirs[4] = np.einsum("kg,kg->g", far, far)
    return ours, theirs


def _roots(squares: np.ndarray) -> np.ndarray:
    if squares.min(initial=1) < 1e-60:
        np.maximum(squares, 1e-60, out=squares)
    return np.sqrt(squares, out=squares)
