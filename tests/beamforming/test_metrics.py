import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import j0

import arraysp as asp
from arraysp.beamforming.fixed.difference import difference_weights
from arraysp.beamforming.fixed.superdirective import superdirective_weights
from arraysp.beamforming.labelled import as_weights
from arraysp.beamforming.patterns.metrics import beam_metrics, directivity


def metrics(array, azimuth=0, elevation=0, **options):
    look = asp.scan_grid(azimuth=azimuth, elevation=elevation)
    w = asp.conventional_weights(array, look, wavelength=1, **options)
    return {name: value.item() for name, value in beam_metrics(w).items()}


def db(power):
    return 10 * np.log10(power)


def dirichlet(count, sine):
    """The gain of a line at λ/2, so far in sine from its look."""
    return (np.sinc(count * sine / 2) / np.sinc(sine / 2)) ** 2


def half_power_sine(count):
    return brentq(lambda sine: dirichlet(count, sine) - 0.5, 0, 2 / count)


def width(centre, reach):
    return np.degrees(np.arcsin(centre + reach) - np.arcsin(centre - reach))


def test_directivity_is_matlabs():
    w = as_weights(np.ones(10), asp.ula(10), wavelength=1)
    found = db(directivity(w, asp.scan_grid(azimuth=[0, 10, 20, 30])))
    np.testing.assert_allclose(found, [10.00, -6.52, -6.23, -6.99], atol=0.005)
    own = beam_metrics(w)
    assert (own["directivity_db"], own["peak_azimuth"]) == pytest.approx((10, 0), abs=1e-4)
    assert np.isnan(own["pointing_error"])


def test_the_taylor_window_is_doerrys():
    array, taper = asp.ula(1024), ("taylor", 4, 35)
    found = metrics(array, taper=taper)
    assert found["sidelobe_db"] == pytest.approx(-35.167, abs=0.001)
    w = asp.conventional_weights(array, asp.scan_grid(azimuth=0), taper=taper, wavelength=1)
    edges = asp.scan_grid(azimuth=[np.degrees(np.arcsin(1.182 / 1024)), found["beamwidth"] / 2])
    # The published 1.182 bins lie between the points at −3.00 dB. Half power is 1.184 bins wide.
    np.testing.assert_allclose(db(asp.beam_pattern(w, edges)), [-3, db(0.5)], atol=0.002)


@settings(max_examples=12)
@given(count=st.integers(6, 60), level=st.floats(15, 90))
def test_every_chebyshev_sidelobe_is_at_its_level(count, level):
    assert metrics(asp.ula(count), taper=("chebwin", level))["sidelobe_db"] == pytest.approx(
        -level, abs=1e-4
    )


@pytest.mark.parametrize("azimuth", [0, 30, 150, 400])
def test_a_uniform_line_follows_the_dirichlet_kernel(azimuth):
    found, centre = metrics(asp.ula(12), azimuth), np.sin(np.radians(azimuth))
    assert found["beamwidth"] == pytest.approx(width(centre, half_power_sine(12)), abs=1e-4)
    assert found["null_width"] == pytest.approx(width(centre, 2 / 12), abs=1e-4)
    sidelobes = dirichlet(12, np.linspace(2 / 12, 1, 20001))
    assert found["sidelobe_db"] == pytest.approx(db(sidelobes.max()), abs=1e-4)
    assert found["mean_sidelobe_db"] == pytest.approx(db(sidelobes.mean()), abs=0.005)
    assert found["directivity_db"] == pytest.approx(db(12))
    assert (found["peak_azimuth"], found["pointing_error"]) == pytest.approx((azimuth, 0), abs=1e-6)


@pytest.mark.parametrize(("plane", "elevation", "sides"), [("yz", 0, (8, 12)), ("xy", 90, (12, 8))])
def test_a_rectangle_has_the_widths_of_its_sides_and_no_mirror_sidelobe(plane, elevation, sides):
    found = metrics(asp.ura(8, 12, plane=plane), elevation=elevation)
    for suffix, count in zip(("", "_elevation"), sides, strict=True):
        assert found[f"beamwidth{suffix}"] == pytest.approx(width(0, half_power_sine(count)))
        assert found[f"null_width{suffix}"] == pytest.approx(width(0, 2 / count), abs=1e-4)
    assert found["sidelobe_db"] == pytest.approx(metrics(asp.ula(8))["sidelobe_db"], abs=1e-4)
    # By the midpoint rule about the array's normal.
    theta, phi = np.meshgrid(*[(np.arange(1000) + 0.5) * np.pi / 2000] * 2)
    u, v, area = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.sin(theta)
    gain, outside = dirichlet(8, u) * dirichlet(12, v), (u > 2 / 8) | (v > 2 / 12)
    assert found["directivity_db"] == pytest.approx(-db(np.average(gain, weights=area)), abs=1e-3)
    mean = db(np.average(gain, weights=area * outside))
    assert found["mean_sidelobe_db"] == pytest.approx(mean, abs=0.01)


def test_a_ring_follows_the_bessel_function():
    found = metrics(asp.uca(48, 1.5), 200)
    half = brentq(lambda angle: j0(6 * np.pi * np.sin(angle / 2)) ** 2 - 0.5, 0, 0.2)
    assert found["beamwidth"] == pytest.approx(2 * np.degrees(half), abs=1e-4)
    assert found["sidelobe_db"] == pytest.approx(db(j0(3.8317) ** 2), abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_no_direction_of_a_random_array_beats_its_peak_sidelobe(seed):
    array = asp.sensor_array(np.random.default_rng(seed).uniform(-1, 1, (12, 3)))
    found = metrics(array, 30, 20)
    w = asp.conventional_weights(array, asp.scan_grid(azimuth=30, elevation=20), wavelength=1)
    grid = asp.scan_grid(azimuth=np.arange(0, 360, 0.4), elevation=np.arange(-90, 90, 0.4))
    gain = asp.beam_pattern(w, grid).values
    tops = np.all([gain >= np.roll(gain, k, axis) for k in (1, -1) for axis in (0, 1)], axis=0)
    assert found["sidelobe_db"] == pytest.approx(db(gain[tops & (gain < 0.99)].max()), abs=0.01)


@pytest.mark.parametrize(
    ("array", "look", "count"),
    [
        (asp.ula(8), (40, 0), 0),
        (asp.ula(8), (90, 0), 1),
        (asp.ula(8, 1.5), (10, 0), 2),
        (asp.ura(6, 6, 1.2), (0, 90), 4),
        (asp.ura(6, 6, 1.5), (0, 90), 8),
    ],
)
def test_grating_lobes_are_counted(array, look, count):
    found = metrics(array, *look)
    assert found["grating_lobes"] == count
    assert (found["sidelobe_db"] > -1e-6) == bool(count)


def test_a_wrong_frequency_squints_the_beam():
    look = asp.scan_grid(azimuth=40)
    w = asp.conventional_weights(asp.ula(16), look, wavelength=1).assign_coords(wavelength=1.04)
    expected = np.degrees(np.arcsin(1.04 * np.sin(np.radians(40))))
    found = beam_metrics(w)
    assert (found["peak_azimuth"], found["pointing_error"]) == pytest.approx(
        (expected, expected - 40), abs=1e-4
    )


def test_both_lobes_of_a_difference_beam_are_its_main_lobe():
    w = difference_weights(asp.ula(16), asp.scan_grid(azimuth=0), wavelength=1)
    sine = np.linspace(0, 1, 20001)
    gain = dirichlet(8, sine) * np.sin(4 * np.pi * sine) ** 2
    expected = db(gain[sine > 0.25].max() / gain.max())
    assert beam_metrics(w)["sidelobe_db"] == pytest.approx(expected, abs=1e-3)


def cosine(array):
    """Elements that face +x, with a power pattern cos³, and are deaf behind."""
    return asp.with_elements(array, "cosine")


def test_an_element_pattern_is_not_normalised_away():
    look = asp.scan_grid(azimuth=60)
    w = asp.conventional_weights(cosine(asp.ula(8)), look, wavelength=1)
    pattern = asp.beam_pattern(w, asp.scan_grid(azimuth=[60, 120]))
    np.testing.assert_allclose(pattern, [0.125, 0], atol=2e-12)  # Elements have a floor of −120 dB.
    lone = metrics(cosine(asp.ula(1)))
    assert lone["directivity_db"] == pytest.approx(db(2 * (3 + 1)), abs=1e-3)
    assert lone["beamwidth"] == pytest.approx(2 * np.degrees(np.arccos(0.5 ** (1 / 3))))
    found, azimuth = metrics(cosine(asp.ula(8)), 60), np.radians(np.linspace(-90, 90, 180001))
    gain = dirichlet(8, np.sin(azimuth) - 0.75**0.5) * np.cos(azimuth) ** 3
    assert found["peak_azimuth"] == pytest.approx(np.degrees(azimuth[gain.argmax()]), abs=0.002)
    assert found["peak_gain_db"] == pytest.approx(db(gain.max()), abs=1e-4)
    assert found["look_directivity_db"] - found["directivity_db"] == pytest.approx(
        db(0.125 / gain.max())
    )
    others = gain[np.sin(azimuth) < 0.75**0.5 - 0.25]
    assert found["sidelobe_db"] == pytest.approx(db(others.max() / gain.max()), abs=1e-3)


def test_any_response_has_the_diffuse_noise_that_the_free_field_has_in_closed_form():
    array, look = asp.uca(5, 0.2), asp.scan_grid(azimuth=10)
    same = asp.with_coupling(array, np.eye(5))
    one, other = (superdirective_weights(a, look, wavelength=1) for a in (array, same))
    np.testing.assert_allclose(one, other, atol=1e-9)


def test_looks_and_frequencies_broadcast_and_a_beam_with_no_lobes_says_so():
    looks = asp.scan_grid(azimuth=[0, 30])
    found = beam_metrics(asp.conventional_weights(asp.ula(6), looks, wavelength=[1, 100]))
    assert found["beamwidth"].dims == ("frequency", "azimuth")
    assert found["beamwidth"][0, 1] == metrics(asp.ula(6), 30)["beamwidth"]
    assert (found["beamwidth"][1] == 360).all()
    assert found["sidelobe_db"][1].isnull().all()


def test_what_cannot_be_measured_is_named():
    focus = asp.conventional_weights(asp.ula(6), asp.scan_grid(x=3, y=1), wavelength=1)
    with pytest.raises(asp.ArraySPError, match="far field"):
        beam_metrics(focus)
    with pytest.warns(asp.ArraySPWarning, match="too many wavelengths"):
        found = metrics(asp.ura(2, 2, 1000), elevation=90)
    assert found["null_width"] == pytest.approx(width(0, 1 / 2000), rel=1e-4)
    assert np.isnan(found["sidelobe_db"])


def test_the_directivity_of_many_beams_is_that_of_each():
    looks = asp.scan_grid(azimuth=[0, 40, 70])
    w = asp.conventional_weights(asp.uca(6, 0.4), looks, wavelength=[1, 2])
    w[0, :, 1] = 0
    found = directivity(w, looks).values.diagonal(axis1=1, axis2=2)
    assert np.isnan(found[0, 1])
    np.testing.assert_allclose(db(found), beam_metrics(w)["look_directivity_db"], atol=1e-9)
