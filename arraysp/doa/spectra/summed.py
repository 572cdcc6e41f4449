"""The conventional maps of many segments on a small array, summed over bins in one product.

a* K a is linear in K's M² real entries. So a weighted sum of all bins' spectra is one matrix
product, and no bin's own spectrum need be held.
"""

import numpy as np

from arraysp.covariance.decomposition import Stack
from arraysp.geometry.wave import Wave
from arraysp.scanning.bins import WeightedBins
from arraysp.scanning.plan import ScanPlan
from arraysp.steering.products.manifold import few_at_a_time
from arraysp.threads import for_each

_HELD_VALUES = 2**19  # Products of steering values, for a few bins.
_MAPS_AT_ONCE = 64
_CANCELLATION = 2e-5  # Further under the trace, the sum errs by over 1e-11.


def is_worth_summing(data: WeightedBins, n_points: int) -> bool:
    """Whether M² terms a point cost less than the 2Mr of a factor and the handling of each bin."""
    sensors, maps = data.n_sensors, data.n_slices // data.sizes["frequency"]
    rank = max((eigen.rank for _, eigen in data.groups), default=0)
    return (
        maps >= 2 * sensors
        and n_points >= sensors**2
        and sensors**2 <= min(2 * sensors * rank + 64, 8 * _HELD_VALUES // n_points)
        and all(isinstance(stack.live, slice) for stack, _ in data.groups)
        and all(data.coords[k].dims == ("frequency",) for k in Wave._fields if k in data.coords)
    )


def summed_conventional(
    data: WeightedBins, plan: ScanPlan, scale: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Σ weight · spectrum / `scale`, where None stands for each spectrum's maximum.

    Returns:
        The sums (maps, G); and (bins, maps) each spectrum's weight, 0 in silence, and whole
        factor. None if a null is too deep for this way.
    """
    axis = [*data.sizes].index("frequency")
    numbers = np.moveaxis(np.arange(data.n_slices).reshape(*data.sizes.values()), axis, 0)
    numbers = numbers.reshape(len(numbers), -1)
    entries = _entries(data)[numbers]
    traces = entries[..., : data.n_sensors].sum(axis=2)
    weights = data.weights.ravel()[numbers] * (traces > 0)
    factors = weights / (scale or 1)

    total = np.zeros((numbers.shape[1], plan.size))
    few = max(1, _HELD_VALUES // (data.n_sensors**2 * plan.size))
    for bins in (slice(start, start + few) for start in range(0, len(numbers), few)):
        stacks = [Stack(own, slice(None), data.waves[own[0]]) for own in numbers[bins]]
        products = np.empty((len(stacks), data.n_sensors**2, plan.size))
        for stack, out in zip(stacks, products, strict=True):
            _pair_products(next(plan.manifolds(stack))[1].vectors(), out)
        _add(total, entries[bins], products, factors[bins], by_maxima=scale is None)
    is_exact = (total.min(axis=1) >= _CANCELLATION * (factors * traces).sum(axis=0)).all()
    return (total, weights, factors) if is_exact else None


def _add(
    total: np.ndarray,
    entries: np.ndarray,
    products: np.ndarray,
    factors: np.ndarray,
    *,
    by_maxima: bool,
) -> None:
    """Add some bins' spectra to `total`, times their `factors`, which `by_maxima` divides first."""

    def add(start: int) -> None:
        maps = slice(start, start + _MAPS_AT_ONCE)
        if by_maxima:
            tops = np.array([*map(_maxima, entries[:, maps], products)])
            factors[:, maps] /= np.where(tops > 0, tops, 1)
        weighted = np.hstack([*(entries[:, maps] * factors[:, maps, None])])
        total[maps] += weighted @ products.reshape(weighted.shape[1], -1)

    for_each(add, range(0, len(total), _MAPS_AT_ONCE), total.size * len(products))


def _entries(data: WeightedBins) -> np.ndarray:
    """(slices, M²): K's diagonal, then twice the real and the imaginary parts above it."""
    entries = np.zeros((data.n_slices, data.n_sensors**2))
    rows, columns = np.triu_indices(data.n_sensors, 1)
    for stack, eigen in data.groups:
        K = (root := eigen.root) @ root.conj().mT
        above = 2 * K[:, rows, columns]
        entries[stack.index] = np.hstack([np.einsum("bmm->bm", K).real, above.real, above.imag])
    return entries


def _pair_products(a: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (M², G) with the like parts of a a*."""
    size, done = len(a), 0
    conjugate, (real, imaginary) = a.conj(), np.split(out[size:], 2)
    out[:size] = (a * conjugate).real
    for row in range(size - 1):
        above = a[row] * conjugate[row + 1 :]
        rows, done = slice(done, done + len(above)), done + len(above)
        real[rows], imaginary[rows] = above.real, above.imag


def _maxima(entries: np.ndarray, products: np.ndarray) -> np.ndarray:
    blocks = few_at_a_time(products.shape[1], len(entries))
    return np.asarray(np.max([(entries @ products[:, block]).max(axis=1) for block in blocks], 0))
