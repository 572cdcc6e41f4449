"""Runs a spectrum's kernel over all slices of labelled data, and labels the result."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from arraysp.blas import blas
from arraysp.covariance.decomposition import (
    Data,
    Decomposition,
    Stack,
    as_decomposition,
    rows_by_key,
)
from arraysp.covariance.eigen import Eigen, double
from arraysp.errors import held_warnings, warn
from arraysp.geometry.wave import CONVENTION
from arraysp.scanning.plan import Groups, ScanPlan
from arraysp.steering.products.manifold import Manifold
from arraysp.threads import for_each, threaded

_LONG_SCAN = 2**19  # Steering values.

Grid = xr.Dataset | xr.DataArray | np.ndarray | None
"""A `scan_grid`, steering vectors, or None for the array's unambiguous region."""

Kernel = Callable[[Eigen, Manifold], np.ndarray]
"""From B eigendecompositions and G steering vectors to (B, G) powers."""
Shortcut = Callable[[np.ndarray, Manifold], np.ndarray | None]
"""The same from snapshots or covariances, with no eigenpairs, or None where that is unsafe."""


def evaluate(
    method: str,
    kernel: Kernel | list[Kernel],
    x: Data,
    grid: Grid,
    *,
    shortcut: Shortcut | None = None,
    products_only: bool = False,
    **settings: Any,
) -> xr.DataArray:
    """The spectrum that `kernel` computes. `method` and `settings` go into its attrs.

    A setting that is a function of an `Eigen`, such as an automatic L, is recorded as one whole
    number, or as one for each slice where they differ. A kernel that never asks for the
    manifold's ``vectors`` may say `products_only`, and then gets many frequency bins at once,
    and may be called by several threads.
    A list of kernels has one for each slice.
    """
    data = as_decomposition(x)
    plan = ScanPlan(data, grid)
    plan.warn_if_ambiguous()
    power = np.full((len(data.values), plan.size), np.nan)

    def fill(job: tuple[Kernel, Stack, Eigen, Manifold]) -> None:
        own, stack, eigen, manifold = job
        power[stack.index] = own(eigen, manifold)

    with blas:  # Sums must not depend on the number of cores, and our own threads follow.
        if not (shortcut and not data.is_decomposed and _filled(shortcut, data, plan, power)):
            problems = plan.pooled_problems if products_only else plan.problems
            shares = _by_kernel(kernel, data.groups).items()
            jobs = ((own, *problem) for own, groups in shares for problem in problems(groups))
            for_each(fill, jobs, _shared_values(data, plan) if products_only else 0)
    return labelled_spectrum(method, power, data, plan, settings)


def by_shortcut(
    method: str, shortcut: Shortcut | None, data: Decomposition, grid: Grid, settings: dict
) -> xr.DataArray | None:
    """As `evaluate`, where choosing the kernel would take the eigenpairs. None if it is unsafe."""
    if shortcut is None:
        return None
    with held_warnings() as messages:  # After None, `evaluate` gives them.
        plan = ScanPlan(data, grid)
        plan.warn_if_ambiguous()
    if not _filled(shortcut, data, plan, power := np.full((data.n_slices, plan.size), np.nan)):
        return None
    for message in messages:
        warn(message)
    return labelled_spectrum(method, power, data, plan, settings)


def _shared_values(data: Decomposition, plan: ScanPlan) -> int:
    """The work that threads share by problems. They share a long scan by its blocks instead."""
    values = plan.size * data.n_sensors
    return values * data.n_slices if values < _LONG_SCAN else 0


def _by_kernel(kernels: Kernel | list[Kernel], groups: Groups) -> dict[Kernel, Groups]:
    if not isinstance(kernels, list):
        return {kernels: groups}
    if kernels.count(kernels[0]) == len(kernels):
        return {kernels[0]: groups}
    shares: dict[Kernel, Groups] = {}
    for stack, eigen in groups:
        for kernel, rows in rows_by_key([kernels[number] for number in stack.index]):
            part = Stack(stack.index[rows], stack.live, stack.wave)
            shares.setdefault(kernel, []).append((part, eigen[rows]))
    return shares


def labelled_spectrum(
    method: str, power: np.ndarray, data: Decomposition, plan: ScanPlan, settings: dict[str, Any]
) -> xr.DataArray:
    """(slices, G) `power` on its points. A setting that is an array has a value for each slice."""
    attrs = spectrum_attrs(method, data, settings)
    return data.label(power, plan.sizes, plan.coords, name="power", attrs=attrs)


def spectrum_attrs(method: str, data: Decomposition, settings: dict[str, Any]) -> dict[str, Any]:
    """What a spectrum records of how it was made."""
    attrs: dict[str, Any] = {"method": method, "convention": CONVENTION}
    attrs |= {name: _recorded(value, data) for name, value in settings.items()}
    if data.n_snapshots is not None:
        attrs["n_snapshots"] = data.n_snapshots
    return attrs


def _filled(shortcut: Shortcut, data: Decomposition, plan: ScanPlan, power: np.ndarray) -> bool:
    def fill(stack: Stack) -> bool:
        given = double(data.values_of(stack.index, stack.live))
        for rows, manifold in plan.manifolds(stack):
            values = shortcut(given[rows], manifold)
            if values is None:
                return False
            power[stack.index[rows]] = values
        return True

    return all(threaded(fill, data.stacks, _shared_values(data, plan)))


def _recorded(setting: Any, data: Decomposition) -> Any:
    """A setting in a form that netCDF attributes can hold."""
    if callable(setting):
        setting = data.per_slice(setting)
    if isinstance(setting, np.ndarray) and setting.ndim:
        return int(setting.max()) if len(set(setting[setting > 0].tolist())) <= 1 else setting
    return int(setting) if isinstance(setting, bool | np.bool_) else setting
