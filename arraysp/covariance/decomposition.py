"""Labelled data, sorted into stacks of like problems, with one shared eigendecomposition."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import as_numbers, check_loadable, listing
from arraysp.covariance.diagonal import SNAPSHOTS_PER_SENSOR, lacks_diagonal, with_diagonal
from arraysp.covariance.eigen import (
    Eigen,
    eigen_of_matrices,
    eigen_of_snapshots,
    in_shares,
    solving_work,
)
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.grid import AXIS_UNITS, Index
from arraysp.geometry.wave import Wave
from arraysp.signals.frames.overlap import effective_snapshots
from arraysp.signals.slices import Slices
from arraysp.signals.snapshots import OTHER_SENSOR, check_finite, check_hermitian, on_shared_sensors
from arraysp.threads import threaded

_STACK_VALUES = 2**19  # Bounds the work arrays of one call to a kernel.
_MAX_STACK = 256


@dataclass(frozen=True)
class Stack:
    """Slices of the data that share their wave and their live sensors.

    Attributes:
        index: (B,) Their numbers among all slices, which count through the extra dims in C order.
        live: Which sensors are not dead, as an index.
        wave: Their wavelength and frequency.
    """

    index: np.ndarray
    live: Index
    wave: Wave


class Decomposition(Slices):
    """The thin eigendecomposition of a sample covariance, with the labels of its data.

    Make one with `decompose`, and read `eigenvalues`, `eigenvectors` and `rank`. Its other
    attributes are the package's own. With `keep_dead`, an all-zero row is a null direction of
    the covariance, and not a dead channel to leave out.

    Examples:
        >>> import arraysp as asp
        >>> x = asp.simulate(asp.ula(32), asp.Source(azimuth=20), 12, wavelength=1, rng=0)
        >>> int(asp.decompose(x).rank)
        12
    """

    def __init__(self, x: Any, *, keep_dead: bool = False) -> None:
        super().__init__(x := _standard_form(x))
        self.is_covariance = x.dims[-1] == OTHER_SENSOR
        self.n_snapshots = self._count_snapshots()
        self.is_exact = self.n_snapshots is None and bool(x.attrs.get("exact"))
        self.values = as_numbers("The data", x.values).reshape(-1, *x.shape[-2:])
        if self.is_covariance:
            check_hermitian(self.values)
            if not keep_dead and (lacking := lacks_diagonal(self.values)).any():
                self._fill_diagonal(lacking)
        if keep_dead and not self.values.any(axis=(1, 2)).all():
            raise ArraySPError("The data are all zero, so they say nothing about a covariance.")
        live = np.ones(self.values.shape[:2], bool) if keep_dead else self._live_sensors()
        self._batches, self._keeps_dead = list(self._sort_into_batches(live)), keep_dead

    def __repr__(self) -> str:
        return f"<Decomposition of {dict(self.data.sizes)}>"

    @property
    def eigenvalues(self) -> xr.DataArray:
        """The nonzero eigenvalues along ``component``, largest first. Lower ranks end in zeros."""
        values = np.zeros((len(self.values), self._top_rank))
        for stack, eigen in self.groups:
            values[stack.index, : eigen.rank] = eigen.d
        return self.label(values, {"component": self._top_rank}, name="eigenvalue")

    @property
    def eigenvectors(self) -> xr.DataArray:
        """Their eigenvectors, with dims ``(..., sensor, component)``."""
        values = np.zeros((len(self.values), self.n_sensors, self._top_rank), complex)
        for stack, eigen in self.groups:
            live = np.arange(self.n_sensors)[stack.live]
            values[stack.index[:, None], live, : eigen.rank] = eigen.u
        sizes: dict[Hashable, int] = {"sensor": self.n_sensors, "component": self._top_rank}
        return self.label(values, sizes, self.sensor_coords, name="eigenvector")

    @property
    def rank(self) -> xr.DataArray:
        """The numerical rank."""
        return self.label(self.per_slice(lambda eigen: eigen.rank), {}, name="rank")

    @property
    def _top_rank(self) -> int:
        return max((eigen.rank for _, eigen in self.groups), default=0)

    @property
    def is_decomposed(self) -> bool:
        """Whether `groups` has been computed."""
        return "groups" in vars(self)

    @cached_property
    def groups(self) -> list[tuple[Stack, Eigen]]:
        """The eigenpairs of every slice that is not silent, in stacks of equal rank."""

        def of_batch(batch: tuple[np.ndarray, Index]) -> list[tuple[Stack, Eigen]]:
            return list(self._decomposed(*batch))

        if self._keeps_dead and len(self.values) == 1:  # An estimate's may be huge: BLAS shares it.
            return of_batch(*self._batches)
        return [*chain.from_iterable(threaded(of_batch, self._batches, solving_work(self.values)))]

    @cached_property
    def stacks(self) -> list[Stack]:
        """Every slice that is not silent, for work that needs no eigenpairs."""
        return [
            Stack(index[rows], live, wave)
            for index, live in self._batches
            for wave, rows in rows_by_key([self.waves[k] for k in index.tolist()])
        ]

    def one_slice(self, number: int) -> tuple[Stack, Eigen]:
        """That slice with its eigenpairs, which does not decompose the others."""
        if self.is_decomposed:
            stack, eigen = next(group for group in self.groups if number in group[0].index)
            (row,) = np.flatnonzero(stack.index == number)
            return Stack(np.array([number]), stack.live, stack.wave), eigen[row : row + 1]
        live = next(stack.live for stack in self.stacks if number in stack.index)
        return next(self._decomposed(np.array([number]), live))

    def _decomposed(self, index: np.ndarray, live: Index) -> Iterator[tuple[Stack, Eigen]]:
        values = self.values_of(index, live)
        limit = None if self.n_snapshots is None else math.ceil(self.n_snapshots)
        solve = partial(eigen_of_matrices, max_rank=limit)
        d, u = in_shares(solve if self.is_covariance else eigen_of_snapshots, values)
        ranks = np.count_nonzero(d, axis=1)
        if not (ranks.all() and np.isfinite(d).all()):
            raise ArraySPError(
                f"Samples of size {np.abs(values).max():.3g} have powers outside the range of "
                "floating point: rescale the data."
            )
        keys = [(self.waves[k], rank) for k, rank in zip(index, ranks.tolist(), strict=True)]
        for (wave, rank), rows in rows_by_key(keys):
            eigen = Eigen(
                d[rows, :rank], u[rows, :, :rank], self.n_snapshots, is_exact=self.is_exact
            )
            yield Stack(index[rows], live, wave), eigen

    def values_of(self, index: np.ndarray, live: Index = slice(None)) -> np.ndarray:
        """Some slices' snapshots (B, M, N) or covariances (B, M, M), on the `live` sensors."""
        values = (self.values if len(self.values) == 1 else self.values[index])[:, live]
        return values[:, :, live] if self.is_covariance else values

    def per_slice(self, count: Callable[[Eigen], int]) -> np.ndarray:
        """A whole number for each slice, such as its L. A silent slice gets 0."""
        values = np.zeros(len(self.values), int)
        for stack, eigen in self.groups:
            values[stack.index] = count(eigen)
        return values

    def _fill_diagonal(self, lacking: np.ndarray) -> None:
        self.values = with_diagonal(self.values, lacking, self.n_snapshots)
        self.data = self.data.copy(data=self.values.reshape(self.data.shape))
        if self.n_snapshots:
            self.n_snapshots = min(self.n_snapshots, SNAPSHOTS_PER_SENSOR * self.n_sensors)
            self.data = self.data.assign_coords(n_snapshots=self.n_snapshots)

    def _count_snapshots(self) -> float | None:
        if not self.is_covariance:
            return effective_snapshots(self.data)
        count = self.coords.pop("n_snapshots", None)
        return None if count is None else float(count.values.min())

    def _sort_into_batches(self, live: np.ndarray) -> Iterator[tuple[np.ndarray, Index]]:
        """Slices to decompose in one call, with their live sensors. Equal waves lie together."""
        order = np.array(sorted(range(len(live)), key=self.waves.__getitem__))
        length = max(1, min(_MAX_STACK, _STACK_VALUES // self.values[0].size))
        masks = [b""] * len(live) if live.all() else [row.tobytes() for row in live[order]]
        for _, rows in rows_by_key(masks):
            index = order[rows]
            mask = live[index[0]]
            sensors = slice(None) if mask.all() else np.flatnonzero(mask)
            for start in range(0, len(index) * mask.any(), length):
                yield index[start : start + length], sensors

    def _live_sensors(self) -> np.ndarray:
        """(slices, M), False for a dead channel. Says what is dead or silent."""
        live: Any = self.values.any(axis=2)
        if live.all():
            return live
        heard = live.any(axis=1)
        if not heard.any():
            raise ArraySPError(
                "Every sample is zero, so there is nothing to locate. Check the recording, and "
                "the stretch of it that was selected."
            )
        if not heard.all():
            warn(
                f"{(~heard).sum()} of {len(heard)} slices along {listing(self.sizes)} are all "
                "zero. Their results are NaN."
            )
        dead = self.data["sensor"].values[~live[heard].all(axis=0)]
        if dead.size:
            subject = "Channel {} is" if dead.size == 1 else "Channels {} are"
            warn(f"{subject.format(listing(dead))} dead (all zero) and left out.")
        return live


Data = xr.DataArray | Decomposition
"""Snapshots, a covariance, or `decompose` of either."""


def rows_by_key(keys: list[Any]) -> list[tuple[Any, Index]]:
    """Each distinct key, with the index of the rows that have it."""
    if keys and keys.count(keys[0]) == len(keys):  # A large batch mostly has one wave.
        return [(keys[0], slice(0, len(keys)))]
    rows: dict[Any, list[int]] = {}
    for row, key in enumerate(keys):
        rows.setdefault(key, []).append(row)
    return [
        (key, slice(some[0], some[-1] + 1) if some[-1] - some[0] < len(some) else np.array(some))
        for key, some in rows.items()
    ]


def _standard_form(x: Any) -> xr.DataArray:
    """Finite data whose last dims are ``sensor``, then ``snapshot`` or ``other_sensor``."""
    if isinstance(x, np.ndarray) and x.ndim == 2:
        x = xr.DataArray(as_numbers("The data", x), dims=("sensor", "snapshot"))
    if not isinstance(x, xr.DataArray) or "sensor" not in x.dims or "axis" in x.dims:
        found = f"dims {x.dims}" if isinstance(x, xr.DataArray) else f"a {type(x).__name__}"
        raise ArraySPError(
            f"Expected snapshots or a covariance, but got {found}. "
            "Label your data with as_snapshots() or as_covariance()."
        )
    if "sample" in x.dims:
        raise ArraySPError("These are waveforms: turn them into snapshots with stft() first.")
    second = OTHER_SENSOR if OTHER_SENSOR in x.dims else "snapshot"
    if second not in x.dims:  # As x.isel(snapshot=0) leaves it.
        x = x.expand_dims(second)
    # As x / steering_vectors(...) leaves them. They would pass for every result's location.
    if stray := [k for k in (*AXIS_UNITS, "bearing") if k in x.coords and not x[k].ndim]:
        x = x.drop_vars(stray)
    x = on_shared_sensors(x)
    if x.dims[-2:] != ("sensor", second):
        x = x.transpose(..., "sensor", second)
    check_loadable("The data", x)
    x = x.compute() if x.chunks else x  # Once, and not at each use.
    check_finite(x)
    return x


def as_decomposition(x: Any) -> Decomposition:
    """`x` itself if it is one; else one whose eigenpairs are computed when first needed."""
    return x if isinstance(x, Decomposition) else Decomposition(x)


def decompose(x: xr.DataArray | np.ndarray | Decomposition) -> Decomposition:
    """The thin eigendecomposition of snapshots' sample covariance, or of a covariance.

    Every spectrum takes it in place of the data, which is how several methods share one. With
    fewer snapshots than sensors it comes from their SVD, and no M x M matrix is formed. The rank
    is numerical: it follows the precision of the input. Dead channels are left out, with a warning.
    A plain array is taken as (sensor, snapshot).

    Returns:
        A `Decomposition`. Its eigenvalues are linear powers, the largest first.

    Examples:
        >>> import arraysp as asp
        >>> K = asp.true_covariance(asp.ula(4), asp.Source(azimuth=20, snr_db=10), wavelength=1)
        >>> asp.decompose(K).eigenvalues.values.round()
        array([41.,  1.,  1.,  1.])
    """
    decomposition = as_decomposition(x)
    _ = decomposition.groups
    return decomposition
