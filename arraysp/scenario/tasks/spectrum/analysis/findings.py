"""Gathers each method's spectrum and peaks, segment by segment, into the result."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import check_size
from arraysp.covariance.decomposition import Data, Decomposition, decompose
from arraysp.doa.detection.assess import FALSE_ALARM, assess_peaks
from arraysp.doa.peaks.levels import source_levels
from arraysp.doa.peaks.matching import ERROR_UNITS, location_on_scan, match
from arraysp.doa.peaks.table import Found, peak_slices, peak_table
from arraysp.geometry.arrays import is_geographic, sensor_coords
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.geometry.wave import CONVENTION
from arraysp.progress import Progress, no_progress
from arraysp.scenario.schema import blaming_method, method_names
from arraysp.scenario.tasks.spectrum.analysis.plan import Plan
from arraysp.scenario.tasks.spectrum.analysis.remarks import remarks, warn_of_edges
from arraysp.scenario.tasks.spectrum.analysis.talkers import Talkers
from arraysp.signals.frames.stft import OK
from arraysp.steering.vectors import location_coords


class Findings:
    """The result of the spectrum task while it grows. Data without segments fill one row.

    Attributes:
        status: For each row, "ok" or what is wrong with it.
    """

    def __init__(self, plan: Plan, progress: Progress = no_progress) -> None:
        scenario, seen = plan.scenario, plan.seen
        self._plan, self._seen = plan, seen
        self._methods, self._names = scenario.methods, method_names(scenario.methods)
        self._sources = scenario.simulation.source_list if scenario.simulation else []
        self._n_peaks = scenario.scan.peaks or len(self._sources) or None
        self._times = seen.segments.times if seen.segments else np.array([seen.middle_time])
        self._dimensions = np.full(len(self._methods), np.nan)
        self._has_begun = False
        for_talkers = any(method.finds_talkers for method in self._methods)
        self._talkers = Talkers(scenario, seen, progress) if for_talkers else None
        self.status = np.full(len(self._times), OK, object)

    def add(self, x: Data, rows: np.ndarray, mapped: Data | None = None) -> None:
        """Run every method on `x`, whose segments are these `rows`. A failure changes nothing.

        The maps are made of `mapped`, if the snapshots that `x` has summed were not kept.
        """
        data = decompose(x)
        if not self._has_begun:
            self._begin(data)
        scanned = data if mapped is None else decompose(mapped)
        outcomes = [self._outcome(k, data, scanned, rows) for k in range(len(self._methods))]
        for number, (spectrum, peaks) in enumerate(outcomes):
            if spectrum is not None:
                self._power[number, rows] = spectrum.values
                dimension = np.max(spectrum.attrs.get("L", np.nan))
                self._dimensions[number] = np.fmax(self._dimensions[number], dimension)
            for k, found in enumerate(peak_slices(peaks)):
                row, other = divmod(k, self._found.shape[2])
                self._found[number, rows[row], other] = {**found, **self._errors(found, rows[row])}

    def _begin(self, data: Decomposition) -> None:
        self._grid, self._scan, self._band, self._apart = self._plan.coverage(data)
        shape = (len(self._methods), len(self._times), *self._apart.values())
        remedy = "Use a smaller grid or fewer segments."
        check_size("result values", math.prod([*shape, self._scan.size]), remedy)
        self._power = np.full((*shape, *self._scan.sizes.values()), np.nan)
        self._found = np.full((*shape[:2], math.prod(shape[2:])), {}, object)
        self._apart_coords = {
            name: v for name, v in data.coords.items() if v.dims and {*v.dims} <= {*self._apart}
        }
        self._n_snapshots, self._has_begun = data.n_snapshots, True

    def _outcome(
        self, number: int, data: Decomposition, scanned: Decomposition, rows: np.ndarray
    ) -> tuple[xr.DataArray | None, xr.Dataset]:
        with blaming_method(number, self._names[number]):
            method = self._methods[number]
            if self._talkers and method.finds_talkers:
                return self._talkers.outcome(method.options, data, rows, self._grid)
            spectrum, peaks = method.outcome(scanned, self._grid, self._plan.combine, self._n_peaks)
        peaks = assess_peaks(data, peaks, self._grid)
        return spectrum, peaks if spectrum is None else peaks.assign(level=_levels(data, peaks))

    def _truth(self, times: np.ndarray) -> dict[str, np.ndarray]:
        """(source, time) values on each scanned axis, NaN where a source has none there."""
        centre = self._seen.array.values.mean(axis=0)
        locations = [location_on_scan(s, self._scan.kind, centre, times) for s in self._sources]
        unknown = np.full(len(times), np.nan)
        return {
            axis: np.array([one.get(axis, unknown) for one in locations])
            for axis in self._scan.scanned
            if any(axis in one for one in locations)
        }

    def _errors(self, found: Found, row: int) -> Found:
        locations = {axis: found[axis] for axis in AXIS_UNITS if axis in found}
        truth = self._truth(self._times[[row]])
        truth = {axis: values[:, 0] for axis, values in truth.items() if axis in locations}
        return dict(zip(("source", "error"), match(locations, truth), strict=True)) if truth else {}

    def dataset(self) -> xr.Dataset:
        """The result, as docs/scenarios.md describes it."""
        assert self._has_begun
        geographic = is_geographic(self._seen.array)
        sizes: dict[Hashable, int] = {"algorithm": len(self._methods), "time": len(self._times)}
        sizes |= self._apart
        peaks = peak_table(self._found.ravel().tolist(), sizes, {}, geographic=geographic)
        if "error" in peaks:
            peaks["error"].attrs["units"] = ERROR_UNITS[self._scan.kind]
        warn_of_edges(peaks, self._seen.array, self._scan, self._band)
        result = peaks.rename({name: f"peak_{name}" for name in peaks.data_vars})
        result["power"] = ((*sizes, *self._scan.sizes), self._power)
        for axis, values in self._truth(self._times).items():
            result[f"true_{axis}"] = (("source", "time"), values, {"units": AXIS_UNITS[axis]})
        result = result.assign_coords(self._coords(geographic))
        result.attrs = self._attrs(peaks)
        if self._seen.segments:
            return result
        result = result.isel(time=0, drop=True)
        return self._talkers.with_activity(result) if self._talkers else result

    def _coords(self, geographic: bool) -> dict[Hashable, Any]:
        coords: dict[Hashable, Any] = {
            "algorithm": self._names,
            "kind": ("algorithm", [method.kind for method in self._methods]),
            "L": ("algorithm", self._dimensions),
            "time": ("time", self._times, {"units": "s"}),
            "status": ("time", self.status.astype(str)),
        }
        if (moments := self._seen.utc(self._times)) is not None:
            coords["utc"] = ("time", moments)
        coords |= self._apart_coords
        return coords | location_coords(self._grid, geographic) | sensor_coords(self._seen.array)

    def _attrs(self, peaks: xr.Dataset) -> dict[Hashable, Any]:
        seen = self._seen
        said = [] if self._plan.only_talkers else remarks(peaks, self._scan, self._band, seen.band)
        said += self._talkers.notes() if self._talkers else []
        attrs: dict[Hashable, Any] = {
            "convention": CONVENTION,
            "content": seen.content,
            "notes": "\n".join([*seen.notes, *said]),
            "false_alarm": FALSE_ALARM,
        }
        if self._n_snapshots is not None:
            attrs["n_snapshots"] = self._n_snapshots
        if seen.content == "waveforms":
            return attrs | {"combine": self._plan.combine}
        return attrs | {name: value for name, value in seen.middle_wave._asdict().items() if value}


def _levels(data: Decomposition, peaks: xr.Dataset) -> xr.Variable:
    """Detections are fitted alone, since sidelobes in the same fit would take their power."""
    detected, levels = peaks["detected"], source_levels(data, peaks)
    if detected.any() and not detected.all():
        levels = source_levels(data, peaks.where(detected)).where(detected, levels)
    return levels.mean({*levels.dims} - {*peaks.dims}).transpose(*detected.dims).variable
