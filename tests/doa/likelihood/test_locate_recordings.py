"""`locate` and the line-array methods on other people's recordings, with known answers."""

import numpy as np
import pytest
import soundfile
from scipy.io import loadmat

import arraysp as asp
from arraysp import as_waveforms
from arraysp.covariance.smoothing import spatial_smoothing
from arraysp.doa.gridless import esprit, root_music
from arraysp.doa.likelihood.locate import locate
from arraysp.geometry.grid import cartesian
from arraysp.signals.frames.stft import stft

LIGHT = 299_792_458
DOME = asp.scan_grid(azimuth=np.arange(360), elevation=np.arange(91))


@pytest.fixture
def recording(outside_data):
    def find(name):
        folder = outside_data / "recordings" / name
        positions = np.loadtxt(folder / "geometry.csv", delimiter=",", skiprows=1)
        return folder, asp.sensor_array(positions)

    return find


def misses(found, truth, axes):
    locations = np.column_stack([found[name] for name in axes])
    return np.linalg.norm(locations[:, None] - truth, axis=2).min(axis=0)


@pytest.mark.parametrize("count", [12, 196])
def test_mems128_gives_exactly_four(recording, count):
    folder, array = recording("mems128")
    data = loadmat(folder / "data_sfw.mat")["data"][:, :count]
    x = asp.as_snapshots(data, array, frequency=1818.8477, speed=344)
    found = locate(x, asp.scan_grid(x=[-2, 0.6], y=[-1.2, 0.1], z=4.6))
    truth = [(-1.607, -0.470), (-0.833, -0.491), (0.148, -0.497), (-0.687, -0.725)]
    assert found.sizes["peak"] == 4
    assert misses(found, truth, "xy").max() < 0.04


@pytest.mark.parametrize("method", [locate, root_music, esprit])
def test_radar86_from_its_one_snapshot(recording, method):
    folder, array = recording("radar86")
    (data,) = (v for k, v in loadmat(folder / "realData_demo.mat").items() if k[0] != "_")
    x = asp.as_snapshots(data[0], array, frequency=77e9, speed=LIGHT)
    found = locate(x) if method is locate else method(spatial_smoothing(x, 56), 2)
    assert np.sort(found["azimuth"][:2]) == pytest.approx([0, 7], abs=0.1)
    assert (found["level"][2:] < found["level"][0] / 50).all()


@pytest.mark.parametrize("n_sources", [None, 3])
def test_lofar48_gives_the_three_brightest_first(recording, n_sources):
    folder, array = recording("lofar48")
    both = np.fromfile(next(folder.glob("*.dat")), "<c16").reshape(96, 96)
    matrix = both[::2, ::2] + both[1::2, 1::2]
    K = asp.as_covariance(matrix, array, frequency=68.359375e6, speed=LIGHT)
    with pytest.warns(asp.ArraySPWarning, match="Channel 46"):
        found = locate(K, DOME, n_sources).isel(peak=slice(3))
    truth = {"azimuth": [150.0, 154.0, 352.4], "elevation": [68.9, 32.6, 35.2]}
    cosines = (cartesian("far", found) * cartesian("far", truth)).sum(axis=0)
    assert np.degrees(np.arccos(cosines)).max() < 0.6


@pytest.mark.parametrize(
    ("name", "azimuths"),
    [("50cm_a180e19_3", [180]), ("250cm_a180e19_3", [180]), ("50cm_a180e19_a224", [180, 225])],
)
def test_speech4(recording, name, azimuths):
    folder, array = recording("speech4")
    samples, rate = soundfile.read(next(folder.glob(f"{name}*.wav")))
    waves = as_waveforms(samples.T, array, sample_rate=rate)
    x = stft(waves, speed=343, band=(1000, 4000), fft_size=256)
    found = locate(x, DOME, across_frequency=True)
    assert np.sort(found["azimuth"]) == pytest.approx(azimuths, abs=2)


def test_room32(recording):
    folder, array = recording("room32")
    samples, rate = soundfile.read(folder / "rir_source_8.wav", frames=2048)
    waves = as_waveforms(samples.T, array, sample_rate=rate)
    x = stft(waves, speed=343, band=(500, 5000), fft_size=2048)
    found = locate(x, asp.scan_grid(x=[0.2, 1.5], y=[-0.2, 1.1]), across_frequency=True)
    assert misses(found, [(0.915, 0.439)], "xy") < 0.05
    assert found.sizes["peak"] == 1


@pytest.mark.parametrize("band", [None, (500, 4000)])
def test_sphere4_is_one_source_under_the_power_of_the_file(recording, band):
    folder, array = recording("sphere4")
    samples, rate = soundfile.read(folder / "take.wav")
    waves = as_waveforms(samples.T, asp.with_rigid_sphere(array), sample_rate=rate)
    found = locate(stft(waves, speed=343, band=band), across_frequency=True)
    assert misses(found, [(-10, -10)], ["azimuth", "elevation"]) < 6
    assert found["level"].item() < np.mean(samples**2)


def test_seismic18(recording):
    folder, array = recording("seismic18")
    waves = as_waveforms(np.load(folder / "waveforms.npy"), array, sample_rate=20)
    x = stft(waves, band=(0.5, 2), fft_size=64, start=166.9, duration=12.8)
    grid = asp.scan_grid(azimuth=np.arange(360), slowness=[0, 3e-4])
    found = locate(x, grid, across_frequency=True)
    assert found["azimuth"].item() == pytest.approx(144.4, abs=2)
    assert found["slowness"].item() == pytest.approx(6.48e-5, rel=0.06)
