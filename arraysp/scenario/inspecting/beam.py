"""The delay-and-sum beam of a geometry: its width and its sidelobes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from arraysp.beamforming.fixed.conventional import conventional_weights
from arraysp.beamforming.output import beam_pattern
from arraysp.beamforming.patterns.metrics import beam_metrics
from arraysp.errors import ArraySPError
from arraysp.geometry.angles import azimuth_and_elevation
from arraysp.geometry.grid import cartesian, scan_grid, scan_points
from arraysp.scenario.inspecting.report import Report, hertz
from arraysp.steering.response import response_of
from arraysp.steering.scans.symmetry import broadside

_BANDS = 100
_MOST_ANGLES = 7201


def add_beam(
    report: Report,
    array: xr.DataArray,
    wavelength: float,
    speed: float | None,
    look: Mapping[str, Any],
) -> None:
    """Print and draw the beam toward `look`, which is by default the broadside."""
    if not np.ptp(array.values, axis=0).any():
        return
    azimuth, elevation = _look(array, look)
    direction = scan_grid(azimuth=azimuth, elevation=elevation)
    weights = conventional_weights(array, direction, wavelength=wavelength)
    found = {str(name): float(value) for name, value in beam_metrics(weights).items()}
    at = hertz(speed / wavelength) if speed else f"a wavelength of {wavelength:.4g} m"
    title = f"Delay-and-sum beam at {at}, toward azimuth {azimuth:g}°, elevation {elevation:g}°"
    report.facts += [f"{title}:", *_lines(found)]

    from arraysp.plot.beam_sheet import beam_sheet

    count = int(np.clip(32 * np.ptp(array.values) / wavelength, 720, _MOST_ANGLES)) | 1
    angles = np.linspace(-90, 90, count)
    cuts = dict(zip(("azimuth", "elevation"), _cuts(azimuth, elevation, angles), strict=True))
    gains = {name: beam_pattern(weights, cut).values for name, cut in cuts.items()}
    plane = "elevation" if found["beamwidth_elevation"] < 0.99 * found["beamwidth"] else "azimuth"
    limit = report.alias_limit
    shortest = max(min(wavelength, limit or wavelength) / 2.5, wavelength / 8)
    wavelengths = shortest * _BANDS / np.arange(1, _BANDS + 1)
    sweep = beam_pattern(
        conventional_weights(array, direction, wavelength=wavelengths), cuts[plane]
    )
    marks = {"the beam on the left": wavelength} | (
        {"alias limit, for any look": limit} if limit else {}
    )
    swept = (plane, wavelengths, sweep.values)
    report.figure = beam_sheet(
        array, title, angles, gains, found["sidelobe_db"], swept, marks, speed
    )


def _look(array: xr.DataArray, given: Mapping[str, Any]) -> tuple[float, float]:
    if set(given) - {"azimuth", "elevation"} or any(isinstance(v, dict) for v in given.values()):
        raise ArraySPError(
            "A geometry's beam has one look: give one number each as --azimuth and --elevation."
        )
    if given:
        return given.get("azimuth", 0.0), given.get("elevation", 0.0)
    facing = response_of(array).front
    if np.linalg.norm(facing) < 0.5:
        try:
            facing = broadside(array.values)
        except ArraySPError:  # It is not flat.
            return 0.0, 0.0
    azimuth, elevation = np.round(azimuth_and_elevation(facing / np.linalg.norm(facing)), 1) + 0.0
    return (0.0 if abs(elevation) == 90 else float(azimuth)), float(elevation)


def _cuts(azimuth: float, elevation: float, angles: np.ndarray) -> list[xr.Dataset]:
    """The two great circles through the look: the one that is level there, and the upright one."""
    ahead, *sides = cartesian(
        "far",
        {
            "azimuth": azimuth + np.array([0, 90, 0]),
            "elevation": np.array([elevation, 0, elevation + 90]),
        },
    ).T
    turns = np.radians(angles)
    circles = [np.outer(ahead, np.cos(turns)) + np.outer(side, np.sin(turns)) for side in sides]
    return [scan_points(azimuth=a, elevation=e) for a, e in map(azimuth_and_elevation, circles)]


def _lines(found: Mapping[str, float]) -> list[str]:
    widths = [
        f"{width:.3g}° in {plane}" if width < 360 else f"none in {plane}"
        for plane, width in (
            ("azimuth", found["beamwidth"]),
            ("elevation", found["beamwidth_elevation"]),
        )
    ]
    lines = [f"half-power beamwidth {', '.join(widths)}"]
    if not np.isnan(found["sidelobe_db"]):
        count = int(found["grating_lobes"])
        lines.append(
            f"highest sidelobe {round(found['sidelobe_db'], 1) + 0.0} dB, "
            f"mean {found['mean_sidelobe_db']:.1f} dB"
            + f"; {count} grating lobe{'s' * (count > 1)}"
            * bool(count)
        )
    elif not np.isnan(found["grating_lobes"]):
        lines.append("no sidelobes")
    return [f"  {line}" for line in (*lines, f"directivity {found['directivity_db']:.1f} dBi")]
