"""One beam's gain toward any direction, and the way up to its peaks."""

import numpy as np

from arraysp.geometry.angles import azimuth_and_elevation
from arraysp.geometry.grid import Scan
from arraysp.steering.products.manifold import few_at_a_time
from arraysp.steering.response import FreeField, Response
from arraysp.steering.sphere import Frame, diffuse_covariance

_RISE = 1 + 1e-12  # A smaller rise may be rounding, and would walk a peak along a flat top.
_FINEST_STEP = 1e-6  # As a share of the first.
_MOST_STEPS = 200
_DIRECT_VALUES = 2**14  # Under this many steering values, a manifold costs more than it saves.
_ROWS = 512
_MOVES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]).T


class Beam:
    """The far-field power gain |w* a|² / M of (M,) weights, with the response a unscaled."""

    def __init__(self, weights: np.ndarray, response: Response, wavenumber: float) -> None:
        self.weights, self.response, self.wavenumber = weights.astype(complex), response, wavenumber
        self.frame = Frame.of(response, wavenumber)

    def __call__(self, directions: np.ndarray) -> np.ndarray:
        """The gain toward (3, ...) unit vectors."""
        points, count = directions.reshape(3, -1), len(self.weights)
        gain = np.empty(points.shape[1])
        if isinstance(self.response, FreeField) and count * len(gain) > _DIRECT_VALUES:
            azimuth, elevation = azimuth_and_elevation(points)
            scan = Scan.at(azimuth=azimuth, elevation=elevation)
            manifold = self.response.manifold(scan, self.wavenumber)
            gain = manifold.quadratic(self.weights[None, :, None])
        else:
            for block in few_at_a_time(len(gain), count):
                a = self.response.at("far", points[:, block], np.array([self.wavenumber]))[0]
                gain[block] = np.abs(self.weights.conj() @ a) ** 2 / count
        return gain.reshape(directions.shape[1:])

    def mean(self) -> float:
        """The mean gain over the sphere."""
        return float(mean_gains(self.weights, self.response, self.wavenumber))

    def climb(self, directions: np.ndarray) -> np.ndarray:
        """The local maxima that lie uphill of (3, K) `directions`, by a pattern search."""
        frame = self.frame
        (theta, phi), gain = frame.angles(directions), self(directions)
        along, across = (np.pi / (8 * lobes + 32) for lobes in frame.lobes)
        moves, scale = _MOVES[:, : 2 if frame.is_round else None], np.ones(len(gain))
        for _ in range(_MOST_STEPS):
            if not (on := np.flatnonzero(scale > _FINEST_STEP)).size:
                break
            sideways = scale[on] * across
            turn = np.pi / 2 * sideways / np.maximum(np.abs(np.sin(theta[on])), sideways)
            thetas = theta[on, None] + np.outer(scale[on] * along, moves[0])
            phis = phi[on, None] + np.outer(turn, moves[1])
            gains = self(frame.directions(thetas, phis))
            best = np.arange(len(on)), gains.argmax(axis=1)
            rises = gains[best] > _RISE * gain[on]
            for own, tried in ((theta, thetas), (phi, phis), (gain, gains)):
                own[on[rises]] = tried[best][rises]
            scale[on] = np.minimum(1, scale[on] * np.where(rises, 1.2, 0.35))
        return frame.directions(theta, phi)


def mean_gains(weights: np.ndarray, response: Response, wavenumber: float) -> np.ndarray:
    """The mean gain over the sphere of each of (..., M) `weights`."""
    count, total = weights.shape[-1], np.zeros(weights.shape[:-1])
    for start in range(0, count, _ROWS):
        rows = slice(start, start + _ROWS)
        covariance = diffuse_covariance(response, wavenumber, rows)
        total += np.vecdot(weights[..., rows], weights @ covariance.T).real
    return total / count
