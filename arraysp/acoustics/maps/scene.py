"""Where a map looks from and to: the sensors, the scan, the flow and the point of reference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers, check_size
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import Scan
from arraysp.geometry.outline import box_side
from arraysp.steering.models.flow import UniformFlow, convected, mach_vector
from arraysp.steering.response import FreeField, Response, response_of, with_response

_MOST_STEERING = 40_000_000
_TOUCHING = 1e-6  # Metres.


@dataclass(frozen=True)
class Scene:
    """An `array`, which carries the flow in its response, and the points of a `grid`."""

    array: xr.DataArray
    grid: xr.Dataset
    speed: float
    mach: np.ndarray
    reference: np.ndarray

    @classmethod
    def of(
        cls,
        array: xr.DataArray,
        grid: xr.Dataset,
        speed: float,
        mach: ArrayLike | None,
        reference: ArrayLike | None,
    ) -> "Scene":
        """From the user's arguments, checked."""
        scan, flow = Scan.of(grid), mach_vector(mach)
        if scan.kind == "slowness" or (flow.any() and scan.kind != "near"):
            allowed = "x, y and z" + ", or azimuth and elevation" * (not flow.any())
            raise ArraySPError(f"A sound map{' in a flow' * bool(flow.any())} scans {allowed}.")
        remedy = "Use a longer step or a smaller region."
        check_size("steering values", len(array) * scan.size, remedy, _MOST_STEERING)
        point = as_numbers("reference", [0, 0, 0] if reference is None else reference)
        if point.shape != (3,) or point.dtype.kind == "c" or not np.isfinite(point).all():
            raise ArraySPError(f"reference={reference!r} must be a point: x, y and z in metres.")
        scene = cls(_in_flow(array, flow), grid, speed, flow, point)
        if scan.kind == "near":
            scene._check_reference(is_given=reference is not None)
        return scene

    def _check_reference(self, *, is_given: bool) -> None:
        centre = self.array.values.mean(axis=0)
        remedy = "give reference, such as the array's centre: {:.4g},{:.4g},{:.4g}.".format(
            *centre.round(4) + 0.0
        )
        offset = np.linalg.norm(centre - self.reference)
        if self.ranges.min() < _TOUCHING:
            other = f"; or {remedy}" if offset > self.aperture / 10 else "."
            raise ArraySPError(
                f"Levels are those heard at {named_point(self.reference)}, where the scan has a "
                "point too, and a source there would be infinitely loud. Scan at the sources' "
                f"distance, as with z = 1{other}"
            )
        if not is_given and offset > self.aperture:
            warn(
                f"Levels are those heard at the origin, which is {offset:.3g} m from the array. "
                f"For the levels at the array, {remedy}"
            )

    @property
    def aperture(self) -> float:
        """The array's largest extent along an axis, in metres."""
        return box_side(self.array.values)

    @cached_property
    def scan(self) -> Scan:
        """The grid as plain arrays."""
        return Scan.of(self.grid)

    @cached_property
    def ranges(self) -> np.ndarray:
        """(G,) What divides each point's pressure on its way to the reference."""
        if self.scan.kind != "near":
            return np.ones(self.scan.size)
        return convected(self.reference[None], self.scan.points(), self.mach)[1][0]

    @cached_property
    def arrivals(self) -> tuple[np.ndarray, np.ndarray]:
        """(M, G) Travel times from each point, and each sensor's share of its power."""
        positions, points = self.array.values, self.scan.points()
        if self.scan.kind == "near":
            path, spreading = convected(positions, points, self.mach)
        else:
            path, spreading = -positions @ points, np.ones((len(positions), self.scan.size))
        power = spreading**-2
        return path / self.speed, power / power.sum(axis=0)

    @cached_property
    def _response(self) -> Response:
        return response_of(self.array)

    def steering(self, frequency: float, live: np.ndarray) -> np.ndarray:
        """(M, G) What the `live` sensors hear of each point, per pascal at the reference."""
        wavenumber = np.array([2 * np.pi * frequency / self.speed])
        response = self._response if live.all() else self._response.of_sensors(np.flatnonzero(live))
        return response.at(self.scan.kind, self.scan.points(), wavenumber)[0] * self.ranges


def named_point(point: np.ndarray) -> str:
    """A point of reference, in words."""
    return "({:g}, {:g}, {:g}) m".format(*point) if np.any(point) else "the origin"


def _in_flow(array: xr.DataArray, mach: np.ndarray) -> xr.DataArray:
    """`array`, with the response that it has in this flow."""
    if not mach.any():
        return array
    if not isinstance(response_of(array), FreeField):
        raise ArraySPError(
            "A flow needs omnidirectional sensors in a free field, and this array has its own "
            "response. Leave out one of the two."
        )
    return with_response(array, UniformFlow(array.values, mach))
