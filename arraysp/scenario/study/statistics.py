"""A metric's estimate over the trials, with its confidence interval."""

import numpy as np


def estimate(
    scores: np.ndarray, failed: np.ndarray, statistic: str, confidence: float
) -> tuple[float, float, float]:
    """The value, and the low and high ends of its interval.

    A failed trial counts as a miss in a probability. It has no value to enter a mean with, so a
    mean stands beside the count of failures. `scores` is NaN for a trial without a value.
    """
    values = scores[~np.isnan(scores)]
    if statistic == "probability":
        return _wilson(values.sum(), len(values) + failed.sum(), confidence)
    if not len(values):
        return np.nan, np.nan, np.nan
    with np.errstate(all="ignore"):  # A loss may be infinite, and an error exactly 0.
        mean, reach = values.mean(), _half_width(values, confidence)
        if statistic == "mean":
            return mean, mean - reach, mean + reach
        # These scores are positive and skewed, so the interval is taken on the mean's logarithm.
        ends = mean * np.exp(np.array([0, -reach, reach]) / (mean or 1))
        value, low, high = np.sqrt(ends) if statistic == "root_mean" else 10 * np.log10(ends)
    return value, low, high


def _half_width(values: np.ndarray, confidence: float) -> float:
    from scipy.special import stdtrit

    if len(values) < 2:
        return np.nan
    return stdtrit(len(values) - 1, (1 + confidence) / 2) * values.std(ddof=1) / len(values) ** 0.5


def _wilson(hits: float, count: int, confidence: float) -> tuple[float, float, float]:
    """Wilson's score interval, which keeps a width at 0 and at 1."""
    from scipy.special import ndtri

    if not count:
        return np.nan, np.nan, np.nan
    share, extra = hits / count, ndtri((1 + confidence) / 2) ** 2
    centre = (hits + extra / 2) / (count + extra)
    reach = np.sqrt(extra * (hits * (1 - share) + extra / 4)) / (count + extra)
    return share, np.clip(centre - reach, 0, share), np.clip(centre + reach, share, 1)
