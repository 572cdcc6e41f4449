"""Overlapping frames that cover every sample of a stream, and the way back to samples."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arraysp.errors import warn
from arraysp.signals.filtering import bridged
from arraysp.signals.frames.synthesis import coverage, frames_of, overlap_add
from arraysp.signals.waveforms import Stream
from arraysp.steering.products.manifold import few_at_a_time

_MOST_VALUES = 2**22  # Of the spectra that are held at once.
_FEWEST_FRAMES = 32


@dataclass(frozen=True)
class Frames:
    """Unlike snapshots, they reach past both ends and may keep 0 Hz and the Nyquist frequency.

    Attributes:
        taper: As long as a frame.
        bins: The indices of the DFT that are kept.
        frequencies: Theirs, in hertz.
        correlation: As `Framing.frame_correlation`.
    """

    stream: Stream
    taper: np.ndarray
    hop: int
    bins: np.ndarray
    frequencies: np.ndarray
    correlation: np.ndarray

    @cached_property
    def starts(self) -> range:
        """The first sample of each frame, counted from the stream's first."""
        return range(-((len(self.taper) - 1) // self.hop) * self.hop, len(self.stream), self.hop)

    @property
    def most_at_once(self) -> int:
        """How many frames fit in the memory that is allowed."""
        return max(_FEWEST_FRAMES, _MOST_VALUES // (len(self.bins) * len(self.stream.array)))

    def blocks(self, frames: int) -> list[range]:
        """The `starts`, in runs of nearly one length that are no longer than `frames`."""
        count = -(-len(self.starts) // frames)
        edges = np.linspace(0, len(self.starts), count + 1).round().astype(int)
        return [self.starts[low:high] for low, high in pairwise(edges)]

    def spectra(self, starts: range) -> np.ndarray:
        """(bin, sensor, frame) values. Those of a channel that holds still are zero."""
        size, transform = len(self.taper), np.fft.fft if self.stream.is_complex else np.fft.rfft
        run = self._samples(starts[0], starts[-1] + size)
        spectra = np.empty((len(self.bins), len(self.stream.array), len(starts)), complex)
        frames = sliding_window_view(run, size, axis=1)[:, :: self.hop]
        for few in few_at_a_time(len(starts), size * len(run)):
            own = transform(frames[:, few] * self.taper)[..., self.bins]
            spectra[..., few] = own.transpose(2, 0, 1)
        spectra *= (self._factors * (run != run[:, :1]).any(axis=1))[..., None]
        return spectra

    def waveforms(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """From (bin, beam, frame) values of all the frames in turn, to (beam, sample) pieces."""
        size, at, tail = len(self.taper), self.starts[0], None
        covered = coverage(self.taper, self.hop, self.hop)
        for block in blocks:
            count = block.shape[-1]
            own = frames_of(
                block.swapaxes(0, 1), self.bins, size, is_complex=self.stream.is_complex
            )
            done = count * self.hop
            total = overlap_add(own * self.taper, self.hop * np.arange(count), done + size)
            if tail is not None:
                total[:, :size] += tail
            piece, tail = total[:, :done] / np.tile(covered, count), total[:, done:]
            if (piece := piece[:, max(0, -at) : len(self.stream) - at]).shape[1]:
                yield piece
            at += done

    @cached_property
    def _factors(self) -> np.ndarray:
        inner = np.clip(self.frequencies, *self.frequencies[self.is_inner][[0, -1]])
        return self.stream.factors_at(inner)

    @property
    def is_inner(self) -> np.ndarray:
        """(bin,) False where real samples have a real spectrum, which shows no direction."""
        return self.stream.is_complex | (2 * self.bins % len(self.taper) != 0)

    def _samples(self, start: int, stop: int) -> np.ndarray:
        """Past the ends they hold still, since zeros would make a step of any offset."""
        low, high = max(start, 0), min(stop, len(self.stream))
        samples = self.stream.read(self.stream.first + low, self.stream.first + high)
        if (gaps := ~np.isfinite(samples)).any():
            for channel in self.stream.array["sensor"].values[gaps.any(axis=1)]:
                warn(f"Channel {channel} has gaps, NaN or infinite values. Straight lines fill in.")
            samples = bridged(samples.copy(), gaps)
        return np.pad(samples, ((0, 0), (low - start, stop - high)), "edge")
