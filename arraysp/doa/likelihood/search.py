"""The region that a grid covers, measured in beams, and the search of it for one more source."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arraysp.doa.likelihood.extent import Extent
from arraysp.doa.turning import turning_rates
from arraysp.geometry.band import JointBand
from arraysp.geometry.grid import KIND_AXES, Index, Scan, points_of
from arraysp.geometry.wave import wave_coords
from arraysp.steering.response import Response
from arraysp.steering.scans.default import direction_grid

_PROBES = 64  # Points at which beams are measured.
_STEP = 0.15  # Of a beam, for each axis: a peak between the points loses a few percent at most.
_COARSE_STEP = 0.8  # Still three points or so across a main lobe.
_POINTS = 2**18  # A search may always have this many points, and more if the grid has more.
_HELD_VALUES = 2**23  # Up to here, the search's steering vectors are kept between its calls.
_BLOCK_VALUES = 2**16
_INSET = 1e-6  # Of a beam. Exactly at endfire a derivative is 0, and a source could never leave.


class Sources(NamedTuple):
    """K fitted sources: locations (K, axes), levels, powers, and standard errors (K, free axes)."""

    locations: np.ndarray
    level: np.ndarray
    power: np.ndarray
    errors: np.ndarray


class Region:
    """All locations that `scan` covers, between its points too, but not in its gaps.

    Locations are rows with a column for each of `names`. A "beam" here is the move that turns a
    steering vector by one radian at most: about a third of the half-power beamwidth.

    Attributes:
        free: The columns that are scanned.
        beams: The size of a beam along each of them.
        looks: How many independent chances noise has to look like a source.
    """

    def __init__(self, scan: Scan, response: Response, wavenumbers: np.ndarray) -> None:
        self._scan = scan
        self.kind, self.names, self.wavenumbers = scan.kind, KIND_AXES[scan.kind], wavenumbers
        self.response, self.positions = response, response.positions
        self.extent = Extent(scan, self.positions)
        self.free = np.flatnonzero(self.extent.lengths)
        spans = self.extent.lengths[self.free]
        probes = self._mesh(np.full(len(self.free), round(_PROBES ** (1 / len(self.free)))))
        turns = turning_rates(response, self.kind, probes, wavenumbers, self.free) * spans
        most = np.maximum(turns.max(axis=0), 1.0)
        self.beams = spans / most
        self.looks = float(np.prod(1 + 2 * turns.mean(axis=0)))
        affordable = _HELD_VALUES / (len(wavenumbers) * len(self.positions))
        self.candidates = self._mesh(_cell_counts(most, affordable, max(scan.size, _POINTS)))
        small = len(self.candidates) <= affordable
        self._held = list(self._steering_blocks()) if small else None

    def respond(self, locations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Responses (B, M, K), and their derivatives (B, M, K, P) along the free axes."""
        return self.response.with_slopes(self.kind, locations, self.wavenumbers, self.free)

    def gains(self, locations: np.ndarray, live: Index) -> np.ndarray:
        """(K,) the mean power gain of the `live` sensors over omnidirectional ones."""
        response = self.response.of_sensors(live)
        return response.gains(self.kind, points_of(self.kind, locations), self.wavenumbers).mean(
            axis=0
        )

    def survey(
        self, weights: np.ndarray, residual: np.ndarray, basis: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each candidate: the residual energy that it would explain, and its novelty.

        Args:
            weights: (B, M) factors on each sensor's response.
            residual: (B, M, r), orthogonal to the basis.
            basis: (B, M, k), orthonormal: the span of the sources so far.

        Returns:
            Σ_bins ‖residual* a‖² / ν in any unit, and the mean of ν, which is the share of the
            steering vector a that lies outside the basis.
        """
        rank, squares = residual.shape[2], (weights**2).astype(np.float32)
        both = np.concatenate([residual / np.abs(residual).max(), basis], axis=2)
        operator = (both.conj() * weights[:, :, None]).mT.astype(np.complex64)
        gain, novelty = np.zeros((2, len(self.candidates)))
        for index, block, a, energy in self._held or self._steering_blocks():
            products = np.abs(operator[index] @ a) ** 2
            whole = np.maximum(squares[index] @ energy, 1e-30)  # An element pattern has nulls.
            outside = np.maximum(whole - products[rank:].sum(axis=0), 1e-5 * whole)
            gain[block] += products[:rank].sum(axis=0) / outside
            novelty[block] += outside / whole
        return gain, novelty / len(weights)

    @cached_property
    def surroundings(self) -> "Region | None":
        """For a far-field sector, the same with every azimuth that the array tells apart."""
        if self.kind != "far" or self.extent.wraps or 0 not in self.free:
            return None
        wavenumber = float(np.median(self.wavenumbers))
        apparent = self.response.apparent_positions(wavenumber)
        if apparent is not None and not np.ptp(apparent, axis=0).any():
            return None
        band = JointBand.of(wave_coords(2 * np.pi / wavenumber, None, None))
        whole = Scan.of(direction_grid(self.response, band, azimuth_only=True))
        wider = Extent(whole, self.positions)
        (low, high), runs = wider.intervals[0][0], self.extent.intervals[0]
        if wider.lengths[0] <= self.extent.lengths[0] or not wider.holds(runs.reshape(-1, 1)).all():
            return None
        axes = self._scan.axes | {"azimuth": ("azimuth", np.array([low, high]))}
        return Region(replace(self._scan, axes=axes), self.response, self.wavenumbers)

    def limits(self, locations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest (K, P) values that `locations` can reach on the free axes."""
        low, high = self.extent.limits(locations)[:, :, self.free]
        inset = np.minimum(_INSET * self.beams, (high - low) / 2)
        return low + inset, high - inset

    def on_edge(self, locations: np.ndarray) -> np.ndarray:
        """Which of `locations` an edge of the region has stopped."""
        (low, high), values = self.limits(locations), locations[:, self.free]
        return np.asarray(((values <= low) | (values >= high)).any(axis=1))

    def _mesh(self, counts: np.ndarray) -> np.ndarray:
        """The centres of about `counts` cells along each free axis."""
        cells = np.ones(len(self.names), int)
        cells[self.free] = counts
        axes = [self.extent.spread(axis, count) for axis, count in enumerate(cells)]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))

    def _steering_blocks(self) -> Iterator[tuple[int, slice, np.ndarray, np.ndarray]]:
        """A bin, some candidates, their responses and those's squares, in single precision."""
        length = max(256, _BLOCK_VALUES // len(self.positions))
        for start in range(0, len(self.candidates), length):
            block = slice(start, start + length)
            points = points_of(self.kind, self.candidates[block])
            bins = self.response.roughly(self.kind, points, self.wavenumbers)
            yield from ((index, block, *rough) for index, rough in enumerate(bins))


def _cell_counts(beams: np.ndarray, affordable: float, limit: int) -> np.ndarray:
    """How finely to search axes that are so many `beams` long: less so where that is slow."""
    fine = beams / (_STEP * len(beams))
    wanted = min(fine.prod(), max(0.9 * affordable, np.prod(beams / _COARSE_STEP)), limit)
    return np.ceil(fine * (wanted / fine.prod()) ** (1 / len(beams))).astype(int)
