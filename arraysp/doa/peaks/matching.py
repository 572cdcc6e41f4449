"""How far found sources lie from true ones."""

from collections.abc import Mapping

import numpy as np

from arraysp.geometry.angles import azimuth_and_elevation
from arraysp.geometry.grid import cartesian, scan_kind
from arraysp.simulation.sources import Source

ERROR_UNITS = {"far": "deg", "near": "m", "slowness": "s/m"}
Locations = Mapping[str, np.ndarray]


def location_on_scan(
    source: Source, kind: str, centre: np.ndarray, times: np.ndarray
) -> dict[str, np.ndarray]:
    """Where `source` is at `times`, on the axes of a scan of `kind`; empty if they cannot say.

    A far scan sees a near source in its direction from the array's `centre`.
    """
    location = source.place_at(times)
    if source.kind == kind:
        return location
    if (source.kind, kind) == ("near", "far"):
        azimuth, elevation = azimuth_and_elevation(cartesian("near", location) - centre[:, None])
        return {"azimuth": azimuth, "elevation": elevation}
    return {"azimuth": location["azimuth"]} if "near" not in (kind, source.kind) else {}


def separation(kind: str, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Between `cartesian` points (3, ...) that broadcast: degrees of arc, metres or s/m."""
    chords = np.linalg.norm(one - other, axis=0)
    return np.degrees(2 * np.arcsin(np.minimum(chords / 2, 1))) if kind == "far" else chords


def pairs(gaps: np.ndarray, *, least_total: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The peaks and the sources that belong together, one to one, from their (P, K) distances.

    The sum of their roots is least, so that a false peak cannot push a good one off its source.
    A score that sums the errors of all sources wants the `least_total` instead.
    """
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(np.nan_to_num(gaps, nan=1e9) ** (1 if least_total else 0.5))


def match(found: Locations, truth: Locations) -> tuple[np.ndarray, np.ndarray]:
    """Pair found locations with true ones, one to one, as closely as can be.

    An axis that `truth` lacks does not count.

    Returns:
        For each found location, the number of its source and the distance to it: degrees of arc,
        metres, or s/m. Both are NaN for a location that is left over.
    """
    kind = scan_kind(found)
    n_found, n_true = (len(next(iter(locations.values()), ())) for locations in (found, truth))
    sources, errors = np.full((2, n_found), np.nan)
    if not n_found or not n_true:
        return sources, errors
    ours = {name: np.repeat(np.nan_to_num(values), n_true) for name, values in found.items()}
    theirs = ours | {name: np.tile(values, n_found) for name, values in truth.items()}
    gap = separation(kind, cartesian(kind, ours), cartesian(kind, theirs)).reshape(n_found, n_true)
    rows, columns = pairs(gap)
    errors[rows] = gap[rows, columns]
    sources[rows] = np.where(np.isnan(errors[rows]), np.nan, columns)
    return sources, errors
