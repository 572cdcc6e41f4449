"""What an inspection gathers, and the lines that describe a recording and a geometry."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.geometry.arrays import is_geographic
from arraysp.io.recording import Recording
from arraysp.io.signals import holds_covariance
from arraysp.scenario.inspecting.aliasing import alias_limit
from arraysp.scenario.inspecting.faults import diagnose_geometry, diagnose_recording
from arraysp.steering.response import FreeField, response_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Report:
    """Lines that say what a file holds, lines that say what looks wrong, and perhaps a figure."""

    facts: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    alias_limit: float | None = None  # The wavelength, of the geometry last described.
    figure: "Figure | None" = None


def add_recording(report: Report, recording: Recording) -> None:
    """Its size and kind, and its faulty channels."""
    path = recording.path
    path = path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path
    name = f"{path}{f' ({recording.variable})' if recording.variable else ''}"
    kind = "complex" if recording.is_complex else "real"
    report.facts.append(
        f"{name}: a recording in {recording.format}, {recording.n_channels} channels of "
        f"{recording.n_samples} {kind} samples"
    )
    if rate := recording.sample_rate:
        report.facts.append(f"  sample rate {rate:g} Hz, so {recording.n_samples / rate:g} s")
    if recording.centre_frequency:
        report.facts.append(f"  centre frequency {recording.centre_frequency:g} Hz")
    if recording.start_time:
        report.facts.append(f"  starts at {recording.start_time}")
    if recording.labels:
        report.facts.append(f"  channels {listing(recording.labels)}")
    if holds_covariance(recording):
        report.facts.append("  square and Hermitian, so it is read as a covariance")
    else:
        report.facts += [f"  {note}" for note in recording.notes]
    if recording.n_channels == 1 and not recording.sample_rate:
        report.facts.append(f"  or one snapshot, for an array of {recording.n_samples} sensors")
    report.problems += diagnose_recording(recording)


def add_geometry(
    report: Report, name: str, array: xr.DataArray, wavelength: float | None, speed: float | None
) -> None:
    """Its extent, and whether it aliases at the shortest `wavelength`."""
    frame = ", with x east and y north" if is_geographic(array) else ""
    report.facts.append(f"{name}: a geometry of {len(array)} sensors{frame}")
    spans = zip("xyz", array.values.min(axis=0), array.values.max(axis=0), strict=True)
    report.facts.append(
        "  " + ", ".join(f"{a} {low:.6g} to {high:.6g} m" for a, low, high in spans)
    )
    if "sensor_label" in array.coords:
        report.facts.append(f"  labels {listing(array['sensor_label'].values)}")
    if isinstance(response_of(array), FreeField):  # Directional elements may coincide.
        report.problems += diagnose_geometry(array)
    if wavelength and np.ptp(array.values, axis=0).any():
        _add_aliasing(report, array, wavelength, speed)


def _add_aliasing(
    report: Report, array: xr.DataArray, wavelength: float, speed: float | None
) -> None:
    limit, is_reached = alias_limit(array.values, wavelength)
    report.alias_limit = limit if is_reached else None
    end = f"up to {hertz(speed / limit)}" if speed else f"down to a wavelength of {limit:.4g} m"
    plain = "" if isinstance(response_of(array), FreeField) else ", if it were in a free field"
    report.facts.append(
        f"  alias-free for every look {end}{'' if is_reached else ' at least'}{plain}"
    )
    if is_reached and limit > 1.001 * wavelength:
        report.problems.append(
            f"Spatial aliasing can give false peaks: the array is alias-free only {end}. "
            "Lower the band or narrow the scan."
            + " If the positions are not in metres, give --unit."
            * (limit > 8 * wavelength)
        )


def hertz(frequency: float) -> str:
    """A frequency with its unit."""
    for least, size, unit in ((1e9, 1e9, "GHz"), (1e6, 1e6, "MHz"), (1e4, 1e3, "kHz")):
        if frequency >= least:
            return f"{frequency / size:.4g} {unit}"
    return f"{frequency:.4g} Hz"
