"""Delays and other linear filters, applied to whole signals by the Fourier transform."""

from collections.abc import Callable

import numpy as np

_MARGIN = 1024


def filtered(values: np.ndarray, response: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`values` through a filter along their last axis, with their precision kept.

    Args:
        values: Samples in time. Gaps (NaN) stay where they are.
        response: From frequencies in cycles a sample to factors that broadcast against the spectra.
    """
    from scipy import fft

    count, gaps = values.shape[-1], ~np.isfinite(values)
    exact = values.astype(np.result_type(values, float))
    level = bridged(exact, gaps).mean(axis=-1, keepdims=True)
    # Continued by reflection and faded out, the ends make no step that would ring.
    margin = min(_MARGIN, count - 1)
    widths = [(0, 0)] * (values.ndim - 1) + [(margin, margin)]
    padded = np.pad(exact - level, widths, "reflect")
    padded *= np.insert(np.hanning(2 * margin), margin, np.ones(count))
    size = fft.next_fast_len(padded.shape[-1], real=True)
    if np.iscomplexobj(values):
        factors = response(fft.fftfreq(size))
        result = fft.ifft(fft.fft(padded, size) * factors) + level * factors[..., :1]
    else:
        factors = response(fft.rfftfreq(size))
        result = fft.irfft(fft.rfft(padded, size) * factors, size) + level * factors[..., :1].real
    result = np.where(gaps, values, result[..., margin : margin + count])
    return result.astype(values.dtype if values.dtype.kind in "fc" else float)


def bridged(values: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """`values`, whose `gaps` along the last axis are filled in place by straight lines."""
    for row, missing in zip(np.atleast_2d(values), np.atleast_2d(gaps), strict=True):
        if missing.all():
            row[:] = 0
        elif missing.any():
            known = np.flatnonzero(~missing)
            row[missing] = np.interp(np.flatnonzero(missing), known, row[known])
    return values


def delayed(values: np.ndarray, samples: float) -> np.ndarray:
    """Band-limited `values`, later by a fraction of a sample."""
    return filtered(values, lambda cycles: np.exp(-2j * np.pi * cycles * samples))
