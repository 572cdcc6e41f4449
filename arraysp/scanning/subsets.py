"""Some slices of decomposed data, with no new decomposition."""

from typing import Any

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition, Stack
from arraysp.signals.slices import Slices


class SomeSlices(Decomposition):
    """A `whole` at some indices of its extra dims, sharing its eigenpairs and its `band`.

    Attributes:
        kept: The numbers that its slices have in the `whole`.
    """

    def __init__(self, whole: Decomposition, indices: dict[Any, Any]) -> None:
        if all(isinstance(index, slice) and index == slice(None) for index in indices.values()):
            self.groups = whole.groups
            vars(self).update(vars(whole), kept=np.arange(whole.n_slices), band=whole.band)
            return
        Slices.__init__(self, whole.data.isel(indices))  # The whole has been checked.
        self.is_covariance, self.n_snapshots = whole.is_covariance, whole.n_snapshots
        self.is_exact = whole.is_exact
        self.coords.pop("n_snapshots", None)
        numbers = xr.Variable(whole.sizes, np.arange(whole.n_slices).reshape(*whole.sizes.values()))
        self.kept = kept = numbers.isel(indices).transpose(*self.sizes).values.ravel()
        renumbered = np.full(whole.n_slices, -1)
        renumbered[kept] = np.arange(kept.size)
        self.values, self.middle_wave, self.groups = whole.values[kept], whole.middle_wave, []
        for stack, eigen in whole.groups:
            index = renumbered[stack.index]
            if (rows := np.flatnonzero(index >= 0)).size:
                self.groups.append((Stack(index[rows], stack.live, stack.wave), eigen[rows]))
        self.stacks, self.band = [stack for stack, _ in self.groups], whole.band


class SomeBins(SomeSlices):
    """A `whole` at some indices of ``frequency``."""

    def __init__(self, whole: Decomposition, bins: slice | np.ndarray) -> None:
        super().__init__(whole, {"frequency": bins})
