"""What the sources leave: white noise, and a diffuse field such as reverberation or sea noise."""

from collections.abc import Sequence

import numpy as np

from arraysp.beamforming.loading import split
from arraysp.beamforming.robust.model import Parts

_RATIOS = np.geomspace(1e-2, 1e4, 37)  # Of the diffuse noise's power to the white noise's.
_EVIDENCE = 5.0  # The rise in log likelihood that a field must bring. Chance gives it once in 1000.
_NOISY = 3.0  # Less excess noise at a sensor costs under 0.3 dB, and may be a diffuse field's.


class Background:
    """The likeliest noise σ² (I + ρ Γ) in `parts.rest`, for Γ one of the (m, m) `fields`."""

    def __init__(self, parts: Parts, fields: Sequence[np.ndarray]) -> None:
        self._basis, self._noise, (spare, count) = parts.basis, parts.noise, parts.spare
        self._covariance: np.ndarray | None = None
        self._whitener: np.ndarray | None = None
        if spare < 2 or count <= 0.5 or parts.is_exact:
            return
        beyond = np.linalg.qr(parts.basis, mode="complete")[0][:, -spare:]
        best = _EVIDENCE - count * spare * np.log(np.linalg.norm(parts.rest) ** 2)
        for field in fields:
            values, vectors = np.linalg.eigh(beyond.conj().T @ field @ beyond)
            vectors, shapes = beyond @ vectors, 1 + _RATIOS[:, None] * values.clip(min=0)
            totals = (1 / shapes) @ np.linalg.norm(vectors.conj().T @ parts.rest, axis=1) ** 2
            scores = -count * (spare * np.log(totals) + np.log(shapes).sum(axis=1))
            if scores[top := scores.argmax()] > best:
                best, white = scores[top], totals[top] / (spare * count)
                self._covariance = white * (np.eye(len(field)) + _RATIOS[top] * field)
                self._whitener = vectors * shapes[top] ** -0.5 @ vectors.conj().T

    def whitened(self, columns: np.ndarray) -> np.ndarray:
        """The part of (m, k) `columns` outside the sources' span, with the noise made white."""
        if self._whitener is None:
            return columns - self._basis @ (self._basis.conj().T @ columns)
        return self._whitener @ columns

    def solve(self, root: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """R⁻¹ `vector` at any scale, for R = this noise + `root` root*."""
        if self._covariance is not None:
            return np.linalg.solve(self._covariance + root @ root.conj().T, vector)
        u, singular, _ = np.linalg.svd(root, full_matrices=False)
        inside, outside = split(u, vector)
        return outside + u @ (self._noise / (singular**2 + self._noise) * inside)


def noisy_sensors(parts: Parts) -> np.ndarray:
    """(m,) Each sensor's noise power over the median's where it is clearly more, and else 1."""
    from scipy.special import gammainccinv

    spare, count = parts.spare
    if spare < 3 or count < 1 or parts.is_exact:
        return np.ones(len(parts.rest))
    room = np.maximum(1 - np.linalg.norm(parts.basis, axis=1) ** 2, 0.1)
    noise = np.linalg.norm(parts.rest, axis=1) ** 2 / room
    ratios = noise / max(np.median(noise), 1e-6 * noise.max())
    by_chance = gammainccinv(count, 1e-3 / len(noise)) / gammainccinv(count, 0.5)
    return np.where(ratios > max(_NOISY, by_chance), ratios, 1)
