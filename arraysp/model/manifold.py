"""The steering vectors of a whole scan, made block by block and never all held at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from arraysp.model.grid import Index, Scan

_CACHE_VALUES = 2**16  # A block's arrays should stay in a core's own cache,
_MIN_BLOCK = 256  # but matrix products need this many columns to reach full speed.
_CANCELLATION = 1e-3  # Under this, 1 − Σ|u* a|² has lost digits.

Reducer = Callable[[slice, np.ndarray], np.ndarray]


class Manifold(ABC):
    """G unit steering vectors of M sensors, and the products that spectra need of them.

    Bases and factors have the shape (B, M, r): B problems that share these vectors.
    """

    n_sensors: int
    size: int

    @abstractmethod
    def vectors(self, index: Index = slice(None)) -> np.ndarray:
        """The (M, g) steering vectors of the points `index`."""

    def blocks(self, height: int = 0) -> Iterator[slice]:
        """Slices that cover the scan, sized for work arrays of `height` rows."""
        length = max(_MIN_BLOCK, _CACHE_VALUES // max(self.n_sensors, height))
        return (slice(start, start + length) for start in range(0, self.size, length))

    def quadratic(self, factor: np.ndarray) -> np.ndarray:
        """‖F* a‖² = a* F F* a, of shape (B, G)."""
        result = np.empty((len(factor), self.size))
        for rows, block, squares in self._squared_products(factor, 0):
            result[rows, block] = squares.sum(axis=1)
        return result

    def reduce_energies(self, basis: np.ndarray, reducer: Reducer, height: int = 0) -> np.ndarray:
        """Apply `reducer` to how each steering vector divides among orthonormal columns u_k.

        Args:
            basis: (B, M, r), orthonormal.
            reducer: Takes a slice of the B problems and their energies (b, r + 1, g): |u_k* a|²,
                and last the energy outside the basis. Returns (b, g).
            height: The rows of the reducer's own work arrays, for sizing the blocks.

        Returns:
            The reducer's values, (B, G).
        """
        rank = basis.shape[2]
        result = np.empty((len(basis), self.size))
        for rows, block, squares in self._squared_products(basis, height):
            energies = squares[:, : rank + 1]
            energies[:, :rank] += squares[:, rank:]
            inside = energies[:, :rank].sum(axis=1)
            energies[:, rank] = self._outside(basis[rows], block.start, inside, _CANCELLATION)
            result[rows, block] = reducer(rows, energies)
        return result

    def outside(self, basis: np.ndarray) -> np.ndarray | float:
        """‖a − U U* a‖² for orthonormal U, of shape (B, G), to nine digits however small."""
        return self._outside(basis, 0, Manifold.quadratic(self, basis), 1e-6)

    def _outside(
        self, basis: np.ndarray, first: int, inside: np.ndarray, floor: float
    ) -> np.ndarray | float:
        """1 − `inside` from the point `first` on, found afresh where it is under `floor`."""
        if basis.shape[2] == self.n_sensors:
            return 0.0
        outside = 1 - inside
        if outside.min() >= floor:
            return outside
        close = np.flatnonzero((outside < floor).any(axis=0))
        length = max(1, _CACHE_VALUES // (len(basis) * self.n_sensors))
        for start in range(0, len(close), length):
            some = close[start : start + length]
            a = self.vectors(first + some)
            residual = a - basis @ (a.conj().T @ basis).conj().mT
            outside[:, some] = (residual.real**2 + residual.imag**2).sum(axis=1)
        return outside

    def _squared_products(
        self, factor: np.ndarray, height: int
    ) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """The squares of the real parts of F* a over those of the imaginary parts, (b, 2r, g)."""
        operator = self._real_operator(factor)
        height = max(height, operator.shape[1])
        for block in self.blocks(height):
            parts = self._real_parts(block)
            count = max(1, _CACHE_VALUES // (height * parts.shape[1]))
            for start in range(0, len(factor), count):
                rows = slice(start, start + count)
                products = operator[rows] @ parts
                yield rows, block, np.square(products, out=products)

    def _real_parts(self, index: Index) -> np.ndarray:
        """A real form of the vectors, on which `_real_operator` acts."""
        a = self.vectors(index)
        return np.concatenate([a.real, a.imag])

    def _real_operator(self, factor: np.ndarray) -> np.ndarray:
        adjoint = factor.conj().mT
        return real_stack(adjoint, 1j * adjoint)


def real_stack(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The real matrix that takes [c; s] to [Re; Im] of left @ c + right @ s."""
    both = np.concatenate([left, right], axis=-1)
    return np.concatenate([both.real, both.imag], axis=-2)


class Tabulated(Manifold):
    """Steering vectors that are given, such as measured ones, as an (M, G) table."""

    def __init__(self, table: np.ndarray) -> None:
        self._table = table
        self.n_sensors, self.size = table.shape

    def vectors(self, index: Index = slice(None)) -> np.ndarray:
        a = self._table[:, index].astype(complex)
        return a / np.linalg.norm(a, axis=0)


class FreeField(Manifold):
    """Plane or spherical waves on sensors at any (M, 3) `positions`."""

    def __init__(self, positions: np.ndarray, scan: Scan, wavenumber: float) -> None:
        self.positions, self.scan, self.wavenumber = positions, scan, wavenumber
        self.n_sensors, self.size = len(positions), scan.size

    def vectors(self, index: Index = slice(None)) -> np.ndarray:
        parts = FreeField._real_parts(self, index)
        return parts[: self.n_sensors] + 1j * parts[self.n_sensors :]

    def _real_parts(self, index: Index) -> np.ndarray:
        points = self.scan.points(index)
        if self.scan.kind != "near":
            half_phase = (self.wavenumber / 2 * self.positions) @ points
            return _cos_over_sin(half_phase, self.n_sensors**-0.5)
        distance = distances(self.positions, points)
        amplitude = 1 / distance
        amplitude /= np.sqrt(np.einsum("mg,mg->g", amplitude, amplitude))
        distance *= -self.wavenumber / 2
        return _cos_over_sin(distance, amplitude)


def distances(positions: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From (M, 3) sensors to (3, G) points. Never quite 0, so that 1/r has its limit there."""
    # As one matrix product, about the array's centre so that map coordinates cost no digits.
    centre = positions.mean(axis=0)
    ours, theirs = positions - centre, points - centre[:, None]
    left = np.column_stack([-2 * ours, (ours**2).sum(axis=1), np.ones(len(ours))])
    squares = left @ np.vstack([theirs, np.ones(theirs.shape[1]), (theirs**2).sum(axis=0)])
    return np.sqrt(np.maximum(squares, 1e-200, out=squares), out=squares)


def _cos_over_sin(half_phase: np.ndarray, amplitude: np.ndarray | float) -> np.ndarray:
    """amplitude · [cos; sin] of twice `half_phase`, from one tangent in place of both."""
    parts = np.empty((2, *half_phase.shape))
    cos, sin = parts
    tangent = np.tan(half_phase, out=half_phase)
    np.square(tangent, out=cos)
    cos += 1
    np.divide(2 * amplitude, cos, out=cos)
    np.multiply(cos, tangent, out=sin)
    cos -= amplitude
    return parts.reshape(-1, half_phase.shape[1])
