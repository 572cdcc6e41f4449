"""Difference beams, for monopulse."""

from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.beamforming.evaluate import data_or_array, design
from arraysp.beamforming.fixed.conventional import tapered
from arraysp.beamforming.problem import Problem
from arraysp.checks import one_of
from arraysp.covariance.decomposition import Data
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import KIND_AXES, Scan
from arraysp.geometry.taper import Taper, taper_values
from arraysp.steering.response import response_of

_MIDDLE = 1e-6  # A phase that turns this slowly, in radians or against the others, stands still.


def difference_weights(
    x: Data,
    steering: xr.Dataset,
    *,
    axis: str = "azimuth",
    shape: Literal["split", "linear"] = "split",
    taper: Taper = None,
    wavelength: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    speed: float | None = None,
) -> xr.DataArray:
    """A difference (monopulse) beam: a null on the look, between two lobes of opposite sign.

    It passes as much white noise as the sum beam, `conventional_weights` with the same taper. The
    ratio of their outputs is real near the look, and positive for a source further along `axis`.

    Args:
        x: As for `conventional_weights`.
        steering: A `scan_grid` or `scan_points` of looks.
        axis: The one of the look's axes to measure along, such as ``"elevation"``.
        shape: ``"split"`` takes one half of the array from the other. ``"linear"`` weights each
            sensor by its offset, for the steepest slope; and with a taper, for low sidelobes.
        taper: As for `conventional_weights`.
        wavelength: As for `conventional_weights`.
        frequency: As for `conventional_weights`.
        speed: As for `conventional_weights`.

    Returns:
        Weights with dims ``(..., sensor, *looks)``, for which w* a = 0.

    Examples:
        >>> import arraysp as asp
        >>> w = asp.difference_weights(asp.ula(16), asp.scan_grid(azimuth=0), wavelength=1)
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[-5, 0, 5])).round(2).values
        array([0.52, 0.  , 0.52])
    """
    data, scan = data_or_array(x, steering, wavelength, frequency, speed), Scan.of(steering)
    names, values = KIND_AXES[scan.kind], taper_values(data.data, taper)
    along = [names.index(one_of("axis", axis, names))]
    is_split = one_of("shape", shape, ("split", "linear")) == "split"

    def kernel(problem: Problem) -> tuple[np.ndarray, int]:
        locations = scan.locations(problem.block)
        response = response_of(data.data).of_sensors(problem.stack.live)
        wavenumbers = np.array([problem.stack.wave.wavenumber(scan.kind)])
        (a,), (slopes,) = response.with_slopes(scan.kind, locations, wavenumbers, along)
        summed = tapered(problem, values)
        shares = (summed.conj() * problem.a).real
        turns = np.divide(slopes[..., 0], a, np.zeros_like(a), where=a != 0).imag
        turns -= (shares * turns).sum(axis=0)
        largest = np.abs(turns * (shares != 0)).max(axis=0)
        if (largest < _MIDDLE).any():
            raise ArraySPError(
                f"The array has no width along {axis} as seen from the look, so it cannot form a "
                "difference there. Choose another axis, or look nearer to its broadside."
            )
        odd = np.sign(turns) * (np.abs(turns) > _MIDDLE * largest) if is_split else turns
        weights = 1j * (odd - (shares * odd).sum(axis=0)) * summed
        return weights * np.linalg.norm(summed, axis=0) / np.linalg.norm(weights, axis=0), 0

    return design("difference_weights", kernel, data, steering)
