"""Which bins and sensors a calibration can go by, how well it fits, and what it cannot know."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import betainc

from arraysp.calibration.captures import Capture, Explained
from arraysp.calibration.gain_fit import GainFit
from arraysp.checks import listing
from arraysp.covariance.decomposition import Decomposition
from arraysp.covariance.eigen import energies
from arraysp.doa.counting import count_sources
from arraysp.errors import ArraySPError, ArraySPWarning, warn
from arraysp.units import decibels

_NOISE_ALONE = 0.1  # Gains fitted to pure noise claim a variance of about 0.25, or more.
_INTRUDER = 0.1  # Of the sources' power.
_COHERENT = 0.2  # What is left of a waveform, off one with which it correlates by 0.9.
_FALSE_ALARM = 0.001
_LONG_DELAY = 1 / 8  # Of a Hann frame: two channels then keep 90% of their coherence.
_TOO_LARGE = 0.5  # Radians, RMS. With such errors the sources are no longer found where they are.

_NOTES = {
    "known": "The factors are relative to one another. An error in a source's location goes "
    "into them.",
    "common": "The factors are relative to one another, and cover only what lies behind the "
    "splitter: not the sensors or their own cables.",
    "blind": "A blind fit cannot know a factor common to all channels, nor a phase slope across "
    "the array, which turns the whole scene. It takes the smallest factors that fit, so the "
    "sources stay about where they were.",
}


def heard_bins(datas: Sequence[Decomposition], variances: np.ndarray) -> np.ndarray:
    """(B,) the bins in which a source stands out of the noise."""
    with warnings.catch_warnings(action="ignore", category=ArraySPWarning):
        counts = [count_sources(data).transpose("frequency", ...).values for data in datas]
    any_source = np.any([count.reshape(len(count), -1).any(axis=1) for count in counts], axis=0)
    heard = any_source & (np.median(variances, axis=1) < _NOISE_ALONE)
    if not heard.any():
        raise ArraySPError(
            "No source stands far enough out of the noise, in any bin, to calibrate by. Use a "
            "longer or louder capture, or the band that holds the signal."
        )
    return np.asarray(heard)


def is_usable(variances: np.ndarray, mode: str) -> bool:
    """Whether factors with these (B, M) `variances` do more good than harm. Warns of vague ones."""
    if (usual := np.median(variances[np.isfinite(variances)])) <= _NOISE_ALONE:
        return True
    is_blind = mode == "blind"  # That is for small errors, and would now add larger ones.
    warn(
        f"The sources barely stand out of the noise, so the factors are uncertain by "
        f"{np.sqrt(usual):.0%}{', and are left at 1' * is_blind}. Use a longer or louder capture."
    )
    return not is_blind


def trusted_sensors(variances: np.ndarray, sensors: np.ndarray) -> np.ndarray:
    """(M,) the sensors that hear the sources, from the (B, M) `variances`. Warns of the rest."""
    own = np.median(variances, axis=0)
    alive = np.isfinite(own)
    usual = np.median(own[alive])
    deaf = alive & (own > max(_NOISE_ALONE, 10 * usual))
    if deaf.any():
        warn(
            f"Channel {listing(sensors[deaf])} hardly hears the sources, so its factor is left "
            "at 1. Check it, or leave it out."
        )
    return np.asarray(alive & ~deaf)


def check_delays(delays: np.ndarray, frequencies: np.ndarray) -> None:
    """Warn of delays so long that the channels' frames hold different stretches of the signal."""
    span, frame = np.nanmax(delays) - np.nanmin(delays), 1 / np.diff(np.unique(frequencies)).min()
    if span > _LONG_DELAY * frame:
        warn(
            f"The channels' delays span {span:.3g} s, which is {span / frame:.0%} of a frame, so "
            "the factors' sizes are biased. Use a larger fft_size, here and where they are applied."
        )


def fit_report(fit: GainFit, logs: np.ndarray, heard: np.ndarray, mode: str) -> dict[str, Any]:
    """The attrs that say how good the (B, M) `logs` are. Warns where they are in doubt."""
    captures = [part.capture for part in fit.parts]
    before, after = ([_corrected(c, one) for c in captures] for one in (0 * logs, logs))
    if mode == "blind" and (size := np.sqrt(np.mean(logs[heard].imag ** 2))) > _TOO_LARGE:
        warn(
            f"The phases are off by {np.degrees(size):.0f}°, which is too much for a blind fit: "
            "the scene may be turned. Calibrate from a known source or a split signal."
        )
    elif mode == "blind" and max(_copied_share(part, heard) for part in fit.parts) > _INTRUDER:
        warn(
            "The sources that were found carry the same signal. They may be echoes, or one source "
            "that large errors have split, and a blind fit cannot tell which. Calibrate from a "
            "known source or a split signal."
        )
    if (share := _intruder(fit.parts, heard)) > _INTRUDER:
        warn(
            f"Another wave, with {share:.0%} of the sources' power, is in these data and biases "
            "the factors. Add it to the known sources, or record without it and its echoes."
        )
    return {
        "n_sources": max(len(capture.locations) for capture in captures),
        "unexplained_before_db": _unexplained(before, heard),
        "unexplained_after_db": _unexplained(after, heard),
        "notes": _NOTES[mode],
    }


def _corrected(capture: Capture, logs: np.ndarray) -> Explained:
    """The fit that a user would see, of the data times the factors."""
    corrected = replace(capture, roots=capture.roots * np.exp(-logs)[:, :, None])
    return Explained(corrected, np.ones(logs.shape), capture.live)


def _unexplained(parts: list[Explained], heard: np.ndarray) -> float:
    """The share of the power in the residual, with each bin counting alike."""
    left = sum(part.cost[heard] for part in parts)
    whole = sum(energies(part.capture.roots[heard]).sum(axis=1) for part in parts)
    return float(decibels(max(np.mean(left / whole), 1e-30)))


def _copied_share(part: Explained, heard: np.ndarray) -> float:
    """The share of the sources' power in those whose waveforms follow from stronger ones."""
    waveforms, count = part.waveforms[heard], part.capture.n_snapshots
    if min(count, waveforms.shape[2]) < (k := waveforms.shape[1]):
        return 0.0
    waveforms = waveforms[:, np.argsort(-energies(waveforms).sum(axis=0))]
    powers = np.maximum(energies(waveforms), 1e-300)
    own = np.abs(np.einsum("bkk->bk", np.linalg.qr(waveforms.mT, "r"))) ** 2 / powers
    # An independent waveform keeps a Beta share off the j before it.
    chance = betainc(count - np.arange(1, k), np.arange(1, k), own[:, 1:].clip(0, 1))
    copies = (own[:, 1:] < _COHERENT) & (chance < _FALSE_ALARM)
    return float(np.median((copies * powers[:, 1:]).sum(axis=1) / powers.sum(axis=1)))


def _intruder(parts: list[Explained], heard: np.ndarray) -> float:
    """The residual's strongest component, less what noise gives, over the sources' power."""
    strongest, fitted = np.zeros((2, heard.sum()))
    for part in parts:
        residual, count = part.residual[heard], part.capture.n_snapshots
        powers = np.linalg.svd(residual, compute_uv=False) ** 2
        spare = residual.shape[1] - len(part.capture.locations)
        if spare > 1 and count > len(part.capture.locations) + 1:
            noise = powers[:, 1:].sum(axis=1) / (spare - 1)
            strongest += powers[:, 0] - noise * (1 + np.sqrt(spare / count)) ** 2
        fitted += energies(part.vectors[heard] @ part.waveforms[heard]).sum(axis=1)
    return float(np.median(strongest / fitted))
