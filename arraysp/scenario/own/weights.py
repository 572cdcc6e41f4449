"""Calls a user's function for weights, and gives them the form and the scale of ours."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from arraysp.beamforming.output import beam_pattern
from arraysp.beamforming.weights import WEIGHTS
from arraysp.covariance.decomposition import Decomposition
from arraysp.errors import ArraySPError
from arraysp.scenario.own.calls import shaped
from arraysp.scenario.own.method import OwnMethod

_NULL_GAIN = 1e-12  # Of the most that weights of their norm can have.


def own_weights(
    method: OwnMethod, data: Decomposition, look: xr.Dataset, keys: Mapping[str, Any]
) -> xr.DataArray:
    """Its weights. Those that are not from one of our functions get unit gain on the look."""
    given, form = method.call(data.data, look, keys), WEIGHTS["conventional_weights"](data, look)
    if isinstance(given, xr.DataArray) and "method" in given.attrs and given.sizes == form.sizes:
        return given.transpose(*form.dims)
    values = shaped(given, dict(form.sizes), "weights")
    if not np.isfinite(values[np.isfinite(form.values)]).all():
        raise ArraySPError("It returned a weight that is NaN or infinite.")
    weights = form.copy(data=values.astype(complex)).assign_attrs(method=method.name)
    gain = beam_pattern(weights, look).values[..., None]
    is_null = ~(gain > _NULL_GAIN * np.sum(np.abs(values) ** 2, axis=-1, keepdims=True))
    return weights.copy(data=weights.values / np.sqrt(np.where(is_null, 1, gain)))
