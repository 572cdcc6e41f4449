"""Warnings of a scan that holds mirror images or grating lobes, or passes a table."""

import math
from functools import lru_cache

import numpy as np

from arraysp.errors import warn
from arraysp.geometry.angles import azimuth_and_elevation, wrapped_degrees
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import KIND_AXES, Scan, cartesian
from arraysp.geometry.outline import box_diagonal
from arraysp.geometry.wave import Wave
from arraysp.steering.response import FreeField, Response
from arraysp.steering.scans.symmetry import (
    Extents,
    grating_shifts,
    levelled,
    normal_of,
    spanned_axes,
)

_STEEP = math.tan(math.radians(2))  # The slope at which ignoring heights may cost two degrees.


def aliases(response: Response, direction: np.ndarray, band: JointBand) -> np.ndarray:
    """(3, K) the other unit vectors whose waves a lattice cannot tell from that of `direction`."""
    wavenumber = band.middle.wavenumber()
    if (positions := response.apparent_positions(wavenumber)) is None:
        return np.empty((3, 0))
    span = spanned_axes(positions, wavenumber)
    shifts = grating_shifts(positions, span, band, "far")
    along = direction @ span.T @ span
    others = along + np.vstack([shifts, -shifts])
    rest = 1 - (others**2).sum(axis=1)
    if not (rest >= 0).any():
        return np.empty((3, 0))
    away = direction - along if np.linalg.norm(direction - along) > 1e-6 else normal_of(span)
    return (others[rest >= 0] + np.outer(np.sqrt(rest[rest >= 0]), away / np.linalg.norm(away))).T


def warn_if_ambiguous(array: Response | np.ndarray, scan: Scan, band: JointBand | Wave) -> None:
    """Warn if `scan` holds two points that an array, or bare positions, cannot tell apart."""
    response = array if isinstance(array, Response) else FreeField(array)
    band = JointBand((band,)) if isinstance(band, Wave) else band
    warn_if_unknown(response, scan, band)
    scanned, positions = scan.scanned, response.positions
    if not scanned or len(scanned) > len(scan.sizes):  # One point, or a list of points.
        return
    if scan.kind != "slowness":
        if (apparent := response.apparent_positions(band.middle.wavenumber())) is None:
            return
        positions = apparent
    axes = [scan.axes[name][1] if name in scan.axes else _ZERO for name in KIND_AXES[scan.kind]]
    ends = tuple((float(values.min()), float(values.max())) for values in axes)
    if scan.kind == "slowness" and axes[0].size == 2 and np.ptp(axes[0]) == 180:
        ends = (ends[0][:1] * 2, (-ends[1][1], ends[1][1]))  # One straight line through zero.
    packed = np.ascontiguousarray(positions, float).tobytes()
    for message in _doubts(packed, scan.kind, ends, band):
        warn(message)


def warn_if_unknown(response: Response, scan: Scan, band: JointBand) -> None:
    """Warn if `scan` or `band` reach beyond the table of a `response`."""
    if scan.kind == "slowness":
        return
    for name, (low, high) in response.coverage.items():
        if name == "wavenumber":
            wanted, slack = band.wavenumbers(scan.kind), 0.01 * low
            span = f"wavelengths from {2 * np.pi / high:.4g} to {2 * np.pi / low:.4g} m"
        elif scan.kind == "far":
            wanted, slack = scan.axes[name][1] if name in scan.axes else _ZERO, 1e-6
            span = f"{name}s from {low:g}° to {high:g}°"
        else:
            continue
        offsets = wanted - (low + high) / 2
        offsets = wrapped_degrees(offsets) if name == "azimuth" else offsets
        if np.abs(offsets).max() > (high - low) / 2 + slack:
            warn(
                f"The array's table covers {span}, and the scan or the band reaches beyond that, "
                "where the nearest entry stands in. Keep within the table, or extend it."
            )


_ZERO = np.zeros(())
Ends = tuple[tuple[float, float], ...]


@lru_cache(maxsize=64)
def _doubts(packed: bytes, kind: str, ends: Ends, band: JointBand) -> list[str]:
    positions = np.frombuffer(packed).reshape(-1, 3)
    if kind != "slowness":
        return [*filter(None, [_ambiguity(positions, kind, ends, band)])]
    return [*filter(None, [_ambiguity(levelled(positions), kind, ends, band), _relief(positions)])]


def _relief(positions: np.ndarray) -> str:
    """What it costs a slowness scan that the sensors' heights differ."""
    centred = positions - positions.mean(axis=0)
    if not centred[:, :2].any():
        return ""
    tilt = np.linalg.norm(np.linalg.lstsq(centred[:, :2], centred[:, 2], 0.05)[0])
    slope = max(tilt, centred[:, 2].std() / centred[:, :2].std())
    if slope <= _STEEP:
        return ""
    return (
        f"The sensors' heights differ by {np.ptp(centred[:, 2]):.3g} m, a slope of "
        f"{math.degrees(math.atan(slope)):.0f}°, and a slowness scan takes waves as horizontal. "
        f"One that arrives 45° above or below the horizon may be off by "
        f"{math.degrees(math.asin(min(slope, 1))):.0f}° in azimuth or {slope:.0%} in slowness. To "
        "use the heights, give the speed, and scan azimuth and elevation."
    )


def _ambiguity(positions: np.ndarray, kind: str, ends: Ends, band: JointBand) -> str:
    wavenumber = band.middle.wavenumber(kind)
    extents = dict(zip(KIND_AXES[kind], ends, strict=True))
    samples = [np.unique(np.linspace(*pair, 25)) for pair in ends]
    mesh = [axis.ravel() for axis in np.meshgrid(*samples)]
    points = cartesian(kind, dict(zip(extents, mesh, strict=True))).T
    reach = extents["slowness"][1] if kind == "slowness" else 1.0
    span = spanned_axes(positions, wavenumber * reach)
    if len(span) in (1, 2) and _has_mirror_images(positions, span, points, kind, extents):
        return (
            f"This {('linear', 'planar')[len(span) - 1]} array cannot tell its sides apart, and "
            "the scan covers more than one: each source will show a mirror image. Scan one side "
            "only."
        )
    for shift in grating_shifts(positions, span, band, kind) if kind != "near" else ():
        spacing = 2 * np.pi / (wavenumber * np.linalg.norm(shift))
        if np.ptp(points @ shift) > 1.002 * shift @ shift:
            return (
                f"The sensors are evenly spaced {spacing:.4g} m apart, over half a wavelength, so "
                "this scan holds grating lobes: false peaks as high as the true ones (spatial "
                "aliasing). Narrow the scan, lower the frequency or widen the band."
            )
    return ""


def _has_mirror_images(
    positions: np.ndarray, span: np.ndarray, points: np.ndarray, kind: str, extents: Extents
) -> bool:
    scanned = sum(low < high for low, high in extents.values())
    if len(span) == 1 and scanned > (2 if kind == "near" else 1):
        return True  # A line measures only the angle to itself.
    origin = positions.mean(axis=0) if kind == "near" else np.zeros(3)
    images = 2 * ((points - origin) @ span.T @ span + origin) - points
    size = box_diagonal(points)
    distinct = np.linalg.norm(images - points, axis=1) > 0.05 * size
    return bool((distinct & _within(images, kind, extents, 1e-3 * size)).any())


def _within(points: np.ndarray, kind: str, extents: Extents, slack: float) -> np.ndarray:
    """Which (G, 3) points lie in the scanned region."""
    x, y, z = points.T
    values = {"x": x, "y": y, "z": z, "slowness": np.hypot(x, y)}
    if kind != "near":
        start = extents["azimuth"][0] - 0.1
        azimuth, values["elevation"] = azimuth_and_elevation(points.T)
        values["azimuth"] = (azimuth - start) % 360 + start
    slacks = {"azimuth": 0.1, "elevation": 0.1}
    tests = [
        np.abs(values[name] - (low + high) / 2) <= (high - low) / 2 + slacks.get(name, slack)
        for name, (low, high) in extents.items()
    ]
    return np.logical_and.reduce(tests)
