"""The keys of the calibration task."""

from typing import Any, Self

import xarray as xr
from pydantic import Field, model_validator

from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, scan_points
from arraysp.io.options import FilePath
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.section import Section
from arraysp.scenario.sections.array import ArrayScenario
from arraysp.scenario.sections.scan import ScanSection
from arraysp.scenario.sections.simulation import SourcePosition, check_alike


class CalibrationSection(Section):
    """``[calibration]``: known `sources`, a `common` signal, or neither for a blind fit.

    Attributes:
        captures: Further recordings, which are read as ``[recording]`` says.
    """

    sources: list[SourcePosition] = Field(default_factory=list)
    common: bool = False
    captures: list[FilePath] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.sources and self.common:
            raise ArraySPError("a split signal has no direction: give sources or common, not both.")
        check_alike("sources", self.sources)
        return self

    @property
    def known(self) -> xr.Dataset | str | None:
        """The argument ``sources`` of `calibrate`."""
        if not self.sources:
            return "common" if self.common else None
        locations = [source.build().place for source in self.sources]
        return scan_points(**{axis: [one[axis] for one in locations] for axis in locations[0]})


class CalibrationScenario(ArrayScenario):
    """A scenario that finds each channel's factor."""

    calibration: CalibrationSection = CalibrationSection()
    scan: ScanSection = ScanSection()

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        own = self.calibration
        if own.known is not None and self.scan.given(*AXIS_UNITS):
            raise ArraySPError(
                "scan is where a blind fit seeks its sources: leave it out, or else "
                "calibration.sources and calibration.common."
            )
        if self.scan.peaks:
            raise ArraySPError("scan.peaks: a blind fit counts its own sources, so leave it out.")
        if self.simulation and (own.common or own.captures):
            raise ArraySPError(
                "calibration.common and calibration.captures need a [recording]. For a "
                "simulation, give calibration.sources, or nothing for a blind fit."
            )
        return self

    def keywords(self, seen: Observations) -> dict[str, Any]:
        """As arguments for `calibrate`."""
        if (known := self.calibration.known) is not None:
            return {"sources": known}
        has_scan = self.scan.given(*AXIS_UNITS)
        return {"grid": self.scan.grid(seen.array, seen.band)} if has_scan else {}

    @property
    def takes(self) -> list[Self]:
        """A scenario for each capture."""
        further = [self.origin.model_copy(update={"file": f}) for f in self.calibration.captures]
        return [self, *(self.model_copy(update={"recording": section}) for section in further)]
