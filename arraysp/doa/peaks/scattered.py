"""The maxima of maps on a list of points, which has no rows or columns to tell neighbours by."""

from collections.abc import Mapping

import numpy as np

from arraysp.geometry.grid import cartesian, scan_kind

_LOPSIDED = 0.35  # Neighbours in a half disc lie 0.64 of their distance to one side.


class Scatter:
    """Points, with the nearest of them as each one's neighbours: as many as a grid would give."""

    def __init__(self, axes: Mapping[str, np.ndarray]) -> None:
        from scipy.spatial import KDTree

        self._points = cartesian(scan_kind(axes), axes).T
        self._tree = KDTree(self._points)
        count = min(3 ** sum(np.size(values) > 1 for values in axes.values()), len(self._points))
        self._gaps, self._near = self._tree.query(self._points, np.arange(count) + 1)

    def maxima(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For the peaks of (B, G) `values`: their maps, their points, and which are on the edge."""
        tops = values > np.fmin.reduce(values, axis=1, keepdims=True)
        for other in self._near.T:
            tops &= ~self._beaten(values, np.arange(len(other)), other)
        rows, points = np.nonzero(tops)
        kept = [not self._on_a_slope(values[r], p) for r, p in np.transpose([rows, points])]
        rows, points = rows[kept], points[kept]
        offsets = self._points[self._near[points]].mean(axis=1) - self._points[points]
        lopsided = np.linalg.norm(offsets, axis=1) > _LOPSIDED * self._gaps[points].mean(axis=1)
        return rows, points, lopsided

    @staticmethod
    def _beaten(values: np.ndarray, own: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Of equal points, the first in the list wins."""
        ours, theirs = values[..., own], values[..., other]
        return (theirs > ours) | ((theirs == ours) & (other < own))

    def _on_a_slope(self, values: np.ndarray, point: int) -> bool:
        """Whether no point lies between it and the nearest higher one, as in a sparse direction."""
        higher = self._points[self._beaten(values, np.array([point]), np.arange(len(values)))]
        if not len(higher):
            return False
        gaps = np.linalg.norm(higher - self._points[point], axis=1)
        middle = (higher[gaps.argmin()] + self._points[point]) / 2
        return bool(self._tree.query(middle)[0] > 0.499 * gaps.min())
