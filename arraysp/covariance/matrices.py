"""What every matrix estimate takes in and gives back: arrays, labelled data or a decomposition."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import as_numbers, check_size, positive_number
from arraysp.covariance.decomposition import Decomposition, rows_by_key
from arraysp.covariance.eigen import EXACT_SNAPSHOTS
from arraysp.errors import ArraySPError
from arraysp.signals.snapshots import OTHER_SENSOR


@dataclass(frozen=True)
class Sample:
    """One sample covariance, or a stack of them with equal rank.

    Attributes:
        d: (..., r) The nonzero eigenvalues, largest first.
        u: (..., M, r) Their eigenvectors.
        n_snapshots: The effective N, where it is known.
        snapshots: (..., M, N), where they are known.
    """

    d: np.ndarray
    u: np.ndarray
    n_snapshots: float | None = None
    snapshots: np.ndarray | None = None

    @property
    def rank(self) -> int:
        """r."""
        return self.d.shape[-1]

    @property
    def size(self) -> int:
        """M."""
        return self.u.shape[-2]

    def __getitem__(self, rows: Any) -> "Sample":
        snapshots = None if self.snapshots is None else self.snapshots[rows]
        return Sample(self.d[rows], self.u[rows], self.n_snapshots, snapshots)


Chooser = Callable[[Sample], Any]
"""Gives the L of each slice in a stack, or one for all."""


class Matrices:
    """One or many covariances, or the snapshots behind them.

    Args:
        given: A `Decomposition`, labelled data, or an array whose last two axes are
            ``sensor`` and `second`.
        n_snapshots: N, for a covariance that does not carry it.
        second: What the last axis of a plain array is.
    """

    def __init__(
        self, given: Any, n_snapshots: float | None = None, second: str = OTHER_SENSOR
    ) -> None:
        self._given = given
        if isinstance(given, Decomposition):
            self.data = given
        else:
            labelled = given if _is_labelled(given) else _with_dims(given, second)
            self.data = Decomposition(labelled, keep_dead=True)
        self.size = self.data.n_sensors
        self.n_snapshots = EXACT_SNAPSHOTS if self.data.is_exact else self.data.n_snapshots
        if n_snapshots is not None:
            self.n_snapshots = positive_number("n_snapshots", n_snapshots)
        self.dtype = complex if np.iscomplexobj(self.data.values) else float

    def stacks(self) -> Iterator[tuple[np.ndarray, Sample]]:
        """Slices of equal rank: their numbers and their eigenpairs."""
        for stack, eigen in self.data.groups:
            u = np.zeros((len(eigen.u), self.size, eigen.rank), self.dtype)
            u[:, stack.live] = eigen.u
            snapshots = None if self.data.is_covariance else self.data.values_of(stack.index)
            yield stack.index, Sample(eigen.d, u, self.n_snapshots, snapshots)

    def parts(self, L: Any, choose: Chooser | None) -> Iterator[tuple[Any, Sample, Any]]:
        """`stacks`, each with one L: the given one, or else the one that `choose` gives.

        With no `choose` the slices come one by one, and `L` is left as it is.
        """
        for index, stack in self.stacks():
            if choose is None:
                yield from ((number, stack[row], L) for row, number in enumerate(index))
            elif L is not None:
                yield index, stack, L
            else:
                chosen = np.broadcast_to(choose(stack), index.shape).tolist()
                yield from ((index[rows], stack[rows], one) for one, rows in rows_by_key(chosen))

    def empty(self) -> np.ndarray:
        """Room for one matrix a slice. What stays unfilled is NaN."""
        shape = (len(self.data.values), self.size, self.size)
        remedy = "Use invcov_operator(), which forms no M x M matrix, or a smaller batch."
        check_size("matrix entries", np.prod(shape, dtype=float), remedy)
        return np.full(shape, np.nan, self.dtype)

    def map(
        self,
        name: str,
        estimate: Callable[[Sample, Any], tuple[np.ndarray, int]],
        L: Any,
        choose: Chooser | None = None,
    ) -> Any:
        """Apply `estimate`, which gives matrices and their L, to all `parts`."""
        values = self.empty()
        dimensions = np.zeros(len(values), int)
        for index, sample, chosen in self.parts(L, choose):
            matrices, dimensions[index] = estimate(sample, chosen)
            values = values.astype(np.result_type(values, matrices), copy=False)
            values[index] = matrices
        return self.like_input(values, name, L=dimensions)

    def like_input(self, values: np.ndarray, name: str, **settings: np.ndarray) -> Any:
        """(slices, M, M) `values` in the form that was given; `settings` become attrs."""
        given, data = self._given, self.data
        shape = (*data.sizes.values(), self.size, self.size)
        if not isinstance(given, xr.DataArray | Decomposition):
            return values.reshape(shape)
        attrs = {key: row.item() if len(row) == 1 else row for key, row in settings.items()}
        if isinstance(given, xr.DataArray) and not _is_labelled(given):
            return xr.DataArray(values.reshape(shape), given.coords, given.dims, name, attrs)
        coords = data.sensor_coords
        if "sensor" in coords:
            coords[OTHER_SENSOR] = coords["sensor"].values
        attrs |= {k: v for k, v in data.data.attrs.items() if k in ("convention", "geographic")}
        sizes: dict[Any, int] = {"sensor": self.size, OTHER_SENSOR: self.size}
        return data.label(values, sizes, coords, name=name, attrs=attrs)

    def per_slice(self, values: np.ndarray, name: str) -> Any:
        """One number a slice: a plain number for a lone matrix, else in the form that was given."""
        if not self.data.sizes:
            return values.item()
        labelled = self.data.label(values, {}, name=name)
        return labelled if isinstance(self._given, xr.DataArray | Decomposition) else labelled.data


def _is_labelled(given: Any) -> bool:
    """Whether the dims are the package's own."""
    dims = set(given.dims) if isinstance(given, xr.DataArray) else set()
    return "sensor" in dims and bool(dims & {"snapshot", "sample", OTHER_SENSOR})


def _with_dims(given: Any, second: str) -> xr.DataArray:
    values = as_numbers("K" if second == OTHER_SENSOR else "The snapshots", given)
    if second == OTHER_SENSOR and (values.ndim < 2 or values.shape[-1] != values.shape[-2]):
        raise ArraySPError(
            f"K must be a square matrix, not of shape {values.shape}. If these are "
            "(sensor, snapshot) data, pass decompose(data); for eigenvalues, use "
            "invcov_eigenvalues()."
        )
    if values.ndim < 2:
        raise ArraySPError(f"Snapshots must be of shape (sensor, snapshot), not {values.shape}.")
    if not isinstance(given, xr.DataArray):
        batch = [f"axis_{axis}" for axis in range(values.ndim - 2)]
        return xr.DataArray(values, dims=(*batch, "sensor", second))
    if second != OTHER_SENSOR:
        raise ArraySPError(
            f"Snapshots need the dims 'sensor' and 'snapshot', not {given.dims}: rename them."
        )
    extra = given.dims[:-2]
    coords = {k: v for k, v in given.coords.variables.items() if set(v.dims) <= set(extra)}
    return xr.DataArray(values, coords, (*extra, "sensor", second))
