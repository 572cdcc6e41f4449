"""Thin eigendecompositions of stacks of plain arrays, cut at their numerical rank."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arraysp.errors import ArraySPError, warn
from arraysp.signals.snapshots import ROUNDING_ALLOWANCE
from arraysp.threads import for_each, thread_count

_EPS = np.finfo(float).eps
_SAFE_CONDITION = 1e4  # Up to here, forming K costs under 1e-11 of any eigenvalue.
_MANY = 8  # Fewer matrices are as quick by their SVD.
_WORTH_SHARING = 2**18
EXACT_SNAPSHOTS = 1e9
"""The N that rules for L and loading take for exact statistics."""


@dataclass(frozen=True)
class Eigen:
    """The nonzero eigenpairs of B sample covariances of equal size and rank.

    Attributes:
        d: (B, r) eigenvalues, largest first.
        u: (B, M, r) orthonormal eigenvectors.
        n_snapshots: The effective N, where it is known.
        beam_snapshots: After smoothing, whose snapshots overlap, how many independent ones the
            power in a beam is worth.
        is_exact: They are true covariances, with no sampling error and so no N.
    """

    d: np.ndarray
    u: np.ndarray
    n_snapshots: float | None
    beam_snapshots: float | None = None
    is_exact: bool = False

    @classmethod
    def joined(cls, parts: Sequence["Eigen"]) -> "Eigen":
        """Stacks of equal size and rank, as one."""
        d, u = np.concatenate([e.d for e in parts]), np.concatenate([e.u for e in parts])
        return replace(parts[0], d=d, u=u)

    @property
    def rank(self) -> int:
        """r."""
        return self.d.shape[1]

    @property
    def n_sensors(self) -> int:
        """M."""
        return self.u.shape[1]

    @property
    def count(self) -> float:
        """N. Where it is unknown, the fewest snapshots that could have given this rank."""
        return EXACT_SNAPSHOTS if self.is_exact else self.n_snapshots or self.rank

    @property
    def root(self) -> np.ndarray:
        """Y = U √d, of shape (B, M, r), for which K = Y Y*."""
        return self.u * np.sqrt(self.d)[:, None, :]

    def __getitem__(self, rows: slice | np.ndarray) -> "Eigen":
        if isinstance(rows, slice) and rows == slice(None):
            return self
        return replace(self, d=self.d[rows], u=self.u[rows])


def energies(rows: np.ndarray) -> np.ndarray:
    """Squared norms along the last axis."""
    return np.vecdot(rows, rows).real


def double(values: np.ndarray) -> np.ndarray:
    """`values` in double precision, real or complex as they are."""
    return values.astype(complex if np.iscomplexobj(values) else float, copy=False)


def eigen_of_snapshots(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """d (B, k) and U (B, M, k) of K = X X*/N, for X (B, M, N) and k = min(M, N).

    Eigenvalues under the rounding of the input's own precision are set to 0. With N < M no
    M x M matrix is formed, and the condition number is never squared where that would matter.
    """
    precision, x = float(np.finfo(x.dtype).eps), double(x)
    n_sensors, count = x.shape[1:]
    if count < n_sensors:
        return _by_svd(x, precision)
    d, u = np.linalg.eigh(x @ x.conj().mT)
    d, u = d[:, ::-1] / count, np.ascontiguousarray(u[:, :, ::-1])
    unsafe = ~(d[:, -1] * _SAFE_CONDITION > d[:, 0])
    if unsafe.any():
        d[unsafe], u[unsafe] = _by_svd(x[unsafe], precision)
    return d, u


def _by_svd(x: np.ndarray, precision: float) -> tuple[np.ndarray, np.ndarray]:
    n_sensors, count = x.shape[1:]
    if count > 2 * n_sensors:  # The long right singular vectors are not wanted.
        x = np.asarray(np.linalg.qr(x.mT, mode="r")).mT
    if count == 1:  # LAPACK would take ten times as long over a batch of these.
        singular = np.linalg.norm(x, axis=1)
        u = x / np.where(singular > 0, singular, 1)[:, None]
    else:
        u, singular, _ = np.linalg.svd(x, full_matrices=False)
    d = singular**2
    floor = np.maximum(
        (2 * precision) ** 2 * d.sum(axis=1, keepdims=True),
        (max(n_sensors, count) * _EPS) ** 2 * d[:, :1],
    )
    return np.where(d > floor, d / count, 0.0), u


def eigen_of_matrices(
    matrices: np.ndarray, max_rank: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """d (B, M) and U (B, M, M) of Hermitian `matrices`, largest first, with rounding set to 0."""
    precision, matrices = float(np.finfo(matrices.dtype).eps), double(matrices)
    d, u = np.linalg.eigh((matrices + matrices.conj().mT) / 2)
    d, u = d[:, ::-1], np.ascontiguousarray(u[:, :, ::-1])
    largest, smallest = d[:, :1], d[:, -1:]
    indefinite = np.flatnonzero(smallest < -ROUNDING_ALLOWANCE * largest)
    if indefinite.size:
        low, high = smallest[indefinite[0], 0], largest[indefinite[0], 0]
        raise ArraySPError(
            f"The matrix is not positive semidefinite: its eigenvalues run from {low:.4g} to "
            f"{high:.4g}. A covariance has no negative ones: check that its diagonal is there, "
            "and that it was saved with enough digits."
        )
    size = d.shape[1]
    most = min(size, max_rank or size)
    # A negative eigenvalue shows how coarsely the matrix was rounded, whatever its type says.
    least = np.maximum(size * _EPS * largest, -4 * smallest)
    floor = np.maximum(least, 4 * precision * largest)
    # Rounding can pile up to that floor in some directions, but it cannot fill a whole null
    # space: it leaves one eigenvalue there under the last digits of the entries, or negative.
    last_digits = 4 * precision * d.mean(axis=1, keepdims=True)
    beyond = np.abs(d[:, most:]).max(axis=1, keepdims=True, initial=0)
    is_clear = d[:, [most - 1]] > np.maximum(size * _EPS * largest, last_digits + 2 * beyond)
    kept = ((d > floor) | is_clear) & (np.arange(size) < most)
    if precision > _EPS:
        _warn_if_noise_is_lost(d, kept, floor, last_digits, max_rank)
    return np.where(kept, d, 0.0), u


def _warn_if_noise_is_lost(
    d: np.ndarray, kept: np.ndarray, floor: np.ndarray, digits: np.ndarray, max_rank: int | None
) -> None:
    """Say so where single precision, and not a lack of snapshots, may have cut the rank."""
    size, ranks = d.shape[1], kept.sum(axis=1)
    most = min(size, max_rank or size)
    few = ranks <= (most // 2 if max_rank else 1)
    # Rounding alone adds up to about nothing, and leaves a wide gap under the true eigenvalues.
    left_over = (d * ~kept).sum(axis=1) > digits[:, 0] * np.sqrt(size)
    no_gap = (kept & (d < 100 * floor)).any(axis=1) & (ranks < most - 1)
    lost = (ranks < most) & (few | left_over | no_gap)
    if lost.any():
        warn(
            f"This covariance is in single precision, and only {ranks[lost].min()} of its "
            f"{size} eigenvalues stand above its rounding, so noise and weak sources may be lost. "
            "Give the snapshots, or form it in double precision (complex128). If it comes from "
            "that few snapshots, give n_snapshots."
        )


def solving_work(values: np.ndarray) -> int:
    """That of decomposing a stack of snapshots or matrices, as `threaded` counts it."""
    return values.size * min(values.shape[1:]) // 4


def in_shares(
    solve: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`solve`, for which each slice is on its own, with a share of them for each thread."""
    count = min(len(values), solving_work(values) // _WORTH_SHARING + 1)
    if count == 1 or (count := min(count, thread_count())) == 1:
        return solve(values)
    shares: list[Any] = np.array_split(values, count)

    def solve_share(number: int) -> None:
        shares[number] = solve(shares[number])

    for_each(solve_share, range(count), np.inf)
    d, u = zip(*shares, strict=True)
    return np.concatenate(d), np.concatenate(u)


def pseudo_inverse(a: np.ndarray, cutoff: float) -> np.ndarray:
    """`np.linalg.pinv` of (B, M, K) matrices with columns up to unit length, mostly with no SVD."""
    if len(a) < _MANY:
        return np.linalg.pinv(a, cutoff)
    gram, eye = a.conj().mT @ a, np.eye(a.shape[2])
    gram += eye * ~a.any(axis=1, keepdims=True)  # An absent column gets a row of zeros.
    # The other eigenvalues have a product under e, so the determinant bounds the least.
    unsafe = ~(np.linalg.det(gram).real * _SAFE_CONDITION > 3 * a.shape[2])
    gram[unsafe] = eye
    inverse = np.linalg.inv(gram) @ a.conj().mT
    if unsafe.any():
        inverse[unsafe] = np.linalg.pinv(a[unsafe], cutoff)
    return inverse


def singular_covariance(eigen: Eigen, alternative: str) -> ArraySPError:
    """The error for inverting a covariance of too low a rank."""
    count = "an unknown N" if eigen.n_snapshots is None else f"N = {eigen.n_snapshots:.4g}"
    return ArraySPError(
        f"The covariance is singular: it has rank {eigen.rank}, from {count} snapshots of "
        f"M = {eigen.n_sensors} sensors. Use {alternative}, which needs no inverse, or set "
        "loading to about the noise power."
    )
