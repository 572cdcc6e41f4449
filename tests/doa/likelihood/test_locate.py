import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import arraysp as asp
from arraysp.doa.bounds import cramer_rao_bound
from arraysp.doa.likelihood.locate import locate
from arraysp.doa.likelihood.significance import chance_of_direction
from arraysp.signals.frames.stft import stft
from arraysp.simulation.waveforms import simulate_waveforms

LINE = asp.scan_grid(azimuth=np.linspace(-90, 90, 1801))
DOME = asp.scan_grid(azimuth=np.arange(0, 360, 10), elevation=np.arange(0, 91, 10))
CLOUD = asp.sensor_array(np.random.default_rng(0).normal(size=(24, 3)))


def sources(azimuths, snrs=10):
    pairs = np.broadcast(azimuths, snrs)
    return [asp.Source(azimuth=float(azimuth), snr_db=float(snr)) for azimuth, snr in pairs]


def draw(array, scene, count=30, **options):
    array = asp.ula(array) if isinstance(array, int) else array
    return asp.simulate(array, scene, count, **{"wavelength": 1.0, "rng": 0, **options})


def exact_trials(found, azimuths):
    truth = np.sort(azimuths)
    rows = [np.sort(row[np.isfinite(row)]) for row in found["azimuth"].values]
    reach = np.diff(truth).min(initial=10) / 2
    return sum(len(row) == len(truth) and (abs(row - truth) < reach).all() for row in rows)


@pytest.mark.parametrize(
    ("sensors", "count", "azimuths", "snrs", "options"),
    [
        (32, 8, (0, 2, 30, -20), (5, 5, 25, -5), {}),
        (128, 16, (0, 0.5, 30, -20), (0, 0, 25, -10), {}),
        (32, 16, (0, 2, 30, -20), (10, 10, 20, 5), {"errors": asp.ArrayErrors(gain=0.05)}),
        (8, 1000, (10, -30), 20, {"errors": asp.ArrayErrors(gain=0.05, phase=3)}),
        (16, 20, (0, 4, 30), 10, {"correlation": 1.0}),
        (32, 1, (0, 7), 25, {}),
        (8, 5000, (10,), -13, {}),
        (16, 100, range(-54, 55, 12), 10, {}),
        (4, 100, (10, -30, 50), (30, 10, 5), {}),
        (2, 100, (10,), 10, {}),
        (32, 30, (10, -20), (100, 0), {}),
    ],
)
def test_finds_exactly_the_true_sources(sensors, count, azimuths, snrs, options):
    x = draw(sensors, sources(azimuths, snrs), count, trials=20, **options)
    assert exact_trials(locate(x, LINE), azimuths) >= 19


@pytest.mark.parametrize(("sensors", "count"), [(32, 8), (4, 1), (16, 200)])
def test_finds_nothing_in_noise(sensors, count):
    assert exact_trials(locate(draw(sensors, [], count, trials=100), LINE), []) >= 98


def test_an_empty_table_has_the_columns_of_a_full_one():
    grid = asp.scan_grid(azimuth=[-60, 60], elevation=10)
    empty, full = (locate(draw(8, scene), grid) for scene in ([], sources([5])))
    assert (empty.sizes["peak"], full.sizes["peak"]) == (0, 1)
    expected = ["azimuth", "elevation", "power", "level", "on_edge", "azimuth_std"]
    assert list(empty) == list(full) == expected
    assert full["elevation"] == 10


def test_reaches_the_bound_and_knows_its_errors_and_levels():
    scene = sources([10, 14], 0)
    found = locate(draw(16, scene, 500, trials=150), LINE, 2)
    rmse = np.sqrt(np.mean((np.sort(found["azimuth"].values) - [10, 14]) ** 2))
    bound = cramer_rao_bound(asp.ula(16), scene, 500, wavelength=1.0)["azimuth"].mean()
    assert rmse == pytest.approx(float(bound), rel=0.12)
    assert float(found["azimuth_std"].mean()) == pytest.approx(rmse, rel=0.12)
    assert float(found["level"].mean()) == pytest.approx(1, rel=0.02)
    assert float(found["power"].mean()) == pytest.approx(17, rel=0.02)


def test_standard_errors_include_the_errors_of_the_array():
    x = draw(32, sources([10], 20), 200, trials=60, errors=asp.ArrayErrors(gain=0.07, phase=4))
    found = locate(x, LINE, 1)
    rmse = np.sqrt(((found["azimuth"] - 10) ** 2).mean())
    assert float(found["azimuth_std"].mean() / rmse) == pytest.approx(1, abs=0.25)


@given(st.floats(-70, 50), st.floats(1, 20), st.sampled_from([1, 5, 40]), st.integers(-60, 60))
def test_noise_free_data_are_fitted_exactly_at_any_scale(first, gap, count, exponent):
    x = draw(12, sources([first, first + gap]), count, noise=False) * 10.0**exponent
    assert np.sort(locate(x, LINE)["azimuth"]) == pytest.approx([first, first + gap], abs=1e-5)


def test_an_exact_covariance_gives_exact_levels():
    K = asp.true_covariance(asp.ula(16), sources([10, 14], [-25, -20]), wavelength=1.0)
    found = locate(K)
    assert found["azimuth"].values == pytest.approx([14, 10], abs=1e-3)
    assert 10 * np.log10(found["level"].values) == pytest.approx([-20, -25], abs=0.01)


@pytest.mark.parametrize(
    ("array", "location", "grid"),
    [
        (asp.uca(12, 0.8), {"azimuth": 179.9}, asp.scan_grid(azimuth=np.arange(-180, 180))),
        (asp.uca(12, 0.8), {"azimuth": 359.9, "elevation": 30}, DOME),
        (asp.ura(4, 4), {"azimuth": 250, "elevation": 89.8}, DOME),
        (CLOUD, {"azimuth": -20, "elevation": -89.5}, None),
        (asp.ula(16, 0.4), {"azimuth": 88}, LINE),
        (CLOUD, {"x": 3, "y": 1, "z": 0.5}, asp.scan_grid(x=[2, 5], y=[-2, 2], z=[-1, 1])),
        (CLOUD, {"azimuth": 357}, asp.scan_grid(azimuth=np.r_[340:360, 0:20])),
        (
            asp.uca(12, 1000),
            {"azimuth": 200, "slowness": 2e-6},
            asp.scan_grid(azimuth=np.arange(360), slowness=[0, 3e-4]),
        ),
    ],
)
def test_any_axes_through_seams_and_poles(array, location, grid):
    x = draw(array, [asp.Source(**location)], frequency=1.0, noise=False)
    found = locate(x, grid)
    assert {name: found[name].item() for name in location} == pytest.approx(location, rel=1e-5)
    assert not found["on_edge"].item()


@pytest.mark.parametrize("azimuth", [90, 270])
def test_a_line_gives_the_slowness_along_it_from_either_end(azimuth):
    source = asp.Source(azimuth=azimuth, slowness=4e-3, snr_db=20)
    x = asp.simulate(asp.ula(12, 2.0), source, 30, frequency=20, rng=0)
    found = locate(x, asp.scan_grid(azimuth=[90, 270], slowness=[0, 8e-3]))
    assert found["azimuth"].item() == azimuth
    assert found["slowness"].item() == pytest.approx(4e-3, abs=4 * found["slowness_std"].item())
    assert found["slowness_std"] < 2e-5


def test_a_source_beyond_the_region_stops_on_its_edge():
    found = locate(draw(16, sources([32, 0], [20, 10])), asp.scan_grid(azimuth=[-30, 30]))
    assert found["azimuth"].values == pytest.approx([30, 0], abs=0.3)
    assert found["azimuth"].max() <= 30
    assert found["on_edge"].values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("azimuths", "source", "edge"),
    [
        (np.r_[340:360, 0:21], 30, 20),
        (np.r_[340:360, 0:21], 330, 340),
        (np.r_[0:41, 100:141], 92, 100),
    ],
)
def test_a_gap_in_the_grid_is_an_edge(azimuths, source, edge):
    found = locate(draw(asp.uca(8, 0.5), sources([source])), asp.scan_grid(azimuth=azimuths))
    assert found["azimuth"].values == pytest.approx([edge], abs=1e-3)
    assert found["on_edge"].all()


@pytest.mark.parametrize("array", [asp.ula(16), asp.uca(16, 1.2)])
def test_a_strong_source_outside_a_sector_hides_none_inside(array):
    found = locate(draw(array, sources([60, -10], [40, 5])), asp.scan_grid(azimuth=[-30, 30]))
    assert found["azimuth"].values == pytest.approx([-10], abs=0.5)


def test_dead_channels_and_silent_slices():
    x = draw(12, sources([20]), trials=3)
    x[:, 5], x[1] = 0, 0
    with pytest.warns(asp.ArraySPWarning, match="dead|all zero"):
        found = locate(x, LINE)
    alone = locate(x[2].drop_sel(sensor=5), LINE)
    assert np.isnan(found["azimuth"][1]).all()
    for name in ("azimuth", "level", "power", "azimuth_std"):
        assert found[name][2].values == pytest.approx(alone[name].values, rel=1e-3)


def test_a_given_count_is_fitted_or_said_to_be_short():
    assert locate(draw(16, sources([10])), LINE, 3).sizes["peak"] == 3
    with pytest.warns(asp.ArraySPWarning, match="hold only 1"):
        locate(draw(16, sources([10]), noise=False), LINE, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LINE, 8), "more live sensors"),
        ((LINE, 0), "whole number"),
        ((asp.scan_grid(azimuth=3),), "region to search"),
        ((np.ones((8, 3), complex),), "not steering vectors"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(asp.ArraySPError, match=message):
        locate(draw(8, []), *arguments)


@pytest.mark.parametrize(
    ("azimuths", "snrs"), [([], 0), ([20], -15), ([50], 40), ([20, -30], [30, 5])]
)
def test_across_frequency_on_delayed_waveforms(azimuths, snrs):
    waves = simulate_waveforms(
        asp.ula(12, 0.04), sources(azimuths, snrs), 0.5, sample_rate=16000, speed=343, rng=0
    )
    x = stft(waves, speed=343, band=(500, 4000), fft_size=256)
    found = locate(x, LINE, across_frequency=True)
    assert found["azimuth"].values == pytest.approx(azimuths, abs=2)
    assert 10 * np.log10(found["level"].values) == pytest.approx(
        np.ravel(snrs)[: len(azimuths)], abs=1.5
    )


def test_across_frequency_keeps_the_other_dims():
    wavelengths = [1.0, 1.2, 1.5]
    values = [
        [draw(8, sources([azimuth]), wavelength=length, rng=k).values for azimuth in (-10, 40)]
        for k, length in enumerate(wavelengths)
    ]
    data = xr.DataArray(np.array(values), dims=("frequency", "time", "sensor", "snapshot"))
    x = asp.as_snapshots(data, asp.ula(8), wavelength=wavelengths)
    assert locate(x, LINE)["azimuth"].dims == ("frequency", "time", "peak")
    found = locate(x, LINE, across_frequency=True)["azimuth"]
    assert found.dims == ("time", "peak")
    assert found.values.ravel() == pytest.approx([-10, 40], abs=0.5)


def under_a_diffuse_sky(scene, seed):
    """A covariance with unequal sensor noise, an uneven sky and phase errors, at N = 200,000."""
    rng = np.random.default_rng(seed)
    array = asp.sensor_array(rng.uniform(-4, 4, (32, 2)))
    sky = asp.scan_grid(azimuth=np.arange(0, 360, 2), elevation=np.arange(1, 90, 2))
    a = asp.steering_vectors(array, sky, wavelength=1.0)
    brightness = np.sin(np.radians(2 * a.elevation)) * (2 + np.cos(np.radians(a.azimuth)))
    root = (a * np.sqrt(32 * brightness / brightness.sum())).values.reshape(32, -1)
    errors = asp.ArrayErrors(phase=15)
    K = (
        asp.true_covariance(array, scene, wavelength=1.0, noise=False, errors=errors, rng=seed)
        if scene
        else 0
    )
    sampling = rng.normal(size=(32, 32, 2)) @ [1, 1j] / np.sqrt(200_000)
    K = np.asarray(K) + root @ root.conj().T + np.diag(rng.uniform(0.5, 1.5, 32))
    return asp.as_covariance(K + sampling + sampling.conj().T, array, wavelength=1.0)


@pytest.mark.parametrize("seed", range(3))
def test_faint_sources_under_diffuse_and_unequal_noise(seed):
    scene = [
        asp.Source(azimuth=40, elevation=60, snr_db=-16),
        asp.Source(azimuth=200, elevation=45, snr_db=-19),
    ]
    found = locate(under_a_diffuse_sky(scene, seed), DOME)
    assert found["azimuth"].values == pytest.approx([40, 200], abs=2)
    assert found["elevation"].values == pytest.approx([60, 45], abs=2)
    assert 10 * np.log10(found["level"].values) == pytest.approx([-16, -19], abs=1.5)
    assert locate(under_a_diffuse_sky([], seed), DOME).sizes["peak"] == 0


def test_faint_sources_keep_their_levels_though_three_sensors_are_reversed():
    scene, signs = [asp.Source(azimuth=40, elevation=60, snr_db=-16)], np.sign(np.arange(32) - 2.5)
    found = locate(under_a_diffuse_sky(scene, 0) * np.outer(signs, signs), DOME)
    assert 10 * np.log10(found["level"].values) == pytest.approx([-16], abs=0.7)


def test_chance_of_direction_against_the_beta_law_and_random_draws(rng):
    rank_one = np.eye(20)[0]
    assert chance_of_direction(rank_one, 0.5) == pytest.approx(0.5**19, rel=0.1)
    values = rng.exponential(size=10) ** 2
    energies = rng.dirichlet(np.ones(10), 200_000) @ values
    assert chance_of_direction(values, np.quantile(energies, 0.99)) == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("n_sources", [None, 2])
def test_a_sidelobe_that_was_taken_first_goes_once_the_true_sources_are_in(n_sources):
    # The two waves' sidelobes add up to more than either main lobe. With no count, the final
    # pruning must drop that first choice; with one, it must be traded for the missing source.
    x = draw(asp.uca(12, 12 / 13), sources([130, 260], 20), 20, correlation=1)
    grid = asp.scan_grid(azimuth=np.arange(360))
    first = asp.find_peaks(asp.conventional(x, grid), 1)["azimuth"].item()
    assert min(abs(first - 130), abs(first - 260)) > 20
    found = locate(x, grid, n_sources)["azimuth"].values
    assert sorted(found) == pytest.approx([130, 260], abs=0.5)
