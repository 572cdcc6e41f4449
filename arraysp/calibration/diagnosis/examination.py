"""Keeps the most coherent stretches of some data, and lets them vote on what is wrong."""

import numpy as np
import xarray as xr

from arraysp.calibration.diagnosis import slips
from arraysp.calibration.diagnosis.model.account import LOW, Cause, accounts
from arraysp.calibration.diagnosis.model.sample import Sample, stretches_of
from arraysp.calibration.diagnosis.model.search import Search
from arraysp.calibration.diagnosis.verdict import Verdict, judge, search_of
from arraysp.covariance.decomposition import Decomposition
from arraysp.geometry.angles import wrapped_degrees
from arraysp.geometry.arrays import as_array
from arraysp.geometry.grid import Scan, scan_grid

_VOTERS = 3  # Two that agree outvote a spike.
_RIGHT = 5.0  # Degrees of azimuth.
_MOST_VALUES = 2**24  # Of steering vectors. Beyond it fewer bins are used.


class Examination:
    """The diagnosis of `data`, to which later segments may be added.

    Bins are judged together, unless they are kept `apart`.
    """

    def __init__(self, data: Decomposition, *, apart: bool = False) -> None:
        self.array: xr.DataArray = as_array(data.data)
        self._wave, self._joined = data.middle_wave, "frequency" in data.sizes and not apart
        self._samples: list[Sample] = []
        self._scores: list[float] = []
        self.add(data)

    def add(self, data: Decomposition) -> None:
        """Take in more segments. Only small samples are kept, so that `data` can be freed."""
        stretches = stretches_of(data, self._joined)
        scores = self._scores + [float(stretch.scores.mean()) for stretch in stretches]
        best, old = np.argsort(np.negative(scores), kind="stable")[:_VOTERS], self._samples
        self._samples = [old[k] if k < len(old) else stretches[k - len(old)].sample() for k in best]
        self._scores = [scores[k] for k in best]

    def slip(self, scan: Scan | None) -> Cause | None:
        """A slip that is plain before any map is made. None stands for the default scan."""
        by_slowness = scan.kind == "slowness" if scan else not self._wave.wavelength
        if by_slowness:
            return slips.coincident_sensors(self.array) or slips.slowness_in_km(
                self.array, scan, self._wave
            )
        if slips.is_sparse(self.array.values, scan, self._wave):
            return slips.wrong_unit(self._samples[0], scan)
        return None

    def as_given(self, scan: Scan) -> Verdict | None:
        """The fit of one wave alone, with no remedy tried."""
        search = _affordable(self._samples[0], scan)
        return search and Verdict(accounts(*search, 1)[0])

    def verdict(self, scan: Scan) -> Verdict | None:
        """That of the most coherent stretch, unless the next ones overrule it.

        None where there is nothing to judge: one sensor, or a scan too large to search.
        """
        verdict = self._vote(scan)
        is_level = scan.kind == "far" and tuple(scan.scanned) == ("azimuth",) and not scan.paired
        if not (is_level and verdict and {c.kind for c in verdict.causes} & {"scan", "misfit"}):
            return verdict
        # A scan of azimuth alone misfits a wave from above, and may still point to it rightly.
        azimuths = scan.axes["azimuth"][1]
        whole = self._vote(Scan.of(scan_grid(azimuth=azimuths, elevation=np.arange(-90, 91))))
        if whole is None or whole.causes:
            return verdict
        turn = whole.plain.waves.locations[0, 0] - verdict.plain.waves.locations[0, 0]
        is_right = abs(wrapped_degrees(turn)) < _RIGHT and whole.plain.fit > verdict.plain.fit
        return whole if is_right else verdict

    def _vote(self, scan: Scan) -> Verdict | None:
        verdicts: list[Verdict] = []
        for sample in self._samples:
            if (search := _affordable(sample, scan)) is None:
                continue
            verdict = judge(*search)
            if not verdict.causes and verdict.plain.fit >= LOW:
                return verdict
            for earlier in verdicts:
                if verdict.causes and earlier.causes == verdict.causes:
                    return earlier
            verdicts.append(verdict)
        accusing = [verdict for verdict in verdicts if verdict.causes]
        acquitting = [v for v in verdicts if not v.causes and v.plain.sample.n_waves]
        if acquitting and not any(verdict.causes[0].sensors for verdict in accusing):
            return acquitting[0]  # A fault of the model would show in every wave.
        if len(accusing) < 2:  # The others hold no wave to judge by.
            return next(iter(accusing + verdicts), None)
        fails = all(verdict.plain.falls_short for verdict in accusing)
        return Verdict(accusing[0].plain, (Cause("misfit"),) * fails)


def _affordable(sample: Sample, scan: Scan) -> tuple[Sample, Search] | None:
    if sample.n_sensors < 2:
        return None
    search, bins = search_of(sample, scan), len(sample.waves)
    if search.size > _MOST_VALUES:
        if not (affordable := bins * _MOST_VALUES // search.size):
            return None
        sample = sample.of_bins(np.arange(affordable) * bins // affordable)
        search = search_of(sample, scan)
    return sample, search
