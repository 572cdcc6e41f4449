"""Which direction leads the tiles' vote in each moment, and by how much.

An echo or a grating lobe gathers many votes over a recording, but seldom leads while its talker
speaks. A quiet talker gathers few, but leads in the others' pauses.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from arraysp.acoustics.talkers.search import Search
from arraysp.acoustics.talkers.tiles import HISTORY, Votes, spectra_of, votes_in
from arraysp.errors import warn
from arraysp.geometry.angles import wrapped_degrees
from arraysp.progress import Progress, no_progress

KERNEL = 3.0  # Degrees: the standard deviation of a vote.
_RIVAL = 12.0  # Degrees from the leader, beyond which votes are another direction's.
_BY_CHANCE = 0.5  # Votes, by which one stray tile leads.
_STEP = 4  # Frames from one moment to the next. A moment is twice as long.
_BLOCK = 256  # Steps that are read at once, and share a noise floor: 8 s.


class Leads(NamedTuple):
    """An entry for each moment in which a sound set in: 1 kB for each second, at most.

    Attributes:
        time: Seconds from the start of the recording, rising.
        azimuth: Of the leading direction, in degrees.
        elevation: Likewise.
        margin: The root of its votes, less the runner-up's and a stray tile's. Without the root,
            one loud consonant would outweigh a quiet talker's whole sentence.
        cast: The root of all the votes, with those of tiles that fit no point.
    """

    time: np.ndarray
    azimuth: np.ndarray
    elevation: np.ndarray
    margin: np.ndarray
    cast: np.ndarray

    def at(self, index: Any) -> "Leads":
        """Some of them."""
        return Leads(*(column[index] for column in self))

    def between(self, start: float, stop: float) -> "Leads":
        """Those in a stretch of time."""
        return self.at(slice(*np.searchsorted(self.time, [start, stop])))

    @classmethod
    def joined(cls, parts: Iterable["Leads"]) -> "Leads":
        """One after another."""
        return cls(*np.concatenate([np.zeros((len(cls._fields), 0)), *parts], axis=1))


def kernel(degrees: np.ndarray) -> np.ndarray:
    """What a vote counts so many `degrees` from its own direction."""
    return np.asarray(np.exp(-0.5 * (wrapped_degrees(degrees) / KERNEL) ** 2))


def leads_of(search: Search, progress: Progress = no_progress, most: int | None = None) -> Leads:
    """Those of the stream, read a block at a time: all, or at `most` so many, spread evenly."""
    frames = max(0, search.framing.frames_in(len(search.stream)))
    steps = -(-frames // _STEP)
    edges = _STEP * np.linspace(0, steps, 1 + -(-steps // _BLOCK)).round().astype(int)
    blocks = [*pairwise(edges)]
    if most and len(blocks) > most:
        blocks = [blocks[(2 * k + 1) * len(blocks) // (2 * most)] for k in range(most)]
    parts, broken = [], 0
    for start, stop in progress(blocks, len(blocks), "Talkers"):
        first = max(0, start - HISTORY)
        spectra = spectra_of(search, first, min(stop + _STEP + 1, frames) - first)
        broken += np.isnan(spectra[0, :, start - first : stop - first]).any(axis=0).sum()
        votes = votes_in(search, spectra)
        parts.append(_leads(search, votes._replace(frame=votes.frame + first), start, stop))
    if broken:
        seconds = broken * search.framing.hop / search.stream.rate
        warn(f"{seconds:.3g} s hold NaN or infinite samples: no talker is looked for there.")
    return Leads.joined(parts)


def _leads(search: Search, votes: Votes, start: int, stop: int) -> Leads:
    """Those of the moments that begin in the frames from `start` to `stop`."""
    if not len(votes.frame):
        return Leads.joined([])
    directions = {name: search.points[name][votes.point] for name in ("azimuth", "elevation")}
    angles = np.arange(search.region[search.axis][0], search.region[search.axis][1] + 0.5)
    # Toward a pole, an azimuth says ever less.
    slant = np.cos(np.radians(directions["elevation"])) if search.axis == "azimuth" else 1
    weights, steps = votes.weight * slant, (votes.frame - start) // _STEP
    valid, rows = weights * votes.is_wave, []
    distinct, which = np.unique(directions[search.axis], return_inverse=True)
    kernels = kernel(distinct[:, None] - angles)
    for step in np.intersect1d(np.r_[steps - 1, steps], np.arange((stop - start) // _STEP)):
        own = np.flatnonzero((steps == step) | (steps == step + 1))
        counts = valid[own, None] * kernels[which[own]]
        tally = counts.sum(axis=0)
        best = tally.argmax()
        rival = tally.max(where=np.abs(wrapped_degrees(angles - angles[best])) > _RIVAL, initial=0)
        leader = {name: median(values[own], counts[:, best]) for name, values in directions.items()}
        leader[search.axis] = angles[best]
        sample = search.stream.first + (start + (step + 1) * _STEP + 1) * search.framing.hop
        time = min(sample, search.stream.stop - 1) / search.stream.rate
        margin = max(tally[best] - rival - _BY_CHANCE, 0)
        rows.append((time, *leader.values(), margin**0.5, weights[own].sum() ** 0.5))
    return Leads(*np.reshape(rows, (-1, len(Leads._fields))).T)


def median(values: np.ndarray, weights: np.ndarray) -> float:
    """The value with half of the weight on either side."""
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)])
