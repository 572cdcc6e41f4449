"""The direction of each small time-frequency tile in which a sound sets in.

Speech is sparse, so most tiles hold one talker, and at an onset the direct sound is ahead of
its echoes.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arraysp.acoustics.talkers.search import Search
from arraysp.signals.frames.stft import phases_only

HISTORY = 6  # Frames before a tile, of which it must be the loudest.
_SPAN = 0.5  # Of c/d hertz, for microphones d apart. In narrower tiles grating lobes win.
_WIDEST = 1200.0  # Hertz. Wider tiles hold several talkers too often.
_COINCIDENT_BINS = 4  # With no grating lobes to outvote: enough to tell a wave from noise.
_ALIASING = 0.6  # Of c/d hertz. A band that ends under this has hardly any grating lobes.
_FLOOR = 0.1  # The quantile of a band's power that is its noise floor.
_ABOVE_FLOOR = 4.0
_STEEPEST = 4.0  # A tile counts by its rise in power, up to this.
_PRECISE = 3.0  # And by the radians of phase across the array, up to this.
_SIGMAS = 3.0  # By which a tile's coherence must beat that of noise.
_VALUES_AT_ONCE = 2**19


class Votes(NamedTuple):
    """Each tile's first frame, its best point, its weight up to 1, and whether it fits there."""

    frame: np.ndarray
    point: np.ndarray
    weight: np.ndarray
    is_wave: np.ndarray


def spectra_of(search: Search, first: int, count: int) -> np.ndarray:
    """The (bin, M, frame) spectra of `count` frames from number `first`. Gaps are NaN."""
    stream, framing = search.stream, search.framing
    step = max(1, _VALUES_AT_ONCE // (framing.size * len(stream.array)))
    factors = stream.factors_at(search.frequencies)[:, search.sensors, None]
    parts, scales = [], []
    for frame in range(first, first + count, step):
        start = stream.first + frame * framing.hop
        length = framing.samples_for(min(step, first + count - frame))
        with np.errstate(invalid="ignore"):
            part = framing.transform(stream.read(start, start + length)[search.sensors])
            part, scale = _in_single(part * factors if stream.filters else part)
        parts.append(part)
        scales.append(scale)
    for part, scale in zip(parts, scales, strict=True):
        part *= scale / (max(scales) or 1)
    return np.concatenate(parts, axis=2)


def _in_single(spectra: np.ndarray) -> tuple[np.ndarray, float]:
    """`spectra` over their greatest size, and that size. What is not finite becomes NaN."""
    sizes = np.abs(spectra)
    is_finite = np.isfinite(sizes)
    scale = float(sizes.max(where=is_finite, initial=0))
    # Single precision is twice as quick, and has the range for samples in any unit after this.
    single = (spectra * (1 / max(scale, 1e-300))).astype(np.complex64, order="C")
    single[~is_finite] = np.nan
    return single, scale


def votes_in(search: Search, spectra: np.ndarray) -> Votes:
    """The votes of the tiles in `spectra`. Tiles are two frames long, and overlap by half."""
    width = _bins_in_tile(search)
    power = (np.abs(spectra) ** 2).mean(axis=1)
    found = [Votes(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0, bool))]
    bands = [range(k, k + width) for k in range(0, len(spectra) - width + 1, max(1, width // 2))]
    for bins, precision in zip(bands, _precisions(search, bands), strict=True):
        frames, weights = _onsets(power[bins].mean(axis=0))
        if len(frames):
            points = _best_points(search, spectra, bins, frames)
            is_wave = _beats_noise(search, spectra, bins, frames, points)
            found.append(Votes(frames, points, precision * weights, is_wave))
    return Votes(*map(np.concatenate, zip(*found, strict=True)))


def _bins_in_tile(search: Search) -> int:
    if search.is_coincident:
        return min(_COINCIDENT_BINS, len(search.frequencies))
    distances = np.where(search.distances > 0, search.distances, np.inf)
    period = search.speed / np.median(distances.min(axis=1))
    bins = round(min(_SPAN * period, _WIDEST) * search.framing.size / search.stream.rate)
    aliases = search.frequencies[-1] > _ALIASING * period
    return max(1, min(bins, len(search.frequencies) // (2 if aliases else 6)))


def _precisions(search: Search, bands: list[range]) -> np.ndarray:
    """Up to 1. Where the array is small against the wavelength, votes scatter widely."""
    if search.is_coincident:
        return np.ones(len(bands))
    radius = np.sqrt(np.mean(search.distances**2) / 2)
    hertz = np.array([search.frequencies[bins].mean() for bins in bands])
    turns = np.minimum(2 * np.pi * hertz / search.speed * radius, _PRECISE)
    return np.asarray(turns / turns.max())


def _onsets(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tiles of a band that rise above the noise floor and all just before, and how far."""
    power = (power[1:] + power[:-1]) / 2
    if len(power) <= HISTORY or np.isnan(power).all():
        return np.zeros(0, int), np.zeros(0)
    floor = np.nanquantile(power, _FLOOR)
    # The tile just before shares a frame with this one.
    before, now = sliding_window_view(power[:-2], HISTORY - 1).max(axis=1), power[HISTORY:]
    frames = np.flatnonzero((now > before) & (now > _ABOVE_FLOOR * floor))
    return frames + HISTORY, now[frames] / np.maximum(_STEEPEST * before, now)[frames]


def _best_points(
    search: Search, spectra: np.ndarray, bins: range, frames: np.ndarray
) -> np.ndarray:
    """The point whose plane or spherical wave fits each tile best."""
    needed = np.union1d(frames, frames + 1)
    fit = np.zeros((len(needed), len(search.points["azimuth"])), np.float32)
    for number in bins:
        phases = search.whitened(spectra[number][:, needed], number)
        fit += np.abs(phases.conj().T @ search.steering[number]) ** 2
    rows = np.searchsorted(needed, frames)
    return np.asarray((fit[rows] + fit[rows + 1]).argmax(axis=1))


def _beats_noise(
    search: Search, spectra: np.ndarray, bins: range, frames: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """Which tiles fit their point better than gusts that each microphone hears alone would."""
    own, count = slice(bins.start, bins.stop), len(search.sensors)
    a, tiles = search.steering[own][..., points], [spectra[own][..., frames + k] for k in (0, 1)]
    if search.is_coincident:  # Here the noise to beat is the diffuse sound, which all hear.
        tiles = [count * np.stack([*map(search.whitened, tile, bins)]) for tile in tiles]
    else:
        a, tiles = (
            phases_only(np.linalg.solve(search.whiteners[own], a)),
            [*map(phases_only, tiles)],
        )
    beams = [(a.conj() * tile).sum(axis=1) for tile in tiles]
    gain = (np.abs(beams) ** 2).mean(axis=(0, 1)) / count  # From 1 for noise to M for one wave.
    deviation = np.sqrt((count - 1) / count / len(bins))
    return np.asarray(gain - 1 > min(_SIGMAS * deviation, 0.75 * (count - 1)))
