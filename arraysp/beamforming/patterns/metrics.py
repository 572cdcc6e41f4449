"""The figures by which a designer judges a beam."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from arraysp.beamforming.labelled import Weights, looks_renamed, weights_with_array
from arraysp.beamforming.output import beam_pattern
from arraysp.beamforming.patterns.beam import Beam, mean_gains
from arraysp.beamforming.patterns.lobes import Lobes, sample_counts
from arraysp.beamforming.patterns.widths import lobe_widths
from arraysp.checks import check_size
from arraysp.covariance.decomposition import rows_by_key
from arraysp.doa.peaks.matching import separation
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.angles import azimuth_and_elevation, wrapped_degrees
from arraysp.geometry.arrays import is_geographic
from arraysp.geometry.grid import AXIS_UNITS, Scan, cartesian, scan_kind
from arraysp.signals.slices import Slices
from arraysp.steering.response import response_of
from arraysp.steering.vectors import location_coords
from arraysp.units import decibels

METRIC_UNITS = {
    "beamwidth": "deg",
    "beamwidth_elevation": "deg",
    "null_width": "deg",
    "null_width_elevation": "deg",
    "sidelobe_db": "dB",
    "mean_sidelobe_db": "dB",
    "sidelobe_azimuth": "deg",
    "sidelobe_elevation": "deg",
    "grating_lobes": "1",
    "directivity_db": "dBi",
    "look_directivity_db": "dBi",
    "peak_azimuth": "deg",
    "peak_elevation": "deg",
    "peak_gain_db": "dB",
    "pointing_error": "deg",
    "white_noise_gain_db": "dB",
}
_IN_A_NULL = 1e-3  # A look this far under the nearest peak is that of a difference beam.


def beam_metrics(w: Weights) -> xr.Dataset:
    """The widths, sidelobes, directivity and pointing of each beam, over the whole sphere.

    No grid is involved. The main lobe is the one uphill of the look, or the highest if the
    weights name no look. Mirror images that a linear or planar array cannot avoid belong to it.

    Args:
        w: Far-field weights that carry their positions and wave: from any of the weight
            functions, or your own through `as_weights`.

    Returns:
        With the weights' dims but ``sensor``, in degrees and decibels:

        - ``beamwidth``, ``beamwidth_elevation``: between the half-power points, in azimuth and
          in elevation through the peak; 360 where the gain never halves.
        - ``null_width``, ``null_width_elevation``: between the first minima past those.
        - ``sidelobe_db``: the highest other lobe, grating lobes included, against the peak. It
          lies at ``sidelobe_azimuth`` and ``sidelobe_elevation``. NaN if there is none.
        - ``mean_sidelobe_db``: the mean over the solid angle outside the main lobe.
        - ``grating_lobes``: how many there are, a mirrored pair being one.
        - ``directivity_db``, ``look_directivity_db``: in dBi, at the peak and on the look.
        - ``peak_azimuth``, ``peak_elevation``, ``peak_gain_db``: the top of the main lobe.
        - ``pointing_error``: the angle between the peak and the look.
        - ``white_noise_gain_db``: on the look; at the peak if there is none, or it lies in a null.

    Examples:
        >>> import arraysp as asp
        >>> w = asp.conventional_weights(asp.ula(10), asp.scan_grid(azimuth=0), wavelength=1)
        >>> found = asp.beam_metrics(w)
        >>> [round(float(found[k]), 2) for k in ("beamwidth", "sidelobe_db", "directivity_db")]
        [10.21, -12.97, 10.0]
    """
    labels = Slices(weights_with_array(w, "beam_metrics").transpose(..., "sensor"))
    rows = [
        {} if beam is None else _measured(beam, look)
        for beam, look in zip(_beams(labels), _looks(labels), strict=True)
    ]
    return xr.Dataset(
        {
            name: labels.label(np.array([row.get(name, np.nan) for row in rows]), {}).assign_attrs(
                units=unit
            )
            for name, unit in METRIC_UNITS.items()
        }
    )


def directivity(weights: Weights, grid: xr.Dataset) -> xr.DataArray:
    """The linear directivity toward each direction of `grid`: the gain over its mean on the sphere.

    Its 10 log10 is in dBi. The dims are as for `beam_pattern`.

    Returns:
        The ratio, with the weights' other dims and then the grid's.

    Examples:
        >>> import arraysp as asp
        >>> w = asp.as_weights([1] * 10, asp.ula(10), wavelength=1)
        >>> asp.directivity(w, asp.scan_grid(azimuth=[0, 30])).round(2).values
        array([10. ,  0.2])
    """
    labels, scan = Slices(looks_renamed(weights_with_array(weights, "directivity"))), Scan.of(grid)
    _require_far(scan.kind)
    check_size("result values", labels.n_slices * scan.size, "Use a smaller grid or fewer beams.")
    response, means = response_of(labels.data), np.empty(labels.n_slices)
    beams = labels.data.values.reshape(-1, labels.n_sensors).astype(complex)
    for wave, rows in rows_by_key(labels.waves):
        means[rows] = mean_gains(beams[rows], response, wave.wavenumber())
    gains = beam_pattern(weights, grid).values.reshape(labels.n_slices, scan.size)
    values = gains / np.where(means > 0, means, np.nan)[:, None]
    coords = location_coords(grid, is_geographic(labels.data))
    return labels.label(values, scan.sizes, coords, name="directivity")


def _require_far(kind: str) -> None:
    if kind != "far":
        raise ArraySPError(
            "Widths, sidelobes and directivity are those of the far field, over azimuth and "
            "elevation. For a focus or a slowness, look at beam_pattern() over a grid around it."
        )


def _beams(labels: Slices) -> Iterator[Beam | None]:
    """Each slice's beam, or None for that of a silent slice."""
    response, values = response_of(labels.data), labels.data.values.reshape(-1, labels.n_sensors)
    for weights, wave in zip(values, labels.waves, strict=True):
        heard = np.isfinite(weights).all() and weights.any()
        yield Beam(weights, response, wave.wavenumber()) if heard else None


def _looks(labels: Slices) -> list[dict[str, float]]:
    """Each slice's look, which is empty if the weights name none."""
    axes = {k: v for k, v in labels.coords.items() if k in AXIS_UNITS}
    _require_far(scan_kind(axes) if axes else "far")
    columns = {str(k): v.set_dims(labels.sizes).values.ravel() for k, v in axes.items()}
    return [{k: float(v[row]) for k, v in columns.items()} for row in range(labels.n_slices)]


def _measured(beam: Beam, angles: dict[str, float]) -> dict[str, float]:
    counts = sample_counts(beam.frame)
    lobes = Lobes(beam, *counts) if counts else None
    if not lobes:
        warn(
            "This array spans too many wavelengths to search the sphere, so its sidelobe figures "
            "are NaN. Look at beam_pattern() over the region that matters."
        )
    if not (angles or lobes):
        return {}
    look = lobes.highest() if lobes and not angles else cartesian("far", angles)[:, 0]
    peak = beam.climb(look[:, None])[:, 0]
    top, on_look, mean = float(beam(peak)), float(beam(look)), beam.mean()
    is_difference = on_look < _IN_A_NULL * top
    wanted = top if is_difference else on_look
    ratios = {
        "directivity_db": top / mean,
        "look_directivity_db": on_look / mean,
        "peak_gain_db": top,
        "white_noise_gain_db": wanted * len(beam.weights) / np.linalg.norm(beam.weights) ** 2,
    }
    found = {name: float(decibels(ratio)) for name, ratio in ratios.items()}
    found |= _direction("peak", peak, angles) | lobe_widths(beam, peak, angles.get("azimuth", 0.0))
    if angles:
        found["pointing_error"] = float(separation("far", peak, look))
    if lobes:
        main = lobes.part_of(peak)
        if is_difference:
            main |= lobes.part_of(beam.climb((2 * (look @ peak) * look - peak)[:, None])[:, 0])
        found["grating_lobes"] = lobes.count_grating(~main, peak)
        if not main.all():
            sidelobe = lobes.highest_of(~main, peak)
            found["sidelobe_db"] = float(decibels(beam(sidelobe) / top))
            found["mean_sidelobe_db"] = float(decibels(lobes.mean_of(~main) / top))
            found |= _direction("sidelobe", sidelobe, angles)
    return found


def _direction(name: str, direction: np.ndarray, look: dict[str, float]) -> dict[str, float]:
    """Its azimuth, on the look's turn of the circle, and its elevation."""
    azimuth, elevation = map(float, azimuth_and_elevation(direction))
    start = look.get("azimuth", 0.0)
    turn = wrapped_degrees(azimuth - start) if abs(elevation) < 90 - 1e-6 else 0
    # Rounding keeps 1e-15 out of tables.
    return {f"{name}_azimuth": round(start + turn, 6), f"{name}_elevation": round(elevation, 6)}
