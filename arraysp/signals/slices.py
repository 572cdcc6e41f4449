"""The labels of data that are worked on slice by slice: their extra dims, sensors and waves."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from arraysp.geometry.arrays import is_geographic, required_positions
from arraysp.geometry.band import JointBand
from arraysp.geometry.wave import Wave
from arraysp.signals.labelling import labelled


class Slices:
    """The slices of `data`, which count in C order through the dims before ``sensor``."""

    def __init__(self, data: xr.DataArray) -> None:
        self.data, self.geographic = data, is_geographic(data)
        extra = data.dims.index("sensor")
        self.sizes = dict(zip(data.dims[:extra], data.shape, strict=False))
        self.n_slices, self.n_sensors = math.prod(data.shape[:extra]), data.shape[extra]
        variables = data.coords.variables
        self.coords = {k: v for k, v in variables.items() if set(v.dims) <= set(self.sizes)}
        columns = [self._for_each_slice(name) for name in Wave._fields]
        if self.n_slices and all(c.count(c[0]) == len(c) for c in columns):
            self.waves = [Wave(*(c[0] for c in columns))] * self.n_slices
        else:
            self.waves = list(map(Wave, *columns))

    @cached_property
    def positions(self) -> np.ndarray:
        """(M, 3), for work that cannot do without them."""
        return required_positions(self.data)

    @property
    def sensor_coords(self) -> dict[Hashable, Any]:
        """The data's coordinates along ``sensor``."""
        return {k: v for k, v in self.data.coords.variables.items() if v.dims == ("sensor",)}

    @cached_property
    def middle_wave(self) -> Wave:
        """The wave of the median bin."""
        return sorted(self.waves)[len(self.waves) // 2]

    @cached_property
    def band(self) -> JointBand:
        """What a scan is judged by: for bins that are kept apart, the median one."""
        return JointBand.of(self.middle_wave._asdict(), 1.0, self.data.attrs.get("slowness"))

    def label(
        self,
        values: np.ndarray,
        sizes: dict[Hashable, int],
        coords: dict[Hashable, Any] | None = None,
        *,
        name: str | None = None,
        attrs: dict[str, Any] | None = None,
    ) -> xr.DataArray:
        """Give (slices, ...) `values` the data's extra dims, followed by the dims `sizes`."""
        sizes = self.sizes | sizes
        values = values.reshape(tuple(sizes.values()))
        return labelled(values, self.coords | (coords or {}), tuple(sizes), name, attrs)

    def _for_each_slice(self, name: str) -> list[float]:
        variable = self.coords.get(name)
        if variable is None or not variable.ndim:
            return [0.0 if variable is None else float(variable.values)] * self.n_slices
        return variable.set_dims(self.sizes).values.ravel().tolist()
