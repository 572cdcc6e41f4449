"""The likeliest errors in the steering vectors, and how large each kind of error is.

The data show the span of the true vectors, but not which vector in it is the signal's. Three things
say that: errors are small, most are shared by all sources, and the sources are uncorrelated unless
the data prove otherwise. Each Gauss-Newton step weighs them in one linear mixed model,

    missed = (δB − B Γ) waveforms + noise,

in which each sensor's errors are random effects, and all share the locations and the mixing Γ.
"""

from dataclasses import dataclass, replace

import numpy as np

from arraysp.beamforming.robust.model import N_SHARED, Model

_MOST_STEPS = 25
_SETTLED = 0.003  # A step's power at the array, over the noise's in one beam.
_CORRELATED = 7.0  # Sources are correlated beyond this χ²/2, which chance gives once in 1000.
_POOLING = 2.0  # How many values' worth of belief that the kinds of error are alike.
_ODD_SENSOR = 4.0  # The degrees of freedom of the Student law of a sensor's own errors.
_LARGEST = 1.0  # No variance of a relative error is larger.


@dataclass(frozen=True)
class Spreads:
    """The prior variances of the errors, which are learned with them.

    Attributes:
        shared: (N_SHARED,) Of each kind.
        own: (K,) Of the real or imaginary part of each source's relative error.
        sensors: (m,) A factor on those: coupling, for one, mostly upsets an array's rim.
        correlation: (pairs,) Of the covariance of two sources, beyond that of chance.
    """

    shared: np.ndarray
    own: np.ndarray
    sensors: np.ndarray
    correlation: np.ndarray

    @classmethod
    def first(cls, model: Model) -> "Spreads":
        """Any kind of error may explain all that is missed, and any sources may be coherent."""
        parts, (m, count) = model.parts, model.own.shape
        received = np.linalg.norm(parts.waveforms) ** 2 + model.observed.count * parts.noise
        missed = np.linalg.norm(parts.missed) ** 2 / received * m / max(m - count, 1)
        missed += np.linalg.norm((model.shared @ model.effects) / m**0.5) ** 2 / count
        spread = np.clip(missed / 2, 1e-14, _LARGEST)
        gross = parts.powers + parts.beam_noise
        pairs = np.outer(gross, gross)[np.triu_indices(count, 1)]
        return cls(np.full(N_SHARED, spread), np.full(count, spread / 4), np.ones(m), 100 * pairs)

    def of_effects(self) -> np.ndarray:
        """(m, N_SHARED + 2 K) Those of each sensor's random effects."""
        m = len(self.sensors)
        own = np.outer(self.sensors, np.tile(self.own, 2)) / m
        return np.hstack([np.broadcast_to(self.shared, (m, N_SHARED)), own])


def fitted(model: Model, reach: np.ndarray) -> Model:
    """`model` with its errors and locations refined. Locations stay within about (K, P) `reach`."""
    if not len(model):
        return model
    spreads, start = Spreads.first(model), model.locations
    for number in range(_MOST_STEPS):
        before = model
        model, spreads = _step(model, spreads, start, reach)
        change = np.linalg.norm((model.vectors - before.vectors) @ before.parts.root) ** 2
        if number > 2 and change < _SETTLED * model.parts.noise:
            break
    return model


def _step(
    model: Model, spreads: Spreads, start: np.ndarray, reach: np.ndarray
) -> tuple[Model, Spreads]:
    random, common = _designs(model)
    errors = np.hstack([model.shared, model.own.real, model.own.imag])
    seen = _real(model.parts.missed[:, :, None]) + random @ errors[:, :, None]
    variances = spreads.of_effects()
    covariance = random * variances[:, None] @ random.mT
    covariance += model.parts.noise / 2 * np.eye(random.shape[1])
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    random, common, seen = whitener @ random, whitener @ common, whitener @ seen

    pairs, wanted, chance = _uncorrelated(model, common.shape[2])
    pair_spread = np.tile(np.sqrt((chance + spreads.correlation) / 2), 2)
    rows = np.vstack([common.reshape(-1, common.shape[2]), pairs / pair_spread[:, None]])
    pull = rows.T @ np.concatenate([seen.ravel(), wanted / pair_spread])
    precision = np.concatenate([reach.ravel() ** -2, np.full(2 * len(model) ** 2, 1.0)])
    pull[: reach.size] += ((start - model.locations)[:, model.observed.free] / reach**2).ravel()
    posterior = _inverse(rows.T @ rows + np.diag(precision))
    change = posterior @ pull

    errors = variances * (random.mT @ (seen - common @ change[:, None]))[:, :, 0]
    through = random.mT @ common
    known = variances * ((random**2).sum(axis=1) - np.vecdot(through @ posterior, through))
    unmet, own_part = wanted - pairs @ change, np.vecdot(pairs @ posterior, pairs) / pair_spread**2
    correlation = _correlations(unmet, 1 - own_part, pair_spread**2, chance)
    spreads = replace(_learned(spreads, errors, known.clip(0, 1)), correlation=correlation)

    locations = model.locations.copy()
    locations[:, model.observed.free] += change[: reach.size].reshape(reach.shape)
    real, imaginary = np.split(errors[:, N_SHARED:], 2, axis=1)
    return Model(model.observed, locations, errors[:, :N_SHARED], real + 1j * imaginary), spreads


def _designs(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """What each sensor's errors, and the locations and Γ, add to its row of `missed`."""
    (vectors, slopes), waveforms = model.calibrated, model.parts.waveforms.T
    m, mixes = len(vectors), len(waveforms)
    shared = (vectors[:, None] * waveforms) @ model.effects.T
    own = np.broadcast_to(waveforms, (m, *waveforms.shape))
    moves = (slopes[:, None] * waveforms[:, :, None]).reshape(m, mixes, -1)
    mixing = -(model.vectors[:, None, :, None] * waveforms[:, None]).reshape(m, mixes, -1)
    return (
        _real(np.concatenate([shared, own, 1j * own], axis=2)),
        _real(np.concatenate([moves, mixing, 1j * mixing], axis=2)),
    )


def _uncorrelated(model: Model, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows that say Γ C + C Γ* = C off the diagonal, their right sides, and chance's variances."""
    covariance, identity = model.parts.covariance, np.eye(len(model))
    one, other = np.triu_indices(len(model), 1)
    shape = (len(one), len(model) ** 2)
    left = (identity[one, :, None] * covariance.T[other, None]).reshape(shape)
    right = (identity[other, :, None] * covariance[one, None]).reshape(shape)
    rows = _real(np.hstack([left + right, 1j * (left - right)]))
    gross = model.parts.powers + model.parts.beam_noise
    return (
        np.pad(rows, ((0, 0), (width - rows.shape[1], 0))),
        _real(covariance[one, other][:, None])[:, 0],
        gross[one] * gross[other] / model.observed.count,
    )


def _correlations(
    unmet: np.ndarray, others: np.ndarray, variance: np.ndarray, chance: np.ndarray
) -> np.ndarray:
    """Each pair's squared covariance where that is beyond chance, judged without its own rows."""
    others = others.clip(1e-12, 1)
    squares = ((unmet / others) ** 2).reshape(2, -1)
    doubt = (variance / others - variance).reshape(2, -1) + chance / 2
    return ((squares / doubt).mean(axis=0) > _CORRELATED) * squares.sum(axis=0)


def _learned(spreads: Spreads, errors: np.ndarray, known: np.ndarray) -> Spreads:
    """Each variance as its errors' squares over how many the data determine (MacKay's rule)."""
    m, count = len(errors), len(spreads.own)
    own, own_known = (v[:, N_SHARED:].reshape(m, 2, count).sum(1) for v in (m * errors**2, known))
    squares = np.append((errors[:, :N_SHARED] ** 2).sum(axis=0), (1 / spreads.sensors) @ own)
    counts = np.append(known[:, :N_SHARED].sum(axis=0), own_known.sum(axis=0))
    alone = np.sort(squares[N_SHARED:] / np.maximum(counts[N_SHARED:], 1e-300))[(count - 1) // 2]
    # A variance from a few values is more often too small than too large: take its mean, not mode.
    total = max(counts[:N_SHARED].sum(), 1e-300)
    usual = squares[:N_SHARED].sum() / max(total - 2, total / 3)
    usual = np.append(np.full(N_SHARED, usual), np.full(count, alone))
    variances = ((squares + _POOLING * usual) / (counts + _POOLING)).clip(1e-16, _LARGEST)
    shared, each = np.split(variances, [N_SHARED])
    sensors = (own @ (1 / each) + _ODD_SENSOR) / (own_known.sum(axis=1) + _ODD_SENSOR)
    return replace(spreads, shared=shared, own=each, sensors=sensors)


def _real(values: np.ndarray) -> np.ndarray:
    """The real rows of complex ones, over the imaginary."""
    return np.concatenate([values.real, values.imag], axis=-2)


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """Of a positive matrix whose diagonal spans many decades."""
    scale = np.outer(*[matrix.diagonal() ** -0.5] * 2)
    return scale * np.linalg.inv(scale * matrix + 1e-13 * np.eye(len(matrix)))
