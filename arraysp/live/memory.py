"""What is remembered of snapshots that keep arriving."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition
from arraysp.signals.frames.overlap import frames_worth
from arraysp.signals.snapshots import OTHER_SENSOR


class Estimate(NamedTuple):
    """Snapshots or covariances, and how many independent snapshots they are worth."""

    values: np.ndarray
    worth: float
    is_covariance: bool

    @property
    def has_dead_channel(self) -> bool:
        """Whether some channel is all zero in some bin."""
        return not (np.count_nonzero(self.values) == self.values.size or self.values.any(2).all())

    @property
    def covariance(self) -> np.ndarray:
        """(bins, M, M)."""
        x = self.values
        return x if self.is_covariance else x @ x.conj().mT / x.shape[2]


class Remembered(Decomposition):
    """An `estimate` with the labels of the snapshots `blank`."""

    def __init__(self, estimate: Estimate, blank: xr.DataArray) -> None:
        coords = dict(blank.coords.variables)
        last = OTHER_SENSOR if estimate.is_covariance else "snapshot"
        count = estimate.values.shape[2]
        coords[last] = coords["sensor"].values if estimate.is_covariance else np.arange(count)
        values = estimate.values.reshape(*blank.shape[:-1], count)
        super().__init__(xr.DataArray(values, coords, (*blank.dims[:-1], last), attrs=blank.attrs))
        if estimate.is_covariance:
            # Told afterwards, since with forgetting the rank exceeds what the snapshots are worth.
            self.groups = [(s, replace(e, n_snapshots=estimate.worth)) for s, e in self.groups]
            self.n_snapshots = estimate.worth
            self.data = self.data.assign_coords(n_snapshots=estimate.worth)


class Sliding:
    """The last `length` snapshots, of which those 1, 2, ... apart have this squared `correlation`.

    A running sum would be quicker, but would never quite forget a loud moment.
    """

    def __init__(self, length: int, correlation: np.ndarray) -> None:
        self._length, self._correlation = length, correlation
        self._kept: np.ndarray | None = None

    def add(self, snapshots: np.ndarray) -> None:
        """Take these in. Estimates that were handed out stay as they are."""
        parts = [snapshots] if self._kept is None else [self._kept, snapshots]
        self._kept = np.concatenate(parts, axis=2, dtype=complex)[:, :, -self._length :]

    def estimate(self) -> Estimate | None:
        """None until a snapshot has come."""
        if self._kept is None:
            return None
        worth: float
        worth = count = self._kept.shape[2]
        if self._correlation.size:
            worth = frames_worth(count, self._correlation)
        return Estimate(self._kept, worth, False)


class Forgetting:
    """The covariance in which each snapshot weighs `factor` times as much as the next one."""

    def __init__(self, factor: float, correlation: np.ndarray) -> None:
        self._factor = factor
        lags = np.arange(1, len(correlation) + 1)
        self._overlap = 1 + 2 * float(correlation @ factor**lags)
        self._sum: np.ndarray | float = 0.0
        self._weight = self._squares = 0.0

    def add(self, snapshots: np.ndarray) -> None:
        """Take these in."""
        count = snapshots.shape[2]
        (weights, total, squares), fade = _weights(self._factor, count), self._factor**count
        self._sum = fade * self._sum + (snapshots * weights) @ snapshots.conj().mT
        self._weight = fade * self._weight + total
        self._squares = fade**2 * self._squares + squares

    def estimate(self) -> Estimate | None:
        """None until a snapshot has come."""
        if not self._weight:
            return None
        worth = max(1.0, float(self._weight**2 / self._squares) / self._overlap)
        return Estimate(np.asarray(self._sum * (1 / self._weight)), worth, True)


@lru_cache(maxsize=8)
def _weights(factor: float, count: int) -> tuple[np.ndarray, float, float]:
    weights = factor ** np.arange(count - 1, -1, -1.0)
    return weights.astype(complex), float(weights.sum()), float(weights @ weights)
