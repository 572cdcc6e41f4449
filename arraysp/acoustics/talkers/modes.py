"""Talkers, as the directions in which the leads of many moments gather."""

from itertools import pairwise

import numpy as np

from arraysp.acoustics.talkers.leads import KERNEL, Leads, kernel, median
from arraysp.doa.peaks.table import Found
from arraysp.geometry.angles import wrapped_degrees

_APART = 18.0  # Degrees. A lesser mode nearer than this is the flank of a greater.
# A talker's mode must reach the sum of these three: against echoes, reverberation and chance.
_OF_HIGHEST, _OF_CAST, _LEAST = 0.03, 0.003, 1.0
_ANY = 0.03  # Of the votes cast. Bursts of diffuse noise reach 0.02, and talkers 0.08 or more.
_STRETCH = 10.0  # Seconds.
_SENTENCE = 10.0  # The height of a mode that one short sentence makes.
_OWN = 3 * KERNEL  # Degrees within which a lead is a talker's.
_HOLD = 0.25  # Seconds for which a syllable lasts after its onset.
_PAUSE = 0.6  # Seconds of silence that end a turn.
_CIRCLE = np.arange(360.0)


def density(leads: Leads, **directions: np.ndarray) -> np.ndarray:
    """The margins that gather near each of the `directions`, in azimuth or elevation or both."""
    angles = np.rint([getattr(leads, name) for name in directions])
    cells, which = np.unique(angles, axis=1, return_inverse=True)
    heaps, factors, index = np.bincount(which.ravel(), leads.margin), [], []
    for values, own in zip(directions.values(), cells, strict=True):
        distinct, inverse = np.unique(values, return_inverse=True)
        factors.append(kernel(distinct[:, None] - own))
        index.append(inverse)
    summed = factors[0] @ heaps if len(factors) == 1 else (factors[0] * heaps) @ factors[1].T
    return np.asarray(summed[tuple(index)])


def talkers_among(
    leads: Leads, axis: str, count: int | None = None, lowest: float = -180.0
) -> Found:
    """The talkers' columns, the greatest share first. With a `count`, the highest modes.

    Azimuths lie in the full turn from `lowest` on.
    """
    heights = density(leads, **{axis: _CIRCLE})
    detected = _stands_out(heights, leads) | _holds_the_floor(leads, axis)
    tops = np.flatnonzero((heights > np.roll(heights, 1)) & (heights >= np.roll(heights, -1)))
    modes: list[int] = []
    for top in tops[np.argsort(-heights[tops])]:
        is_own = (np.abs(wrapped_degrees(top - np.array(modes))) >= _APART).all()
        if is_own and (len(modes) < count if count else detected[top]):
            modes.append(top)
    azimuth, elevation, own = np.reshape([_talker(leads, axis, k) for k in modes], (-1, 3)).T
    columns = {
        "azimuth": lowest + np.round(azimuth - lowest, 9) % 360,
        "elevation": elevation,
        "power": heights[modes] / leads.margin.sum(),
        "share": own / own.sum(),
        "detected": detected[modes],
    }
    return {name: values[np.argsort(-own)] for name, values in columns.items()}


def _stands_out(heights: np.ndarray, leads: Leads) -> np.ndarray:
    highest, cast = heights.max(), leads.cast.sum()
    is_any = highest >= _ANY * cast + _LEAST
    return np.asarray(is_any & (heights >= _OF_HIGHEST * highest + _OF_CAST * cast + _LEAST))


def _holds_the_floor(leads: Leads, axis: str) -> np.ndarray:
    """The directions that dominate some stretch, however little that is of a long recording."""
    holds = np.zeros(len(_CIRCLE), bool)
    # Stretches are equally long: in a short remainder even a grating lobe may dominate.
    first, last = leads.time[[0, -1]] if leads.time.size else (0, 0)
    for start, stop in pairwise(np.linspace(first, last, 1 + round((last - first) / _STRETCH))):
        own = leads.between(start, stop)
        heights = density(own, **{axis: _CIRCLE})
        holds |= _stands_out(heights, own) & (heights >= max(heights.max() / 2, _SENTENCE))
    return holds


def _talker(leads: Leads, axis: str, mode: int) -> tuple[float, float, float]:
    """The azimuth and elevation of the leads near a `mode`, and the sum of their margins."""
    angles = getattr(leads, axis)
    weights = leads.margin * kernel(angles - mode)
    direction = {name: median(getattr(leads, name), weights) for name in ("azimuth", "elevation")}
    direction[axis] += np.average(wrapped_degrees(angles - direction[axis]), weights=weights)
    own = leads.margin[np.abs(wrapped_degrees(angles - direction[axis])) <= _OWN].sum()
    return direction["azimuth"], direction["elevation"], own


def turns_of(leads: Leads, axis: str, angle: float, end: float) -> np.ndarray:
    """The (turn, 2) seconds at which the talker at `angle` starts and stops, up to `end`."""
    is_near = np.abs(wrapped_degrees(getattr(leads, axis) - angle)) <= _OWN
    own = leads.at(is_near & (leads.margin > 0))
    runs = np.split(np.arange(len(own.time)), np.flatnonzero(np.diff(own.time) > _PAUSE) + 1)
    turns = [own.time[run[[0, -1]]] for run in runs if own.margin[run].sum() >= _LEAST]
    return np.minimum(np.reshape(turns, (-1, 2)) + np.array([0, _HOLD]), end)
