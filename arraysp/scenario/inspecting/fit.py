"""The diagnosis that a run would make, with none of its maps."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.inspecting.report import Report
from arraysp.scenario.tasks.spectrum.analysis.checkup import Checkup
from arraysp.scenario.tasks.spectrum.analysis.plan import Plan
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario
from arraysp.signals.frames.stft import OK
from arraysp.steering.response import response_of
from arraysp.steering.scans.ambiguity import warn_if_ambiguous


def add_fit(report: Report, scenario: SpectrumScenario, seen: Observations) -> None:
    """Say how well waves in the scan explain the data. What is wrong comes as warnings."""
    plan = Plan(scenario, seen)
    checkup = Checkup(plan, stops=False)
    for x in _pieces(seen):
        checkup.watch(x)
        if checkup.found_a_slip:
            return
    _, scan, band, _ = plan.coverage()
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
