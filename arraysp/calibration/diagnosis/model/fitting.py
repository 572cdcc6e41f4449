"""A few waves fitted together to a view of the data, and how much of it they explain."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from arraysp.calibration.diagnosis.model.sample import View
from arraysp.calibration.diagnosis.model.search import Search

_STARTS = 3  # On a coarse scan, a sidelobe may stand above the main lobe.
_STEPS = 12
_MOST_PAIRS = 2**17
_SETTLED = 1e-3
_DISTINCT = 0.05  # The least singular value of steering vectors that are 4% of a beam apart.


class Waves:
    """The least-squares fit of waves from `locations` (K, axes) to `view`.

    Attributes:
        vectors: (B, M, K) their unit steering vectors.
        basis: (B, M, K) orthonormal, with the same span.
        explained: Their share of the power, less the K/M that chance gives them.
        ceiling: The same for the K leading eigenvectors, which nothing can beat.
    """

    def __init__(self, search: Search, view: View, locations: np.ndarray) -> None:
        self.search, self.view, self.locations = search, view, locations
        a, slopes = search.response.with_slopes(
            search.kind, locations, search.wavenumbers, search.free
        )
        factors = _factors(view, a)
        if view.weights is None:
            slopes = 1j * (slopes * (a.conj() * factors**2)[..., None]).imag * a[..., None]
        factors = factors / np.maximum(np.linalg.norm(a * factors, axis=1, keepdims=True), 1e-300)
        self.vectors, self._slopes = a * factors, slopes * factors[..., None]
        u, singular, vh = np.linalg.svd(self.vectors, full_matrices=False)
        spans = singular[:, None] > _DISTINCT
        self.basis = u * spans
        self._unmixing = vh.conj().mT * (spans / np.maximum(singular[:, None], _DISTINCT))
        self._inside = self.basis.conj().mT @ view.roots
        bins, sensors, count = a.shape
        by_chance = count / sensors * _energy(view.roots)
        self.explained = (_energy(self._inside) - by_chance) / bins
        self.ceiling = float(view.values[:, :count].sum() / bins - count / sensors)

    def __len__(self) -> int:
        return len(self.locations)

    @property
    def fit(self) -> float:
        """1 where the waves are all that is coherent in the data, and 0 where they are none."""
        return float(np.clip(self.explained / max(self.ceiling, 1e-9), 0, 1))

    @cached_property
    def residual(self) -> np.ndarray:
        """(B, M, q) what they leave of the view's roots."""
        return np.asarray(self.view.roots - self.basis @ self._inside)

    def step(self) -> np.ndarray:
        """(K, P) the damped Gauss-Newton move of the locations."""
        bins, sensors, count, axes = self._slopes.shape
        slopes = self._slopes.reshape(bins, sensors, -1)
        slopes = slopes - self.basis @ (self.basis.conj().mT @ slopes)
        signals = (self._unmixing @ self._inside).repeat(axes, axis=1)
        pull = np.vecdot(signals, slopes.conj().mT @ self.residual).real.sum(axis=0)
        curvature = (slopes.conj().mT @ slopes * (signals.conj() @ signals.mT)).real.sum(axis=0)
        beams = np.tile(self.search.beams, count)
        damping = np.abs(pull) / beams + 1e-6 / beams**2
        return np.linalg.solve(curvature + np.diag(damping), pull).reshape(count, axes)


def _factors(view: View, responses: np.ndarray) -> np.ndarray:
    if view.weights is None:
        return 1 / np.maximum(np.abs(responses), 1e-30)
    return view.weights[:, :, None].astype(responses.real.dtype)


def _energy(values: np.ndarray) -> float:
    return float(np.vdot(values, values).real)


def unit_table(search: Search, view: View) -> np.ndarray:
    """(B, M, G) the search's unit steering vectors, as `view` needs them."""
    a = search.table * _factors(view, search.table)
    a *= np.maximum((a.real**2 + a.imag**2).sum(axis=1, keepdims=True), 1e-30) ** -0.5
    return np.asarray(a)


def beam_powers(table: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """(B, G) ‖Y* a‖²."""
    beams = roots.conj().mT.astype(table.dtype) @ table
    return np.asarray((beams.real**2 + beams.imag**2).sum(axis=1))


def growing_fits(search: Search, view: View, most: int) -> Iterator[Waves]:
    """The best fits of one wave, two and so on up to `most`, each moving all its locations."""
    table = unit_table(search, view)
    starts = map_peaks(table, view, _STARTS)
    fits = [refined(Waves(search, view, search.locations[[k]])) for k in starts]
    waves = max(fits, key=lambda fit: fit.explained)
    yield waves
    for _ in range(1, most):
        locations = np.vstack(
            [waves.locations, search.locations[further_gains(table, waves).argmax()]]
        )
        waves = refined(Waves(search, view, locations))
        yield waves


def best_pair(search: Search, view: View) -> Waves:
    """The best two waves among the map's high points: if coherent, they need not be its peaks."""
    table = unit_table(search, view)
    high = np.argsort(-beam_powers(table, view.roots).sum(axis=0))
    high = high[: int((_MOST_PAIRS / len(table)) ** 0.5)]
    table = table[:, :, high]
    beams, overlaps = view.roots.conj().mT @ table, table.conj().mT @ table
    products = beams.conj().mT @ beams
    own = np.diagonal(products, axis1=1, axis2=2).real
    inside = own[:, :, None] + own[:, None] - 2 * (overlaps.conj() * products).real
    explained = (inside / np.maximum(1 - np.abs(overlaps) ** 2, 0.02)).sum(axis=0)
    order = np.argsort(-np.triu(explained, 1), axis=None)[:_STARTS]
    pairs = np.column_stack(np.unravel_index(order, explained.shape))
    fits = [refined(Waves(search, view, search.locations[high[pair]])) for pair in pairs]
    return max(fits, key=lambda fit: fit.explained)


def further_gains(table: np.ndarray, waves: Waves) -> np.ndarray:
    """(G,) the power, summed over the bins, that each location would explain besides `waves`."""
    novelty = np.maximum(1 - beam_powers(table, waves.basis), 0.02)
    return np.asarray((beam_powers(table, waves.residual) / novelty).sum(axis=0))


def map_peaks(table: np.ndarray, view: View, most: int, least: float = 0.75) -> list[int]:
    """The highest points of the delay-and-sum map in distinct lobes, down to `least` of its top."""
    power = beam_powers(table, view.roots).sum(axis=0)
    left = power >= least * power.max()
    found: list[int] = []
    while left.any() and len(found) < most:
        found.append(int(np.where(left, power, -1).argmax()))
        left &= beam_powers(table, table[:, :, found[-1:]]).mean(axis=0) < 0.5
        left[found[-1]] = False
    return found


def refined(waves: Waves) -> Waves:
    """`waves`, moved off the grid to where they explain most."""
    search = waves.search
    low, high = np.stack([search.limits(location) for location in waves.locations], axis=1)
    for _ in range(_STEPS * bool(len(search.free))):
        step, before = waves.step(), waves
        for length in (1, 0.25):
            locations = before.locations.copy()
            locations[:, search.free] = (locations[:, search.free] + length * step).clip(low, high)
            if (trial := Waves(search, before.view, locations)).explained > before.explained:
                waves = trial
                break
        if (
            waves.explained - before.explained
            < _SETTLED * (before.ceiling - before.explained) + 1e-4
        ):
            break
    return waves
