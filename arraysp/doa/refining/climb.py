"""Newton's method for many maxima at once, from values on shrinking stencils. Plain arrays only."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arraysp.doa.peaks.vertices import taylor

_FIRST, _WIDEST, _NARROWEST = 1 / 16, 1 / 4, 1e-9  # A stencil's spacing, in grid steps.
_STRIDE = 4  # The longest move, in those spacings.
_SHRINK = 32
_FLAT = 1e-4  # A stencil that falls by no more than this share is on the very top.
_ROUNDING = 1e-9
_MOST_ROUNDS = 40

Heights = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From the numbers of k peaks, and (d, P, k) locations near them, to the (P, k) values there."""


class Box(NamedTuple):
    """The grid's step at each of K peaks on d axes, and how far they may go: all (d, K)."""

    step: np.ndarray
    low: np.ndarray
    high: np.ndarray


def climb(heights: Heights, start: np.ndarray, box: Box) -> tuple[np.ndarray, np.ndarray]:
    """The locations (d, K) and values (K,) of the maxima that lie uphill of `start`."""
    count, active = len(start), np.arange(start.shape[1])
    stencil = np.indices((3,) * count).reshape(count, -1, 1) - 1
    inset = _FIRST * box.step  # From an edge itself, a maximum just inside it would be missed.
    centres = np.clip(start, box.low + inset, box.high - inset)
    locations, best = start.copy(), np.full(len(active), -np.inf)
    spacing = np.full(len(active), _FIRST)
    for _ in range(_MOST_ROUNDS):
        low, high, unit = box.low[:, active], box.high[:, active], spacing * box.step[:, active]
        points = np.clip(centres[:, None] + stencil * unit[:, None], low[:, None], high[:, None])
        values = heights(active, points)
        highest, each = values.argmax(axis=0), np.arange(len(active))
        fell = values[len(values) // 2] < best[active] - _ROUNDING * np.abs(best[active])
        rose = values[highest, each] > best[active]
        locations[:, active[rose]] = points[:, highest, each][:, rose]
        best[active[rose]] = values[highest, each][rose]

        steps = np.stack([centres - points[:, 0], points[:, -1] - centres], 1) / unit[:, None]
        shifts, flat = _newton(values, steps)
        length = np.abs(shifts).max(axis=0)
        stepped = np.clip(centres + shifts * unit, low, high)
        arrived = flat & (length <= 1) & ~fell
        locations[:, active[arrived]] = stepped[:, arrived]
        centres = np.where(fell, locations[:, active], stepped)
        spacing = np.minimum(spacing * np.where(fell, 0.25, length.clip(1 / _SHRINK, 2)), _WIDEST)
        going = ~arrived & (spacing > _NARROWEST) & np.isfinite(values).all(axis=0)
        active, centres, spacing = active[going], centres[:, going], spacing[going]
        if not active.size:
            break
    return locations, best


def _newton(values: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The moves (d, K) toward the tops, in spacings, and which stencils are flat.

    It is −1/P that is fitted: that stays smooth however sharp a peak of Capon's kind is.
    """
    middle = values[len(values) // 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        rises = np.where((values > 0).all(axis=0), 1 - middle / values, values - middle)
    free = steps.min(axis=1) > 1e-3
    patch = rises.reshape(*(3,) * len(steps), -1)
    slope, curvature = taylor(patch, np.where(free[:, None], steps, 1.0), free)
    bends, directions = np.linalg.eigh(-curvature.T)
    along = np.einsum("kij,ik->kj", directions, slope)
    # Where the surface is not a cap, this is one stride uphill.
    along /= np.maximum(bends, np.abs(along) / _STRIDE + _ROUNDING)
    shifts = np.einsum("kij,kj->ik", directions, along)
    for axis in range(len(steps)):  # From an edge, go inward if that is uphill.
        line = np.moveaxis(patch, axis, -2)[(1,) * (len(steps) - 1)]
        shifts[axis] += ~free[axis] * (line.max(axis=0) > _ROUNDING) * (line.argmax(axis=0) - 1)
    return shifts, np.abs(rises).max(axis=0) < _FLAT
