"""The keys of ``[array]`` that give it a real response."""

from typing import Literal, Self

import xarray as xr
from pydantic import model_validator

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.geometry.wave import radio_speed
from arraysp.io.options import FilePath, Positive
from arraysp.io.responses import read_coupling, read_response
from arraysp.scenario.section import Section
from arraysp.steering import real_arrays


class ResponseKeys(Section):
    """Element patterns, a rigid sphere or a measured table; and coupling, with any of them."""

    element: str | list[str] | None = None
    element_file: FilePath | None = None
    exponent: Positive | None = None
    facing: Literal["outward"] | float | list[float] | list[list[float]] | None = None
    rigid_sphere: bool | None = None
    response_file: FilePath | None = None
    coupling_file: FilePath | None = None
    _wave: tuple[float | None, float | None, float | None] = (None, None, None)

    @model_validator(mode="after")
    def _one_response(self) -> Self:
        kinds = self.given("element", "element_file", "rigid_sphere", "response_file")
        if len(chosen := [key for key, value in kinds.items() if value]) > 1:
            raise ArraySPError(f"{listing(chosen)} each describe the response: give one of them.")
        if self.exponent and "cosine" not in (self.element or ""):
            raise ArraySPError('exponent goes with element = "cosine".')
        if self.facing is not None and not (self.element or self.element_file):
            raise ArraySPError("facing turns directional elements: give element or element_file.")
        return self

    def set_wave(
        self, wavelength: float | None, frequency: float | None, speed: float | None
    ) -> None:
        """Take what is known of the wave, by which a table is read."""
        self._wave = wavelength, frequency, speed

    def with_response(self, array: xr.DataArray) -> xr.DataArray:
        """`array`, with the response that these keys describe."""
        if self.element:
            array = real_arrays.with_elements(
                array, self.element, **self.given("facing", "exponent")
            )
        if self.element_file:
            pattern = read_response(self.element_file)
            speed = self._speed_for(pattern, array)
            array = real_arrays.with_elements(array, pattern, facing=self.facing, speed=speed)
        if self.rigid_sphere:
            array = real_arrays.with_rigid_sphere(array)
        if self.response_file:
            table = self._with_wave(read_response(self.response_file))
            speed = self._speed_for(table, array)
            array = real_arrays.with_measured_response(array, table, speed=speed)
        if self.coupling_file:
            array = real_arrays.with_coupling(array, read_coupling(self.coupling_file))
        return array

    def _with_wave(self, table: xr.DataArray) -> xr.DataArray:
        """A `table` that names no frequency holds for that of the data."""
        wavelength, frequency, _ = self._wave
        if {"wavelength", "frequency"} & set(table.coords) or not (wavelength or frequency):
            return table
        wave = {"wavelength": wavelength} if wavelength else {"frequency": frequency}
        return table.assign_coords(wave)

    def _speed_for(self, table: xr.DataArray, array: xr.DataArray) -> float | None:
        """The speed that was given; or, as for the data, that of light at a radio frequency."""
        speed = self._wave[2]
        if speed or "frequency" not in table.coords:
            return speed
        return radio_speed(array.values, float(table["frequency"].max()))
