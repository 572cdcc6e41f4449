"""DataArrays from labels that xarray has checked before.

Its constructor checks and deep-copies every coordinate again, which takes longer than the
arithmetic of a small spectrum.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

_KIND = {True: xr.IndexVariable, False: xr.Variable}  # Of a coordinate named as a dim, or not.


def labelled(
    values: np.ndarray,
    coords: Mapping[Hashable, Any],
    dims: tuple[Hashable, ...],
    name: Hashable = None,
    attrs: Mapping[Any, Any] | None = None,
) -> xr.DataArray:
    """``xr.DataArray(...)``, for `coords` that are known to fit the `values`."""
    if any(type(v) is not _KIND[key in dims] for key, v in coords.items()):
        return xr.DataArray(values, coords, dims, name, attrs)  # As with stacked dims.
    own = {key: variable.copy(deep=False) for key, variable in coords.items()}
    indexes = {k: PandasIndex(own[k].to_index(), k, own[k].dtype) for k in dims if k in own}
    return _unchecked(values, own, dims, name, attrs, indexes)


class Labels:
    """Those of one DataArray, for others like it."""

    def __init__(self, model: xr.DataArray) -> None:
        self._dims, self._shape, self._name = model.dims, model.shape, model.name
        self._coords, self._indexes = dict(model.coords.variables), dict(model.xindexes)
        self._attrs = dict(model.attrs)

    def on(self, values: np.ndarray, attrs: dict[str, Any]) -> xr.DataArray:
        """`values` with these labels, and new values for some `attrs`."""
        values, coords, indexes = values.reshape(self._shape), dict(self._coords), self._indexes
        return _unchecked(values, coords, self._dims, self._name, self._attrs | attrs, indexes)


def _unchecked(
    values: np.ndarray, coords: Any, dims: Any, name: Hashable, attrs: Any, indexes: Any
) -> xr.DataArray:
    variable = xr.Variable(dims, values, attrs, None, True)
    return xr.DataArray(variable, coords, name=name, indexes=dict(indexes), fastpath=True)
