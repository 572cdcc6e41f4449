"""Complex values that a file keeps as real and imaginary parts, and values that it packs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from arraysp.io.formats.stored import Index, Stored, complex_type, integer_limit, join_parts
from arraysp.io.formats.variables import as_text
from arraysp.io.text.cells import split_name

_PARTNERS = {"real": ("imag", "imaginary"), "re": ("im",), "i": ("q",), "r": ("i",)}
_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")
_COMPLEX_DIM = re.compile(r"_?(pfnc_)?(complex|cplx|ri|re_?im|real_?imag|iq)", re.IGNORECASE)


def find_pairs(names: Sequence[str]) -> dict[int, tuple[int, str]]:
    """For each name of a real part: the index of its imaginary part, and their common name."""
    words = [tuple(split_name(re.sub(r"[()]", " ", name))[0]) for name in names]
    indices: dict[tuple[str, ...], list[int]] = {}
    for i, name in enumerate(words):
        indices.setdefault(name, []).append(i)
    pairs = {}
    for i, name in enumerate(words):
        for at, word in enumerate(name):
            for partner in _PARTNERS.get(word, ()):
                # Repeated names, as in re,im,re,im, pair off in order.
                if others := indices.get((*name[:at], partner, *name[at + 1 :])):
                    stem = re.sub(rf"(?i)(?<![a-z]){word}(?![a-z])", "", names[i])
                    pairs[i] = others.pop(0), stem.strip(" _.-/()")
    return pairs


def with_pairs_joined(variables: dict[str, Stored]) -> dict[str, Stored]:
    """Add a complex variable for each pair such as ``x_real`` and ``x_imag``."""
    names, found = list(variables), dict(variables)
    for i, (j, stem) in find_pairs(names).items():
        real, imag = variables[names[i]], variables[names[j]]
        alike = real.shape == imag.shape and {real.dtype.kind, imag.dtype.kind} <= set("iuf")
        if alike and real.size > 1 and (name := stem or "complex") not in found:
            found[name] = joined(real, imag)
            found[names[i]] = replace(real, is_axis=True)
            found[names[j]] = replace(imag, is_axis=True)
    return found


def joined(real: Stored, imag: Stored) -> Stored:
    """Complex values from their two parts."""
    return replace(
        real,
        dtype=complex_type(np.result_type(real.dtype, imag.dtype)),
        fetch=lambda index: join_parts(real.fetch(index), imag.fetch(index)),
    )


def with_fields_joined(stored: Stored) -> Stored:
    """A compound of two fields such as (real, imag), as complex values."""
    fields = stored.dtype.names or ()
    if len(fields) != 2 or not (pairs := find_pairs(fields)):
        return stored
    first, (second, _) = next(iter(pairs.items()))

    def fetch(index: Index) -> np.ndarray:
        values = stored.fetch(index)
        return join_parts(values[fields[first]], values[fields[second]])

    return replace(stored, dtype=complex_type(stored.dtype[0]), fetch=fetch)


def with_axis_joined(stored: Stored, axis: int | None = None) -> Stored:
    """An axis of two parts as complex values: the given one, or one named for the purpose."""
    if axis is None:
        named = [i for i, dim in enumerate(stored.dims) if _COMPLEX_DIM.fullmatch(dim)]
        if not named or stored.shape[named[0]] != 2 or stored.dtype.kind not in "iuf":
            return stored
        axis = named[0]

    def fetch(index: Index) -> np.ndarray:
        values = stored.fetch((*index[:axis], slice(None), *index[axis:]))
        return join_parts(*np.moveaxis(values, axis, 0))

    return replace(
        stored,
        shape=stored.shape[:axis] + stored.shape[axis + 1 :],
        dims=stored.dims[:axis] + stored.dims[axis + 1 :],
        dtype=complex_type(stored.dtype),
        fetch=fetch,
    )


def inherited(own: Mapping[str, Any], *outer: Mapping[str, Any]) -> dict[str, Any]:
    """A variable's attributes over those of its groups, which do not pass on how it is encoded.

    A group's ``units`` may be those of any one member, so they are kept as ``group_units``.
    """
    attrs = {key: value for group in outer for key, value in group.items()}
    if "units" in attrs:
        attrs["group_units"] = attrs.pop("units")
    return {k: v for k, v in attrs.items() if k not in (*_PACKING, "_Unsigned")} | dict(own)


def unpacked(stored: Stored) -> Stored:
    """Apply netCDF's ``_Unsigned``, ``scale_factor`` and ``add_offset``. Fill values become NaN."""
    given = {key: np.ravel(stored.attrs[key]) for key in _PACKING if key in stored.attrs}
    given = {key: value for key, value in given.items() if value.dtype.kind in "iuf" and value.size}
    meant = _with_stated_sign(stored)
    if not given or stored.dtype.kind not in "iuf":
        return meant
    scale, shift = given.get("scale_factor", [1])[0], given.get("add_offset", [0])[0]
    gaps = [value for key in _PACKING[2:] for value in given.get(key, ())]
    dtype = stored.dtype.newbyteorder("=") if stored.dtype.kind == "f" else np.dtype(float)

    def fetch(index: Index) -> np.ndarray:
        packed = stored.fetch(index)
        counts = packed.astype(meant.dtype, copy=False)
        values = counts.astype(dtype) * dtype.type(scale) + dtype.type(shift)
        return np.where(np.isin(packed, gaps) | np.isin(counts, gaps), np.nan, values)

    return replace(stored, dtype=dtype, fetch=fetch, full_scale=None)


def _with_stated_sign(stored: Stored) -> Stored:
    kind = {"true": "u", "false": "i"}.get(as_text(stored.attrs.get("_Unsigned")).lower())
    if kind is None or stored.dtype.kind not in "iu":
        return stored
    dtype = np.dtype(f"{kind}{stored.dtype.itemsize}")
    return replace(
        stored,
        dtype=dtype,
        fetch=lambda index: stored.fetch(index).astype(dtype),
        full_scale=integer_limit(dtype),
    )


def scaled_to_one(stored: Stored, centre: float | None = None) -> Stored:
    """Integer PCM as floats from −1 to 1. Unsigned values lose `centre`, or half their range."""
    if stored.dtype.kind not in "iu":
        return stored
    half = 2.0 ** (8 * stored.dtype.itemsize - 1)
    zero = (centre or half) if stored.dtype.kind == "u" else 0.0
    return replace(
        stored,
        dtype=np.dtype(float),
        fetch=lambda index: (stored.fetch(index).astype(float) - zero) / half,
        full_scale=1.0,
    )
