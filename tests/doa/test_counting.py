"""Counts on arrays whose noise is not that of the textbook."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import arraysp as asp
from arraysp.doa.counting import count_and_noise


def draw(sensors, azimuths, count, snr=10, **options):
    scene = [asp.Source(azimuth=azimuth, snr_db=snr) for azimuth in azimuths]
    return asp.simulate(asp.ula(sensors), scene, count, wavelength=1.0, **{"rng": 0, **options})


def share(x, truth, **options):
    return float((asp.count_sources(x, **options) == truth).mean())


def with_noisy_sensor(x, decibels, rng):
    extra = rng.normal(size=(*x[:, 1].shape, 2)) @ [1, 1j] / np.sqrt(2)
    x[:, 1] += np.sqrt(10 ** (decibels / 10) - 1) * extra
    return x


@pytest.mark.parametrize("known", [True, False])
def test_gains_a_decibel_apart_add_no_sources(known, rng):
    x = draw(24, [-20, 5, 30], 100_000).values * 10 ** rng.normal(0, 1 / 20, (24, 1))
    count = 100_000 if known else None
    K = asp.as_covariance(x @ x.conj().T, asp.ula(24), wavelength=1.0, n_snapshots=count)
    assert asp.count_sources(K) == asp.music(K).attrs["n_sources"] == 3


@pytest.mark.parametrize(
    ("sensors", "count", "azimuths", "snr", "decibels"),
    [
        (3, 1000, [10], -3, 10),
        (8, 1000, [10], -3, 10),
        (8, 200, [], 0, 10),
        (8, 200, [-40, 0, 10, 50], 10, 40),
        (32, 12, [0, 30], 10, 20),
        (16, 20, [0, 30], 10, 40),
    ],
)
def test_a_noisy_sensor_is_no_source(sensors, count, azimuths, snr, decibels, rng):
    x = with_noisy_sensor(draw(sensors, azimuths, count, snr, trials=100), decibels, rng)
    assert share(x, len(azimuths)) >= 0.95


@given(st.lists(st.floats(-10, 10), min_size=8, max_size=8), st.integers(-40, 40))
def test_the_noise_of_each_sensor_is_recovered_at_any_scale(decibels, exponent):
    noise = 10 ** (np.array(decibels) / 10) * np.r_[1000, np.ones(7)]
    scene = [asp.Source(azimuth=azimuth, snr_db=10) for azimuth in (-20, 30)]
    K = asp.true_covariance(asp.ula(8), scene, wavelength=1.0, noise=False).values + np.diag(noise)
    K = asp.as_covariance(K * 10.0**exponent, asp.ula(8), wavelength=1.0, n_snapshots=10**6)
    (count,), (found,) = count_and_noise(asp.decompose(K).groups[0][1])
    assert count == 2
    assert found == pytest.approx(noise / np.median(noise), rel=0.01)


@pytest.mark.parametrize(("sensors", "count", "snr"), [(4, 1000, -11), (8, 5000, -15)])
def test_own_noise_does_not_swallow_a_faint_source(sensors, count, snr):
    assert share(draw(sensors, [10], count, snr, trials=50), 1) >= 0.96


@pytest.mark.parametrize("method", ["random_matrix", "mdl"])
@pytest.mark.parametrize("azimuths", [[], [10], [-20, 35]])
def test_copied_channels_and_a_common_average(method, azimuths):
    copied = draw(16, azimuths, 200, trials=50)
    copied[:, 3], copied[:, 9] = copied[:, 2].values, -copied[:, 12].values
    assert share(copied, len(azimuths), method=method) >= 0.95
    assert share(copied.astype(np.complex64), len(azimuths), method=method) >= 0.95
    x = draw(4, azimuths, 200, trials=50)
    assert share(x - x.mean("sensor"), len(azimuths), method=method) >= 0.95


def test_copied_channels_in_a_covariance_of_unknown_n():
    x = draw(16, [-20, 35], 200).values
    x[3], x[9] = x[2], (x[8] + x[10]) / 2
    assert asp.count_sources(asp.as_covariance(x @ x.conj().T, asp.ula(16), wavelength=1.0)) == 2


@pytest.mark.parametrize("n_snapshots", [None, 200])
def test_a_covariance_counts_in_a_batch_as_it_does_alone(n_snapshots):
    x = draw(8, (-20, 25), 200, noise=[1, 1, 8, 1, 0.3, 1, 4, 1], trials=12).values
    x[0, :, 9:] = 0  # With no N given, this one looks short: that must not spoil the others.
    K = xr.DataArray(x @ x.conj().mT / 200, dims=("trial", "sensor", "other_sensor"))
    K = K if n_snapshots is None else K.assign_coords(n_snapshots=n_snapshots)
    ((_, eigen),) = asp.decompose(K).groups
    counts, noise = count_and_noise(eigen)
    assert (counts[1:] == 2).all()
    for row in range(len(x)):
        (count,), (own,) = count_and_noise(eigen[row : row + 1])
        assert count == counts[row]
        np.testing.assert_allclose(own, noise[row], 1e-10)
