"""SigMF: a pair of metadata and data, an archive, or a collection of one recording a channel."""

import hashlib
import json
import tarfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arraysp.checks import check_size, positive_number, whole_number
from arraysp.errors import ArraySPError, MissingExtraError
from arraysp.io.files import damaged, existing_file
from arraysp.io.formats.raw import item_size, raw_values
from arraysp.io.formats.sigmf.captures import with_captures
from arraysp.io.formats.stored import Index, Request, Stored
from arraysp.io.formats.timing import in_common
from arraysp.io.text.decoding import MAX_TEXT_BYTES, read_text

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_CHECKSUM_BYTES = 2**26  # beyond this, a checksum would delay the first block too long


def read_sigmf(path: Path, request: Request, stack: ExitStack) -> Stored:
    """Samples as (sample, channel), left on disk, with integers scaled to ±1."""
    try:
        from sigmf.sigmffile import get_dataset_filename_from_metadata
    except ImportError as error:
        raise MissingExtraError.naming(f"Reading {path}", "sigmf", "sigmf") from error

    suffix = path.suffix.lower()
    if suffix == ".sigmf-collection":
        return _collection(path, request, stack)
    if suffix not in (_META, _DATA):
        return _archive(path)
    meta_path = path if suffix == _META else path.with_suffix(_META)
    meta = json.loads(read_text(meta_path))
    _beside(meta_path, meta["global"].get("core:dataset", meta_path.name))
    data = get_dataset_filename_from_metadata(meta_path, meta) or meta_path.with_suffix(_DATA)
    return _recording(meta, existing_file(data), 0, Path(data).stat().st_size)


def _beside(path: Path, name: str) -> Path:
    if Path(name).name != name:
        raise ArraySPError(f"{path} names {name!r}: SigMF allows only files in the same folder.")
    return path.with_name(name)


def _archive(path: Path) -> Stored:
    with tarfile.open(path, "r:") as archive:
        files = {member.name: member for member in archive if member.isfile()}
        metas = [name for name in files if name.endswith(_META)]
        if len(metas) != 1 or (data := files.get(metas[0].removesuffix(_META) + _DATA)) is None:
            raise ArraySPError(
                f"{path} must hold one SigMF recording with its data, and has {len(metas)} "
                f"{_META} file(s). It may be truncated; if it holds several, unpack it."
            )
        check_size("bytes of metadata", files[metas[0]].size, "Check the file.", MAX_TEXT_BYTES)
        text: Any = archive.extractfile(metas[0])
        return _recording(json.load(text), path, data.offset_data, data.size)


def _recording(meta: dict[str, Any], path: Path, start: int, size: int) -> Stored:
    about, captures = meta["global"], meta.get("captures") or [{}]
    if any(capture.get("core:header_bytes") for capture in captures[1:]):
        raise ArraySPError(f"{path} has headers between its captures: save it as plain SigMF.")
    channels = whole_number("core:num_channels", about.get("core:num_channels", 1))
    header = whole_number("core:header_bytes", captures[0].get("core:header_bytes", 0), 0)
    trailer = whole_number("core:trailing_bytes", about.get("core:trailing_bytes", 0), 0)
    datatype = about["core:datatype"]
    count, rest = divmod(size - header - trailer, channels * item_size(datatype))
    if rest or count < 0:
        raise damaged(path, f"{size:,} bytes are no whole samples of {channels} x {datatype}")
    stored = raw_values(path, datatype, (count, channels), start + header)
    if "core:sha512" in about and size <= _CHECKSUM_BYTES:
        with path.open("rb") as file:
            file.seek(start)
            if hashlib.sha512(file.read(size)).hexdigest() != about["core:sha512"].lower():
                raise damaged(path, "its data do not match the checksum core:sha512")
    rate = about.get("core:sample_rate")
    rate = None if rate is None else positive_number("core:sample_rate", rate)
    offset = whole_number("core:offset", about.get("core:offset", 0), 0)
    return with_captures(replace(stored, channel_axis=1, sample_rate=rate), captures, offset)


def _collection(path: Path, request: Request, stack: ExitStack) -> Stored:
    streams = json.loads(read_text(path))["collection"]["core:streams"]
    names = [stream["name"] if isinstance(stream, dict) else stream[0] for stream in streams]
    parts = [read_sigmf(_beside(path, name + _META), request, stack) for name in names]
    if len({(part.sample_rate, part.dtype) for part in parts}) != 1:
        raise ArraySPError(f"The streams of {path} must share one rate and type.")
    common = in_common(parts, [part.shape[0] for part in parts])
    notes = [*dict.fromkeys(note for part in parts for note in part.notes), *common.notes]
    if len(set(common.lengths)) > 1:
        notes.append(f"The streams differ in length: each is cut to {common.length:,} samples.")

    def fetch(index: Index) -> np.ndarray:
        start, stop, _ = index[0].indices(common.length)
        spans = [slice(start + skip, stop + skip) for skip in common.skips]
        blocks = [part.fetch((span, slice(None))) for part, span in zip(parts, spans, strict=True)]
        return np.hstack(blocks)[:, index[1]]

    channels = sum(part.shape[1] for part in parts)
    labels = {1: tuple(names)} if channels == len(names) else {}
    whole = replace(parts[0], shape=(common.length, channels), fetch=fetch, labels=labels)
    return replace(whole, notes=tuple(notes), **common.facts)
