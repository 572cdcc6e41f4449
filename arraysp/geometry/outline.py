"""An array's size, and its shape in a few words by which a user can see that it was read right."""

import numpy as np
import xarray as xr

from arraysp.geometry.arrays import is_geographic

_THIN = 0.02  # An extent under this share of the longest is not counted as a dimension.
_MOST_PAIRED = 2048


def outline(array: xr.DataArray) -> str:
    """Its size, shape and aperture, such as ``4 sensors on a line along y, aperture 0.3 m``."""
    centred = array.values - array.values.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors.T[::-1]
    extents = np.ptp(centred @ axes.T, axis=0)
    rank = int((extents > _THIN * extents.max()).sum())
    shape = ("at one point", "on a line", "in a plane", "in three dimensions")[rank]
    names = [name for name, part in zip("xyz", axes[:rank].T, strict=True) if part @ part > 0.999]
    if len(names) == rank == 1:
        shape += f" along {names[0]}"
    elif len(names) == rank == 2:
        shape = f"in the {''.join(names)}-plane"
    frame = ", with x east and y north" * is_geographic(array)
    return f"{len(array)} sensors {shape}, aperture {_rounded(aperture(centred))} m{frame}"


def aperture(positions: np.ndarray) -> float:
    """The greatest distance between two of these (M, 3) positions. Of very many, the outermost."""
    centred = positions - positions.mean(axis=0)
    outer = centred[np.argsort(np.linalg.norm(centred, axis=1))[-_MOST_PAIRED:]]
    squares = (outer**2).sum(axis=1)
    return float(np.sqrt(max((squares[:, None] + squares - 2 * outer @ outer.T).max(), 0)))


def box_diagonal(positions: np.ndarray) -> float:
    """The diagonal of the bounding box of (M, 3) positions: a quick upper bound on the aperture."""
    return float(np.linalg.norm(np.ptp(positions, axis=0)))


def box_side(positions: np.ndarray) -> float:
    """The longest side of that box: a quick lower bound on the aperture."""
    return float(np.ptp(positions, axis=0).max())


def _rounded(metres: float) -> str:
    return f"{float(f'{metres:.3g}'):,g}"
