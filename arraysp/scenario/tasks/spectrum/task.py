"""The spectrum task: where the sources are, by each of several methods."""

import warnings

import numpy as np
import xarray as xr

from arraysp.errors import ArraySPError, warn
from arraysp.progress import Progress
from arraysp.scenario.data.observations import observe
from arraysp.scenario.task import Task
from arraysp.scenario.tasks.spectrum.analysis.analysis import Analysis
from arraysp.scenario.tasks.spectrum.analysis.plan import Plan
from arraysp.scenario.tasks.spectrum.analysis.talkers import in_air, several_talkers
from arraysp.scenario.tasks.spectrum.report import summary, tables
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario
from arraysp.scenario.tasks.spectrum.trials import experiment
from arraysp.scenario.tasks.spectrum.turns import with_tracks
from arraysp.signals.frames.stft import OK
from arraysp.signals.snapshots import OTHER_SENSOR

_PATIENCE = 16  # When this many segments fail and none has worked, the scenario is at fault.


def run(scenario: SpectrumScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """Every method's spectrum and peaks, for all the data or for each segment."""
    scenario = in_air(scenario)
    with observe(scenario, rng) as seen:
        # First, while memory is free: the check holds a large table of steering vectors.
        talkers = several_talkers(scenario, seen)
        analysis = Analysis(Plan(scenario, seen), progress)
        if seen.segments is None:
            _add_whole(analysis, progress)
            result = analysis.findings.dataset()
        else:
            chunks = seen.chunks()
            for chunk in progress(chunks, len(chunks), "Segments"):
                _add_segments(analysis, seen.segmented(chunk), chunk)
            _report_failures(analysis.findings.status)
            result = with_tracks(analysis.findings.dataset())
        if talkers and not analysis.checkup.found_a_slip:
            warn(talkers)
        return analysis.concluded(result)


def _add_whole(analysis: Analysis, progress: Progress) -> None:
    plan = analysis.plan
    x = plan.seen.whole(progress, condense=plan.combine != "votes")
    is_default = any(method.options.get("L") == "robust" for method in plan.scenario.methods)
    with warnings.catch_warnings():
        if is_default and x.sizes.get("snapshot") == 1:  # No fault: a note on L = 1 says it.
            warnings.filterwarnings("ignore", "These data amount to one snapshot")
        data = analysis.checkup.watch(x)
        is_summed = plan.combine == "phat" and OTHER_SENSOR in x.dims
        mapped = plan.seen.whole(progress, phat=True) if is_summed else None
        analysis.findings.add(data, np.zeros(1, int), mapped)


def _add_segments(analysis: Analysis, x: xr.DataArray, chunk: slice) -> None:
    """Analyse the segments that are sound. One that a method cannot take is marked too."""
    findings, status = analysis.findings, analysis.findings.status
    status[chunk] = x["status"].values
    sound = np.flatnonzero(status[chunk] == OK)
    if not sound.size:
        return
    data = analysis.checkup.watch(x.isel(time=sound))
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
