"""The conventional, Capon and randomized Capon powers, (B, G), of plain stacks of problems."""

import numpy as np

from arraysp.covariance.decomposition import Decomposition
from arraysp.covariance.eigen import Eigen, singular_covariance
from arraysp.ensemble.capon import power_from_energies, power_tables, tables_of
from arraysp.ensemble.constrained import ensembles
from arraysp.ensemble.quadrature import quadrature_rule
from arraysp.ensemble.shortening import full_rank_tables, short_tables
from arraysp.scanning.evaluate import Shortcut
from arraysp.steering.products.manifold import Manifold

_LONG_SCAN = 12_000  # From so many directions on, a shorter rule saves more than it costs.
_CHOLESKY_CONDITION = 1e5  # Up to here, a Cholesky factor of X X* keeps ten digits.


def conventional(eigen: Eigen, manifold: Manifold) -> np.ndarray:
    """a* K a."""
    return manifold.quadratic(eigen.root)


def conventional_of_snapshots(snapshots: np.ndarray, manifold: Manifold) -> np.ndarray:
    """The same as a `Shortcut`."""
    return manifold.quadratic(snapshots) / snapshots.shape[2]


def capon(eigen: Eigen, manifold: Manifold, loading: float = 0.0) -> np.ndarray:
    """1 / a* (K + loading · I)⁻¹ a."""
    if eigen.rank == eigen.n_sensors:
        return 1 / manifold.quadratic(eigen.u / np.sqrt(eigen.d + loading)[:, None, :])
    if not loading:
        raise singular_covariance(eigen, "randomized_capon")
    inverse = 1 / (np.pad(eigen.d, ((0, 0), (0, 1))) + loading)[:, None, :]
    return 1 / manifold.reduce_energies(eigen.u, lambda rows, w: (inverse[rows] @ w)[:, 0])


def capon_by_cholesky(data: Decomposition, loading: float = 0.0) -> Shortcut | None:
    """The same as a `Shortcut`, unless the eigenvalues of `data` must be looked at."""
    if data.is_covariance:
        # Loading would hide a matrix that is no covariance, and single precision blurs the rank.
        is_few = (data.n_snapshots or np.inf) < data.n_sensors
        if is_few or loading or np.finfo(data.values.dtype).bits < 64:
            return None
    elif data.values.shape[2] < data.n_sensors:
        return None

    def shortcut(values: np.ndarray, manifold: Manifold) -> np.ndarray | None:
        if data.is_covariance:
            matrices = (values + values.conj().mT) / 2
        else:
            matrices = values @ values.conj().mT / values.shape[2]
        factor = _inverse_root(matrices + loading * np.eye(values.shape[1]))
        return None if factor is None else 1 / manifold.quadratic(factor)

    return shortcut


def _inverse_root(matrices: np.ndarray) -> np.ndarray | None:
    """Lower triangular F with F F* the inverse of `matrices`, if they are well conditioned."""
    try:
        upper = np.linalg.cholesky(matrices[:, ::-1, ::-1])[:, ::-1, ::-1]
        factor = np.linalg.inv(upper).conj().mT
    except np.linalg.LinAlgError:
        return None
    traces = np.einsum("bii->b", matrices).real * (np.abs(factor) ** 2).sum(axis=(1, 2))
    return factor if (traces < _CHOLESKY_CONDITION * matrices.shape[1]).all() else None


def spectrum_tables(eigen: Eigen, L: int) -> np.ndarray:
    """`power_tables` that hold for every direction, on as few nodes as that takes."""
    return (full_rank_tables if eigen.rank == eigen.n_sensors else power_tables)(eigen.d, L)


def randomized_capon(eigen: Eigen, manifold: Manifold, L: int) -> np.ndarray:
    """For all directions at once."""
    if L == 1:
        return conventional(eigen, manifold)
    if eigen.n_sensors == L:
        return capon(eigen, manifold)
    is_long = len(eigen.d) == 1 and manifold.size >= _LONG_SCAN
    if is_long and (power := _on_a_short_rule(eigen, manifold, L)) is not None:
        return power
    tables = spectrum_tables(eigen, L)
    return manifold.reduce_energies(
        eigen.u, lambda rows, w: power_from_energies(tables[rows], w), 3 * tables.shape[2]
    )


def _on_a_short_rule(eigen: Eigen, manifold: Manifold, L: int) -> np.ndarray | None:
    rule = quadrature_rule(eigen.d, L)
    outside = (1 - eigen.rank / eigen.n_sensors) / 4  # A quarter of what a random direction has.
    if (short := short_tables(eigen.d, rule, outside)) is None:
        return None
    tables = tables_of(rule)

    def reducer(_: slice, energies: np.ndarray) -> np.ndarray:
        power = power_from_energies(short, energies)
        if (near := np.flatnonzero(energies[0, -1] < outside)).size:
            power[:, near] = power_from_energies(tables, energies[:, :, near])
        return power

    return manifold.reduce_energies(eigen.u, reducer, 3 * short.shape[2])


def by_definition(eigen: Eigen, manifold: Manifold, L: int) -> np.ndarray:
    """`randomized_capon`, with one decomposition for each direction."""
    power, roots = np.empty((len(eigen.d), manifold.size)), eigen.root
    for block in manifold.blocks():
        parts = [part.power(L) for part in ensembles(roots, manifold.vectors(block))]
        power[:, block] = np.concatenate(parts).reshape(len(roots), -1)
    return power
