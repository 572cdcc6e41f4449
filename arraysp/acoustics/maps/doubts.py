"""Warnings of what may make a map's levels wrong."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from arraysp.acoustics.maps.closer_look import closer_look
from arraysp.acoustics.maps.frames import FEWEST_BINS, Lines
from arraysp.acoustics.maps.losses import coherence_kept, tone_lost
from arraysp.acoustics.maps.methods.band_map import BandMap, restored
from arraysp.acoustics.maps.pressure import level
from arraysp.acoustics.maps.scene import Scene
from arraysp.checks import listing
from arraysp.errors import warn

_MESSAGES = {
    "coarse": f"the band spans under {FEWEST_BINS} FFT bins, so its level may be decibels from the "
    "truth. {remedy}",
    "frames": "the frames are short against the delays across the array, so the peak may read "
    "{loss:.1f} dB low. {remedy}",
    "leak": "the window leaks up to {loss:.1f} dB of a tone out of the band. Use a hann window.",
    "noise": "nothing in the scan stands out from the microphones' own noise, so the peak may be "
    "no source.",
    "edge": "the peak is on the edge of the scan, so its source may lie outside. Widen the scan.",
    "grid": "the beam is narrow against the grid, and between its points the peak is up to "
    "{loss:.1f} dB higher. Use a shorter step.",
}
# The frames and the window may lose 0.1 dB together. Most grids miss a peak by more than that.
_TOLERANCES_DB = {"frames": 0.05, "leak": 0.05, "grid": 0.5}


class Doubts:
    """Gathers them band by band, to say each kind once."""

    def __init__(self, scene: Scene, *, own_frames: bool) -> None:
        self._scene, self._own_frames = scene, own_frames
        self._found: dict[str, dict[float, float]] = defaultdict(dict)
        self._dead: set[int] = set()

    def note(self, lines: Lines, weights: np.ndarray, maps: Sequence[BandMap]) -> None:
        """Look at one band, whose bins count by their `weights`."""
        scene, peaks = self._scene, np.unique([made.peak for made in maps])
        self._dead |= set(scene.array["sensor"].values[~lines.live].tolist())
        looks = [closer_look(lines, scene, weights, peak) for peak in peaks]
        if all(look.is_noise for look in looks):
            self._add("noise", lines)
        elif any(map(self._is_on_edge, peaks)):
            self._add("edge", lines)
        else:
            self._add("grid", lines, min(look.kept for look in looks))
        if lines.framing is None:
            return
        kept = coherence_kept(scene, lines.framing, lines.step, True, peaks)
        self._add("frames", lines, (kept * restored(lines, scene, True, peaks)).min())
        if (bins := lines.band.width / lines.step) < FEWEST_BINS:
            self._add("coarse", lines)
        else:
            self._add("leak", lines, 1 - tone_lost(lines.framing, bins))

    def _add(self, kind: str, lines: Lines, kept: float = 0.0) -> None:
        if (loss := -float(level(np.array(kept)))) > _TOLERANCES_DB.get(kind, 0):
            self._found[kind][lines.band.frequency] = loss

    def _is_on_edge(self, point: int) -> bool:
        scan = self._scene.scan
        at = scan.values(np.array([point]))
        lengths = {k: v for k, (_, v) in scan.axes.items() if k in ("x", "y", "z") and v.size > 2}
        return not scan.paired and any(at[k] in (v.min(), v.max()) for k, v in lengths.items())

    def warn(self) -> None:
        """Say them."""
        remedy = "Leave out fft_size, or raise it." if self._own_frames else "Use a longer stretch."
        if self._dead:
            warn(f"Dead (all zero) and left out: channel {listing(sorted(self._dead))}.")
        for kind, message in _MESSAGES.items():
            if losses := self._found[kind]:
                bands = listing(f"{frequency:.5g}" for frequency in sorted(losses))
                warn(f"At {bands} Hz {message.format(loss=max(losses.values()), remedy=remedy)}")
