"""How likely noise is to give a peak: at one point, in a band, and anywhere in a scan."""

import numpy as np

from arraysp.doa.turning import turning_rates
from arraysp.geometry.grid import KIND_AXES, Scan
from arraysp.steering.response import Response

_PROBES = 64


def scan_lengths(response: Response, scan: Scan, wavenumbers: np.ndarray) -> np.ndarray:
    """The radians by which a steering vector turns, on average, along each scanned axis."""
    probes = scan.locations(np.random.default_rng(0).integers(scan.size, size=_PROBES))
    axes = [KIND_AXES[scan.kind].index(name) for name in scan.scanned]
    rates = turning_rates(response, scan.kind, probes, wavenumbers, axes).mean(axis=0)
    return np.asarray(rates * [np.ptp(scan.axes[name][1]) for name in scan.scanned])


def anywhere(
    chance: np.ndarray, lengths: np.ndarray, freedom: np.ndarray | float = 1e12
) -> np.ndarray:
    """From the chance at one point to that in a whole scan, by Rice's count of level crossings.

    A share of the power has narrower peaks where the rest has few complex degrees of `freedom`.
    """
    height = freedom * np.expm1(np.minimum(-np.log(chance.clip(1e-300, 0.5)) / freedom, 100))
    crossings = np.sqrt(2 * height / np.pi)
    return np.asarray(chance * np.prod(1 + lengths * crossings[..., None], axis=-1))


def chance_of_share(
    shares: np.ndarray, snapshots: np.ndarray, others: np.ndarray, bins_per_look: float
) -> np.ndarray:
    """The chance that one dimension of white noise takes such `shares` of the power.

    A source may fill any part of the band, so runs of 1, 4, 16, ... bins are each tried too.

    Args:
        shares: (T, B), in each of B bins.
        snapshots: (T,) independent ones in a bin.
        others: (T,) how many other dimensions there are.
        bins_per_look: So many neighbouring bins are worth one.
    """
    from scipy.special import betainc

    count, least = shares.shape[1], np.ones(len(shares))
    widths = [4**k for k in range(count.bit_length()) if 2 * 4**k <= count]
    for width in [*widths, count]:
        starts = np.unique(np.r_[0 : count - width : max(width // 2, 1), count - width])
        sums = np.pad(shares.cumsum(axis=1), ((0, 0), (1, 0)))
        best = (sums[:, starts + width] - sums[:, starts]).max(axis=1) / width
        n = snapshots * (1 + (width - 1) / bins_per_look)
        chance = betainc(np.maximum(n * others, 1e-9), n, (1 - best).clip(0, 1))
        # The whole band has half of the allowance, and the runs share the rest.
        tries = (2 if widths else 1) * (1 if width == count else len(starts) * len(widths))
        least = np.minimum(least, chance * tries)
    return least
