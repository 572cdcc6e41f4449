"""The sensors' positions that a recording holds itself, for a user who gives no geometry."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.io.channels.labels import check_one_channel_each, is_seed_id
from arraysp.io.formats.registry import list_variables
from arraysp.io.formats.variables import leaf, names_positions
from arraysp.io.geometry import read_geometry
from arraysp.io.recording import Recording


def saved_array(path: Any, **options: Any) -> xr.DataArray | None:
    """The positions that are saved beside the signal in a MAT, HDF5, netCDF or .npz file."""
    if not isinstance(path, str | os.PathLike) or not Path(path).is_file():
        return None
    names = list_variables(path)
    named = any(names_positions(name) or leaf(name) == "sensor_x" for name in names)
    return read_geometry(path, **options) if named or (names and "variable" in options) else None


def header_array(recording: Recording, **stray: Any) -> xr.DataArray:
    """The sensors as the recording's headers have them, for a user who gave none."""
    if recording.array is None:
        raise ArraySPError(
            f"{recording.path} does not say where its sensors are. Give their positions: "
            "--array in a command, [array] in a scenario, or `array` in Python."
        )
    if stray:
        raise ArraySPError(
            f"The positions come from the headers of {recording.path}, which fix their unit: "
            f"leave out {listing(stray)}, or give a geometry file."
        )
    if (ids := recording.labels) and all(map(is_seed_id, ids)):
        sites = (np.unique(recording.array.values, axis=0, return_inverse=True)[1]).ravel()
        first = {site: name.rpartition(".")[0] for site, name in zip(sites, ids, strict=True)}
        check_one_channel_each(ids, [first[site] for site in sites])
    return recording.array
