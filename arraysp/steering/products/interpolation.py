"""A smooth function on a fine grid, from its values on fewer Chebyshev nodes.

A map is sampled far more finely than its beams are wide. a* F F* a has no detail finer than those,
even where its inverse, Capon's spectrum, has sharp peaks.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from arraysp.geometry.grid import Scan
from arraysp.steering.products.manifold import few_at_a_time
from arraysp.threads import for_each

_AXIS_LENGTHS = range(32, 4097)  # Shorter axes save no nodes, and longer ones need large tables.
_MOST_NODES = 384
_PROBED_SHARE = 1 / 16  # Of the grid's points: what is lost where the grid proves too coarse.
_TAIL = 2  # Coefficients: symmetry may make every other one vanish.
_FLOOR_OVER_TAIL = 4e11  # In simulation the error, rounding included, stayed under 40 tails.

Function = Callable[[Scan], np.ndarray]
"""The (B, G) values of B functions that are never negative."""


class Estimate(NamedTuple):
    """(B, G) values, and (B, 1) the `floor` under which they may have fewer than ten digits."""

    values: np.ndarray
    floor: np.ndarray


def interpolated(function: Function, scan: Scan, most: int) -> Estimate | None:
    """`function` on `scan`, or None if that takes its values at over `most` points."""
    counts = {} if scan.paired else _node_counts(function, scan)
    axes = scan.axes | {name: _node_axis(scan, name, count) for name, count in counts.items()}
    sizes = scan.sizes | {axes[name][0]: count for name, count in counts.items()}
    if not counts or math.prod(sizes.values()) > most:
        return None
    known = function(replace(scan, sizes=sizes, axes=axes)).reshape(-1, *sizes.values())
    weights = {
        1 + [*sizes].index(axes[name][0]): _weights(scan.axes[name][1], axes[name][1])
        for name in counts
    }
    result = np.empty((len(known), scan.size))

    def fill(rows: slice) -> None:
        values = known[rows]
        for axis in sorted(weights):
            values = _along(axis, weights[axis], values)
        result[rows] = values.reshape(len(values), -1)

    for_each(fill, few_at_a_time(len(known), scan.size), result.size)
    tails = [_along(axis, _to_coefficients(known.shape[axis])[-_TAIL:], known) for axis in weights]
    tail = sum(np.abs(own).reshape(len(known), -1).max(axis=1, keepdims=True) for own in tails)
    return Estimate(result, _FLOOR_OVER_TAIL * np.asarray(tail))


def _node_counts(function: Function, scan: Scan) -> dict[str, int]:
    """How many nodes each axis needs, for those that then have fewer: judged on three lines."""
    lengths = {name: len(scan.axes[name][1]) for name in scan.scanned}
    tried = {k: min(3 * n // 4, _MOST_NODES) for k, n in lengths.items() if n in _AXIS_LENGTHS}
    if not 0 < 3 * sum(tried.values()) <= _PROBED_SHARE * scan.size:
        return {}
    lines = [_lines(scan, name, count) for name, count in tried.items()]
    values = function(Scan.at(**{k: np.concatenate([own[k] for own in lines]) for k in scan.axes}))
    values /= np.maximum(values.max(axis=1, keepdims=True), 1e-300)
    parts = np.split(values, 3 * np.cumsum([*tried.values()])[:-1], axis=1)
    counts = {k: _needed(own.reshape(-1, tried[k])) for k, own in zip(tried, parts, strict=True)}
    return {name: count for name, count in counts.items() if count <= tried[name]}


def _lines(scan: Scan, name: str, count: int) -> dict[str, np.ndarray]:
    """Nodes along one axis, with the others at their start, their middle and their end."""
    others = {k: np.ravel(values) for k, (_, values) in scan.axes.items()}
    points = {k: values[[0, len(values) // 2, -1]].repeat(count) for k, values in others.items()}
    return points | {name: np.tile(_node_axis(scan, name, count)[1], 3)}


def _needed(values: np.ndarray) -> int:
    """The degree at which the coefficients of rows up to 1 will have fallen to 1e-15.

    Rounding hides that, but they fall at least as fast as from 1e-11 to 1e-13.
    """
    sizes = np.abs(values @ _to_coefficients(values.shape[1]).T).max(axis=0)
    early, late = (np.flatnonzero(~(sizes < level)).max(initial=0) for level in (1e-11, 1e-13))
    return int(2 * late - early) + 1 + _TAIL


def _node_axis(scan: Scan, name: str, count: int) -> tuple[Hashable | None, np.ndarray]:
    dim, values = scan.axes[name]
    low, high = values.min(), values.max()
    return dim, (low + high) / 2 + (high - low) / 2 * np.cos(_angles(count))


def _angles(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) * (np.pi / count)


@lru_cache(maxsize=8)
def _to_coefficients(count: int) -> np.ndarray:
    """The matrix that takes values at the nodes to Chebyshev coefficients."""
    # Whole turns come off exactly here: rounded angles would blur the smallest coefficients.
    quarters = np.outer(np.arange(count), 2 * np.arange(count) + 1) % (4 * count)
    return np.asarray(np.cos(np.arange(4 * count) * (np.pi / (2 * count)))[quarters] * (2 / count))


def _weights(points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """(points, nodes), by the barycentric formula."""
    weights = np.sin(_angles(len(nodes))) * (nodes[0] - nodes[-1])
    weights[1::2] *= -1
    gaps = points[:, None] - nodes
    gaps[gaps == 0] = 1e-100
    terms = np.divide(weights, gaps, out=gaps)
    return np.asarray(terms * (1 / terms.sum(axis=1, keepdims=True)))


def _along(axis: int, matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`matrix` applied to one axis of `values`."""
    before, count, after = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    if math.prod(after) == 1:
        product = values.reshape(-1, count) @ matrix.T
    else:
        product = matrix @ values.reshape(math.prod(before), count, -1)
    return np.asarray(product.reshape(*before, len(matrix), *after))
