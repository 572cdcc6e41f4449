"""Unpacks a compressed variable of a MAT file, which cannot be read in blocks as it stands."""

import mmap
import shutil
import struct
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from arraysp.checks import MAX_VALUES, check_size
from arraysp.io.formats.stored import MAX_COMPRESSION

_BLOCK_BYTES = 2**16
_MOST_IN_MEMORY = 2**26


def inflated(file: IO[bytes], length: int, order: str, stack: ExitStack) -> tuple[Any, Path | None]:
    """The bytes that the next `length` unpack to, and the temporary file of a large variable."""
    blocks: Iterator[bytes] = filter(None, _blocks(file, length))
    first = next(blocks, b"")
    size = 8 + struct.unpack_from(order + "II", first)[1]
    remedy = "Save the file with -v7.3, which is read in blocks."
    check_size("bytes in one variable", size, remedy, 8 * MAX_VALUES)
    size, blocks = min(size, MAX_COMPRESSION * length), chain([first], blocks)
    if size <= _MOST_IN_MEMORY or not _has_room(size):
        return _in_memory(blocks, size), None
    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="arraysp-")), "variable")
    with path.open("wb") as spill:
        for block in blocks:  # To the end, where zlib checks its sum.
            spill.write(block[: size - spill.tell()])
    with path.open("rb") as spill:
        return stack.enter_context(mmap.mmap(spill.fileno(), 0, access=mmap.ACCESS_READ)), path


def _blocks(file: IO[bytes], length: int) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for at in range(0, length, _BLOCK_BYTES):
        yield inflater.decompress(file.read(min(_BLOCK_BYTES, length - at)))


def _has_room(size: int) -> bool:
    with suppress(OSError):
        return shutil.disk_usage(tempfile.gettempdir()).free > 2 * size
    return False


def _in_memory(blocks: Iterator[bytes], size: int) -> np.ndarray:
    data, filled = np.empty(size, np.uint8), 0
    for block in blocks:
        wanted = np.frombuffer(block, np.uint8)[: size - filled]
        data[filled : filled + len(wanted)] = wanted
        filled += len(wanted)
    return data[:filled]
