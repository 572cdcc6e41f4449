"""The response of microphones to a monopole in a uniform subsonic flow."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers
from arraysp.errors import ArraySPError
from arraysp.steering.models.base import Response
from arraysp.steering.products.free_field import distances


@dataclass(frozen=True, eq=False)
class UniformFlow(Response):
    """Sources and sensors at rest, in a medium that moves at the Mach vector `mach`."""

    name = "flow"
    mach: np.ndarray

    def at(self, kind: str, points: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        path, spreading = convected(self.positions, points, self.mach)
        return np.exp(-1j * wavenumbers[:, None, None] * path) / spreading


def convected(
    receivers: np.ndarray, points: np.ndarray, mach: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From (3, G) points to (M, 3) receivers: c times the travel time, and the r of 1/r."""
    downstream = (receivers @ mach)[:, None] - mach @ points
    squeeze = 1 - mach @ mach
    spreading = np.sqrt(downstream**2 + squeeze * distances(receivers, points) ** 2)
    return (spreading - downstream) / squeeze, spreading


def mach_vector(mach: ArrayLike | None) -> np.ndarray:
    """Three components from the user's: one number is a flow along +x."""
    values = np.atleast_1d(as_numbers("mach", 0.0 if mach is None else mach))
    if values.shape not in ((1,), (3,)) or values.dtype.kind == "c" or not values @ values < 1:
        raise ArraySPError(
            f"mach={mach!r} must be the flow's speed over that of sound, under 1: one number for "
            "a flow along x, or its x, y and z components."
        )
    return np.pad(values.astype(float), (0, 3 - len(values)))
