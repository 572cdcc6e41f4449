"""Recordings of any format, as (channel, sample) blocks that are read on demand."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from inspect import signature
from pathlib import Path
from typing import Any, Self

import numpy as np

from arraysp.checks import check_size, one_of, whole_number
from arraysp.errors import ArraySPError
from arraysp.io.channels.axes import flattened, role_of
from arraysp.io.channels.members import Paths, common_folder, member_files
from arraysp.io.channels.orientation import LAYOUTS, orient
from arraysp.io.channels.stacking import stacked
from arraysp.io.files import reading
from arraysp.io.formats.registry import MINISEED, SEISMIC, identify, open_contents
from arraysp.io.formats.seismic.obspy_files import read_seismic_files
from arraysp.io.formats.stored import Request, Stored
from arraysp.io.formats.variables import choose, signal_preferences, with_context
from arraysp.io.options import FileOptions

_BLOCK_VALUES = 2**22


class Recording:
    """An open recording, from `open_recording`. Use it in a ``with`` block, or `close` it.

    Attributes:
        path: The file, or the folder of several.
        files: All that are read, in order.
        format: The name of its format.
        variable: The array that is read, in a file that names its arrays.
        n_channels: The number of channels.
        n_samples: The number of samples or snapshots in each channel.
        is_complex: Whether the samples are complex.
        sample_rate: In hertz, where the file gives it.
        centre_frequency: In hertz, where the file gives it.
        retunings: Each later sample at which that frequency changes, with the new one.
        first_index: The first sample's number in the receiver's own count, where the file has it.
        labels: The channels' names, where the file gives them.
        is_waveform: Whether the format itself says that the samples are waveforms.
        full_scale: The magnitude at which samples of an integer format clip, as returned.
        start_time: The time of the first sample, where the file gives it.
        array: The sensors, where seismic headers place them.
        is_corrected: Whether seismic traces say that their sensitivities are divided out.
        cube: The further `axes` that the samples run through, the last fastest.
        notes: Decisions taken in reading that you should know of.
    """

    def __init__(
        self,
        path: Path,
        format: str,
        variable: str | None,
        stored: Stored,
        request: Request,
        stack: ExitStack,
        files: Sequence[Path] = (),
    ) -> None:
        channel_axis, sample_axis, notes = orient(stored, request, variable or path.name)
        self.path, self.format, self.variable = path, stored.format or format, variable
        self.files = tuple(files) or (path,)
        self.n_channels = 1 if channel_axis is None else int(stored.shape[channel_axis])
        self.n_samples = stored.size // self.n_channels
        self.is_complex = stored.dtype.kind == "c"
        self.sample_rate = stored.sample_rate
        self.centre_frequency = stored.centre_frequency
        self.retunings, self.first_index = stored.retunings, stored.first_index
        self.labels = None if channel_axis is None else stored.labels.get(channel_axis)
        self.is_waveform = stored.is_waveform
        self.full_scale = stored.full_scale
        self.start_time = stored.start_time
        self.array, self.cube = stored.array, stored.cube
        self.notes = (*stored.notes, *notes)
        self.is_corrected = stored.is_corrected
        self._stored: Stored | None = stored
        self._sample_axis = sample_axis
        self._stack = stack.pop_all()  # last, so that a refusal above still closes the file

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Samples from `start` up to `stop` or the end, as (channel, sample).

        They are floating or complex, and single precision stays single. Gaps are NaN.
        """
        if (stored := self._stored) is None:
            raise ArraySPError(f"{self.path} is closed: read it inside its `with` block.")
        start = min(whole_number("start", start, 0), self.n_samples)
        stop = self.n_samples if stop is None else whole_number("stop", stop, 0)
        count = max(min(stop, self.n_samples) - start, 0)
        remedy = "Read a part of the recording, with `start` and `duration` or `stop`."
        check_size("samples", count * self.n_channels, remedy)
        dtype = _working_type(stored.dtype)
        if not count:
            return np.empty((self.n_channels, 0), dtype)
        if count <= (step := max(1, _BLOCK_VALUES // self.n_channels)):
            return self._block(stored, start, count, dtype)
        values = np.empty((self.n_channels, count), dtype)  # In blocks, it is in memory only once.
        for at in range(0, count, step):
            values[:, at : at + step] = self._block(
                stored, start + at, min(step, count - at), dtype
            )
        return values

    def _block(self, stored: Stored, start: int, count: int, dtype: np.dtype) -> np.ndarray:
        index = [slice(None)] * len(stored.shape)
        if self._sample_axis is not None:
            index[self._sample_axis] = slice(start, start + count)
        with reading(self.path, self.format), np.errstate(invalid="ignore", over="ignore"):
            values = np.asarray(stored.fetch(tuple(index)))
            if self._sample_axis is not None:
                values = np.moveaxis(values, self._sample_axis, -1)
            return np.ascontiguousarray(values.reshape(self.n_channels, count), dtype)

    def close(self) -> None:
        """Let go of the file. The attributes stay."""
        self._stored = None
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        size = f"{self.n_channels} channels x {self.n_samples} samples"
        return f"<Recording {self.path.name!r}: {self.format}, {size}>"


def open_recording(path: Paths, *, n_channels: int | None = None, **options: Any) -> Recording:
    """Open audio, MAT, HDF5, netCDF, NumPy, text, raw, SigMF or seismic data.

    Args:
        path: The file. Its first bytes decide the format, and then its suffix. The files of a
            list, a folder or a pattern such as ``"mic*.wav"`` are the channels of one recording.
        n_channels: The number expected. It helps to choose the variable and the axis of
            channels; a file with another number still opens.
        **options: How to read it, such as ``variable``: docs/files.md lists them.

    Returns:
        A `Recording` to use in a ``with`` block. It reads samples only when asked for them.

    Examples:
        >>> import numpy as np, soundfile
        >>> import arraysp as asp
        >>> soundfile.write("take.wav", np.zeros((8000, 4)), 16000)
        >>> with asp.open_recording("take.wav") as recording:
        ...     print(recording.n_channels, recording.n_samples, recording.sample_rate)
        4 8000 16000.0
    """
    n_channels = None if n_channels is None else whole_number("n_channels", n_channels)
    request = Request(n_channels, **options)
    one_of("layout", request.layout or LAYOUTS[0], LAYOUTS)
    if isinstance(request.axes, str):
        request.axes = [name.strip() for name in request.axes.split(",")]
    files, notes = member_files(path, request)
    with ExitStack() as stack:
        if len(files) == 1:
            home, (kind, name, stored) = files[0], open_stored(files[0], request, stack)
        else:
            home, (kind, name, stored) = common_folder(files), _open_several(files, request, stack)
        stored = replace(stored, notes=(*notes, *stored.notes))
        return Recording(home, kind, name, stored, request, stack, files)


def open_stored(file: Path, request: Request, stack: ExitStack) -> tuple[str, str | None, Stored]:
    """A file's format, and the name and the array of its signal."""
    kind, contents = open_contents(file, request, stack)
    with reading(file, kind):
        preferences = signal_preferences(request.n_channels)
        name, stored = choose(contents, request.variable, file, preferences)
        if name is not None and isinstance(contents, dict):
            stored = with_context(name, contents)
        named = len(stored.long_axes) > 2 and "sensor" in map(role_of, stored.dims)
        if axes := request.axes or stored.dims * named:
            variables = contents if isinstance(contents, dict) else {}
            stored = flattened(stored, axes, variables, name or file.name)
    return kind, name, stored


def _open_several(
    files: list[Path], request: Request, stack: ExitStack
) -> tuple[str, str | None, Stored]:
    if all(identify(file, request) in (MINISEED, SEISMIC) for file in files):
        return SEISMIC, None, read_seismic_files(files, request, common_folder(files))
    options = asdict(request) | {"n_channels": None}
    parts = [stack.enter_context(open_recording(file, **options)) for file in files]
    return parts[0].format, parts[0].variable, stacked(parts)


def recording_of(stored: Stored, name: object) -> Recording:
    """A recording of values at hand, which messages call `name`."""
    return Recording(Path(str(name)), "data", None, stored, Request(), ExitStack())


# Help and completion then show each option by its name.
_own, _options = (list(signature(f).parameters.values()) for f in (open_recording, FileOptions))
open_recording.__signature__ = signature(open_recording).replace(parameters=_own[:-1] + _options)  # type: ignore[attr-defined]


def _working_type(stored: np.dtype) -> np.dtype:
    if stored.kind == "c":
        return np.dtype(np.complex64 if stored.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if stored.kind == "f" and stored.itemsize <= 4 else np.float64)
