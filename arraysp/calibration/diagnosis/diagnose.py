"""Whether the array model fits the data, and the remedy if it does not."""

import numpy as np
import xarray as xr

from arraysp.calibration.diagnosis.examination import Examination
from arraysp.calibration.diagnosis.model.account import Cause
from arraysp.calibration.diagnosis.offset import constant_offset
from arraysp.calibration.diagnosis.verdict import Verdict
from arraysp.calibration.diagnosis.wording import sentence
from arraysp.covariance.decomposition import Data, Decomposition, as_decomposition
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import sensor_coords
from arraysp.geometry.grid import Scan
from arraysp.scanning.bins import telling_bins
from arraysp.scanning.plan import default_scan


def diagnose(x: Data, grid: xr.Dataset | None = None) -> xr.Dataset:
    """Whether waves from within `grid` explain what is coherent in the data, and if not, why.

    Where they do not, remedies are tried and the one that helps is named: a reversed, late, noisy
    or swapped sensor, a wider scan, another unit or speed, uncalibrated phases or a coherent echo.
    The data are never changed, and a poor fit raises no error or warning.

    Args:
        x: Snapshots, a covariance, or `decompose` of either. Bins along ``frequency`` are judged
            together. Along other dims, such as ``time``, the three most coherent slices vote.
        grid: A `scan_grid`. By default, that of the spectra.

    Returns:
        A Dataset of:

        - ``coherence``: the highest semblance in the scan, 1/M for noise and 1 for a perfect wave.
        - ``fit``: the share of the coherent power that the waves explain together, from 0 to 1.
          Both are NaN where the geometry allows no scan.
        - ``fault``, along ``sensor``: "reversed", "late", "early", "noisy", "swapped" or "dead";
          empty where there is none.
        - ``cause`` and ``message``, along ``finding``, which is empty if nothing is wrong.

    Examples:
        >>> import arraysp as asp
        >>> source = asp.Source(azimuth=25, snr_db=20)
        >>> x = asp.simulate(asp.ula(6), source, 200, wavelength=1, rng=0)
        >>> round(float(asp.diagnose(x)["fit"]), 2)
        1.0
        >>> x[2] *= -1
        >>> asp.diagnose(x)["fault"].values.tolist()
        ['', '', 'reversed', '', '', '']
    """
    data = as_decomposition(x)
    if not isinstance(grid, xr.Dataset | None):
        raise ArraySPError(
            f"The grid is a {type(grid).__name__}, but diagnose moves waves between the points of "
            "a scan: give it a scan_grid."
        )
    examination, scan = Examination(data), None if grid is None else Scan.of(grid)
    verdict, slip = None, examination.slip(scan)
    if scan := scan or _default_scan(data, slip):
        verdict = examination.as_given(scan) if slip else examination.verdict(scan)
        slip = slip or _offset(data, examination.array, scan)
    return _dataset(examination.array, data, verdict, slip)


def _default_scan(data: Decomposition, slip: Cause | None) -> Scan | None:
    band = telling_bins(data).band
    try:
        return Scan.of(default_scan(data.data, band))
    except ArraySPError:
        if slip is None:
            raise
        return None


def _offset(data: Decomposition, array: xr.DataArray, scan: Scan) -> Cause | None:
    if data.is_covariance or "frequency" in data.sizes or not np.iscomplexobj(data.values):
        return None
    x = data.values[data.groups[0][0].index[0]]
    return constant_offset(lambda i, j: x[:, i:j], x.shape[1], array, scan, data.middle_wave)


def _dataset(
    array: xr.DataArray, data: Decomposition, verdict: Verdict | None, slip: Cause | None
) -> xr.Dataset:
    causes = (slip,) if slip else verdict.causes if verdict else ()
    faults = np.where(data.values.any(axis=(0, 2)), "", "dead").astype(object)
    for cause in causes:
        early = cause.kind == "late" and cause.value < 0
        faults[np.isin(array["sensor"].values, cause.sensors)] = "early" if early else cause.kind
    messages = [sentence(cause, array, None if slip else verdict) for cause in causes]
    variables = {
        "coherence": verdict.plain.coherence if verdict else np.nan,
        "fit": verdict.plain.fit if verdict else np.nan,
        "fault": ("sensor", faults.astype(str)),
        "cause": ("finding", np.array([cause.kind for cause in causes], str)),
        "message": ("finding", np.array(messages, str)),
    }
    return xr.Dataset(variables, sensor_coords(array))
