"""The keys of the map task."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from arraysp.acoustics.maps.bands import Band, chosen_bands
from arraysp.acoustics.maps.methods.band_map import ALIASES, KINDS, Method
from arraysp.acoustics.maps.pressure import per_pascal
from arraysp.acoustics.maps.sectors import sector_bounds
from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import scan_grid
from arraysp.geometry.outline import box_side
from arraysp.io import options
from arraysp.scenario.schema import MethodSection
from arraysp.scenario.section import Section
from arraysp.scenario.sections.array import ArrayScenario
from arraysp.scenario.sections.scan import AxisValues, Range
from arraysp.steering.models.flow import mach_vector

_DEFAULT_POINTS = 41
_DEFAULT_REACH = 0.6  # Of the plane's distance: 31° to each side, as a camera sees.

Point = Annotated[list[float], Field(min_length=3, max_length=3)]
Rectangle = Annotated[list[float], Field(min_length=4, max_length=4)]


def _keys(remove_diagonal: bool = True) -> None:
    """Those of every method."""


def _randomized_keys(
    remove_diagonal: bool = True, L: options.Count | Literal["robust"] = "robust"
) -> None:
    """Those of the randomized spectrum."""


class MapMethod(MethodSection):
    """A ``[[methods]]`` entry."""

    functions: ClassVar[Any] = {
        kind: _randomized_keys if kind.startswith("randomized") else _keys
        for kind in (*KINDS, *ALIASES)
    }
    supplied: ClassVar = frozenset()

    def build(self) -> Method:
        """The method."""
        given = self.arguments(self.kind).model_validate(self.options).model_dump()
        return Method.of(self.kind, given["remove_diagonal"], given.get("L"))


class MapScan(Section):
    """``[scan]``: x, y and z; or azimuth and elevation, for plane waves."""

    x: AxisValues = None
    y: AxisValues = None
    z: AxisValues = None
    azimuth: AxisValues = None
    elevation: AxisValues = None

    @model_validator(mode="after")
    def _says_where(self) -> Self:
        if not self._axes:
            raise ArraySPError(
                "say where the sources are: give their plane, as in z = 1, or x, y and z."
            )
        scan_grid(**self._axes)
        return self

    @property
    def _axes(self) -> dict[str, Any]:
        axes = self.given(*type(self).model_fields)
        return {name: v.values() if isinstance(v, Range) else v for name, v in axes.items()}

    def grid(self, array: xr.DataArray) -> xr.Dataset:
        """The grid given. One number alone is a plane, of which the part ahead is scanned."""
        (name, value), *others = self._axes.items()
        if others or name not in ("x", "y", "z") or not isinstance(value, float):
            return scan_grid(**self._axes)
        centre = dict(zip("xyz", array.values.mean(axis=0), strict=True))
        aperture = box_side(array.values)
        reach = max(_DEFAULT_REACH * abs(value - centre.pop(name)), aperture / 2, 1e-3)
        step = float(f"{2 * reach / (_DEFAULT_POINTS - 1):.1g}")
        steps = np.arange(-round(reach / step), round(reach / step) + 1)
        axes = {k: np.round((steps + round(v / step)) * step, 12) for k, v in centre.items()}
        return scan_grid(**axes, **{name: value})


class MapSection(Section):
    """``[map]``: the arguments of `sound_map`, and a `photo` with its `photo_extent`."""

    third_octaves: list[options.Positive] | options.Positive | None = None
    octaves: list[options.Positive] | options.Positive | None = None
    bands: list[options.Band] = Field(default_factory=list)
    sectors: list[Rectangle] = Field(default_factory=list)
    sensitivity: float | str | None = None
    weighting: Literal["A", "Z", "a", "z"] | None = None
    medium: Literal["air", "water"] | None = None
    mach: float | Point | None = None
    reference: Point | None = None
    photo: options.FilePath | None = None
    photo_extent: Rectangle | None = None

    @model_validator(mode="after")
    def _values_make_sense(self) -> Self:
        sector_bounds(self.sectors)
        mach_vector(self.mach)
        per_pascal(1.0 if self.sensitivity is None else self.sensitivity)
        if (ends := self.photo_extent) and (not self.photo or 0 in np.diff(ends)[::2]):
            raise ArraySPError(
                "photo_extent needs a photo, and gives where its left, right, bottom and top edges "
                "lie, which must differ."
            )
        return self

    @property
    def keywords(self) -> dict[str, Any]:
        """As arguments for `sound_maps`."""
        return self.given("sectors", "weighting", "medium", "mach", "reference")


class MapScenario(ArrayScenario):
    """A scenario that maps sound pressure levels."""

    scan: MapScan = Field(default={}, validate_default=True)
    map: MapSection = MapSection()
    methods: list[MapMethod] = Field(
        default_factory=lambda: [MapMethod(kind="delay_and_sum")], min_length=1
    )

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        if stray := self.origin.given("segment", "segment_step", "combine"):
            raise ArraySPError(
                f"{listing(stray)} cannot apply to a sound map, which sums the power of one "
                "stretch. Choose that with start and duration."
            )
        return self

    @property
    def bands(self) -> list[Band]:
        """Those of ``[map]``, and the ``band`` of the recording or the simulation."""
        edges = [*self.map.bands, *self.origin.given("band").values()]
        return chosen_bands(self.map.third_octaves, self.map.octaves, edges or None)
