"""One map from the spectra of many frequency bins."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arraysp.checks import one_of
from arraysp.covariance.decomposition import Data, Decomposition, as_decomposition, decompose
from arraysp.doa.baselines.focusing import cssm
from arraysp.doa.spectra.capon import conventional
from arraysp.doa.spectra.robust import settled
from arraysp.doa.spectra.summed import is_worth_summing, summed_conventional
from arraysp.doa.spectra.votes import in_cells, noise_like, smoothed_votes
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan
from arraysp.scanning.bins import WeightedBins, weighted_bins
from arraysp.scanning.evaluate import Grid, spectrum_attrs
from arraysp.scanning.lazy import chunkwise
from arraysp.scanning.plan import ScanPlan, default_scan
from arraysp.scanning.subsets import SomeBins
from arraysp.signals.frames.stft import phases_only
from arraysp.signals.labelling import labelled

Spectrum = Callable[..., xr.DataArray]
COMBINATIONS = ("equal", "power", "phat", "votes")
_CHUNK_VALUES = 2**22


class Combined(NamedTuple):
    """A wideband map, and what it takes to evaluate it elsewhere.

    Attributes:
        data: What the method was run on.
        weights: The factor on each slice's spectrum in the sum, or None where it is no such sum.
    """

    spectrum: xr.DataArray
    data: Decomposition
    weights: np.ndarray | None


@chunkwise(joins=("frequency",))
def wideband(
    method: Spectrum, x: Data, grid: Grid = None, *, combine: str = "equal", **options: Any
) -> xr.DataArray:
    """A spectrum of every frequency bin, averaged into one map, a few bins at a time.

    Where `stft` was given no band, each bin counts by how far it holds a coherent wave, but for
    ``combine="power"``. To keep the bins apart, call the spectrum itself, which broadcasts.

    Args:
        method: Any spectrum, such as `randomized_capon`.
        x: Snapshots with a dim ``frequency``, as from `stft`; or their covariance or decomposition.
        grid: As for the spectrum. By default, all that the bins together tell apart.
        combine: ``"equal"`` divides each bin's spectrum by its maximum first, so that the map lies
            between 0 and 1. ``"power"`` keeps the spectrum's scale, so that the strongest bins
            decide. ``"phat"`` keeps only the phase of each sample, so that quiet moments count like
            loud ones: with `conventional` that is SRP-PHAT. ``"votes"`` maps the share of cells, of
            one bin and four frames, that peak near each point: it separates talkers in one beam.
        **options: For the spectrum, such as ``L``.

    Returns:
        The map on the grid, after the dims of `x` other than ``frequency``. It is in linear power
        for ``combine="power"``, and otherwise relative.

    References:
        Knapp and Carter (1976), for the phase transform.

    Examples:
        >>> import arraysp as asp
        >>> ring, talker = asp.uca(6, radius=0.05), asp.Source(azimuth=40, snr_db=20)
        >>> sound = asp.simulate_waveforms(ring, talker, 0.5, sample_rate=8000, speed=343, rng=0)
        >>> x = asp.stft(sound, speed=343, band=(500, 3000))
        >>> spectrum = asp.wideband(asp.conventional, x, asp.scan_grid(azimuth=range(360)))
        >>> asp.find_peaks(spectrum, 1)["azimuth"].values.round()
        array([40.])
    """
    return combined(method, as_decomposition(x), grid, combine, **options).spectrum


def combined(
    method: Spectrum, data: Decomposition, grid: Grid, combine: str, **options: Any
) -> Combined:
    """What `wideband` computes."""
    one_of("combine", combine, COMBINATIONS)
    bins = weighted_bins(data, evenly=combine == "power")
    grid = default_scan(bins.data, bins.band) if grid is None else grid
    if combine == "phat" and not bins.data.attrs.get("phases_only"):
        bins = _like(bins, _phases(bins))
    joins_bins = method is cssm
    is_linear = method is conventional and all(value is None for value in options.values())
    method = partial(method, **settled(options, bins, grid))
    if joins_bins:
        if combine in ("votes", "power"):
            raise ArraySPError(f'cssm joins the bins itself, so combine="{combine}" cannot apply.')
        spectrum, weights = method(bins, grid), None
    elif combine == "votes":
        votes = _averaged(method, _like(bins, in_cells(bins)), grid, combine)[0]
        chance = _averaged(conventional, _like(bins, in_cells(noise_like(bins))), grid, combine)[0]
        spectrum, weights = smoothed_votes(votes, chance, bins), None
    else:
        at_once = _summed(bins, grid, combine) if is_linear else None
        spectrum, weights = at_once or _averaged(method, bins, grid, combine)
    frequencies = bins.data.get_index("frequency")
    spectrum.attrs |= {"band": np.array([frequencies.min(), frequencies.max()]), "combine": combine}
    return Combined(spectrum, bins, weights)


def _phases(data: Decomposition) -> xr.DataArray:
    if data.is_covariance:
        raise ArraySPError('combine="phat" needs the snapshots, which a covariance has summed.')
    return data.data.copy(data=phases_only(data.data.values))


def _like(bins: WeightedBins, x: xr.DataArray) -> WeightedBins:
    """Other snapshots of the same bins, weighted as those are."""
    data, weights = decompose(x), xr.Variable(tuple(bins.sizes), bins.weights)
    weights = weights.mean([dim for dim in bins.sizes if dim not in data.sizes])
    return WeightedBins(data, weights.set_dims(data.sizes).values, slice(None), bins.band)


def _summed(data: WeightedBins, grid: Grid, combine: str) -> tuple[xr.DataArray, np.ndarray] | None:
    """`_averaged` of the conventional spectrum, where `summed_conventional` is quicker."""
    if not isinstance(grid, xr.Dataset) or not is_worth_summing(data, Scan.of(grid).size):
        return None
    plan = ScanPlan(data, grid, n_maps=data.n_slices // data.sizes["frequency"])
    if not (found := summed_conventional(data, plan, _scale(combine, data))):
        return None
    plan.warn_if_ambiguous()
    total, weights, factors = found
    counted = weights.sum(axis=0)
    total /= np.where(counted, counted, np.nan)[:, None]
    sizes = {dim: size for dim, size in data.sizes.items() if dim != "frequency"}
    coords = {k: v for k, v in data.coords.items() if "frequency" not in v.dims} | plan.coords
    total = total.reshape(*sizes.values(), *plan.sizes.values())
    attrs = spectrum_attrs("conventional", data, {})
    spectrum = labelled(total, coords, (*sizes, *plan.sizes), "power", attrs)
    factors = (factors / np.where(counted, counted, 1)).reshape(-1, *sizes.values())
    return spectrum, np.moveaxis(factors, 0, [*data.sizes].index("frequency"))


def _scale(combine: str, data: Decomposition) -> float | None:
    """What each bin's spectrum is divided by. None stands for its own maximum."""
    return {"equal": None, "phat": data.n_sensors}.get(combine, 1)


def _averaged(
    method: Spectrum, data: WeightedBins, grid: Grid, combine: str
) -> tuple[xr.DataArray, np.ndarray]:
    bins, axis = data.sizes["frequency"], [*data.sizes].index("frequency")
    # Given steering vectors are in memory already, and line up with all the bins at once.
    n_points = Scan.of(grid).size if isinstance(grid, xr.Dataset) else 0
    length = max(1, _CHUNK_VALUES * bins // max(1, data.n_slices * n_points))
    total, counted, factors, settings = 0.0, 0.0, [], []
    for start in range(0, bins, length):
        part = data if length >= bins else SomeBins(data, slice(start, start + length))
        spectra = method(part, grid)
        values = spectra.values.reshape(*part.sizes.values(), -1)
        heard = values[..., 0] >= 0  # Silence is NaN.
        weights = heard * np.take(data.weights, range(start, min(start + length, bins)), axis)
        values = np.nan_to_num(values, copy=False) if not heard.all() else values
        if combine == "votes":
            values = np.arange(values.shape[-1]) == values.argmax(axis=-1, keepdims=True)
        scale = _scale(combine, data) or values.max(axis=-1)
        factors.append(weights / np.where(heard, scale, 1))
        total = total + np.einsum(
            "...b,...bg->...g", np.moveaxis(factors[-1], axis, -1), np.moveaxis(values, axis, -2)
        )
        counted = counted + weights.sum(axis=axis, keepdims=True)
        settings.append((spectra.attrs, heard))
    dims = [dim for dim in spectra.dims if dim != "frequency"]
    coords = {k: v for k, v in spectra.coords.variables.items() if "frequency" not in v.dims}
    mean = total / np.where(counted, counted, np.nan).squeeze(axis)[..., None]
    mean = mean.reshape([spectra.sizes[dim] for dim in dims])
    spectrum = labelled(mean, coords, tuple(dims), spectra.name, _joined(settings, axis))
    return spectrum, np.concatenate(factors, axis) / np.where(counted, counted, 1)


def _joined(chunks: list[tuple[dict[Any, Any], np.ndarray]], axis: int) -> dict[Any, Any]:
    """The attrs of one call on all bins: a setting that differs has a value for each slice."""
    attrs = dict(chunks[0][0])
    for name, first in attrs.items():
        values = [own[name] for own, _ in chunks]
        if len(chunks) > 1 and any(np.ndim(value) or value != first for value in values):
            each = [np.resize(own[name], heard.shape) * heard for own, heard in chunks]
            attrs[name] = np.concatenate(each, axis).ravel()
    return attrs
