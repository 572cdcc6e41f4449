"""Locations and scans as the user would type them."""

import math

import numpy as np

from arraysp.calibration.diagnosis.model.fitting import Waves
from arraysp.calibration.diagnosis.model.search import Search
from arraysp.geometry.angles import wrapped_degrees
from arraysp.geometry.grid import AXIS_LIMITS, AXIS_UNITS, Scan

_MARGIN = 6  # In radians of turn: about two beamwidths.


def _tidy(waves: Waves) -> np.ndarray:
    """Their locations, to a hundredth of a beam or so, with azimuths from −180° up."""
    locations, search = waves.locations.copy(), waves.search
    if search.kind != "near":
        locations[:, 0] = wrapped_degrees(locations[:, 0])
    for column, beam in zip(search.free, search.beams, strict=True):
        locations[:, column] = locations[:, column].round(1 - math.floor(math.log10(beam)))
    return locations + 0.0


def locations_of(waves: Waves) -> str:
    """As in "azimuth 70° and azimuth 160°"."""
    search = waves.search
    units = [AXIS_UNITS[name].replace("deg", "°") for name in search.names]
    units = [unit if unit == "°" else f" {unit}" for unit in units]
    return " and ".join(
        ", ".join(f"{search.names[k]} {location[k]:g}{units[k]}" for k in search.free)
        for location in _tidy(waves)
    )


def covering_options(old: Scan, waves: Waves) -> str:
    """The options for a scan that holds `waves`, and the `old` one if that is of their kind."""
    search, locations, options = waves.search, _tidy(waves), []
    beams = dict(zip(search.free.tolist(), search.beams, strict=True))
    for column, name in enumerate(search.names):
        was = np.ravel(old.axes[name][1] if name in old.axes and old.kind == search.kind else [])
        if column in beams:
            options.append(
                f"--{name} {_covering(name, locations[:, column], beams[column], was, search)}"
            )
        elif locations[0, column]:
            options.append(f"--{name} {locations[0, column]:g}")
    return " ".join(options) + ("" if old.kind == search.kind else ", in place of the present one")


def _covering(name: str, values: np.ndarray, beam: float, was: np.ndarray, search: Search) -> str:
    """A range of one axis that holds `values` with a margin, and what it `was`."""
    wanted = min(beam / 4, 1.0 if AXIS_UNITS[name] == "deg" else math.inf)
    step = 10.0 ** math.floor(math.log10(wanted))
    step *= max(k for k in (1, 2, 5) if k * step <= wanted * 1.001)
    searched = search.scan.axes[name][1]
    if search.kind == "far" or name == "azimuth":  # All that was searched, which has no mirrors.
        ends = np.array([-180, 180]) if np.ptp(searched) > 350 else searched
    else:
        ends = np.r_[values - _MARGIN * beam, values + _MARGIN * beam, was]
    low, high = math.floor(ends.min() / step), math.ceil(ends.max() / step)
    return typed_range(max(step * low, AXIS_LIMITS.get(name, (-math.inf,))[0]), step * high, step)


def typed_range(low: float, high: float, step: float) -> str:
    """START:STOP:STEP, or the one value."""
    return f"{low:.6g}:{high:.6g}:{step:.6g}" if high > low else f"{low:.6g}"
