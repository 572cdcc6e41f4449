"""Links detections into tracks, on plain arrays whose columns are all worth degrees."""

from dataclasses import dataclass, field

import numpy as np

from arraysp.geometry.angles import wrapped_degrees

_REMEMBERED = 12  # Detections, through which a track's course is fitted.
_SIGNIFICANT = 2.0  # Standard errors, under which a rate is taken for scatter.
_STOPPED = 0.6  # Gates: what it costs to suppose that a moving source stood still in a pause.
_STALE = 0.3  # Gates: what a long silence costs, against a track that was just seen.
_DRIFT = 0.3  # Of the way that a source is thought to have gone unseen, which widens its gate.
_MERGED = 1.5  # Gates from another track, within which a detection may be both in one.
_PATIENCE = 10  # Steps for which a new track waits for its next detection.
_LONGEST_CROSSING = 40  # Steps.


@dataclass
class _Track:
    """A source that stood at `location` at `time`, and moves at `rate`."""

    location: np.ndarray
    time: float
    rate: np.ndarray
    members: list[tuple[int, int]] = field(default_factory=list)
    clear: list[np.ndarray] = field(default_factory=list)
    fitted_step: int = 0

    def fit(self, step: int, time: float, location: np.ndarray) -> None:
        """Take in a detection, and fit a straight course to the latest."""
        self.clear = [*self.clear[1 - _REMEMBERED :], np.r_[time, location]]
        self.time, self.fitted_step, count = time, step, len(self.clear)
        mean = np.mean(self.clear, axis=0)
        times, locations = np.split(self.clear - mean, [1], axis=1)
        spread = (times**2).sum() or 1.0
        rate = (times * locations).sum(axis=0) / spread
        variance = ((locations - times * rate) ** 2).sum(axis=0) / max(count - 2, 1) / spread
        self.rate = np.where(rate**2 > _SIGNIFICANT**2 * variance, rate, 0)
        self.location = mean[1:] + self.rate * (time - mean[0])


class Linker:
    """Tracks that grow step by step.

    Attributes:
        gate: How far a detection may lie from where its track is expected.
        wraps: Whether the first column is an azimuth.
        confirmed: The detections that make a track.
        max_gap: The longest pause in seconds.
    """

    def __init__(self, gate: float, confirmed: int, max_gap: float, *, wraps: bool) -> None:
        self.gate, self.confirmed, self.max_gap, self.wraps = gate, confirmed, max_gap, wraps
        self._all: list[_Track] = []
        self._open: list[_Track] = []
        self._times = np.zeros(0)

    def numbers(self, times: np.ndarray, locations: np.ndarray) -> np.ndarray:
        """The track of each of the (step, peak, column) `locations`, in order of birth; or NaN."""
        self._all, self._open, self._times = [], [], times
        for step, found in enumerate(locations):
            if (peaks := np.flatnonzero(np.isfinite(found).all(axis=1))).size:
                self._open = [track for track in self._open if self._lives(track, step)]
                self._add(step, peaks, found)
        numbers = np.full(locations.shape[:2], np.nan)
        for number, track in enumerate(filter(self._is_confirmed, self._all)):
            numbers[tuple(np.transpose(track.members))] = number
        return numbers

    def _is_confirmed(self, track: _Track) -> bool:
        return len(track.members) >= self.confirmed

    def _lives(self, track: _Track, step: int) -> bool:
        last = track.members[-1][0]
        if last < step - 1 and self._times[step] - self._times[last] > self.max_gap:
            return False
        return self._is_confirmed(track) or step - last <= _PATIENCE

    def _add(self, step: int, peaks: np.ndarray, found: np.ndarray) -> None:
        time, pairs = float(self._times[step]), []
        for sure in (True, False):  # Clutter must not take a detection from a track.
            tracks = [track for track in self._open if self._is_confirmed(track) == sure]
            costs = np.array([self._costs(track, step, found[peaks]) for track in tracks])
            rows, columns = _assigned(costs.reshape(len(tracks), len(peaks)))
            pairs += [(tracks[row], peak) for row, peak in zip(rows, peaks[columns], strict=True)]
            peaks = np.delete(peaks, columns)
        for track, peak in pairs:
            track.members.append((step, peak))
        for track, peak in pairs:
            if not self._is_crossing(track, step, found[peak]):
                expected = self._expected(track, step)
                track.fit(step, time, expected + self._offset(found[peak], expected))
        for peak in peaks:
            self._all.append(track := _Track(found[peak], time, 0 * found[peak], [(step, peak)]))
            self._open.append(track)
            track.fit(step, time, found[peak])

    def _offset(self, locations: np.ndarray, origin: np.ndarray) -> np.ndarray:
        offset = locations - origin
        if self.wraps:
            offset[..., 0] = wrapped_degrees(offset[..., 0])
        return np.asarray(offset)

    def _distance(self, locations: np.ndarray, origin: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.norm(self._offset(locations, origin), axis=-1)) / self.gate

    def _expected(self, track: _Track, step: int) -> np.ndarray:
        """Its course holds for a few times as long as it was watched."""
        pause = self._times[step] - track.time
        holds = pause <= 4 * (track.time - track.clear[0][0]) * (len(track.clear) > 2)
        return track.location + track.rate * pause * (holds or step - track.fitted_step < 3)

    def _costs(self, track: _Track, step: int, locations: np.ndarray) -> np.ndarray:
        """About the distance in gates to each of the `locations`; infinite where out of reach."""
        expected, missed = self._expected(track, step), step - track.members[-1][0] - 1
        reach = 1 + min(_DRIFT * np.linalg.norm(expected - track.location) / self.gate, 1)
        reach += len(track.members) == 1 and not missed  # Its rate is still unknown.
        onward, still = (
            self._distance(locations, expected),
            self._distance(locations, track.location),
        )
        costs = np.minimum(onward / reach, still + _STOPPED) + _STALE * missed / (missed + 3)
        return np.where((onward <= reach) | (still <= 1), costs, np.inf)

    def _is_crossing(self, track: _Track, step: int, location: np.ndarray) -> bool:
        """Whether another track has just vanished near it: one peak then stands for both."""
        return self._is_confirmed(track) and any(
            self._is_confirmed(other)
            and other.members[-1][0] < step
            and step - min(other.fitted_step, track.fitted_step) < _LONGEST_CROSSING
            and self._distance(location, self._expected(other, step)) < _MERGED
            for other in self._open
        )


def _assigned(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns that pair up one to one, at the least total of finite `costs`."""
    from scipy.optimize import linear_sum_assignment

    unpaired = 1 + _STOPPED + _STALE  # No finite cost is higher.
    rows, columns = linear_sum_assignment(np.minimum(costs, unpaired))
    paired = np.isfinite(costs[rows, columns])
    return rows[paired], columns[paired]
