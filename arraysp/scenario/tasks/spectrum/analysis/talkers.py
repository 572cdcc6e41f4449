"""Talkers in the spectrum task: as a method, and as a warning beside the other methods."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from arraysp.acoustics.talkers.find import activity
from arraysp.acoustics.talkers.leads import Leads, leads_of
from arraysp.acoustics.talkers.modes import density, talkers_among
from arraysp.acoustics.talkers.search import Search
from arraysp.checks import listing, whole_number
from arraysp.covariance.decomposition import Decomposition
from arraysp.doa.detection.assess import assess_peaks
from arraysp.doa.peaks.table import peak_table
from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.geometry.arrays import is_geographic
from arraysp.geometry.grid import AXIS_UNITS, Scan
from arraysp.geometry.outline import box_side
from arraysp.geometry.wave import SPEED_IN_AIR
from arraysp.progress import Progress
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario
from arraysp.signals.frames.stft import FrontEnd

_LOWEST = 1e-3  # Of the map, which would else be zero wherever no direction led.
_AIR = (300.0, 380.0)  # Speeds of sound, in m/s.
_LEAST_SPEECH_RATE, _WIDEST = 8000.0, 4.0  # Hertz and metres: what may be a recording of speech.
_EXCERPTS = 3  # Of up to 8 s each.


def in_air(scenario: SpectrumScenario) -> SpectrumScenario:
    """The scenario with the speed of sound in air, if it looks for talkers and gives no wave."""
    if scenario.wave.keywords or not any(method.finds_talkers for method in scenario.methods):
        return scenario
    wave = scenario.wave.model_copy(update={"speed": SPEED_IN_AIR})
    return scenario.model_copy(update={"wave": wave})


class Talkers:
    """One pass over a scenario's samples, which gives the talkers of the whole or any segment."""

    def __init__(self, scenario: SpectrumScenario, seen: Observations, progress: Progress) -> None:
        if seen.content != "waveforms" or not isinstance(seen.source, FrontEnd):
            raise ArraySPError(
                f"talkers needs waveforms, and these data are read as {seen.content}. Give audio "
                "with its sample rate, or use locate."
            )
        self._scenario, self._seen, section = scenario, seen, scenario.scan
        grid = section.grid(seen.array, seen.band) if section.given(*AXIS_UNITS) else None
        speed, band = scenario.wave.speed or SPEED_IN_AIR, seen.source.framing.band
        self._search = Search.plan(seen.source.stream, grid, speed, band)
        self._leads, self._found_any = leads_of(self._search, progress), False

    def outcome(
        self, options: dict[str, Any], data: Decomposition, rows: np.ndarray, grid: xr.Dataset
    ) -> tuple[xr.DataArray, xr.Dataset]:
        """The maps and the talkers of the segments `rows`, or of the whole: those of `data`."""
        count = options.get("n_sources", self._scenario.scan.peaks)
        count = None if count is None else whole_number("n_sources", count)
        parts, scan = [self._leads], Scan.of(grid)
        if segments := self._seen.segments:
            half = segments.length / self._search.stream.rate / 2
            parts = [self._leads.between(t - half, t + half) for t in segments.times[rows]]
        axis, lowest = self._search.axis, self._search.lowest_azimuth
        found = [talkers_among(leads, axis, count, lowest) for leads in parts]
        maps = np.reshape([_map(leads, scan) for leads in parts], (-1, *scan.sizes.values()))
        sizes: dict[Hashable, int] = {"time": len(rows)} if segments else {}
        peaks = peak_table(found, sizes, {}, geographic=is_geographic(self._seen.array))
        self._found_any |= bool(peaks["detected"].any())
        # That test of detection is for sources that last, and talkers have their own.
        coherence = assess_peaks(data, peaks, grid)["coherence"]
        return xr.DataArray(maps), peaks.assign(coherence=coherence)

    def with_activity(self, result: xr.Dataset) -> xr.Dataset:
        """The `result` of the whole recording, with when each talker speaks."""
        angles = result.get(f"peak_{self._search.axis}")
        if self._seen.segments or angles is None or "peak_share" not in result:
            return result
        each = [
            activity(self._search, self._leads, row)
            for row in angles.where(result["peak_share"].notnull()).values
        ]
        return result.assign(active=xr.concat(each, "algorithm"))

    def notes(self) -> list[str]:
        """How they were looked for, and whether any was found."""
        search = self._search
        region = [f"{name} {low:g} to {high:g}°" for name, (low, high) in search.region.items()]
        count, (low, high) = len(search.sensors), search.frequencies[[0, -1]]
        some = f" with {count} of the microphones" * (count < len(search.stream.array))
        lines = [
            f"Looked for talkers{some} in {', '.join(region)}, in frames of 16 ms from {low:.0f} "
            f"to {high:.0f} Hz, with sound at {search.speed:g} m/s."
        ]
        if not self._found_any:
            lines.append("No talker is found. A steady sound is none: for that, use locate.")
        return lines


def _map(leads: Leads, scan: Scan) -> np.ndarray:
    """The part of all the leads that falls near each grid point."""
    points = {name: values for name, values in scan.values().items() if name in scan.scanned}
    return np.maximum(density(leads, **points) / (leads.margin.sum() or 1), _LOWEST)


def several_talkers(scenario: SpectrumScenario, seen: Observations) -> str | None:
    """A warning, if a few excerpts of an audio recording hold several, whom one map merges."""
    stream, speed = seen.stream, scenario.wave.speed or SPEED_IN_AIR
    if stream is None or seen.content != "waveforms" or not scenario.recording:
        return None
    if any(method.finds_talkers for method in scenario.methods):
        return None
    is_speech = stream.rate >= _LEAST_SPEECH_RATE and _AIR[0] <= speed <= _AIR[1]
    if not is_speech or box_side(stream.array.values) > _WIDEST:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ArraySPWarning)  # They speak of a search not asked for.
        try:
            search = Search.plan(stream, None, speed, None)
            leads = leads_of(search, most=_EXCERPTS)
        except ArraySPError:
            return None  # Then these are no data for that method.
    angles = talkers_among(leads, search.axis, None, search.lowest_azimuth)[search.axis]
    if len(angles) < 2:
        return None
    return (
        f"The recording seems to hold several talkers, near {search.axis} "
        f"{listing(f'{angle:.0f}°' for angle in angles)}. A map of the whole may merge them "
        'into one false peak, or miss some. Use --method talkers (kind = "talkers").'
    )
