"""NumPy's .npy and .npz files. Nothing in them is unpickled."""

import math
import struct
import zipfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from arraysp.checks import check_size
from arraysp.errors import ArraySPError
from arraysp.io.files import damaged
from arraysp.io.formats.encodings import with_fields_joined
from arraysp.io.formats.stored import (
    MAX_COMPRESSION,
    Request,
    Stored,
    integer_limit,
    on_disk,
    unreadable,
)

_PICKLED = "holds pickled Python objects, which are never loaded: save a plain array of numbers"
_SMALL_BYTES = 2**26


def read_npy(path: Path, request: Request, stack: ExitStack) -> Stored:
    """The array of a .npy file, left on disk."""
    with path.open("rb") as file:
        shape, fortran, dtype = _header(file)
        if dtype.hasobject:
            return unreadable(_PICKLED, shape)
        return with_fields_joined(on_disk(path, dtype, shape, file.tell(), fortran=fortran))


def read_npz(path: Path, request: Request, stack: ExitStack) -> dict[str, Stored]:
    """The arrays of a .npz file. Large ones that are not compressed are left on disk."""
    archive = stack.enter_context(zipfile.ZipFile(path))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if not members:
        raise ArraySPError(
            f"{path} is a zip archive with no NumPy arrays. Save a spreadsheet as CSV, and unpack "
            "an archive, first."
        )
    return {m.filename[:-4]: with_fields_joined(_member(archive, m, path)) for m in members}


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    first_version = npy.read_magic(file) == (1, 0)
    return (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(file)


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> Stored:
    with archive.open(member) as file:
        shape, fortran, dtype = _header(file)
        header_size = file.tell()
    if dtype.hasobject:
        return unreadable(_PICKLED, shape)
    size = math.prod(shape) * dtype.itemsize
    most = min(member.file_size - header_size, MAX_COMPRESSION * path.stat().st_size)
    if size > most:
        raise damaged(path, f"{member.filename} declares {size:,} bytes and has at most {most:,}")
    if member.compress_type == zipfile.ZIP_STORED and size > _SMALL_BYTES:
        return on_disk(path, dtype, shape, _start(member, path) + header_size, fortran=fortran)

    @cache
    def load() -> Any:
        check_size("values", math.prod(shape), "Save them as .npy, which is read in blocks.")
        with archive.open(member) as file:
            return npy.read_array(file, allow_pickle=False)

    return Stored(shape, dtype, lambda i: np.array(load()[i]), full_scale=integer_limit(dtype))


def _start(member: zipfile.ZipInfo, path: Path) -> int:
    """Where a member's bytes begin: after its local header, its name and an extra field."""
    with path.open("rb") as file:
        file.seek(member.header_offset)
        return member.header_offset + 30 + sum(struct.unpack("<26xHH", file.read(30)))
