"""MVDR, LCMV and dominant-mode-rejection weights, and the table of all methods."""

from collections import ChainMap
from collections.abc import Callable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.beamforming.baselines import reconstruction_weights, worst_case_weights
from arraysp.beamforming.constraints import independent_constraints, least_norm
from arraysp.beamforming.dominant import count_dominant, noise_under
from arraysp.beamforming.evaluate import (
    Steering,
    data_for,
    design,
    look_at,
    unit_gain,
)
from arraysp.beamforming.fixed.conventional import conventional_weights, null_weights
from arraysp.beamforming.fixed.difference import difference_weights
from arraysp.beamforming.fixed.superdirective import superdirective_weights
from arraysp.beamforming.loading import (
    Loading,
    check_loading,
    loaded_power,
    loading_for,
    solved_directly,
    split,
)
from arraysp.beamforming.problem import Problem, whole_manifold
from arraysp.beamforming.randomized import randomized_weights
from arraysp.beamforming.robust.weights import robust_weights
from arraysp.checks import as_numbers, whole_number
from arraysp.covariance.decomposition import Data
from arraysp.errors import ArraySPError
from arraysp.scanning.lazy import chunkwise


@chunkwise()
def mvdr_weights(x: Data, steering: Steering, *, loading: Loading = 0) -> xr.DataArray:
    """The minimum-variance distortionless weights, w = R⁻¹a / a*R⁻¹a with R = K + loading · I.

    Args:
        x: As for `conventional_weights`. Without loading, K must have full rank, so N ≥ M.
        steering: As for `conventional_weights`.
        loading: Added to K's diagonal, in K's own units. ``"auto"`` chooses it for each look by
            generalised cross-validation. The coordinate ``loading`` holds what was used.

    Returns:
        Weights with dims ``(..., sensor, *looks)`` and w* a = 1. They come with a warning if they
        appear to cancel a source in their main lobe: `robust_weights` do not.

    References:
        Capon (1969).

    Examples:
        >>> import arraysp as asp
        >>> jammer = asp.Source(azimuth=20, snr_db=30)
        >>> x = asp.simulate(asp.ula(8), jammer, 99, wavelength=1, rng=0)
        >>> w = asp.mvdr_weights(x, asp.scan_grid(azimuth=0))
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[0, 20])).round(4).values
        array([1., 0.])
    """
    data, loading = data_for(x, steering), check_loading(loading)

    def shortcut(values: np.ndarray, a: np.ndarray) -> tuple[np.ndarray, Loading] | None:
        if (data.n_snapshots or np.inf) < len(a):  # The thin eigenpairs are then quicker.
            return None
        solved = solved_directly(values, a, float(loading), is_covariance=data.is_covariance)
        return None if solved is None else (unit_gain(solved, a), float(loading))

    def kernel(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        loads = loading_for(problem, loading)
        return unit_gain(loaded_power(problem, loads, -1, problem.a), problem.a), loads

    quick = None if loading == "auto" else shortcut
    return design(
        "mvdr_weights", kernel, data, steering, "loading", may_cancel=True, shortcut=quick
    )


@chunkwise()
def lcmv_weights(
    x: Data,
    steering: Steering,
    constraints: Steering | None = None,
    *,
    gains: ArrayLike = 0,
    loading: Loading = 0,
    depth_db: float | None = None,
) -> xr.DataArray:
    """The weights of least output power with w* a = 1 and w* c = gain for each constraint c.

    Args:
        x: As for `mvdr_weights`.
        steering: As for `conventional_weights`.
        constraints: Further directions, in any form that `steering` takes, and scaled to unit
            norm like them. All hold for every look. With none, this is `mvdr_weights`.
        gains: The complex gain of each constraint, or one for all. 0 makes a null.
        loading: As for `mvdr_weights`.
        depth_db: Meet the constraints only to about this many dB under the look's gain. A broad
            null, given as many close directions, then costs fewer degrees of freedom. By default
            they hold exactly, or to 100 dB where they are too close for that.

    Returns:
        Complex weights with dims ``(..., sensor, *looks)``.

    References:
        Frost (1972).

    Examples:
        >>> import arraysp as asp
        >>> jammer = asp.Source(azimuth=30, snr_db=30)
        >>> x = asp.simulate(asp.ula(15), jammer, 60, wavelength=1, rng=0)
        >>> w = asp.lcmv_weights(x, asp.scan_grid(azimuth=0), asp.scan_points(azimuth=[-20]))
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[-20, 0])).values.round(6)
        array([0., 1.])
    """
    data, loading = data_for(x, steering), check_loading(loading)
    empty = getattr(constraints, "size", None) == 0
    fixed = None if constraints is None or empty else look_at(data, constraints)
    wanted = _checked_gains(gains, fixed.size if fixed else 0).conj()[:, None]

    def kernel(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        loads = loading_for(problem, loading)
        others = np.empty((len(problem.a), 0))
        if fixed:
            others = whole_manifold(fixed, problem.stack).vectors()[problem.stack.live]
        weights = [
            _constrained(
                problem, load, *independent_constraints(np.c_[a, others], wanted, depth_db)
            )
            for a, load in zip((problem.a * problem.length).T, loads.T[:, :, None], strict=True)
        ]
        return unit_gain(np.concatenate(weights, axis=2), problem.a), loads

    return design("lcmv_weights", kernel, data, steering, "loading", may_cancel=True, beside=fixed)


def _checked_gains(gains: ArrayLike, count: int) -> np.ndarray:
    """The look's gain, 1, followed by those of `count` constraints."""
    values = as_numbers("gains", gains)
    if (values.ndim and values.size != count) or not np.isfinite(values).all():
        raise ArraySPError(
            f"gains={values.tolist()} must be one finite number, or one for each of the {count} "
            "constraints."
        )
    return np.concatenate([[1], np.broadcast_to(values.ravel(), count)])


def _constrained(
    problem: Problem, loading: np.ndarray, vectors: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """R⁻¹C (C*R⁻¹C)⁻¹ f for (m, p) constraints C, without squaring C's condition."""
    whitened = loaded_power(problem, loading, -0.5, vectors)
    weights = loaded_power(problem, loading, -0.5, least_norm(whitened, wanted))
    return weights + least_norm(vectors, wanted - vectors.conj().mT @ weights)


@chunkwise()
def dmr_weights(x: Data, steering: Steering, n_dominant: int | None = None) -> xr.DataArray:
    """Dominant mode rejection: MVDR with all but the largest eigenvalues replaced by their mean.

    Args:
        x: As for `conventional_weights`. Any number of snapshots will do.
        steering: As for `conventional_weights`.
        n_dominant: How many eigenvalues to keep, which is the number of strong sources. None
            counts those that stand above white noise. The coordinate ``n_dominant`` has the count.

    Returns:
        Complex weights with dims ``(..., sensor, *looks)``, of unit gain on the look.

    References:
        Van Trees (2002).

    Examples:
        >>> import arraysp as asp
        >>> jammer = asp.Source(azimuth=30, snr_db=30)
        >>> x = asp.simulate(asp.ula(15), jammer, 60, wavelength=1, rng=0)
        >>> w = asp.dmr_weights(x, asp.scan_grid(azimuth=0), n_dominant=1)
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[0, 30])).values.round(4)
        array([1., 0.])
    """
    if n_dominant is not None:
        n_dominant = whole_number("n_dominant", n_dominant, minimum=0)

    def kernel(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        eigen = problem.eigen
        if (n_dominant or 0) > (most := min(eigen.rank, eigen.n_sensors - 1)):
            raise ArraySPError(
                f"n_dominant={n_dominant} must be at most {most}, for a covariance of rank "
                f"{eigen.rank} on {eigen.n_sensors} sensors. Keep fewer, or leave them to be "
                "counted."
            )
        counts = count_dominant(eigen) if n_dominant is None else np.array([n_dominant])
        top = counts.max()
        u = problem.u[:, :, :top] * (np.arange(top) < counts[:, None, None])
        inside, outside = split(u, problem.a)
        noise = noise_under(eigen, counts)[:, None, None]
        weights = outside + u @ (noise / problem.d[:, :top] * inside)
        return unit_gain(weights, problem.a), counts[:, None]

    return design("dmr_weights", kernel, x, steering, "n_dominant", may_cancel=True)


WEIGHTS: dict[str, Callable[..., xr.DataArray]] = {
    method.__name__: method
    for method in (
        conventional_weights,
        mvdr_weights,
        lcmv_weights,
        dmr_weights,
        randomized_weights,
        robust_weights,
        worst_case_weights,
        reconstruction_weights,
        superdirective_weights,
    )
}
"""Every method, by its name. All take ``(x, steering)``, and give unit gain on the look."""

ALL_WEIGHTS = ChainMap[str, Callable[..., xr.DataArray]](
    WEIGHTS, {"null_weights": null_weights, "difference_weights": difference_weights}
)
"""Those, and the beams that need more arguments or have a null on the look."""
