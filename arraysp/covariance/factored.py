"""A Hermitian matrix kept as a few eigenvectors, and one eigenvalue for all other directions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from arraysp.checks import as_numbers, check_size
from arraysp.errors import ArraySPError


@dataclass(frozen=True, eq=False)
class FactoredMatrix:
    """A = U diag(λ) U* + μ (I − U U*). ``A @ v`` costs M r operations a vector.

    ``scipy.sparse.linalg.aslinearoperator`` takes it as it is.

    Attributes:
        u: (M, r) orthonormal eigenvectors.
        lambdas: (r,) Their eigenvalues.
        mu: The eigenvalue of the other directions, of no effect if r = M.
        L: The L that it was made with.
        sensors: The labels of the rows, if the data had any.
    """

    u: np.ndarray
    lambdas: np.ndarray
    mu: Any
    L: int
    sensors: np.ndarray | None = None

    __array_ufunc__ = None  # NumPy then leaves ``v @ A`` to us.

    @property
    def shape(self) -> tuple[int, int]:
        """(M, M)."""
        return len(self.u), len(self.u)

    @property
    def dtype(self) -> np.dtype:
        """Real or complex."""
        return np.result_type(self.u, self.lambdas)

    def inverse(self) -> "FactoredMatrix":
        """A⁻¹, factored too."""
        return replace(self, lambdas=1 / self.lambdas, mu=1 / self.mu)

    def toarray(self) -> np.ndarray:
        """The M x M matrix."""
        size, rank = self.u.shape[-2:]  # The estimates make whole stacks at once.
        check_size("matrix entries", size**2, "Apply it to vectors with @ instead.")
        adjoint = self.u.conj().mT
        matrix = (self.u * self.lambdas[..., None, :]) @ adjoint
        if rank < size and np.any(self.mu):
            matrix += np.expand_dims(self.mu, (-2, -1)) * (np.eye(size) - self.u @ adjoint)
        return matrix if np.iscomplexobj(self.lambdas) else (matrix + matrix.conj().mT) / 2

    def __matmul__(self, vectors: Any) -> Any:
        """A v, for an array (M,) or (..., M, k), or a DataArray with a dim ``sensor``."""
        if isinstance(vectors, xr.DataArray):
            return self._times_labelled(vectors)
        vectors = as_numbers("The vectors", vectors)
        if vectors.shape[-min(vectors.ndim, 2) :][:1] != self.shape[:1]:
            raise ArraySPError(
                f"A matrix of shape {self.shape} cannot multiply vectors of shape "
                f"{vectors.shape}: they need {len(self.u)} rows."
            )
        inside = self.u.conj().T @ vectors
        product = (self.u * self.lambdas) @ inside
        if self.u.shape[1] == len(self.u):
            return product
        return product + self.mu * (vectors - self.u @ inside)

    def __rmatmul__(self, rows: Any) -> np.ndarray:
        rows = as_numbers("The vectors", rows).conj()
        return (self @ rows if rows.ndim < 2 else (self @ rows.mT).mT).conj()

    matvec = rmatvec = __matmul__

    def _times_labelled(self, vectors: xr.DataArray) -> xr.DataArray:
        if "sensor" not in vectors.dims:
            raise ArraySPError(f"The vectors need a dim 'sensor', but have {vectors.dims}.")
        if self.sensors is not None and "sensor" in vectors.coords:
            if not np.isin(self.sensors, vectors["sensor"].values).all():
                raise ArraySPError(
                    "The vectors lack some of the data's sensors: make them for the same array."
                )
            vectors = vectors.sel(sensor=self.sensors)
        columns = vectors.transpose("sensor", ...)
        product = self @ columns.values.reshape(len(columns), -1)
        return columns.copy(data=product.reshape(columns.shape)).transpose(*vectors.dims)
