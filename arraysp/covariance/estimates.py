"""The paper's estimates: averages over all L x M projections Φ with orthonormal rows.

Each takes a covariance K as an array (..., M, M) or a DataArray, or labelled snapshots, or
`decompose` of either. An array gives an array, anything else a DataArray with ``attrs["L"]``.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from arraysp.covariance.choice import automatic_dimension, cov_coefficients
from arraysp.covariance.factored import FactoredMatrix
from arraysp.covariance.matrices import Chooser, Matrices, Sample
from arraysp.covariance.routes import DRAWS, Route
from arraysp.ensemble.checks import check_dimension
from arraysp.ensemble.functional import fcov_eigenvalues
from arraysp.ensemble.log_det import exact_log_det
from arraysp.errors import ArraySPError
from arraysp.simulation.narrowband import Seed


def invcov(
    K: Any,
    L: int | None = None,
    *,
    route: str = "exact",
    draws: int = DRAWS,
    real: bool = False,
    rng: Seed = None,
) -> Any:
    """The estimate of the inverse covariance, invcov_L(K) = E Φ* (Φ K Φ*)⁻¹ Φ.

    It has K's eigenvectors, and is positive definite though K is singular. It maps I to (L/M) I.

    Args:
        K: Hermitian and positive semidefinite, (..., M, M); or labelled snapshots; or
            `decompose` of either.
        L: From 1 to the rank less one, or to M at full rank. None uses `choose_L`, but takes a
            full-rank K of unknown N as exact, with L = M.
        route: ``"exact"``, ``"asymptotic"`` or ``"monte_carlo"``.
        draws: How many Φ the Monte Carlo route averages.
        real: The Monte Carlo route draws real Φ, for a real K.
        rng: A seed or a NumPy Generator for those draws.

    Returns:
        (..., M, M): an array for an array, else a DataArray with ``attrs["L"]``.

    References:
        Marzetta, Tucci and Simon (2010).

    Examples:
        >>> import arraysp as asp
        >>> singular = [[2, 0, 0], [0, 2, 0], [0, 0, 0]]
        >>> asp.invcov(singular, L=1).diagonal().real.round(3)
        array([0.25, 0.25, 0.5 ])
    """
    way = Route(route, draws, real, rng)
    return _dense(K, "invcov", partial(factored_invcov, way=way), L, way.chooser)


def inverse_invcov(
    K: Any,
    L: int | None = None,
    *,
    route: str = "exact",
    draws: int = DRAWS,
    real: bool = False,
    rng: Seed = None,
) -> Any:
    """The covariance estimate invcov_L(K)⁻¹. It takes and returns what `invcov` does.

    Returns:
        (..., M, M), in the units of K.

    Examples:
        >>> import arraysp as asp
        >>> singular = [[2, 0, 0], [0, 2, 0], [0, 0, 0]]
        >>> asp.inverse_invcov(singular, L=1).diagonal().real.round(3)
        array([4., 4., 2.])
    """
    way = Route(route, draws, real, rng)

    def factors(sample: Sample, L: Any) -> FactoredMatrix:
        return factored_invcov(sample, L, way).inverse()

    return _dense(K, "inverse_invcov", factors, L, way.chooser)


def invcov_operator(K: Any, L: int | None = None, *, route: str = "exact") -> FactoredMatrix:
    """invcov_L(K) in factors, to apply with ``@``. From snapshots no M x M matrix is formed.

    Args:
        K: One covariance or one set of labelled snapshots. For a plain (sensor, snapshot) array,
            pass `decompose` of it.
        L: As for `invcov`.
        route: ``"exact"`` or ``"asymptotic"``.

    Returns:
        An operator of shape (M, M), in the inverse of K's units.

    Examples:
        >>> import numpy as np
        >>> import arraysp as asp
        >>> (asp.invcov_operator(np.diag([2, 2, 0]), L=1) @ np.ones(3)).real.round(3)
        array([0.25, 0.25, 0.5 ])
    """
    if route == "monte_carlo":
        raise ArraySPError('route="monte_carlo" is for invcov() and invcov_eigenvalues().')
    given = Matrices(K)
    if len(given.data.values) > 1:
        raise ArraySPError(
            f"invcov_operator takes one problem, but these data have {given.data.sizes}. "
            "Select one slice, or use invcov()."
        )
    (_, stack), labels = next(given.stacks()), given.data.sensor_coords.get("sensor")
    factors = factored_invcov(stack[0], L, Route(route))
    return replace(factors, mu=float(factors.mu), sensors=None if labels is None else labels.values)


def cov(K: Any, L: int | None = None, *, preserve_trace: bool = False) -> Any:
    """cov_L(K) = E Φ* (Φ K Φ*) Φ = L [(ML − 1) K + (M − L) Tr(K) I] / (M (M² − 1)).

    Args:
        K: As for `invcov`.
        L: From 1 to M. None uses ``choose_L(K, estimate="cov")``.
        preserve_trace: Multiply by M/L, so that the estimate has K's trace.

    Returns:
        (..., M, M), in the units of K: an array for an array, else a DataArray.

    References:
        Marzetta, Tucci and Simon (2010).

    Examples:
        >>> import arraysp as asp
        >>> asp.cov([[3, 0], [0, 0]], L=1).real.round(2)
        array([[1. , 0. ],
               [0. , 0.5]])
    """
    factors = partial(factored_cov, preserve_trace=preserve_trace)
    return _dense(K, "cov", factors, L, partial(automatic_dimension, estimate="cov"))


def fcov(K: Any, L: int | None, f: Callable[..., Any]) -> Any:
    """fcov_L(K) = E Φ* f(Φ K Φ*) Φ, exactly, for any continuous f.

    Args:
        K: As for `invcov`, up to M = 500. M = 100 takes a second or two.
        L: From 1 to M. None chooses as `invcov` does.
        f: A real or complex function of a number, or of each number in an array. It may be
            infinite at 0, as 1/x and log are, if L is small enough for the average to exist.

    Returns:
        (..., M, M), with K's eigenvectors: an array for an array, else a DataArray.

    References:
        Marzetta, Tucci and Simon (2010).

    Examples:
        >>> import arraysp as asp
        >>> asp.fcov([[3, 0], [0, 0]], 1, lambda t: t).real.round(2)
        array([[1. , 0. ],
               [0. , 0.5]])
    """
    if not callable(f):
        raise ArraySPError(f"f={f!r} must be a function, such as numpy.sqrt.")

    def factors(sample: Sample, L: Any) -> FactoredMatrix:
        chosen = _dimension_up_to_size(sample, L)
        values = fcov_eigenvalues(np.pad(sample.d, (0, sample.size - sample.rank)), chosen, f)
        return FactoredMatrix(sample.u, values[: sample.rank], values[-1], chosen)

    return _dense(K, "fcov", factors, L)


def expected_log_det(K: Any, L: int | None = None) -> Any:
    """E log det(Φ K Φ*), whose gradient with respect to K is invcov_L(K).

    Args:
        K: As for `invcov`.
        L: From 1 to the rank. None chooses as `invcov` does.

    Returns:
        A float; with extra dims, an array or a DataArray of them.

    Examples:
        >>> import arraysp as asp
        >>> round(asp.expected_log_det([[1, 0], [0, 0]], L=1), 6)
        -1.0
    """
    given, way = Matrices(K), Route()
    values = np.full(len(given.data.values), np.nan)
    for index, stack, chosen in given.parts(L, way.chooser):
        values[index] = exact_log_det(stack.d, way.dimension(stack, chosen), given.size)
    return given.per_slice(values, "expected_log_det")


def factored_invcov(sample: Sample, L: Any, way: Route) -> FactoredMatrix:
    """invcov_L of one sample, or of a stack at a given `L`."""
    if way.real and np.iscomplexobj(sample.u):
        raise ArraySPError("real=True needs a real K: a real Φ keeps no complex eigenvectors.")
    if L is not None and 1 < sample.rank < sample.size and not np.array_equal(L, sample.rank):
        check_dimension(L, sample.rank - 1, f"less than the rank of this singular K, {sample.rank}")
    L = way.dimension(sample, L)
    if problem := way.infinite_mu(sample, L):
        raise ArraySPError(problem)
    values, _ = way.eigenvalues(sample, L)
    return FactoredMatrix(sample.u, values[..., :-1], values[..., -1], L)


def factored_cov(sample: Sample, L: Any, preserve_trace: bool) -> FactoredMatrix:
    """cov_L of one sample, or of a stack at a given `L`."""
    d, size = sample.d, sample.size
    L = _dimension_up_to_size(sample, L, "cov")
    gain, spread = np.multiply(cov_coefficients(size, L), 1 if preserve_trace else L / size)
    loading = spread * d.sum(axis=-1)
    return FactoredMatrix(sample.u, gain * d + loading[..., None], loading, L)


def _dimension_up_to_size(sample: Sample, L: Any, estimate: str = "invcov") -> int:
    """`L` checked against M, or chosen if it is None."""
    if L is None:
        return int(automatic_dimension(sample, estimate))
    return check_dimension(L, sample.size, "the size of K")


def _dense(
    K: Any,
    name: str,
    factor: Callable[[Sample, Any], FactoredMatrix],
    L: Any,
    choose: Chooser | None = None,
) -> Any:
    def estimate(sample: Sample, L: Any) -> tuple[np.ndarray, int]:
        factors = factor(sample, L)
        return factors.toarray(), factors.L

    return Matrices(K).map(name, estimate, L, choose)
