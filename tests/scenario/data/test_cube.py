"""Radar cubes, WiFi channel state information and stacks of covariances."""

import numpy as np
import pytest
import scipy.io
import xarray as xr

import arraysp as asp
from arraysp.cli.output import main_table

LIGHT, CARRIER = 299792458, 5e9
Y = np.arange(6) * LIGHT / CARRIER / 2
FREQUENCIES = CARRIER + 2e8 * (np.arange(5) - 2)


def steering(azimuth, frequency=CARRIER):
    return np.exp(
        2j * np.pi * np.multiply.outer(frequency, Y) * np.sin(np.radians(azimuth)) / LIGHT
    )


def noise(*shape):
    return np.random.default_rng(shape).normal(size=(*shape[:-1], 2 * shape[-1])).view(complex)


def radar():
    """(chirp, antenna, fast time), with targets in the range bins 5 and 70."""
    cube = noise(12, 6, 80)
    for cell, azimuth in ((5, -30), (70, 15)):
        beat = np.exp(2j * np.pi * cell * np.arange(80) / 80)
        cube += noise(12, cell)[:, :1, None] * steering(azimuth)[:, None] * beat
    return cube


def channel_state():
    """(packet, subcarrier, antenna), from 40°."""
    return noise(20, 5, 1) * steering(40, FREQUENCIES) + 1e-3 * noise(20, 5, 6)


@pytest.fixture
def run(tmp_path):
    def run(values, wave=None, **keys):
        if isinstance(values, xr.Dataset):
            values.to_netcdf(file := tmp_path / "x.nc", engine="h5netcdf")
        else:
            variables = values if isinstance(values, dict) else {"data": values}
            scipy.io.savemat(file := tmp_path / "x.mat", variables)
        if "axes" in keys:
            keys["axes"] = keys["axes"].split(",")
        return asp.run_scenario(
            {
                "array": {"positions": Y.tolist()},
                "wave": {"frequency": CARRIER} if wave is None else wave,
                "recording": {"file": str(file), **keys},
                "scan": {"peaks": 1},
                "methods": [{"kind": "conventional"}],
            }
        ).isel(algorithm=[0])

    return run


@pytest.mark.parametrize(
    ("cube", "axes"),
    [
        (radar(), "chirps,rx,samples"),
        (np.fft.fft(radar()).T, "range,antenna,pulse"),
        (radar().reshape(3, 4, 2, 3, 80, 1).view(float), "frame,chirp,tx,rx,fast_time,iq"),
    ],
)
def test_a_radar_cube_gives_each_target_its_range_and_azimuth(run, cube, axes):
    result = run(cube, axes=axes, range_step=0.5)
    assert result["power"].dims == ("algorithm", "range", "azimuth")
    strength = result["peak_power"][0, :, 0]
    assert [float(part.idxmax()) for part in (strength[:40], strength[40:])] == [2.5, 35]
    azimuths = result["peak_azimuth"][0, :, 0].sel(range=[2.5, 35])
    assert azimuths.values == pytest.approx([-30, 15], abs=1)
    assert "35.000" in main_table(result)  # It lies past the rows that fit the screen.


def in_netcdf():
    parts = channel_state()[..., None].view(float)
    coords = {"frequency": ("frequency", FREQUENCIES / 1e6, {"units": "MHz"})}
    return xr.Dataset({"h": (("packet", "frequency", "antenna", "iq"), parts)}, coords)


def covariances():
    return np.einsum("pfi,pfj->fij", channel_state(), channel_state().conj())


@pytest.mark.parametrize(
    ("values", "wave", "keys"),
    [
        (channel_state(), None, {"axes": "packet,subcarrier,antenna", "frequency_step": 2e8}),
        ({"h": channel_state(), "freq": FREQUENCIES}, {}, {"axes": "packet,frequency,antenna"}),
        (in_netcdf(), {}, {}),
        ({"K": covariances(), "f": FREQUENCIES}, {}, {"axes": "f,sensor,sensor", "exclude": [2]}),
    ],
)
def test_each_subcarrier_is_steered_at_its_own_frequency(run, values, wave, keys):
    result = run(values, wave, **keys, combine="none", band=[4.7e9, 5.5e9])
    assert result["frequency"].values == pytest.approx(FREQUENCIES[1:])
    assert result["peak_azimuth"].values == pytest.approx(40, abs=0.05)


def test_subcarriers_of_unknown_spacing_are_snapshots(run):
    result = run(channel_state(), axes="packet,subcarrier,antenna")
    assert result.attrs["n_snapshots"] == 100
    assert result["peak_azimuth"].item() == pytest.approx(40, abs=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "name each with `axes`"),
        ({"axes": "packet,antenna"}, r"2 names.*\(20, 5, 6\)"),
        ({"axes": "packet,subcarrier,antena"}, "call it sensor"),
        ({"axes": "pulse,sample,antenna"}, "range gates"),
        ({"axes": "packet,frequency,antenna"}, "frequency_step"),
        ({"axes": "packet,azimuth,antenna"}, "results use the name"),
        ({"axes": "range,fast_time,antenna"}, "stand for range"),
        ({"axes": "packet,subcarrier,antenna", "range_step": 1.0}, "range_step needs"),
        ({"axes": "packet,subcarrier,antenna", "fft_size": 4}, "cannot apply"),
    ],
)
def test_axes_that_cannot_be_read_are_refused(run, keys, message):
    with pytest.raises(asp.ArraySPError, match=message):
        run(channel_state(), **keys)
