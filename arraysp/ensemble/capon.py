"""The randomized Capon power: for all directions at once, and by the paper's definition."""

import numpy as np

from arraysp.ensemble.exact import exact_eigenvalues
from arraysp.ensemble.quadrature import quadrature_rule


def power_tables(d: np.ndarray, L: int) -> np.ndarray:
    """The three tables, (B, 3, nodes, r + 1), with which `power_from_energies` integrates.

    `d` is (B, r), largest first, and 2 ≤ L ≤ r. The last column stands for the null space.
    """
    rule = quadrature_rule(d, L)
    weight = (rule.scale * rule.weight / rule.s)[:, None, :]
    kappa_q = rule.kappa * rule.q
    tables = np.zeros((len(d), 3, rule.s.shape[1], d.shape[1] + 1))
    tables[:, 0, :, :-1] = rule.q.mT
    tables[:, 0, :, -1] = 1
    tables[:, 1, :, :-1] = (weight * (rule.c[:, None, :] * rule.p + kappa_q)).mT
    tables[:, 2, :, :-1] = (weight * kappa_q * rule.q).mT
    return tables


def power_from_energies(tables: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """P = ∫ (ω/s) [⟨cp + κq⟩/⟨q⟩ − ⟨κq²⟩/⟨q⟩²] du, of shape (B, G).

    `energies` is (B, r + 1, G): each steering vector's |u_k* a|², then its part outside them.
    """
    batch, _, nodes, _ = tables.shape
    means = (tables.reshape(batch, 3 * nodes, -1) @ energies).reshape(batch, 3, nodes, -1)
    inverse, first, second = means[:, 0], means[:, 1], means[:, 2]
    np.reciprocal(inverse, out=inverse)
    second *= inverse
    first -= second
    return np.einsum("bng,bng->bg", first, inverse)


class ConstrainedEnsemble:
    """The paper's ensemble Φ = [a*; Θ A⊥] for one unit steering vector a and K = Y Y*.

    A⊥ is a Householder reflection without its first row. It is applied and never built, and
    B = A⊥ K A⊥* is decomposed once, for any L.

    Attributes:
        d: The nonzero eigenvalues of B, largest first.
    """

    def __init__(self, root: np.ndarray, a: np.ndarray) -> None:
        self._a = a
        self._mirror = a.astype(complex)
        self._mirror[0] += np.exp(1j * np.angle(a[0]))
        self._mirror /= np.linalg.norm(self._mirror)
        self._beam = root.conj().T @ a
        left, singular, right = np.linalg.svd(self._reflect(root)[1:], full_matrices=False)
        keep = singular > max(root.shape) * np.finfo(float).eps * np.linalg.norm(root)
        self.d = singular[keep] ** 2
        self._left = left[:, keep]
        self._overlap = right[keep] @ self._beam
        self._apart = self._beam - right[keep].conj().T @ self._overlap

    def _reflect(self, vectors: np.ndarray) -> np.ndarray:
        return vectors - 2 * np.multiply.outer(self._mirror, self._mirror.conj() @ vectors)

    def lambdas(self, L: int) -> np.ndarray:
        """The eigenvalues of invcov_{L−1}(B) on B's range. A⊥ K a has no part outside it."""
        return exact_eigenvalues(self.d[None], min(L - 1, len(self.d)))[0][0]

    def weights(self, L: int) -> np.ndarray:
        """w = a − A⊥* invcov_{L−1}(B) A⊥ K a, for which w* a = 1."""
        correction = self._left @ (self.lambdas(L) * np.sqrt(self.d) * self._overlap)
        return self._a - self._reflect(np.concatenate([[0], correction]))

    def output_power(self, lambdas: np.ndarray) -> np.ndarray:
        """w* K w, for invcov_{L−1}(B)'s eigenvalues along the last axis."""
        left = (1 - self.d * lambdas) ** 2
        return left @ np.abs(self._overlap) ** 2 + np.linalg.norm(self._apart) ** 2

    def power(self, L: int) -> float:
        """P = a* K w, as a sum of positive terms."""
        # By the paper's functional equation, 1 − d λ is itself an invcov, so nothing cancels.
        inverse = 1 / self.d[None, ::-1]
        rest = exact_eigenvalues(inverse, max(len(self.d) - L + 1, 0))[0]
        kept = (inverse * rest)[0, ::-1]
        return float(kept @ np.abs(self._overlap) ** 2 + np.linalg.norm(self._apart) ** 2)
