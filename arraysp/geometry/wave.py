"""The wave that data belong to: its wavelength, its frequency, or both."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arraysp.checks import as_numbers, listing, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.outline import box_side

CONVENTION = (
    "SI units and degrees; azimuth counter-clockwise from +x, elevation up from the xy-plane, "
    "toward the source; unit-norm steering exp(+jk u.p) far away and exp(-jkr)/r nearby; "
    "a source of per-sensor power s in unit noise reads M s + 1"
)
SPEED_OF_LIGHT = 299_792_458.0
SPEED_IN_AIR = 343.0  # Of sound, at 20 °C.
_LOWEST_RADIO = 1e5  # In hertz. Long sonar arrays work far below it.
_LEAST_RADIO_APERTURE = 0.01  # In wavelengths of light: 2,000 of sound in water, 8,700 in air.


class Wave(NamedTuple):
    """One frequency bin. What is not known is 0."""

    wavelength: float = 0.0
    frequency: float = 0.0

    def required_wavelength(self) -> float:
        """The wavelength, for work that cannot do without it."""
        if not self.wavelength:
            raise ArraySPError(
                "Directions and positions need the wavelength, and only frequencies are known: "
                "give the wave's speed too, in m/s (343 for sound in air), or scan over slowness."
            )
        return self.wavelength

    def wavenumber(self, kind: str = "far") -> float:
        """2π/λ in rad/m, or 2πf in rad/s for a scan of the `kind` ``"slowness"``."""
        if kind != "slowness":
            return 2 * np.pi / self.required_wavelength()
        if not self.frequency:
            raise ArraySPError(
                "A slowness needs the frequency, which these data do not carry: give it too."
            )
        return 2 * np.pi * self.frequency


def wave_coords(wavelength: Any, frequency: Any, speed: Any) -> dict[Hashable, xr.Variable]:
    """The ``wavelength`` and ``frequency`` coordinates that follow from the arguments.

    Several values lie along the dim ``frequency``.
    """
    if wavelength is None and frequency is None:
        raise ArraySPError("The wave is not described: give wavelength, or frequency and speed.")
    if wavelength is not None and frequency is not None and speed is not None:
        raise ArraySPError(
            f"wavelength={wavelength}, frequency={frequency} and speed={speed} say one thing too "
            "many: give wavelength, or frequency with speed."
        )
    values = {
        name: _positive(name, value)
        for name, value in (("wavelength", wavelength), ("frequency", frequency))
        if value is not None
    }
    if speed is not None:
        missing = "wavelength" if wavelength is None else "frequency"
        values[missing] = positive_number("speed", speed) / next(iter(values.values()))
    units = {"wavelength": "m", "frequency": "Hz"}
    return {
        name: xr.Variable(("frequency",) * np.ndim(value), value, {"units": units[name]})
        for name, value in values.items()
    }


def radio_speed(positions: np.ndarray, frequency: float | None) -> float | None:
    """The speed of light, if no array of this size could be meant for sound at `frequency`."""
    if not frequency or frequency < _LOWEST_RADIO:
        return None
    wavelengths = box_side(positions) * frequency / SPEED_OF_LIGHT
    return SPEED_OF_LIGHT if wavelengths >= _LEAST_RADIO_APERTURE else None


def single_wave(coords: dict[Hashable, xr.Variable]) -> Wave:
    """The one wave that `wave_coords` describe."""
    if any(value.ndim for value in coords.values()):
        raise ArraySPError("This call takes one wavelength or frequency, not several.")
    return Wave(**{str(name): float(value.values) for name, value in coords.items()})


def _positive(name: str, value: Any) -> Any:
    if np.ndim(value) == 0:
        return positive_number(name, value)
    values = as_numbers(name, value)
    if values.ndim > 1:
        raise ArraySPError(f"{name} of shape {values.shape} must be one number or a list of them.")
    is_positive = np.isrealobj(values) & np.isfinite(values) & (values.real > 0)
    if not is_positive.all():
        positive_number(name, values[is_positive.argmin()])  # Which refuses it.
    return values.astype(float)


def check_same_wave(data: Mapping[Hashable, xr.Variable], made: xr.DataArray, what: str) -> None:
    """Refuse `what` was `made` for another wave than that in the coordinates of the `data`."""
    for name in set(Wave._fields) & set(data) & set(made.coords):
        given, made_for = data[name], made.coords.variables[name]
        if (abs(given - made_for) > 1e-6 * given).any():
            raise ArraySPError(
                f"The {what} are for {name} {listing(np.ravel(made_for), 3)} but the data have "
                f"{listing(np.ravel(given), 3)}. Make them for the data's {name}, or drop that "
                "coordinate if the difference is meant."
            )
