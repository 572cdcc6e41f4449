"""Cross-spectral matrices of each band, in frames that suit it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import xarray as xr

from arraysp.acoustics.maps.bands import Band
from arraysp.acoustics.maps.losses import coherence_kept, tone_lost
from arraysp.acoustics.maps.scene import Scene
from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.progress import Progress
from arraysp.signals.frames.framing import Framing
from arraysp.signals.frames.stft import FrontEnd
from arraysp.signals.waveforms import Stream

FEWEST_BINS = 5  # A tone's main lobe under a Hann window is four wide, wherever it falls.
_WANTED_BINS = 16
_MOST_BINS = 1024
_FEWEST_FRAMES = 4  # End to end.
_SLIGHT = 0.01  # The share of a source's power that default frames may lose: 0.04 dB.


@dataclass(frozen=True)
class Lines:
    """The FFT bins of one band.

    Attributes:
        data: Snapshots or cross-spectral matrices along ``frequency``.
        shares: How much of each bin counts toward the band.
        to_mean_square: From a bin's power in `data` to its part of the samples' mean square.
        step: The hertz between bins, or NaN for data that came as spectra.
        framing: How waveforms were cut, if the data came as such.
        is_plain: The user's FFT is too short for a true level in this band. It is then the sum of
            whole bins, with nothing made good, which is what other tools report.
    """

    band: Band
    data: xr.DataArray
    shares: np.ndarray
    to_mean_square: float = 1.0
    step: float = np.nan
    framing: Framing | None = None
    is_plain: bool = False

    @property
    def frequencies(self) -> np.ndarray:
        """Of the bins, in hertz."""
        return self.data["frequency"].values

    @cached_property
    def live(self) -> np.ndarray:
        """(M,) False for a channel that is all zero in the band."""
        live = np.asarray(self.data.values.any(axis=(0, 2)))
        if live.sum() < 2:
            raise ArraySPError(
                f"A sound map needs two channels or more, and {live.sum()} here hold any sound. "
                "Check the recording, and the stretch of it that was selected."
            )
        return live

    def matrices(self) -> Iterator[np.ndarray]:
        """Each bin's cross-spectral matrix of the live sensors, in mean squares."""
        for values in self.data.values:
            rows = values[self.live].astype(complex)
            if "snapshot" in self.data.dims:
                yield rows @ rows.conj().T * (self.to_mean_square / rows.shape[1])
            else:
                yield rows[:, self.live] * self.to_mean_square

    @property
    def mean_squares(self) -> np.ndarray:
        """Each bin's, averaged over the live sensors."""
        values = self.data.values
        if "snapshot" in self.data.dims:
            powers = (np.abs(values) ** 2).mean(axis=2, dtype=float)
        else:
            powers = values.diagonal(axis1=1, axis2=2).real
        return powers[:, self.live].mean(axis=1) * self.to_mean_square


def lines_of_stream(
    stream: Stream, scene: Scene, bands: Sequence[Band], options: dict[str, Any], progress: Progress
) -> Iterator[Lines]:
    """Each band's bins, from one pass over the samples for each size of frame."""
    _check_bands(stream, bands)
    stream = replace(stream, array=scene.array)
    given = options.get("fft_size")

    @cache
    def plan(size: int) -> Framing:
        settings: dict[str, Any] = {"window": "hann", **options, "fft_size": size}
        return Framing.plan(stream, len(stream), speed=scene.speed, **settings)

    groups: dict[int, list[Band]] = {}
    for band in bands:
        size = _suitable_size(stream, scene, band, plan) if given is None else given
        groups.setdefault(size, []).append(band)
    for size, group in groups.items():
        yield from _read(stream, plan(size), group, progress, is_given=given is not None)


def _check_bands(stream: Stream, bands: Sequence[Band]) -> None:
    if stream.is_complex:
        raise ArraySPError("A sound map needs real samples of pressure, and these are complex.")
    if high := [f"{band.frequency:g}" for band in bands if band.high > stream.rate / 2]:
        raise ArraySPError(
            f"The band at {listing(high)} Hz reaches past the {stream.rate / 2:g} Hz (the Nyquist "
            f"frequency) that a sample rate of {stream.rate:g} Hz holds. Choose lower bands."
        )


def _read(
    stream: Stream, framing: Framing, bands: list[Band], progress: Progress, *, is_given: bool
) -> Iterator[Lines]:
    """Some bands that share a framing."""
    size, step = framing.size, stream.rate / framing.size
    frequencies = framing.waves["frequency"].values
    plain = [is_given and band.width < FEWEST_BINS * step for band in bands]
    shares = [_shares(b, frequencies, step, p) for b, p in zip(bands, plain, strict=True)]
    used = np.any(shares, axis=0)
    waves = {name: values[used] for name, values in framing.waves.items()}
    framing = replace(framing, bins=framing.bins[used], waves=waves)
    label = f"Reading (FFT {size})"
    data = FrontEnd(stream, framing).condensed(lambda blocks, n: progress(blocks, n, label))
    for band, share, is_plain in zip(bands, shares, plain, strict=True):
        first, last = np.flatnonzero(share[used])[[0, -1]]
        own = data.isel(frequency=slice(first, last + 1))
        # The negative frequencies hold the other half of a real signal's power.
        yield Lines(band, own, share[share > 0], 2 / size, step, framing, is_plain)


def _shares(band: Band, frequencies: np.ndarray, step: float, is_plain: bool) -> np.ndarray:
    shares = band.centres_inside(frequencies) if is_plain else band.shares_inside(frequencies, step)
    if not shares.any():
        raise ArraySPError(
            f"The band {band.low:.5g} to {band.high:.5g} Hz holds no FFT bin: they lie {step:g} Hz "
            f"apart. Widen the band, or {'raise fft_size' if is_plain else 'use a longer stretch'}."
        )
    return shares


def _suitable_size(stream: Stream, scene: Scene, band: Band, plan: Callable[[int], Framing]) -> int:
    """The least power of two that resolves the band and outlasts the delays, if the samples do."""
    # A wide band must be resolved at its low edge too, where the A-weighting is steep.
    wanted = max(min(band.width, 2 * band.low) / _WANTED_BINS, band.width / _MOST_BINS)
    delays, shares = scene.arrivals
    spreads = (shares * (delays - (delays * shares).sum(axis=0)) ** 2).sum(axis=0)
    size = 16
    while size < len(stream):
        step = stream.rate / size
        if 2 * size * _FEWEST_FRAMES > len(stream) and band.width >= FEWEST_BINS * step:
            return size
        if step <= wanted:
            kept = coherence_kept(scene, plan(size), step, True, spreads.argmax()[None])[0]
            if max(1 - kept, tone_lost(plan(size), band.width / step)) < _SLIGHT:
                return size
        size *= 2
    return max(len(stream), 2)


def lines_of_spectra(data: xr.DataArray, bands: Sequence[Band]) -> Iterator[Lines]:
    """Each band's part of snapshots or matrices that are in mean squares already."""
    frequencies = data["frequency"].values
    for band in bands:
        if not (inside := np.flatnonzero(band.centres_inside(frequencies))).size:
            held = listing((f"{f:g}" for f in frequencies), 4)
            raise ArraySPError(
                f"The band {band.low:.5g} to {band.high:.5g} Hz holds none of the data's "
                f"frequencies ({held} Hz). Choose another, or none."
            )
        yield Lines(band, data.isel(frequency=inside), np.ones(len(inside)))
