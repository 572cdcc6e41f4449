"""What a file of integers means for levels: its full scale is no pressure, and it may clip."""

import numpy as np

from arraysp.acoustics.maps.pressure import per_pascal
from arraysp.checks import listing
from arraysp.errors import warn
from arraysp.io.recording import Recording
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.tasks.map.schema import MapScenario
from arraysp.signals.waveforms import Stream

_RELATIVE_GAINS_DB = 0.5  # Factors from `calibrate` have a geometric mean of 1.
_PIECES, _PIECE_SAMPLES = 32, 2048
_AT_LIMIT = 0.9999
_HARMFUL_SHARE = 0.01  # Noise that clips this often has lost 0.1 dB.


def checked_sensitivity(scenario: MapScenario, seen: Observations) -> float | None:
    """The samples' RMS at 1 Pa, if it was given. Warns of what the file's format casts in doubt."""
    given, file = scenario.map.sensitivity, seen.file
    full_scale = None if file is None else file.full_scale
    if file is not None and full_scale and seen.stream is not None:
        _warn_of_clipping(scenario, file, seen.stream)
    if given is not None:
        return per_pascal(given, full_scale or 1.0)
    if file is None or not full_scale:
        return None
    sizes = np.ones(1) if seen.gains is None else np.abs(seen.gains.values)
    if abs(20 * np.log10(sizes[sizes > 0]).mean()) < _RELATIVE_GAINS_DB:
        warn(
            f"{file.path.name} holds integers, not pascals, so all levels are off by one unknown "
            "number of decibels. Give the sensitivity, such as -26dBFS."
        )
    return None


def _warn_of_clipping(scenario: MapScenario, file: Recording, stream: Stream) -> None:
    """From pieces spread over the stretch that is used."""
    assert scenario.recording
    assert file.full_scale
    starts = range(stream.first, stream.stop, max(_PIECE_SAMPLES, len(stream) // _PIECES))
    pieces = np.hstack([file.read(at, min(at + _PIECE_SAMPLES, stream.stop)) for at in starts])
    shares = (np.abs(pieces) >= _AT_LIMIT * file.full_scale).mean(axis=1)
    used = np.array(scenario.recording.channels or range(file.n_channels))
    if len(stream.array) < len(used):
        used = used[np.isin(np.arange(len(used)), stream.array["sensor"].values)]
    if (clipped := used[shares[used] > _HARMFUL_SHARE]).size:
        warn(
            f"Channel {listing(clipped)} of {file.path.name} clips, in up to "
            f"{shares[clipped].max():.0%} of its samples, so levels read low and harmonics high. "
            "Exclude what clips, or record with less gain."
        )
