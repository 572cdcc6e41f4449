"""Who is there to be heard: the talkers that are found, and which of them the looks mean."""

from dataclasses import replace

import numpy as np
import xarray as xr

from arraysp.acoustics.separation.looks import SAME_TALKER, Looks, as_points
from arraysp.acoustics.talkers.find import talkers_in
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import scan_points
from arraysp.geometry.outline import box_diagonal
from arraysp.progress import Progress
from arraysp.signals.frames.survey import pieces_of
from arraysp.signals.waveforms import Stream

_PIECE = 0.032  # Seconds.
_MOST_READ = 2**22
_UNSTEADY = 2.2  # The mean of a bin's power squared, over its mean squared: 2 for steady noise.


def found_talkers(stream: Stream, speed: float | None, progress: Progress) -> xr.Dataset:
    """Their directions along ``point``, the greatest share of the speech first; perhaps none."""
    if not stream.is_audio or speed is None:
        raise ArraySPError(
            "Talkers are found in audio only, and these data are complex or too slowly sampled. "
            "Give a look, such as azimuth=20 or azimuth=20,slowness=6e-5."
        )
    found = talkers_in(stream, speed=speed, progress=progress)
    return as_points(found) if found.sizes["peak"] else scan_points(azimuth=0).isel(point=[])


def talkers_around(stream: Stream, looks: Looks, progress: Progress) -> Looks | None:
    """The talkers, wherever the `looks` point; or None if they cannot be sought in these data."""
    positions = looks.response.positions
    if looks.kind == "near":  # Talkers are sought by direction, and have none among the sensors.
        reach = np.linalg.norm(looks.points.T - positions.mean(axis=0), axis=1)
        if reach.min() < 2 * box_diagonal(positions):
            return None
    try:
        return replace(looks, locations=found_talkers(stream, looks.speed, progress))
    except ArraySPError:
        return None


def is_steady(stream: Stream, talkers: Looks | None) -> bool:
    """Whether no sound comes and goes: by the `talkers`, or if none were sought, by the power."""
    if talkers is not None:
        return not len(talkers)
    length = min(round(_PIECE * stream.rate), len(stream))
    pieces = pieces_of(stream, length, _MOST_READ).astype(float)
    power = np.abs(np.fft.rfft(pieces * np.hanning(length))[..., 1:-1]) ** 2
    mean = power.mean(axis=0)
    ratios = (power[:, mean > 0] / mean[mean > 0]) ** 2
    return not ratios.size or bool(ratios.mean() < _UNSTEADY)


def source_vectors(looks: Looks, talkers: Looks | None, frequencies: np.ndarray) -> np.ndarray:
    """(bin, sensor, source) The looks, and then the other talkers, who must be kept out of them.

    A look near to a talker means that talker, whose direction is then the better known.
    """
    vectors = looks.vectors(frequencies)
    if talkers is None:
        return vectors
    meant = looks.nearest(talkers.locations) if len(talkers) else np.full(len(looks), -1)
    for look in np.flatnonzero(meant < 0).tolist():
        warn(
            f"No talker of its own was found within {SAME_TALKER:g}° of the look "
            f"{looks.described(look)}, so the masks may give little there. They need sounds that "
            "come and go: for a steady one, use the method adaptive or delay_and_sum."
        )
    if not len(talkers):
        return vectors
    theirs = talkers.vectors(frequencies)
    if looks.kind == "far":
        vectors[..., meant >= 0] = theirs[..., meant[meant >= 0]]
    return np.concatenate([vectors, np.delete(theirs, meant[meant >= 0], axis=2)], axis=2)
