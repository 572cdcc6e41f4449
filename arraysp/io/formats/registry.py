"""The table of file formats. A new format costs one function and one entry here."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arraysp.errors import ArraySPError
from arraysp.io.files import PathLike, existing_file, first_bytes, reading
from arraysp.io.formats.containers.hdf5 import read_classic_netcdf, read_hdf5
from arraysp.io.formats.containers.matlab import read_mat
from arraysp.io.formats.containers.numpy_files import read_npy, read_npz
from arraysp.io.formats.encodings import with_pairs_joined
from arraysp.io.formats.raw import read_raw
from arraysp.io.formats.seismic.obspy_files import obspy_format, read_seismic
from arraysp.io.formats.sigmf.files import read_sigmf
from arraysp.io.formats.sound.audio import read_audio
from arraysp.io.formats.stored import Contents, Request
from arraysp.io.formats.text_files import read_text_recording
from arraysp.io.formats.variables import choose, with_channels_stacked
from arraysp.io.text.decoding import is_text


class Format(NamedTuple):
    """A reader, and how its files are known.

    Attributes:
        read: Describes a file's arrays. It leaves what must stay open on the stack.
        suffixes: Separated by spaces.
        magic: A pattern for the first bytes, which outranks the suffix.
    """

    read: Callable[[Path, Request, ExitStack], Contents]
    suffixes: str = ""
    magic: bytes | None = None


TEXT, RAW, MINISEED, SEISMIC, SIGMF = "text", "raw", "miniSEED", "ObsPy's formats", "SigMF"
FORMATS = {
    "WAV": Format(read_audio, ".wav .wave .rf64 .bwf", rb"(RIFF|RIFX|RF64|BW64)....WAVE"),
    "FLAC": Format(read_audio, ".flac", rb"fLaC"),
    "audio": Format(
        read_audio,
        ".aif .aiff .aifc .au .snd .caf .w64 .ogg .oga .opus .mp3 .sph .nist .voc .sf .paf .htk",
        rb"FORM....AIF|\.snd\0|caff\0|riff\x2e\x91|OggS\0|NIST_1A",
    ),
    "MAT 7.3": Format(read_hdf5, "", rb"MATLAB.{506}\x89HDF"),
    "MAT": Format(read_mat, ".mat", rb"MATLAB.{118}(\0\x01IM|\x01\0MI)"),
    "HDF5": Format(read_hdf5, ".h5 .hdf5 .hdf .he5 .nc4", rb"(.{512})?\x89HDF\r\n"),
    "netCDF 3": Format(read_classic_netcdf, ".nc .cdf", rb"CDF[\x01\x02\x05]"),
    "npy": Format(read_npy, ".npy", rb"\x93NUMPY"),
    "npz": Format(read_npz, ".npz", rb"PK\x03\x04"),
    SIGMF: Format(read_sigmf, ".sigmf .sigmf-meta .sigmf-data .sigmf-collection", rb".{257}ustar"),
    MINISEED: Format(
        read_seismic,
        ".mseed .miniseed .msd .ms .seed",
        # A data record, up to its year; or the volume header of full SEED.
        rb"[\d \0]{6}([DRQM][ \0][\w \0-]{12}([\x07\x08].|.[\x07\x08])|V 0[01]\d)",
    ),
    SEISMIC: Format(
        read_seismic,
        ".sac .sacxy .seg2 .sg2 .segy .sgy .su .gse .gse2 .gcf .wfdisc .qhd",
        # Those that begin as text: SLIST and TSPAIR, GSE, Seismic Handler, K-NET, PDAS and SAC.
        rb"TIMESERIES \S+, \d+ samples|(.*\n)?WID[12] +\d{4}|DELTA: .*\nLENGTH: |43981 "
        rb"|Origin Time +\d{4}/|DATASET .*\nFILE_TYPE "
        rb"|(([ \d.eE+-]{15}){5}\r?\n){14}[ \d-]{50}\r?\n",
    ),
    TEXT: Format(read_text_recording, ".csv .tsv .txt"),
    RAW: Format(read_raw),
}
# The suffixes that GNU Radio, UHD and the RTL-SDR tools give to headerless I/Q samples.
_RAW_TYPES = {".cfile": "cf32"} | {
    f".{name}": name for name in ("cf32", "fc32", "cf64", "cs16", "sc16", "cs8", "sc8", "cu8")
}
_NOT_READ = {
    rb"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ": "is compressed: unpack it first",
    rb"\x80[\x02-\x05][\x95c}\]]": "is a Python pickle, which is never loaded: use numpy.save",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook: save the sheet as CSV",
    rb"MS\x03": "is miniSEED 3, which ObsPy does not read: convert it to miniSEED 2",
    rb"version https://git-lfs": "is a Git LFS pointer, not the data: run `git lfs pull`",
    rb"# Created by Octave.*# name:": "is in Octave's text format: save it with -v7",
}


def identify(path: Path, request: Request = Request()) -> str:  # noqa: B008
    """The name of a file's format: from its first bytes, else from its suffix."""
    head, suffix = first_bytes(path, 4096), path.suffix.lower()
    if not head:
        raise ArraySPError(f"{path} is empty: it has 0 bytes.")
    marked = [name for name, f in FORMATS.items() if f.magic and re.match(f.magic, head, re.S)]
    named = [name for name, f in FORMATS.items() if suffix in f.suffixes.split()]
    if (request.dtype is not None or suffix in _RAW_TYPES) and (request.offset or not marked):
        return RAW
    if marked or named == [SIGMF]:
        return SIGMF if named == [SIGMF] else marked[0]
    for magic, problem in _NOT_READ.items():
        if re.match(magic, head, re.S):
            raise ArraySPError(f"{path} {problem}.")
    # MATLAB's `save -ascii` writes text under the name .mat.
    if is_text(head) and (not named or (suffix == ".mat" and not head.startswith(b"MAT"))):
        return TEXT
    if not named and obspy_format(path):
        return SEISMIC
    if not named:
        raise ArraySPError(
            f"{path} is in none of the known formats ({', '.join(FORMATS)}). If it is raw binary, "
            "give its `dtype` and `shape`; for one channel from GNU Radio, dtype complex64. "
            "Seismic formats need the package obspy."
        )
    return named[0]


def open_contents(path: Path, request: Request, stack: ExitStack) -> tuple[str, Contents]:
    """A file's format and its arrays, which can be fetched until `stack` closes."""
    name = identify(path, request)
    if name == RAW and request.dtype is None:
        request = replace(request, dtype=_RAW_TYPES[path.suffix.lower()])
    if name != RAW and (request.dtype is not None or request.shape is not None or request.offset):
        raise ArraySPError(
            f"{path} is read as {name}, but `dtype`, `shape` and `offset` describe raw binary. "
            "Leave them out, or give `dtype` for a file with no header."
        )
    if FORMATS[name].read is not read_seismic and request.channel_pattern is not None:
        raise ArraySPError(f"`channel_pattern` selects seismic channels, and {path} is {name}.")
    with reading(path, name):
        contents = FORMATS[name].read(path, request, stack)
    if isinstance(contents, dict):
        contents = with_channels_stacked(with_pairs_joined(contents))
    return name, contents


@contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """A file's arrays, for a block in which any failure is reported as the file's."""
    with ExitStack() as stack:
        name, contents = open_contents(path, Request(), stack)
        with reading(path, name):
            yield contents


def list_variables(path: PathLike) -> dict[str, tuple[tuple[int, ...], np.dtype]]:
    """The shape and type of each variable of a MAT, HDF5, netCDF or .npz file; else nothing."""
    file = existing_file(path)
    try:
        read = FORMATS[identify(file)].read
    except ArraySPError:
        return {}
    if read not in (read_mat, read_hdf5, read_classic_netcdf, read_npz):
        return {}
    with opened(file) as contents:
        variables = contents if isinstance(contents, dict) else {}
    return {name: (v.shape, v.dtype.newbyteorder("=")) for name, v in variables.items()}


def read_array(path: PathLike, *, variable: str | None = None) -> np.ndarray:
    """A whole array of any dimensionality, with its axes as stored.

    Args:
        path: The file.
        variable: Its name, or its path (``a.b`` or ``a/b``), where the file holds several.

    Returns:
        A NumPy array.

    Examples:
        >>> import numpy as np
        >>> import arraysp as asp
        >>> np.save("cube.npy", np.zeros((2, 3, 4)))
        >>> asp.read_array("cube.npy").shape
        (2, 3, 4)
    """
    file = existing_file(path)
    with opened(file) as contents:
        return choose(contents, variable, file)[1].load()


def is_text_file(path: Path, variable: str | None) -> bool:
    """Whether a file is text, in which no `variable` can be named."""
    textual = identify(path) == TEXT
    if textual and variable is not None:
        raise ArraySPError(f"{path} is text, with no variables: leave out variable={variable!r}.")
    return textual
