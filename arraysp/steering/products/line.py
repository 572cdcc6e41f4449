"""Sensors on evenly spaced slots of a line, whose steering vectors are powers of one phase."""

import math

import numpy as np

from arraysp.geometry.grid import Index, Scan
from arraysp.geometry.lattice import Lattice
from arraysp.steering.products.free_field import FreeFieldScan
from arraysp.steering.products.interpolation import Estimate
from arraysp.steering.products.manifold import real_stack, side_by_side
from arraysp.threads import for_each

_POLYNOMIAL_RANGE = 2e-5  # Further under its coefficients, the polynomial errs by over 1e-11.


class UniformLine(FreeFieldScan):
    """Plane waves on a `Lattice`.

    About the line's middle the vectors are conjugate-symmetric, which halves both the making of
    them and the matrix product. A quadratic form needs no vectors at all.
    """

    def __init__(
        self, positions: np.ndarray, scan: Scan, wavenumber: float, lattice: Lattice
    ) -> None:
        super().__init__(positions, scan, wavenumber)
        self._lattice = lattice
        self._half = (lattice.length + 1) // 2

    def _estimated_quadratic(self, factor: np.ndarray) -> Estimate:
        """A trigonometric polynomial in the sums of the diagonals of F F*."""
        coefficients = self._diagonal_sums(factor)
        result = np.empty((len(factor), self.size))
        length = max(256, 2**16 // (len(factor) * math.isqrt(self._lattice.length)))

        def fill(start: int) -> None:
            block = slice(start, start + length)
            result[:, block] = _real_polynomial(coefficients, self._phase(block))

        for_each(fill, range(0, self.size, length), result.size)
        return Estimate(result, _POLYNOMIAL_RANGE * np.abs(coefficients).sum(axis=1, keepdims=True))

    def _diagonal_sums(self, factor: np.ndarray) -> np.ndarray:
        """c_k, (B, length), such that a* F F* a = Re Σ c_k exp(jkφ)."""
        length = self._lattice.length
        padded = 1 << (2 * length - 2).bit_length()
        power = np.zeros((len(factor), padded))
        count = max(1, 2**15 // (padded * len(factor)))
        for start in range(0, factor.shape[2], count):
            spectra = self._on_slots(factor[:, :, start : start + count].mT, padded)
            pairs = np.fft.fft(spectra, out=spectra).view(float)
            power += np.einsum("brk,brk->bk", pairs, pairs).reshape(len(factor), -1, 2).sum(axis=2)
        sums = np.fft.rfft(power)[:, :length] * (2 / (padded * self.n_sensors))
        sums[:, 0] /= 2
        return sums

    def _on_slots(self, rows: np.ndarray, length: int) -> np.ndarray:
        spread = np.zeros((*rows.shape[:-1], length), complex)
        spread[..., self._lattice.slots] = rows
        return spread

    def _phase(self, index: Index) -> np.ndarray:
        return (self.wavenumber * self._lattice.step) @ self.scan.points(index)

    def _real_parts(self, index: Index) -> np.ndarray:
        phase = self._phase(index)
        upper = _powers(phase, self._half, np.exp(0.5j * phase) * self.n_sensors**-0.5)
        return np.stack([upper.real, upper.imag], axis=1).reshape(2 * self._half, -1)

    def _real_operator(self, factor: np.ndarray) -> np.ndarray:
        adjoint = self._on_slots(factor.conj().mT, 2 * self._half)
        upper, lower = adjoint[..., self._half :], adjoint[..., self._half - 1 :: -1]
        return real_stack(upper + lower, 1j * (upper - lower))


def _powers(phase: np.ndarray, count: int, first: np.ndarray | float = 1.0) -> np.ndarray:
    """first · exp(jkφ) for k < count, (count, G), by doubling."""
    result = np.empty((count, len(phase)), complex)
    result[0] = first
    for doubling in range((count - 1).bit_length()):
        done = 1 << doubling
        if doubling % 3 == 0:  # Squaring doubles the rounding error, so start afresh now and then.
            factor = np.exp(1j * done * phase)
        np.multiply(result[: min(done, count - done)], factor, out=result[done : 2 * done])
        factor = factor * factor
    return result


def _real_polynomial(coefficients: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Re Σ c_k exp(jkφ), (B, G), from about 2√n powers: k = (coarse) · width + (fine)."""
    batch, length = coefficients.shape
    if batch**2 >= length:  # So many problems share the cost of all n powers.
        return np.asarray(coefficients.conj().view(float) @ side_by_side(_powers(phase, length).T))
    width = 1 << (length.bit_length() // 2)
    height = -(-length // width)
    table = np.zeros((batch, height * width), complex)
    table[:, :length] = coefficients
    partial = (table.reshape(-1, width) @ _powers(phase, width)).reshape(batch, height, -1)
    partial *= _powers(width * phase, height)
    return partial.sum(axis=1).real
