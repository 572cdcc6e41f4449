import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import arraysp as asp

ARRAY = asp.ula(12)
GRID = asp.scan_grid(azimuth=np.arange(-90, 91))
SOURCES = [asp.Source(azimuth=-20, snr_db=20), asp.Source(azimuth=35, snr_db=10)]


def snapshots(count, **options):
    return asp.simulate(ARRAY, SOURCES, count, wavelength=1, rng=0, **options)


def covariance_of(x):
    return x.values @ x.values.conj().T / x.sizes["snapshot"]


@pytest.mark.parametrize("count", [1, 5, 12, 100])
def test_the_eigenpairs_rebuild_the_sample_covariance(count):
    x = snapshots(count)
    parts = asp.decompose(x)
    u, d = parts.eigenvectors.values, parts.eigenvalues.values
    assert parts.rank == len(d) == min(count, 12)
    assert_allclose((u * d) @ u.conj().T, covariance_of(x), atol=1e-10)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_the_rank_follows_the_precision_of_the_input(dtype):
    x = snapshots(30, noise=False).astype(dtype)
    assert asp.decompose(x).rank == 2
    assert asp.decompose(asp.as_covariance(covariance_of(x), ARRAY, wavelength=1)).rank == 2


def test_the_rank_ignores_rounding_to_printed_digits_and_never_exceeds_n():
    K = covariance_of(snapshots(4))
    assert asp.decompose(asp.as_covariance(K.round(4), ARRAY, wavelength=1)).rank == 4
    loaded = asp.as_covariance(K + 1e-9 * np.eye(12), ARRAY, wavelength=1, n_snapshots=4)
    assert asp.decompose(loaded).rank == 4


def test_an_indefinite_matrix_is_refused():
    K = asp.as_covariance(np.diag([1.0] * 11 + [-0.1]), ARRAY, wavelength=1)
    with pytest.raises(asp.ArraySPError, match="not positive semidefinite"):
        asp.conventional(K, GRID)


def test_a_sensor_dropped_from_one_dim_of_a_covariance_is_dropped_from_both():
    x = snapshots(30)
    K = asp.as_covariance(covariance_of(x), ARRAY, wavelength=1)
    expected = asp.capon(x.drop_sel(sensor=[1, 7]), GRID)
    assert_allclose(asp.capon(K.drop_sel(sensor=[1, 7]), GRID), expected)
    assert_allclose(asp.capon(K.drop_sel(other_sensor=[1, 7]), GRID), expected)


def test_a_dead_channel_is_named_and_left_out():
    x = snapshots(30)
    x[7] = 0
    with pytest.warns(asp.ArraySPWarning, match="Channel 7 is dead"):
        spectrum = asp.capon(x, GRID)
    assert_allclose(spectrum, asp.capon(x.drop_sel(sensor=7), GRID))


def test_silence_is_an_error_alone_and_nan_in_a_batch():
    with pytest.raises(asp.ArraySPError, match="Every sample is zero"):
        asp.conventional(0 * snapshots(3), GRID)
    x = snapshots(6, trials=3)
    x[1] = 0
    x[2, :, 3:] = x[2, :, :3].values
    with pytest.warns(asp.ArraySPWarning, match="1 of 3 slices"):
        spectra = asp.randomized_capon(x, GRID)
    assert spectra[1].isnull().all()
    assert spectra.attrs["L"].tolist() == [6, 0, 3]
    assert_allclose(spectra[2], asp.randomized_capon(x[2], GRID))


def test_methods_share_one_decomposition(monkeypatch):
    parts = asp.decompose(snapshots(20))
    monkeypatch.delattr(np.linalg, "svd")
    monkeypatch.delattr(np.linalg, "eigh")
    vectors = np.exp(1j * np.outer(np.arange(12), [0.1, 0.2]))
    for spectrum in (asp.conventional, asp.capon, asp.randomized_capon):
        assert (spectrum(parts, vectors) > 0).all()


def test_few_snapshots_of_many_sensors_make_no_square_matrix():
    x = asp.simulate(asp.ula(4000), SOURCES, 4, wavelength=1, rng=0)
    tracemalloc.start()
    asp.conventional(x, GRID), asp.capon(x, GRID, loading=1), asp.randomized_capon(x, GRID)
    asp.randomized_capon(x, asp.scan_grid(azimuth=3), route="householder")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000**2 / 2
