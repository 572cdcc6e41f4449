"""The eigenvalues of invcov_L as a mean over random projections, complex or real."""

import numpy as np

_BLOCK_VALUES = 2**20


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], *, real: bool) -> np.ndarray:
    """Independent Gaussian values of unit power. Their span is that of a Haar projection."""
    if real:
        return rng.standard_normal(shape)
    return rng.normal(scale=0.5**0.5, size=(*shape, 2)).view(complex)[..., 0]


def largest_finite_dimension(rank: int, *, real: bool) -> int:
    """The largest L at which μ is finite."""
    return rank - 1 - real


def monte_carlo_eigenvalues(
    d: np.ndarray, L: int, draws: int, rng: np.random.Generator, *, real: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the diagonal of Z* (Z D Z*)⁻¹ Z over Gaussian Z, and its standard error.

    Args:
        d: (r,) positive eigenvalues, largest first.
        L: From 1 to r.
        draws: At least 2.
        rng: The generator.
        real: Draw real Z, which stands for an orthogonal Φ.

    Returns:
        Two arrays (r + 1,), for λ and then μ. A moment that does not exist is infinite.
    """
    rank, scale = len(d), d[L - 1]
    root = np.sqrt(d / scale)[:, None]
    block = max(1, _BLOCK_VALUES // (rank * L))
    total, squares, first = np.zeros((3, rank + 1))
    for start in range(0, draws, block):
        # With √D Z* = QR the diagonal is |Q_k|² / d_k, and no condition number is squared.
        q, r = np.linalg.qr(root * gaussian(rng, (min(block, draws - start), rank, L), real=real))
        trace = (np.abs(np.linalg.inv(r)) ** 2).sum(axis=(1, 2))
        samples = np.column_stack([(np.abs(q) ** 2).sum(axis=2), trace])
        first = first if start else samples[0]  # Sums about one sample cancel little.
        total += (samples - first).sum(axis=0)
        squares += ((samples - first) ** 2).sum(axis=0)
    units = np.append(d, scale)
    mean = (first + total / draws) / units
    error = np.sqrt(np.maximum(squares - total**2 / draws, 0) / (draws * (draws - 1))) / units
    if largest_finite_dimension(rank, real=real) < L:
        mean[-1] = np.inf
    if rank - L < (4 if real else 2):  # An inverse Wishart matrix has no variance here.
        error[-1] = np.inf
    return mean, error
