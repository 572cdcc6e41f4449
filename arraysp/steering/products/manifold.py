"""The steering vectors of a whole scan, made block by block and never all held at once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import pairwise, starmap

import numpy as np

from arraysp.geometry.grid import Index
from arraysp.threads import for_each

_CACHE_VALUES = 2**16  # A block's arrays should stay in a core's own cache,
_MIN_BLOCK = 1024  # but matrix products need this many columns to reach full speed.
_FEW_ROWS = 128  # These need twice as many, or threads mostly wait for Python's lock.
_PANEL = 32
_CANCELLATION = 1e-3  # Under this, 1 − Σ|u* a|² has lost digits,
LEAST_OUTSIDE = 1e-6  # and under this it has fewer than nine left.

# glibc hands freed memory back to the system, so that each block would fault its pages in afresh,
# until it has once freed an array as large as this. No page of it is touched.
np.empty(2**24, np.uint8)

Product = Callable[[np.ndarray, np.ndarray], np.ndarray]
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

    def blocks(self, height: int = 0, span: range | None = None) -> Iterator[slice]:
        """Slices that cover the scan, or a `span` of it, sized for work arrays of `height` rows."""
        span = range(self.size) if span is None else span
        rows = max(self.n_sensors, height)
        length = max(_CACHE_VALUES // rows, _MIN_BLOCK * (2 if rows <= _FEW_ROWS else 1))
        # An even number of like size, so that no thread is left with the last one alone.
        count = 2 * math.ceil(len(span) / (2 * length)) if len(span) > length else min(len(span), 1)
        edges = (span.start + len(span) * k // max(count, 1) for k in range(count + 1))
        return starmap(slice, pairwise(edges))

    def quadratic(self, factor: np.ndarray) -> np.ndarray:
        """‖F* a‖² = a* F F* a, of shape (B, G)."""
        operator, multiply = _cheapest_form(self._real_operator(factor), self.size)
        result = np.empty((len(factor), self.size))

        def fill(rows: slice, block: slice, products: np.ndarray) -> None:
            np.einsum("brg,brg->bg", products, products, out=result[rows, block])

        self._each_product(fill, operator, operator.shape[1], multiply)
        return result

    def reduce_energies(self, basis: np.ndarray, reducer: Reducer, height: int = 0) -> np.ndarray:
        """Apply `reducer` to how each steering vector divides among orthonormal columns u_k.

        Args:
            basis: (B, M, r), orthonormal.
            reducer: Takes a slice of the B problems and their energies (b, r + 1, g): |u_k* a|²,
                and last the energy outside the basis. Returns (b, g).
                Several threads may call it at once.
            height: The rows of the reducer's own work arrays, for sizing the blocks.

        Returns:
            The reducer's values, (B, G).
        """
        rank, operator = basis.shape[2], self._real_operator(basis)
        result = np.empty((len(basis), self.size))

        def fill(rows: slice, block: slice, products: np.ndarray) -> None:
            squares = np.square(products, out=products)
            energies = squares[:, : rank + 1]
            energies[:, :rank] += squares[:, rank:]
            inside = energies[:, :rank].sum(axis=1)
            energies[:, rank] = self._outside(basis, rows, block.start, inside, _CANCELLATION)
            result[rows, block] = reducer(rows, energies)

        self._each_product(fill, operator, max(height, 2 * rank))
        return result

    def outside(self, basis: np.ndarray) -> np.ndarray | float:
        """‖a − U U* a‖² for orthonormal U, of shape (B, G), to nine digits however small."""
        return self._outside(basis, slice(0, None), 0, self.quadratic(basis), LEAST_OUTSIDE)

    def _outside(
        self, basis: np.ndarray, rows: slice, first: int, inside: np.ndarray, floor: float
    ) -> np.ndarray | float:
        """1 − `inside` from the point `first` on, found afresh where it is under `floor`."""
        if basis.shape[2] == self.n_sensors:
            return 0.0
        outside = 1 - inside
        if outside.min() < floor:
            self._mend(basis, rows, first, outside, floor)
        return outside

    def _mend(
        self, basis: np.ndarray, rows: slice, first: int, outside: np.ndarray, floor: float
    ) -> None:
        basis, close = basis[rows], np.flatnonzero((outside < floor).any(axis=0))
        length = max(1, _CACHE_VALUES // (len(basis) * self.n_sensors))
        for start in range(0, len(close), length):
            some = close[start : start + length]
            a = self.vectors(first + some)
            residual = a - basis @ (a.conj().T @ basis).conj().mT
            outside[:, some] = (residual.real**2 + residual.imag**2).sum(axis=1)

    def _each_product(
        self,
        fill: Callable[[slice, slice, np.ndarray], None],
        operator: np.ndarray,
        height: int,
        multiply: Product = np.matmul,
    ) -> None:
        """Give `fill` a few problems, a block of points, and `operator` times its `_real_parts`."""
        count, shift = len(operator), self._opposite()
        halves = [operator[..., part::2].copy() for part in (0, 1)] if shift else []

        def fill_block(block: slice) -> None:
            for rows, parts in self._tiles(block, count, height):
                if block.start >= shift:
                    fill(rows, block, multiply(operator[rows], parts))
                    continue
                even, odd = (halves[k][rows] @ parts[..., k::2, :].copy("K") for k in (0, 1))
                fill(rows, block, even + odd)
                even -= odd
                fill(rows, slice(block.start + shift, block.stop + shift), even)

        spans = range(shift), range(2 * shift, self.size)
        blocks = (block for span in spans for block in self.blocks(height, span))
        for_each(fill_block, blocks, self.size * (self.n_sensors + count * height))

    def _opposite(self) -> int:
        """n, where the n vectors that follow the first n are their conjugates; or else 0."""
        return 0

    def _tiles(self, block: slice, count: int, height: int) -> Iterator[tuple[slice, np.ndarray]]:
        parts = self._real_parts(block)
        # Past the cache a little: with shorter steps, threads mostly wait for Python's lock.
        tiles = few_at_a_time(count, 1 + height * parts.shape[1] // 4)
        return ((rows, parts) for rows in tiles)

    def _real_parts(self, index: Index) -> np.ndarray:
        """A real form of the vectors, on which `_real_operator` acts."""
        return side_by_side(self.vectors(index).T)

    def _real_operator(self, factor: np.ndarray) -> np.ndarray:
        """Takes `_real_parts` to the real parts of F* a over the imaginary ones."""
        adjoint = factor.conj().mT
        return real_stack(adjoint, 1j * adjoint)


def _cheapest_form(operator: np.ndarray, points: int) -> tuple[np.ndarray, Product]:
    """An operator that gives the same norms, and its product. Zeros need no multiplying."""
    height, width = operator.shape[1:]
    if not 2 * height > width > _PANEL:
        return operator, np.matmul
    starts = operator.any(axis=0).argmax(axis=1)
    if (np.sort(starts) >= np.arange(height) // _PANEL * _PANEL).all():  # As a Cholesky factor.
        return operator[:, np.argsort(starts)], _triangular_product
    if points > 8 * height:
        return np.asarray(np.linalg.qr(operator, mode="r")), _triangular_product
    return operator, np.matmul


def _triangular_product(upper: np.ndarray, parts: np.ndarray) -> np.ndarray:
    products = np.empty((*upper.shape[:2], parts.shape[-1]))
    for top in range(0, upper.shape[1], _PANEL):
        panel = slice(top, top + _PANEL)
        np.matmul(upper[:, panel, top:], parts[..., top:, :], out=products[:, panel])
    return products


def few_at_a_time(count: int, values_each: int) -> Iterator[slice]:
    """Slices of `count` problems whose work arrays fit the cache together."""
    few = max(1, _CACHE_VALUES // values_each)
    return (slice(start, start + few) for start in range(0, count, few))


def side_by_side(values: np.ndarray) -> np.ndarray:
    """Complex (..., g, n) `values` c + js as real (..., 2n, g) ones, with c and s in turn."""
    return np.ascontiguousarray(values, complex).view(float).mT


def real_stack(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The real matrix that takes c and s `side_by_side` to [Re; Im] of left @ c + right @ s."""
    both = np.stack([left, right], axis=-1).reshape(*left.shape[:-1], 2 * left.shape[-1])
    return np.concatenate([both.real, both.imag], axis=-2)


class Evaluated(Manifold):
    """Steering vectors from a function of the points' index, which returns them at any scale."""

    def __init__(self, columns: Callable[[Index], np.ndarray], n_sensors: int, size: int) -> None:
        self._columns, self.n_sensors, self.size = columns, n_sensors, size

    @classmethod
    def from_table(cls, table: np.ndarray) -> "Evaluated":
        """Those that are given as (M, G) values, such as measured ones."""
        return cls(lambda index: table[:, index].astype(complex), *table.shape)

    def vectors(self, index: Index = slice(None)) -> np.ndarray:
        a = self._columns(index)
        return a / np.maximum(np.linalg.norm(a, axis=0), 1e-300)
