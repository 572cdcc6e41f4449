"""The table that says where to look: ``[scan]``."""

import math
from typing import Annotated, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from arraysp.checks import MAX_GRID_POINTS, check_size
from arraysp.errors import ArraySPError
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import AXIS_UNITS, Scan, scan_grid
from arraysp.geometry.wave import Wave
from arraysp.io.options import Count, Positive
from arraysp.scanning.plan import default_scan
from arraysp.scenario.section import Section
from arraysp.steering.scans.default import slowness_grid


class Range(Section):
    """An axis from `start` to `stop`, both included, by a `step` or in so many `points`."""

    start: float
    stop: float
    step: Positive | None = None
    points: Count | None = None

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if (self.step is None) == (self.points is None):
            raise ArraySPError("give either step or points, with start and stop.")
        if self.stop < self.start:
            raise ArraySPError(
                f"stop = {self.stop:g} lies under start = {self.start:g}: swap them."
            )
        count = self.points or (self.stop - self.start) / (self.step or 1)
        check_size("grid points", count, "Use a longer step.", MAX_GRID_POINTS)
        return self

    def __len__(self) -> int:
        return self.points or math.floor((self.stop - self.start) / (self.step or 1) + 1e-6) + 1

    def values(self) -> np.ndarray:
        """The points of the axis."""
        if self.step is None:
            return np.linspace(self.start, self.stop, len(self))
        digits = 10 - math.floor(math.log10(self.step))  # So that 3 × 0.1 reads 0.3.
        return np.round(self.start + self.step * np.arange(len(self)), digits)


_ALL_FIXED = (
    "every axis is fixed, which leaves nothing to scan. Give one a range, such as "
    "azimuth = { start = -90, stop = 90, step = 0.1 }."
)
AxisValues = Range | float | Annotated[list[float], Field(min_length=1)] | None


class ScanSection(Section):
    """``[scan]``: the axes of the grid, and how many `peaks` to report."""

    azimuth: AxisValues = None
    elevation: AxisValues = None
    slowness: AxisValues = None
    x: AxisValues = None
    y: AxisValues = None
    z: AxisValues = None
    slowness_unit: Literal["s/m", "s/km"] | None = None
    peaks: Count | None = None

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if axes := self.given(*AXIS_UNITS):
            size = math.prod(1 if isinstance(v, float) else len(v) for v in axes.values())
            check_size("grid points", size, "Use longer steps.", MAX_GRID_POINTS)
            if size == 1 and (len(axes) > 1 or set(axes) & {"x", "y", "z"}):
                raise ArraySPError(_ALL_FIXED)
            self._given_grid()
        return self

    def _given_grid(self) -> xr.Dataset:
        axes = self.given(*AXIS_UNITS)
        values = {k: v.values() if isinstance(v, Range) else v for k, v in axes.items()}
        if self.slowness_unit == "s/km" and "slowness" in values:
            values["slowness"] = np.divide(values["slowness"], 1000)
        return scan_grid(**values)

    def grid(
        self, array: xr.DataArray, band: JointBand | Wave, *, azimuth_only: bool = False
    ) -> xr.Dataset:
        """The grid given, or else the region that `array` sees without ambiguity."""
        band, axes = JointBand((band,)) if isinstance(band, Wave) else band, self.given(*AXIS_UNITS)
        if set(axes) == {"slowness"}:
            return slowness_grid(array.values, band, self._given_grid()["slowness"].values)
        if set(axes) == {"azimuth"} and not band.middle.wavelength:
            slowness = default_scan(array, band)["slowness"].values
            return scan_grid(azimuth=self._given_grid()["azimuth"].values, slowness=slowness)
        if not axes:
            return default_scan(array, band, azimuth_only=azimuth_only)
        if Scan.of(grid := self._given_grid()).scanned:
            return grid
        other = (
            "azimuth" if "elevation" in axes else "elevation"
        )  # One fixed angle: scan the other.
        default = default_scan(array, band, azimuth_only=other == "azimuth")
        if other not in default.dims:
            raise ArraySPError(f"scan: {_ALL_FIXED}")
        return scan_grid(**{name: grid[name].item() for name in axes}, **{other: default[other]})
