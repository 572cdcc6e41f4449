"""What a run scans, which the first data to arrive settle."""

from collections.abc import Hashable
from typing import NamedTuple

import xarray as xr

from arraysp.covariance.decomposition import Decomposition
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import Scan
from arraysp.scanning.bins import weighted_bins
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario


class Coverage(NamedTuple):
    """The grid, the bins that count in a map, and the dims besides time that stay `apart`."""

    grid: xr.Dataset
    scan: Scan
    band: JointBand
    apart: dict[Hashable, int]


class Plan:
    """A scenario with its data: what the maps and their diagnosis share."""

    def __init__(self, scenario: SpectrumScenario, seen: Observations) -> None:
        self.scenario, self.seen = scenario, seen
        self.combine = scenario.origin.combine or "equal"
        self.only_talkers = all(method.finds_talkers for method in scenario.methods)
        self._coverage: Coverage | None = None

    def coverage(self, data: Decomposition | None = None) -> Coverage:
        """That for the first `data` that it is asked about; with none, that for all the bins."""
        if self._coverage is None:
            band, apart = (self.seen.band, {}) if data is None else self._band_and_dims(data)
            is_series = bool(self.seen.segments or apart)
            grid = self.scenario.scan.grid(
                self.seen.array, band, azimuth_only=is_series or self.only_talkers
            )
            self._coverage = Coverage(grid, Scan.of(grid), band, apart)
        return self._coverage

    def _band_and_dims(self, data: Decomposition) -> tuple[JointBand, dict[Hashable, int]]:
        apart = dict(data.sizes)
        if self.seen.segments:
            del apart["time"]
        if "frequency" not in apart or self.combine == "none":
            return data.band, apart
        del apart["frequency"]
        if self.seen.segments:
            return self.seen.band, apart
        return weighted_bins(data, evenly=self.combine == "power").band, apart
