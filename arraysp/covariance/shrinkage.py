"""The Ledoit-Wolf and OAS estimates, (1 − ρ) K + ρ (Tr K / M) I, for real and complex data."""

from collections.abc import Callable
from typing import Any

import numpy as np

from arraysp.covariance.eigen import double
from arraysp.covariance.matrices import Matrices
from arraysp.errors import ArraySPError
from arraysp.steering.products.manifold import few_at_a_time


def ledoit_wolf(x: Any) -> Any:
    """Ledoit and Wolf's covariance estimate, with no mean removed.

    Args:
        x: Snapshots: an array (..., sensor, snapshot), labelled ones, or `decompose` of them.

    Returns:
        (1 − ρ) K + ρ (Tr K / M) I, of shape (..., M, M). A labelled result has ρ in
        ``attrs["shrinkage"]``.

    References:
        Ledoit and Wolf (2004).

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(32), asp.Source(azimuth=20), 12, wavelength=1, rng=0)
        >>> int(asp.decompose(asp.ledoit_wolf(x)).rank)
        32
    """
    return _shrunk("ledoit_wolf", x, ledoit_wolf_weight)


def oas(x: Any) -> Any:
    """The oracle approximating shrinkage estimate for Gaussian data, with no mean removed.

    It takes and returns what `ledoit_wolf` does.

    Returns:
        (1 − ρ) K + ρ (Tr K / M) I, of shape (..., M, M).

    References:
        Chen, Wiesel, Eldar and Hero (2010).

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(32), asp.Source(azimuth=20), 12, wavelength=1, rng=0)
        >>> round(float(asp.oas(x).attrs["shrinkage"]), 2)
        0.32
    """
    return _shrunk("oas", x, oas_weight)


def ledoit_wolf_weight(x: np.ndarray) -> np.ndarray:
    """ρ from 0 to 1, of shape (...), for snapshots (..., M, N). With N < M no M x M is formed.

    ρ = Σ_n ‖x_n x_n* − K‖² / (N² ‖K − (Tr K / M) I‖²). As a diagonal loading of K, it is
    ρ / (1 − ρ) · Tr K / M.
    """
    n_sensors, count = x.shape[-2:]
    square, powers = _moments(x)
    return _ratio(((powers**2).mean(axis=-1) - square) / count, square - 1 / n_sensors)


def oas_weight(x: np.ndarray) -> np.ndarray:
    """OAS's ρ, as for `ledoit_wolf_weight`. The fourth moments of complex data differ from real."""
    n_sensors, count = x.shape[-2:]
    square, _ = _moments(x)
    spread = square - 1 / n_sensors
    if np.iscomplexobj(x):
        return _ratio(1 - square / n_sensors, (count - 1 / n_sensors) * spread)
    return _ratio(1 + square, (count + 1) * spread)


def _moments(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Tr K² and each snapshot's ‖x‖², in the units in which Tr K = 1."""
    x = double(x) / np.abs(x).max(axis=(-2, -1), keepdims=True)
    gram = x.conj().mT @ x if x.shape[-1] < x.shape[-2] else x @ x.conj().mT
    powers = (np.abs(x) ** 2).sum(axis=-2)
    square = (np.abs(gram) ** 2).sum(axis=(-2, -1)) / powers.sum(axis=-1) ** 2
    return square, powers / powers.mean(axis=-1, keepdims=True)


def _ratio(noise: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """noise / spread, kept from 0 to 1. With no spread K is a multiple of I already."""
    return np.clip(noise / np.maximum(spread, np.finfo(float).eps), 0, 1)


def _shrunk(name: str, x: Any, weight: Callable[[np.ndarray], np.ndarray]) -> Any:
    given = Matrices(x, second="snapshot")
    if given.data.is_covariance:
        raise ArraySPError(
            f"{name} needs the snapshots themselves, not their covariance. Pass them, or use "
            "inverse_invcov() or cov(), which work from K."
        )
    values, (_, size, count) = given.empty(), given.data.values.shape
    weights = np.full(len(values), np.nan)
    heard = np.flatnonzero(given.data.values.any(axis=(1, 2)))
    for few in few_at_a_time(len(heard), size * max(size, count)):
        snapshots = double(given.data.values[index := heard[few]])
        K = snapshots @ snapshots.conj().mT / count
        weights[index] = rho = weight(snapshots)
        loading = rho * np.linalg.trace(K).real / size
        values[index] = (1 - rho)[:, None, None] * K + loading[:, None, None] * np.eye(size)
    return given.like_input(values, name, shrinkage=weights)
