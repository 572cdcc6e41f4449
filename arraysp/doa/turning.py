"""How fast a steering vector turns as its source moves, which measures a scan in beamwidths."""

from collections.abc import Sequence

import numpy as np

from arraysp.steering.response import Response


def turning_rates(
    response: Response,
    kind: str,
    locations: np.ndarray,
    wavenumbers: np.ndarray,
    axes: Sequence[int] | np.ndarray,
) -> np.ndarray:
    """(K, P) radians for a unit move of K `locations` along P `axes`, at the rms wavenumber."""
    typical = np.sqrt(np.mean(wavenumbers**2, keepdims=True))
    (a,), (slopes,) = response.with_slopes(kind, locations, typical, axes)
    size = np.maximum(np.linalg.norm(a, axis=0), 1e-150)
    return np.linalg.norm(turning_part(a / size, slopes / size[:, None]), axis=0)


def turning_part(a: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The part of (M, K, P) `slopes` that changes the direction of the (M, K) unit vectors `a`."""
    return slopes - a[..., None] * (a.conj()[..., None] * slopes).sum(axis=0)
