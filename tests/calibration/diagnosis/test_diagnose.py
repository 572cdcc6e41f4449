"""`diagnose` on snapshots that are made here, from the waves' delays."""

import gc
import weakref

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import arraysp as asp
from arraysp.calibration.diagnosis.examination import Examination
from arraysp.geometry.grid import Scan

LINE, RING = asp.ula(6), asp.uca(8, 0.6)
BAND = np.linspace(0.25, 1, 16)


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def waves(rng, array, azimuths, count=200, frequencies=(1.0,), snr_db=15, echo=None):
    """(bin, sensor, snapshot) values at a speed of 1. An `echo` holds each path's factor."""
    angles = np.radians(azimuths)
    leads = array.values[:, :2] @ [np.cos(angles), np.sin(angles)]
    a = np.exp(2j * np.pi * np.multiply.outer(frequencies, leads))
    a = a if echo is None else a @ np.c_[echo]
    signals = 10 ** (snr_db / 20) * normal(rng, len(a), a.shape[2], count)
    return a @ signals + normal(rng, *a.shape[:2], count)


def diagnosis(values, array, grid=None, speed=1):
    values, frequency = (values[0], 1.0) if len(values) == 1 else (values, BAND)
    return asp.diagnose(asp.as_snapshots(values, array, frequency=frequency, speed=speed), grid)


def faults(found):
    return {k: str(fault) for k, fault in enumerate(found["fault"].values) if fault}


def only_message(found, cause):
    assert found["cause"].values.tolist() == [cause]
    return found["message"].item()


def test_coherence_is_the_semblance_of_theory(rng):
    found = diagnosis(waves(rng, LINE, [20], 5000, snr_db=0), LINE)
    assert float(found["coherence"]) == pytest.approx((6 + 1) / (6 * 2), abs=0.01)
    assert float(found["fit"]) > 0.99


@settings(max_examples=15)
@given(
    st.sampled_from([asp.ula(4), asp.ula(12), asp.nested_array(3, 3), asp.uca(5, 0.4), RING]),
    st.lists(st.integers(-60, 60), max_size=5),
    st.sampled_from([1, 4, 30, 500]),
    st.integers(-10, 40),
    st.integers(0, 99),
)
def test_sound_data_get_no_finding(array, azimuths, count, snr_db, seed):
    values = waves(np.random.default_rng(seed), array, azimuths, count, snr_db=snr_db)
    assert not diagnosis(values, array)["message"].values.tolist()


@pytest.mark.parametrize(("array", "azimuths"), [(LINE, [25]), (RING, [65]), (RING, [65, -100])])
def test_a_reversed_sensor_is_named_and_the_data_are_left_alone(rng, array, azimuths):
    values = waves(rng, array, azimuths)
    values[:, 2] *= -1
    before, found = values.copy(), diagnosis(values, array)
    assert faults(found) == {2: "reversed"}
    assert "--reverse 2" in only_message(found, "reversed")
    assert np.array_equal(values, before)


def test_one_of_a_pair_is_reversed_and_nothing_says_which(rng):
    values = waves(rng, asp.ula(2), [25], 40, BAND) * [[1], [-1]]
    message = only_message(diagnosis(values, asp.ula(2)), "reversed")
    assert "--reverse 0" in message
    assert "--reverse 1" in message


def test_two_reversed_sensors_share_one_option(rng):
    values = waves(rng, asp.ula(12), [25])
    values[:, [3, 8]] *= -1
    found = diagnosis(values, asp.ula(12))
    assert faults(found) == {3: "reversed", 8: "reversed"}


@pytest.mark.parametrize(("delay", "fault"), [(1.5, "late"), (-0.8, "early")])
def test_a_delay_is_measured(rng, delay, fault):
    values = waves(rng, RING, [65], 40, BAND)
    values[:, 5] *= np.exp(-2j * np.pi * BAND * delay)[:, None]
    found = diagnosis(values, RING)
    assert faults(found) == {5: fault}
    told = only_message(found, "late").split("--advance 5=")[1].split(",")[0]
    assert float(told) == pytest.approx(delay, abs=0.05)


def test_swapped_sensors(rng):
    found = diagnosis(waves(rng, RING, [65], 40, BAND)[:, [0, 4, 2, 3, 1, 5, 6, 7]], RING)
    assert "--swap 1,4" in only_message(found, "swapped")


@pytest.mark.parametrize(("kept", "noise"), [(1, 30), (0, 5), (0, 0.1)])
def test_a_noisy_or_disconnected_sensor(rng, kept, noise):
    values = waves(rng, LINE, [25])
    values[:, 4] = kept * values[:, 4] + noise * normal(rng, 200)
    assert "--exclude 4" in only_message(diagnosis(values, LINE), "noisy")


def test_a_sensor_at_which_an_echo_cancels_is_not_blamed(rng):
    array = asp.ula(12)
    leads = array.values[5, 1] * np.sin(np.radians([-20, 25]))
    values = waves(rng, array, [-20, 25], echo=np.exp(-2j * np.pi * leads) * [1, -1])
    assert not faults(diagnosis(values, array))


def test_a_scan_that_misses_the_wave(rng):
    found = diagnosis(waves(rng, LINE, [50]), LINE, asp.scan_grid(azimuth=np.arange(-30, 1)))
    assert "--azimuth -90:90" in only_message(found, "scan")


@pytest.mark.parametrize(("unit", "size"), [("mm", 1e-3), ("ft", 0.3048)])
def test_another_unit(rng, unit, size):
    array, grid = asp.sensor_array(RING.values / size), asp.scan_grid(azimuth=np.arange(360))
    found = diagnosis(waves(rng, RING, [65], 40, BAND), array, grid)
    assert f"--unit {unit}" in only_message(found, "unit")


def test_millimetres_on_a_line_with_the_default_scan(rng):
    found = diagnosis(waves(rng, LINE, [30]), asp.sensor_array(1000 * LINE.values))
    assert "--unit mm" in only_message(found, "unit")


@pytest.mark.parametrize(("elevation", "causes"), [(40, []), (60, ["scan"])])
def test_a_raised_source_matters_only_if_it_misleads_a_scan_of_azimuth(elevation, causes):
    source = asp.Source(azimuth=65, elevation=elevation, snr_db=20)
    x = asp.simulate(asp.uca(12, 0.9), source, 200, wavelength=1, rng=0)
    grid = asp.scan_grid(azimuth=np.arange(360))
    is_misled = abs(asp.conventional(x, grid).idxmax().item() - 65) > 5
    assert is_misled == bool(causes)
    assert asp.diagnose(x, grid)["cause"].values.tolist() == causes


def test_one_stretch_that_misfits_is_outvoted(rng):
    array = asp.ula(16)
    odd = waves(rng, array, [25], snr_db=30)[0] * np.exp(2j * np.pi * rng.random((16, 1)))
    slices = [odd, *(waves(rng, array, [azimuth])[0] for azimuth in (10, -20))]
    x = xr.concat([asp.as_snapshots(values, array, wavelength=1) for values in slices], "time")
    assert asp.diagnose(x.isel(time=0))["message"].size
    assert not asp.diagnose(x)["message"].size


def test_another_speed(rng):
    message = only_message(diagnosis(waves(rng, RING, [65], 40, BAND), RING, speed=1.8), "speed")
    assert float(message.split("--speed ")[1].split(",")[0]) == pytest.approx(1, abs=0.01)


def test_uncalibrated_phases(rng):
    values = waves(rng, asp.ula(16), [25]) * np.exp(2j * np.pi * rng.random((16, 1)))
    assert "--gains" in only_message(diagnosis(values, asp.ula(16)), "phases")


def test_the_other_sign_convention(rng):
    array = asp.sensor_array(rng.uniform(0, 2, (12, 3)))
    x = asp.simulate(array, asp.Source(x=2.5, y=1, z=1, snr_db=20), 100, wavelength=1, rng=0)
    grid = asp.scan_grid(x=np.arange(2.2, 4, 0.1), y=np.arange(0, 2, 0.1), z=1)
    assert "--conjugate" in only_message(asp.diagnose(x.conj(), grid), "conjugate")


@pytest.mark.parametrize("factor", [0.8, 0.8j, -0.8j])
def test_an_echo_on_a_ring_of_five(rng, factor):
    ring = asp.uca(5, 0.4)
    found = diagnosis(waves(rng, ring, [70, 160], 500, snr_db=20, echo=[1, factor]), ring)
    for words in ("azimuth 70°", "azimuth 160°", "--method locate"):
        assert words in only_message(found, "echo")


def sphere():
    points = np.random.default_rng(0).normal(size=(16, 3))
    return asp.sensor_array(0.4 * points / np.linalg.norm(points, axis=1, keepdims=True))


@pytest.mark.parametrize(
    "array",
    [
        asp.with_rigid_sphere(sphere()),
        asp.with_elements(RING, "cardioid", facing="outward"),
        asp.with_coupling(LINE, np.eye(6) + 0.6j * (np.eye(6, k=1) + np.eye(6, k=-1))),
        asp.ambix_array(),
    ],
    ids=["sphere", "cardioids", "coupled", "ambix"],
)
def test_an_arrays_own_response_is_honoured(array):
    x = asp.simulate(array, asp.Source(azimuth=40, snr_db=25), 200, wavelength=1, rng=0)
    found = asp.diagnose(x)
    assert float(found["fit"]) > 0.98
    assert not found["message"].values.tolist()
    x[1] *= -1  # No remedy may fail on the response.
    assert len(array) == 4 or faults(asp.diagnose(x)) == {1: "reversed"}


def test_a_rigid_sphere_taken_for_a_free_field():
    source = asp.Source(azimuth=40, snr_db=25)
    x = asp.simulate(asp.with_rigid_sphere(sphere()), source, 200, wavelength=0.5, rng=0)
    found = asp.diagnose(asp.as_snapshots(x.values, sphere(), wavelength=0.5))
    assert "--rigid-sphere" in only_message(found, "sphere")


def test_an_offset_is_told_from_a_carrier_with_a_direction(rng):
    values = waves(rng, LINE, [25], 512)
    assert "--remove-mean" in only_message(diagnosis(values + 3, LINE), "offset")
    carrier = waves(rng, LINE, [-40], 1, snr_db=60) / 100
    assert not diagnosis(values + carrier, LINE)["message"].size


def test_an_examination_keeps_the_best_segment_but_not_its_data():
    def segment(azimuth, snr_db):
        source = asp.Source(azimuth=azimuth, snr_db=snr_db)
        return asp.decompose(asp.simulate(asp.ula(6), source, 50, wavelength=1, rng=0))

    examination, best = Examination(segment(-40, 0)), segment(25, 20)
    examination.add(best)
    held = weakref.ref(best)
    del best
    for _ in range(3):
        examination.add(segment(-40, 3))
    gc.collect()
    assert held() is None
    verdict = examination.verdict(Scan.of(asp.scan_grid(azimuth=np.arange(-90, 91))))
    assert verdict.plain.waves.locations[0, 0] == pytest.approx(25, abs=0.5)
