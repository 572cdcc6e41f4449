"""The three main spectra on steering vectors that are made once.

On a small array, checking and planning cost ten times the arithmetic. Each kernel gives (bins, G)
powers and the attrs that change, or None to leave the case to the spectrum itself.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from arraysp.covariance.eigen import Eigen, eigen_of_matrices, eigen_of_snapshots
from arraysp.doa.spectra.capon import capon, conventional, default_dimension, randomized_capon
from arraysp.doa.spectra.kernels import spectrum_tables
from arraysp.ensemble.capon import power_from_energies
from arraysp.live.memory import Estimate

_SAFE_CONDITION = 1e5  # Up to here, a plain inverse keeps ten digits.

Answer = tuple[np.ndarray, dict[str, Any]] | None


def _energies(values: np.ndarray) -> np.ndarray:
    return np.asarray(values.real**2 + values.imag**2)


def _form(matrices: np.ndarray, a: np.ndarray) -> np.ndarray:
    """a* matrices a, as a sum over the real and the imaginary parts side by side."""
    parts = np.einsum("bmg,bmg->bg", a.view(float), (matrices @ a).view(float))
    return np.asarray(parts[:, ::2] + parts[:, 1::2])


def _conventional(now: Estimate, a: np.ndarray) -> Answer:
    if now.is_covariance or now.values.shape[2] > a.shape[1]:
        return np.abs(_form(now.covariance, a)), {}
    return _energies(now.values.conj().mT @ a).mean(axis=1), {}


def _capon(now: Estimate, a: np.ndarray) -> Answer:
    K = now.covariance
    try:
        inverse = np.linalg.inv(K)
    except np.linalg.LinAlgError:
        return None
    condition = np.abs(K).max(axis=(1, 2)) * np.abs(inverse).max(axis=(1, 2))
    return (1 / _form(inverse, a), {}) if condition.max() < _SAFE_CONDITION else None


def _randomized_capon(now: Estimate, a: np.ndarray) -> Answer:
    d, u = (eigen_of_matrices if now.is_covariance else eigen_of_snapshots)(now.values)
    ranks, sensors = np.count_nonzero(d, axis=1), a.shape[1]
    eigen = Eigen(d[:, : ranks[0]], u[:, :, : ranks[0]], now.worth)
    if ranks.min() < ranks.max() or (L := default_dimension(eigen)) == 1:
        return None
    inside = eigen.u.conj().mT @ a
    if sensors == L:
        return 1 / (_energies(inside) / eigen.d[..., None]).sum(axis=1), {"L": L}
    energies = np.zeros((len(a), eigen.rank + 1, a.shape[2]))
    energies[:, :-1] = _energies(inside)
    if eigen.rank < sensors:
        energies[:, -1] = _energies(a - eigen.u @ inside).sum(axis=1)
    return power_from_energies(spectrum_tables(eigen, L), energies), {"L": L}


KERNELS: dict[Callable[..., Any], Callable[[Estimate, np.ndarray], Answer]] = {
    conventional: _conventional,
    capon: _capon,
    randomized_capon: _randomized_capon,
}
