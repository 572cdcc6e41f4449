"""What a run says of its scan, its band and its peaks, beside the table."""

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.doa.detection.assess import FALSE_ALARM
from arraysp.errors import warn
from arraysp.geometry.angles import azimuth_and_elevation, wrapped_degrees
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import AXIS_UNITS, Scan, cartesian
from arraysp.steering.response import response_of
from arraysp.steering.scans.ambiguity import aliases

_BULK = (0.05, 0.95)


def remarks(peaks: xr.Dataset, scan: Scan, used: JointBand, read: JointBand) -> list[str]:
    """The region scanned, the bins that counted, and whether anything was detected."""
    axes = [_described(name, np.ravel(values)) for name, (_, values) in scan.axes.items()]
    lines = [f"Scanned {', '.join(axes)}."]
    if len(set(used.weights)) > 1 or 1 < len(used.waves) < len(read.waves):
        frequencies = [wave.frequency for wave in used.waves]
        low, high = np.quantile(frequencies, _BULK, weights=used.weights, method="inverted_cdf")
        lines.append(
            f"With no band, the coherent bins count most: those from {low:g} to {high:g} Hz."
        )
    if "detected" not in peaks or not peaks["detected"].any():
        lines.append(
            f"No peak stands out of the noise, at a false-alarm rate of {FALSE_ALARM:.0%}."
        )
    return lines


def _described(name: str, values: np.ndarray) -> str:
    unit = "°" if AXIS_UNITS[name] == "deg" else f" {AXIS_UNITS[name]}"
    if name == "slowness":
        values, unit = 1000 * values, " s/km"
    if len(values) < 3:
        return f"{name} {' and '.join(f'{value:.6g}{unit}' for value in values)}"
    text = f"{name} {values.min():.4g} to {values.max():.4g}{unit}"
    if name == "slowness":
        return f"{text} (down to {1000 / values.max():.4g} m/s)"
    steps = np.diff(np.sort(values))
    return f"{text} by {steps[0]:.3g}" if np.allclose(steps, steps[0], rtol=1e-3) else text


def warn_of_edges(peaks: xr.Dataset, array: xr.DataArray, scan: Scan, band: JointBand) -> None:
    """Warn where a method's strongest peak is a detection that the scan's edge has stopped."""
    if "on_edge" not in peaks or not peaks.sizes["peak"]:
        return
    top = peaks.isel(peak=0)
    stopped = (top["on_edge"] & top["detected"]).values
    if not stopped.any():
        return
    locations = {
        name: np.nan_to_num(top[name].values[stopped]) for name in scan.axes if name in top
    }
    open_ends = {name: _is_open(name, locations, array, scan, band) for name in scan.scanned}
    if names := [name for name, cut in open_ends.items() if cut.any()]:
        value = locations[names[0]][open_ends[names[0]]][0]
        some = " in some slices" if stopped[0].size > 1 else ""
        warn(
            f"The strongest peak lies on the edge of the scan{some}, at {names[0]} {value:.4g} "
            f"{AXIS_UNITS[names[0]]}, so the wave may lie beyond. "
            f"Widen the scan in {listing(names)}."
        )


def warn_of_aliases(result: xr.Dataset, array: xr.DataArray, band: JointBand) -> None:
    """Warn if the strongest detection may be the grating lobe of a wave outside a default scan."""
    scan = Scan.of(result)
    if scan.kind != "far" or "peak_detected" not in result or not result["peak_detected"].any():
        return
    first = np.flatnonzero(result["peak_detected"].values)[[0]]
    direction = {
        name: np.nan_to_num(result[f"peak_{name}"].values.ravel()[first])
        for name in scan.axes
        if f"peak_{name}" in result
    }
    others = aliases(response_of(array), cartesian("far", direction)[:, 0], band)
    if not others.size:
        return
    angles = dict(zip(("azimuth", "elevation"), azimuth_and_elevation(others), strict=True))
    named = [
        ", ".join(f"{name} {angles[name][k]:.0f}°" for name in scan.scanned)
        for k in np.argsort(abs(others[2]))[:2]
    ]
    warn(
        "The sensors are evenly spaced over half a wavelength apart, so the strongest peak may be "
        f"a grating lobe (spatial aliasing): waves from outside the default scan give the same "
        f"data, such as from {' or from '.join(named)}. Lower the frequency or widen the band; "
        "or, if you know where sources can be, scan that region with --azimuth and --elevation."
    )


def _is_open(
    name: str, locations: dict[str, np.ndarray], array: xr.DataArray, scan: Scan, band: JointBand
) -> np.ndarray:
    """Which `locations` stand at an end of this axis with something new beyond it.

    Past the horizon of a flat array, the end of a linear array or a pole lies only a mirror image.
    """
    values = np.sort(scan.axes[name][1], axis=None)
    step = np.median(np.diff(values))
    if name not in locations or step >= 180:  # The two ends of an axis have nothing between them.
        return np.zeros(1, bool)
    gaps = [np.abs((locations[name] + sign * step)[:, None] - values) for sign in (1, -1)]
    if name == "azimuth":
        gaps = [np.abs(wrapped_degrees(gap)) for gap in gaps]
    at_end = np.maximum(*(gap.min(axis=1) for gap in gaps)) > 0.9 * step
    wavenumber, response = np.array([band.middle.wavenumber(scan.kind)]), response_of(array)
    before, here, after = (
        response.at(
            scan.kind, cartesian(scan.kind, locations | {name: locations[name] + shift}), wavenumber
        )[0]
        for shift in (-step, 0, step)
    )
    is_pole = name == "elevation" and np.abs(locations[name]) > 90 - step / 2
    return at_end & np.logical_not(is_pole) & (_angle(before, after) > _angle(before, here))


def _angle(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The sine of the angle between columns."""
    one, other = (a / np.linalg.norm(a, axis=0) for a in (one, other))
    return np.asarray(np.linalg.norm(one - other * (other.conj() * one).sum(axis=0), axis=0))
