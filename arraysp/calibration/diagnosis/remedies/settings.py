"""Faults of the settings: a scan that misses the wave, the unit, the speed, the sign convention."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from arraysp.calibration.diagnosis.model.account import Account, Cause, accounts, likeliest
from arraysp.calibration.diagnosis.model.fitting import further_gains, unit_table
from arraysp.calibration.diagnosis.model.sample import Sample
from arraysp.calibration.diagnosis.model.search import Search
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan, points_of, scan_grid
from arraysp.geometry.outline import box_diagonal
from arraysp.steering.models.measured import Coupled
from arraysp.steering.models.sphere import RigidSphere
from arraysp.steering.real_arrays import with_rigid_sphere
from arraysp.steering.response import FreeField, Response, response_of
from arraysp.steering.scans.default import default_grid

UNITS = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254, "ft": 0.3048, "km": 1e3}
_MOST_VALUES = 2**21  # A remedy that needs a larger table is not tried.
_CIRCLE = np.arange(-180, 180, 0.25)
_PROMISING = 0.25
_SLOWER = 6  # Sound in water and in air differ by less.
_LARGEST_SPHERE = 60.0  # Radians across it. Beyond, its series is long and the unit in doubt.
_RANGES = np.array([0.35, 0.7, 1.5, 4])  # In apertures.


def other_settings(account: Account, most: int) -> Iterator[Account]:
    """Accounts by up to `most` waves, each with one setting changed."""
    sample, search = account.sample, account.waves.search
    trials = [*_other_scans(sample, search), *_on_a_sphere(sample, search)]
    for unit, factor in UNITS.items():
        if factor < 1 or isinstance(search.response, FreeField):
            scaled = Search(search.scan, in_unit(search.response, factor), search.wavenumbers)
            trials.append((Cause("unit", value=unit), scaled))
    for cause, other in trials:
        # A unit that shrinks the array to a point would explain any common signal.
        if other.size <= _MOST_VALUES and other.looks > 1.2 and _is_promising(other, account):
            choices = len(UNITS) if cause.kind in ("unit", "speed") else 1  # Both scale it.
            yield likeliest(accounts(sample, other, most, causes=(cause,), choices=choices))
    mirrored = replace(sample, roots=sample.roots.conj())
    if search.kind == "near" or np.ptp(search.response.positions[:, 2]):
        yield likeliest(accounts(mirrored, search, most, causes=(Cause("conjugate"),), choices=2))


def _is_promising(other: Search, account: Account) -> bool:
    """Whether some wave in `other` would take up a good part of what `account` leaves."""
    waves = account.waves
    gain = further_gains(unit_table(other, waves.view), waves).max() / len(waves.residual)
    return bool(gain > _PROMISING * (waves.ceiling - waves.explained))


def in_unit(response: Response, factor: float) -> Response:
    """`response`, had its positions been given in a unit of `factor` metres."""
    response = replace(response, positions=response.positions * factor)
    if isinstance(response, RigidSphere):
        return replace(response, centre=response.centre * factor, radius=response.radius * factor)
    if isinstance(response, Coupled):
        return replace(response, uncoupled=in_unit(response.uncoupled, factor))
    return response


def _on_a_sphere(sample: Sample, search: Search) -> Iterator[tuple[Cause, Search]]:
    """Capsules that may be set into a rigid sphere, and are modelled as a free field."""
    is_solid = np.linalg.matrix_rank(sample.array.values - sample.array.values[0], rtol=0.05) == 3
    if is_solid and isinstance(search.response, FreeField) and search.kind != "slowness":
        with suppress(ArraySPError):
            sphere = response_of(with_rigid_sphere(sample.array))
            if np.ptp(sphere.positions) * search.wavenumbers.max() < _LARGEST_SPHERE:
                yield Cause("sphere"), Search(search.scan, sphere, search.wavenumbers)


def _other_scans(sample: Sample, search: Search) -> Iterator[tuple[Cause, Search]]:
    response, wider = search.response, Cause("scan", value=search.scan)
    if search.kind == "slowness":
        top = np.max(search.scan.axes["slowness"][1])
        for factor in (1, 3, 10, 30):
            yield wider, Search(_slownesses(top * factor), response, search.wavenumbers)
        return
    try:
        grid = default_grid(sample.array, wavelength=2 * np.pi / search.wavenumbers)
    except ArraySPError:  # The array tells no directions apart.
        return
    usual = Search(Scan.of(grid), response, search.wavenumbers)
    yield wider, usual
    if usual.size * len(_RANGES) <= _MOST_VALUES and np.ptp(response.positions, axis=0).any():
        yield wider, Search(_nearby(usual), response, search.wavenumbers)
    wave = sample.waves[0]
    if search.kind == "far" and isinstance(response, FreeField) and wave.frequency:
        speed = wave.frequency * wave.wavelength
        scan = _slownesses(_SLOWER / speed)
        yield Cause("speed", value=speed), Search(scan, response, sample.wavenumbers("slowness"))


def _slownesses(top: float) -> Scan:
    return Scan.of(scan_grid(azimuth=_CIRCLE, slowness=np.linspace(0, top, 1001)))


def _nearby(far: Search) -> Scan:
    """Points in the directions of `far`, at several ranges."""
    positions = far.response.positions
    aperture = box_diagonal(positions)
    directions = points_of("far", far.locations)
    points = (directions[:, :, None] * _RANGES * aperture).reshape(3, -1)
    x, y, z = (points + positions.mean(axis=0)[:, None]).round(9)
    return Scan.at(x=x, y=y, z=z)
