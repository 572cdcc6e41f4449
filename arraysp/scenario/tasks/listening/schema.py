"""The keys of the listening task."""

from typing import Any, Self

import xarray as xr
from pydantic import Field, model_validator

from arraysp.acoustics.separation.weighted import design_named, method_name
from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, scan_points
from arraysp.scenario.section import Section
from arraysp.scenario.sections.array import ArrayScenario
from arraysp.scenario.sections.simulation import SourcePosition, check_alike

_FOR_SPECTRA = ("snapshots", "first_snapshot", "combine", "segment_step")


class ListeningSection(Section):
    """``[listening]``: the `looks`, the `method`, and in `options` the arguments of its weights."""

    looks: list[SourcePosition] = Field(default_factory=list)
    method: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        check_alike("looks", self.looks)
        if self.method is not None:
            design_named(method_name(self.method), self.options)
        return self

    @property
    def locations(self) -> xr.Dataset | None:
        """The argument ``looks`` of `listen`."""
        given = [look.given(*AXIS_UNITS) for look in self.looks]
        axes = [axis for axis in AXIS_UNITS if any(axis in look for look in given)]
        values = {axis: [look.get(axis, 0.0) for look in given] for axis in axes}
        return scan_points(**values) if given else None


class ListeningScenario(ArrayScenario):
    """A scenario that gives a waveform for each look or talker."""

    listening: ListeningSection = ListeningSection()

    @model_validator(mode="after")
    def _has_waveforms(self) -> Self:
        keys = [key for key in _FOR_SPECTRA if getattr(self.origin, key, None) is not None]
        if self.recording and self.recording.content not in (None, "waveforms"):
            keys.append("content")
        if keys:
            raise ArraySPError(
                f"{listing(keys)} cannot apply: listening takes waveforms, from a start and for a "
                "duration. Leave that out."
            )
        return self
