"""The maps of a file or of a pipe's segment, with their diagnosis."""

import xarray as xr

from arraysp.geometry.grid import AXIS_UNITS
from arraysp.progress import Progress, no_progress
from arraysp.scenario.tasks.spectrum.analysis.checkup import Checkup
from arraysp.scenario.tasks.spectrum.analysis.findings import Findings
from arraysp.scenario.tasks.spectrum.analysis.plan import Plan
from arraysp.scenario.tasks.spectrum.analysis.remarks import warn_of_aliases

_AS_CONVENTIONAL = "For these data L = 1, so the randomized spectrum is the conventional one."
_UNEXPLAINED = (
    "A few waves from this scan explain only {:.0%} of what is coherent, as with reverberation, "
    "dispersion or many sources. A peak may be an echo{}."
)
_IF_NEAR = "; for a source near the array, scan x and y"


class Analysis:
    """Data go past the `checkup` and into the `findings`."""

    def __init__(self, plan: Plan, progress: Progress = no_progress) -> None:
        self.plan, self.findings, self.checkup = plan, Findings(plan, progress), Checkup(plan)

    def concluded(self, result: xr.Dataset) -> xr.Dataset:
        """Warn of what may have misled the peaks in `result`, and add the fit and last notes."""
        scenario, coverage = self.plan.scenario, self.plan.coverage()
        notes = [result.attrs["notes"], *[_AS_CONVENTIONAL] * bool((result["L"] == 1).any())]
        is_default = not scenario.scan.given(*AXIS_UNITS)
        if scenario.recording and is_default and not self.checkup.found_a_slip:
            warn_of_aliases(result, self.plan.seen.array, coverage.band)
        if verdict := self.checkup.conclude(coverage.scan):
            result = result.assign_attrs(fit=verdict.plain.fit)
            if not verdict.causes and verdict.plain.falls_short:
                advice = _IF_NEAR * (coverage.scan.kind != "near")
                notes.append(_UNEXPLAINED.format(max(verdict.plain.fit, 0), advice))
        return result.assign_attrs(notes="\n".join(notes))
