"""A recording joined to its array: which channel is which sensor, and with what factor."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import listing
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.arrays import is_geographic
from arraysp.geometry.geodesy import recentred
from arraysp.io.channels.factors import inverse_sensitivities, paired_gains
from arraysp.io.channels.labels import (
    find_names,
    is_seed_id,
    labels_of,
    match_labels,
    warn_of_order,
)
from arraysp.io.options import RepairOptions
from arraysp.io.recording import Recording
from arraysp.io.stations import Stations, array_at
from arraysp.signals.gain_curves import gains_at
from arraysp.signals.gains import as_gains
from arraysp.signals.times import later, utc
from arraysp.signals.wiring import Wiring, chosen_channels, sensors_named


def wiring_of(
    recording: Recording,
    array: xr.DataArray,
    channels: Sequence[int] | None = None,
    gains: ArrayLike | None = None,
    repairs: RepairOptions | None = None,
) -> Wiring:
    """Connect the channels to the sensors, mend their faults and attach their gains."""
    repairs = repairs or RepairOptions()
    paired = _paired(recording, array, channels)
    whole = replace(paired, channels=_swapped(paired, repairs.swap or ()))
    keep = np.delete(np.arange(len(whole.array)), _named(whole, repairs.exclude, "exclude"))
    if not keep.size:
        raise ArraySPError(f"exclude leaves none of the {len(array)} sensors: keep at least two.")
    wiring = Wiring(whole.array.isel(sensor=keep), whole.channels[keep])
    wiring = replace(wiring, notes=_pairing(recording, wiring))
    if stations := Stations.behind(wiring.array):
        wiring = _with_metadata(wiring, stations, recording, paired.channels[keep], repairs)
    wiring = _repaired(replace(wiring, array=recentred(wiring.array)), repairs)
    if gains is None:
        return wiring
    own = paired_gains(as_gains(gains), recording, whole, wiring)
    wiring = replace(wiring, calibration=own)
    if own.ndim > 1:
        return wiring.through(lambda frequencies: gains_at(own, frequencies))
    return wiring.times(own.values)


def start_of(recording: Recording) -> np.datetime64 | None:
    """The time of the first sample in UTC, if the recording states one that can be read."""
    with suppress(ArraySPError):
        return utc(recording.start_time) if recording.start_time else None
    return None


def _paired(recording: Recording, array: xr.DataArray, channels: Sequence[int] | None) -> Wiring:
    """As `channels` say, if they name one for each sensor; else by name; else in order."""
    if channels is not None and np.size(channels) == len(array):
        return Wiring.of(array, recording.n_channels, channels)
    chosen = chosen_channels(channels, recording.n_channels)
    sensors = match_labels(recording, array, chosen.tolist())
    if sensors is None:
        _check_files(recording, len(array), channels)
        wiring = Wiring.of(array, recording.n_channels, channels)
        warn_of_order("channels", recording.labels if channels is None else None, labels_of(array))
        return wiring
    unheard = np.delete(array["sensor_label"].values, sensors)
    if unheard.size and channels is None:
        warn(f"Sensors with no channel in the recording are left out: {listing(unheard)}.")
    order = np.argsort(sensors)
    return Wiring(array.isel(sensor=sensors[order]), chosen[order])


def _pairing(recording: Recording, wiring: Wiring) -> tuple[str, ...]:
    """Which channel each sensor has, where that is more than the order in one file."""
    in_order = bool((np.diff(wiring.channels) > 0).all())
    if recording.labels is None or (in_order and len(recording.files) == 1):
        return ()
    sensors = labels_of(wiring.array) or wiring.array["sensor"].values
    channels = [recording.labels[channel] for channel in wiring.channels]
    if all(str(s) in c for s, c in zip(sensors, channels, strict=True)):  # Say each name once.
        sensors = wiring.array["sensor"].values
    pairs = (f"{sensor} = {channel}" for sensor, channel in zip(sensors, channels, strict=True))
    return (f"Sensors and their channels: {listing(pairs, 32)}.",)


def _check_files(recording: Recording, n_sensors: int, channels: Sequence[int] | None) -> None:
    if len(recording.files) > 1 and channels is None and recording.n_channels != n_sensors:
        raise ArraySPError(
            f"{len(recording.files)} files ({listing(file.name for file in recording.files)}) hold "
            f"{recording.n_channels} channels, but the array has {n_sensors} sensors. Files that "
            "are given together are the channels of one recording: name only those, or select "
            "with `channels`."
        )


def _named(wiring: Wiring, names: Sequence[int | str] | None, option: str) -> list[int]:
    """The indices of sensors by number or label, which may be short: S1 for XX.S1."""
    labels = labels_of(wiring.array) or []
    known = {*labels, *wiring.array["sensor"].values.tolist()}

    def in_full(name: int | str) -> int | str:
        if name in known or not labels or (isinstance(name, int) and str(name) not in known):
            return name
        index = (find_names([str(name)], labels) or [None])[0]
        return name if index is None else labels[index]

    return sensors_named(wiring.array, list(map(in_full, names or ())), option)


def _swapped(wiring: Wiring, names: Sequence[int | str]) -> np.ndarray:
    indices = _named(wiring, names, "swap")
    if len(indices) % 2:
        raise ArraySPError(f"swap names {listing(names)}: give the sensors in pairs, such as 1,4.")
    channels = wiring.channels.copy()
    for a, b in zip(indices[::2], indices[1::2], strict=True):
        channels[[a, b]] = channels[[b, a]]
    return channels


def _with_metadata(
    wiring: Wiring,
    stations: Stations,
    recording: Recording,
    unswapped: np.ndarray,
    repairs: RepairOptions,
) -> Wiring:
    """The positions and sensitivities that the stations had when they recorded."""
    labels = recording.labels or [""] * recording.n_channels
    ids = [labels[channel] for channel in unswapped]
    if (date := start_of(recording)) is not None and recording.sample_rate:
        date = later(date, recording.n_samples / recording.sample_rate / 2)
    epochs = stations.epochs_at(wiring.array, ids, date)
    array = array_at([epoch.position for epoch in epochs], None).assign_coords(wiring.array.coords)
    wiring = replace(wiring, array=array.assign_attrs(geographic=int(is_geographic(wiring.array))))
    # Samples that have lost their ids may have been corrected on the way.
    if repairs.ignore_sensitivities or recording.is_corrected or not all(map(is_seed_id, ids)):
        return wiring
    if (factors := inverse_sensitivities(epochs, ids)) is None:
        return wiring
    by_channel = dict(zip(unswapped, factors, strict=True))
    own = [by_channel.get(channel, factors[i]) for i, channel in enumerate(wiring.channels)]
    note = f"Counts are divided by the sensitivities in {stations.source.name}"
    reversed_ids = listing(name for name, factor in zip(ids, factors, strict=True) if factor < 0)
    note += f", which reverse {reversed_ids}." if reversed_ids else "."
    return replace(wiring.times(np.array(own)), notes=(*wiring.notes, note))


def _repaired(wiring: Wiring, repairs: RepairOptions) -> Wiring:
    if repairs.reverse:
        signs = np.ones(len(wiring.array))
        signs[_named(wiring, repairs.reverse, "reverse")] = -1
        wiring = wiring.times(signs)
    if repairs.advance:
        seconds = np.zeros(len(wiring.array))
        for name, value in repairs.advance.items():
            seconds[_named(wiring, [int(name) if name.isdecimal() else name], "advance")] = value
        wiring = replace(wiring, advance=seconds)
    return wiring
