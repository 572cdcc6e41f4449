"""Where to listen, and what the array receives from there."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS, Scan, cartesian, scan_points
from arraysp.steering.products.free_field import paths
from arraysp.steering.response import FreeField, Response

SAME_TALKER = 25.0  # Degrees: under the least spacing at which talkers are told apart.


def as_points(looks: xr.Dataset) -> xr.Dataset:
    """A grid, points or peaks as a plain list of locations."""
    scan = Scan.of(looks)
    return scan_points(**{k: np.broadcast_to(v, scan.size) for k, v in scan.values().items()})


@dataclass(frozen=True)
class Looks:
    """`locations` from `as_points`, the array's `response` and the wave's `speed`, if needed."""

    locations: xr.Dataset
    response: Response
    speed: float | None

    def __len__(self) -> int:
        return self.locations.sizes["point"]

    @property
    def kind(self) -> str:
        """That of their `Scan`."""
        return Scan.of(self.locations).kind

    @property
    def points(self) -> np.ndarray:
        """(3, look), as `cartesian` gives them."""
        return Scan.of(self.locations).points()

    @property
    def transit(self) -> float:
        """The most seconds that a wave from one of them takes to cross the array."""
        if not len(self):
            return 0.0
        leads = paths(self.response.positions, self.kind, self.points)[0]
        return float(np.ptp(leads, axis=0).max() * self.wavenumbers(np.ones(1))[0] / (2 * np.pi))

    def wavenumbers(self, frequencies: np.ndarray) -> np.ndarray:
        """As `Response.at` takes them."""
        if self.kind == "slowness":
            return 2 * np.pi * frequencies
        if self.speed is None:
            raise ArraySPError(
                "These data are not sound in air, so give the wave's speed in m/s, or a look "
                "with its slowness in s/m."
            )
        return 2 * np.pi * frequencies / self.speed

    def vectors(self, frequencies: np.ndarray) -> np.ndarray:
        """(bin, sensor, look) responses, to a wave that is 1 at the first sensor's position."""
        arguments = self.kind, self.points, self.wavenumbers(frequencies)
        plain = FreeField(self.response.positions).at(*arguments)
        return self.response.at(*arguments) / plain[:, :1]

    def nearest(self, talkers: xr.Dataset) -> np.ndarray:
        """(look,) The number of the talker that each stands for, or −1. No two share one."""
        chosen, apart = np.full(len(self), -1), self._degrees_from(talkers)
        while apart.size and apart.min() < SAME_TALKER:
            look, talker = np.unravel_index(apart.argmin(), apart.shape)
            chosen[look], apart[look], apart[:, talker] = talker, np.inf, np.inf
        return chosen

    def _degrees_from(self, talkers: xr.Dataset) -> np.ndarray:
        """(look, talker) As far as the array can tell: a mirror image is no way off."""
        positions, ours = self.response.positions, self.points
        # A look with no elevation says nothing of it.
        names = ["azimuth"] + ["elevation"] * bool({"elevation", "z"} & set(self.locations.coords))
        theirs = cartesian("far", {name: talkers[name].values for name in names})
        if self.kind == "near":
            ours = ours - positions.mean(axis=0)[:, None]
        ours = ours / np.maximum(np.linalg.norm(ours, axis=0), 1e-300)
        _, extents, axes = np.linalg.svd(positions - positions.mean(axis=0), full_matrices=False)
        told = axes[extents > 0.05 * extents[0]] if extents[0] else np.eye(3)
        if len(told) == 1:
            one, two = (np.degrees(np.arccos((told @ u).clip(-1, 1))) for u in (ours, theirs))
            return np.abs(one.T - two)
        chords = np.linalg.norm((told @ ours)[:, :, None] - (told @ theirs)[:, None], axis=0)
        return np.degrees(2 * np.arcsin(chords.clip(max=2) / 2))

    def described(self, number: int) -> str:
        """One of them, as a user would type it."""
        names = [name for name in AXIS_UNITS if name in self.locations.coords]
        return ",".join(f"{name}={self.locations[name].values[number]:g}" for name in names)
