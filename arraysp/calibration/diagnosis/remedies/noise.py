"""Sensors that hold far less of the coherent waves than the others do."""

import numpy as np

from arraysp.calibration.diagnosis.model.account import Account, accounts, likeliest, most_waves
from arraysp.calibration.diagnosis.model.fitting import Waves
from arraysp.calibration.diagnosis.model.sample import Sample
from arraysp.calibration.diagnosis.model.search import Search
from arraysp.steering.response import response_of

_PARTNERS = 128
_SIGMAS = 5
_LOUD = 2.0  # Times the median power. Waves make a sensor louder only by making it more coherent.
_VERY_LOUD = 10.0
_DEAF = 0.2  # Of the median coherence.
_FEWEST_LOOKS = 8


def noisy_sensors(account: Account) -> np.ndarray:
    """A mask of those that add noise of their own, or that miss waves which should reach them."""
    sample = account.sample
    if sample.n_sensors < 3:
        return np.zeros(sample.n_sensors, bool)
    loudness = np.exp(np.log(sample.powers / np.median(sample.powers, 1, keepdims=True)).mean(0))
    if sample.is_short:
        return np.asarray((loudness > _VERY_LOUD) & _out_of_step(account))
    shared = _pair_coherence(sample)
    fisher, usual = np.arctanh(np.sqrt(shared)), np.median(shared)
    looks = 2 * sample.count * len(sample.waves)
    apart = ((np.median(fisher) - fisher) * np.sqrt(looks) > _SIGMAS) & (sample.n_waves > 0)
    loud = apart & (shared < usual / 2) & (loudness > _LOUD)
    # Among many waves, a sensor with no near neighbour is like none of the others.
    deaf = apart & (shared < _DEAF * usual) & (sample.n_waves <= most_waves(sample))
    if (deaf & ~loud).any():  # Coherent waves cancel at some sensors, and a sensor may face away.
        deaf &= _reached(sample, account.waves.search, ~(deaf | loud))
    return np.asarray(loud | deaf)


def _pair_coherence(sample: Sample) -> np.ndarray:
    """(M,) each sensor's magnitude-squared coherence with the one most like it."""
    unit = sample.roots / np.sqrt(sample.powers)[:, :, None]
    partners = np.arange(0, sample.n_sensors, -(-sample.n_sensors // _PARTNERS))
    pairs = np.abs(unit @ unit[:, partners].conj().mT) ** 2
    pairs[:, partners, np.arange(len(partners))] = 0
    return np.asarray(pairs.max(axis=2).mean(axis=0).clip(max=1 - 1e-9))


def _reached(sample: Sample, search: Search, sound: np.ndarray) -> np.ndarray:
    """Where the waves that the `sound` sensors show are not much weaker than at most sensors."""
    rest = sample.of_sensors(np.flatnonzero(sound))
    own = Search(search.scan, response_of(rest.array), search.wavenumbers)
    locations = likeliest(accounts(rest, own, most_waves(rest))).waves.locations
    a, _ = search.response.with_slopes(search.kind, locations, search.wavenumbers, search.free)
    told = a @ np.linalg.pinv(a[:, sound], rtol=0.05) @ rest.roots
    power = ((np.abs(told) ** 2).sum(axis=2) / rest.powers.mean(axis=1, keepdims=True)).sum(axis=0)
    return np.asarray(power > np.median(power) / 4)


def _out_of_step(account: Account) -> np.ndarray:
    """Which sensors do not follow the phases of the fitted waves, where the others do."""
    sample = account.sample
    waves = Waves(account.waves.search, sample.levelled, account.waves.locations)
    own = waves.view.roots
    # What the other sensors predict of each.
    told = own - waves.residual - np.vecdot(waves.basis, waves.basis).real[:, :, None] * own
    sizes = np.linalg.norm(own, axis=(0, 2)) * np.linalg.norm(told, axis=(0, 2))
    shared = (np.abs(np.vecdot(told, own).sum(axis=0)) / np.maximum(sizes, 1e-300)) ** 2
    enough = sample.count * len(sample.waves) >= _FEWEST_LOOKS and np.median(shared) > 0.5
    return np.asarray(enough & (shared < np.median(shared) / 3))
