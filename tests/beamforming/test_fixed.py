import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import windows

import arraysp as asp
from arraysp.beamforming.fixed.conventional import null_weights, quantize_phases
from arraysp.beamforming.fixed.difference import difference_weights
from arraysp.beamforming.fixed.superdirective import superdirective_weights
from arraysp.beamforming.labelled import as_weights
from arraysp.beamforming.patterns.metrics import beam_metrics
from arraysp.geometry.layouts import spiral_array, triangular_array

AHEAD, ENDFIRE = asp.scan_grid(azimuth=0.0), asp.scan_grid(azimuth=90.0)
TAYLOR = ("taylor", 4, 30)


def beam(array, look=AHEAD, **options):
    return asp.conventional_weights(array, look, wavelength=1, **options)


def amplitudes(array, taper):
    values = abs(beam(array, taper=taper).values)
    return values / values.mean()


def test_the_taylor_taper_is_matlabs_and_has_its_white_noise_gain():
    published = [0.5181, 1.2029, 1.5581, 1.2029, 0.5181]
    np.testing.assert_allclose(amplitudes(asp.ula(5), "taylor"), published, atol=5e-5)
    assert asp.white_noise_gain(beam(asp.ula(16), taper=TAYLOR)) == pytest.approx(13.65, abs=0.005)


def test_an_array_alone_its_data_and_its_steering_vectors_agree():
    array, looks = asp.ula(8), asp.scan_grid(azimuth=[0, 25])
    x = asp.simulate(array, [], 2, wavelength=1, rng=0)
    vectors = asp.steering_vectors(array, looks, wavelength=1)
    expected = asp.conventional_weights(x, looks, taper=TAYLOR)
    xr.testing.assert_allclose(beam(array, looks, taper=7 * windows.taylor(8)), expected)
    xr.testing.assert_allclose(asp.conventional_weights(array, vectors, taper=TAYLOR), expected)
    bins = asp.conventional_weights(array, looks, taper=TAYLOR, frequency=[100, 343], speed=343)
    np.testing.assert_allclose(bins.sel(frequency=343), expected)
    with pytest.raises(asp.ArraySPError, match="give wavelength"):
        asp.conventional_weights(array, looks)
    with pytest.raises(asp.ArraySPError, match="carry their own wave"):
        beam(x)


@given(
    array=st.sampled_from([asp.ula(9), asp.ura(4, 5), asp.uca(7, 1), spiral_array(20, 1)]),
    taper=st.sampled_from(["hann", ("kaiser", 6), ("dpss", 1.5), ["chebwin", 25], TAYLOR]),
    azimuth=st.floats(-180, 180),
)
def test_the_gain_on_the_look_stays_one(array, taper, azimuth):
    look = asp.scan_grid(azimuth=azimuth, elevation=30)
    assert asp.beam_pattern(beam(array, look, taper=taper), look) == pytest.approx(1)


def test_a_window_follows_the_positions_and_not_the_order_of_the_sensors(rng):
    def check(array, expected):
        order = rng.permutation(len(array))
        found = amplitudes(asp.sensor_array(array.values[order]), "hamming")
        np.testing.assert_allclose(found, (expected / expected.mean())[order])

    check(asp.ula(9), windows.hamming(9))
    check(asp.sensor_array([0, 1, 4, 6]), windows.hamming(7)[[0, 1, 4, 6]])
    product = np.outer(windows.hamming(4), windows.hamming(6)).ravel()
    check(asp.ura(4, 6, (0.5, 0.7), plane="yz"), product)
    check(asp.ura(4, 6).drop_sel(sensor=8), np.delete(product, 8))
    check(asp.uca(9, 1), np.ones(9))
    uneven = asp.sensor_array([0, 0.3, 1.1, 1.45, 2])
    check(uneven, np.interp([0, 0.6, 2.2, 2.9, 4], range(5), windows.hamming(5)))


@pytest.mark.parametrize("array", [spiral_array(100, 2.5), triangular_array(9, 8)])
def test_on_other_arrays_it_falls_with_the_radius_and_lowers_the_sidelobes(array):
    order = np.argsort(np.linalg.norm(array - array.mean("sensor"), axis=1))
    assert (np.diff(amplitudes(array, "hann")[order]) < 1e-12).all()
    up = asp.scan_grid(elevation=90)
    plain, tapered = (beam_metrics(beam(array, up, taper=t))["sidelobe_db"] for t in (None, "hann"))
    assert tapered < plain - 5


@pytest.mark.parametrize(
    "taper",
    [
        "han ning",
        "chebwin",
        ("taylor", 4, -35),
        ("kaiser", "x"),
        [1, 2],
        0.5,
        [0] * 4,
        [1j] * 4,
        [],
    ],
)
def test_a_bad_taper_is_refused(taper):
    with pytest.raises(asp.ArraySPError, match="taper"):
        beam(asp.ula(4), taper=taper)


@pytest.mark.parametrize(
    "grid", [asp.scan_grid(azimuth=np.arange(-80, 81)), asp.scan_grid(x=3, y=[0, 1, 2])]
)
def test_the_tapered_spectrum_is_the_output_power_of_the_tapered_beams(grid):
    x = asp.simulate(asp.ula(12), asp.Source(azimuth=10, snr_db=20), 6, wavelength=1, rng=0)
    x[4] = 0
    with warnings.catch_warnings(action="ignore"):
        data = asp.decompose(x)
    live = x.drop_sel(sensor=4)
    expected = asp.output_power(asp.conventional_weights(live, grid, taper="hann"), live)
    np.testing.assert_allclose(asp.conventional(data, grid, taper="hann"), expected)


@pytest.mark.parametrize("count", [9, 41])
@pytest.mark.parametrize("method", [null_weights, asp.lcmv_weights])
def test_a_broad_null_is_deep_throughout_and_a_shallower_one_costs_less(method, count):
    x = asp.simulate(asp.ula(16), [], 2000, wavelength=1, rng=0)
    nulls, sector = (asp.scan_grid(azimuth=np.linspace(18, 22, n)) for n in (count, 401))
    deep, shallow = method(x, AHEAD, nulls), method(x, AHEAD, nulls, depth_db=40)
    assert asp.beam_pattern(deep, AHEAD) == pytest.approx(1)
    assert (
        asp.beam_pattern(deep, sector).max()
        < 1e-10
        < asp.beam_pattern(shallow, sector).max()
        < 1e-4
    )
    assert 8 < asp.white_noise_gain(deep) < asp.white_noise_gain(shallow)
    with pytest.raises(asp.ArraySPError, match="conflict"):
        method(x, asp.scan_grid(azimuth=20.1), nulls)


def test_null_steering_projects_the_tapered_beam():
    array, nulls = asp.ula(12), asp.scan_grid(azimuth=[0, 30, -50])
    C, start = (
        asp.steering_vectors(array, nulls, wavelength=1).values,
        beam(array, taper=TAYLOR).values,
    )
    expected = start + np.linalg.pinv(C.conj().T) @ ([1, 0, 0] - C.conj().T @ start)
    w = null_weights(array, AHEAD, nulls.isel(azimuth=[1, 2]), taper=TAYLOR, wavelength=1)
    np.testing.assert_allclose(w, expected, atol=1e-12)


def test_superdirective_weights_reach_uzkovs_limit_or_their_floor():
    def metrics(floor):
        options = {"min_white_noise_gain_db": floor, "wavelength": 1}
        return beam_metrics(superdirective_weights(asp.ula(4, 0.02), ENDFIRE, **options))

    assert metrics(-100)["directivity_db"] == pytest.approx(10 * np.log10(4**2), abs=0.01)
    floors = [-30, -10, 10 * np.log10(4)]
    found = xr.concat([metrics(floor) for floor in floors], "floor")
    np.testing.assert_allclose(found["white_noise_gain_db"], floors, atol=1e-6)
    assert (found["look_directivity_db"].diff("floor") < 0).all()
    with pytest.raises(asp.ArraySPError, match="at most 6.021"):
        metrics(7)


def test_at_half_a_wavelength_a_line_is_already_most_directive():
    w = superdirective_weights(asp.ula(6), ENDFIRE, wavelength=1)
    np.testing.assert_allclose(w, beam(asp.ula(6), ENDFIRE), atol=1e-12)


def monopulse_ratio(array, look, source, **options):
    x = asp.simulate(array, source, 1, wavelength=1, noise=False, rng=0)
    summed = asp.apply_weights(beam(array, look, taper=options.get("taper")), x)
    return (asp.apply_weights(difference_weights(x, look, **options), x) / summed).item()


def test_the_split_monopulse_ratio_is_the_textbook_tangent():
    ratio = monopulse_ratio(asp.ula(16), asp.scan_grid(azimuth=20), asp.Source(azimuth=21))
    offset = np.sin(np.radians(21)) - np.sin(np.radians(20))
    assert ratio == pytest.approx(np.tan(16 * np.pi * offset / 4))


@pytest.mark.parametrize("shape", ["split", "linear"])
@pytest.mark.parametrize("array", [asp.ura(5, 7, plane="yz"), spiral_array(21, 1.5)])
def test_a_difference_beam_nulls_the_look_and_tells_the_side(array, shape):
    look, options = asp.scan_grid(azimuth=10, elevation=40), {"shape": shape, "taper": "hamming"}
    for axis in ("azimuth", "elevation"):
        ratios = []
        for offset in (-1, 0, 1):
            location = {"azimuth": 10, "elevation": 40}
            source = asp.Source(**location | {axis: location[axis] + offset})
            ratios.append(monopulse_ratio(array, look, source, axis=axis, **options))
        assert ratios[0].real < -0.01 < 0.01 < ratios[2].real
        assert abs(ratios[1]) < 1e-12
    with pytest.raises(asp.ArraySPError, match="no width along elevation"):
        difference_weights(asp.ula(8), AHEAD, axis="elevation", wavelength=1)


@pytest.mark.parametrize("bits", [2, 3, 5])
def test_quantised_phases_lose_the_textbook_gain(bits):
    look = asp.scan_grid(azimuth=17.3)
    w = quantize_phases(beam(asp.ula(512), look), bits)
    steps = np.angle(w) / (2 * np.pi) * 2**bits
    np.testing.assert_allclose(steps, steps.round(), atol=1e-9)
    assert asp.beam_pattern(w, look) == pytest.approx(np.sinc(2.0**-bits) ** 2, rel=0.003)


def test_plain_weights_get_an_answer_or_the_remedy():
    array, grid = asp.ula(4), asp.scan_grid(azimuth=[0, 30])
    for call in (lambda w: asp.beam_pattern(w, grid), beam_metrics):
        with pytest.raises(asp.ArraySPError, match=r"as_weights\(w, array, wavelength"):
            call(np.ones(4))
    vectors = asp.steering_vectors(array, grid, wavelength=1)
    for w, where in [(as_weights([1] * 4, array, wavelength=1), grid), ((1, 1, 1, 1), vectors)]:
        np.testing.assert_allclose(asp.beam_pattern(w, where), [4, 0], atol=1e-12)
    xr.testing.assert_equal(as_weights(vectors.values, array, grid, wavelength=1), vectors)
    assert asp.output_sinr(np.ones(4), np.ones((4, 4)), 2 * np.eye(4)) == 2
    for values in (np.ones(5), np.ones((2, 4)), [1, 1, 1, np.nan]):
        with pytest.raises(asp.ArraySPError, match="weight"):
            as_weights(values, array, wavelength=1)
