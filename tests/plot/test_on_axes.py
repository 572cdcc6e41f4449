import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import arraysp as asp

SOURCE = asp.Source(azimuth=-40, elevation=30, snr_db=10)
X = asp.simulate(asp.uca(10, 0.7), SOURCE, 6, frequency=1, speed=1, rng=0)
AZIMUTH = np.arange(0, 360, 5)


def test_lines_are_in_decibels_on_the_given_axes_with_the_source_marked():
    grid = asp.scan_grid(azimuth=AZIMUTH, elevation=30)
    spectra = {"_one $": asp.conventional(X, grid), "two": asp.randomized_capon(X, grid)}
    ax = Figure().add_subplot()
    assert asp.plot_spectrum(spectra, ax=ax, sources=[SOURCE]) is ax
    assert_allclose(ax.lines[1].get_ydata(), 10 * np.log10(spectra["two"]))
    assert ax.lines[2].get_xdata()[0] == 320
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Azimuth (°)", "Power (dB)")
    assert [t.get_text() for t in ax.get_legend().get_texts()] == [r"_one \$", "two", "true source"]


def test_a_map_shows_its_values_its_peaks_and_its_sources():
    spectrum = asp.conventional(X, asp.scan_grid(azimuth=AZIMUTH, elevation=np.arange(0, 91, 5)))
    peaks = asp.find_peaks(spectrum, 1)
    ax = asp.plot_spectrum(spectrum, ax=Figure().add_subplot(), sources=[SOURCE], peaks=peaks)
    assert_allclose(ax.collections[0].get_array(), 10 * np.log10(spectrum.T))
    assert_allclose(ax.lines[0].get_xydata(), [[peaks["azimuth"][0], peaks["elevation"][0]]])
    assert_allclose(ax.lines[1].get_xydata(), [[320, 30]])
    assert ax.get_ylabel() == "Elevation (°)"


def test_a_slowness_map_is_polar():
    grid = asp.scan_grid(azimuth=AZIMUTH, slowness=np.linspace(0, 1, 11))
    ax = asp.plot_spectrum(asp.conventional(X, grid))
    plt.close(ax.figure)
    assert ax.name == "polar"
    assert "s/km" in ax.get_xlabel()


def test_maps_cannot_be_overlaid():
    spectrum = asp.conventional(X, asp.scan_grid(azimuth=AZIMUTH, elevation=[0, 30]))
    with pytest.raises(asp.ArraySPError, match="one at a time"):
        asp.plot_spectrum({"a": spectrum, "b": spectrum})
