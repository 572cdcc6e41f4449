"""What the headers of traces say of their sensors."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from arraysp.geometry.arrays import sensor_array
from arraysp.geometry.geodesy import geographic_array
from arraysp.io.text.cells import METRES

_SAC_PHYSICAL = (6, 7, 8)  # idep: displacement, velocity and acceleration


def header_sensors(headers: Sequence[Any], labels: Sequence[str] | None) -> xr.DataArray | None:
    """The sensors, if every header has a position and they are not all one."""
    for position_of, on_earth in ((_sac, True), (_attached, True), (_seg2, False), (_segy, False)):
        with suppress(KeyError, ValueError, TypeError):
            x, y, z = positions = np.transpose([position_of(stats) for stats in headers])
            if not np.ptp(positions, axis=1).any():
                continue
            if on_earth:
                return geographic_array(longitude=x, latitude=y, height=z, labels=labels)
            return sensor_array(positions.T, labels=labels)
    return None


def _sac(stats: Any) -> list[float]:
    sac = stats["sac"]
    # By way of their text, single-precision degrees become the decimals that were typed.
    return [float(str(value)) for value in (sac["stlo"], sac["stla"], sac.get("stel", 0))]


def _attached(stats: Any) -> list[float]:
    """The coordinates that ObsPy's own array processing asks for. Their elevation is in km."""
    given = stats["coordinates"]
    # Inventory.get_coordinates gives metres, with a depth. No sensor stands 9 km high.
    height = float(given.get("elevation", 0))
    in_km = "local_depth" not in given and abs(height) < 9
    return [given["longitude"], given["latitude"], height * (1e3 if in_km else 1)]


def _seg2(stats: Any) -> list[float]:
    """One value is the distance along the line, which is taken as x."""
    unit = METRES.get(stats["seg2"].get("UNITS", "").lower(), 1)
    values = [unit * float(word) for word in stats["seg2"]["RECEIVER_LOCATION"].split()]
    return [*values, 0, 0][:3]


def _segy(stats: Any) -> list[float]:
    header = (stats.get("segy") or stats["su"])["trace_header"]
    if header.coordinate_units > 1:
        raise ValueError("The coordinates are angles.")
    across = _factor(header.scalar_to_be_applied_to_all_coordinates)
    up = _factor(header.scalar_to_be_applied_to_all_elevations_and_depths)
    unit = METRES["ft"] if stats.get("in_feet") else 1
    x, y = header.group_coordinate_x * across, header.group_coordinate_y * across
    return [unit * x, unit * y, unit * header.receiver_group_elevation * up]


def _factor(scalar: int) -> float:
    """In SEG-Y, a negative scalar divides."""
    return -1 / scalar if scalar < 0 else scalar or 1


def is_corrected(stats: Any) -> bool:
    """Whether a trace says that it is in physical units, and no longer in counts."""
    steps = " ".join(stats.get("processing", ()))
    removed = any(step in steps for step in ("remove_response", "remove_sensitivity", "simulate"))
    return removed or stats.get("sac", {}).get("idep") in _SAC_PHYSICAL


def header_notes(headers: Sequence[Any]) -> list[str]:
    """What the headers hold that is not applied."""
    notes = []
    if len({stats.calib for stats in headers}) > 1:
        notes.append("The traces' calibration factors differ, and are not applied: give `gains`.")
    delays = sorted({stats.get("seg2", {}).get("DELAY", "0") for stats in headers})
    if any(delay.strip("+-0. ") for delay in delays):
        stated = " or ".join(delays)
        notes.append(f"Times count from the first sample, which is {stated} s from the shot.")
    return notes
