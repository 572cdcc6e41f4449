"""HDF5 and what is built on it (netCDF 4, MAT 7.3, Acoular), and classic netCDF."""

import warnings
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from arraysp.errors import ArraySPError
from arraysp.io.files import first_bytes
from arraysp.io.formats.containers.hdf5_storage import stored_values
from arraysp.io.formats.containers.matlab import NO_MATRIX, TEXT, Variables, cell_members
from arraysp.io.formats.encodings import inherited, unpacked, with_axis_joined, with_fields_joined
from arraysp.io.formats.stored import Index, Request, Stored, integer_limit, unreadable
from arraysp.io.formats.variables import as_text, leaf

_ELSEWHERE = "points to another file, which is never followed: open that file itself"
_MOST_CELLS = 4096  # each is opened to be listed
_NO_VARIABLE = "This is a netCDF dimension but not a netCDF variable"


def read_hdf5(path: Path, request: Request, stack: ExitStack) -> dict[str, Stored]:
    """Every dataset of an HDF5 file, left on disk."""
    import h5py

    file = stack.enter_context(h5py.File(path, "r"))
    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)  # lists links without following them
    variables: dict[str, Stored] = {}
    for name, link in links.items():
        if isinstance(link, h5py.ExternalLink):
            variables[name] = unreadable(_ELSEWHERE)
        elif isinstance(link, h5py.HardLink) and not name.startswith("#"):  # MATLAB's own groups
            item = file[name]
            if isinstance(item, h5py.Dataset) and not _is_bare_dimension(item):
                variables.update(_contents(name, item, set()))
    for name, link in links.items():
        if isinstance(link, h5py.SoftLink) and link.path.strip("/") in variables:
            variables[name] = replace(variables[link.path.strip("/")], is_axis=True)
    return variables


def _is_bare_dimension(dataset: Any) -> bool:
    return dataset.is_scale and as_text(dataset.attrs.get("NAME", "")).startswith(_NO_VARIABLE)


def _contents(name: str, item: Any, seen: set[Any]) -> Variables:
    """A dataset, or what it refers to if it is MATLAB's cell array or a struct array's field."""
    import h5py

    if isinstance(item, h5py.Group):
        for field in item:
            if isinstance(item.get(field, getlink=True), h5py.HardLink) and item[field] not in seen:
                yield from _contents(f"{name}/{field}", item[field], seen | {item})
        return
    stored = _dataset(item)
    is_cell = _matlab_class(item) == "cell"
    holds_others = h5py.check_ref_dtype(item.dtype) and (is_cell or _is_field(item))
    if not holds_others or item in seen or item.is_virtual or item.external:
        yield name, stored
    elif item.size > _MOST_CELLS:
        yield name, unreadable(f"has over {_MOST_CELLS:,} cells: save one matrix", stored.shape)
    else:
        seen.add(item)
        members: dict[str, Stored] = {}
        for i, reference in enumerate(np.ravel(item[()])):
            member = f"{name}/{i}" if is_cell else f"{name.rpartition('/')[0]}/{i}/{leaf(name)}"
            members.update(_contents(member, item.file[reference], seen))
        yield from cell_members(name, stored.shape, members) if is_cell else members.items()


def _matlab_class(item: Any) -> str:
    return as_text(item.attrs.get("MATLAB_class", ""))


def _is_field(dataset: Any) -> bool:
    return not _matlab_class(dataset) and _matlab_class(dataset.parent) == "struct"


def _dataset(dataset: Any) -> Stored:
    if dataset.is_virtual or dataset.external:
        return unreadable(_ELSEWHERE, dataset.shape)
    if dataset.shape is None or dataset.attrs.get("MATLAB_empty", 0):
        return unreadable("is empty", (0, 0))
    attrs = _attributes(dataset)
    if "MATLAB_sparse" in attrs:
        return unreadable(NO_MATRIX)
    if (stored := stored_values(dataset)).problem:
        return stored
    stored = replace(stored, dims=_dimension_names(dataset), attrs=attrs, is_axis=dataset.is_scale)
    stored = with_axis_joined(unpacked(with_fields_joined(stored)))
    if matlab_class := _matlab_class(dataset):
        return _as_in_matlab(stored, matlab_class)
    if leaf(dataset.name) == "time_data" and "sample_freq" in attrs and dataset.ndim == 2:
        return replace(stored, dims=("time", "channel"), is_waveform=True)  # Acoular
    return stored


def _attributes(dataset: Any) -> dict[str, Any]:
    holders = [dataset]
    while holders[-1].name != "/":
        holders.append(holders[-1].parent)
    found: list[dict[str, Any]] = [{} for _ in holders]
    for holder, attrs in zip(holders, found, strict=True):
        for key in holder.attrs:
            with suppress(OSError, TypeError):  # a type that NumPy lacks
                attrs[key] = holder.attrs[key]
    return inherited(found[0], *found[:0:-1])


def _dimension_names(dataset: Any) -> tuple[str, ...]:
    if dataset.is_scale and dataset.ndim == 1:
        return (leaf(dataset.name),)
    return tuple(dim.label or (leaf(dim[0].name) if len(dim) else "") for dim in dataset.dims)


def _as_in_matlab(stored: Stored, matlab_class: str) -> Stored:
    """MATLAB writes column by column, so HDF5 shows its axes reversed."""
    shape = stored.shape[::-1]
    if not matlab_class.startswith(("double", "single", "int", "uint", "logical")):
        return unreadable(TEXT if matlab_class in ("char", "string") else NO_MATRIX, shape)
    return replace(stored, shape=shape, dims=(), fetch=lambda index: stored.fetch(index[::-1]).T)


def read_classic_netcdf(path: Path, request: Request, stack: ExitStack) -> dict[str, Stored]:
    """Every variable of a netCDF 3 file, left on disk."""
    if first_bytes(path, 4) == b"CDF\x05":
        raise ArraySPError(f"{path} is in the CDF-5 format. Convert it with `nccopy -k nc4`.")
    variables = {}
    with ExitStack() as scope:
        file = _open_classic(path, scope)
        for name, variable in file.variables.items():
            stored = Stored(
                variable.data.shape,
                variable.data.dtype,
                partial(_fetch_classic, path, name),
                dims=variable.dimensions,
                attrs=inherited(variable._attributes, file._attributes),
                full_scale=integer_limit(variable.data.dtype),
                is_axis=name in file.dimensions,
            )
            variables[name] = with_axis_joined(unpacked(_with_characters_joined(stored)))
    return variables


def _open_classic(path: Path, stack: ExitStack) -> Any:
    from scipy.io import netcdf_file

    # SciPy warns that it leaves the map to the garbage collector while a view of it lives.
    stack.enter_context(warnings.catch_warnings(action="ignore", category=RuntimeWarning))
    return stack.enter_context(netcdf_file(stack.enter_context(path.open("rb")), mmap=True))


def _fetch_classic(path: Path, name: str, index: Index) -> np.ndarray:
    with ExitStack() as stack:  # a fresh map for each block, so resident memory does not grow
        return np.array(_open_classic(path, stack).variables[name].data[index])


def _with_characters_joined(stored: Stored) -> Stored:
    """netCDF 3 keeps a list of names as a matrix of characters."""
    if stored.dtype != "S1" or len(stored.shape) != 2 or not stored.size:
        return stored
    dtype = np.dtype(f"S{stored.shape[1]}")
    return Stored(
        stored.shape[:1],
        dtype,
        lambda index: stored.fetch(index).view(dtype)[:, 0],
        dims=stored.dims[:1],
    )
