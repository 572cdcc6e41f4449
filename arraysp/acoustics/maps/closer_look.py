"""A closer look at a map's peak: whether it is a source, and whether the grid misses its top."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from arraysp.acoustics.maps.frames import Lines
from arraysp.acoustics.maps.methods.beams import Beams
from arraysp.acoustics.maps.scene import Scene
from arraysp.geometry.grid import AXIS_LIMITS, scan_grid
from arraysp.signals.frames.overlap import effective_snapshots

_OFFSETS = np.linspace(-0.5, 0.5, 5)  # In steps of the grid.
_FALSE_ALARM = 0.01


class Look(NamedTuple):
    """What delay-and-sum shows about one point.

    Attributes:
        is_noise: Independent noise on each sensor may well give as much, somewhere in the scan.
        kept: The point's share of the most that is found within half a step of it.
    """

    is_noise: bool
    kept: float


def closer_look(lines: Lines, scene: Scene, weights: np.ndarray, point: int) -> Look:
    """Look about `point`, with each bin's power counting by its `weights`."""
    near = replace(scene, grid=_about(scene, point))
    fit, middle, noise = np.zeros(near.scan.size), near.scan.size // 2, []
    for matrix, frequency, weight in zip(lines.matrices(), lines.frequencies, weights, strict=True):
        beams = Beams(weight * matrix, near.steering(frequency, lines.live), remove_diagonal=True)
        fit += beams.fit
        # One loud sensor adds to the beam only in its products with the others.
        own = weight * matrix.diagonal().real * beams.squares[:, middle]
        noise.append(np.sqrt(max(own.sum() ** 2 - own @ own, 0) / beams.own[middle]))
    is_noise = fit[middle] <= _by_chance(lines, np.array(noise), scene.scan.size)
    return Look(is_noise, 1.0 if is_noise else float(fit[middle] / fit.max()))


def _about(scene: Scene, point: int) -> xr.Dataset:
    scan, axes = scene.scan, {}
    for name, value in scan.values(np.array([point])).items():
        axes[name] = value.item()
        if name in scan.scanned and not scan.paired:
            step = np.sort(np.abs(scan.axes[name][1] - axes[name]))[1]
            around = axes[name] + step * _OFFSETS
            if np.array_equal(around, around.clip(*AXIS_LIMITS.get(name, (-np.inf, np.inf)))):
                axes[name] = around
    return scan_grid(**axes)


def _by_chance(lines: Lines, noise: np.ndarray, points: int) -> float:
    """What the highest of so many beams seldom passes, on `noise` of this power in each bin."""
    from scipy.special import gammainccinv

    data = lines.data
    frames = (
        effective_snapshots(data) if "snapshot" in data.dims else data.coords.get("n_snapshots")
    )
    if frames is None or not noise.any():
        return 0.0
    bins = noise.sum() ** 2 / (noise @ noise) / data.attrs.get("bins_per_look", 1)
    looks = float(np.min(frames)) * max(bins, 1)
    excess = gammainccinv(looks, _FALSE_ALARM / points) / looks - 1
    # A perfect source gives M − 1. With so few looks that noise comes near, nothing can be told.
    return float(excess * noise.sum()) if excess < (lines.live.sum() - 1) / 2 else 0.0
