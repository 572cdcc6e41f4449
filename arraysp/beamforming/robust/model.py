"""One slice of data as a few sources, whose steering vectors are a little off."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from arraysp.doa.turning import turning_part
from arraysp.geometry.grid import points_of
from arraysp.steering.response import Response

N_SHARED = 5
"""The errors of a sensor that all sources see: its gain, its phase and its three coordinates."""

_SINGULAR = 1e-6  # Steering vectors this near to dependence span no further dimension.
_QUIET = 1e-11  # Of the data's power: the noise taken for data that show none.


@dataclass(frozen=True)
class Observed:
    """What m live sensors received, each scaled so that all have the same noise.

    Attributes:
        root: (m, r) X, with X X* the covariance times `count`.
        count: N.
        scales: (m,) The factor on each sensor.
        response: That of these sensors, without errors.
        kind: The kind of location.
        wavenumber: The slice's.
        free: Which columns of a location may move.
    """

    root: np.ndarray
    count: float
    scales: np.ndarray
    response: Response
    kind: str
    wavenumber: float
    free: np.ndarray

    def steering(self, locations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Unit vectors (m, K) toward (K, axes) `locations`, and slopes (m, K, P) along `free`."""
        bins = np.array([self.wavenumber])
        (a,), (slopes,) = self.response.with_slopes(self.kind, locations, bins, self.free)
        norms = np.linalg.norm(self.scales[:, None] * a, axis=0)
        factors = self.scales[:, None] / np.maximum(norms, 1e-300)
        return factors * a, factors[..., None] * slopes

    def effects(self, locations: np.ndarray) -> np.ndarray:
        """(N_SHARED, K) What each shared error adds to the log of a sensor's response."""
        toward = points_of(self.kind, locations)
        if self.kind == "near":
            toward = toward - self.response.positions.mean(axis=0)[:, None]
        toward = toward / np.maximum(np.linalg.norm(toward, axis=0), 1e-300)
        return np.vstack([np.ones(len(locations)), np.full(len(locations), 1j), 1j * toward])


@dataclass(frozen=True)
class Model:
    """X = B S + noise, with B = A(locations) ∘ exp(shared · effects) + own.

    Attributes:
        observed: The data.
        locations: (K, axes).
        shared: (m, N_SHARED) Each sensor's errors.
        own: (m, K) What those leave of each source's error, as from coupling or scattering.
    """

    observed: Observed
    locations: np.ndarray
    shared: np.ndarray
    own: np.ndarray

    @classmethod
    def ideal(cls, observed: Observed, locations: np.ndarray) -> "Model":
        """With no errors."""
        m = len(observed.root)
        return cls(
            observed, locations, np.zeros((m, N_SHARED)), np.zeros((m, len(locations)), complex)
        )

    def __len__(self) -> int:
        return len(self.locations)

    def with_source(self, location: np.ndarray) -> "Model":
        """With one more source."""
        own = np.pad(self.own, ((0, 0), (0, 1)))
        return replace(self, locations=np.vstack([self.locations, location]), own=own)

    def without(self, source: int) -> "Model":
        """With one source less."""
        locations, own = np.delete(self.locations, source, 0), np.delete(self.own, source, 1)
        return replace(self, locations=locations, own=own)

    @cached_property
    def effects(self) -> np.ndarray:
        """Those of its `locations`."""
        return self.observed.effects(self.locations)

    @cached_property
    def calibrated(self) -> tuple[np.ndarray, np.ndarray]:
        """The steering vectors with the shared errors alone, and their slopes."""
        (a, slopes), factors = (
            self.observed.steering(self.locations),
            np.exp(self.shared @ self.effects),
        )
        return a * factors, slopes * factors[..., None]

    @cached_property
    def turning(self) -> np.ndarray:
        """(m, K, P) The parts of the ideal vectors' slopes that change their direction."""
        return turning_part(*self.observed.steering(self.locations))

    @cached_property
    def vectors(self) -> np.ndarray:
        """(m, K) B."""
        return self.calibrated[0] + self.own

    @cached_property
    def parts(self) -> "Parts":
        """What the sources explain of the data."""
        return Parts(self.observed, self.vectors)


class Parts:
    """The data, split by least squares on (m, K) steering `vectors`.

    Attributes:
        basis: (m, K) Orthonormal, spanning the vectors.
        missed: (m, k) The residual that goes with the waveforms, on k orthonormal mixes of them.
        rest: (m, r) The remaining residual, which errors in the vectors do not reach.
        spare: The dimensions and the snapshots that are left to `rest`.
        noise: σ².
        is_exact: Whether the data show none.
        waveforms: (K, k) The expected waveforms, given the noise, on the same mixes.
        root: (K, k) A root of the sources' covariance, less the noise in it.
        beam_noise: (K,) The power of the noise in each source's waveform.
    """

    def __init__(self, observed: Observed, vectors: np.ndarray) -> None:
        u, singular, vh = np.linalg.svd(vectors, full_matrices=False)
        unmixing = vh.conj().T * ((singular > _SINGULAR) / np.maximum(singular, _SINGULAR))
        self.basis, inside = u, u.conj().T @ observed.root
        residual = observed.root - u @ inside
        turn, sizes, mixes = np.linalg.svd(inside, full_matrices=False)
        self.missed = residual @ mixes.conj().T
        self.rest = residual - self.missed @ mixes
        self.spare = (len(u) - len(singular), observed.count - len(singular))
        if self.spare[1] > 0.5:
            noise = np.linalg.norm(self.rest) ** 2 / max(self.spare[0] * self.spare[1], 0.5)
        else:
            noise = np.linalg.norm(residual) ** 2 / (max(self.spare[0], 1) * observed.count)
        least = _QUIET * float(np.linalg.norm(observed.root)) ** 2 / observed.count
        self.noise, self.is_exact = max(float(noise), least), bool(noise <= least)
        share = 1 - observed.count * self.noise / np.maximum(sizes**2, observed.count * self.noise)
        self.waveforms = unmixing @ turn * (sizes * share)
        self.root = unmixing @ turn * (sizes * np.sqrt(share / observed.count))
        self.beam_noise = self.noise * np.linalg.norm(unmixing, axis=1) ** 2

    @cached_property
    def covariance(self) -> np.ndarray:
        """(K, K) That of the sources."""
        return self.root @ self.root.conj().T

    @property
    def powers(self) -> np.ndarray:
        """(K,) Its diagonal."""
        return self.covariance.diagonal().real
