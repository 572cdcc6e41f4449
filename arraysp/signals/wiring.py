"""Which of a recording's channels belongs to each sensor, and by what it is multiplied."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.signals.snapshots import check_channel_count

Filter = Callable[[np.ndarray], np.ndarray]
"""From frequencies in hertz to factors that broadcast to (frequency, sensor)."""


@dataclass(frozen=True)
class Wiring:
    """The channel of each sensor of `array`.

    Attributes:
        gains: Factors for the samples.
        filters: Factors for their spectra, which `apply` leaves to the Fourier transform.
        advance: The seconds by which each channel is late, which `apply` leaves too.
        calibration: The user's own gains for these sensors, which are among the above.
        notes: What the user should know of it.
    """

    array: xr.DataArray
    channels: np.ndarray
    gains: np.ndarray | None = None
    filters: tuple[Filter, ...] = ()
    advance: np.ndarray | None = None
    calibration: xr.DataArray | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, array: xr.DataArray, n_channels: int, channels: Sequence[int] | None) -> "Wiring":
        """Connect `channels` (by default all) of `n_channels` to the sensors, in order.

        The array may list just those channels, or all of the recording's.
        """
        chosen = chosen_channels(channels, n_channels)
        if len(chosen) != len(array) == n_channels:
            array = array.isel(sensor=chosen)
        check_channel_count(len(chosen), len(array))
        return cls(array, chosen)

    def times(self, gains: np.ndarray) -> "Wiring":
        """The same, with a further factor for each sensor."""
        return replace(self, gains=gains if self.gains is None else self.gains * gains)

    def through(self, factors: Filter) -> "Wiring":
        """The same, with a further filter."""
        return replace(self, filters=(*self.filters, factors))

    def at(self, frequency: float | None, *, conjugate: bool = False) -> "Wiring":
        """The wiring of narrowband data, for which a filter is a gain and a delay is a phase."""
        if not self.filters and self.advance is None:
            return self
        if not frequency:
            raise ArraySPError(
                "Delays, and gains that vary with frequency, need the data's frequency: give it."
            )
        factors = self.factors_at(np.array([frequency]), conjugate=conjugate)[0]
        return replace(self, filters=(), advance=None).times(factors)

    def factors_at(self, frequencies: np.ndarray, *, conjugate: bool = False) -> np.ndarray:
        """What `apply` leaves out, as (frequency, sensor), for data yet to be conjugated."""
        factors = joint_factors(self.filters, frequencies, len(self.array))
        if self.advance is None:
            return factors
        turn = -2j * np.pi if conjugate else 2j * np.pi
        return factors * np.exp(turn * np.outer(frequencies, self.advance))

    def apply(self, values: np.ndarray) -> np.ndarray:
        """From the recording's (channel, sample) values to the sensors'."""
        if not np.array_equal(self.channels, np.arange(len(values))):
            values = values[self.channels]
        if self.gains is None:
            return values
        # The precision is kept, since the numerical rank follows it.
        precision = np.result_type(values, np.complex64 if np.iscomplexobj(self.gains) else values)
        return values * self.gains.astype(precision)[:, None]


def joint_factors(filters: Sequence[Filter], frequencies: np.ndarray, n_sensors: int) -> np.ndarray:
    """The (frequency, sensor) product of all the `filters`."""
    ones = np.ones((len(frequencies), n_sensors))
    return math.prod((factors(frequencies) for factors in filters), start=ones)


def chosen_channels(channels: Sequence[int] | None, n_channels: int) -> np.ndarray:
    """`channels`, checked against the recording's number of them; by default, all."""
    chosen = np.arange(n_channels) if channels is None else np.asarray(channels)
    if chosen.ndim != 1 or chosen.dtype.kind not in "iu" or len(set(chosen)) < len(chosen):
        raise ArraySPError(f"channels={channels!r} must list channel numbers, each once.")
    if (outside := chosen[(chosen < 0) | (chosen >= n_channels)]).size:
        raise ArraySPError(
            f"channels names {listing(outside)}, but the recording's {n_channels} channels "
            f"count from 0 to {n_channels - 1}."
        )
    return chosen


def sensors_named(array: xr.DataArray, names: Sequence[int | str], option: str) -> list[int]:
    """The indices in `array` of the sensors that an `option` names, by number or by label."""
    numbers = array["sensor"].values
    labels = array["sensor_label"].values if "sensor_label" in array.coords else np.array([], str)
    indices: list[int] = []
    for name in names:
        found = np.flatnonzero((labels if isinstance(name, str) else numbers) == name)
        if not found.size:
            known = f" and labelled {listing(labels, 4)}" if labels.size else ""
            raise ArraySPError(
                f"{option} names the sensor {name!r}, but the sensors in use are numbered from "
                f"{numbers.min()} to {numbers.max()}{known}."
            )
        indices += found.tolist()
    return indices
