"""The frames, the band and the blocks that suit a method and its data."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import next_fast_len

from arraysp.acoustics.separation.frames import Frames
from arraysp.acoustics.separation.looks import Looks
from arraysp.acoustics.separation.weighted import FIXED, MASKS
from arraysp.checks import as_numbers, positive_number, whole_number
from arraysp.errors import ArraySPError, warn
from arraysp.signals.frames.framing import Framing, Window
from arraysp.signals.waveforms import Stream

_ROOM_SECONDS = 0.128  # A frame that holds most of a room's response.
_WEIGHTS_SECONDS = 0.032
_LEAST_SIZE = 256
_BINS_IN_BAND = 32
# Frames of N samples pass a delay of d with the gain 1 − (2π²/3)(d/N)²: 0.2% and 2.6% short.
_FIXED_TRANSITS, _ADAPTIVE_TRANSITS = 64, 16
_BLOCK_FRAMES = 320


def planned_frames(
    stream: Stream,
    looks: Looks,
    method: str,
    *,
    band: Sequence[float] | None = None,
    fft_size: int | None = None,
    window: Window | None = None,
    overlap: float | None = None,
) -> Frames:
    """The frames. See `listen` for the options."""
    transit = looks.transit * stream.rate  # In samples.
    if transit > len(stream):
        raise ArraySPError(
            f"The wave takes {looks.transit:.3g} s to cross the array, longer than the "
            f"{len(stream) / stream.rate:g} s at hand. Check the speed or slowness (in s/m), and "
            "the unit of the positions."
        )
    if fft_size is None:
        fft_size = _default_size(stream, transit, method, band)
    elif whole_number("fft_size", fft_size, 4) < _ADAPTIVE_TRANSITS / 2 * transit:
        warn(
            f"Frames of fft_size={fft_size} are short against the {transit:.0f} samples in which "
            "the wave crosses the array, so the beam is distorted. Leave fft_size out."
        )
    framing = Framing.plan(
        stream,
        max(fft_size, len(stream)) if fft_size <= 2 * max(len(stream), 2**16) else len(stream),
        speed=looks.speed or 1.0,  # Any speed spares it a search for the slowest wave.
        band=band,
        fft_size=fft_size,
        window=window or "hann",
        overlap=0.75 if overlap is None else overlap,
    )
    bins, frequencies = framing.bins, framing.waves["frequency"].values
    low, high = framing.band or (0, np.inf)
    if not stream.is_complex:
        top = [fft_size // 2] * (fft_size % 2 == 0 and high >= stream.rate / 2)
        bins = np.array([0] * (low == 0) + bins.tolist() + top)
        frequencies = bins * stream.rate / fft_size
    known = _known(looks, frequencies)
    kept = bins[known], frequencies[known]
    return Frames(stream, framing.taper, framing.hop, *kept, framing.frame_correlation)


def frames_in_segment(frames: Frames, segment: float | None, method: str) -> int:
    """How many frames share one set of weights: `segment` seconds of them, as memory allows."""
    # The masks read a large array in several runs, and keep only a few components of it.
    most = max(frames.most_at_once, _BLOCK_FRAMES * (method == MASKS))
    if segment is None:
        return min(_BLOCK_FRAMES, most)
    wanted = max(1, round(positive_number("segment", segment) * frames.stream.rate / frames.hop))
    if min(wanted, len(frames.starts)) > (most := 4 * most):
        seconds = most * frames.hop / frames.stream.rate
        warn(f"segment={segment:g} would take too much memory, and is cut to {seconds:.3g} s.")
    return min(wanted, most)


def _default_size(stream: Stream, transit: float, method: str, band: Sequence[float] | None) -> int:
    seconds = (_ROOM_SECONDS if method == MASKS else _WEIGHTS_SECONDS) * stream.is_audio
    wanted = max(seconds * stream.rate, _LEAST_SIZE)
    if band is not None and (width := np.ptp(as_numbers("band", band))) > 0:
        wanted = max(wanted, _BINS_IN_BAND * stream.rate / width)
    transits = _FIXED_TRANSITS if method in FIXED else _ADAPTIVE_TRANSITS
    # Weights that adapt need frames to learn from.
    wanted = min(wanted, len(stream) / (1 if method in FIXED else 4))
    wanted = max(wanted, min(transits * transit, 2 * len(stream)), 16)
    return 4 * int(next_fast_len(int(np.ceil(wanted / 4)), real=True))


def _known(looks: Looks, frequencies: np.ndarray) -> np.ndarray:
    """(bin,) Where the array's response is known: a measured one ends somewhere."""
    low, high = looks.response.coverage.get("wavenumber", (0, np.inf))
    wavenumbers = looks.wavenumbers(frequencies)
    known = (wavenumbers >= low) & (wavenumbers <= high)
    if low == high or known.sum() < 2:  # One table for all, or the response says what is wrong.
        return np.ones(len(known), bool)
    if not known.all():
        warn(
            f"The array's response is known from {frequencies[known][0]:g} to "
            f"{frequencies[known][-1]:g} Hz only, so the rest of the band is left out."
        )
    return known
