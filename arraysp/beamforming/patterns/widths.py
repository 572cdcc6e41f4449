"""The width of a main lobe, along azimuth and along elevation."""

from collections.abc import Callable

import numpy as np

from arraysp.beamforming.patterns.beam import Beam
from arraysp.geometry.angles import azimuth_and_elevation
from arraysp.geometry.grid import cartesian

Cut = Callable[[np.ndarray], np.ndarray]
"""The gain at so many degrees from the peak, as a share of the peak's."""

_STRIDE = 256  # Samples taken at once on the way out from the peak.


def lobe_widths(beam: Beam, peak: np.ndarray, look_azimuth: float) -> dict[str, float]:
    """Half-power and null-to-null widths in degrees, of the lobe whose (3,) `peak` this is."""
    azimuth, elevation = map(float, azimuth_and_elevation(peak))
    if abs(elevation) > 90 - 1e-3:  # At a pole, only the look says which way is which.
        azimuth = look_azimuth
    top, step = float(beam(peak)), 180 / (16 * beam.frame.lobes[0] + 360)

    def gain(azimuths: np.ndarray | float, elevations: np.ndarray | float) -> np.ndarray:
        return beam(cartesian("far", {"azimuth": azimuths, "elevation": elevations})) / top

    def along_azimuth(degrees: np.ndarray) -> np.ndarray:
        return gain(azimuth + degrees, elevation)

    def across(degrees: np.ndarray) -> np.ndarray:
        side, angles = cartesian("far", {"azimuth": azimuth + 90}), np.radians(degrees)
        return beam(peak[:, None] * np.cos(angles) + side * np.sin(angles)) / top

    # A lobe that holds the pole has no width in azimuth, so take the great circle across it.
    to_pole = np.linspace(elevation, np.copysign(90, elevation), 32)
    holds_pole = abs(elevation) > 45 and gain(azimuth, to_pole).min() >= 0.5
    cuts: dict[str, Cut] = {
        "": across if holds_pole and not beam.frame.is_round else along_azimuth,
        "_elevation": lambda degrees: gain(azimuth, elevation + degrees),
    }
    widths = {}
    for suffix, cut in cuts.items():
        half, null = np.add(_edges(cut, step), _edges(cut, -step))
        widths[f"beamwidth{suffix}"] = 360.0 if np.isnan(half) else float(half)
        widths[f"null_width{suffix}"] = float(null)
    return widths


def _edges(cut: Cut, step: float) -> tuple[float, float]:
    """How far out, one way, lie half power and the first minimum after it. NaN for never."""
    from scipy.optimize import brentq, minimize_scalar

    def at(steps: float) -> float:
        return float(cut(np.array([steps * step]))[0])

    gains = np.empty(0)
    while len(gains) * abs(step) < 360:
        gains = np.append(gains, cut(step * (len(gains) + np.arange(_STRIDE))))
        turns = np.flatnonzero((gains[:-1] < 0.5) & (np.diff(gains) >= 0))
        if turns.size:
            under, turn = int((gains < 0.5).argmax()), int(turns[0])
            # The margins keep the root inside, where a sample lies on it to within rounding.
            half = brentq(lambda steps: at(steps) - 0.5, under - 1.001, under + 0.001)
            null = minimize_scalar(at, bounds=(turn - 1, turn + 1), method="bounded").x
            return half * abs(step), null * abs(step)
    return np.nan, np.nan
