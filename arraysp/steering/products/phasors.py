"""exp(jφ) in bulk. NumPy's sine, cosine and tangent are not vectorised on most processors."""

import numpy as np

_STEPS = 2**13  # Within half of such a step, two terms of each series err by under 1e-15.
_STEP = 2 * np.pi / _STEPS
PER_RADIAN = 1 / _STEP
"""The unit of `phasors`, by which callers scale their phases along with another factor."""

_QUARTER = np.exp(1j * _STEP * np.arange(_STEPS // 4))
_TABLE = np.concatenate([_QUARTER * turn for turn in (1, 1j, -1, -1j)])
_ROUNDER = 1.5 * 2**52  # A sum with it is a whole number, which stands in its last bits.
_FEW = 1024


def phasors(steps: np.ndarray, amplitude: np.ndarray | float = 1.0) -> np.ndarray:
    """amplitude · exp(j · steps / PER_RADIAN), by a table and a series. Overwrites `steps`."""
    if steps.size < _FEW:
        return np.asarray(amplitude * np.exp(1j * _STEP * steps))
    work = steps + _ROUNDER
    result = _TABLE.take(work.view(np.int64) & (_STEPS - 1), mode="clip")
    work -= _ROUNDER
    steps -= work
    turn = np.empty(steps.shape, complex)
    scale = amplitude if isinstance(amplitude, float) else 1.0
    squares = np.square(steps)
    np.multiply(squares, -scale * _STEP**3 / 6, out=work)
    work += scale * _STEP
    squares *= -scale * _STEP**2 / 2
    if isinstance(amplitude, float):
        np.add(squares, scale, out=turn.real)
    else:
        squares += 1
        steps *= amplitude
        np.multiply(squares, amplitude, out=turn.real)
    np.multiply(work, steps, out=turn.imag)
    result *= turn
    return result
