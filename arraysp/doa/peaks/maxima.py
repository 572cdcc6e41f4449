"""The distinct maxima of maps on a grid, refined between its points. Plain arrays only."""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from arraysp.doa.peaks.axes import Axis
from arraysp.doa.peaks.vertices import MAX_RIPPLE_DB, ROUNDING_DB, Maps, Tops, interpolated


def grid_maxima(maps: Maps, n: int | None) -> tuple[np.ndarray, np.ndarray, Tops]:
    """The peaks of each map: at least its `n` highest, or all of them.

    Returns:
        The map that each is in, rising; their locations (d, K); and the rest of what is known.
    """
    maps = replace(maps, values=_join_poles(maps.values, maps.axes))
    rows, cells = _candidates(maps)
    tops = interpolated(maps, rows, cells)
    if (doubtful := _may_share_a_top(maps, rows, cells)).any():
        kept = np.ones(len(rows), bool)
        for row in np.unique(rows[doubtful]):
            some = np.arange(*np.searchsorted(rows, [row, row + 1]))
            kept[some] = False
            kept[_distinct(maps, row, some, cells, tops, n)] = True
        rows, tops = rows[kept], Tops(*(column[..., kept] for column in tops))
    locations = [
        axis.as_given(_within_run(axis, at, axis.values[at] + shift))
        for axis, at, shift in zip(maps.axes, tops.cells, tops.shifts, strict=True)
    ]
    return rows, np.array(locations), tops


def _within_run(axis: Axis, cells: np.ndarray, locations: np.ndarray) -> np.ndarray:
    return locations if axis.wraps else locations.clip(*axis.values[axis.ends[:, cells]])


def _join_poles(values: np.ndarray, axes: list[Axis]) -> np.ndarray:
    names = [axis.name for axis in axes]
    for number, axis in enumerate(axes, start=1):
        if axis.poles.any():
            values, poles = values.copy(), (slice(None),) * number + (axis.poles,)
            values[poles] = np.fmax.reduce(values[poles], names.index("azimuth") + 1, keepdims=True)
    return values


def _candidates(maps: Maps) -> tuple[np.ndarray, np.ndarray]:
    """The maps (K,) and cells (d, K) with no higher neighbour, but for each map's very floor."""
    highest = values = maps.values
    for number, axis in enumerate(maps.axes, start=1):
        beside = highest.take(axis.around[0], number)
        np.fmax(beside, highest.take(axis.around[2], number), out=beside)
        highest = np.fmax(beside, highest, out=beside)
    rows, *cells = np.unravel_index(flat := np.flatnonzero(values == highest), values.shape)
    floors = maps.decibels(np.fmin.reduce(values.reshape(len(values), -1), axis=1))
    above = maps.decibels(values.ravel()[flat]) > floors[rows] + ROUNDING_DB
    return rows[above], np.array(cells)[:, above]


def _may_share_a_top(maps: Maps, rows: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """On one axis only a plateau joins maxima. On several a ridge can."""
    if len(maps.axes) > 1:
        return np.ones(len(rows), bool)
    around = maps.axes[0].around[:, cells[0]]
    decibels = maps.decibels(maps.values[rows, around])
    return ((decibels >= decibels[1] - ROUNDING_DB) & (around != cells[0])).any(axis=0)


def _distinct(
    maps: Maps, row: int, some: np.ndarray, cells: np.ndarray, tops: Tops, n: int | None
) -> list[int]:
    """Of `some` candidates in one map, one for each summit. A plateau's `tops` are centred."""
    values = maps.values[row]
    some = some[np.argsort(-values[*cells[:, some]], kind="stable")]
    best_left = np.maximum.accumulate(tops.heights[some][::-1])[::-1]
    claimed = np.zeros(values.shape, bool)
    found: list[int] = []
    reached: set[tuple[int, ...]] = set()
    for k, best in zip(some.tolist(), best_left, strict=True):
        if n and len(found) >= n and best < np.sort(tops.heights[found])[-n]:
            break
        cell = tuple(cells[:, k].tolist())
        if claimed[cell] or not (middle := _summit(maps, values, cell, claimed)):
            continue
        if middle != cell:
            centred = interpolated(maps, np.array([row]), np.array(middle)[:, None])
            centred.heights[0] = min(centred.heights[0], tops.heights[k])  # As `best` assumed.
            for column, new in zip(tops, centred, strict=True):
                column[..., k] = new[..., 0]
        if (top := tuple(tops.cells[:, k].tolist())) not in reached:
            found.append(k)
            reached.add(top)
    return found


def _ripple(maps: Maps, values: np.ndarray, cell: tuple[int, ...]) -> float:
    """How far a ridge's crest may seem to dip, just because it runs between grid points."""
    if len(cell) == 1:
        return ROUNDING_DB
    lines = [
        values[*cell[:k], axis.around[:, cell[k]], *cell[k + 1 :]]
        for k, axis in enumerate(maps.axes)
    ]
    decibels = maps.decibels(np.array(lines))
    with np.errstate(invalid="ignore"):
        drop = np.nansum(decibels[:, 1:2] - decibels, axis=1).max()
    # Half a step off a parabola costs an eighth of its second difference. Allow a little more.
    return min(drop / 6, MAX_RIPPLE_DB) + ROUNDING_DB


def _summit(
    maps: Maps, values: np.ndarray, cell: tuple[int, ...], claimed: np.ndarray
) -> tuple[int, ...] | None:
    """The middle of the top that `cell` is on, or None if its ridge leads to a higher one."""
    height, ripple, radius = maps.decibels(values[cell]), _ripple(maps, values, cell), 2
    while True:
        windows = [axis.window(i, radius) for axis, i in zip(maps.axes, cell, strict=True)]
        block = np.ix_(*(w % size for w, size in zip(windows, values.shape, strict=True)))
        patch = maps.decibels(values[block])
        seed = tuple(i - w[0] for i, w in zip(cell, windows, strict=True))
        hill = connected(patch >= height - ripple, seed)
        members = np.column_stack([w[k] for w, k in zip(windows, np.nonzero(hill), strict=True)])
        beaten = patch[hill].max() > height + ROUNDING_DB or claimed[block][hill].any()
        if beaten or np.abs(members - cell).max() < radius or radius > max(values.shape):
            break
        radius *= 4
    claimed[tuple((members % values.shape).T)] = True
    if beaten:
        return None
    top = members[patch[hill] >= height - ROUNDING_DB]
    middle = top[np.abs(top - top.mean(axis=0)).sum(axis=1).argmin()]
    return tuple(map(int, middle % values.shape))


def connected(mask: np.ndarray, seed: tuple[int, ...]) -> np.ndarray:
    """The cells of `mask` that `seed` reaches, by corners too.

    `scipy.ndimage.label` gives the same, but its import would cost a command a tenth of a second.
    """
    if mask.ndim == 1:  # A plateau may be too long to walk.
        gaps = np.cumsum(~mask)
        return np.asarray(mask & (gaps == gaps[seed]))
    unreached = np.zeros([size + 2 for size in mask.shape], bool)
    inner = unreached[(slice(1, -1),) * mask.ndim]
    inner[...] = mask
    flat, steps = unreached.ravel(), _steps_to_neighbours(unreached.strides)
    front = np.array([sum((i + 1) * k for i, k in zip(seed, unreached.strides, strict=True))])
    while front.size:
        flat[front] = False
        near = front[:, None] + steps
        front = near[flat[near]]
        if len(front) > len(steps):  # Repeats would multiply.
            front = np.unique(front)
    return mask & ~inner


@lru_cache(maxsize=64)
def _steps_to_neighbours(strides: tuple[int, ...]) -> np.ndarray:
    return np.array([*product((-1, 0, 1), repeat=len(strides))]) @ strides
