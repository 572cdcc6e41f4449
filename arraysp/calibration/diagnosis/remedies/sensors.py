"""Faults of single sensors: each is screened on the map, and the likeliest are fitted in full."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from arraysp.calibration.diagnosis.model.account import GOOD, Account, Cause, accounts, likeliest
from arraysp.calibration.diagnosis.model.fitting import Waves, beam_powers, refined, unit_table
from arraysp.calibration.diagnosis.model.sample import Sample

_SCREEN_VALUES = 2**16
_SUSPECTS = 12  # Swaps and delays are tried on so many sensors.
_FITTED = 4
_MANY = 16  # Among so many sensors, a fault leaves the waves near where they are.
_MOST_FAULTS = 3
_WORTH = 0.25  # Of one sensor's share in the beam: what mending a phase error of 30° gains.


class _Trial(NamedTuple):
    power: float
    kind: str
    sensors: tuple[int, ...]
    choices: float
    delay: float = 0.0


def rewirings(plain: Account, most: int) -> list[Account]:
    """Accounts with one sensor mended, and with more for as long as each further one helps."""
    found: list[Account] = []
    for _ in range(min(_MOST_FAULTS, max(plain.sample.n_sensors // 3, 1))):
        found += (more := _rewired(plain, most))
        if not more or likeliest(more).fit <= plain.fit or not _is_worth(likeliest(more), plain):
            break
        plain = likeliest(more)
    return found


def _is_worth(mended: Account, plain: Account) -> bool:
    """Whether to build on it. On few sensors, the first of two faults may show no evidence yet."""
    return plain.sample.n_sensors < _MANY or mended.evidence > plain.evidence


def _rewired(account: Account, most: int) -> list[Account]:
    """Accounts by up to `most` waves after one more sensor is reversed, advanced or swapped."""
    sample, view = account.sample, account.waves.view
    roots = view.roots[:, :, :most]
    table = account.waves.vectors if account.fit >= GOOD else _promising(account, roots)
    power = beam_powers(table, roots).sum(axis=0)
    cross = _cross_terms(table, roots)
    agreement = cross.real.sum(axis=0)
    suspects = np.argsort(agreement[:, power.argmax()])[:_SUSPECTS]
    trials = [
        *_reversals(power, agreement),
        *_swaps(table, roots, np.sort(suspects)),
        *_delays(sample, power - 2 * agreement, cross, suspects),
    ]
    least = power.max() * (1 + _WORTH / sample.n_sensors)
    blamed = {number for cause in account.causes for number in cause.sensors}
    numbers, found = sample.array["sensor"].values, []
    trials = [t for t in trials if t.power > least and blamed.isdisjoint(numbers[[*t.sensors]])]
    # A delay can mimic a reversal, so reversals go first among equals.
    for trial in sorted(trials, key=lambda t: -t.power * t.choices**-0.01)[:_FITTED]:
        cause = Cause(trial.kind, tuple(numbers[[*trial.sensors]].tolist()), trial.delay)
        remedies = {"causes": (*account.causes, cause), "choices": account.choices * trial.choices}
        found.append(_refitted(account, _mended(sample, trial), most, remedies))
    return found


def _refitted(account: Account, sample: Sample, most: int, remedies: dict[str, Any]) -> Account:
    waves = account.waves
    if sample.n_sensors < _MANY:
        return likeliest(accounts(sample, waves.search, most, **remedies))
    view = sample.levelled if waves.view.weights is None else sample.faithful
    return Account(sample, refined(Waves(waves.search, view, waves.locations)), **remedies)


def _cross_terms(table: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """(B, M, G) each sensor's products with all the others, in each bin and at each grid point."""
    roots = roots.astype(table.dtype)
    own = np.vecdot(roots, roots).real[:, :, None] * table
    return np.asarray(table.conj() * (roots @ (roots.conj().mT @ table) - own))


def _promising(account: Account, roots: np.ndarray) -> np.ndarray:
    """The steering vectors of the points that are highest, or would be with one sensor mended."""
    table = unit_table(account.waves.search, account.waves.view)
    power = beam_powers(table, roots).sum(axis=0)
    if account.sample.n_sensors < _MANY:
        power -= 4 * _cross_terms(table, roots).real.sum(axis=0).min(axis=0).clip(max=0)
    highest = np.argsort(-power)[: max(32, _SCREEN_VALUES // table[:, :, 0].size)]
    return np.concatenate([table[:, :, highest], account.waves.vectors], axis=2, dtype=table.dtype)


def _reversals(power: np.ndarray, agreement: np.ndarray) -> Iterator[_Trial]:
    for sensor, best in enumerate((power - 4 * agreement).max(axis=1).tolist()):
        yield _Trial(best, "reversed", (sensor,), len(agreement))


def _swaps(table: np.ndarray, roots: np.ndarray, suspects: np.ndarray) -> Iterator[_Trial]:
    sensors = table.shape[1]
    beams = roots.conj().mT @ table
    power, back = (np.abs(beams) ** 2).sum(axis=(0, 1)), roots[:, suspects] @ beams
    for i, j in zip(*np.triu_indices(len(suspects), 1), strict=True):
        m, n = suspects[i], suspects[j]
        a, y = table[:, m] - table[:, n], roots[:, m] - roots[:, n]
        change = np.vecdot(y, y).real[:, None] * a - 2 * (back[:, i] - back[:, j])
        best = (power + (a.conj() * change).real.sum(axis=0)).max()
        yield _Trial(best, "swapped", (m, n), sensors * (sensors - 1) / 2)


def _delays(
    sample: Sample, others: np.ndarray, cross: np.ndarray, suspects: np.ndarray
) -> Iterator[_Trial]:
    """`others` (M, G) is the map without each sensor's `cross` terms (B, M, G)."""
    frequencies = np.array([wave.frequency for wave in sample.waves])
    if len(frequencies) < 4 or np.ptp(frequencies) < 0.2 * frequencies.max():
        return  # In a narrow band, a delay is just a phase.
    longest = min(0.5 / np.diff(np.sort(frequencies)).min(), 64 / frequencies.max())
    count = int(32 * longest * frequencies.max())
    delays = np.linspace(-longest, longest, 2 * count + 1)
    turns = np.exp(2j * np.pi * np.outer(delays, frequencies))
    for sensor in suspects:
        points = np.argsort(-others[sensor])[:8]
        power = others[sensor, points] + 2 * (turns @ cross[:, sensor, points]).real
        delay = delays[power.max(axis=1).argmax()]
        yield _Trial(power.max(), "late", (sensor,), len(others) * count / 2, float(delay))


def _mended(sample: Sample, trial: _Trial) -> Sample:
    roots, powers, sensors = sample.roots.copy(), sample.powers.copy(), [*trial.sensors]
    if trial.kind == "swapped":
        roots[:, sensors], powers[:, sensors] = roots[:, sensors[::-1]], powers[:, sensors[::-1]]
    elif trial.kind == "late":
        frequencies = np.array([wave.frequency for wave in sample.waves])
        roots[:, sensors] *= np.exp(2j * np.pi * frequencies * trial.delay)[:, None, None]
    else:
        roots[:, sensors] *= -1
    return replace(sample, roots=roots, powers=powers)
