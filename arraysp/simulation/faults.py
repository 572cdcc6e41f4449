"""How a simulated array differs from its description."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arraysp.checks import as_numbers, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.wave import Wave
from arraysp.steering.products.free_field import distances
from arraysp.steering.response import Response


@dataclass(frozen=True, kw_only=True)
class ArrayErrors:
    """How a simulated array differs from its description.

    One number is a standard deviation, and the errors are drawn once per trial. A list gives each
    sensor's error itself.

    Attributes:
        gain: The error of each sensor's gain about 1, so 0.05 is 5%.
        phase: That of its phase, in degrees.
        position: That of its x, y and z, in metres. Given errors have the shape (M, 3).
        coupling: The share of its signal that a sensor leaks into one at the array's least
            spacing. Further off it falls as 1/r, with the phase of the extra path. Or the whole
            (M, M) mutual coupling matrix, which multiplies what the sensors would receive.

    Examples:
        >>> import arraysp as asp
        >>> errors, source = asp.ArrayErrors(gain=[0, 0.1, -0.2]), asp.Source(azimuth=0)
        >>> K = asp.true_covariance(asp.ula(3), source, wavelength=1, noise=False, errors=errors)
        >>> K.values.diagonal().real.round(2).tolist()
        [1.0, 1.21, 0.64]
    """

    gain: Any = 0.0
    phase: Any = 0.0
    position: Any = 0.0
    coupling: Any = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, list | tuple) and not np.ndim(value):
                positive_number(name, value, or_zero=True)
                continue
            values = as_numbers(name, value)
            if not np.isfinite(values).all() or (np.iscomplexobj(values) and name != "coupling"):
                raise ArraySPError(
                    f"The errors in {name} must be finite and real. For complex factors g, give "
                    "gain=abs(g) - 1 and phase=numpy.angle(g, deg=True)."
                )
            if name == "gain" and values.size and values.min() > 0.5:
                raise ArraySPError(
                    f"gain lists {values.min():g} and more, which look like the gains themselves. "
                    "Give their errors about 1, such as 0.05 for a gain of 1.05."
                )


@dataclass(frozen=True)
class TrueArray:
    """An array with one draw of its errors.

    Attributes:
        response: That of its true positions.
        gains: (M, 1) or a number.
        coupling: (M, M), or None.
    """

    response: Response
    gains: np.ndarray | float = 1.0
    coupling: np.ndarray | None = None

    @classmethod
    def drawn(
        cls, response: Response, wave: Wave, errors: ArrayErrors | None, rng: np.random.Generator
    ) -> "TrueArray":
        """The array that `response` describes, as it is in one trial."""
        if errors is None:
            return cls(response)
        if not isinstance(errors, ArrayErrors):
            raise ArraySPError(f"errors={errors!r} must be an ArrayErrors(gain=..., phase=...).")
        positions = response.positions
        draws = rng.standard_normal((len(positions), 5))
        moved = positions + _given_or_drawn("position", errors.position, draws[:, :3])
        sizes = 1 + _given_or_drawn("gain", errors.gain, draws[:, 3])
        phases = np.radians(_given_or_drawn("phase", errors.phase, draws[:, 4]))
        coupling = _coupling_matrix(positions, wave, errors.coupling)
        return cls(
            replace(response, positions=moved), (sizes * np.exp(1j * phases))[:, None], coupling
        )

    def recorded(self, arriving: np.ndarray) -> np.ndarray:
        """What its channels make of the (M, K) waves `arriving` at its sensors."""
        return self.gains * (arriving if self.coupling is None else self.coupling @ arriving)


def _given_or_drawn(name: str, error: Any, draws: np.ndarray) -> np.ndarray:
    return _of_shape(name, error, draws.shape) if np.ndim(error) else error * draws


def _of_shape(name: str, error: Any, shape: tuple[int, ...]) -> np.ndarray:
    if np.shape(error) != shape:
        raise ArraySPError(
            f"The errors in {name} have the shape {np.shape(error)}: for {shape[0]} sensors give "
            f"the shape {shape}, or one number."
        )
    return np.asarray(error)


def _coupling_matrix(positions: np.ndarray, wave: Wave, coupling: Any) -> np.ndarray | None:
    if np.ndim(coupling):
        return _of_shape("coupling", coupling, (len(positions),) * 2)
    if not coupling or len(positions) == 1:
        return None
    apart = distances(positions, positions.T)
    np.fill_diagonal(apart, np.inf)
    leak = coupling * apart.min() / apart
    np.fill_diagonal(apart, 0)
    return np.eye(len(apart)) + leak * np.exp(-1j * wave.wavenumber() * apart)
