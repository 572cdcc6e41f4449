"""Keeps strong waves outside the band from leaking into its bins."""

from dataclasses import replace

import numpy as np

from arraysp.signals.frames.framing import Framing
from arraysp.signals.frames.survey import pieces_of
from arraysp.signals.waveforms import Stream

_FINER = 16  # The spectrum that shows the leak, and the sharpest filter, are so many frames long.
_MOST_READ = 2**20
_HARMFUL = 4.0  # Times a bin's own power. White noise brings up to 1 into a bin at the band's edge.
_KAISER = 9.0  # This β stops 90 dB,
_TRANSITION = 5.7  # over so many cycles per filter length.


def without_leakage(stream: Stream, framing: Framing) -> Stream:
    """`stream` itself, or filtered if what lies outside the band would outweigh some bin."""
    if framing.band is None or len(framing.taper) < 8:
        return stream
    length = min(_FINER * framing.size, len(stream))
    pieces = pieces_of(stream, length, _MOST_READ) * np.kaiser(length, _KAISER)
    power = (np.abs(np.fft.fft(pieces)) ** 2).sum(axis=(0, 1))
    # From here on, frequencies are in cycles per sample.
    low, high = (np.array(framing.band) - stream.carrier) / stream.rate
    frequencies = np.fft.fftfreq(length)
    frequencies = frequencies if stream.is_complex else np.abs(frequencies)
    window = np.abs(np.fft.fft(framing.taper, length)) ** 2
    bins = np.rint(framing.bins * length / framing.size).astype(int)

    def received(part: np.ndarray) -> np.ndarray:
        """The power that each bin takes from this part of the spectrum."""
        return np.fft.ifft(np.fft.fft(power * part) * np.fft.fft(window)).real[bins % length]

    # The spectrum's own main lobe smears a strong wave this far over the band's edge.
    smear = min(_TRANSITION / 2 / length, (high - low) / 4)
    own = received((frequencies >= low + smear) & (frequencies <= high - smear))
    own = np.maximum(own, max(np.median(own), 1e-12 * power.sum() * window.max()))
    passed, widths = [-0.5, 0.5], []
    for side, (edge, outward) in enumerate(((low, -1), (high, 1))):
        beyond = outward * (frequencies - edge)
        if (received(beyond > 0) > _HARMFUL * own).any():
            # Stop as far from the band as the leak allows: that spares the bins at its edge.
            gaps = 2.0 ** np.arange(3, -4, -1) / framing.size
            gap = next((g for g in gaps if (received((beyond > 0) & (beyond < g)) < own).all()), 0)
            widths.append(max(gap / 2, _TRANSITION / min(length, len(stream) // 2)))
            passed[side] = edge + outward * max(gap - widths[-1] / 2, 0)
    if not widths:
        return stream
    return replace(stream, read=_Filter(stream, passed[0], passed[1], min(widths)).read)


class _Filter:
    """A zero-phase band-pass from `low` to `high` cycles per sample, with a transition `width`."""

    def __init__(self, stream: Stream, low: float, high: float, width: float) -> None:
        self._stream, self._half = stream, int(_TRANSITION / width / 2) + 1
        n = np.arange(-self._half, self._half + 1)
        if stream.is_complex:
            taps = (high - low) * np.sinc((high - low) * n) * np.exp(1j * np.pi * (high + low) * n)
        else:
            low, high = max(low, 0), min(high, 0.5)
            taps = 2 * high * np.sinc(2 * high * n) - 2 * low * np.sinc(2 * low * n)
        self._taps = taps * np.kaiser(len(n), _KAISER)

    def read(self, start: int, stop: int) -> np.ndarray:
        """The filtered samples. Those on either side of them in the recording serve too."""
        from scipy import fft

        half, first = self._half, max(start - 2 * self._half, 0)
        raw = self._stream.read(first, stop + 2 * half)
        missing = ~np.isfinite(raw)
        values = np.where(missing, 0, raw).astype(np.result_type(raw, float))
        if not self._stream.is_complex:  # In two steps, a constant channel leaves exact zeros.
            values -= values[:, :1].copy()
            values -= values.mean(axis=1, keepdims=True)
        # Where the samples end or break off, fade them, or the step would ring through the band.
        whole = np.flatnonzero(np.r_[True, missing.any(axis=0), True]) - 1
        after = np.searchsorted(whole, np.arange(raw.shape[1]))
        room = np.minimum(
            whole[after] - np.arange(len(after)), np.arange(len(after)) - whole[after - 1]
        )
        fade = np.cumsum(np.kaiser(half + 1, _KAISER))
        values *= fade[np.minimum(room, half)] / fade[-1]
        size = fft.next_fast_len(raw.shape[1] + 2 * half)
        filtered = fft.ifft(fft.fft(values, size) * fft.fft(self._taps, size))
        filtered = filtered[:, half : half + raw.shape[1]]
        filtered = np.where(missing, raw, filtered if self._stream.is_complex else filtered.real)
        return filtered[:, start - first : stop - first]
