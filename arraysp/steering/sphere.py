"""Directions about an array's own axes, and means over all of them."""

from dataclasses import dataclass

import numpy as np

from arraysp.steering.products.manifold import few_at_a_time
from arraysp.steering.response import FreeField, Response

_STRAIGHT = 1e-6  # Radians of phase across an exact line.
_LEAST_NODES = 180  # An element pattern with a corner needs these, however small the array.


@dataclass(frozen=True)
class Frame:
    """Polar angles θ from an array's longest axis, and φ around it.

    Attributes:
        axes: (3, 3) Orthonormal rows: the longest axis first, the shortest last.
        phases: (M, 3) The centred positions along them, in radians of the wave.
        is_round: Nothing changes with φ, as on a line of omnidirectional sensors.
    """

    axes: np.ndarray
    phases: np.ndarray
    is_round: bool

    @classmethod
    def of(cls, response: Response, wavenumber: float) -> "Frame":
        """That of the array whose `response` this is."""
        centred = wavenumber * (response.positions - response.positions.mean(axis=0))
        axes = np.linalg.eigh(centred.T @ centred)[1].T[::-1]
        phases = centred @ axes.T
        straight = bool(np.abs(phases[:, 1:]).max() < _STRAIGHT)
        return cls(axes, phases, straight and isinstance(response, FreeField))

    @property
    def lobes(self) -> tuple[float, float]:
        """About the most lobes in half a turn of θ, and in half a turn of φ."""
        length, width = (np.linalg.norm(self.phases[:, k:], axis=1).max() for k in (0, 1))
        return float(length), float(width)

    def directions(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        """(3, ...) unit vectors."""
        own = (np.cos(theta), np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi))
        return np.tensordot(self.axes.T, np.stack(np.broadcast_arrays(*own)), 1)

    def angles(self, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """θ and φ of (3, ...) unit vectors."""
        along, one, two = np.tensordot(self.axes, directions, 1)
        return np.arctan2(np.hypot(one, two), along), np.arctan2(two, one)


def diffuse_covariance(
    response: Response, wavenumber: float, rows: slice = slice(None)
) -> np.ndarray:
    """Some `rows` of the mean of a a* over all directions, for the response a unscaled."""
    from scipy.spatial.distance import cdist
    from scipy.special import roots_legendre

    if isinstance(response, FreeField):
        return np.sinc(wavenumber / np.pi * cdist(response.positions[rows], response.positions))
    frame = Frame.of(response, wavenumber)
    rings, around = (int(1.2 * lobes) + _LEAST_NODES for lobes in frame.lobes)
    cosines, weights = roots_legendre(rings)
    phi = (np.arange(2 * around) + 0.5) * np.pi / around
    points = frame.directions(np.arccos(cosines)[:, None], phi).reshape(3, -1)
    shares, count = weights.repeat(len(phi)) / (2 * len(phi)), len(response.positions)
    covariance = np.zeros((len(response.positions[rows]), count), complex)
    for block in few_at_a_time(len(shares), min(count, 64)):
        a = response.at("far", points[:, block], np.array([wavenumber]))[0]
        covariance += (a[rows] * shares[block]) @ a.conj().T
    return covariance
