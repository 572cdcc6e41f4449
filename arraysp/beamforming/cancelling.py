"""Warns where adaptive weights cancel a source in their own main lobe."""

import numpy as np

from arraysp.beamforming.dominant import count_dominant, noise_under
from arraysp.covariance.decomposition import Decomposition, Stack
from arraysp.covariance.eigen import Eigen
from arraysp.doa.turning import turning_part
from arraysp.errors import warn
from arraysp.scanning.plan import ScanPlan

MAIN_LOBE = 0.25
"""The conventional beam's gain, down to which a source may be the one that the look means."""

_SAMPLED = 9  # Pairs of a slice and a look, so that the check costs a large batch nothing.
_CANCELLED = 0.5  # Least output power, over the source's, is its gain in amplitude: half is −6 dB.
_MISFIT = 0.1  # How much of a steering vector errors may leave outside the sources' span.
_STEPS = 4


def warn_if_cancelling(
    method: str, data: Decomposition, look: ScanPlan, weights: np.ndarray
) -> None:
    """Judge a few of the (slices, M, looks) `weights`, and warn if a third of those cancel."""
    heard = np.flatnonzero(np.isfinite(weights[:, 0]))
    picks = heard[np.unique(np.linspace(0, len(heard) - 1, _SAMPLED).round().astype(int))]
    pairs = zip(*np.divmod(picks, look.size), strict=True)
    count = sum(_cancels(data, look, row, column, weights[row, :, column]) for row, column in pairs)
    if 3 * count >= len(picks):
        warn(
            f"{method} appears to cancel a source in its own main lobe: the training data hold "
            "it, and under a quarter of its power comes out. If it is the wanted signal, use "
            "robust_weights, or train on data without it."
        )


def _cancels(data: Decomposition, look: ScanPlan, row: int, column: int, w: np.ndarray) -> bool:
    stack, eigen = data.one_slice(row)
    (count,), (d,), (u,) = count_dominant(eigen), eigen.d, eigen.u
    a = next(look.manifolds(stack))[1].vectors(np.array([column]))[:, 0]
    # A lone dimension of noise has false nulls, and a source in the main lobe has the look near it.
    if len(a) - count < 2 or np.linalg.norm(a.conj() @ u[:, :count]) ** 2 < MAIN_LOBE:
        return False
    output = d @ np.abs(w[stack.live].conj() @ u) ** 2
    if output > _CANCELLED * d @ np.abs(a.conj() @ u) ** 2:
        return False
    source = _nearest_source(look, stack, column, u[:, :count]) if look.scan else a
    return source is not None and output < _CANCELLED * _power(eigen, count, source, a)


def _power(eigen: Eigen, count: int, source: np.ndarray, a: np.ndarray) -> float:
    """What the conventional beam `a` passes of a source with this vector, if the data hold one."""
    energies = np.abs(source.conj() @ eigen.u[0, :, :count]) ** 2
    if 1 - energies.sum() > _MISFIT * (1 - count / len(a)):
        return 0.0
    power = energies.sum() / (energies / eigen.d[0, :count]).sum() - noise_under(eigen, count)[0]
    return float(power * abs(np.vdot(a, source)) ** 2)


def _nearest_source(
    look: ScanPlan, stack: Stack, column: int, span: np.ndarray
) -> np.ndarray | None:
    """The unit vector of the MUSIC peak uphill of the look, if that is in the main lobe.

    In a band the lobe is that of the middle bin, since that of a low bin holds every jammer.
    """
    assert look.scan is not None
    kind = look.scan.kind
    start = location = look.scan.locations(np.array([column]))
    response, axes = look.response.of_sensors(stack.live), range(start.shape[1])

    def respond(location: np.ndarray, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        a, slopes = response.with_slopes(kind, location, np.array([wavenumber]), [*axes])
        size = max(float(np.linalg.norm(a)), 1e-300)
        return a[0, :, 0] / size, turning_part(a[0] / size, slopes[0] / size)[:, 0]

    for _ in range(_STEPS):
        a, slopes = respond(location, stack.wave.wavenumber(kind))
        both = np.c_[a, slopes] - span @ (span.conj().T @ np.c_[a, slopes])
        both = np.vstack([both.real, both.imag])
        location = location - np.linalg.lstsq(both[:, 1:], both[:, 0], rcond=1e-6)[0]
    wavenumber = look.data.middle_wave.wavenumber(kind)
    likeness = abs(np.vdot(respond(start, wavenumber)[0], respond(location, wavenumber)[0])) ** 2
    return respond(location, stack.wave.wavenumber(kind))[0] if likeness >= MAIN_LOBE else None
