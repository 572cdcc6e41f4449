"""Where talkers are looked for: with which microphones, in which band and at which points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.acoustics.talkers.microphones import (
    NEAREST,
    chosen_microphones,
    dimensions_of,
    distances_between,
    radius_of,
)
from arraysp.checks import listing, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import Scan, cartesian
from arraysp.geometry.layouts import spherical_array
from arraysp.signals.frames.framing import Framing
from arraysp.signals.waveforms import Stream
from arraysp.steering.response import FreeField, Response, response_of
from arraysp.steering.scans.ambiguity import warn_if_ambiguous
from arraysp.steering.scans.default import direction_grid

_FRAME = 0.016  # Seconds.
_SPEECH = (250.0, 7500.0)  # Hertz.
_LEAST_RATE = 2000.0
_MOST_TURN = 16.0  # Radians of phase over the radius, which set the size of the search.
_LEAST_TOP = 1500.0  # Hertz.
_BEND = 1.5  # Radians at the array's edge, between the wavefronts of neighbouring ranges, twice.
_STRETCH = 1.25  # A body between the microphones, or a wrong speed, lengthens the delays.
_SIDES = 128  # Directions in the reverberation.
_WHITE = 0.1  # The power of sensor noise and mismatch, relative to that of the reverberation.


@dataclass(frozen=True)
class Search:
    """The points that each tile is tried against.

    Attributes:
        sensors: The rows of `stream` that serve.
        region: The lowest and highest azimuth, and elevation if the array shows one, in degrees.
    """

    stream: Stream
    framing: Framing
    sensors: np.ndarray
    speed: float
    region: dict[str, tuple[float, float]]

    @classmethod
    def plan(
        cls, stream: Stream, grid: xr.Dataset | None, speed: float, band: Sequence[float] | None
    ) -> "Search":
        """The search over all that the array tells apart, or within the ends of `grid`."""
        _check_audio(stream)
        speed, sensors = positive_number("speed", speed), chosen_microphones(stream)
        positions = stream.array.values[sensors]
        if band is None:
            top = _MOST_TURN * (1 + (dimensions_of(positions) == 1)) * speed / (2 * np.pi)
            top = max(top / radius, _LEAST_TOP) if (radius := radius_of(positions)) else np.inf
            band = (_SPEECH[0], min(_SPEECH[1], 0.47 * stream.rate, top))
        size = 16 * round(_FRAME * stream.rate / 16)
        length = max(len(stream), 2 * size)
        framing = Framing.plan(stream, length, speed=speed, band=band, fft_size=size)
        bins, response = JointBand.of(framing.waves), response_of(stream.array).of_sensors(sensors)
        region = _ends(direction_grid(response, bins, azimuth_only=False))
        if grid is not None:
            warn_if_ambiguous(response, Scan.of(grid), bins)
            region |= _ends(grid)
        return cls(stream, framing, sensors, speed, region)

    @cached_property
    def axis(self) -> str:
        """What talkers are told apart by. Echoes from floor and ceiling share their azimuth."""
        return "azimuth" if np.ptp(self.region.get("azimuth", 0)) else "elevation"

    @property
    def lowest_azimuth(self) -> float:
        """Where the region begins."""
        return self.region.get("azimuth", (0.0, 0.0))[0]

    @cached_property
    def frequencies(self) -> np.ndarray:
        """Those of the bins, in hertz."""
        return np.asarray(self.framing.waves["frequency"].values)

    @cached_property
    def distances(self) -> np.ndarray:
        """Between the microphones, in metres."""
        return distances_between(self._positions, self._positions)

    @cached_property
    def is_coincident(self) -> bool:
        """Whether directions show in the channels' amplitudes alone, as in ambisonics."""
        return not self.distances.any()

    @cached_property
    def points(self) -> dict[str, np.ndarray]:
        """Each point's azimuth, elevation, inverse range, and the factor on its delays."""
        radius = radius_of(self._positions)
        turn = min(2 * np.pi * self.frequencies[-1] / self.speed * radius, 2 * _MOST_TURN)
        steps = {"azimuth": 3.0, "elevation": min(9.0, 100 / max(turn, 1))}
        steps[self.axis] = 2.0 if len(self.region) == 1 else 3.0
        axes = {name: _spaced(*self.region.get(name, (0, 0)), steps[name]) for name in steps}
        is_free = isinstance(response_of(self.stream.array), FreeField)
        ranges = min(1 + int(turn * radius / NEAREST / _BEND), 8) if is_free else 1
        points = _mesh(**axes, nearness=np.linspace(0, 1 / NEAREST, ranges), stretch=[1.0])
        if not is_free or dimensions_of(self._positions[:, :2]) < 2 or 0 not in axes["elevation"]:
            return points
        # Shorter delays than the geometry's pass for a higher talker. Longer ones would fit no
        # point at all, and leave the vote to a grating lobe.
        stretches = np.linspace(1, _STRETCH, 1 + int(np.ceil((_STRETCH - 1) * turn)))[1:]
        beyond = _mesh(azimuth=axes["azimuth"], elevation=[0], nearness=[0], stretch=stretches)
        return {name: np.r_[values, beyond[name]] for name, values in points.items()}

    @cached_property
    def whiteners(self) -> np.ndarray:
        """(bin, M, M) What makes reverberation white, so that it favours no direction."""
        diffuse = np.sinc(2 * self.frequencies[:, None, None] * self.distances / self.speed)
        if self.is_coincident:
            a = self._response.at("far", spherical_array(_SIDES, 1.0).values.T, self._wavenumbers)
            diffuse = (a @ a.conj().mT).real
            diffuse /= diffuse.max(axis=(1, 2), keepdims=True)
        values, vectors = np.linalg.eigh(diffuse)
        return ((vectors / np.sqrt(values + _WHITE)[:, None]) @ vectors.mT).astype(np.float32)

    def whitened(self, columns: np.ndarray, number: int) -> np.ndarray:
        """The (M, n) `columns` of a bin, whitened and at unit norm.

        Of spaced microphones only the phases count, so that their gains cancel.
        """
        if not self.is_coincident:
            columns = columns * (1 / np.maximum(np.abs(columns), 1e-30))
        white = self.whiteners[number] @ columns
        white *= 1 / np.maximum(np.linalg.norm(white, axis=0), 1e-30)
        return np.asarray(white)

    @cached_property
    def steering(self) -> np.ndarray:
        """The (bin, M, point) steering vectors: whitened phases, at unit norm."""
        xyz = cartesian("far", self.points) * self.points["stretch"]
        is_near = self.points["nearness"] > 0
        xyz[:, is_near] /= self.points["nearness"][is_near]
        xyz[:, is_near] += self.stream.array.values.mean(axis=0)[:, None]
        response, wavenumbers = self._response, self._wavenumbers
        table = np.empty((len(wavenumbers), len(self.sensors), len(is_near)), np.complex64)
        for kind, own in (("far", ~is_near), ("near", is_near))[: 1 + is_near.any()]:
            for number, (a, _) in enumerate(response.roughly(kind, xyz[:, own], wavenumbers)):
                table[number][:, own] = self.whitened(a, number)
        return table

    @property
    def _positions(self) -> np.ndarray:
        return np.asarray(self.stream.array.values[self.sensors])

    @property
    def _response(self) -> Response:
        return response_of(self.stream.array).of_sensors(self.sensors)

    @property
    def _wavenumbers(self) -> np.ndarray:
        return 2 * np.pi * self.frequencies / self.speed


def _check_audio(stream: Stream) -> None:
    if stream.is_complex or stream.rate < _LEAST_RATE:
        kind = "complex" if stream.is_complex else f"sampled at {stream.rate:g} Hz"
        raise ArraySPError(
            f"Talkers are found in real audio, sampled at {_LEAST_RATE:g} Hz or more, and these "
            f"waveforms are {kind}. Check sample_rate, or use locate."
        )


def _ends(grid: xr.Dataset) -> dict[str, tuple[float, float]]:
    scan = Scan.of(grid)
    if scan.kind != "far":
        raise ArraySPError(
            f"Talkers are found by direction, but the scan is over {listing(scan.axes)}. "
            "Give azimuth or elevation, or no scan at all."
        )
    return {name: (float(v.min()), float(v.max())) for name, (_, v) in scan.axes.items()}


def _mesh(**axes: ArrayLike) -> dict[str, np.ndarray]:
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    return {name: values.ravel() for name, values in zip(axes, mesh, strict=True)}


def _spaced(low: float, high: float, step: float) -> np.ndarray:
    """Even angles. The ends of a full circle are one."""
    angles = np.linspace(low, high, 1 + int(np.ceil((high - low) / step)))
    return angles[:-1] if high - low >= 360 else angles
