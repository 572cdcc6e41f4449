"""A scenario's data, as the tasks get them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from arraysp.geometry.band import JointBand
from arraysp.geometry.wave import Wave
from arraysp.io.recording import Recording
from arraysp.progress import Progress, no_progress
from arraysp.signals.frames.stft import FrontEnd, Segments
from arraysp.signals.times import later
from arraysp.signals.waveforms import Stream

_CHUNK_VALUES = 2**19  # Segments are worked through in chunks of about this many numbers,
_CHUNK_SEGMENTS = 32  # which share their steering vectors.


@dataclass(frozen=True)
class Observations:
    """The data of a scenario: at hand, or behind a front end that reads them when asked.

    Attributes:
        content: ``"snapshots"``, ``"covariance"`` or ``"waveforms"``.
        source: A bare stream only for a task that cuts its own frames.
        segments: The sliding segments, if the time is cut into any.
        notes: What the data are and how they were read, for the user.
        gains: The user's own, a row for each sensor, by which the data are already multiplied.
        file: The open recording, if there is one.
    """

    array: xr.DataArray
    content: str
    source: xr.DataArray | FrontEnd | Stream
    segments: Segments | None
    notes: list[str]
    gains: xr.DataArray | None = None
    file: Recording | None = None

    @property
    def stream(self) -> Stream | None:
        """The samples, unless the data are at hand."""
        if isinstance(self.source, FrontEnd):
            return self.source.stream
        return self.source if isinstance(self.source, Stream) else None

    @property
    def front_end(self) -> FrontEnd:
        """That of data which are known to be framed, as those in segments are."""
        assert isinstance(self.source, FrontEnd)
        return self.source

    def whole(
        self, progress: Progress = no_progress, *, condense: bool = True, phat: bool = False
    ) -> xr.DataArray:
        """All the data. With `condense`, many snapshots come as `FrontEnd.condensed` has them."""
        if isinstance(self.source, xr.DataArray):
            return self.source
        if not condense:
            return self.front_end.snapshots()
        return self.front_end.condensed(lambda blocks, n: progress(blocks, n, "Reading"), phat=phat)

    def chunks(self) -> list[slice]:
        """The runs of segments that are read and analysed together."""
        assert self.segments is not None
        length = _CHUNK_VALUES // self.front_end.segment_values(self.segments)
        length = min(_CHUNK_SEGMENTS, max(1, length))
        return [slice(at, at + length) for at in range(0, len(self.segments.starts), length)]

    def segmented(self, chunk: slice = slice(None)) -> xr.DataArray:
        """The snapshots of these segments along ``time``, with the ``status`` of each."""
        assert self.segments is not None
        return self.front_end.segments(self.segments, chunk)

    @property
    def middle_time(self) -> float:
        """The seconds from the recording's start to the middle of what is used, or 0."""
        if (stream := self.stream) is None or not stream.sample_rate:
            return 0.0
        return (stream.first + stream.stop) / 2 / stream.rate

    def utc(self, times: np.ndarray) -> np.ndarray | None:
        """The moments at these seconds from the recording's start, if it says when that was."""
        start = None if self.stream is None else self.stream.start_time
        return None if start is None else later(start, times)

    @property
    def band(self) -> JointBand:
        """All the bins, counting alike."""
        if isinstance(self.source, xr.DataArray):
            return JointBand.of(self.source.coords)
        return JointBand.of(self.front_end.framing.waves, 1.0, self.front_end.framing.slowness)

    @property
    def middle_wave(self) -> Wave:
        """The wave, or that of the median bin."""
        return self.band.middle
