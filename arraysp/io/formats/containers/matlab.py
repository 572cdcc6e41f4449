"""MAT files of versions 4 to 7. Version 7.3 is HDF5.

Versions 5 to 7 are walked here, since SciPy loads every variable whole, trusts the sizes in a
damaged file, and cannot list one that holds a ``string`` object.
"""

import math
import mmap
import struct
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from arraysp.io.files import damaged, first_bytes
from arraysp.io.formats.containers.mat_inflation import inflated
from arraysp.io.formats.encodings import joined
from arraysp.io.formats.stored import (
    Request,
    Stored,
    in_memory,
    integer_limit,
    on_disk,
    unreadable,
)

TEXT = "holds text, not numbers"
NO_MATRIX = "is a sparse matrix or a MATLAB object: save a full matrix of numbers"

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPES = dict(zip((1, 2, 3, 4, 5, 6, 7, 9, 12, 13), "bBhHiIfdqQ", strict=True))
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_CLASSES = dict(enumerate("dfbBhHiIqQ", 6))
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200

Variables = Iterator[tuple[str, Stored]]


def read_mat(path: Path, request: Request, stack: ExitStack) -> dict[str, Stored]:
    """Every variable, with fields as ``struct/field``. What is large stays on disk."""
    head = first_bytes(path, _HEADER_BYTES)
    if 0 in head[:4]:  # version 4 has a zero there, and no header
        return _read_version_4(path)
    if head[126:] not in (b"IM", b"MI"):
        raise damaged(path, "it has no MAT header")
    variables: dict[str, Stored] = {}
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        whole = _Bytes(path, "<" if head[126:] == b"IM" else ">", data, path)
        for element in whole.elements(_HEADER_BYTES, len(data)):
            source = whole
            if element.kind == _COMPRESSED:
                file.seek(element.start)
                content, home = inflated(file, element.size, whole.order, stack)
                source = replace(whole, data=content, home=home)
                element = next(source.elements(0, len(source.data)))
            variables.update(source.variables(element))
    return variables


def cell_members(name: str, shape: tuple[int, ...], members: dict[str, Stored]) -> Variables:
    """The contents of a cell array, or one entry for all if none of them is numbers."""
    if any(member.is_numeric for member in members.values()):
        yield from members.items()
    else:
        yield name, unreadable("is a cell array of text or objects, not numbers", shape)


class _Element(NamedTuple):
    kind: int
    start: int
    size: int


@dataclass(frozen=True)
class _Bytes:
    """The tagged elements in a mapped file, or in one of its variables once that is inflated."""

    path: Path
    order: str
    data: Any
    home: Path | None  # The file that `data` maps, if any.

    def elements(self, at: int, stop: int) -> Iterator[_Element]:
        while at < stop:
            kind, size = struct.unpack_from(self.order + "II", self.data, at)
            start, step = at + 8, 8 + size + (-size % 8 if kind != _COMPRESSED else 0)
            if kind >> 16:  # a small element shares its eight bytes with its tag
                kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
            if start + size > stop:
                claim = f"a variable declares {size:,} bytes and has {stop - start:,}"
                raise damaged(self.path, claim)
            yield _Element(kind, start, size)
            at += step

    def variables(self, matrix: _Element, name: str | None = None) -> Variables:
        """The arrays in a matrix element, which has its own name unless it is inside another."""
        if matrix.kind != _MATRIX:
            raise damaged(self.path, f"it has an element of the unknown type {matrix.kind}")
        parts = list(self.elements(matrix.start, matrix.start + matrix.size))
        if not parts:
            return
        flags = self._integers(parts[0])[0]
        kind = flags & 0xFF
        if kind == _OPAQUE:  # a string, table or the like: it has a name but no shape
            yield name or _name(self._content(parts[1])), unreadable(NO_MATRIX)
            return
        shape, name = self._integers(parts[1]), name or _name(self._content(parts[2]))
        if not name:  # the store in which MATLAB keeps its objects
            return
        if kind == _CELL:
            cells = (self.variables(part, f"{name}/{i}") for i, part in enumerate(parts[3:]))
            yield from cell_members(name, shape, dict(pair for cell in cells for pair in cell))
        elif kind == _STRUCT:
            width, names = self._integers(parts[3])[0], self._content(parts[4])
            fields = [_name(names[at : at + width]) for at in range(0, len(names), width or 1)]
            for i, part in enumerate(parts[5:]):
                record = name if math.prod(shape) == 1 else f"{name}/{i // len(fields)}"
                yield from self.variables(part, f"{record}/{fields[i % len(fields)]}")
        elif kind in _CLASSES:
            yield name, self._numbers(parts[3:], shape, flags)
        else:
            yield name, unreadable(TEXT if kind == _CHAR else NO_MATRIX, shape)

    def _numbers(self, parts: list[_Element], shape: tuple[int, ...], flags: int) -> Stored:
        dtype = np.dtype(_CLASSES[flags & 0xFF])
        if 0 in shape:
            return unreadable("is empty", shape)
        if len(parts) < 1 + bool(flags & _COMPLEX_FLAG):
            raise damaged(self.path, "a variable lacks its values")
        real, *imag = (self._part(part, shape, dtype) for part in parts[:2])
        if imag:
            return joined(real, *imag)
        return replace(real, full_scale=None if flags & _LOGICAL_FLAG else integer_limit(dtype))

    def _part(self, part: _Element, shape: tuple[int, ...], dtype: np.dtype) -> Stored:
        packed = np.dtype(self.order + _TYPES[part.kind])  # whole doubles are kept as integers
        if math.prod(shape) * packed.itemsize != part.size:
            claim = f"a variable of {part.size:,} bytes declares the shape {shape}"
            raise damaged(self.path, claim)
        if self.home:
            stored = on_disk(self.home, packed, shape, part.start, fortran=True)
        else:
            stored = in_memory(np.ndarray(shape, packed, self.data, part.start, order="F"))
        return Stored(shape, dtype, lambda index: stored.fetch(index).astype(dtype, copy=False))

    def _content(self, element: _Element) -> bytes:
        return bytes(self.data[element.start : element.start + element.size])

    def _integers(self, element: _Element) -> tuple[int, ...]:
        return struct.unpack(f"{self.order}{element.size // 4}i", self._content(element))


def _name(padded: bytes) -> str:
    return padded.partition(b"\0")[0].decode("utf-8", "replace")


def _read_version_4(path: Path) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        listed = whosmat(file)
        for name, shape, kind in listed:
            if kind != "sparse" and math.prod(shape) > path.stat().st_size:
                raise damaged(path, f"{name} declares the shape {shape}")
        loaded = loadmat(file)
    problems = {"char": TEXT, "sparse": NO_MATRIX}
    return {
        name: unreadable(problems[kind], shape) if kind in problems else in_memory(loaded[name])
        for name, shape, kind in listed
    }
