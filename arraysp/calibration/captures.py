"""Data with the locations of their sources, and what those sources explain for given gains."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from arraysp.covariance.eigen import energies
from arraysp.steering.response import Response

_SINGULAR = 1e-7  # Steering vectors this near to dependence span no further dimension.
_QUIET = 1e-9  # Of the mean power: the noise taken for data that show none.


@dataclass(frozen=True)
class Capture:
    """One stretch of data in B frequency bins, and the K sources in it.

    Attributes:
        roots: (B, M, r) Y, with Y Y* each bin's covariance. A dead sensor's row is 0.
        n_snapshots: The effective N in each bin.
        response: The array's, without errors.
        kind: The kind of location.
        wavenumbers: (B,).
        locations: (K, axes).
        free: Which columns of `locations` may move.
    """

    roots: np.ndarray
    n_snapshots: float
    response: Response
    kind: str
    wavenumbers: np.ndarray
    locations: np.ndarray
    free: np.ndarray

    def moved(self, step: np.ndarray) -> "Capture":
        """With the free coordinates shifted by the K·P values of `step`."""
        if not step.size:
            return self
        locations = self.locations.copy()
        locations[:, self.free] += step.reshape(len(locations), -1)
        return replace(self, locations=locations)

    @cached_property
    def steering(self) -> tuple[np.ndarray, np.ndarray]:
        """Responses (B, M, K), and their derivatives (B, M, K, P) along the free axes."""
        return self.response.with_slopes(self.kind, self.locations, self.wavenumbers, self.free)

    @cached_property
    def live(self) -> np.ndarray:
        """(B, M) 1 for a sensor that gives something, and 0 for a dead one."""
        return np.asarray(self.roots.any(axis=2), float)

    @property
    def shows_noise(self) -> bool:
        """Whether there are snapshots to spare, once each source has its waveform."""
        return self.n_snapshots > len(self.locations) + 0.5


class Explained:
    """The least-squares fit of a capture's sources, as sensors with the (B, M) `gains` get them.

    Each sensor counts by its entry in `weights`.

    Attributes:
        vectors: (B, M, K) the weighted steering vectors, of unit norm.
        waveforms: (B, K, r) S.
        residual: (B, M, r) R.
    """

    def __init__(self, capture: Capture, gains: np.ndarray, weights: np.ndarray) -> None:
        self.capture, self.weights = capture, weights
        factors = (weights * gains)[:, :, None]
        norms = np.sqrt(energies((factors * capture.steering[0]).mT))[:, None]
        self._factors = factors / np.maximum(norms, 1e-300)
        self.vectors = self._factors * capture.steering[0]
        self.unmixing = np.linalg.pinv(self.vectors, _SINGULAR)
        data = weights[:, :, None] * capture.roots
        self.waveforms = self.unmixing @ data
        self.residual = data - self.vectors @ self.waveforms
        self.cost = energies(self.residual).sum(axis=1)

    @cached_property
    def projector(self) -> np.ndarray:
        """(B, M, M) P, off the steering vectors and the dead sensors."""
        live = self.capture.live
        return live[:, :, None] * np.eye(live.shape[1]) - self.vectors @ self.unmixing

    @cached_property
    def slopes(self) -> np.ndarray:
        """(B, M, K·P) the derivatives of `vectors`."""
        slopes = self._factors[..., None] * self.capture.steering[1]
        return slopes.reshape(*slopes.shape[:2], -1)

    @cached_property
    def missed(self) -> np.ndarray:
        """(B, M) the residual's power that goes with the waveforms: the mark of a wrong gain."""
        return energies(self.residual @ np.linalg.qr(self.waveforms.conj().mT)[0])

    def noise_weights(self) -> np.ndarray:
        """(B, M) √N over each sensor's noise amplitude, which then puts 1 in each dimension."""
        capture, count = self.capture, self.capture.n_snapshots
        live, floor = capture.live, _QUIET * energies(capture.roots).mean()
        if not capture.shows_noise:
            return live * np.sqrt(count / floor)
        spare = count - len(capture.locations)
        room = np.einsum("bmm->bm", self.projector).real * self.weights**2
        left = (energies(self.residual) - self.missed) * count / spare
        logs = np.log(np.maximum(left / np.maximum(room, 1e-300), floor))
        sensors = np.maximum(live.sum(axis=1, keepdims=True), 1)
        mean = (live * logs).sum(axis=1, keepdims=True) / sensors
        # Each log scatters by 1/spare: sensors differ only as far as they exceed twice that.
        scatter = (live * (logs - mean) ** 2).sum(axis=1, keepdims=True) / sensors
        trust = 1 - 2 / np.maximum(spare * scatter, 2)
        return live * np.sqrt(count) * np.exp(-(mean + 0.5 / spare + trust * (logs - mean)) / 2)
