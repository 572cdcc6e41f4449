"""One map from the spectra of many frequency bins."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import decompose
from arraysp.doa.evaluate import Data, Grid
from arraysp.errors import ArraySPError
from arraysp.model.checks import one_of
from arraysp.model.grid import Scan

COMBINATIONS = ("equal", "power")
_CHUNK_VALUES = 2**22


def wideband(
    method: Callable[..., xr.DataArray],
    x: Data,
    grid: Grid = None,
    *,
    combine: str = "equal",
    **options: Any,
) -> xr.DataArray:
    """A spectrum of every frequency bin, averaged into one map, a few bins at a time.

    To keep the bins apart, call the spectrum itself: it broadcasts over ``frequency``.

    Args:
        method: Any spectrum, such as `randomized_capon`.
        x: Snapshots with a dim ``frequency``, as from `stft`; or their covariance or decomposition.
        grid: As for the spectrum.
        combine: ``"equal"`` divides each bin's spectrum by its maximum first, so that every bin
            has one vote and the map lies between 0 and 1. ``"power"`` keeps the spectrum's scale,
            so that the strongest bins decide.
        **options: For the spectrum, such as ``L``.
    """
    one_of("combine", combine, COMBINATIONS)
    data = decompose(x)
    if "frequency" not in data.sizes:
        raise ArraySPError("These data have no dim 'frequency': make it with stft().")
    bins = data.sizes["frequency"]
    # Given steering vectors are in memory already, and line up with all the bins at once.
    places = Scan.of(grid).size if isinstance(grid, xr.Dataset) else 2**16 if grid is None else 0
    length = max(1, _CHUNK_VALUES * bins // max(1, len(data.values) * places))
    total, count = 0.0, 0
    for start in range(0, bins, length):
        part = data if length >= bins else data.some_bins(slice(start, start + length))
        spectra = method(part, grid, **options)
        values, axis = spectra.values, spectra.get_axis_num("frequency")
        peak = values.max(axis=tuple(range(len(data.sizes), values.ndim)), keepdims=True)
        heard = peak > 0  # A silent bin is NaN.
        weighted = np.where(heard, values / peak if combine == "equal" else values, 0.0)
        total, count = total + weighted.sum(axis=axis), count + heard.sum(axis=axis)
    dims = [dim for dim in spectra.dims if dim != "frequency"]
    coords = {k: v for k, v in spectra.coords.variables.items() if "frequency" not in v.dims}
    frequencies = data.data.get_index("frequency")
    attrs = spectra.attrs | {
        "combine": combine,
        "band": np.array([frequencies.min(), frequencies.max()]),
    }
    return xr.DataArray(total / np.where(count, count, np.nan), coords, dims, spectra.name, attrs)
