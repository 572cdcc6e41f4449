"""The part of a wave that falls outside a channel's frame, which would pass for a low gain."""

from collections.abc import Sequence

import numpy as np

from arraysp.calibration.captures import Explained
from arraysp.covariance.eigen import energies
from arraysp.errors import warn

_HANN_BINS = 35 / 18  # Over which a Hann window spreads the same noise.
_HANN_LOSS = 2 * np.pi**2 / 3  # Frames that lie a share u apart keep exp(−this · u²) in common.
_MUCH = 0.1  # As a wave loses that takes a fifth of a frame to cross a linear array.
_TAPERED = 1.2  # Bins. A frame with no taper is a lone one, and holds the whole event.


def frame_loss(
    parts: Sequence[Explained], frequencies: np.ndarray, heard: np.ndarray, shared_bins: float
) -> np.ndarray:
    """(M,) the log of the factor by which each channel seems weak, for hearing early or late.

    Its lag, as a share of the frame, is the turn of its phase from one bin to the next.
    """
    steps = np.diff(frequencies)
    pairs = np.flatnonzero(heard[1:] & heard[:-1] & (steps > 0) & (steps < 1.5 * abs(steps).min()))
    kept = np.zeros(parts[0].vectors.shape[1])
    if shared_bins < _TAPERED or not pairs.size:
        return kept
    rate = _HANN_LOSS * (shared_bins / _HANN_BINS) ** 2
    for part in parts:
        powers = energies(part.waveforms[pairs]).sum(axis=0)
        for vectors, power in zip(np.moveaxis(part.vectors, 2, 0), powers, strict=True):
            turns = vectors[pairs + 1] * vectors[pairs].conj()
            lags = np.angle(turns.T @ turns.conj()) / (2 * np.pi)
            kept += power * np.exp(-rate * lags**2).mean(axis=1)
    losses = np.log(kept / kept.max())
    if losses.min() < -_MUCH:
        warn(
            "The channels hear the source so far apart in time that their frames hold different "
            "stretches of it, which biases the factors and delays. Use a larger fft_size."
        )
    return np.asarray(losses)
