"""The maps of all bands, as a labelled Dataset in decibels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arraysp.acoustics.maps.bands import Band
from arraysp.acoustics.maps.frames import Lines
from arraysp.acoustics.maps.methods.band_map import BandMap
from arraysp.acoustics.maps.pressure import Scale, level
from arraysp.acoustics.maps.scene import Scene
from arraysp.acoustics.maps.sectors import plane_axes
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.steering.vectors import location_coords

_HERTZ = {"units": "Hz"}


class Mapped(NamedTuple):
    """What is kept of a band once its cross-spectra are gone: its bins, and each method's map."""

    band: Band
    frequencies: np.ndarray
    shares: np.ndarray
    step: float
    fft_size: int
    microphones: float
    maps: list[BandMap]

    @classmethod
    def of(cls, lines: Lines, weights: np.ndarray, maps: list[BandMap]) -> "Mapped":
        """From a band whose bins count by their `weights`."""
        size, heard = lines.framing.size if lines.framing else 0, weights @ lines.mean_squares
        return cls(lines.band, lines.frequencies, lines.shares, lines.step, size, heard, maps)


def labelled(
    bands: Sequence[Mapped], scene: Scene, scale: Scale, sectors: np.ndarray
) -> xr.Dataset:
    """The Dataset of `sound_map`, with the methods along a first dim ``algorithm``."""
    scan, unit, each = scene.scan, {"units": scale.unit}, ("algorithm", "frequency")
    maps = list(zip(*(band.maps for band in bands), strict=True))
    levels = level(np.array([[made.pressures for made in row] for row in maps]))
    peaks = np.array([[made.peak for made in row] for row in maps])
    peak_db = np.take_along_axis(levels, peaks[..., None], 2)[..., 0]
    variables: dict[str, Any] = {
        "level_db": (
            (*each, *scan.sizes),
            levels.reshape(*peaks.shape, *scan.sizes.values()),
            unit,
        ),
        "peak_db": (each, peak_db, unit),
        "microphone_db": ("frequency", level(np.array([b.microphones for b in bands])), unit),
    }
    for name, values in scan.values(peaks.ravel()).items():
        along = np.broadcast_to(values, peaks.size).reshape(peaks.shape)
        found = np.where(np.isfinite(peak_db), along, np.nan)
        variables[f"peak_{name}"] = (each, found, {"units": AXIS_UNITS[name]})
    centres, lows, highs = np.array([band.band for band in bands]).T
    coords = location_coords(scene.grid, geographic=False) | {
        "frequency": ("frequency", centres, _HERTZ),
        "band_start": ("frequency", lows, _HERTZ),
        "band_stop": ("frequency", highs, _HERTZ),
        "fft_size": ("frequency", [band.fft_size for band in bands]),
    }
    attrs = {
        "medium": scale.medium,
        "speed": scene.speed,
        "weighting": scale.weighting,
        "sensitivity": scale.sensitivity or 1.0,
        "reference": scene.reference,
        "mach": scene.mach,
        "plane": " ".join(plane_axes(scan)),
    }
    result = xr.Dataset(variables, coords, attrs)
    return result.merge(_sectors(bands, sectors, scale.unit)) if len(sectors) else result


def _sectors(bands: Sequence[Mapped], bounds: np.ndarray, unit: str) -> xr.Dataset:
    """Each sector's level in each band, and its spectral density in each bin."""
    spectra = [np.array([made.spectra for made in band.maps]) for band in bands]
    sums = np.stack([band.shares @ own for band, own in zip(bands, spectra, strict=True)], axis=1)
    result = xr.Dataset(
        {"sector_db": (("algorithm", "frequency", "sector"), level(sums), {"units": unit})},
        {"sector": np.arange(len(bounds)), "sector_bounds": (("sector", "bound"), bounds)},
    )
    if np.isnan(bands[0].step):
        return result
    density = np.hstack([own / band.step for band, own in zip(bands, spectra, strict=True)])
    hertz, once = np.unique(np.hstack([band.frequencies for band in bands]), return_index=True)
    dims = ("algorithm", "line", "sector")
    result["sector_density_db"] = (dims, level(density[:, once]), {"units": f"{unit}/√Hz"})
    return result.assign_coords(line=("line", hertz, _HERTZ))
