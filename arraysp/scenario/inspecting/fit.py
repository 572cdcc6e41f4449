"""The diagnosis that a run would make, with none of its maps."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.covariance.decomposition import Decomposition
from arraysp.geometry.grid import Scan
from arraysp.scanning.bins import weighted_bins
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.inspecting.report import Report
from arraysp.scenario.tasks.spectrum.checkup import Checkup
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario
from arraysp.signals.frames.stft import OK
from arraysp.steering.response import response_of
from arraysp.steering.scans.ambiguity import warn_if_ambiguous


def add_fit(report: Report, scenario: SpectrumScenario, seen: Observations) -> None:
    """Say how well waves in the scan explain the data. What is wrong comes as warnings."""
    checkup, band, apart = Checkup(scenario, seen, stops=False), seen.band, False
    for x in _pieces(seen):
        data = checkup.watch(x)
        if checkup.found_a_slip:
            return
        if isinstance(data, Decomposition):
            is_joined = "frequency" in data.sizes and scenario.origin.combine != "none"
            apart = len(data.sizes) > is_joined
            band = weighted_bins(data).band if is_joined and not seen.segments else band
    scan = Scan.of(scenario.scan.grid(seen.array, band, azimuth_only=apart))
    report.facts.append(f"A scan of {scan.size} points over {listing(scan.scanned)}.")
    warn_if_ambiguous(response_of(seen.array), scan, band)
    if (verdict := checkup.conclude(scan)) is None:
        return
    best = verdict.plain
    if best.sample.n_waves or best.sample.is_short:
        report.facts.append(
            f"Its highest coherence is {best.coherence:.2f}, and its waves explain a share of "
            f"{best.fit:.2f} of what is coherent (the fit)."
        )
    else:
        report.facts.append("No wave is strong enough to check the array model by.")


def _pieces(seen: Observations) -> Iterator[xr.DataArray]:
    """All the data, or the sound segments a chunk at a time."""
    if seen.segments is None:
        yield seen.whole()
        return
    for x in map(seen.segmented, seen.chunks()):
        if (sound := np.flatnonzero(x["status"].values == OK)).size:
            yield x.isel(time=sound)
