"""The spectrum task: where the sources are, by each of several methods."""

import warnings

import numpy as np
import xarray as xr

from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import AXIS_UNITS, Scan
from arraysp.scenario.data.observations import observe
from arraysp.scenario.task import Progress, Task
from arraysp.scenario.tasks.spectrum.checkup import Checkup
from arraysp.scenario.tasks.spectrum.findings import Findings
from arraysp.scenario.tasks.spectrum.remarks import warn_of_aliases
from arraysp.scenario.tasks.spectrum.report import summary, tables
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario
from arraysp.scenario.tasks.spectrum.talkers import in_air, warn_of_talkers
from arraysp.scenario.tasks.spectrum.trials import experiment
from arraysp.signals.frames.stft import OK
from arraysp.signals.snapshots import OTHER_SENSOR

_PATIENCE = 16  # When this many segments fail and none has worked, the scenario is at fault.
_AS_CONVENTIONAL = "For these data L = 1, so the randomized spectrum is the conventional one."
_UNEXPLAINED = (
    "A few waves from this scan explain only {:.0%} of what is coherent, as with reverberation, "
    "dispersion or many sources. A peak may be an echo; for a source near the array, scan x and y."
)


def run(scenario: SpectrumScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """Every method's spectrum and peaks, for all the data or for each segment."""
    scenario = in_air(scenario)
    with observe(scenario, rng) as seen, warnings.catch_warnings():
        findings, checkup = Findings(scenario, seen, progress), Checkup(scenario, seen)
        if seen.segments is None:
            combine = scenario.origin.combine
            x = seen.whole(progress, condense=combine != "votes")
            is_summed = combine == "phat" and OTHER_SENSOR in x.dims
            is_default = any(method.options.get("L") == "robust" for method in scenario.methods)
            if is_default and x.sizes.get("snapshot") == 1:  # No fault: a note below says it.
                warnings.filterwarnings("ignore", "These data amount to one snapshot")
            data = checkup.watch(x)
            mapped = seen.whole(progress, phat=True) if is_summed else None
            findings.add(data, np.zeros(1, int), mapped)
        else:
            chunks = seen.chunks()
            for chunk in progress(chunks, len(chunks), "Segments"):
                _add_segments(findings, checkup, seen.segmented(chunk), chunk)
            _report_failures(findings.status)
        result = findings.dataset()
        if (result["L"] == 1).any():
            result.attrs["notes"] += f"\n{_AS_CONVENTIONAL}"
        if not checkup.found_a_slip:
            warn_of_talkers(scenario, seen)
            if scenario.recording and not scenario.scan.given(*AXIS_UNITS):
                warn_of_aliases(result, seen.array, findings.band)
        verdict = checkup.conclude(Scan.of(result))
        if verdict and not verdict.causes and verdict.plain.falls_short:
            result.attrs["notes"] += f"\n{_UNEXPLAINED.format(max(verdict.plain.fit, 0))}"
        return result.assign_attrs(fit=verdict.plain.fit) if verdict else result


def _add_segments(findings: Findings, checkup: Checkup, x: xr.DataArray, chunk: slice) -> None:
    """Analyse the segments that are sound. One that a method cannot take is marked too."""
    status = findings.status
    status[chunk] = x["status"].values
    sound = np.flatnonzero(status[chunk] == OK)
    if not sound.size:
        return
    data = checkup.watch(x.isel(time=sound))
    try:
        findings.add(data, chunk.start + sound)
    except ArraySPError:
        for row in sound:
            try:
                findings.add(x.isel(time=[row]), np.array([chunk.start + row]))
            except ArraySPError as error:
                status[chunk.start + row] = f"failed: {error}"
                so_far = status[: chunk.start + row + 1]
                if OK not in so_far and sum(s.startswith("failed") for s in so_far) >= _PATIENCE:
                    raise


def _report_failures(status: np.ndarray) -> None:
    bad = status[status != OK]
    if len(bad) == len(status):
        telling = max(bad, key=lambda reason: reason.startswith("failed"))
        raise ArraySPError(f"None of the {len(bad)} segments is of use; one is {telling}")
    if len(bad):
        warn(f"{len(bad)} of {len(status)} segments are marked and skipped; the first is {bad[0]}")


TASK = Task(SpectrumScenario, run, tables, summary, experiment)
