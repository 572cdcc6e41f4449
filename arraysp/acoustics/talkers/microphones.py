"""Which microphones serve in the search for talkers."""

import numpy as np

from arraysp.checks import listing
from arraysp.errors import ArraySPError, warn
from arraysp.signals.frames.survey import pieces_of
from arraysp.signals.waveforms import Stream
from arraysp.steering.response import FreeField, response_of

_RADIUS = 0.45  # Metres. Microphones farther from the centre see a talker from another side.
_MOST_SENSORS = 32
NEAREST = 0.9  # Metres from the centre.


def chosen_microphones(stream: Stream) -> np.ndarray:
    """The rows of `stream` that are live, and near enough together to share a direction."""
    return _central(stream, _live(stream))


def _live(stream: Stream) -> np.ndarray:
    """The channels that are not constant. In a silent recording, all."""
    heard = pieces_of(stream, min(len(stream), 1024), 2**20).any(axis=(0, 2))
    if heard.any() and not heard.all():
        dead = listing(stream.array["sensor"].values[~heard])
        warn(f"Channel {dead} is silent or not finite, and is left out of the search for talkers.")
    return np.flatnonzero(heard | ~heard.any())


def _central(stream: Stream, live: np.ndarray) -> np.ndarray:
    """Those of the `live` microphones near the centre, if they show as much as all of them do."""
    positions = stream.array.values[live]
    if not np.ptp(positions, axis=0).any():
        if len(live) > 1 and not isinstance(response_of(stream.array), FreeField):
            return live
        raise ArraySPError(
            "Finding talkers takes at least two live microphones at different positions, or "
            "directional ones: check the channels and the geometry."
        )
    reach = np.linalg.norm(positions - stream.array.values.mean(axis=0), axis=1)
    inner = np.flatnonzero(reach <= _RADIUS)
    if len(inner) < 4 or dimensions_of(positions[inner]) < dimensions_of(positions):
        inner = np.arange(len(live))
    spread = [inner[reach[inner].argmin()]]
    while len(spread) < min(len(inner), _MOST_SENSORS):
        left = np.setdiff1d(inner, spread)
        spread.append(
            left[distances_between(positions[left], positions[spread]).min(axis=1).argmax()]
        )
    if (radius := radius_of(positions[spread])) > NEAREST:
        warn(
            f"The microphones stand up to {radius:.3g} m from their centre, so a talker among "
            "them has no one direction. Check the geometry's unit, or choose a compact group."
        )
    return live[np.sort(spread)]


def distances_between(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """(some, others) metres, exactly 0 for coincident microphones."""
    return np.asarray(np.linalg.norm(some[:, None] - others, axis=2))


def radius_of(positions: np.ndarray) -> float:
    """The greatest distance from their centre."""
    return float(np.linalg.norm(positions - positions.mean(axis=0), axis=1).max())


def dimensions_of(positions: np.ndarray) -> int:
    """1 for a line, 2 for a flat array and 3 for any other."""
    return int(np.linalg.matrix_rank(positions - positions.mean(axis=0), rtol=0.05))
