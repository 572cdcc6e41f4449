"""One band's maps by several methods, bin by bin."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from arraysp.acoustics.maps.frames import Lines
from arraysp.acoustics.maps.losses import coherence_kept
from arraysp.acoustics.maps.methods.beams import Beams
from arraysp.acoustics.maps.methods.deconvolution import clean_sc, damas
from arraysp.acoustics.maps.pressure import Scale
from arraysp.acoustics.maps.scene import Scene
from arraysp.checks import one_of
from arraysp.doa.spectra.capon import randomized_capon
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Index
from arraysp.progress import Progress

KINDS = ("delay_and_sum", "randomized_capon", "clean_sc", "damas")
ALIASES = {"conventional": "delay_and_sum", "randomized": "randomized_capon"}
_DECONVOLUTIONS = {"clean_sc": clean_sc, "damas": damas}
_LEAST_KEPT = 0.25  # Beyond 6 dB, a correction would mostly raise sidelobes and noise.
_MANY_BEAMS = 2**25  # Steering values in a band that are worth a progress bar.


@dataclass(frozen=True)
class Method:
    """One of `KINDS`, with its settings."""

    kind: str
    remove_diagonal: bool = True
    L: int | Literal["robust"] | None = None

    @classmethod
    def of(cls, kind: str, remove_diagonal: bool, L: int | Literal["robust"] | None) -> "Method":
        """From the user's words, checked."""
        word = str(kind).lower().replace("-", "_")
        kind = one_of("method", ALIASES.get(word, word), KINDS)
        if L is not None and kind != "randomized_capon":
            raise ArraySPError(f"L={L!r} is for randomized_capon: leave it out for {kind}.")
        return cls(kind, remove_diagonal, L)


@dataclass
class BandMap:
    """One method's squared pressures in one band, over that of the reference.

    Attributes:
        pressures: (G,).
        fit: (G,) What is highest on the strongest source.
        spectra: Each sector's, bin by bin.
    """

    pressures: np.ndarray
    fit: np.ndarray
    spectra: list[list[float]] = field(default_factory=list)

    @property
    def peak(self) -> int:
        """The point of the strongest source."""
        return int(self.fit.argmax())


def band_maps(
    lines: Lines,
    scene: Scene,
    scale: Scale,
    methods: Sequence[Method],
    sectors: Sequence[np.ndarray],
    progress: Progress,
) -> list[BandMap]:
    """Each method's map. They share the steering vectors and the beams of each bin."""
    size, frequencies = scene.scan.size, lines.frequencies
    maps = [BandMap(np.zeros(size), np.zeros(size)) for _ in methods]
    factors, live = scale.factors(frequencies), lines.live
    restoring = {
        flag: restored(lines, scene, flag) for flag in {m.remove_diagonal for m in methods}
    }
    bins = zip(lines.matrices(), frequencies, factors, lines.shares, strict=True)
    effort = 32 if any(method.kind in _DECONVOLUTIONS for method in methods) else 1
    if effort * len(frequencies) * len(live) * size > _MANY_BEAMS:
        bins = progress(bins, len(frequencies), f"Mapping {lines.band.frequency:.5g} Hz")  # type: ignore[assignment]
    for matrix, frequency, factor, share in bins:
        steering, matrix = scene.steering(frequency, live), factor * matrix
        beams = {flag: Beams(matrix, steering, flag) for flag in restoring}
        for method, made in zip(methods, maps, strict=True):
            flag = method.remove_diagonal
            pressures, fit, sums = _one_bin(method, beams[flag], restoring[flag], sectors)
            made.pressures += share * pressures
            made.fit += share * fit
            made.spectra.append(sums)
    for method, made in zip(methods, maps, strict=True):
        if method.kind == "randomized_capon":
            _sharpen(made, lines, scene, factors * lines.shares, method)
    return maps


def _one_bin(
    method: Method, beams: Beams, restoring: np.ndarray | float, sectors: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, list[float]]:
    """The squared pressures, the fit, and each sector's sum."""
    if method.kind in _DECONVOLUTIONS:
        pressures = _DECONVOLUTIONS[method.kind](beams)
        return pressures, pressures, [pressures[inside].sum() for inside in sectors]
    return beams.pressures * restoring, beams.fit, [beams.integrated(each) for each in sectors]


def restored(
    lines: Lines, scene: Scene, remove_diagonal: bool, points: Index = slice(None)
) -> np.ndarray | float:
    """The factors that give the beams to `points` back what the frames lost."""
    if lines.framing is None or lines.is_plain:
        return 1.0
    kept = coherence_kept(scene, lines.framing, lines.step, remove_diagonal, points, circular=True)
    return 1 / np.maximum(kept, _LEAST_KEPT)


def _sharpen(
    made: BandMap, lines: Lines, scene: Scene, weights: np.ndarray, method: Method
) -> None:
    """Put the randomized spectrum in place of delay-and-sum, with the same level at its peak.

    Its own heights will not do: a Capon method cancels a source that it misdescribes at all.
    """
    spectrum = randomized_capon(lines.data, scene.grid, "robust" if method.L is None else method.L)
    made.fit = weights @ np.nan_to_num(spectrum.values).reshape(len(weights), -1)
    middle = scene.steering(lines.frequencies.mean(), np.ones(len(scene.array), bool))
    shape = made.fit / (np.abs(middle) ** 2).sum(axis=0)
    made.pressures = shape * made.pressures[made.peak] / shape[made.peak]
