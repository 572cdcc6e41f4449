"""Each channel's gain and phase, from known sources, from one split signal, or blind."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from arraysp.calibration.captures import Capture
from arraysp.calibration.curves import smooth_curves
from arraysp.calibration.frame_loss import frame_loss
from arraysp.calibration.gain_fit import GainFit
from arraysp.calibration.quality import (
    check_delays,
    fit_report,
    heard_bins,
    is_usable,
    trusted_sensors,
)
from arraysp.calibration.sources import (
    common_captures,
    fit_blindly,
    fit_known,
    known_captures,
    one_source_each,
)
from arraysp.checks import check_size
from arraysp.covariance.decomposition import Data, Decomposition, decompose
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.wave import Wave

Known = xr.Dataset | Literal["common"]

_MOST_PAIRS = 20_000_000  # Bins times sensors squared: the fit holds a few such arrays.


def calibrate(
    x: Data | Sequence[Data],
    sources: Known | Sequence[Known] | None = None,
    *,
    grid: xr.Dataset | None = None,
) -> xr.DataArray:
    """The complex factor by which to multiply each channel, so that the data fit the array.

    The factors are shrunk toward 1 as far as the data are in doubt, so a good array is left
    alone. Their geometric mean is 1: an absolute level cannot be measured this way.

    Args:
        x: Snapshots, a covariance or an STFT. Several captures are a list of those, or lie along
            extra dims. They share one set of factors.
        sources: A `scan_grid` or `scan_points` that holds the known sources; ``"common"`` for one
            signal split to all channels; or None to find the sources, which suits small errors.
            For several captures, give a list with one of those for each, or one point for each.
        grid: Where to seek the sources if they are not given, as for `locate`.

    Returns:
        Factors along ``sensor``, and ``frequency`` if the data have bins, for `apply_gains` and
        `write_gains`. The coordinate ``uncertainty`` is each one's relative standard error, and
        ``delay`` the seconds by which a channel is later than the median one (a tone shows none).
        The attrs ``unexplained_before_db`` and ``unexplained_after_db`` are the share of the
        power that the sources leave, ``band`` is where they were heard, in hertz, and ``notes``
        says what the fit cannot know.

    References:
        Weiss and Friedlander (1990), for fitting directions, gains and phases together.

    Examples:
        >>> import arraysp as asp
        >>> source = asp.Source(azimuth=20, snr_db=40)
        >>> x = asp.simulate(asp.ula(4, 0.5), source, 500, wavelength=1, rng=0)
        >>> x[0] *= 2
        >>> x[3] /= 2
        >>> abs(asp.calibrate(x, asp.scan_points(azimuth=20))).values.round(2).tolist()
        [0.5, 1.0, 1.0, 2.0]
    """
    datas = _alike([decompose(one) for one in (x if isinstance(x, Sequence) else [x])])
    if sources is None:
        mode, fit = "blind", fit_blindly(datas, grid)
    elif grid is not None:
        raise ArraySPError("grid= is where to seek unknown sources: give it or sources, not both.")
    else:
        mode = "common" if isinstance(sources, str) else "known"
        fit = _fit_given(datas, sources)
    if fit is None:
        raise ArraySPError(
            "A blind calibration found no source that fits the array. Check the geometry and the "
            'scan; for large errors, give known sources, or "common" for a split signal.'
        )
    return _labelled(fit, datas, mode)


def _alike(datas: list[Decomposition]) -> list[Decomposition]:
    if not datas:
        raise ArraySPError("The list of captures is empty: give at least one.")
    first = datas[0]
    for number, data in enumerate(datas):
        same_sensors = np.array_equal(data.data["sensor"], first.data["sensor"])
        if not (same_sensors and sorted(set(data.waves)) == sorted(set(first.waves))):
            raise ArraySPError(
                f"Capture {number} has other sensors or frequencies than capture 0: make all with "
                "the same array, band and fft_size."
            )
    if first.n_sensors < 2:
        raise ArraySPError("A calibration compares channels, so it needs at least two.")
    if "frequency" in first.sizes and "frequency" not in first.coords:
        raise ArraySPError("Gains over a band need its frequencies: label the data with them.")
    pairs = first.sizes.get("frequency", 1) * first.n_sensors**2
    remedy = "Use a narrower band or a smaller fft_size."
    check_size("pairs of sensors in all bins", pairs, remedy, _MOST_PAIRS)
    return datas


def _fit_given(datas: list[Decomposition], sources: Any) -> GainFit:
    """Where captures and sources are equally many, the better of one each and all in each."""
    is_list = isinstance(sources, list | tuple)
    if is_list and len(sources) != len(datas):
        raise ArraySPError(
            f"There are {len(datas)} captures and {len(sources)} entries in sources: give one for "
            "each, or scan_points(...) for the sources of one capture."
        )
    entries = sources if is_list else [sources] * len(datas)
    readings = [[c for pair in zip(datas, entries, strict=True) for c in _given_captures(*pair)]]
    if isinstance(sources, xr.Dataset) and (paired := one_source_each(datas, sources)):
        readings.insert(0, paired)
    possible = [captures for captures in readings if all(map(_has_room, captures))]
    if not possible or not possible[0]:
        most = max((len(capture.locations) for capture in readings[0]), default=0)
        raise ArraySPError(
            f"A capture has {most} sources, and needs at least one, and fewer than its live "
            "sensors. Give just the sources' locations; a region to search is grid=."
        )
    first, *others = map(fit_known, possible)
    return others[0] if others and 2 * _left(others[0]) < _left(first) else first


def _given_captures(data: Decomposition, known: Any) -> list[Capture]:
    if isinstance(known, xr.Dataset):
        return known_captures(data, known)
    if isinstance(known, str) and known == "common":
        return common_captures(data)
    raise ArraySPError(
        f'sources={known!r:.60} must be scan_points(azimuth=...), a scan_grid, "common" or None.'
    )


def _has_room(capture: Capture) -> bool:
    return bool(len(capture.locations) < capture.live.sum(axis=1).max())


def _left(fit: GainFit) -> float:
    """The residual power in each spare dimension."""
    return sum(
        float((np.abs(part.residual / np.maximum(part.weights, 1e-300)[..., None]) ** 2).sum())
        / (part.weights.shape[1] - len(part.capture.locations))
        for part in fit.parts
    )


def _labelled(fit: GainFit, datas: list[Decomposition], mode: str) -> xr.DataArray:
    data, variances = datas[0], fit.variances()
    is_band = data.sizes.get("frequency", 1) > 1
    heard = heard_bins(datas, variances) if is_band else np.ones(1, bool)
    trusted = trusted_sensors(variances[heard], data.data["sensor"].values)
    logs, errors = np.zeros_like(fit.logs), np.full(variances.shape, np.nan)
    coords: dict[Hashable, Any] = dict(data.sensor_coords)
    coords |= {k: v for k, v in data.coords.items() if k in Wave._fields}
    own, variances = fit.logs[:, trusted], np.where(heard[:, None], variances[:, trusted], np.inf)
    if is_band:
        delays = np.full(data.n_sensors, np.nan)
        frequencies, shared = coords["frequency"].values, data.data.attrs.get("bins_per_look", 1)
        own = own - frame_loss(fit.parts, frequencies, heard, shared)[trusted]
        own, variances, delays[trusted] = smooth_curves(frequencies, own, variances, shared)
        if np.isfinite(delays).any():
            coords["delay"] = ("sensor", delays, {"units": "s"})
            check_delays(delays, frequencies)
    else:
        own = (own - own.mean()) * is_usable(variances, mode)
    logs[:, trusted] = own
    # Without N, or with no snapshot to spare, only a band's own scatter shows the noise.
    if is_band or (data.n_snapshots and fit.shows_noise):
        errors[:, trusted] = np.sqrt(variances)
    elif data.n_snapshots:
        warn(
            "One snapshot cannot tell noise from the channels' errors, so all its noise goes into "
            "the factors, and their uncertainty is unknown. Give more snapshots or captures."
        )
    dims, bins = ("sensor", "frequency"), slice(None) if "frequency" in data.sizes else 0
    factors = np.exp(-logs[bins]).T
    coords["uncertainty"] = (dims[: factors.ndim], errors[bins].T)
    attrs = {"method": "calibrate", "mode": mode} | fit_report(fit, logs, heard, mode)
    if is_band:
        attrs["band"] = np.quantile(coords["frequency"].values[heard], [0, 1])
    return xr.DataArray(factors, coords, dims[: factors.ndim], "gain", attrs)
