"""The tables that say what was measured: the array, the wave, and a simulation or a recording."""

import inspect
from collections.abc import Callable
from typing import Any, Literal, Self

import xarray as xr
from pydantic import model_validator

from arraysp.checks import listing, one_of
from arraysp.errors import ArraySPError
from arraysp.geometry import arrays, layouts
from arraysp.io.geometry import read_geometry
from arraysp.io.options import (
    Count,
    FilePath,
    Positive,
)
from arraysp.scenario.schema import Scenario
from arraysp.scenario.section import Kind, Section
from arraysp.scenario.sections.recording import (
    RecordingSection,
)
from arraysp.scenario.sections.response import ResponseKeys
from arraysp.scenario.sections.simulation import SimulationSection
from arraysp.steering.real_arrays import ambix_array

ARRAY_KINDS: dict[str, Callable[..., xr.DataArray]] = {
    "ula": arrays.ula,
    "ura": arrays.ura,
    "uca": arrays.uca,
    "nested": arrays.nested_array,
    "coprime": arrays.coprime_array,
    "minimum_redundancy": layouts.minimum_redundancy_array,
    "spiral": layouts.spiral_array,
    "concentric": layouts.concentric_array,
    "triangular": layouts.triangular_array,
    "spherical": layouts.spherical_array,
    "ambix": ambix_array,
}
_FILE_SIZES = ["variable", "unit"]
_MISSING = "array is missing: give one of its kind, file and positions."


class ArraySection(ResponseKeys):
    """``[array]``: a `kind` with its sizes, a `file`, `positions`, or the recording's own."""

    kind: Kind | None = None
    sensors: Count | list[Count] | None = None
    spacing: Positive | list[Positive] | None = None
    rows: Count | None = None
    columns: Count | None = None
    plane: Literal["xy", "yz", "xz"] | None = None
    radius: Positive | None = None
    radii: list[Positive] | None = None
    inner: Count | None = None
    outer: Count | None = None
    p: Count | None = None
    q: Count | None = None
    file: FilePath | None = None
    variable: str | None = None
    unit: str | None = None
    positions: list[list[float]] | list[float] | None = None
    geographic: bool | None = None

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        ways = self.given("kind", "file", "positions")
        if len(ways) > 1 or (not ways and set(self._sizes) - set(_FILE_SIZES)):
            raise ArraySPError(
                f"give exactly one of kind, file and positions, not {listing(ways) or 'none'}."
            )
        way = f"kind = {self.kind!r}" if self.kind else listing(ways)
        allowed, needed = _FILE_SIZES if self.file or not ways else [], []
        if self.kind is not None:
            make = ARRAY_KINDS[one_of("kind", self.kind, ARRAY_KINDS)]
            parameters = inspect.signature(make).parameters
            allowed = list(parameters)
            needed = [name for name, p in parameters.items() if p.default is p.empty]
        if stray := [key for key in self._sizes if key not in allowed]:
            takes = listing(allowed) or "no other key"
            raise ArraySPError(f"{listing(stray)} does not go with {way}, which takes {takes}.")
        if missing := [key for key in needed if key not in self._sizes]:
            raise ArraySPError(f"{way} needs {listing(missing)}.")
        return self

    @property
    def _sizes(self) -> dict[str, Any]:
        chosen = {"kind", "file", "positions", "geographic", *ResponseKeys.model_fields}
        return self.model_dump(exclude=chosen, exclude_none=True)

    @property
    def is_given(self) -> bool:
        """Whether it gives the sensors' positions. If not, the recording must."""
        return bool(self.given("kind", "file", "positions"))

    def build(self) -> xr.DataArray:
        """The sensor array."""
        if not self.is_given:
            raise ArraySPError(_MISSING)
        if self.file:
            read = read_geometry(self.file, geographic=self.geographic, **self._sizes)
            return self.with_response(read)
        if self.kind:
            array = ARRAY_KINDS[self.kind](**self._sizes)
        else:
            array = arrays.sensor_array(self.positions or [])
        return self.with_response(array.assign_attrs(geographic=int(bool(self.geographic))))


class WaveSection(Section):
    """``[wave]``: a wavelength, or a frequency and a speed; for waveforms, the speed alone."""

    wavelength: Positive | None = None
    frequency: Positive | None = None
    speed: Positive | None = None

    @property
    def keywords(self) -> dict[str, Any]:
        """As arguments for `simulate` and its like."""
        return self.given("wavelength", "frequency", "speed")

    @property
    def known_speed(self) -> float | None:
        """The speed, where it is given or follows from the others."""
        return self.speed or (self.wavelength or 0) * (self.frequency or 0) or None


class ArrayScenario(Scenario):
    """A scenario on a sensor array, with simulated or recorded data."""

    array: ArraySection = ArraySection()
    wave: WaveSection = WaveSection()
    simulation: SimulationSection | None = None
    recording: RecordingSection | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.simulation is None) == (self.recording is None):
            found = "both" if self.simulation else "neither"
            raise ArraySPError(f"Give either [simulation] or [recording]: this file has {found}.")
        if self.simulation and not self.array.is_given:
            raise ArraySPError(_MISSING)
        self.array.set_wave(self.wave.wavelength, self.wave.frequency, self.wave.known_speed)
        return self

    @property
    def origin(self) -> SimulationSection | RecordingSection:
        """Whichever of the two tables it has."""
        origin = self.simulation or self.recording
        assert origin is not None
        return origin
