"""Waveforms that no delay alone describes: of an array's own response, and of scattered waves."""

from itertools import pairwise

import numpy as np

from arraysp.checks import positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan
from arraysp.geometry.outline import box_diagonal
from arraysp.geometry.wave import Wave
from arraysp.simulation.fields import scattered_root
from arraysp.simulation.signals import band_of
from arraysp.simulation.sources import Source
from arraysp.steering.response import FreeField, Response

_KNOTS = 257
_STEPS_PER_TURN = 32  # Of the phase across the array, between covariances that are computed.


def through_response(
    delayed: np.ndarray, response: Response, source: Source, rate: float, speed: float | None
) -> np.ndarray:
    """A source's (M, T) waveforms in a free field, with what `response` adds at each frequency."""
    from scipy.interpolate import CubicSpline

    if source.rates:
        raise ArraySPError(
            f"A moving source cannot be simulated on an array with its own response "
            f"({response.name}): simulate it at rest, or on the bare positions."
        )
    knots = np.linspace(0, rate / 2, _KNOTS)
    per_hertz = 2 * np.pi / (1 if source.kind == "slowness" else positive_number("speed", speed))
    arguments = (source.kind, Scan.at(**source.place).points(), per_hertz * knots)
    added = (response.at(*arguments) / FreeField(response.positions).at(*arguments))[..., 0]
    length = 2 * delayed.shape[1]
    gains = CubicSpline(knots, added)(np.fft.rfftfreq(length, 1 / rate)).T
    return np.fft.irfft(np.fft.rfft(delayed, length) * gains, length)[:, : length // 2]


def scattered(
    white: np.ndarray,
    response: Response,
    sources: list[Source],
    diffuse_db: float | None,
    rate: float,
    speed: float | None,
) -> np.ndarray:
    """The spread `sources` and diffuse noise, by mixing (M, T) `white` noise in narrow bands."""
    bands = [(source, band_of(source, rate)) for source in sources if source.spreads]
    if speed is None and diffuse_db is not None:
        raise ArraySPError("Diffuse noise needs the wave speed: give speed=.")
    slownesses = [(s.slowness or 0) + 3 * s.spreads.get("slowness", 0) for s, _ in bands]
    slowest = max([*slownesses, 0 if speed is None else 1 / positive_number("speed", speed)])
    turns = box_diagonal(response.positions) * slowest * rate / 2
    spectrum, frequencies = np.fft.rfft(white), np.fft.rfftfreq(white.shape[1], 1 / rate)
    steps = min(_STEPS_PER_TURN * (int(turns) + 1), len(frequencies))
    limits = np.searchsorted(frequencies, np.ravel([band for _, band in bands]))
    edges = np.union1d(np.linspace(0, len(frequencies), steps + 1).astype(int), limits)
    for start, stop in pairwise(edges):
        frequency = max(frequencies[start:stop].mean(), 1e-9 * rate)
        heard = [source for source, (low, high) in bands if low <= frequency < high]
        wave = Wave((speed or 0) / frequency, frequency)
        root = scattered_root(response, heard, wave, diffuse_db)
        spectrum[:, start:stop] = root @ spectrum[:, start:stop] if root.size else 0
    return np.fft.irfft(spectrum, white.shape[1])
