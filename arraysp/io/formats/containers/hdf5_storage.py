"""How much of an HDF5 dataset was written, and whether it can be unpacked here."""

import math
from contextlib import suppress
from importlib import import_module
from typing import Any

from arraysp.io.formats.stored import Index, Stored, integer_limit, unreadable

_SLACK_BYTES, _SLACK_FACTOR = 2**20, 16
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32015: "Zstandard", 32026: "Blosc2"}


def stored_values(dataset: Any) -> Stored:
    """A dataset's values, without the room at its end if a recorder reserved far too much."""
    shape, notes = dataset.shape, []
    written = dataset.id.get_storage_size() // dataset.dtype.itemsize
    if dataset.chunks:
        written = dataset.id.get_num_chunks() * math.prod(dataset.chunks)
    most = _SLACK_BYTES / dataset.dtype.itemsize + _SLACK_FACTOR * written
    if dataset.chunks and written and dataset.size > most:
        shape = _written_shape(dataset)
        notes.append(f"Of the shape {dataset.shape}, only {shape} was written and is read.")
    if math.prod(shape) > most:
        claim = f"declares {dataset.size:,} values and stores {written:,}"
        return unreadable(f"{claim}: it was never filled, or is truncated or corrupt", shape)
    if written < math.prod(shape):
        notes.append(f"A part was never written, and reads as {dataset.fillvalue}.")
    if missing := _missing_filter(dataset):
        remedy = "run `pip install hdf5plugin`, or save it with gzip"
        return unreadable(f"needs the HDF5 plug-in for {missing}: {remedy}", shape)

    def fetch(index: Index) -> Any:
        return dataset[tuple(slice(*s.indices(n)) for s, n in zip(index, shape, strict=True))]

    limit = integer_limit(dataset.dtype)
    return Stored(shape, dataset.dtype, fetch, full_scale=limit, notes=tuple(notes))


def _written_shape(dataset: Any) -> tuple[int, ...]:
    """The shape with its longest axis cut after the last chunk that exists."""
    shape = list(dataset.shape)
    axis = shape.index(max(shape))
    starts: list[int] = []
    dataset.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset[axis]))
    shape[axis] = min(shape[axis], max(starts) + dataset.chunks[axis])
    return tuple(shape)


def _missing_filter(dataset: Any) -> str | None:
    """The name of a compression, such as Blosc, without which the first value cannot be read."""
    from h5py import h5z

    pipeline = dataset.id.get_create_plist()
    for code, _, _, name in map(pipeline.get_filter, range(pipeline.get_nfilters())):
        if dataset.size and not h5z.filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")  # which registers its filters
            try:
                dataset[(0,) * dataset.ndim]
            except OSError:
                known = _FILTERS.get(code) or name.decode("ascii", "replace").partition(";")[0]
                return f"{known or 'its compression'} (filter {code})"
    return None
