"""The spectrum's default L beside other choices, in simulation and on a real recording."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import arraysp as asp
from benchmarks.timing import Row

_TRIALS = 400


def resolution() -> Iterator[Row]:
    """Two sources 0.55 beams apart on a line, each 20 dB over the noise after the array's gain."""
    for M, N in ((8, 8), (32, 16), (32, 32), (64, 64), (32, 256), (128, 196)):
        gap, snr_db = 0.55 * np.degrees(2 / M), 20 - 10 * np.log10(M)
        sources = [asp.Source(azimuth=azimuth, snr_db=snr_db) for azimuth in (0, gap)]
        x = asp.decompose(asp.simulate(asp.ula(M), sources, N, wavelength=1, trials=_TRIALS, rng=1))
        grid = asp.scan_grid(azimuth=np.linspace(-10 * gap, 10 * gap, 401))
        for label, L in (("quarter", min(M, N) // 4), ("default", None), ("rank", min(M, N))):
            spectrum = asp.randomized_capon(x, grid, L)
            found = np.sort(asp.find_peaks(spectrum, 2)["azimuth"])
            resolved = (np.abs(found - [0, gap]) < gap / 2).all(axis=1).mean()
            yield Row(f"M = {M}, N = {N}, L = {spectrum.attrs['L']} ({label})", 100 * resolved, "%")


def clearance() -> Iterator[Row]:
    """How far the weakest of four real loudspeakers stands over the highest false peak."""
    if "ARRAYSP_DATA" not in os.environ:
        yield Row("skipped: ARRAYSP_DATA names no folder of recordings", float("nan"), "")
        return
    file = Path(os.environ["ARRAYSP_DATA"], "recordings/mems128/data_sfw.mat")
    values, array = asp.read_array(file, variable="data"), asp.read_geometry(file)
    x = asp.as_snapshots(values, array, frequency=1818.8477, speed=344)
    grid = asp.scan_grid(x=np.linspace(-2, 0.6, 131), y=np.linspace(-1.2, 0.1, 66), z=4.6)
    for N, L in ((12, 8), (12, None), (196, 8), (196, None), (196, 128)):
        spectrum = asp.randomized_capon(x[:, :N], grid, L)
        fourth, fifth = asp.find_peaks(spectrum, 5)["power"].values[3:]
        what = f"N = {N}, L = {spectrum.attrs['L']}{' (default)' * (L is None)}"
        yield Row(what, 10 * np.log10(fourth / fifth), "dB")
