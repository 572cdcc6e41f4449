"""From waveforms to snapshots, whole or in sliding segments, a block at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import check_size, positive_number
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.wave import radio_speed
from arraysp.signals.frames.framing import Framing, Window, read_together
from arraysp.signals.frames.leakage import without_leakage
from arraysp.signals.frames.overlap import frames_worth
from arraysp.signals.frames.remainder import with_remainder
from arraysp.signals.snapshots import OTHER_SENSOR, attach_array
from arraysp.signals.times import later
from arraysp.signals.waveforms import Stream
from arraysp.threads import threaded

_BLOCK_VALUES = 2**20
OK = "ok"


def stft(
    waveforms: xr.DataArray,
    *,
    speed: float | None = None,
    band: Sequence[float] | None = None,
    fft_size: int | None = None,
    window: Window | None = None,
    overlap: float = 0.5,
    start: Any = 0.0,
    duration: float | None = None,
    segment: float | None = None,
    segment_step: float | None = None,
) -> xr.DataArray:
    """Snapshots for each frequency bin, from the short-time Fourier transform of waveforms.

    White noise of unit variance has unit power in every bin. The spectra count overlapping
    frames by their effective number.

    Args:
        waveforms: From `as_waveforms`, `read_waveforms` or `simulate_waveforms`.
        speed: The wave speed in m/s. A slowness scan needs none, nor do baseband samples at a
            radio centre frequency.
        band: The lowest and highest frequency to keep, in hertz. By default, all, which
            `wideband` then weighs by their coherence. A wave outside the band that would leak
            into it is filtered out first.
        fft_size: Samples in a frame. By default, enough for about 32 bins in the band and for
            eight times the wave's travel time across the array. With no speed, that time comes
            from the lags between the channels.
        window: Its name in SciPy. By default a periodic Hann window, but none for a lone frame.
        overlap: The share of each frame that the next one repeats.
        start: Seconds to skip, or a time in UTC if the waveforms state when they began.
        duration: Seconds to use. By default, the rest.
        segment: Cut the time into segments of this many seconds, along a dim ``time``. One that
            holds NaN is set to zero, and the coordinate ``status`` says which are of no use.
        segment_step: Seconds from one segment to the next. By default, `segment`.

    Returns:
        Snapshots with dims ``(frequency, sensor, snapshot)``, after ``time`` if there are segments.
        `istft` turns them back into waveforms.

    Examples:
        >>> import arraysp as asp
        >>> ring, talker = asp.uca(6, radius=0.05), asp.Source(azimuth=40, snr_db=20)
        >>> sound = asp.simulate_waveforms(ring, talker, 0.5, sample_rate=8000, speed=343, rng=0)
        >>> dict(asp.stft(sound, speed=343, band=(500, 3000), fft_size=256).sizes)
        {'frequency': 81, 'sensor': 6, 'snapshot': 30}
    """
    stream = Stream.of(waveforms).stretch(start, duration)
    if speed is None:
        speed = radio_speed(stream.array.values, stream.centre_frequency)
    segments = Segments.of(stream, segment, segment_step)
    length = segments.length if segments else len(stream)
    framing = Framing.plan(
        stream, length, speed=speed, band=band, fft_size=fft_size, window=window, overlap=overlap
    )
    front_end = FrontEnd(without_leakage(stream, framing), framing)
    if segments is None:
        x = front_end.snapshots()
        return with_remainder(x, front_end.stream, framing, [stream.first], length)
    x = front_end.segments(segments, slice(None))
    if broken := [status for status in x["status"].values if status not in (OK, "silent")]:
        warn(f"{len(broken)} segments are set to zero. The first is {broken[0]}.")
    return with_remainder(x, front_end.stream, framing, segments.starts, length)


def phases_only(snapshots: np.ndarray) -> np.ndarray:
    """Each value at unit size: the phase transform (PHAT). Zeros stay."""
    return snapshots / np.maximum(np.abs(snapshots), np.finfo(snapshots.dtype).tiny)


@dataclass(frozen=True)
class Segments:
    """Stretches of `length` samples that begin at `starts`, and have their middles at `times`."""

    length: int
    starts: np.ndarray
    times: np.ndarray

    @classmethod
    def of(cls, stream: Stream, segment: float | None, step: float | None) -> "Segments | None":
        """The segments of `segment` seconds that fit in `stream`, or None for no cutting."""
        if segment is None:
            if step is not None:
                raise ArraySPError(f"segment_step={step:g} needs segment, the length in seconds.")
            return None
        length = round(positive_number("segment", segment) * stream.rate)
        hop = positive_number("segment_step", segment if step is None else step) * stream.rate
        if not 1 <= length <= len(stream) or hop < 1 - 1e-9:
            raise ArraySPError(
                f"segment={segment:g} and its step must lie between one sample "
                f"({1 / stream.rate:g} s) and the {len(stream) / stream.rate:g} s at hand."
            )
        count = int((len(stream) - length + 0.499) / hop) + 1
        check_size("segments", count, "Use a longer segment_step.", 10**7)
        starts = stream.first + np.rint(hop * np.arange(count)).astype(int)
        return cls(length, starts, (starts + length / 2) / stream.rate)


@dataclass(frozen=True)
class FrontEnd:
    """Makes labelled snapshots of a `stream`, holding few of its samples at a time."""

    stream: Stream
    framing: Framing

    def snapshots(self) -> xr.DataArray:
        """Every frame of the stream."""
        count = self.framing.frames_in(len(self.stream))
        check_size("snapshot values", count * self._frame_values, "Take a shorter stretch.")
        blocks = threaded(self._transform, self._samples())
        return self._label(np.concatenate(list(blocks), axis=2), "snapshot", {})

    def condensed(
        self, watch: Callable[[Iterable[Any], int], Iterable[Any]], *, phat: bool = False
    ) -> xr.DataArray:
        """The snapshots, or their covariance if they are many: with `phat`, that of their phases.

        `watch` sees the blocks go by.
        """
        count, sensors = self.framing.frames_in(len(self.stream)), len(self.stream.array)
        worth = frames_worth(count, self.framing.frame_correlation)
        if worth <= 2 * sensors or count * self._frame_values <= 2 * _BLOCK_VALUES:
            return self.snapshots()
        check_size("covariance entries", sensors * self._frame_values, "Narrow the band.")
        total = np.zeros((len(self.framing.bins), sensors, sensors), complex)

        def summed(samples: np.ndarray) -> np.ndarray:
            block = self._transform(samples)
            block = np.ascontiguousarray(phases_only(block) if phat else block, complex)
            return np.asarray(block @ block.conj().mT)

        # Each thread holds sums as large as the total, which a large array leaves no room for.
        parts = threaded(summed, self._samples(), np.inf if total.size <= 4 * _BLOCK_VALUES else 0)
        for part in watch(parts, -(-count // self._block_frames)):
            total += part
        coords = {"n_snapshots": worth, OTHER_SENSOR: self.stream.array["sensor"].values}
        K = self._label(total / count, OTHER_SENSOR, {**coords})
        return K.assign_attrs(phases_only=1) if phat else K

    def segments(self, segments: Segments, which: slice) -> xr.DataArray:
        """The snapshots of `which` segments along ``time``, with the ``status`` of each."""
        starts = segments.starts[which]
        check_size("snapshot values", len(starts) * self.segment_values(segments), "Take fewer.")
        frames = self.framing.frames_in(segments.length)
        shape = (len(starts), len(self.framing.bins), len(self.stream.array), frames)
        values, status = np.empty(shape, complex), list[str]()
        reads = read_together(self.stream, starts, segments.length)
        for spectra, flawed in threaded(self._sound_spectra, reads):
            done = len(status)
            values[done : done + len(spectra)] = spectra
            status += [OK if heard else "silent" for heard in map(np.any, spectra)]
            for row, samples in flawed.items():
                status[done + row] = f"broken: {self._flaw(samples, starts[done + row])}"
        times = ("time", segments.times[which], {"units": "s"})
        coords: dict[str, Any] = {"time": times, "status": ("time", status)}
        if self.stream.start_time is not None:
            coords["utc"] = ("time", later(self.stream.start_time, segments.times[which]))
        return self._label(values, "snapshot", coords)

    def segment_values(self, segments: Segments) -> int:
        """How many numbers the snapshots of one segment hold."""
        return self.framing.frames_in(segments.length) * self._frame_values

    @property
    def _frame_values(self) -> int:
        return len(self.framing.bins) * len(self.stream.array)

    @property
    def _block_frames(self) -> int:
        return max(1, _BLOCK_VALUES // (self.framing.size * len(self.stream.array)))

    def _samples(self) -> Iterator[np.ndarray]:
        count = self.framing.frames_in(len(self.stream))
        for frame in range(0, count, self._block_frames):
            start = self.stream.first + frame * self.framing.hop
            length = self.framing.samples_for(min(self._block_frames, count - frame))
            samples = self.stream.read(start, start + length)
            if flaw := self._flaw(samples, start):
                raise ArraySPError(
                    f"The recording has {flaw}. Samples must be finite: exclude that channel, "
                    "or choose another stretch (--start, --duration). A spectrum may also be cut "
                    "into segments."
                )
            yield samples

    def _sound_spectra(self, stretches: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """The snapshots of (stretch, sensor, sample); and those not finite, which get zeros."""
        is_finite = np.isfinite(stretches).all(axis=(1, 2), keepdims=True)
        flawed = {row: stretches[row] for row in np.flatnonzero(~is_finite).tolist()}
        return self._transform(np.where(is_finite, stretches, 0) if flawed else stretches), flawed

    def _transform(self, samples: np.ndarray) -> np.ndarray:
        """From (..., sensor, sample) to (..., bin, sensor, frame)."""
        spectra = self.framing.transform(samples.reshape(-1, samples.shape[-1]))
        spectra = np.moveaxis(spectra.reshape(len(spectra), *samples.shape[:-1], -1), 0, -3)
        return spectra * self._factors if self.stream.filters else spectra

    @cached_property
    def _factors(self) -> np.ndarray:
        return self.stream.factors_at(self.framing.waves["frequency"].values)[..., None]

    def _flaw(self, samples: np.ndarray, start: int) -> str:
        finite = np.isfinite(samples)
        if finite.all():
            return ""
        row, column = np.argwhere(~finite)[0]
        what = "NaN or a gap" if np.isnan(samples[row, column]) else "an infinite value"
        channel = self.stream.array["sensor"].values[row]
        return f"{what} at channel {channel}, sample {start + column}"

    def _label(self, values: np.ndarray, last: str, coords: dict[Any, Any]) -> xr.DataArray:
        dims = ["time", "frequency", "sensor", last][-values.ndim :]
        if not self.framing.is_wideband:
            values = values[..., 0, :, :]
            dims.remove("frequency")
        x = attach_array(values, dims, self.stream.array, coords | self.framing.waves)
        x.attrs |= self.framing.attrs
        if last == "snapshot" and (correlation := self.framing.frame_correlation).size:
            x = x.assign_coords(snapshot=np.arange(values.shape[-1]))
            x.attrs["frame_correlation"] = correlation
        return x
