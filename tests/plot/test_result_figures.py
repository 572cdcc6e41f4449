from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.dates import num2date
from matplotlib.image import imread
from numpy.testing import assert_allclose

import arraysp as asp
from arraysp.plot.style import save_figure

STORED = Path(__file__).parents[1] / "stored/v1"
UTC = np.array(["2012-08-14T03:00:05", "2012-08-14T03:00:15"], "datetime64[ns]")


@pytest.fixture
def segments():
    """Two segments of a slowness scan, of which the second is a detection."""
    old = asp.read_result(STORED / "segments.nc")
    detected = (old["time"] > 10) & (old["peak_power"] > 0)
    new = old.assign(peak_detected=detected, peak_coherence=0.1 + 0.8 * detected)
    return new.assign_coords(utc=("time", UTC))


def dots(ax, faded):
    points = np.vstack(
        [line.get_xydata() for line in ax.lines if bool(line.get_alpha()) == faded][:1]
    )
    return points[np.isfinite(points[:, 1])]


def test_slowness_through_time_gives_back_azimuth_velocity_and_coherence(segments):
    axes = asp.plot_result(segments).axes
    labels = [ax.get_ylabel() for ax in axes]
    assert labels == ["Back azimuth (°)", "Trace velocity (m/s)", "Coherence"]
    assert axes[2].get_xlabel() == "Time (UTC)"
    for faded, time, coherence in ((True, 0, 0.1), (False, 1, 0.9)):
        peak = segments.isel(algorithm=0, time=time, peak=0)
        shown = np.vstack([dots(ax, faded) for ax in axes])
        assert_allclose(shown[:, 1], [peak["peak_bearing"], 1 / peak["peak_slowness"], coherence])
        assert num2date(shown[0, 0]).strftime("%FT%T") == str(UTC[time])[:19]


def test_a_time_map_veils_the_segments_without_a_detection(segments):
    ax = asp.plot_result(segments.isel(slowness=3)).axes[0]
    opacity = ax.collections[1].get_array()[0, :, 3]
    assert opacity[0] > 0.5 > opacity[1] == 0
    for faded, time in ((True, 0), (False, 1)):
        ((date, bearing),) = dots(ax, faded)
        assert num2date(date).second == (5, 15)[time]
        assert bearing == pytest.approx(segments["peak_bearing"].values[0, time, 0])


def test_maps_share_one_relative_scale_and_a_finder_takes_no_panel(segments):
    one = segments.isel(time=1, drop=True)
    methods = [
        one,
        one.assign(power=1e3 * one["power"] ** 2),
        one.assign(power=np.nan * one["power"]),
    ]
    result = xr.concat(methods, "algorithm", "minimal", "minimal", "override")
    figure = asp.plot_result(result.assign_coords(algorithm=["a", "b", "finder"]))
    *panels, _bar = figure.axes
    first, second = (ax.collections[0] for ax in panels)
    assert first.get_clim() == second.get_clim() == (max(-30, second.get_array().min()), 0)
    assert_allclose(second.get_array(), 2 * first.get_array(), atol=1e-9)
    assert any("finder" in text.get_text() for text in figure.legends[0].get_texts())


def test_a_result_with_a_further_axis_is_an_image():
    result = asp.read_result(STORED / "spectrum.nc").isel(algorithm=[0])
    names = [name for name in result if not name.startswith("true_")]
    result = result.assign(result[names].expand_dims(range=np.arange(128.0), axis=1))
    ax = asp.plot_result(result).axes[0]
    assert ax.collections[0].get_array().shape[0] == 128
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Azimuth (°)", "Range")
    assert set(ax.lines[0].get_ydata()) == set(range(128))


def test_a_scan_of_one_point_still_draws():
    assert asp.plot_result(asp.read_result(STORED / "spectrum.nc").isel(azimuth=[0])).axes


def test_a_png_has_the_pixels_of_a_plain_savefig(tmp_path):
    result = asp.read_result(Path(__file__).parents[1] / "stored/v1/spectrum.nc")
    asp.plot_result(result).savefig(tmp_path / "plain.png", dpi=150)
    save_figure(asp.plot_result(result), tmp_path / "ours.png")
    assert np.array_equal(imread(tmp_path / "ours.png"), imread(tmp_path / "plain.png"))
