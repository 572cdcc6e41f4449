"""The calibration task: each channel's factor, as a file that ``gains`` reads."""

import numpy as np
import xarray as xr

from arraysp.calibration.calibrate import calibrate
from arraysp.errors import ArraySPError
from arraysp.progress import Progress
from arraysp.scenario.data.observations import observe
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.task import Task
from arraysp.scenario.tasks.calibration.report import summary, tables, verdict
from arraysp.scenario.tasks.calibration.schema import CalibrationScenario
from arraysp.scenario.tasks.calibration.trials import experiment
from arraysp.signals.frames.stft import OK
from arraysp.signals.gain_curves import gains_at

_KEPT = ("sensor", "sensor_label", "frequency", "uncertainty", "delay")


def run(scenario: CalibrationScenario, rng: np.random.Generator, progress: Progress) -> xr.Dataset:
    """The factors that all the captures share."""
    captures, notes = [], []
    for take in scenario.takes:
        with observe(take, rng) as seen:
            captures.append(_snapshots(seen, progress))
            notes += seen.notes
    found = calibrate(captures, **scenario.keywords(seen))
    notes.append(verdict(found))
    if scenario.recording and scenario.recording.conjugate:  # Gains multiply the data as stored.
        found = found.copy(data=found.values.conj())
    if seen.gains is not None:
        found = found.copy(data=found.values * _given_factors(seen.gains, found))
        notes.append("The factors include the gains that were given, and so take their place.")
    found = found.drop_vars([name for name in found.coords if name not in _KEPT])
    result = found.drop_attrs(deep=False).to_dataset(name="gain")
    result = result.reset_coords([name for name in ("uncertainty", "delay") if name in result])
    return result.assign_attrs(found.attrs, notes="\n".join(dict.fromkeys(notes)))


def _snapshots(seen: Observations, progress: Progress) -> xr.DataArray:
    """All the data; or each sound segment as a capture, in which a source may stand elsewhere."""
    if seen.segments is None:
        return seen.whole(progress)
    x = seen.segmented()
    if not (sound := x["status"].values == OK).any():
        raise ArraySPError(f"None of the segments is of use; the first is {x['status'].values[0]}.")
    return x.isel(time=sound)


def _given_factors(gains: xr.DataArray, found: xr.DataArray) -> np.ndarray:
    frequencies = found["frequency"].values if "frequency" in found.coords else 0.0
    return gains_at(gains, frequencies).T.reshape(found.shape)


TASK = Task(CalibrationScenario, run, tables, summary, experiment)
