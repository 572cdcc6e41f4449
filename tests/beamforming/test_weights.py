import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import null_space

import arraysp as asp
from arraysp.beamforming.output import (
    apply_weights,
    beam_pattern,
    output_power,
    output_sinr,
    white_noise_gain,
)
from arraysp.beamforming.randomized import randomized_weights, weights_criterion
from arraysp.beamforming.weights import (
    WEIGHTS,
    conventional_weights,
    dmr_weights,
    lcmv_weights,
    mvdr_weights,
)
from arraysp.simulation.narrowband import complex_normal

JAMMERS = [asp.Source(azimuth=azimuth, snr_db=30) for azimuth in (20, -35, 50)]
AHEAD = asp.scan_grid(azimuth=0.0)


def training(sensors=8, snapshots=24, sources=JAMMERS, **options):
    return asp.simulate(asp.ula(sensors), sources, snapshots, wavelength=1, rng=1, **options)


def line_vector(sensors, azimuth):
    return np.exp(1j * np.pi * np.arange(sensors) * np.sin(np.radians(azimuth))) / sensors**0.5


def sample_covariance(x):
    return x.values @ x.values.conj().T / x.sizes["snapshot"]


def sinr_over_optimum(weights, sources=JAMMERS):
    array, a = asp.ula(weights.sizes["sensor"]), line_vector(weights.sizes["sensor"], 0)
    signal = asp.true_covariance(array, asp.Source(azimuth=0), wavelength=1, noise=False)
    rest = asp.true_covariance(array, sources, wavelength=1)
    optimum = len(a) * np.vdot(a, np.linalg.solve(rest.values, a)).real
    return output_sinr(weights, signal, rest).values / optimum


@pytest.mark.parametrize("method", WEIGHTS.values())
class TestContract:
    def test_unit_gain_and_labels(self, method):
        x = training()
        w = method(x, asp.scan_grid(azimuth=[-10.0, 5.0]))
        assert w.dims == ("sensor", "azimuth")
        assert w.attrs["method"] == method.__name__
        assert w["wavelength"] == 1
        assert np.array_equal(w["sensor_y"], x["sensor_y"])
        for azimuth in (-10, 5):
            gain = np.vdot(w.sel(azimuth=azimuth), line_vector(8, azimuth))
            assert gain == pytest.approx(1, abs=1e-13)

    def test_every_form_of_data_and_steering_agrees(self, method):
        x, grid = training(), asp.scan_grid(azimuth=5.0)
        covariance = asp.as_covariance(sample_covariance(x), x, wavelength=1, n_snapshots=24)
        vector = asp.steering_vectors(x, grid, wavelength=1)
        expected = method(x, grid)
        assert expected.dims == ("sensor",)
        for data, steering in [
            (covariance, grid),
            (asp.decompose(x), vector),
            (x, vector[::-1]),
            (x, 3 * line_vector(8, 5)),
            (x * 1e-40, grid),
        ]:
            np.testing.assert_allclose(method(data, steering), expected, atol=1e-9)
        assert np.array_equal(method(x.values, vector)["sensor_y"], x["sensor_y"])

    def test_extra_dims_broadcast(self, method):
        x = asp.as_snapshots(training(trials=3).values, asp.ula(8), wavelength=[1, 1.2, 1.5])
        grid = asp.scan_grid(azimuth=[0.0, 8.0])
        w = method(x, grid)
        assert w.dims == ("frequency", "sensor", "azimuth")
        if method is asp.robust_weights:  # It joins the bins of a band, and no other slices.
            x = training(trials=3)
            w = method(x, grid)
        np.testing.assert_allclose(w[2, :, 1], method(x[2], asp.scan_grid(azimuth=8.0)), atol=1e-12)

    def test_a_dead_channel_gets_no_weight_and_the_gain_stays_one(self, method):
        x = training()
        x[3] = 0
        with pytest.warns(asp.ArraySPWarning, match="Channel 3"):
            w = method(x, asp.scan_grid(azimuth=5.0))
        assert w[3] == 0
        assert np.vdot(w, line_vector(8, 5)) == pytest.approx(1, abs=1e-13)
        assert beam_pattern(w, asp.scan_grid(azimuth=5.0)) == pytest.approx(1)

    def test_a_silent_slice_is_nan(self, method):
        x = training(trials=2)
        x[0] = 0
        with pytest.warns(asp.ArraySPWarning, match="all zero"):
            w = method(x, AHEAD)
        assert np.isnan(white_noise_gain(w)).values.tolist() == [True, False]
        assert np.isnan(beam_pattern(w, AHEAD)).values.tolist() == [True, False]

    @pytest.mark.parametrize(
        "steering", [None, np.ones(7, complex), np.zeros(8, complex), np.ones((8, 0)), "up"]
    )
    def test_bad_steering_is_refused(self, method, steering):
        with pytest.raises(asp.ArraySPError):
            method(training(), steering)


@pytest.mark.parametrize(("snapshots", "loading"), [(24, 0), (24, 3.0), (4, 3.0)])
def test_mvdr_is_the_textbook_formula(snapshots, loading):
    x, a = training(8, snapshots), line_vector(8, 5)
    solved = np.linalg.solve(sample_covariance(x) + loading * np.eye(8), a)
    w = mvdr_weights(x, a, loading=loading)
    np.testing.assert_allclose(w, solved / np.vdot(a, solved), atol=1e-10)


@pytest.mark.parametrize("method", [mvdr_weights, lcmv_weights])
def test_a_singular_covariance_needs_loading(method):
    with pytest.raises(asp.ArraySPError, match="N = 4.*M = 8.*randomized_weights.*loading"):
        method(training(8, 4), AHEAD)
    for loading in ("automatic", -1, np.nan, True):
        with pytest.raises(asp.ArraySPError, match="loading="):
            method(training(), AHEAD, loading=loading)


@pytest.mark.parametrize("snapshots", [8, 16, 40])
def test_sample_mvdr_follows_reed_mallett_brennan(snapshots):
    ratio = sinr_over_optimum(mvdr_weights(training(8, snapshots, trials=1500), AHEAD))
    expected = (snapshots - 8 + 2) / (snapshots + 1)
    assert abs(ratio.mean() - expected) < 3.5 * ratio.std() / len(ratio) ** 0.5


def test_untuned_randomized_weights_come_within_1_3_db_of_the_optimum():
    ratio = sinr_over_optimum(randomized_weights(training(64, 16, trials=100), AHEAD))
    assert -1.3 < 10 * np.log10(ratio).mean() < 0


def test_automatic_loading_nulls_jammers_of_very_unequal_power():
    jammers = [asp.Source(azimuth=20, snr_db=60), asp.Source(azimuth=-5, snr_db=15)]
    x = training(64, 16, jammers, trials=100)
    w = mvdr_weights(x, AHEAD, loading="auto")
    assert 10 * np.log10(sinr_over_optimum(w, jammers).mean()) > -1
    np.testing.assert_allclose(w[7], mvdr_weights(x[7], AHEAD, loading=w["loading"][7]), atol=1e-9)


def test_randomized_weights_are_the_mean_over_random_projections(rng):
    x, a, L = training(6, 4, [asp.Source(azimuth=30, snr_db=10)]), line_vector(6, 5), 3
    others = null_space(a.conj()[None]) @ np.linalg.qr(complex_normal(rng, 20_000, 5, L - 1))[0]
    K = sample_covariance(x)
    adjoint = others.conj().mT
    draws = a - (others @ np.linalg.solve(adjoint @ K @ others, adjoint @ K @ a[:, None]))[..., 0]
    error = np.abs(randomized_weights(x, a, L).values - draws.mean(axis=0))
    assert (error < 4 * draws.std(axis=0) / len(draws) ** 0.5).all()


def test_the_ends_of_L_are_the_conventional_beam_and_mvdr():
    x = training()
    np.testing.assert_allclose(randomized_weights(x, AHEAD, 1), conventional_weights(x, AHEAD))
    np.testing.assert_allclose(randomized_weights(x, AHEAD, 8), mvdr_weights(x, AHEAD), atol=1e-10)
    with pytest.raises(asp.ArraySPError, match="L=5 .* from 1 to 4"):
        randomized_weights(training(8, 4), AHEAD, 5)


def test_the_chosen_L_is_the_least_of_the_criterion():
    x = training(16, 10)
    powers = [output_power(randomized_weights(x, AHEAD, L), x) for L in range(1, 11)]
    curve = weights_criterion(x, AHEAD)
    np.testing.assert_allclose(curve, np.array(powers) / (1 - np.arange(10) / 10) ** 2, rtol=1e-7)
    w = randomized_weights(x, AHEAD)
    assert w.attrs["L"] == w["L"] == curve.idxmin("L")


@pytest.mark.parametrize("method", [randomized_weights, dmr_weights])
def test_noise_free_jammers_are_nulled_and_one_snapshot_is_the_conventional_beam(method):
    w = method(training(16, 12, noise=False), AHEAD)
    assert beam_pattern(w, asp.scan_grid(azimuth=[20, -35, 50])).max() < 1e-20
    on_a_jammer = method(training(16, 12, noise=False), line_vector(16, 20))
    assert np.vdot(on_a_jammer, line_vector(16, 20)) == pytest.approx(1)
    np.testing.assert_allclose(method(training(16, 1), AHEAD), line_vector(16, 0))


@given(
    seed=st.integers(0, 1000),
    snapshots=st.integers(1, 30),
    count=st.integers(1, 5),
    power=st.sampled_from([0, 40, 100]),
)
def test_lcmv_constraints_hold_to_rounding(seed, snapshots, count, power):
    rng = np.random.default_rng(seed)
    x = training(10, snapshots, [asp.Source(azimuth=20, snr_db=power)])
    vectors, gains = complex_normal(rng, 10, count + 1), complex_normal(rng, count)
    w = lcmv_weights(x, vectors[:, 0], vectors[:, 1:], gains=gains, loading=1e-3)
    found = w.values.conj() @ (vectors / np.linalg.norm(vectors, axis=0))
    np.testing.assert_allclose(found, [1, *gains], rtol=0, atol=1e-12)


def test_lcmv_is_the_textbook_formula():
    x, C = training(), np.column_stack([line_vector(8, azimuth) for azimuth in (0, 10, -60)])
    solved = np.linalg.solve(sample_covariance(x) + 2 * np.eye(8), C)
    expected = solved @ np.linalg.solve(C.conj().T @ solved, [1, -0.5j, 0])
    w = lcmv_weights(x, AHEAD, asp.scan_grid(azimuth=[10, -60]), gains=[0.5j, 0], loading=2)
    np.testing.assert_allclose(w, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("azimuth", "gains", "message"),
    [([180.0], 0, "dependent"), (np.arange(1, 9), 0, "at most 7"), ([5, 9], [1], "each of the 2")],
)
def test_impossible_constraints_are_refused(azimuth, gains, message):
    with pytest.raises(asp.ArraySPError, match=message):
        lcmv_weights(training(), AHEAD, asp.scan_grid(azimuth=azimuth), gains=gains)


def test_dmr_is_mvdr_on_a_flattened_covariance_and_counts_the_jammers():
    x, a = training(32, 12), line_vector(32, 5)
    d, u = np.linalg.eigh(sample_covariance(x))
    d[:-3] = d[:-3].mean()
    solved = u @ (u.conj().T @ a / d)
    w = dmr_weights(x, a)
    assert w.attrs["n_dominant"] == 3
    np.testing.assert_allclose(w, solved / np.vdot(a, solved), atol=1e-10)
    assert (dmr_weights(training(32, 12, [], trials=100), a)["n_dominant"] == 0).mean() > 0.95
    with pytest.raises(asp.ArraySPError, match="n_dominant=13 must be at most 12"):
        dmr_weights(x, a, 13)


def test_the_conventional_pattern_is_the_dirichlet_kernel():
    azimuth = np.linspace(-89, 89, 90)
    w = conventional_weights(training(), asp.scan_grid(azimuth=[0.0, 30.0]))
    pattern = beam_pattern(w, asp.scan_grid(azimuth=azimuth))
    assert pattern.dims == ("look_azimuth", "azimuth")
    half = np.pi / 2 * (np.sin(np.radians(azimuth)) - 0.5)
    expected = (np.sin(8 * half) / (8 * np.sin(half))) ** 2
    np.testing.assert_allclose(pattern.sel(look_azimuth=30), expected, atol=1e-12)
    np.testing.assert_allclose(white_noise_gain(w), 8)


def test_the_output_is_w_hermitian_x_whatever_the_order_of_the_sensors():
    x = training()
    w = mvdr_weights(x, asp.scan_grid(azimuth=[5.0, 9.0]))
    expected = w.values.conj().T @ x.values
    for weights, data in [(w, x), (w, x[::-1].T), (w.values, x), (w, x.values)]:
        np.testing.assert_allclose(apply_weights(weights, data), expected, atol=1e-10)
    covariance = asp.as_covariance(sample_covariance(x), x, wavelength=1)
    power = (np.abs(expected) ** 2).mean(axis=1)
    np.testing.assert_allclose(output_power(w, covariance[::-1]), power)
    np.testing.assert_allclose(output_power(w, x), asp.capon(x, asp.scan_grid(azimuth=[5, 9])))


def test_weights_refuse_data_that_they_were_not_made_for():
    x = training(trials=2)
    w = mvdr_weights(x, AHEAD)
    for weights, data, message in [
        (w, x.drop_sel(sensor=2), "weights have sensor 2"),
        (w.drop_sel(sensor=2), x, "data have sensor 2"),
        (np.ones(7), x, "7 weights for 8"),
        (w, x.assign_coords(wavelength=2.0), "wavelength 1.0"),
        (w, x.assign_coords(sensor_y=2 * x["sensor_y"]), "not where it was"),
        (w, x.assign_coords(trial=[1, 2]), "differ along"),
        (w, xr.where(x["sensor"] == 4, np.nan, x), "channel 4"),
        (x, w, "must be weights"),
    ]:
        with pytest.raises(asp.ArraySPError, match=message):
            apply_weights(weights, data)


@pytest.mark.parametrize("loading", [0, 2.0])
@pytest.mark.parametrize("snr_db", [30, 100])  # A plain solve is too coarse for the second.
def test_a_batch_of_mvdr_weights_is_that_of_its_slices(snr_db, loading):
    x = training(sources=[asp.Source(azimuth=20, snr_db=snr_db)], trials=300)
    x[7, 2] = 0
    looks = asp.scan_grid(azimuth=[0.0, -30.0])
    with pytest.warns(asp.ArraySPWarning, match="Channel 2"):
        w = mvdr_weights(x, looks, loading=loading)
    assert (w[7, 2] == 0).all()
    for row in (0, 8, 299):
        alone = lcmv_weights(x[row], looks, loading=loading)
        np.testing.assert_allclose(w[row], alone, atol=1e-9)


@pytest.mark.parametrize(
    ("method", "options"),
    [(randomized_weights, {}), (mvdr_weights, {"loading": "auto"}), (asp.robust_weights, {})],
)
def test_a_true_covariance_gives_the_optimum(method, options):
    jammers = [asp.Source(azimuth=azimuth, snr_db=5) for azimuth in (12, -20, 35, 50)]
    rest = asp.true_covariance(asp.ula(8), jammers, wavelength=1)
    least = output_power(mvdr_weights(rest, AHEAD), rest).item()
    assert output_power(method(rest, AHEAD, **options), rest).item() < 1.001 * least


def test_lcmv_on_bare_data_takes_the_array_from_the_steering_vectors():
    array, null = asp.ula(6), asp.scan_grid(azimuth=[40])
    x = asp.simulate(array, asp.Source(azimuth=-30), 20, wavelength=1, rng=0)
    look = asp.steering_vectors(array, asp.scan_grid(azimuth=0), wavelength=1)
    expected = asp.lcmv_weights(x, look, null)
    np.testing.assert_allclose(asp.lcmv_weights(x.values, look, null), expected)
