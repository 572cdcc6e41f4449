"""The evenly spaced lines and rectangles that some methods need, with the errors that say so."""

import numpy as np

from arraysp.errors import ArraySPError
from arraysp.model.line import Lattice, line_lattice

TOLERANCE = 0.02
"""How far a sensor may stand from its slot, in steps: positions are often typed to few digits."""

_MOST_SLOTS = 4096


def required_line(positions: np.ndarray, method: str, remedy: str) -> Lattice:
    """The line of (M, 3) `positions`, which may have empty slots; or an error for `method`."""
    lattice = line_lattice(positions, TOLERANCE)
    if lattice is None or lattice.length > max(_MOST_SLOTS, 2 * len(positions)):
        raise ArraySPError(
            f"{method} needs sensors on a straight line, at whole multiples of one spacing (to "
            f"{TOLERANCE:.0%} of it). These {len(positions)} sensors are not. {remedy}"
        )
    return lattice


def lattice_slots(positions: np.ndarray) -> np.ndarray | None:
    """Each sensor's slot on an even line (M, 1) or rectangle (M, 2), or None on neither.

    A rectangle's sides are ordered by the axis, of x, y and z, along which they mostly run.
    """
    if line := line_lattice(positions, TOLERANCE):
        return line.slots[:, None]
    offsets = positions - positions[0]
    lengths = np.linalg.norm(offsets, axis=1)
    baselines = offsets[np.argsort(lengths)[1:]]
    if len(baselines) < 2 or not baselines[0].any():
        return None
    directions = baselines / np.linalg.norm(baselines, axis=1, keepdims=True)
    across = np.abs(directions @ directions[0]) < 0.6
    if not across.any():
        return None
    sides = baselines[[0, across.argmax()]]
    sides = sides[np.argsort(np.abs(sides).argmax(axis=1))]
    slots = np.rint(offsets @ np.linalg.pinv(sides)).astype(int)
    slots -= slots.min(axis=0)
    design = np.column_stack([slots, np.ones(len(slots))])
    misses = design @ np.linalg.lstsq(design, offsets)[0] - offsets
    distinct = len(np.unique(slots, axis=0)) == len(slots)
    fits = np.abs(misses).max() <= TOLERANCE * np.linalg.norm(baselines[0])
    return slots if distinct and fits else None


def lag_sums(matrix: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """The sums of the entries (m, n) with slots[m] − slots[n] = 0, 1, 2, ..."""
    lags = np.subtract.outer(slots, slots)
    lags, values = lags[lags >= 0], matrix[lags >= 0]
    return np.bincount(lags, values.real) + 1j * np.bincount(lags, values.imag)
