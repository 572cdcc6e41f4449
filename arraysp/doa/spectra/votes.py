"""Counting the peaks of small time-frequency cells, for sources that take turns, as talkers do."""

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan
from arraysp.simulation.narrowband import complex_normal
from arraysp.steering.products.manifold import Manifold
from arraysp.steering.response import response_of

CELL = "cell"
_FRAMES_IN_CELL = 4  # Enough for an adaptive spectrum, and still shorter than a syllable.
_SHARPNESS = 40  # The beam pattern to this power is about a sixth as wide as the beam.
_MOST_AT_ONCE = 2048
_CHANCE_CELLS = 8192  # Their count near a point then errs by about 5%.


def in_cells(data: Decomposition) -> xr.DataArray:
    """The snapshots in runs of a few frames, along a new dim ``cell``."""
    if data.is_covariance:
        raise ArraySPError('combine="votes" needs the snapshots, which a covariance has summed.')
    x = data.data
    frames = min(_FRAMES_IN_CELL, x.shape[-1])
    values = x.values[..., : x.shape[-1] // frames * frames].reshape(*x.shape[:-1], -1, frames)
    coords = {k: v for k, v in x.coords.variables.items() if "snapshot" not in v.dims}
    return xr.DataArray(np.moveaxis(values, -2, 0), coords, (CELL, *x.dims), attrs=x.attrs)


def noise_like(data: Decomposition) -> Decomposition:
    """White noise in the same bins: a geometry gives some directions more of its votes."""
    x = data.data.isel({dim: 0 for dim in data.sizes if dim != "frequency"}, drop=True)
    frames = min(_FRAMES_IN_CELL, x.shape[-1])
    count = frames * -(-_CHANCE_CELLS // data.sizes["frequency"])
    coords = {k: v for k, v in x.coords.variables.items() if "snapshot" not in v.dims}
    values = complex_normal(np.random.default_rng(0), *x.shape[:-1], count)
    return Decomposition(xr.DataArray(values, coords, x.dims, attrs=x.attrs))


def smoothed_votes(shares: xr.DataArray, chance: xr.DataArray, data: Decomposition) -> xr.DataArray:
    """The share of all cells that voted near each point, with the votes of noise spread evenly.

    Args:
        shares: Each cell's votes.
        chance: The same for `noise_like`.
        data: Their data.
    """
    shares = shares.mean(CELL, keep_attrs=True)
    scan = Scan.of(shares.coords.to_dataset())
    manifold = response_of(data.data).manifold(scan, data.band.middle.wavenumber(scan.kind))
    both = np.vstack([shares.values.reshape(-1, scan.size), chance.mean(CELL).values.ravel()])
    smooth = _smoothed(both, manifold)
    votes, expected, even = smooth[:-1], smooth[-1], smooth[-1].mean()
    # Sources only add votes, so the least ratios, where the count is reliable, show the noise's.
    ratios = np.nan_to_num(votes) / np.maximum(expected, 1e-300)
    noise = np.quantile(ratios, 0.1, axis=1, weights=expected, method="inverted_cdf")
    # Where noise votes often, its count also varies more, so a surplus there means less.
    surplus = (votes - noise[:, None] * expected) / np.maximum(noise[:, None] * expected / even, 1)
    flattened = np.maximum(noise[:, None] * even + surplus, 0)
    return shares.copy(data=flattened.reshape(shares.shape))


def _smoothed(votes: np.ndarray, manifold: Manifold) -> np.ndarray:
    """Spread over similar steering vectors, which suits any axes, a full circle and a pole."""
    voted, smooth = np.flatnonzero((votes > 0).any(axis=0)), np.zeros_like(votes)
    for start in range(0, len(voted), _MOST_AT_ONCE):
        some = voted[start : start + _MOST_AT_ONCE]
        adjoint = manifold.vectors(some).conj().T
        for block in manifold.blocks(len(some)):
            likeness = np.abs(adjoint @ manifold.vectors(block)) ** 2
            smooth[:, block] += votes[:, some] @ likeness**_SHARPNESS
    return smooth
