import numpy as np
import pytest
import xarray as xr

import arraysp as asp
from arraysp.signals.labelling import Labels, labelled

MODEL = xr.DataArray(
    np.arange(6.0).reshape(2, 3),
    {
        "take": ["a", "bb"],
        "time": np.array(["2020-01-01", "2020-01-02", "2020-01-03"], "datetime64[ns]"),
        "gain": ("take", [1, 2], {"units": "dB"}),
        "frequency": ((), 5.0, {"units": "Hz"}),
    },
    ("take", "time"),
    "power",
    {"method": "mine"},
)


@pytest.mark.parametrize(
    "model",
    [
        MODEL,
        MODEL.drop_vars("take"),
        MODEL.drop_indexes("take"),
        MODEL.swap_dims(take="gain"),
        MODEL.set_xindex("gain"),
        MODEL.stack(both=("take", "time")),
        MODEL.isel(take=0, time=0),
    ],
)
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_quick_labels_equal_the_constructors(model):
    parts = (model.values, dict(model.coords.variables), model.dims, model.name, model.attrs)
    for quick, plain in (
        (labelled(*parts), xr.DataArray(*parts)),
        (Labels(model).on(model.values.ravel(), {}), model),
    ):
        xr.testing.assert_identical(quick, plain)
        assert set(quick.xindexes) == set(plain.xindexes)
        assert [v.dtype for v in quick.coords.values()] == [v.dtype for v in plain.coords.values()]


def test_relabelling_a_spectrum_leaves_its_grid_and_data_alone():
    grid = asp.scan_grid(azimuth=[0, 10, 20])
    x = asp.simulate(asp.ula(4), asp.Source(azimuth=10), 20, wavelength=1, rng=0)
    spectrum = asp.conventional(x, grid)
    spectrum["azimuth"].attrs["units"] = spectrum["wavelength"].attrs["units"] = "changed"
    assert grid["azimuth"].attrs["units"] == "deg"
    assert x["wavelength"].attrs.get("units") != "changed"
    assert spectrum.sel(azimuth=10) == spectrum.max()
