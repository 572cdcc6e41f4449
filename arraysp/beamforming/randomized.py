"""MVDR weights averaged over the paper's ensemble of projections, and the choice of their L."""

import numpy as np
import xarray as xr

from arraysp.beamforming.evaluate import Steering, design, look_at
from arraysp.beamforming.problem import Problem, problems
from arraysp.checks import check_size
from arraysp.covariance.decomposition import Data, as_decomposition
from arraysp.covariance.eigen import Eigen
from arraysp.ensemble.checks import check_dimension
from arraysp.ensemble.constrained import ConstrainedEnsemble, ensembles
from arraysp.scanning.lazy import chunkwise

_MAX_CANDIDATES = 128


@chunkwise()
def randomized_weights(x: Data, steering: Steering, L: int | None = None) -> xr.DataArray:
    """The MVDR weights averaged over all projections to L dimensions that keep the look.

    w = a − A⊥* invcov_{L−1}(A⊥ K A⊥*) A⊥ K a, exactly, with no random draws. It needs no loading
    and works with any number of snapshots. L = 1 is the conventional beam and L = M is MVDR.

    Args:
        x: As for `conventional_weights`.
        steering: As for `conventional_weights`.
        L: From 1 to K's rank. L − 1 is about the number of jammers that can be nulled. None takes,
            for each look, the least of `weights_criterion`. The coordinate ``L`` has the choice.

    Returns:
        Complex weights with dims ``(..., sensor, *looks)``, of unit gain on the look.

    References:
        Marzetta, Tucci and Simon (2010).

    Examples:
        >>> import arraysp as asp
        >>> jammer = asp.Source(azimuth=20, snr_db=30)
        >>> x = asp.simulate(asp.ula(32), jammer, 12, wavelength=1, rng=0)
        >>> w = asp.randomized_weights(x, asp.scan_grid(azimuth=0))
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[0, 20])).values.round(4)
        array([1., 0.])
    """

    def kernel(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        if L is None:
            candidates = _candidates(problem)
        else:
            largest = _largest_dimension(problem.eigen)
            candidates = np.array(
                [check_dimension(L, largest, "the rank of the sample covariance")]
            )
        weights, chosen = [], []
        for beams in ensembles(problem.eigen.root, problem.a):
            chosen.append(_best(beams, candidates, problem.eigen.count))
            weights.append(beams.weights(chosen[-1]))
        shape = (len(problem.d), problem.a.shape[1])
        return np.vstack(weights).reshape(*shape, -1).mT, np.concatenate(chosen).reshape(shape)

    return design("randomized_weights", kernel, x, steering, "L", may_cancel=True)


def weights_criterion(x: Data, steering: Steering) -> xr.DataArray:
    """The curve from which `randomized_weights` chooses L: w* K w / (1 − (L − 1)/N)².

    This is generalised cross-validation. It estimates the beam's output power on snapshots that it
    was not trained on. A covariance without ``n_snapshots`` is taken to hold as many as its rank.

    Returns:
        Linear power with dims ``(..., *looks, L)``. Past a rank of 128, only some L are tried.
        An L that a slice did not try is NaN.

    References:
        Golub, Heath and Wahba (1979), for generalised cross-validation.

    Examples:
        >>> import arraysp as asp
        >>> jammer = asp.Source(azimuth=20, snr_db=30)
        >>> x = asp.simulate(asp.ula(32), jammer, 12, wavelength=1, rng=0)
        >>> int(asp.weights_criterion(x, asp.scan_grid(azimuth=0)).idxmin("L"))
        9
    """
    data = as_decomposition(x)
    look = look_at(data, steering)
    largest = max(_largest_dimension(eigen) for _, eigen in data.groups)
    shape = (len(data.values), look.size, largest)
    check_size("criterion values", np.prod(shape, dtype=float), "Use fewer look directions.")
    curves = np.full(shape, np.nan)
    for problem in problems(data, look):
        candidates = _candidates(problem)
        pairs = ensembles(problem.eigen.root, problem.a)
        scores = np.vstack([_criterion(beams, candidates, problem.eigen.count) for beams in pairs])
        index = np.ix_(problem.stack.index, np.arange(look.size)[problem.block], candidates - 1)
        scores = scores.reshape(len(problem.d), -1, len(candidates))
        curves[index] = scores / problem.length[:, None] ** 2
    coords = look.coords | {"L": np.arange(1, largest + 1)}
    curve = data.label(curves, {**look.sizes, "L": largest}, coords, name="criterion")
    return curve.dropna("L", how="all")


def _largest_dimension(eigen: Eigen) -> int:
    """The rank; or one more for noise-free data, whose r jammers need r nulls beside the look."""
    noise_free = eigen.rank < min(eigen.n_sensors, eigen.count - 1)
    return eigen.rank + noise_free


def _candidates(problem: Problem) -> np.ndarray:
    largest = min(_largest_dimension(problem.eigen), max(1, int(problem.eigen.count)))
    if largest <= _MAX_CANDIDATES:
        return np.arange(1, largest + 1)
    return np.unique(np.geomspace(1, largest, _MAX_CANDIDATES).round().astype(int))


def _best(beams: ConstrainedEnsemble, candidates: np.ndarray, count: float) -> np.ndarray:
    if len(candidates) == 1:
        return candidates.repeat(len(beams))
    return candidates[_criterion(beams, candidates, count).argmin(axis=1)]


def _criterion(beams: ConstrainedEnsemble, candidates: np.ndarray, count: float) -> np.ndarray:
    """(beams, candidates) scores."""
    power = np.column_stack([beams.output_power(L) for L in candidates.tolist()])
    return power / (1 - (candidates - 1) / count) ** 2
