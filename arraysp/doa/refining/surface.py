"""A spectrum as a function of location, with other locations for each of its maps."""

import math
import warnings
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition
from arraysp.doa.spectra.robust import Limits
from arraysp.doa.spectra.wideband import Spectrum
from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.scanning.subsets import SomeSlices

# Maps that share a call are all evaluated at each other's locations: fewer cost more calls.
_MAPS_AT_ONCE = 32


class Surface:
    """The maps that `method` makes of `data`.

    Args:
        options: For `method`, with nothing left in them that depends on the grid.
        weights: For a wideband map, each slice's factor in the sum over ``frequency``.
        is_pointwise: It is known that a value does not depend on the rest of the grid.

    Attributes:
        sizes: The dims that the maps count through, in C order.
    """

    def __init__(
        self,
        method: Spectrum,
        data: Decomposition,
        options: Mapping[str, Any],
        weights: np.ndarray | None = None,
        *,
        is_pointwise: bool = True,
    ) -> None:
        self.is_pointwise = is_pointwise
        self._method, self._data, self._options, self._weights = method, data, options, weights
        summed = "frequency" if weights is not None else None
        self.sizes = {dim: size for dim, size in data.sizes.items() if dim != summed}

    def parts(self, wanted: np.ndarray) -> Iterator[tuple[int, "Surface"]]:
        """Runs of a few maps in which a peak is `wanted`, each with its first map's number."""
        if len(wanted) <= _MAPS_AT_ONCE:
            yield from [(0, self)] * bool(wanted.any())
            return
        dims, shape = list(self.sizes), list(self.sizes.values())
        cut = next(k for k in range(len(dims)) if math.prod(shape[k + 1 :]) <= _MAPS_AT_ONCE)
        inner = math.prod(shape[cut + 1 :])
        length = _MAPS_AT_ONCE // inner
        for number, outer in enumerate(np.ndindex(*shape[:cut])):
            for start in range(0, shape[cut], length):
                stop, offset = min(start + length, shape[cut]), number * shape[cut]
                if wanted[(offset + start) * inner : (offset + stop) * inner].any():
                    index = [*(slice(k, k + 1) for k in outer), slice(start, stop)]
                    yield (offset + start) * inner, self._some(dict(zip(dims, index, strict=False)))

    def _some(self, index: dict[Hashable, slice]) -> "Surface":
        part = SomeSlices(self._data, index)
        options = dict(self._options)
        if isinstance(limits := options.get("L"), Limits):
            options["L"] = Limits(limits.values.isel(index, missing_dims="ignore"))
        weights = None if self._weights is None else self._weights.ravel()[part.kept]
        return Surface(self._method, part, options, weights)

    def at(
        self, maps: np.ndarray, locations: Mapping[str, np.ndarray], fixed: Mapping[str, float]
    ) -> np.ndarray:
        """The values of the k `maps` at `locations`, which are (P, k) on each axis."""
        (name, first), *others = locations.items()
        if others:
            dim, columns = "point", np.arange(first.size)
            axes = {axis: values.ravel() for axis, values in locations.items()}
        else:  # An ordinary grid, which is all that some users' functions know.
            dim, (values, columns) = name, np.unique(first, return_inverse=True)
            axes = {name: values}
        coords = {axis: (dim, values) for axis, values in axes.items()} | dict(fixed)
        grid = xr.Dataset(coords=xr.Coordinates(coords, indexes={}) if others else coords)
        return self._on(grid, dim)[maps, columns.reshape(first.shape)]

    def _on(self, grid: xr.Dataset, dim: str) -> np.ndarray:
        with warnings.catch_warnings():  # The scan has given those that concern the user.
            warnings.simplefilter("ignore", ArraySPWarning)
            spectrum = self._method(self._data, grid, **self._options)
        dims = (*self._data.sizes, dim)
        if not isinstance(spectrum, xr.DataArray) or set(spectrum.dims) != set(dims):
            raise ArraySPError(
                f"refine_peaks needs a spectrum such as music, which here has the dims {dims}. For "
                "the peaks of wideband(music, x), too, pass music itself. What locate, root_music "
                "and esprit find is off the grid already."
            )
        values = spectrum.variable.transpose(*dims).values
        if self._weights is not None:
            weighted = np.nan_to_num(values) * self._weights.reshape(*values.shape[:-1], 1)
            values = weighted.sum(axis=dims.index("frequency"))
        return values.reshape(-1, values.shape[-1])
