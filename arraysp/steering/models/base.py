"""The array's response to a source, with its derivatives: the one interface of every method."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from arraysp.errors import ArraySPError
from arraysp.geometry.grid import KIND_AXES, Index, Scan, points_of
from arraysp.geometry.lattice import line_lattice
from arraysp.geometry.outline import box_side
from arraysp.steering.products.free_field import FreeFieldScan, ManyBins, paths
from arraysp.steering.products.line import UniformLine
from arraysp.steering.products.manifold import Evaluated, Manifold
from arraysp.steering.products.rectangle import Rectangle, rectangle_sides

_RADIAN = np.pi / 180
_TURN = 1e-5  # Radians of phase in a central difference, which then keeps ten digits.

Axes = Sequence[int] | np.ndarray


@dataclass(frozen=True, eq=False)
class Response(ABC):
    """What M sensors receive of a source. A new kind defines `at`, and may quicken the rest.

    Attributes:
        name: Of the kind, as result files store it.
        positions: (M, 3).
        sensors: Which of the sensors that it was made for these are.
    """

    name: ClassVar[str]
    positions: np.ndarray
    sensors: Index = field(default_factory=lambda: slice(None), kw_only=True)

    @abstractmethod
    def at(self, kind: str, points: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        """The (B, M, G) responses to `cartesian` points (3, G) of a `kind`, in B bins."""

    def with_slopes(
        self, kind: str, locations: np.ndarray, wavenumbers: np.ndarray, axes: Axes
    ) -> tuple[np.ndarray, np.ndarray]:
        """Responses (B, M, K) to (K, axes) `locations`, and slopes (B, M, K, P) along `axes`.

        Those are per degree, s/m or metre, and may leave out a turn of all phases together.
        """

        def moved(shift: np.ndarray | float) -> np.ndarray:
            return self.at(kind, points_of(kind, locations + shift), wavenumbers)

        a, size = moved(0.0), box_side(self.positions) or 1.0
        slopes = np.empty((*a.shape, len(axes)), complex)
        for column, axis in enumerate(axes):
            unit = {"slowness": size, "x": 1, "y": 1, "z": 1}.get(KIND_AXES[kind][axis])
            step = _TURN / (wavenumbers.max() * unit if unit else _RADIAN)
            shift = step * (np.arange(locations.shape[1]) == axis)
            ahead, behind = (_in_phase(moved(sign * shift), a) for sign in (1, -1))
            slopes[..., column] = (ahead - behind) / (2 * step)
        return a, slopes

    def gains(self, kind: str, points: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        """(B, G) power received, over that of omnidirectional sensors in a free field."""
        plain = (paths(self.positions, kind, points)[1] ** 2).sum(axis=0)
        return (np.abs(self.at(kind, points, wavenumbers)) ** 2).sum(axis=1) / plain

    def apparent_positions(self, wavenumber: float) -> np.ndarray | None:
        """Positions in a free field with the same mirror images and grating lobes, if any."""
        return self.positions

    @property
    def front(self) -> np.ndarray:
        """The direction from which it hears best, or zeros."""
        return np.zeros(3)

    @property
    def coverage(self) -> dict[str, tuple[float, float]]:
        """The ranges of azimuth, elevation and wavenumber in which alone it is known."""
        return {}

    def manifold(self, scan: Scan, wavenumber: float) -> Manifold:
        """The unit steering vectors of a whole scan."""
        bins, size = np.array([wavenumber]), (len(self.positions), scan.size)
        return Evaluated(lambda index: self.at(scan.kind, scan.points(index), bins)[0], *size)

    def pooled(self, scan: Scan, wavenumbers: np.ndarray) -> Manifold | None:
        """One manifold for problems with a wavenumber each, if that saves work."""
        return None

    def roughly(
        self, kind: str, points: np.ndarray, wavenumbers: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Bin by bin, (M, G) responses at any scale in single precision, and their squares."""
        for wavenumber in wavenumbers:
            a = self.at(kind, points, wavenumber[None])[0].astype(np.complex64)
            yield a, np.abs(a) ** 2

    def of_sensors(self, index: Index) -> Self:
        """The response of some of its sensors."""
        if isinstance(index, slice) and index == slice(None):
            return self
        own = np.arange(len(self.positions)) if isinstance(self.sensors, slice) else self.sensors
        return replace(self, positions=self.positions[index], sensors=own[index])


class FreeField(Response):
    """Omnidirectional sensors in plane waves, exp(+jk u·p), or spherical ones, exp(−jkr)/r."""

    name = "free field"

    def at(self, kind: str, points: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        lead, size = paths(self.positions, kind, points)
        return size * np.exp(1j * wavenumbers[:, None, None] * lead)

    def gains(self, kind: str, points: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
        return np.ones((len(wavenumbers), points.shape[1]))

    def with_slopes(
        self, kind: str, locations: np.ndarray, wavenumbers: np.ndarray, axes: Axes
    ) -> tuple[np.ndarray, np.ndarray]:
        turns = 1j * wavenumbers[:, None, None]
        if kind == "near":
            a = self.at(kind, locations.T, wavenumbers)
            offsets = locations - self.positions[:, None]
            distance = np.maximum(np.sqrt((offsets**2).sum(axis=2)), 1e-30)
            return a, (a * (-turns - 1 / distance) / distance)[..., None] * offsets[:, :, axes]
        directions = _direction_and_slopes(kind, locations)
        a = self.at(kind, directions[0], wavenumbers)
        return a, (turns * a)[..., None] * (self._centred @ directions[1:][axes]).transpose(1, 2, 0)

    @cached_property
    def _centred(self) -> np.ndarray:
        return self.positions - self.positions.mean(axis=0)

    def manifold(self, scan: Scan, wavenumber: float) -> Manifold:
        lattice = None if scan.kind == "near" else line_lattice(self.positions)
        if lattice and lattice.length <= 2 * len(self.positions):
            return UniformLine(self.positions, scan, wavenumber, lattice)
        if scan.kind != "near" and (sides := rectangle_sides(self.positions)):
            return Rectangle(self.positions, scan, wavenumber, sides)
        return FreeFieldScan(self.positions, scan, wavenumber)

    def pooled(self, scan: Scan, wavenumbers: np.ndarray) -> Manifold:
        return ManyBins(self.positions, scan, wavenumbers)

    def roughly(
        self, kind: str, points: np.ndarray, wavenumbers: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        lead, size = paths(self.positions, kind, points)
        lead = (lead - lead.max(axis=0)).astype(np.float32)
        size = np.maximum(size / size.max(axis=0), 1e-15).astype(np.float32)
        energy = size**2
        for wavenumber in wavenumbers.tolist():
            phase, a = wavenumber * lead, np.empty(lead.shape, np.complex64)
            np.multiply(np.cos(phase), size, out=a.real)
            np.multiply(np.sin(phase), size, out=a.imag)
            yield a, energy


def toward(kind: str, points: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Unit vectors (3, G) from `origin` toward `points`. No slowness is a wave from above."""
    offsets = points - origin[:, None] if kind == "near" else points
    lengths = np.linalg.norm(offsets, axis=0)
    return np.where(lengths > 0, offsets / np.maximum(lengths, 1e-300), [[0], [0], [1]])


def require_speed(kind: str, response: Response) -> None:
    """Refuse a slowness for a `response` that depends on the wavelength itself."""
    if kind == "slowness":
        raise ArraySPError(
            f"The array's response ({response.name}) holds for one wave speed, so it cannot be "
            "scanned over slowness: give the speed, and scan azimuth and elevation."
        )


def _in_phase(a: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return a * np.exp(1j * np.angle((a.conj() * reference).sum(axis=1, keepdims=True)))


def _direction_and_slopes(kind: str, locations: np.ndarray) -> np.ndarray:
    """(3, 3, K): the direction or slowness vector, then its derivative along each of two axes."""
    azimuth, second = locations.T
    cos, sin = np.cos(_RADIAN * azimuth), np.sin(_RADIAN * azimuth)
    result = np.zeros((3, 3, len(locations)))
    if KIND_AXES[kind][1] == "slowness":
        length, slope = second, 1.0
    else:
        length, height = np.cos(_RADIAN * second), np.sin(_RADIAN * second)
        slope = -_RADIAN * height
        result[0, 2], result[2, 2] = height, _RADIAN * length
    result[0, 0], result[0, 1] = length * cos, length * sin
    result[1, 0], result[1, 1] = -_RADIAN * result[0, 1], _RADIAN * result[0, 0]
    result[2, 0], result[2, 1] = slope * cos, slope * sin
    return result
