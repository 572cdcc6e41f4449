"""Angles in degrees."""

from typing import Any

import numpy as np


def wrapped_degrees(degrees: Any) -> Any:
    """Each angle the short way round, in [−180, 180)."""
    return (degrees + 180) % 360 - 180


def azimuth_and_elevation(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of (3, ...) vectors."""
    x, y, z = directions
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
