"""Spectra on fine grids, against the formulas written out at every point."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arraysp as asp
from arraysp.geometry.grid import Scan
from arraysp.steering.products import free_field
from arraysp.steering.products.free_field import FreeFieldScan, ManyBins, paths
from arraysp.steering.products.interpolation import interpolated

AXIS = np.linspace(-0.5, 0.5, 101)


def vectors(positions, scan, wavenumber):
    lead, size = paths(positions, scan.kind, scan.points())
    return size * np.exp(1j * wavenumber * lead) / np.linalg.norm(size, axis=0)


@pytest.fixture
def was_interpolated(monkeypatch):
    seen = []

    def watched(*given):
        seen.append(interpolated(*given))
        return seen[-1]

    monkeypatch.setattr(free_field, "interpolated", watched)
    return lambda: any(estimate is not None for estimate in seen)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(0.1, 60), st.floats(0, 3), st.floats(-1, 6))
def test_values_over_the_floor_have_ten_digits(wavenumber, height, log_offset):
    rng, offset = np.random.default_rng(0), 10**log_offset
    positions = np.c_[rng.uniform(-0.5, 0.5, (6, 2)) + np.array([offset, 0]), np.zeros(6)]
    scan = Scan.of(asp.scan_grid(x=offset + rng.permutation(AXIS), y=AXIS, z=height))

    def beam(some):
        return np.abs(vectors(positions, some, wavenumber).sum(axis=0, keepdims=True)) ** 2

    if found := interpolated(beam, scan, scan.size):
        assert np.abs(found.values - beam(scan)).max() <= 1e-10 * found.floor.item()


def test_a_feature_between_the_probed_lines_lifts_the_floor_over_every_value():
    def bump(scan):
        x, y, _ = scan.points()
        return 2 + np.cos(x + y) + np.exp(-((x - 0.25) ** 2 + (y - 0.25) ** 2) / 0.04**2)[None]

    scan = Scan.of(asp.scan_grid(x=AXIS, y=AXIS))
    assert interpolated(bump, scan, scan.size).floor > 4


@pytest.mark.parametrize("snr_db", [0, 30, 60])
@pytest.mark.parametrize("method", ["conventional", "capon", "music"])
def test_a_fine_map_keeps_its_digits_at_peaks_and_in_nulls(method, snr_db, was_interpolated, rng):
    array, grid = (
        asp.sensor_array(rng.uniform(-0.5, 0.5, (30, 2))),
        asp.scan_grid(x=AXIS, y=AXIS, z=1),
    )
    source = asp.Source(x=0.1, y=-0.2, z=1, snr_db=snr_db)
    x = asp.simulate(array, source, 90, wavelength=0.15, rng=0)
    u, singular, _ = np.linalg.svd(x.values, full_matrices=False)
    energies = np.abs(u.conj().T @ vectors(array.values, Scan.of(grid), 2 * np.pi / 0.15)) ** 2
    exact, options = {
        "conventional": (singular**2 / 90 @ energies, {}),
        "capon": (1 / (90 / singular**2 @ energies), {}),
        "music": (1 / energies[1:].sum(axis=0), {"n_sources": 1}),
    }[method]
    spectrum = getattr(asp, method)(x, grid, **options)
    assert was_interpolated()
    np.testing.assert_allclose(spectrum.values.ravel(), exact, 1e-9 if options else 1e-10)


@pytest.mark.parametrize(
    ("axes", "is_fine"),
    [
        ({"azimuth": np.arange(360), "elevation": np.arange(91)}, True),
        ({"azimuth": np.arange(360), "slowness": np.linspace(0, 1, 70)}, True),
        ({"x": AXIS, "y": AXIS[::8], "z": 1 + AXIS[50:]}, True),
        ({"x": AXIS, "y": AXIS, "z": 0}, False),
        ({"azimuth": np.linspace(0, 359, 20_000)}, False),
    ],
)
def test_bins_are_interpolated_together_where_the_grid_is_fine(
    axes, is_fine, was_interpolated, rng
):
    positions, scan = asp.uca(7, 0.3).values, Scan.of(asp.scan_grid(**axes))
    factor, waves = rng.normal(size=(4, 7, 1, 2)) @ [1, 1j], np.array([1.0, 3, 5, 7])
    exact = np.abs(factor.conj().mT @ np.array([vectors(positions, scan, k) for k in waves])) ** 2
    quick = ManyBins(positions, scan, waves).quadratic(factor)
    assert was_interpolated() == is_fine
    np.testing.assert_allclose(quick, exact[:, 0], 1e-10, 1e-15)


def test_a_coarse_grid_is_computed_directly(was_interpolated, rng):
    positions = np.c_[rng.uniform(-0.5, 0.5, (30, 2)), np.zeros(30)]
    scan = FreeFieldScan(positions, Scan.of(asp.scan_grid(x=AXIS, y=AXIS, z=1)), 300)
    beam = scan.quadratic(np.ones((1, 30, 1)))
    assert not was_interpolated()
    exact = np.abs(vectors(positions, scan.scan, 300).sum(axis=0)) ** 2
    np.testing.assert_allclose(beam[0], exact, 1e-10)
