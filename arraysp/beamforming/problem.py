"""What a weight kernel works on: a stack of slices, and the looks that they share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arraysp.covariance.decomposition import Decomposition, Stack
from arraysp.covariance.eigen import Eigen
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Index
from arraysp.scanning.plan import ScanPlan
from arraysp.steering.products.manifold import Manifold

AT_ONCE = 2**16
"""The weights in one problem, unless one slice has more. It bounds a kernel's work arrays."""


@dataclass(frozen=True)
class Problem:
    """B slices of the data, on the same m live sensors, and g looks.

    Attributes:
        eigen: Their eigenpairs.
        stack: Which slices they are.
        block: Which looks these are.
        a: (m, g) The live part of each steering vector, scaled to unit norm.
        length: (g,) That part's norm before scaling: 1 unless a channel is dead.
    """

    eigen: Eigen
    stack: Stack
    block: slice
    a: np.ndarray
    length: np.ndarray

    @property
    def d(self) -> np.ndarray:
        """(B, r, 1) The nonzero eigenvalues, largest first."""
        return self.eigen.d[:, :, None]

    @property
    def u(self) -> np.ndarray:
        """(B, m, r) Their eigenvectors."""
        return self.eigen.u


def whole_manifold(look: ScanPlan, stack: Stack) -> Manifold:
    """The steering vectors that a stack shares, dead sensors included."""
    return next(look.manifolds(Stack(stack.index, slice(None), stack.wave)))[1]


def shared_looks(
    look: ScanPlan, stack: Stack
) -> Iterator[tuple[Index, slice, np.ndarray, np.ndarray]]:
    """Rows of `stack` that share their looks; a block of those; and its `a` and `length`."""
    for rows, manifold in look.manifolds(Stack(stack.index, slice(None), stack.wave)):
        for block in manifold.blocks():
            a = manifold.vectors(block)[stack.live]
            length = np.linalg.norm(a, axis=0)
            if not length.all():
                raise ArraySPError(
                    "A steering vector is zero on every live sensor: leave that direction out."
                )
            yield rows, block, a / length, length


def problems(
    data: Decomposition, look: ScanPlan, at_once: int = AT_ONCE, beside: ScanPlan | None = None
) -> Iterator[Problem]:
    """Every slice that is not silent, with those that share its looks and its vectors `beside`."""
    size, groups = max(1, at_once // (data.n_sensors * look.size)), data.groups
    for stack, eigen in [found[:2] for found in beside.problems(groups)] if beside else groups:
        for part in (slice(start, start + size) for start in range(0, len(stack.index), size)):
            some = Stack(stack.index[part], stack.live, stack.wave)
            for rows, block, a, length in shared_looks(look, some):
                own = Stack(some.index[rows], stack.live, stack.wave)
                yield Problem(eigen[part][rows], own, block, a, length)
