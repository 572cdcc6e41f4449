"""How many independent snapshots overlapping frames are worth."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike


def effective_snapshots(x: xr.DataArray) -> float:
    """How many independent snapshots `x` is worth: fewer than it has, where frames overlap.

    `stft` records the squared correlation of frames 1, 2, ... apart. The result is
    N² / Σ_ij |ρ_ij|², which gives the sample covariance its true variance.
    """
    count = x.sizes["snapshot"]
    if "frame_correlation" not in x.attrs:
        return count
    frames = x["snapshot"].values
    return frames_worth(
        count, x.attrs["frame_correlation"], lambda lag: int(np.isin(frames + lag, frames).sum())
    )


def frames_worth(
    count: int, correlation: ArrayLike, pairs_at: Callable[[int], int] | None = None
) -> float:
    """The effective number of `count` frames, of which `pairs_at(lag)` pairs lie `lag` apart.

    By default the frames are consecutive.
    """
    pairs_at = pairs_at or (lambda lag: max(count - lag, 0))
    shared = sum(rho2 * pairs_at(lag) for lag, rho2 in enumerate(np.ravel(correlation), start=1))
    return float(count**2 / (count + 2 * shared))
