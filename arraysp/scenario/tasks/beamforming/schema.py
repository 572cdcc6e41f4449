"""The keys of the beamforming task."""

from inspect import signature
from typing import Annotated, Any, ClassVar, Literal, Self

import xarray as xr
from pydantic import AfterValidator, Field, model_validator

from arraysp.beamforming.fixed.conventional import quantize_phases
from arraysp.beamforming.weights import ALL_WEIGHTS
from arraysp.covariance.decomposition import Decomposition
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, scan_kind
from arraysp.io.options import Index
from arraysp.scenario.own.weights import own_weights
from arraysp.scenario.schema import MethodSection, method_names
from arraysp.scenario.section import Section, refuse_unknown_keys
from arraysp.scenario.sections.array import ArrayScenario
from arraysp.scenario.sections.recording import RecordingSection
from arraysp.scenario.sections.scan import ScanSection
from arraysp.simulation.sources import Source

_STRETCH = ("start", "duration", "snapshots", "first_snapshot")


def _checked_location(location: dict[str, float]) -> dict[str, float]:
    refuse_unknown_keys(location, AXIS_UNITS)
    source_at(location)
    return location


def source_at(location: dict[str, Any]) -> Source:
    """A source of 0 dB."""
    return Source(**location)


Location = Annotated[dict[str, float], AfterValidator(_checked_location)]
"""A direction or a point, on the axes of a scan."""


class BeamSection(Section):
    """``[beam]``: where to look, which source is wanted, and whether the training data hold it."""

    look: Location | None = None
    target: Index | None = None
    training: Literal["signal_free", "signal_present"] | None = None


class BeamMethod(MethodSection):
    """A way to make weights."""

    functions: ClassVar = ALL_WEIGHTS
    supplied: ClassVar = frozenset(
        {"x", "steering", "constraints", "gains", "grid", "wavelength", "frequency", "speed"}
    )

    constraints: Annotated[list[Location], Field(min_length=1)] | None = None
    gains: float | list[float] | None = None
    phase_bits: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _constraints_suit_the_kind(self) -> Self:
        if not set(self.given("constraints", "gains")) <= set(signature(self.function).parameters):
            raise ArraySPError(
                'constraints and gains go with "lcmv_weights", and constraints alone with '
                f'"null_weights": leave them out of {self.kind!r}.'
            )
        if self.kind == "null_weights" and not self.constraints:
            raise ArraySPError("constraints is missing: add some, such as [{ azimuth = 30 }].")
        if self.constraints:
            scan_kind({axis for location in self.constraints for axis in location})
        return self

    def apply(self, data: Decomposition, look: xr.Dataset) -> xr.DataArray:
        """Its weights."""
        options = self.options | self.given("gains")
        if given := self.constraints:
            axes = {
                axis: [location.get(axis, 0.0) for location in given] for p in given for axis in p
            }
            options["constraints"] = xr.Dataset({k: ("constraint", v) for k, v in axes.items()})
        if self.own:
            weights = own_weights(self.own, data, look, options)
        else:
            weights = self.function(data, look, **options)
        return quantize_phases(weights, self.phase_bits) if self.phase_bits else weights


class BeamformingScenario(ArrayScenario):
    """A scenario that forms one beam by each of several methods."""

    beam: BeamSection = BeamSection()
    scan: ScanSection = ScanSection()
    training: RecordingSection | None = None
    methods: Annotated[list[BeamMethod], Field(min_length=1)] = [  # noqa: RUF012
        BeamMethod(kind="conventional_weights"),
        BeamMethod(kind="randomized_weights"),
        BeamMethod(kind="robust_weights"),
    ]

    @model_validator(mode="before")
    @classmethod
    def _training_is_read_like_the_recording(cls, table: Any) -> Any:
        if not (isinstance(table, dict) and isinstance(table.get("training"), dict)):
            return table
        if not isinstance(recording := table.get("recording"), dict):
            raise ArraySPError(
                "[training] names the data to train on for a [recording]. In a simulation, set "
                "beam.training instead."
            )
        shared = {key: value for key, value in recording.items() if key not in _STRETCH}
        return table | {"training": shared | table["training"]}

    @model_validator(mode="after")
    def _has_a_beam(self) -> Self:
        method_names(self.methods)
        beam, count = self.beam, len(self.simulation.sources) if self.simulation else 0
        if self.recording and beam.given("target", "training"):
            raise ArraySPError(
                "beam.target and beam.training apply to a simulation. To train on another file, "
                "or on another stretch, add a table [training] with its file or start."
            )
        if beam.look is None and not count:
            raise ArraySPError("beam.look is missing: add it, such as look = { azimuth = 0 }.")
        if beam.target is not None and beam.target >= count:
            raise ArraySPError(
                f"beam.target = {beam.target} must be under {count}: sources count from 0."
            )
        origins = (self.origin, self.training or self.origin)
        if any(origin.segment or origin.combine for origin in origins) or self.scan.peaks:
            raise ArraySPError(
                "segment, combine and scan.peaks belong to the spectrum task: leave them out. "
                "Weights are trained on all the data, bin by bin."
            )
        return self
