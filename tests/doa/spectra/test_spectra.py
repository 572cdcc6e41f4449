import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import arraysp as asp

REFERENCE = json.loads((Path(__file__).parents[2] / "reference/randomized_capon.json").read_text())
GRID = asp.scan_grid(azimuth=np.linspace(-90, 90, 37))
SOURCES = [asp.Source(azimuth=-20, snr_db=15), asp.Source(azimuth=35, snr_db=5)]


def snapshots(sensors, count, rng=0, **options):
    return asp.simulate(asp.ula(sensors), SOURCES, count, wavelength=1, rng=rng, **options)


def plain(x):
    """The sample covariance and the steering vectors on GRID, with no help from the library."""
    sines = np.sin(np.radians(GRID["azimuth"].values))
    a = np.exp(1j * np.pi * np.outer(np.arange(len(x)), sines)) / np.sqrt(len(x))
    return x.values @ x.values.conj().T / x.shape[1], a


@pytest.mark.parametrize("route", ["fast", "householder"])
@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: case["name"])
def test_the_reference_values(case, route):
    values = np.array(case["real"]) + 1j * np.array(case["imag"])
    x = asp.as_snapshots(values, asp.ula(len(values)), wavelength=1)
    spectrum = asp.randomized_capon(
        x, asp.scan_grid(azimuth=case["azimuth"]), case["L"], route=route
    )
    assert_allclose(spectrum, case["power"], rtol=1e-10)


@pytest.mark.parametrize(("count", "loading"), [(4, 0.3), (10, 0), (10, 2), (50, 0)])
@pytest.mark.parametrize("prepare", [lambda x: x, asp.decompose], ids=["snapshots", "decomposed"])
def test_conventional_and_capon_are_their_formulas(count, loading, prepare):
    x = snapshots(8, count)
    K, a = plain(x)
    inverse = np.linalg.inv(K + loading * np.eye(8))
    assert_allclose(
        asp.conventional(prepare(x), GRID), (a.conj() * (K @ a)).sum(0).real, rtol=1e-10
    )
    capon = asp.capon(prepare(x), GRID, loading=loading)
    assert_allclose(1 / capon, (a.conj() * (inverse @ a)).sum(0).real, rtol=1e-10)


@pytest.mark.parametrize("snr_db", [20, 35, 50, 65, 80])
def test_the_polynomial_keeps_its_digits_beside_a_jammer(snr_db):
    x = asp.simulate(asp.ula(64), asp.Source(azimuth=10, snr_db=snr_db), 100, wavelength=1, rng=0)
    grid = asp.scan_grid(
        azimuth=np.degrees(np.arcsin(np.sin(np.radians(10)) + np.arange(-36, 26) / 32))
    )
    a = asp.steering_vectors(x, grid, wavelength=1).values
    u, s, _ = np.linalg.svd(x.values / 10, full_matrices=False)
    energies = abs(u.conj().T @ a) ** 2
    assert_allclose(asp.conventional(x, grid), s**2 @ energies, rtol=1e-9)
    assert_allclose(1 / asp.capon(x, grid), s**-2 @ energies, rtol=1e-9)


@given(sensors=st.integers(2, 14), count=st.integers(1, 18), data=st.data())
def test_the_routes_agree_and_power_falls_as_L_grows(sensors, count, data):
    x = snapshots(sensors, count, data.draw(st.integers(0, 99)))
    L = data.draw(st.integers(1, min(sensors, count)))
    grid = asp.scan_grid(azimuth=[-90, -20, 0, 33])
    fast = asp.randomized_capon(x, grid, L)
    assert_allclose(fast, asp.randomized_capon(x, grid, L, route="householder"), rtol=1e-10)
    assert (fast <= asp.randomized_capon(x, grid, max(L - 1, 1))).all()


@pytest.mark.parametrize("L", [2, 20, 60, 100, 119])
def test_the_routes_agree_across_clusters_and_gaps(L, rng):
    d = np.repeat([1e6, 1.0, 1e-4], [20, 80, 20]) * (1 + 1e-3 * rng.random(120))
    u = np.linalg.qr(rng.normal(size=(140, 120)) + 1j * rng.normal(size=(140, 120)))[0]
    x, a = u * np.sqrt(d), np.column_stack([u[:, 0], u[:, 50] + u[:, 119], np.ones(140)])
    by_definition = asp.randomized_capon(x, a, L, route="householder")
    assert_allclose(asp.randomized_capon(x, a, L), by_definition, rtol=1e-10)


def test_it_is_the_average_over_constrained_projections(rng):
    x, L, draws = snapshots(7, 5), 3, 20_000
    K, vectors = plain(x)
    spectrum = asp.randomized_capon(x, GRID, L)
    for k in (3, 14, 25):
        a = vectors[:, k]
        theta = np.linalg.qr(rng.normal(size=(draws, 6, L - 1, 2)) @ [1, 1j])[0]
        rest = null_space(a.conj()[None]) @ theta
        phi = np.concatenate([np.broadcast_to(a[:, None], (draws, 7, 1)), rest], axis=2).conj().mT
        powers = 1 / np.linalg.inv(phi @ K @ phi.conj().mT)[:, 0, 0].real
        assert abs(spectrum[k] - powers.mean()) < 4 * powers.std() / np.sqrt(draws)


@pytest.mark.parametrize("route", ["fast", "householder"])
def test_the_ends_of_L_are_the_conventional_spectrum_and_capons(route):
    x = snapshots(6, 9)
    assert_allclose(asp.randomized_capon(x, GRID, 1, route=route), asp.conventional(x, GRID))
    assert_allclose(asp.randomized_capon(x, GRID, 6, route=route), asp.capon(x, GRID))


@pytest.mark.parametrize(("count", "L"), [(6, 4), (6, 6), (14, 10)])
def test_the_bias_factor(count, L):
    x = asp.decompose(snapshots(10, count, trials=3000))
    true = asp.randomized_capon(asp.true_covariance(asp.ula(10), SOURCES, wavelength=1), GRID, L)
    ratio = asp.randomized_capon(x, GRID, L).mean("trial") / true
    assert_allclose(ratio, (count - L + 1) / count, rtol=0.05)
    assert_allclose(asp.randomized_capon(x, GRID, L, unbiased=True).mean("trial"), true, rtol=0.05)


def test_a_source_of_known_power_reads_the_documented_scale():
    K = asp.true_covariance(asp.ula(16), SOURCES[0], wavelength=1)
    for spectrum in (asp.conventional, asp.capon, asp.randomized_capon):
        assert spectrum(K, GRID).sel(azimuth=-20) == pytest.approx(16 * 10**1.5 + 1)
    x = asp.simulate(asp.ula(16), SOURCES[0], 24, wavelength=1, trials=2000, rng=0)
    unbiased = asp.capon(x, GRID, unbiased=True).sel(azimuth=-20).mean()
    assert unbiased == pytest.approx(16 * 10**1.5 + 1, rel=0.03)


def test_the_default_L_resolves_where_capon_is_noise():
    sources = [asp.Source(azimuth=0, snr_db=5), asp.Source(azimuth=2, snr_db=5)]
    x = asp.decompose(asp.simulate(asp.ula(32), sources, 32, wavelength=1, trials=100, rng=0))
    grid = asp.scan_grid(azimuth=np.arange(-20, 20, 0.1))

    def resolved(L):
        found = np.sort(asp.find_peaks(asp.randomized_capon(x, grid, L), 2)["azimuth"])
        return (abs(found - [0, 2]) < 1).all(axis=1).mean()

    assert resolved(None) >= 0.97 > 0.9 > resolved(32) > resolved(1)


def test_capon_refuses_too_few_snapshots():
    with pytest.raises(asp.ArraySPError, match="N = 4 .*M = 8 .*randomized_capon.*loading"):
        asp.capon(snapshots(8, 4), GRID)


def test_noise_free_and_repeated_snapshots_give_finite_spectra():
    repeated = snapshots(8, 3).isel(snapshot=[0, 1, 2] * 4)
    for x, rank in ((snapshots(8, 12, noise=False), 2), (repeated, 3)):
        randomized = asp.randomized_capon(x, GRID)
        assert randomized.attrs["L"] == rank
        for spectrum in (randomized, asp.conventional(x, GRID), asp.capon(x, GRID, loading=1e-9)):
            assert np.isfinite(spectrum).all()
            assert (spectrum >= 0).all()


def test_one_snapshot_gives_the_conventional_spectrum_and_says_so():
    x = snapshots(8, 1)
    with pytest.warns(asp.ArraySPWarning, match="L = 1: this is the conventional"):
        assert_allclose(asp.randomized_capon(x, GRID), asp.conventional(x, GRID))


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_any_scale_will_do(scale):
    x = snapshots(8, 9)
    for spectrum in (asp.conventional, asp.capon, asp.randomized_capon):
        assert_allclose(spectrum(x * scale, GRID), spectrum(x, GRID) * scale**2, rtol=1e-10)


def test_measured_vectors_are_normalised_and_matched_by_label():
    x = snapshots(8, 5).drop_sel(sensor=3)
    measured = 7j * asp.steering_vectors(asp.ula(8), GRID, wavelength=1).isel(
        sensor=slice(None, None, -1)
    )
    assert_allclose(asp.randomized_capon(x, measured), asp.randomized_capon(x, GRID))
    with pytest.raises(asp.ArraySPError, match="without sensor 5"):
        asp.conventional(x, measured.drop_sel(sensor=5))
    with pytest.raises(asp.ArraySPError, match="wavelength"):
        asp.conventional(x, asp.steering_vectors(x, GRID, wavelength=2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: asp.randomized_capon(x, GRID, 5), "L=5 .* from 1 to 4"),
        (lambda x: asp.randomized_capon(x, GRID, 0), "L=0"),
        (lambda x: asp.randomized_capon(x, GRID, 2.5), "L=2.5"),
        (lambda x: asp.randomized_capon(x, GRID, route="housholder"), "mean 'householder'"),
        (lambda x: asp.capon(x, GRID, loading=-1), "loading=-1"),
        (lambda x: asp.capon(x, GRID, loading=1, unbiased=True), "no exact factor"),
        (lambda x: asp.conventional(x.values, GRID), "as_snapshots"),
        (lambda x: asp.conventional(x, np.arange(90.0)), "scan_grid"),
        (
            lambda x: asp.randomized_capon(
                asp.as_covariance(np.eye(8), x, wavelength=1), GRID, unbiased=True
            ),
            "n_snapshots",
        ),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(asp.ArraySPError, match=message):
        call(snapshots(8, 4))


def as_matrix(x):
    values, count = x.values, x.sizes["snapshot"]
    dims = (*x.dims[:-1], "other_sensor")
    K = xr.DataArray(values @ values.conj().mT / count, dims=dims)
    return asp.as_covariance(K, asp.ula(x.sizes["sensor"]), wavelength=1, n_snapshots=count)


def with_copy(x):
    return x.copy(data=x.values[[0, *range(len(x) - 1)]])


@pytest.mark.parametrize("method", [asp.capon, asp.randomized_capon])
@pytest.mark.parametrize("form", [lambda x: x, as_matrix])
def test_a_full_rank_spectrum_needs_no_eigenpairs(method, form, monkeypatch):
    data = form(snapshots(6, 40, trials=3))
    by_eigenpairs = method(asp.decompose(data), GRID)
    monkeypatch.delattr(np.linalg, "eigh")
    quick = method(data, GRID)
    assert_allclose(quick, by_eigenpairs, 1e-11)
    assert quick.attrs == by_eigenpairs.attrs


@pytest.mark.parametrize("form", [lambda x: x, as_matrix])
@pytest.mark.parametrize("fault", [with_copy, lambda x: x.where(x["sensor"] != 2, 0)])
def test_a_lower_rank_lowers_l_and_repeats_no_warning(fault, form):
    data, around = form(fault(snapshots(6, 40))), asp.scan_grid(azimuth=range(360))
    with pytest.warns(asp.ArraySPWarning) as caught:
        assert asp.randomized_capon(data, around).attrs["L"] == 5
    assert sum("mirror" in str(warning.message) for warning in caught) == 1


def test_a_covariance_said_to_be_of_few_snapshots_is_singular():
    K = asp.as_covariance(np.eye(6), asp.ula(6), wavelength=1, n_snapshots=3)
    with pytest.raises(asp.ArraySPError, match="rank 3"):
        asp.capon(K, GRID)
