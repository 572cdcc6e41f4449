"""What `stft` keeps beside its snapshots, so that `istft` can give every sample back.

Snapshots are whole frames, less their offset, Nyquist frequency and negative frequencies. Those,
and the frames that reach past the ends, would only mislead a spectrum. They ride on the coordinate
``frame_start``, which follows the snapshots through arithmetic and selection but not into a
spectrum: in its ``encoding``, which is never written to a file.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arraysp.signals.frames.framing import Framing, read_together
from arraysp.signals.waveforms import Stream
from arraysp.threads import threaded

FRAME_START = "frame_start"
_KEY = "remainder"


class Remainder(NamedTuple):
    """The rest of some snapshots' waveforms. The arrays lead with the snapshots' other dims.

    Attributes:
        starts: The first sample of each frame that reaches past an end.
        ends: (..., bin, end) The spectra of those frames.
        offset: (..., frame) What was taken off each snapshot's frame, and then off each of those.
        nyquist: (..., frame) Their DFT at the Nyquist frequency.
        negative: (..., bin, frame) Of complex samples, the bins at or below 0 Hz, rising.
    """

    starts: np.ndarray
    ends: np.ndarray
    offset: np.ndarray
    nyquist: np.ndarray
    negative: np.ndarray


def with_remainder(
    x: xr.DataArray, stream: Stream, framing: Framing, firsts: Any, length: int
) -> xr.DataArray:
    """`x`, the snapshots of the stretches of `length` samples at `firsts`, made invertible."""
    count, hop = x.sizes["snapshot"], framing.hop
    starts = hop * np.arange(-((len(framing.taper) - 1) // hop), (length - 1) // hop + 1)
    is_end = (starts < 0) | (starts >= count * hop)

    def of_some(samples: np.ndarray) -> list[np.ndarray]:
        ends, *others = _rest(stream, framing, samples.reshape(-1, length), starts, is_end)
        parts = [
            p.reshape(*samples.shape[:2], *p.shape[1:]) for p in (ends.swapaxes(0, 1), *others)
        ]
        return [parts[0].swapaxes(1, 2), *parts[1:]]

    parts = zip(*threaded(of_some, read_together(stream, firsts, length)), strict=True)
    ends, offset, nyquist, negative = (np.concatenate(part) for part in parts)
    if "status" in x.coords:  # A broken segment has been set to zero.
        for part in (ends, offset, nyquist, negative):
            part[np.char.startswith(x["status"].values, "broken")] = 0
    rest = xr.Dataset(
        {
            "ends": (("time", "frequency", "sensor", "end"), ends),
            "offset": (("time", "sensor", "frame"), offset),
            "nyquist": (("time", "sensor", "frame"), nyquist),
            "negative": (("time", "sensor", "below", "frame"), negative),
        },
        {"end": starts[is_end], "frame": starts},
    )
    rest = rest if "time" in x.dims else rest.isel(time=0)
    layout = {"fft_size": framing.size, "hop": hop, "taper": framing.taper, "length": length}
    layout |= {"sample_rate": stream.rate, "is_complex": int(stream.is_complex)}
    if stream.is_complex and stream.centre_frequency is not None:
        layout["centre_frequency"] = stream.centre_frequency
    if stream.start_time is not None:  # Of sample 0, as segments' times count from it.
        layout |= {"start_time": str(stream.start_time), "first": int(firsts[0])}
    rest = rest.assign_coords({dim: x[dim].values for dim in x.dims[:-1]})
    return _attached(x.assign_coords({FRAME_START: ("snapshot", starts[~is_end], layout)}), rest)


def _attached(x: xr.DataArray, rest: xr.Dataset) -> xr.DataArray:
    frames = x[FRAME_START].variable
    kept = {_KEY: rest.assign(_rims(x, rest["frequency"].values))}
    return x.assign_coords({FRAME_START: xr.Variable("snapshot", frames, frames.attrs, kept)})


def _rims(x: xr.DataArray, frequencies: np.ndarray) -> dict[str, xr.DataArray]:
    """The values of `x` that border on its remainder, which is to be scaled as they are."""
    starts = x[FRAME_START].values
    x = x.reset_coords(drop=True).assign_coords(snapshot=starts)
    rims = {"outermost": x.isel(snapshot=[0, -1]).drop_vars("snapshot").rename(snapshot="side")}
    for name, frequency in (("lowest", frequencies.min()), ("highest", frequencies.max())):
        row = x.reindex(frequency=[frequency], fill_value=0).isel(frequency=0, drop=True)
        rims[name] = row.rename(snapshot="inner").copy()
    return rims


def _rest(
    stream: Stream, framing: Framing, samples: np.ndarray, starts: Any, is_end: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Each row's frames past its ends, and the offset and Nyquist frequency of every frame."""
    taper, length = framing.taper, samples.shape[1]
    at = np.clip(starts[is_end, None] + np.arange(len(taper)), 0, length - 1)
    ends = np.zeros((len(framing.bins), len(samples), len(at)), complex)
    offset, nyquist = np.zeros((2, len(samples), len(starts)))
    # Past the ends the samples hold still: zeros would make a step of any offset.
    padded = samples.take(at, axis=1)
    padded = padded if np.isfinite(padded).all() else np.nan_to_num(padded)
    if len(at):
        spectra = framing.transform(padded.reshape(-1, len(taper)))
        ends = spectra.reshape(ends.shape)
    if not stream.is_complex and len(framing.bins) == (framing.size - 1) // 2:
        inner = np.lib.stride_tricks.sliding_window_view(samples, len(taper), axis=1)
        signs = (-1) ** np.arange(len(taper)) * (framing.size % 2 == 0)
        for which, frames in ((is_end, padded), (~is_end, inner[:, :: framing.hop])):
            offset[:, which] = np.einsum("mts,s->mt", frames, taper / taper.sum())
            nyquist[:, which] = np.einsum("mts,s->mt", frames, signs * taper)
        nyquist -= offset * (signs @ taper)
    negative = np.zeros((len(samples), 0, len(starts)), complex)
    if stream.is_complex and framing.band is None and len(framing.bins) < framing.size:
        below = replace(framing, bins=np.arange(-(framing.size // 2), framing.bins[0]))
        every = np.clip(starts[:, None] + np.arange(len(taper)), 0, length - 1)
        spectra = below.transform(samples[:, every].reshape(-1, len(taper)))
        negative = spectra.reshape(-1, len(samples), len(starts)).swapaxes(0, 1)
    return ends, *map(np.nan_to_num, (offset, nyquist, negative))


def with_weighted_remainder(
    output: xr.DataArray, weights: xr.DataArray, x: xr.DataArray
) -> xr.DataArray:
    """`output`, the beams that `weights` make of `x`, with the same beams of its remainder."""
    rest = _current(x)
    if rest is None:
        return output
    weights = weights.reset_coords(drop=True).conj()
    beams = {"ends": xr.dot(weights, rest["ends"], dim="sensor")}
    # Weights know nothing of 0 Hz and the Nyquist frequency: those take the nearest bin's.
    for name, pick in (("offset", np.argmin), ("nyquist", np.argmax), ("negative", np.argmin)):
        nearest = {"frequency": pick(x["frequency"].values)}
        own = weights.isel(nearest, drop=True, missing_dims="ignore")
        beams[name] = xr.dot(own if name == "negative" else own.real, rest[name], dim="sensor")
    return _attached(output, xr.Dataset(beams))


def remainder_of(x: xr.DataArray) -> Remainder | None:
    """That of `x`, whose last dims are ``(frequency, snapshot)``, if it still has one."""
    rest = _current(x)
    if rest is None:
        return None
    frames = np.r_[x[FRAME_START].values, rest["end"].values]
    others = x.isel(frequency=0, snapshot=0, drop=True)
    parts = (
        part.broadcast_like(others).transpose(*x.dims[:-2], ..., last).values
        for part, last in (
            (rest["ends"], "end"),
            (rest["offset"].sel(frame=frames), "frame"),
            (rest["nyquist"].sel(frame=frames), "frame"),
            (rest["negative"].sel(frame=frames), "frame"),
        )
    )
    return Remainder(rest["end"].values, *parts)


def _current(x: xr.DataArray) -> xr.Dataset | None:
    """The remainder, cut down and scaled as `x` has been since it was made."""
    rest: Any = x[FRAME_START].encoding.get(_KEY) if FRAME_START in x.coords else None
    if rest is None or "frequency" not in x.dims or x[FRAME_START].dims != ("snapshot",):
        return None
    frequencies = rest["frequency"].values
    if not np.array_equal(rest["inner"], x[FRAME_START]):
        return None
    try:
        rest = rest.sel(
            {dim: x[dim].values for dim in rest["ends"].dims if dim != "end"}, drop=True
        )
    except KeyError:  # Summed over, or labelled anew.
        return None
    now = _rims(x, frequencies)
    side = (rest["end"] > 0).astype(int)
    parts = {"ends": rest["ends"] * _gain(rest["outermost"], now["outermost"]).isel(side=side)}
    nearest = rest["frame"].clip(rest["inner"].min(), rest["inner"].max())
    for name, rim in (("offset", "lowest"), ("nyquist", "highest"), ("negative", "lowest")):
        gain = _gain(rest[rim], now[rim]).sel(inner=nearest).drop_vars("inner")
        parts[name] = rest[name] * (gain if name == "negative" else gain.real)
    return xr.Dataset(parts)


def _gain(was: xr.DataArray, now: xr.DataArray) -> xr.DataArray:
    return (now / was.where(was != 0, 1)).where(was != 0, 1)
