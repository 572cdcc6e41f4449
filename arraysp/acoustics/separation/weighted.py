"""The beams of any weights, designed for each block of frames."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from arraysp.acoustics.separation.frames import Frames
from arraysp.acoustics.separation.looks import Looks
from arraysp.beamforming.weights import WEIGHTS
from arraysp.checks import listing, one_of
from arraysp.errors import ArraySPError
from arraysp.geometry.wave import wave_coords
from arraysp.signals.snapshots import attach_array

MASKS, DELAY_AND_SUM = "masks", "delay_and_sum"
STEADY = "worst_case"
"""The adaptive weights that bear a signal in their data, and a look that is a little off."""
FIXED = (DELAY_AND_SUM, "superdirective")
SELF_STEERING = ("robust",)
"""Weights that turn from the look to the signal that they find."""
_OTHER_NAMES = {"conventional": DELAY_AND_SUM, "das": DELAY_AND_SUM, "adaptive": STEADY}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "mvdr": {"loading": "auto"},  # A block may have fewer frames than there are sensors.
    "lcmv": {"loading": "auto"},
    # A few degrees and 2 dB. Guarding all the main lobe leaves the low bins no nulls.
    STEADY: {"mismatch": 0.3},
}
_LOUDER = 4.0  # Than delay-and-sum: what a signal at that beam's half-power point may gain.
_SUPPLIED = ("x", "steering", "wavelength", "frequency", "speed")

Design = Callable[[xr.DataArray, xr.Dataset], xr.DataArray]


def _plain(name: str) -> str:
    name = name.strip().lower().replace("-", "_").removesuffix("_weights")
    return _OTHER_NAMES.get(name, name)


def method_name(name: str) -> str:
    """The one spelling of a method, which may be given as ``mvdr`` or ``mvdr_weights``."""
    return one_of("method", _plain(str(name)), [MASKS, *map(_plain, WEIGHTS)])


def design_named(name: str, options: Mapping[str, Any]) -> Design | None:
    """The weights of a `method_name` with their `options`. The masks have neither."""
    function = next((f for key, f in WEIGHTS.items() if _plain(key) == name), None)
    known = [] if function is None else list(inspect.signature(function).parameters)
    known = [key for key in known if key not in _SUPPLIED]
    if stray := [key for key in options if key not in known]:
        raise ArraySPError(
            f"{name} has no option {listing(stray)}: it takes {listing(known) or 'none'}."
        )
    if function is None:
        return None
    return lambda x, looks: function(x, looks, **{**_DEFAULTS.get(name, {}), **options})


@dataclass
class WeightedFilter:
    """Beams with unit gain on a wave from each look, as it passes the first sensor.

    Attributes:
        is_fixed: The weights depend only on which sensors are live.
        steers_itself: The beam may lie off the look.
    """

    frames: Frames
    looks: Looks
    design: Design
    is_fixed: bool
    steers_itself: bool = False
    _kept: dict[bytes, np.ndarray] = field(default_factory=dict)

    def __call__(self, starts: range) -> np.ndarray:
        """The (bin, look, frame) values of the frames at `starts`."""
        spectra = self.frames.spectra(starts)
        live = np.asarray(spectra.any(axis=(0, 2)))
        if not live.any():
            return np.zeros((len(spectra), len(self.looks), spectra.shape[2]), complex)
        if not self.is_fixed:
            beams = self._rows(spectra, live) @ spectra
            return self._no_louder(beams, spectra, live) if self.steers_itself else beams
        if (key := live.tobytes()) not in self._kept:
            self._kept = {key: self._rows(np.ones((len(spectra), 1, 1)) * live[:, None], live)}
        return self._kept[key] @ spectra

    def _no_louder(self, beams: np.ndarray, spectra: np.ndarray, live: np.ndarray) -> np.ndarray:
        """Delay-and-sum, in the bins where the `beams` pass much more than it does.

        There the look lies near a null of the beam, and unit gain on it has blown up all else.
        """
        vectors = self.looks.vectors(self.frames.frequencies) * live[:, None]
        sizes = (np.abs(vectors) ** 2).sum(axis=1, keepdims=True)
        plain = (vectors.conj() / np.where(sizes > 0, sizes, np.inf)).mT @ spectra
        ours, theirs = ((np.abs(y) ** 2).sum(axis=2, keepdims=True) for y in (beams, plain))
        return np.where(ours > _LOUDER * theirs, plain, beams)

    def _rows(self, training: np.ndarray, live: np.ndarray) -> np.ndarray:
        """(bin, look, sensor) w*. The bins that show no direction get delay-and-sum."""
        frames, inner = self.frames, self.frames.is_inner
        waves = wave_coords(None, frames.frequencies[inner], self.looks.speed)
        dims = ("frequency", "sensor", "snapshot")
        x = attach_array(training[inner].astype(complex), dims, frames.stream.array, waves)
        if not self.is_fixed and frames.correlation.size:  # Overlapping frames are worth fewer.
            x = x.assign_coords(snapshot=np.arange(x.sizes["snapshot"]))
            x.attrs["frame_correlation"] = frames.correlation
        vectors = self.looks.vectors(frames.frequencies)
        weights = vectors * live[:, None]
        designed = self.design(x, self.looks.locations).transpose("frequency", "sensor", "point")
        weights[inner] = np.nan_to_num(designed.values)
        gains = (weights.conj() * vectors).sum(axis=1, keepdims=True)
        return (weights.conj() / np.where(gains != 0, gains, np.inf)).mT
