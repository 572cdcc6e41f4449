"""Samples in time: labelled in memory, or as a stream that is read a stretch at a time."""

import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers, check_loadable, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.signals.filtering import filtered
from arraysp.signals.snapshots import attach_array
from arraysp.signals.times import SECOND, is_moment, later, utc, utc_text
from arraysp.signals.wiring import Filter, joint_factors

_BLOCK_VALUES = 2**20
_LOWEST_AUDIO_RATE = 4000.0


@dataclass(frozen=True)
class Stream:
    """The samples `first` to `stop` of an array's channels.

    Attributes:
        read: From two sample numbers to the (sensor, sample) values between them.
        sample_rate: In hertz. Narrowband snapshots need none.
        centre_frequency: What complex baseband samples were mixed down from, in hertz.
        start_time: The time in UTC of sample 0, which need not be `first`.
        filters: Factors for each frequency, which `read` leaves to the Fourier transform.
    """

    array: xr.DataArray
    read: Callable[[int, int], np.ndarray]
    first: int
    stop: int
    is_complex: bool
    sample_rate: float | None = None
    centre_frequency: float | None = None
    start_time: np.datetime64 | None = None
    filters: tuple[Filter, ...] = ()

    @classmethod
    def of(cls, waveforms: Any) -> "Stream":
        """The stream of what `as_waveforms` labelled."""
        if (
            not isinstance(waveforms, xr.DataArray)
            or set(waveforms.dims) != {"sensor", "sample"}
            or "sample_rate" not in waveforms.coords
        ):
            raise ArraySPError(
                "Expected waveforms with the dims (sensor, sample) and a sample rate: "
                "label yours with as_waveforms()."
            )
        check_loadable("The waveforms", waveforms)
        values = waveforms.transpose("sensor", "sample").values
        facts: dict[str, Any] = {
            name: float(waveforms[name])
            for name in ("sample_rate", "centre_frequency")
            if name in waveforms.coords
        }
        if "utc" in waveforms.coords and waveforms.size:
            facts["start_time"] = utc(waveforms["utc"].values[0])
        array, is_complex = as_array(waveforms), np.iscomplexobj(values)
        return cls(array, lambda i, j: values[:, i:j], 0, values.shape[1], is_complex, **facts)

    def __len__(self) -> int:
        return self.stop - self.first

    @property
    def rate(self) -> float:
        """The sample rate, for work that cannot do without it."""
        if self.sample_rate is None:
            raise ArraySPError("The recording does not state its sample rate: give sample_rate.")
        return self.sample_rate

    @property
    def is_audio(self) -> bool:
        """Whether the samples may be sound, rather than seismic, infrasound or baseband data."""
        return not self.is_complex and self.rate >= _LOWEST_AUDIO_RATE

    @property
    def carrier(self) -> float:
        """The hertz that 0 Hz in the samples stands for: 0, unless they are complex baseband."""
        return (self.centre_frequency or 0.0) if self.is_complex else 0.0

    def stretch(self, start: Any, duration: float | None) -> "Stream":
        """The part from `start` (seconds in, or UTC) that lasts `duration`; by default the rest."""
        if is_moment(start):
            start = self._seconds_until(utc(start))
        if not start and duration is None:
            return self
        start = positive_number("start", start or 0, or_zero=True)
        first = self.first + round(start * self.rate)
        stop = self.stop
        if duration is not None:
            stop = first + max(1, round(positive_number("duration", duration) * self.rate))
        if first >= self.stop or stop > self.stop + 1:
            asked = f"start={start:g}" + (f" with duration={duration:g}" if duration else "")
            raise ArraySPError(
                f"{asked} reaches past the recording, which lasts {len(self) / self.rate:g} s. "
                "Both are in seconds: start earlier, or shorten the duration."
            )
        return replace(self, first=first, stop=min(stop, self.stop))

    def _seconds_until(self, moment: np.datetime64) -> float:
        if self.start_time is None:
            raise ArraySPError(
                f"start={utc_text(moment)} is a date, but the recording does not state when it "
                "began. Give start in seconds from its first sample."
            )
        begin, end = (later(self.start_time, n / self.rate) for n in (self.first, self.stop))
        seconds = float((moment - begin) / SECOND)
        if seconds <= -1 / self.rate or moment >= end:
            raise ArraySPError(
                f"start={utc_text(moment)} lies outside the recording, which runs from "
                f"{utc_text(begin)} to {utc_text(end)}. Give a time between them, in UTC."
            )
        return max(seconds, 0.0)

    def without_mean(self) -> "Stream":
        """The same, less each channel's mean from `first` to `stop`."""
        total, count, step = 0, 0, max(1, _BLOCK_VALUES // len(self.array))
        for start in range(self.first, self.stop, step):
            block = self.read(start, min(start + step, self.stop))
            finite, wide = np.isfinite(block), np.result_type(block, float)
            total = total + block.sum(axis=1, dtype=wide, where=finite)
            count = count + finite.sum(axis=1)
        mean = (total / np.maximum(count, 1)).astype(block.dtype)[:, None]
        return replace(self, read=lambda i, j: self.read(i, j) - mean)

    def advanced(self, seconds: np.ndarray) -> "Stream":
        """The same, with each sensor so many `seconds` earlier. Past the ends, samples repeat."""
        if np.abs(seconds).max() * self.rate >= len(self):
            raise ArraySPError(
                f"advance={seconds[np.abs(seconds).argmax()]:g} is longer than the recording's "
                f"{len(self) / self.rate:g} s. Give it in seconds, as in 2=0.00013."
            )
        # A phase stands for a delay only within a frame, so whole samples are shifted instead.
        shifts = np.rint(seconds * self.rate).astype(int)

        def read(start: int, stop: int) -> np.ndarray:
            wanted = np.arange(start, min(stop, self.stop)) + shifts[:, None]
            wanted = wanted.clip(self.first, self.stop - 1)
            return np.take_along_axis(
                self.read(low := wanted.min(), wanted.max() + 1), wanted - low, 1
            )

        def rest(hertz: np.ndarray) -> np.ndarray:
            cycles = np.outer(hertz, seconds) - np.outer(hertz - self.carrier, shifts / self.rate)
            return np.exp(2j * np.pi * cycles)

        return replace(self, read=read, filters=(*self.filters, rest))

    def factors_at(self, frequencies: np.ndarray) -> np.ndarray:
        """The (frequency, sensor) factors of all the filters, for the spectra of what is read."""
        return joint_factors(self.filters, frequencies, len(self.array))

    def _response(self, cycles: np.ndarray) -> np.ndarray:
        with warnings.catch_warnings():  # Gains are never measured over the whole spectrum.
            warnings.filterwarnings("ignore", "The gains were measured")
            return self.factors_at(self.carrier + cycles * self.rate).T

    def labelled(self) -> xr.DataArray:
        """All of it in memory, with dims ``(sensor, sample)``."""
        coords: dict[Hashable, Any] = {"sample_rate": ((), self.rate, {"units": "Hz"})}
        if self.centre_frequency is not None:
            coords["centre_frequency"] = ((), self.centre_frequency, {"units": "Hz"})
        values = self.read(self.first, self.stop)
        if self.start_time is not None:  # One for each sample, so that a slice keeps its time.
            seconds = np.arange(self.first, self.stop) / self.rate
            coords["utc"] = ("sample", later(self.start_time, seconds))
        if self.filters:
            values = filtered(values, self._response)
        return attach_array(values, ("sensor", "sample"), self.array, coords)


def oriented_samples(data: ArrayLike, n_sensors: int) -> np.ndarray:
    """Floating (channel, sample) values from either order of axes, with unsigned ones centred."""
    values = as_numbers("The data", data)
    if values.ndim != 2 or not values.size:
        raise ArraySPError(f"Waveforms of shape {values.shape} must be (channel, sample).")
    if (stored := np.asarray(data).dtype).kind == "u":
        values = values - 2.0 ** (8 * stored.itemsize - 1)
    transposed = len(values) != n_sensors and values.shape[1] in (n_sensors, min(values.shape))
    return values.T if transposed else values
