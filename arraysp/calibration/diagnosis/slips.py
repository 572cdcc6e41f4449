"""Slips that are plain before any scan: in the unit, the positions or the slowness."""

import math

import numpy as np
import xarray as xr

from arraysp.calibration.diagnosis.model.account import (
    Account,
    Cause,
    accounts,
    likeliest,
    most_waves,
)
from arraysp.calibration.diagnosis.model.sample import Sample
from arraysp.calibration.diagnosis.model.search import Search
from arraysp.calibration.diagnosis.remedies.settings import UNITS, in_unit
from arraysp.calibration.diagnosis.verdict import search_of
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import Scan
from arraysp.geometry.outline import box_side
from arraysp.geometry.wave import Wave
from arraysp.steering.response import FreeField, response_of
from arraysp.steering.scans.default import direction_grid

# Wavelengths between neighbours. Half a wavelength in cm, read as metres, is 50.
_SPARSE, _ABSURD = 8.0, 20.0
_SLOWEST = 0.02  # s/m. Only waves on water are slower than 50 m/s.
_FAIR = 0.7  # The fit in a reverberant room.
_MOST_VALUES = 2**23
_PROBED = 64


def typical_spacing(positions: np.ndarray) -> float:
    """The median distance to the nearest sensor at another position; 0 if there is none."""
    some = positions[:: -(-len(positions) // _PROBED)]
    distances = np.linalg.norm(some[:, None] - positions, axis=2)
    nearest = distances.min(axis=1, where=distances > 0, initial=np.inf)
    return float(np.median(nearest)) if np.isfinite(nearest).all() else 0.0


def coincident_sensors(array: xr.DataArray) -> Cause | None:
    """For a slowness scan: all the sensors stand above one another."""
    positions = array.values
    # Verticals converge, so stations of one latitude and longitude lie a little apart.
    near = 1e-3 * np.ptp(positions[:, 2]) + 1e-6
    is_shared = box_side(positions[:, :2]) <= near
    return Cause("coincident") if is_shared and isinstance(response_of(array), FreeField) else None


def slowness_in_km(array: xr.DataArray, scan: Scan | None, wave: Wave) -> Cause | None:
    """A scan to slownesses that no wave has, and that the array could not measure."""
    top = float(np.max(scan.axes["slowness"][1])) if scan else 0.0
    cycles = top * wave.frequency * typical_spacing(array.values)
    return Cause("s/km", value=scan) if top > _SLOWEST and cycles > _SPARSE else None


def is_sparse(positions: np.ndarray, scan: Scan | None, wave: Wave) -> bool:
    """Whether neighbours lie so many wavelengths apart that the unit may be wrong."""
    wavelengths = typical_spacing(positions) / wave.required_wavelength()
    if scan is not None and scan.kind == "far":  # An interferometer looks at a small field.
        wavelengths *= min(1, math.radians(max(np.ptp(v) for _, v in scan.axes.values())))
    return wavelengths > _SPARSE


def wrong_unit(sample: Sample, scan: Scan | None) -> Cause | None:
    """For an array that `is_sparse`: a smaller unit that explains the data.

    Failing that, and with the default scan, a spacing that is absurd even for the longest wave.
    """
    found = _in_smaller_units(sample, scan)
    if found and scan and (search := search_of(sample, scan)).size <= _MOST_VALUES:
        as_given = likeliest(accounts(sample, search, len(found.waves)))
        return found.causes[0] if found.evidence > as_given.evidence else None
    if found:
        return found.causes[0]
    wavelengths = typical_spacing(sample.array.values) / max(sample.waves).wavelength
    if scan or wavelengths < _ABSURD:
        return None
    return Cause("sparse", value="mm" if wavelengths > 100 else "cm")


def _in_smaller_units(sample: Sample, scan: Scan | None) -> Account | None:
    response, found = response_of(sample.array), []
    wavenumbers = sample.wavenumbers(scan.kind if scan else "far")
    band = JointBand(tuple(sample.waves), (1.0,) * len(sample.waves))
    most = min(sample.n_waves or 2, most_waves(sample))
    for unit, factor in UNITS.items():
        scaled = in_unit(response, factor)
        if factor > 1 or is_sparse(scaled.positions, scan, max(sample.waves)):
            continue
        own = scan or Scan.of(direction_grid(scaled, band, azimuth_only=False))
        if (search := Search(own, scaled, wavenumbers)).size <= _MOST_VALUES:
            found += accounts(sample, search, most, causes=(Cause("unit", value=unit),))
    # Of units that fit alike, the smallest has the fewest looks, and so the most evidence.
    fitting = [account for account in found if account.fit > _FAIR and account.evidence > 0]
    return likeliest(fitting) if fitting else None
