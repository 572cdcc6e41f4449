"""Adaptive weights for training data that hold the signal, on an array with errors."""

import numpy as np
import xarray as xr

from arraysp.beamforming.cancelling import MAIN_LOBE
from arraysp.beamforming.evaluate import Steering, data_for, design, look_at, unit_gain
from arraysp.beamforming.problem import Problem
from arraysp.beamforming.robust.background import Background
from arraysp.beamforming.robust.model import Model
from arraysp.beamforming.robust.scenes import Scenes
from arraysp.beamforming.robust.search import Search
from arraysp.covariance.decomposition import Data
from arraysp.errors import warn
from arraysp.geometry.angles import wrapped_degrees
from arraysp.geometry.grid import points_of
from arraysp.scanning.lazy import chunkwise
from arraysp.scanning.plan import ScanPlan

_HALF_POWER = 0.5  # Any source this near to the look may be the signal, so none gets a null.
_FLANK = 0.05  # The main lobe's gain at the level of a uniform linear array's first sidelobe.
_FIRST_NULL = 2.0  # Radians by which a steering vector turns out to just past a beam's first null.
_COHERENT = 0.5  # The squared correlation of two paths of one signal.


@chunkwise()
def robust_weights(x: Data, steering: Steering, *, grid: xr.Dataset | None = None) -> xr.DataArray:
    """Adaptive weights that keep the signal when the training data hold it, with nothing to tune.

    The sources are located, and fitted together with the errors in their steering vectors: of the
    look, of the sensors' gains, phases and positions, and any others. The source nearest to the
    look is the signal, if it lies within 6 dB of the conventional beam's peak. The weights are
    MVDR toward its fitted vector, for a covariance rebuilt from the other sources and the noise.

    Args:
        x: As for `conventional_weights`, with the sensors' positions. Any number of snapshots will
            do. The bins of a dim ``frequency`` start from the same sources, and share their signal.
        steering: As for `conventional_weights`.
        grid: Where the sources may lie. By default, all the far field that the array sees; for a
            look at a near point, a box around that point which reaches to the array.

    Returns:
        Weights with dims ``(..., sensor, *looks)`` and w* a = 1, so a signal that lies off the look
        comes out a little stronger. The coordinate ``n_nulls`` counts the sources rejected.

    Examples:
        >>> import arraysp as asp
        >>> sources = [asp.Source(azimuth=1, snr_db=10), asp.Source(azimuth=25, snr_db=30)]
        >>> x = asp.simulate(asp.ula(16), sources, 200, wavelength=1, rng=0)
        >>> w = asp.robust_weights(x, asp.scan_grid(azimuth=0))
        >>> asp.beam_pattern(w, asp.scan_grid(azimuth=[1, 25])).round(1).values
        array([1.1, 0. ])
    """
    data = data_for(x, steering)
    look = look_at(data, steering)
    scenes = Scenes(data, steering, grid)
    found: dict[int, tuple[Model, Background]] = {}
    doubts: list[bool] = []

    def kernel(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
        if (number := problem.stack.index[0]) not in found:  # Blocks of looks share one search.
            found.clear()
            found[number] = Search(scenes, problem).run()
        model, background = found[number]
        likeness, on_flank = _likeness(model, problem, look, scenes)
        doubts.extend(on_flank.any(axis=1) & (likeness.max(axis=1, initial=0) < MAIN_LOBE))
        pairs = zip(problem.a.T, likeness, strict=True)
        weights, nulls = zip(*(_beam(model, background, *pair) for pair in pairs), strict=True)
        return unit_gain(np.column_stack(weights), problem.a), np.array(nulls)

    weights = design("robust_weights", kernel, data, steering, "n_nulls", at_once=1)
    if np.mean(doubts) > 0.5:
        warn(
            "robust_weights found no source on the look, and nulled one on the flank of the main "
            "lobe, over 6 dB down. If that is the wanted signal, look nearer to it: locate() "
            "gives its direction."
        )
    return weights


def _likeness(
    model: Model, problem: Problem, look: ScanPlan, scenes: Scenes
) -> tuple[np.ndarray, np.ndarray]:
    """(looks, K) The conventional beam's gain toward each source; in a band, at its middle.

    Also whether the source is high on the flank of that beam's main lobe, and not in a sidelobe.
    """
    if not len(model):
        return np.empty((problem.a.shape[1], 0)), np.empty((problem.a.shape[1], 0), bool)
    band, response = scenes.band, model.observed.response
    wave = band.middle if band and look.scan else problem.stack.wave

    def vectors(kind: str, points: np.ndarray) -> np.ndarray:
        a = response.at(kind, points, np.array([wave.wavenumber(kind)]))[0]
        return a / np.maximum(np.linalg.norm(a, axis=0), 1e-300)

    scan, kind = look.scan, model.observed.kind
    sources = points_of(kind, model.locations)
    looks = vectors(scan.kind, scan.points(problem.block)) if scan else problem.a
    likeness = np.abs(looks.conj().T @ vectors(kind, sources)) ** 2
    on_flank = likeness > _FLANK
    if not scan or scan.kind != kind:
        return likeness, np.zeros_like(on_flank)
    rows, columns = np.nonzero(on_flank)
    halfway = (scan.points(problem.block)[:, rows] + sources[:, columns]) / 2
    if kind == "far":
        halfway /= np.maximum(np.linalg.norm(halfway, axis=0), 1e-300)
    if len(rows):
        gains = np.abs(np.vecdot(looks.T[rows], vectors(kind, halfway).T)) ** 2
        on_flank[rows, columns] = gains >= _HALF_POWER
    return likeness, on_flank


def _beam(
    model: Model, background: Background, a: np.ndarray, likeness: np.ndarray
) -> tuple[np.ndarray, int]:
    """The weights for one look at any scale, and how many sources they reject."""
    parts, scales, kept = model.parts, model.observed.scales, likeness >= _HALF_POWER
    signal = scales * a * np.exp(model.shared[:, :2] @ [1, 1j])
    if likeness.max(initial=0) >= MAIN_LOBE:
        nearest = int(likeness.argmax())
        paths = _paths(model, nearest, likeness)
        signal, kept = model.vectors[:, nearest], kept | paths
        if parts.powers[nearest]:
            together = model.vectors[:, paths] @ parts.root[paths]
            signal = np.linalg.svd(together, full_matrices=False)[0][:, 0]
    interference = model.vectors[:, ~kept] @ parts.root[~kept]
    return scales * background.solve(interference, signal), int((~kept).sum())


def _paths(model: Model, signal: int, likeness: np.ndarray) -> np.ndarray:
    """(K,) The `signal`, and its coherent copies close by, as from scattering around it."""
    moves, parts = model.locations - model.locations[signal], model.parts
    if model.observed.kind != "near":
        moves[:, 0] = wrapped_degrees(moves[:, 0])
    turns = np.linalg.norm(model.turning[:, signal] @ moves[:, model.observed.free].T, axis=0)
    least = _COHERENT * parts.powers * parts.powers[signal]
    coherent = np.abs(parts.covariance[signal]) ** 2 >= least
    return np.asarray(coherent & ((likeness >= MAIN_LOBE) | (turns < _FIRST_NULL)))
