"""The diagnosis of a run: slips before its maps are made, and the model's fit after."""

import math

import numpy as np
import xarray as xr

from arraysp.calibration.diagnosis.examination import Examination
from arraysp.calibration.diagnosis.model.account import Cause
from arraysp.calibration.diagnosis.offset import constant_offset
from arraysp.calibration.diagnosis.verdict import Verdict
from arraysp.calibration.diagnosis.wording import sentence
from arraysp.covariance.decomposition import Data, Decomposition, decompose
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import AXIS_UNITS, Scan
from arraysp.scenario.tasks.spectrum.analysis.plan import Plan
from arraysp.signals.frames.stft import FrontEnd

_MOST_WASTED = 3 * 10**6  # Steering values, or about a second, spent on a map that is nonsense.
_MENDING_KEYS = ("exclude", "reverse", "swap", "advance")


class Checkup:
    """Watches the data of a run go by, and warns of what is wrong. It changes nothing.

    If it `stops`, a slip that would make a long run pointless is an error.
    """

    def __init__(self, plan: Plan, stops: bool = True) -> None:
        self._plan, self._scenario, self._seen, self._stops = plan, plan.scenario, plan.seen, stops
        self._examination: Examination | None = None
        self._slip: Cause | None = None

    def watch(self, x: xr.DataArray) -> Data:
        """Take note of `x`, and hand it on with its decomposition."""
        try:
            data = decompose(x)
        except ArraySPError:
            return x  # The methods meet the same error, and know what to do about it.
        if self._examination:
            self._examination.add(data)
        else:
            self._examination = Examination(data, apart=self._plan.combine == "none")
            self._name_slips(self._examination, data)
        return data

    def _name_slips(self, examination: Examination, data: Decomposition) -> None:
        """Warn of a slip, or stop if the run would be long."""
        scenario, seen = self._scenario, self._seen
        try:
            _, scan, _, apart = self._plan.coverage(data)
        except ArraySPError:
            scan, apart = None, {}
        self._slip = examination.slip(scan if scenario.scan.given(*AXIS_UNITS) else None)
        if self._slip is None or self._is_meant(self._slip):
            self._slip = None
            return
        message = sentence(self._slip, examination.array, None)
        maps = len(seen.band.waves) * (len(seen.segments.starts) if seen.segments else 1)
        maps *= math.prod(size for dim, size in apart.items() if dim != "frequency")
        is_long = scan is None or scan.size * len(seen.array) * maps > _MOST_WASTED
        if self._stops and (self._slip.kind == "coincident" or (is_long and scenario.recording)):
            raise ArraySPError(message)
        warn(message)

    def _is_meant(self, slip: Cause) -> bool:
        """Whether the user has stated the unit that is in doubt, or simulated with it."""
        scenario = self._scenario
        if slip.kind == "s/km":
            return scenario.scan.slowness_unit is not None
        return slip.kind != "coincident" and bool(scenario.array.unit or scenario.simulation)

    @property
    def found_a_slip(self) -> bool:
        """Whether it has warned of one, after which the model's fit means nothing."""
        return self._slip is not None

    def conclude(self, scan: Scan) -> Verdict | None:
        """Warn of each thing that keeps waves in `scan` from explaining the data."""
        if self._examination is None or self._slip:
            return None
        array, origin = self._examination.array, self._scenario.origin
        if offset := self._offset(scan):
            warn(sentence(offset, array, None))
            return None
        verdict = self._examination.verdict(scan)
        given = origin.given(*_MENDING_KEYS) if self._scenario.recording else {}
        for cause in verdict.causes if verdict else ():
            if cause.kind != "echo" or self._is_misled_by_echoes:
                warn(sentence(cause, array, verdict, given))
        return verdict

    @property
    def _is_misled_by_echoes(self) -> bool:
        return any(m.kind != "locate" and m.smoothing is None for m in self._scenario.methods)

    def _offset(self, scan: Scan) -> Cause | None:
        source = self._seen.source
        if not isinstance(source, FrontEnd) or not source.stream.is_complex:
            return None
        stream, framing = source.stream, source.framing
        if not np.isin(framing.bins % framing.size, (0, 1, framing.size - 1)).any():
            return None

        def read(start: int, stop: int) -> np.ndarray:
            return stream.read(stream.first + start, stream.first + stop)

        return constant_offset(read, len(stream), stream.array, scan, self._seen.middle_wave)
