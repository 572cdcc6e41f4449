"""Refines peaks that are held as plain columns, for the library, commands and studies alike."""

import math
from contextlib import suppress

import numpy as np

from arraysp.doa.peaks.axes import is_pole
from arraysp.doa.peaks.table import Columns
from arraysp.doa.refining.climb import Box, climb
from arraysp.doa.refining.region import Region
from arraysp.doa.refining.surface import Surface

NARROW_DB = 1.0
"""A peak that falls by more than this in one grid step is not well interpolated."""
_SAME = 0.01  # Grid steps between two peaks that have reached one maximum.


def refine_narrow(
    surface: Surface, region: Region, maps: np.ndarray, columns: Columns, fall_db: float
) -> None:
    """Refine the peaks of (B, G) `maps` that fall by over `fall_db` in a step, and rank them."""
    if not columns["power"].size or not (chosen := region.narrow(maps, columns, fall_db)).any():
        return
    if surface.is_pointwise:
        refine_columns(surface, region, columns, chosen)
    else:
        with suppress(Exception):  # A user's function may know only the grid that it was given.
            if _gives_the_same(surface, region, maps, chosen):
                refine_columns(surface, region, columns, chosen)
    order = np.argsort(-columns["power"], axis=1, kind="stable")
    for name, values in columns.items():
        columns[name] = np.take_along_axis(values, order, axis=1)


def _gives_the_same(surface: Surface, region: Region, maps: np.ndarray, chosen: np.ndarray) -> bool:
    """Whether a map's values at a few points, away from its top, hold without the rest."""
    first, part = next(surface.parts(chosen))
    row = np.nonzero(chosen[first:])[0][:1]
    values = maps[first + row[0]]
    points = np.argsort(values)[[0, len(values) // 3, len(values) // 2]]
    again = part.at(row, region.locations(points[:, None]), region.fixed)
    return np.allclose(again[:, 0], values[points], rtol=1e-6, atol=0)


def refine_columns(
    surface: Surface, region: Region, columns: Columns, chosen: np.ndarray | bool = True
) -> None:
    """Move the `chosen` peaks in the (maps, peaks) `columns` of `surface`, in place."""
    wanted = chosen & ~np.isnan(columns["power"]) & bool(region.free)
    for first, part in surface.parts(wanted):
        maps, slots = np.nonzero(wanted[first : first + math.prod(part.sizes.values())])
        start = np.nan_to_num([columns[name][first + maps, slots] for name in region.free])
        locations, power = _maxima(part, region, maps, start)
        kept = np.isfinite(power)
        for name, values in zip([*region.free, "power"], [*locations, power], strict=True):
            columns[name][first + maps[kept], slots[kept]] = values[kept]


def _maxima(
    surface: Surface, region: Region, maps: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where the peaks of `maps` climb to, and their power: NaN for one that meets a stronger."""

    def heights(peaks: np.ndarray, points: np.ndarray) -> np.ndarray:
        return surface.at(maps[peaks], dict(zip(region.free, points, strict=True)), region.fixed)

    start, box = region.box(start)
    if (poles := _at_a_pole(region.free, start)).size:
        # Every azimuth is the same direction there, so look round it for the way up.
        inset = box.step[:, poles] / 16
        near = np.clip(start[:, poles], box.low[:, poles] + inset, box.high[:, poles] - inset)
        points, axis = np.repeat(near[:, None], len(region.ring()), 1), region.free.index("azimuth")
        points[axis] = region.ring()[:, None]
        start[axis, poles] = region.ring()[heights(poles, points).argmax(axis=0)]
        start, box = region.box(start)
    locations, power = climb(heights, start, box)
    locations = region.as_given(locations)
    return locations, np.where(_repeats(maps, locations, box), np.nan, power)


def _at_a_pole(names: list[str], locations: np.ndarray) -> np.ndarray:
    poles = np.any([*map(is_pole, names, locations)], axis=0)
    return np.flatnonzero(poles & ("azimuth" in names))


def _repeats(maps: np.ndarray, locations: np.ndarray, box: Box) -> np.ndarray:
    """Which peaks lie where an earlier one of their map does."""
    repeats = np.zeros(len(maps), bool)
    for lag in range(1, np.bincount(maps).max()):
        near = np.abs(locations[:, lag:] - locations[:, :-lag]) < _SAME * box.step[:, lag:]
        repeats[lag:] |= near.all(axis=0) & (maps[lag:] == maps[:-lag])
    return repeats
