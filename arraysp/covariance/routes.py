"""The eigenvalues of invcov_L by the paper's three routes: exact, asymptotic and Monte Carlo."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers, one_of, whole_number
from arraysp.covariance.choice import automatic_dimension
from arraysp.covariance.matrices import Chooser, Sample
from arraysp.ensemble.asymptotic import asymptotic_eigenvalues
from arraysp.ensemble.checks import check_dimension
from arraysp.ensemble.exact import exact_eigenvalues
from arraysp.ensemble.monte_carlo import largest_finite_dimension, monte_carlo_eigenvalues
from arraysp.errors import ArraySPError, warn
from arraysp.signals.snapshots import ROUNDING_ALLOWANCE
from arraysp.simulation.narrowband import Seed, generator

ROUTES = ("exact", "asymptotic", "monte_carlo")
DRAWS = 1000
_MAX_DECADES = 200


class _Pair(NamedTuple):
    lambdas: np.ndarray
    mu: float


class InvcovEigenvalues(_Pair):
    """What `invcov_eigenvalues` returns. It unpacks as ``(lambdas, mu)``.

    Attributes:
        lambdas: The eigenvalue of invcov_L for each entry of `d`.
        mu: The eigenvalue on the null space.
        L: As given or chosen.
        lambdas_error: The Monte Carlo standard errors. The other routes have none, and give 0.
        mu_error: That of μ. It is infinite where the draws have no variance.
    """

    L: int
    lambdas_error: np.ndarray
    mu_error: float


class Route:
    """One checked way to compute the eigenvalues."""

    def __init__(
        self, name: str = "exact", draws: int = DRAWS, real: bool = False, rng: Seed = None
    ) -> None:
        self.name, self.real = one_of("route", name, ROUTES), bool(real)
        self._draws, self._rng = whole_number("draws", draws, 2), rng
        if name == "monte_carlo":
            self._rng = generator(rng)
        elif real:
            raise ArraySPError(
                f'real=True needs route="monte_carlo": the {name} route is for complex Φ.'
            )

    def dimension(self, sample: Sample, L: Any) -> int:
        """`L` checked, or chosen if it is None."""
        if L is not None:
            return check_dimension(L, sample.rank, "the rank of K")
        return int(self._chosen(sample))

    @property
    def chooser(self) -> Chooser | None:
        """What chooses for a stack. Monte Carlo takes none: its draws fill the memory."""
        return None if self.name == "monte_carlo" else self._chosen

    def _chosen(self, sample: Sample) -> np.ndarray:
        return np.maximum(1, np.minimum(automatic_dimension(sample), self.largest(sample)))

    def eigenvalues(self, sample: Sample, L: int) -> tuple[np.ndarray, np.ndarray]:
        """λ followed by μ, and their standard errors."""
        d = sample.d
        if self.name == "monte_carlo":
            rng = generator(self._rng)
            values, errors = monte_carlo_eigenvalues(d, L, self._draws, rng, real=self.real)
            if len(d) < sample.size and np.isinf(errors[-1]) and np.isfinite(values[-1]):
                warn(
                    f"At L={L} and rank {len(d)} the draws of μ have infinite variance, so their "
                    "mean is unreliable. Use a smaller L, or the exact route."
                )
            return values, errors
        solve = exact_eigenvalues if self.name == "exact" else asymptotic_eigenvalues
        values = np.column_stack(solve(d.reshape(-1, sample.rank), L)).reshape(*d.shape[:-1], -1)
        return values, np.zeros_like(values)

    def infinite_mu(self, sample: Sample, L: int) -> str:
        """Why invcov_L does not exist; or "" if it does."""
        if (largest := self.largest(sample)) >= L:
            return ""
        remedy = f"The largest L that works is {largest}."
        return (
            f"μ, the eigenvalue of invcov on the null space, is infinite at L={L} for a K of rank "
            f"{sample.rank} < M = {sample.size}{' and a real Φ' * self.real}. "
            + (remedy if largest > 0 else "No L works: more snapshots are needed.")
        )

    def largest(self, sample: Sample) -> int:
        """The largest L at which invcov_L is finite."""
        if sample.rank == sample.size:
            return sample.size
        return largest_finite_dimension(sample.rank, real=self.real)


def invcov_eigenvalues(
    d: ArrayLike,
    L: int | None = None,
    *,
    route: str = "exact",
    draws: int = DRAWS,
    real: bool = False,
    rng: Seed = None,
) -> InvcovEigenvalues:
    """The eigenvalues of invcov_L(K) = E Φ* (Φ K Φ*)⁻¹ Φ, from those of K.

    Args:
        d: K's eigenvalues, in any order and on any scale. Ties and zeros are welcome.
        L: From 1 to the number of nonzero `d`, where μ becomes infinite. None chooses as
            `invcov` does for diag(d), so include the zeros.
        route: ``"exact"``; ``"asymptotic"``, which is diagonal loading by 1/μ; or
            ``"monte_carlo"``.
        draws: How many Φ the Monte Carlo route averages.
        real: The Monte Carlo route draws real (orthogonal) Φ.
        rng: A seed or a NumPy Generator for those draws.

    Returns:
        ``(lambdas, mu)``, in the order of `d`; the entry for a zero is μ. The pair also has the
        attributes `L`, `lambdas_error` and `mu_error`.

    Examples:
        >>> import arraysp as asp
        >>> lambdas, mu = asp.invcov_eigenvalues([2, 2, 0], L=1)
        >>> lambdas.round(3), round(float(mu), 3)
        (array([0.25, 0.25, 0.5 ]), 0.5)
    """
    way, d = Route(route, draws, real, rng), _checked_eigenvalues(d)
    order = np.argsort(-d, kind="stable")[: np.count_nonzero(d)]
    sample = Sample(d[order], np.empty((len(d), 0)))  # Only M is needed of the eigenvectors.
    L = way.dimension(sample, L)
    if problem := way.infinite_mu(sample, L):
        warn(problem)
    values, errors = way.eigenvalues(sample, L)
    index = np.full(len(d), -1)
    index[order] = np.arange(len(order))
    result = InvcovEigenvalues(values[index], float(values[-1]))
    result.L, result.lambdas_error, result.mu_error = L, errors[index], float(errors[-1])
    return result


def _checked_eigenvalues(given: ArrayLike) -> np.ndarray:
    d = as_numbers("d", given)
    if d.ndim != 1 or not d.size:
        raise ArraySPError(
            f"d must be a list of eigenvalues, not of shape {d.shape}. For a matrix use invcov()."
        )
    if not np.isfinite(d).all():
        where = np.isfinite(d).argmin()
        raise ArraySPError(f"d[{where}] is {d[where]}: eigenvalues cannot be NaN or infinite.")
    allowance = ROUNDING_ALLOWANCE * np.abs(d).max()
    wrong = (d.real < -allowance) | (np.abs(d.imag) > allowance)
    if wrong.any():
        raise ArraySPError(
            f"d[{wrong.argmax()}] is {d[wrong.argmax()]:.6g}, but a covariance is positive "
            "semidefinite: its eigenvalues are real and not negative."
        )
    # A slightly negative eigenvalue shows how large a rounded zero can be.
    d = np.where(d.real > max(0, -4 * d.real.min()), d.real, 0).astype(float)
    if not d.any():
        raise ArraySPError("Every eigenvalue in d is zero, so no L works.")
    if np.ptp(np.log10(d[d > 0])) > _MAX_DECADES:
        raise ArraySPError(
            f"The nonzero entries of d span more than {_MAX_DECADES} decades, from "
            f"{d[d > 0].min():.3g} to {d.max():.3g}. Set the negligible ones to zero."
        )
    return d
