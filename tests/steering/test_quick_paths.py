"""The quick ways to evaluate a free field, against the formula written out."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arraysp as asp
from arraysp.geometry.grid import Scan
from arraysp.steering.models.base import FreeField
from arraysp.steering.products.free_field import FreeFieldScan, ManyBins
from arraysp.steering.products.phasors import PER_RADIAN, phasors
from arraysp.steering.products.rectangle import Rectangle

SKY = Scan.of(asp.scan_grid(azimuth=np.arange(0, 360, 3), elevation=np.arange(0, 90, 9)))


@settings(max_examples=20, derandomize=True)
@given(st.floats(1, 1e13), st.booleans())
def test_phasors_are_exact_to_rounding_however_many_the_turns(reach, varies):
    rng = np.random.default_rng(0)
    steps, size = rng.uniform(-reach, reach, 5000), rng.uniform(1, 2, 5000) if varies else 1.5
    turn = round(2 * np.pi * PER_RADIAN)
    exact = size * np.exp(1j * (steps - turn * np.rint(steps / turn)) / PER_RADIAN)
    np.testing.assert_allclose(phasors(steps, size), exact, 2e-15)


def plain_quadratic(positions, wavenumbers, factor):
    a = np.exp(1j * np.reshape(wavenumbers, (-1, 1, 1)) * (positions @ SKY.points()))
    return (np.abs(factor.conj().mT @ a) ** 2).sum(axis=1) / len(positions)


@pytest.mark.parametrize(
    ("positions", "is_paired"),
    [
        (asp.uca(12, 1).values, True),
        (asp.uca(11, 1).values, False),
        (asp.ura(3, 5).values, True),
        (asp.ura(4, 4, plane="yz").values[::-1] + np.array([7, 0.25, 2]), True),
        (asp.ura(4, 4).values + 1e-9 * np.eye(16, 3), False),
    ],
)
def test_opposite_sensors_share_their_work_only_where_that_is_exact(positions, is_paired, rng):
    factor = rng.normal(size=(2, len(positions), 3, 2)) @ [1, 1j]
    scan = FreeFieldScan(positions, SKY, 5.0)
    assert (scan._pairs is not None) == is_paired
    np.testing.assert_allclose(scan.quadratic(factor), plain_quadratic(positions, 5, factor), 1e-11)


@pytest.mark.parametrize("shape", [(6, 6), (7, 8), (8, 7), (7, 7)])
def test_a_rectangle_with_holes_is_a_product_of_its_sides(shape, rng):
    whole = asp.ura(*shape, (0.5, 0.3), plane="yz").values
    positions = rng.permutation(whole)[: max(36, len(whole) - 3)] + np.array([2, 0, 1])
    factor = rng.normal(size=(2, len(positions), 3, 2)) @ [1, 1j]
    scan = FreeField(positions).manifold(SKY, 5.0)
    assert isinstance(scan, Rectangle)
    np.testing.assert_allclose(scan.quadratic(factor), plain_quadratic(positions, 5, factor), 1e-11)


@pytest.mark.parametrize("power", [1, 1 + 1e-9])
def test_bins_share_their_phases_only_if_evenly_spaced(power, rng):
    positions, wavenumbers = asp.uca(7, 1).values, np.linspace(1, 30, 41) ** power
    factor = rng.normal(size=(41, 7, 3, 2)) @ [1, 1j]
    quick = ManyBins(positions, SKY, wavenumbers).quadratic(factor)
    np.testing.assert_allclose(quick, plain_quadratic(positions, wavenumbers, factor), 1e-11)


@pytest.mark.parametrize(
    ("positions", "azimuth", "shift"),
    [
        (asp.uca(12, 1).values, np.arange(360), 180),
        (asp.uca(11, 1).values + np.array([3, 1, 2]), np.linspace(180, -180, 361), 180),
        (asp.ura(6, 7).values, np.linspace(0, 360, 250, endpoint=False), 125),
        (asp.ula(12).values, np.arange(360), 180),
        (asp.uca(12, 1).values + 1e-9 * np.eye(12, 3), np.arange(360), 0),
        (asp.uca(12, 1).values, np.arange(360) * (1 + 1e-11), 0),
        (asp.uca(12, 1).values, np.arange(359), 0),
    ],
)
def test_opposite_azimuths_share_their_work_only_where_that_is_exact(
    positions, azimuth, shift, rng
):
    sky = Scan.of(asp.scan_grid(azimuth=azimuth, elevation=np.arange(-20, 90, 10)))
    basis = np.linalg.qr(rng.normal(size=(2, len(positions), 3, 2)) @ [1, 1j])[0]
    scan = FreeField(positions).manifold(sky, 5.0)
    assert scan._opposite() == 11 * shift
    a = np.exp(5j * positions @ sky.points()) / len(positions) ** 0.5
    energies = np.abs(basis.conj().mT @ a) ** 2
    np.testing.assert_allclose(scan.quadratic(basis), energies.sum(axis=1), 1e-10)
    second = scan.reduce_energies(basis, lambda rows, w: w[:, 1])
    np.testing.assert_allclose(second, energies[:, 1], atol=1e-14)
