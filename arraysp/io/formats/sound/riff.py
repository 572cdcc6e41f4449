"""The sizes in a WAV header, which libsndfile trusts even where a recorder left them wrong."""

import io
import re
import struct
from pathlib import Path
from typing import Any

from arraysp.io.files import damaged

_UNKNOWN_SIZE = 0xFFFFFFFF
_TRAILER_BYTES = 2**16
_KNOWN_CHUNK = re.compile(rb"LIST|id3 |ID3[ \2-\4]|cue |bext|iXML|axml|smpl|JUNK")


class AmendedFile(io.FileIO):
    """A file that shows other bytes at some places. It has no name for soundfile to go by."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.name = ""
        self.patches: dict[int, bytes] = {}

    def readinto(self, buffer: Any) -> int:
        """Read as any file does, with the patches laid over what is read."""
        start = self.tell()
        count = super().readinto(buffer) or 0
        for at, patch in self.patches.items():
            for i in range(max(at, start), min(at + len(patch), start + count)):
                buffer[i - start : i - start + 1] = patch[i - at : i - at + 1]
        return count


def amend_wav(file: AmendedFile, path: Path) -> list[str]:
    """Make the header count every sample, and return notes. A file cut short is refused."""
    file.seek(0)
    mark, length = file.read(12)[:4], path.stat().st_size
    if mark == b"BW64":  # RF64 by another name, which libsndfile does not know
        file.patches[0] = b"RF64"
    order, ds64, long_size, frame = ">" if mark == b"RIFX" else "<", 0, 0, 1
    while len(header := file.read(8)) == 8 and header[:4] != b"data":
        start, size = file.tell(), struct.unpack(order + "4xI", header)[0]
        if header[:4] == b"ds64":
            ds64, long_size = start, struct.unpack("<8xQ", file.read(16))[0]
        elif header[:4] == b"fmt ":
            frame = struct.unpack(order + "12xH", file.read(14))[0] or 1
        file.seek(start + size + size % 2)
    if len(header) < 8:
        raise damaged(path, "it has no chunk of samples")
    start, size = file.tell(), struct.unpack(order + "4xI", header)[0]
    size = long_size if ds64 and size in (0, _UNKNOWN_SIZE) else size
    if size > length - start and not is_placeholder(size):
        raise damaged(path, f"it declares {size:,} bytes of samples and has {length - start:,}")
    if length - start > _UNKNOWN_SIZE and not ds64:
        raise damaged(path, "a plain WAV header cannot count past 4 GiB, as RF64 can")
    count = (_end_of_samples(file, start + size, length, order) - start) // frame
    if count * frame <= size:
        return []
    if ds64:
        file.patches[ds64] = struct.pack("<QQQ", length - 8, count * frame, count)
        file.patches[start - 4] = struct.pack("<I", _UNKNOWN_SIZE)
    else:
        file.patches[4] = struct.pack(order + "I", min(length - 8, _UNKNOWN_SIZE))
        file.patches[start - 4] = struct.pack(order + "I", count * frame)
    return [f"The header counts {size // frame:,} samples, but all {count:,} in the file are read."]


def is_placeholder(size: int) -> bool:
    """Programs that write to a pipe put a size at, or just under, 2 or 4 GiB."""
    return any(0 <= limit - size <= 2**16 for limit in (2**31, 2**32)) or size == 0x7F000008


def _end_of_samples(file: AmendedFile, declared: int, length: int, order: str) -> int:
    """Where other chunks, tags or padding begin: at the `declared` end if the header is right."""
    for at in (declared + declared % 2, declared):  # some writers leave out the odd byte's pad
        file.seek(at)
        if _KNOWN_CHUNK.match(file.read(4)) or _only_chunks(file, at, length, order):
            return declared
    file.seek(start := max(declared, length - _TRAILER_BYTES))
    found = (start + match.start() for match in _KNOWN_CHUNK.finditer(file.read(_TRAILER_BYTES)))
    return next((at for at in found if _only_chunks(file, at, length, order)), length)


def _only_chunks(file: AmendedFile, at: int, length: int, order: str) -> bool:
    """Whether chunks lead from `at` to the file's end, or to padding or an ID3v1 tag there."""
    while True:
        file.seek(at)
        header = file.read(8)
        if not re.fullmatch(rb"[\w ]{4}....", header, re.DOTALL) or header.startswith(b"TAG"):
            rest = header + file.read(_TRAILER_BYTES)
            padding = len(rest) < 4096 and not any(rest)  # up to a disk's block
            return at <= length + 1 and (padding or (rest[:3] == b"TAG" and len(rest) == 128))
        size = struct.unpack(order + "4xI", header)[0]
        at += 8 + size + size % 2
