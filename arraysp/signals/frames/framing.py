"""How samples become snapshots: the frames, their taper, and the bins that are kept."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from arraysp.checks import finite_number, positive_number, whole_number
from arraysp.errors import ArraySPError
from arraysp.geometry.outline import box_diagonal
from arraysp.geometry.wave import wave_coords
from arraysp.signals.frames.survey import slowest_wave
from arraysp.signals.waveforms import Stream

Window = str | Sequence[str | float]
"""A window's name in SciPy, alone or with its parameters, such as ``("kaiser", 8)``."""

_WANTED_BINS = 32
_WANTED_TRANSITS = 8  # A delay is only a phase while it is short against the frame.
_TOGETHER_VALUES = 2**16


@dataclass(frozen=True)
class Framing:
    """Frames of `size` samples, `hop` apart, and their DFT at `bins`.

    Attributes:
        taper: Of unit energy, so that white noise keeps its power. Where it is shorter than
            `size`, the frame is padded with zeros.
        waves: The wavelength and frequency coordinates of the bins.
        band: The frequencies that were asked for, if any were.
        slowness: With no speed, that of the slowest wave found, as a horizontal vector.
    """

    size: int
    hop: int
    taper: np.ndarray
    bins: np.ndarray
    waves: dict[Hashable, xr.Variable]
    band: tuple[float, float] | None = None
    slowness: np.ndarray | None = None

    @classmethod
    def narrowband(cls, waves: dict[Hashable, xr.Variable]) -> "Framing":
        """The framing of samples that are snapshots already."""
        return cls(1, 1, np.ones(1), np.zeros(1, int), waves)

    @classmethod
    def plan(
        cls,
        stream: Stream,
        length: int,
        *,
        speed: float | None = None,
        band: Sequence[float] | None = None,
        fft_size: int | None = None,
        window: Window | None = None,
        overlap: float = 0.5,
    ) -> "Framing":
        """The framing for stretches of `length` samples of `stream`. See `stft` for the options."""
        band = None if band is None else _checked_band(band, stream)
        if not 0 <= finite_number("overlap", overlap) < 1:
            raise ArraySPError(f"overlap={overlap:g} must be a fraction from 0 up to, but not, 1.")
        unknown = speed is None and not stream.is_complex
        slowness = slowest_wave(stream, length, band) if unknown else None
        if fft_size is None:
            fft_size = _default_size(stream, length, band, _transit(stream, speed, slowness))
        if whole_number("fft_size", fft_size, 2) > 2 * length:
            raise ArraySPError(
                f"fft_size={fft_size} is far longer than the {length} samples at hand: "
                "lower it, or take a longer stretch."
            )
        hop = max(1, round(fft_size * (1 - overlap)))
        if window is None:  # Tapering a lone frame would throw most of it away.
            window = "hann" if length >= fft_size + hop else "boxcar"
        bins, frequencies = _bins_in(band, fft_size, stream)
        taper = _taper(window, min(fft_size, length))
        return cls(
            fft_size, hop, taper, bins, wave_coords(None, frequencies, speed), band, slowness
        )

    @property
    def is_wideband(self) -> bool:
        """Whether its snapshots have a dim ``frequency``."""
        return self.size > 1

    @property
    def frame_correlation(self) -> np.ndarray:
        """The squared correlation of white noise in frames 1, 2, ... apart."""
        lags = range(self.hop, len(self.taper), self.hop)
        return np.array([(self.taper[lag:] @ self.taper[:-lag]) ** 2 for lag in lags])

    @property
    def attrs(self) -> dict[str, Any]:
        """What the methods downstream must know of the frames, for the snapshots to carry."""
        if not self.is_wideband:
            return {}
        # Neighbouring bins share noise: so many of them are worth one.
        attrs: dict[str, Any] = {"bins_per_look": self.size * float((self.taper**4).sum())}
        if self.slowness is not None:
            attrs["slowness"] = self.slowness
        if self.band is None:
            # How much of a tone may reach the bins 0, 1, 2, ... away, past its main lobe.
            response = np.abs(np.fft.fft(self.taper, 2 * self.size)) ** 2
            attrs["leakage"] = np.r_[0, 0, response[3 : self.size : 2] / response[::2].sum()]
        return attrs

    def frames_in(self, length: int) -> int:
        """How many whole frames `length` samples hold."""
        return (length - len(self.taper)) // self.hop + 1

    def samples_for(self, frames: int) -> int:
        """How many samples `frames` frames cover."""
        return (frames - 1) * self.hop + len(self.taper)

    def transform(self, samples: np.ndarray) -> np.ndarray:
        """From (sensor, sample) to (bin, sensor, frame)."""
        if not self.is_wideband:
            return samples[None]
        frames = sliding_window_view(samples, len(self.taper), axis=1)[:, :: self.hop]
        if np.iscomplexobj(samples):
            spectra = np.fft.fft(frames * self.taper, self.size)
        else:
            # An offset would leak into the low bins. In two steps, a constant leaves exact zeros.
            centred = np.subtract(frames, frames[:, :, :1], dtype=float)
            # A plain mean takes up some of every strong tone, and would hand it to the first bin.
            weights = self.taper if self.bins[0] == 1 else np.ones(len(self.taper))
            centred -= (centred @ (weights / weights.sum()))[..., None]
            centred *= self.taper
            spectra = np.fft.rfft(centred, self.size)
        return np.moveaxis(spectra[:, :, self.bins], 2, 0)


def read_together(stream: Stream, starts: Any, length: int) -> Iterator[np.ndarray]:
    """(stretch, sensor, sample) for a few `starts` at a time. A short one is not worth a call."""
    few = max(1, _TOGETHER_VALUES // (length * len(stream.array)))
    for first in range(0, len(starts), few):
        reads = [stream.read(start, start + length) for start in starts[first : first + few]]
        yield reads[0][None] if len(reads) == 1 else np.stack(reads)


def _checked_band(band: Any, stream: Stream) -> tuple[float, float]:
    if np.shape(band) == (2,):
        low, high = (finite_number("band", edge) for edge in band)
        centre = stream.carrier
        if max(-low, high) <= stream.rate / 2 < centre - high:
            raise ArraySPError(
                f"band={low:g} to {high:g} Hz looks like offsets from the centre frequency, but a "
                f"band is absolute: give {centre + low:.10g} {centre + high:.10g}."
            )
        if low < 0:
            raise ArraySPError(
                f"band={low:g} to {high:g} Hz must be zero or positive, as frequencies are "
                "absolute. For baseband samples give centre_frequency, and add it to the offsets."
            )
        if low <= high:
            return low, high
    raise ArraySPError(f"band={band!r} must be two frequencies in hertz, the lower one first.")


def _transit(stream: Stream, speed: float | None, slowness: np.ndarray | None) -> float:
    """The seconds that a wave takes to cross the array, or 0 if nothing says."""
    if speed is not None:
        return box_diagonal(stream.array.values) / positive_number("speed", speed)
    return 0.0 if slowness is None else float(np.ptp(stream.array.values[:, :2] @ slowness))


def _default_size(
    stream: Stream, length: int, band: tuple[float, float] | None, transit: float
) -> int:
    """A power of two that resolves the band and outlasts the wave's `transit`; or all at hand."""
    width = stream.rate / 8 if band is None else max(band[1] - band[0], stream.rate / length)
    # Leave at least seven frames, unless the band would then hold no bin.
    samples = max(min(_WANTED_BINS * stream.rate / width, length / 7.99), stream.rate / width)
    samples = max(samples, _WANTED_TRANSITS * transit * stream.rate, 16)
    size = 2 ** int(np.ceil(np.log2(samples)))
    # Fewer than three frames would leave much of the stretch out.
    return size if 2 * size <= length else max(2, length)


def _bins_in(
    band: tuple[float, float] | None, size: int, stream: Stream
) -> tuple[np.ndarray, np.ndarray]:
    """The indices and the frequencies of the bins inside `band`, rising."""
    # Of real samples, the bins at 0 and at the Nyquist frequency are real and show no direction.
    indices = np.arange(-(size // 2) if stream.is_complex else 1, (size + 1) // 2)
    centre, step = stream.carrier, stream.rate / size
    frequencies = centre + indices * step
    low, high = band or (0.0, np.inf)
    top = centre + stream.rate / 2
    if band and high > top * (1 + 1e-9):
        raise ArraySPError(
            f"band reaches {high:g} Hz, past the {top:g} Hz (the Nyquist frequency) that a sample "
            f"rate of {stream.rate:g} Hz holds. Lower the band, or check the sample rate."
        )
    keep = (frequencies > max(0.0, low - 1e-6 * step)) & (frequencies < high + 1e-6 * step)
    if not keep.any():
        raise ArraySPError(
            f"The band {low:g} to {min(high, top):g} Hz holds no FFT bin: they lie {step:g} Hz "
            f"apart, up to {top:g} Hz. Widen the band, or raise fft_size from {size}."
        )
    return indices[keep], frequencies[keep]


def _taper(window: Window, length: int) -> np.ndarray:
    # The usual two are made here, since importing scipy.signal takes longer than most runs.
    if window in ("boxcar", "none"):
        values = np.ones(length)
    elif window == "hann":
        values = np.hanning(length + 1)[:-1]
    else:
        from scipy.signal import get_window

        try:
            values = get_window(window if isinstance(window, str) else tuple(window), length)
        except (ValueError, TypeError, IndexError) as error:
            raise ArraySPError(
                f"window={window!r} is not one that scipy.signal.get_window can make ({error}). "
                'Try "hann", "hamming", "boxcar" or ["kaiser", 8].'
            ) from None
    if not np.isfinite(values).all() or not values.any():
        raise ArraySPError(f"window={window!r} is zero or NaN on {length} samples: choose another.")
    return values / np.linalg.norm(values)
