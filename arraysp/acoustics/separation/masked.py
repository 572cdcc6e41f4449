"""Separates talkers: masks give each one's covariance, and those give an MVDR filter."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from arraysp.acoustics.separation.frames import Frames
from arraysp.acoustics.separation.looks import Looks
from arraysp.acoustics.separation.mixture import fitted_masks, unit_trace
from arraysp.checks import listing
from arraysp.errors import warn
from arraysp.geometry.layouts import spherical_array
from arraysp.steering.products.manifold import few_at_a_time

_MOST_DIMENSIONS = 8  # A larger array is cut down to so many principal components in each bin.
_REVERBERATION = 0.1  # A talker's diffuse power over the direct, to start from.
_MISMATCH = 0.01  # The share of diffuse sound that no two microphones have in common.
_SPEECH_TOP = 8000.0  # In hertz. Higher bins hold too little speech to say who is talking.
_BLOCK_WORTH = 16.0  # In frames: what a block's mean covariances count for in a segment of it.
_SIDES = 128  # Directions in the diffuse sound.
_LOADING = 1e-7
_SHADOWED = 0.25  # A sensor with less of the best one's power from a talker is no reference.


@dataclass(frozen=True)
class MaskedFilter:
    """Fits each block anew from the directions, which keep the talkers in order as they shift.

    Attributes:
        vectors: (bin, sensor, source) The `looks`, and then any other talkers.
        segment: The frames of a block that share one filter.
    """

    frames: Frames
    looks: Looks
    vectors: np.ndarray
    segment: int

    def __call__(self, starts: range) -> np.ndarray:
        """The (bin, look, frame) values of the frames at `starts`."""
        spectra, masks, references = self.fit(starts)
        whole, count = masked_sums(spectra, masks), -(-len(starts) // self.segment)
        if count == 1:
            return wiener_rows(whole, references) @ spectra
        # A segment may have too few frames. This does better than diagonal loading or invcov.
        prior = _BLOCK_WORTH / len(starts) * whole
        parts = zip(*(np.array_split(v, count, axis=2) for v in (spectra, masks)), strict=True)
        beams = [wiener_rows(masked_sums(x, own) + prior, references) @ x for x, own in parts]
        return np.concatenate(beams, axis=2)

    def fit(self, starts: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The (bin, D, frame) spectra in some basis, their masks, and the looks' references."""
        frames, step = self.frames, self.frames.most_at_once
        runs = [starts[low : low + step] for low in range(0, len(starts), step)]
        read = lru_cache(maxsize=1)(frames.spectra)  # A lone run is then read once.
        total = np.asarray(sum(x @ x.conj().mT for x in map(read, runs)))
        live = _live_sensors(frames, total)
        basis = _basis(total, self.vectors, live)
        spectra = np.concatenate([basis.conj().mT @ read(run) for run in runs], axis=2)
        del read, total
        diffuse = unit_trace(basis.conj().mT @ self._diffuse @ basis)[:, None]
        a = (basis.conj().mT @ self.vectors).mT
        direct = unit_trace(a[..., None] * a[..., None, :].conj())
        prior = unit_trace(np.concatenate([direct + _REVERBERATION * diffuse, diffuse], axis=1))
        voting = frames.frequencies <= frames.frequencies[0] + _SPEECH_TOP
        power = (np.abs(self.vectors[voting, :, : len(self.looks)]) ** 2).sum(0) * live[:, None]
        references = (power >= _SHADOWED * power.max(axis=0)).argmax(axis=0)
        return spectra, fitted_masks(spectra, prior, voting), basis[:, references]

    @cached_property
    def _diffuse(self) -> np.ndarray:
        return _diffuse(self.looks, self.frames.frequencies)


def masked_sums(spectra: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """(bin, class, M, M) Σ mask · x x* over the frames."""
    adjoint = spectra.conj().mT
    return np.stack([(spectra * mask[:, None]) @ adjoint for mask in masks.swapaxes(0, 1)], axis=1)


def wiener_rows(covariances: np.ndarray, references: np.ndarray) -> np.ndarray:
    """(bin, look, M) rows w* that give the first classes as (bin, look, M) `references` hear them.

    Each generalised eigenvector of a class against all the others is the MVDR beam toward one of
    its modes, with the eigenvalue as its SINR. The beams are summed, each with the gain
    SINR² / (1 + SINR²): Wiener's, but steeper, since soft masks understate the contrast.
    """
    total = covariances.sum(axis=1, keepdims=True)
    trace = np.einsum("...mm->...", total).real[..., None, None]
    loading = np.where(trace > 0, _LOADING * trace, 1) * np.eye(total.shape[-1])
    root = np.linalg.cholesky(total + loading)
    whiten = np.linalg.inv(root)
    own, modes = np.linalg.eigh(whiten @ covariances[:, : references.shape[1]] @ whiten.conj().mT)
    gains = own**2 / (own**2 + (1 - own) ** 2)
    heard = references[:, :, None] @ root @ modes
    return ((heard * gains[:, :, None]) @ modes.conj().mT @ whiten)[:, :, 0]


def _live_sensors(frames: Frames, total: np.ndarray) -> np.ndarray:
    live = np.einsum("fmm->m", total).real > 0
    if not live.any():
        return ~live
    if (dead := frames.stream.array["sensor"].values[~live]).size:
        warn(f"No signal on channel {listing(dead)}: left out.")
    return live


def _basis(total: np.ndarray, vectors: np.ndarray, live: np.ndarray) -> np.ndarray:
    """The live sensors; or of many, what holds most of the data and of the sources' `vectors`."""
    size = max(_MOST_DIMENSIONS, vectors.shape[2] + 2)
    chosen = np.eye(len(live))[:, live]
    if live.sum() <= size:
        return np.broadcast_to(chosen, (len(total), *chosen.shape)).astype(complex)
    both = unit_trace(total[:, live][:, :, live])
    both += unit_trace(vectors[:, live] @ vectors[:, live].conj().mT)
    return chosen @ np.linalg.eigh(both)[1][..., -size:]


def _diffuse(looks: Looks, frequencies: np.ndarray) -> np.ndarray:
    """(bin, M, M) Roughly the covariance of sound from all sides, at unit trace."""
    response, size = looks.response, len(looks.response.positions)
    if looks.kind == "slowness" or response.coverage:  # It cannot be asked of all sides.
        return np.broadcast_to(np.eye(size) / size, (len(frequencies), size, size))
    sides = spherical_array(_SIDES, 1.0).values.T
    matrices = np.empty((len(frequencies), size, size), np.complex64)
    for part in few_at_a_time(len(frequencies), size * _SIDES):
        a = response.at("far", sides, looks.wavenumbers(frequencies[part]))
        matrices[part] = unit_trace(a @ a.conj().mT) + _MISMATCH / size * np.eye(size)
    return matrices
