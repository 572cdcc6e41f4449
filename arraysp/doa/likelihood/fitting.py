"""Least-squares fits of sources at given locations, and the refinement of those locations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arraysp.covariance.eigen import energies
from arraysp.doa.likelihood.search import Region

COINCIDENT = 1e-4
"""Under this least singular value of their steering vectors, two sources are one."""

_SINGULAR = 1e-7  # Steering vectors this near to dependence span no further dimension.
_CROWDED = 0.05  # This least singular value is that of two sources 4% of a beamwidth apart.
_CROWDED_IN_BAND = 0.25  # A bin's width smears a strong source, which then fits as two.
_DISTINCT = 4.0
_ROUNDING = 1e-20  # Of the data's energy: a residual under this is no signal.
_MOST_SNAPSHOTS = 1e4  # More would ask for no finer convergence that matters.


@dataclass(frozen=True)
class Problem:
    """Data in B frequency bins, to be explained by one set of locations.

    Attributes:
        region: Where sources may be.
        roots: (B, M, r) Y, with Y Y* each bin's covariance after weighting and scaling.
        weights: (B, M) the factor on each sensor, which is 0 for a dead one.
        n_snapshots: The effective N in each bin, where it is known.
        n_signals: How many eigenvalues stand out of white noise, in the median bin.
        own_noise: (M,) each sensor's noise over the median's, as the covariance alone tells it.
        n_sources: How many sources to fit, or None to find that out.
        bins_per_look: So many neighbouring bins are worth one, since they share their noise.
        bin_width: The step in wavenumber between the bins of an FFT, or 0.
        restoring: (B, r) by what the power in each column of `roots` was divided, if it was.
    """

    region: Region
    roots: np.ndarray
    weights: np.ndarray
    n_snapshots: float | None
    n_signals: int
    own_noise: np.ndarray
    n_sources: int | None
    bins_per_look: float = 1.0
    bin_width: float = 0.0
    restoring: np.ndarray | None = None

    @property
    def looks(self) -> float:
        """How many independent bins there are."""
        return 1 + (len(self.roots) - 1) / self.bins_per_look

    @cached_property
    def n_sensors(self) -> int:
        """The number of live sensors."""
        return int(np.count_nonzero(self.weights, axis=1).min())

    @cached_property
    def least_cost(self) -> float:
        """The cost that rounding leaves on noise-free data."""
        return _ROUNDING * float(np.vdot(self.roots, self.roots).real)


class Fit:
    """The best amplitudes for sources at `locations` (K, axes), and what they leave unexplained.

    Attributes:
        basis: (B, M, K), orthonormal, spanning the steering vectors A.
        amplitudes: (B, K, r) S = A⁺ Y.
        residual: (B, M, r) R = Y − A S.
        cost: ‖R‖², over all bins.
        spare: M − K, the dimensions left to the residual.
    """

    def __init__(self, problem: Problem, locations: np.ndarray) -> None:
        self.problem, self.locations = problem, locations
        self.spare = problem.n_sensors - len(locations)
        self.responses, self._slopes = problem.region.respond(locations)
        vectors = self.responses * problem.weights[:, :, None]
        self.norms = np.maximum(np.sqrt(energies(vectors.mT)), 1e-150)
        u, self.singular, vh = np.linalg.svd(vectors / self.norms[:, None], full_matrices=False)
        spans = self.singular[:, None] > _SINGULAR
        self.basis = u * spans
        self.unmixing = vh.conj().mT * (spans / np.maximum(self.singular[:, None], _SINGULAR))
        self.projected = self.basis.conj().mT @ problem.roots
        self.amplitudes = self.unmixing @ self.projected
        self.residual = problem.roots - self.basis @ self.projected
        self.cost = max(float(np.vdot(self.residual, self.residual).real), problem.least_cost)

    def __len__(self) -> int:
        return len(self.locations)

    @property
    def is_exact(self) -> bool:
        """Whether only rounding is left."""
        return self.cost <= 100 * self.problem.least_cost

    @property
    def n_on_edge(self) -> int:
        """How many of the sources an edge of the region has stopped."""
        return int(self.problem.region.on_edge(self.locations).sum())

    @cached_property
    def noise(self) -> np.ndarray:
        """(B,) the residual's power in each of its dimensions."""
        return energies(self.residual).sum(axis=1) / max(self.spare, 1)

    def uncorrelated(self, rows: np.ndarray) -> np.ndarray:
        """(B, ..., r) `rows`, less what the sources' signals explain. Array errors go with that."""
        return rows - (rows @ self._signals) @ self._signals.conj().mT

    @cached_property
    def _signals(self) -> np.ndarray:
        return np.linalg.qr(self.amplitudes.conj().mT).Q

    @cached_property
    def powers(self) -> np.ndarray:
        """(B, K) each source's beam power, noise included."""
        return energies(self.amplitudes)

    @cached_property
    def noise_gains(self) -> np.ndarray:
        """(B, K) how much noise each source's beam lets in: the diagonal of (A* A)⁻¹."""
        return np.maximum(energies(self.unmixing), _SINGULAR)

    @property
    def shares(self) -> np.ndarray:
        """(K,) how far the cost would rise without each source, if the others stayed put."""
        return (self.powers / self.noise_gains).sum(axis=0)

    @cached_property
    def separation(self) -> float:
        """The least singular value of the steering vectors, in the median bin."""
        return float(_middle(self.singular.min(axis=1, initial=1.0)))

    @property
    def is_crowded(self) -> bool:
        """Whether sources have collapsed on one another, as if to fit one source's errors."""
        limit = _CROWDED if len(self.singular) == 1 else _CROWDED_IN_BAND
        if not COINCIDENT <= self.separation < limit:
            return self.separation < COINCIDENT
        if limit == _CROWDED_IN_BAND and self.problem.n_sources is None and not self.is_exact:
            return True
        # Close sources are told apart if each alone adds far more than noise, as at a high SNR.
        close = _middle(self.noise_gains) > 0.1 / limit**2
        distinct = self.shares > _DISTINCT * self.noise.sum()
        cancelling = _middle(self.powers.sum(axis=1) / energies(self.projected).sum(axis=1)) > 2
        return bool((close & (cancelling | ~distinct)).any())

    @cached_property
    def slopes(self) -> np.ndarray:
        """(B, M, K·P) the parts of the steering vectors' derivatives that lie outside the basis."""
        scale = self.problem.weights[:, :, None] / self.norms[:, None]
        slopes = (self._slopes * scale[..., None]).reshape(*scale.shape[:2], -1)
        return slopes - self.basis @ (self.basis.conj().mT @ slopes)

    @cached_property
    def leakage(self) -> np.ndarray:
        """(B, M, K) R S*, the residual's correlation with each source's signal."""
        return self.residual @ self.amplitudes.conj().mT

    def curvature(self, signals: np.ndarray) -> np.ndarray:
        """Σ_bins Re[(D* D) ∘ signalsᵀ], for the `slopes` D and a (B, K, K) signal covariance."""
        count = len(self.problem.region.free)
        repeated = signals.mT.repeat(count, axis=1).repeat(count, axis=2)
        return (self.slopes.conj().mT @ self.slopes * repeated).real.sum(axis=0)

    def net_signals(self) -> np.ndarray:
        """S S*, scaled down by the share of each source's power that is noise."""
        noise = (self.noise @ self.noise_gains) / np.maximum(self.powers.sum(axis=0), 1e-300)
        net = self.amplitudes * np.sqrt(np.maximum(1 - noise, 0.01))[:, None]
        return net @ net.conj().mT


def _middle(values: np.ndarray) -> np.ndarray:
    """The median over bins."""
    return np.sort(values, axis=0)[len(values) // 2]


def refine(fit: Fit, *, tolerance: float = 0.02, steps: int = 20) -> Fit:
    """Move all locations together to the least cost, by damped Gauss-Newton steps.

    It ends once a step promises less than `tolerance` times the cost's own sampling error, or
    where the sources become crowded.
    """
    problem, region = fit.problem, fit.problem.region
    samples = min(problem.n_snapshots or np.inf, _MOST_SNAPSHOTS) * len(problem.roots)
    low, high = region.limits(fit.locations)
    for _ in range(steps * bool(len(fit))):
        step, promise = _newton_step(fit, low, high)
        if promise * samples * fit.spare < tolerance * fit.cost or fit.cost <= problem.least_cost:
            break
        for length in (1, 0.4, 0.1, 0.01):
            locations = fit.locations.copy()
            moved = locations[:, region.free] + length * step
            locations[:, region.free] = moved.clip(low, high)
            trial = Fit(problem, locations)
            if trial.cost < fit.cost:
                break
        else:
            break
        fit = trial
        if fit.is_crowded:
            break
    return fit


def _newton_step(fit: Fit, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, float]:
    """The (K, P) step, and the fall in cost that it promises."""
    region = fit.problem.region
    values = fit.locations[:, region.free]
    pulls = np.vecdot(fit.slopes.mT, fit.leakage.mT.repeat(values.shape[1], axis=1))
    pull = pulls.real.sum(axis=0).reshape(values.shape)
    held = np.where(pull > 0, values >= high, values <= low)
    moving = (~held & (pull != 0)).ravel()
    curvature = fit.curvature(fit.net_signals())
    # This damping holds each step to about a beam, and fades as the fit converges.
    damping = (np.abs(pull) / region.beams).ravel() + 1e-10 * curvature.diagonal()
    system = curvature * moving * moving[:, None] + np.diag(np.where(moving, damping, 1))
    step = np.linalg.solve(system, pull.ravel() * moving)
    return step.reshape(values.shape), float(step @ pull.ravel())
