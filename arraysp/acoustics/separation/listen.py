"""A waveform for each look or talker, a block at a time."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from arraysp.acoustics.separation.frames import Frames
from arraysp.acoustics.separation.looks import Looks, as_points
from arraysp.acoustics.separation.masked import MaskedFilter
from arraysp.acoustics.separation.plan import frames_in_segment, planned_frames
from arraysp.acoustics.separation.scene import (
    found_talkers,
    is_steady,
    source_vectors,
    talkers_around,
)
from arraysp.acoustics.separation.weighted import (
    DELAY_AND_SUM,
    FIXED,
    MASKS,
    SELF_STEERING,
    STEADY,
    Design,
    WeightedFilter,
    design_named,
    method_name,
)
from arraysp.checks import check_size, positive_number
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.arrays import is_geographic
from arraysp.geometry.wave import SPEED_IN_AIR, radio_speed
from arraysp.progress import Progress, no_progress
from arraysp.signals.frames.framing import Window
from arraysp.signals.waveforms import Stream
from arraysp.steering.response import response_of
from arraysp.steering.vectors import location_coords

_MOST_LOOKS = 64
_FEWEST_FOR_MASKS = 160  # Frames, from which the mixture is fitted however short the segments.

Beams = Callable[[range], np.ndarray]


def listen(
    waveforms: xr.DataArray,
    looks: xr.Dataset | None = None,
    *,
    method: str | Design | None = None,
    speed: float | None = None,
    band: Sequence[float] | None = None,
    segment: float | None = None,
    fft_size: int | None = None,
    window: Window | None = None,
    overlap: float | None = None,
    **options: Any,
) -> xr.DataArray:
    """The sound of each talker, or the waveform of a beam toward each look.

    Args:
        waveforms: From `as_waveforms`, `read_waveforms` or `simulate_waveforms`.
        looks: From `scan_points` or `scan_grid`, or peaks. By default, the talkers that it finds.
        method: ``"masks"`` (time-frequency masks with MVDR, the default for audio),
            ``"delay_and_sum"`` (the default otherwise), ``"superdirective"``, ``"adaptive"``, or
            the name of any other weights, such as ``"mvdr"``. Or a function ``f(x, looks)`` that
            returns weights.
        speed: In m/s. By default 343 for audio, and that of light at a radio frequency.
        band: The lowest and highest frequency to keep, in hertz. By default, all.
        segment: The seconds for which one set of weights holds. By default, up to 320 frames.
        fft_size: Samples in a frame. By default 128 ms for the masks, and for any method many
            times the wave's travel time across the array.
        window: As for `stft`.
        overlap: Of the frames. By default 0.75.
        **options: For the weights, such as ``loading`` or ``taper``.

    Returns:
        Samples with dims ``(talker, sample)``, each talker's direction or location, and the sample
        rate. They are as long as the input, in its unit, and aligned with its first sensor.

    References:
        Ito, Araki and Nakatani (2016), for the mixture model of the masks.

    Examples:
        >>> import arraysp as asp
        >>> sources = [asp.Source(azimuth=0, snr_db=20), asp.Source(azimuth=60, snr_db=20)]
        >>> x = asp.simulate_waveforms(asp.ula(8, 0.1), sources, 0.5, sample_rate=8000, speed=343)
        >>> y = asp.listen(x, asp.scan_points(azimuth=[0, 60]), method="delay_and_sum")
        >>> dict(y.sizes), y["azimuth"].values
        ({'talker': 2, 'sample': 4000}, array([ 0., 60.]))
    """
    framing = {"band": band, "fft_size": fft_size, "window": window, "overlap": overlap}
    listener = Listener.plan(Stream.of(waveforms), looks, method, speed, segment, framing, options)
    shape = (len(listener.looks), len(listener.frames.stream))
    check_size("output samples", shape[0] * shape[1], "Use the command, which writes as it goes.")
    samples, done = np.empty(shape, complex if np.iscomplexobj(waveforms) else float), 0
    for piece in listener.pieces():
        samples[:, done : done + piece.shape[1]] = piece
        done += piece.shape[1]
    times = {name: v for name, v in waveforms.coords.variables.items() if v.dims == ("sample",)}
    dims, attrs = ("talker", "sample"), {"method": listener.method}
    return xr.DataArray(samples, listener.coords | times, dims, "waveform", attrs)


@dataclass(frozen=True)
class Listener:
    """All that is settled before the first sample comes out.

    Attributes:
        beams: From a block to its (bin, look, frame) values.
        blocks: The starts of each block's frames.
    """

    frames: Frames
    looks: Looks
    method: str
    beams: Beams
    blocks: list[range]

    @classmethod
    def plan(
        cls,
        stream: Stream,
        locations: xr.Dataset | None,
        method: str | Design | None,
        speed: float | None,
        segment: float | None,
        framing: Mapping[str, Any],
        options: Mapping[str, Any],
        progress: Progress = no_progress,
    ) -> "Listener":
        """See `listen`, whose keys for the frames are in `framing`."""
        speed, is_sought = _speed(stream, speed), locations is None
        is_sound = stream.is_audio and (locations is None or "slowness" not in locations.variables)
        name, design = _chosen(method, options, is_sound)
        locations = (
            found_talkers(stream, speed, progress) if locations is None else as_points(locations)
        )
        looks, talkers = Looks(locations, response_of(stream.array), speed), None
        check_size("looks", len(looks), "Listen to fewer at a time.", _MOST_LOOKS)
        if not len(looks):
            warn("No talker was found. To hear a steady sound, give a look, such as azimuth=20.")
        elif design is None and is_sound and not is_sought:
            talkers = talkers_around(stream, looks, progress)
            if method is None and is_steady(stream, talkers):
                warn(f"No talker was found, and masks cannot part steady sounds: using {STEADY}.")
                name, design = STEADY, design_named(STEADY, {})
        frames = planned_frames(stream, looks, name, **framing)
        count = frames_in_segment(frames, segment, name)
        if not len(looks):
            beams: Beams = partial(_no_beams, len(frames.bins))
        elif design is not None:
            beams = WeightedFilter(frames, looks, design, name in FIXED, name in SELF_STEERING)
        else:
            vectors = source_vectors(looks, talkers, frames.frequencies)
            beams = MaskedFilter(frames, looks, vectors, count)
            count = max(count, _FEWEST_FOR_MASKS)
        return cls(frames, looks, name, beams, frames.blocks(count))

    def pieces(self, progress: Progress = no_progress) -> Iterator[np.ndarray]:
        """The (look, sample) waveforms, from the start to the end."""
        blocks = progress(self.blocks, len(self.blocks), "Listening")
        return self.frames.waveforms(map(self.beams, blocks))

    @property
    def coords(self) -> dict[Hashable, Any]:
        """Those of the waveforms."""
        stream, locations = self.frames.stream, self.looks.locations.rename(point="talker")
        coords: dict[Hashable, Any] = {"talker": np.arange(len(self.looks))}
        rates: dict[Hashable, Any] = {"sample_rate": stream.rate}
        if stream.is_complex:
            rates["centre_frequency"] = stream.centre_frequency
        labelled = {name: ((), value, {"units": "Hz"}) for name, value in rates.items()}
        return {**coords, **location_coords(locations, is_geographic(stream.array)), **labelled}


def _no_beams(bins: int, starts: range) -> np.ndarray:
    return np.zeros((bins, 0, len(starts)))


def _speed(stream: Stream, speed: float | None) -> float | None:
    if stream.is_complex and not stream.centre_frequency:
        raise ArraySPError(
            "Complex samples need the frequency that they were mixed down from: give "
            "centre_frequency."
        )
    if speed is not None:
        return positive_number("speed", speed)
    return (
        SPEED_IN_AIR
        if stream.is_audio
        else radio_speed(stream.array.values, stream.centre_frequency)
    )


def _chosen(
    method: str | Design | None, options: Mapping[str, Any], is_sound: bool
) -> tuple[str, Design | None]:
    if callable(method):
        return getattr(method, "__name__", "own"), lambda x, looks: method(x, looks, **options)
    name = method_name(method or (MASKS if is_sound else DELAY_AND_SUM))
    return name, design_named(name, options)
