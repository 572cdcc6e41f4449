"""Spectra and beam patterns on axes of the user's own."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from arraysp.checks import one_of, positive_number
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS
from arraysp.plot.lines import draw_lines
from arraysp.plot.maps.image import Image
from arraysp.plot.maps.single import draw_map, fade_quiet_times
from arraysp.plot.maps.surface import draw_surface
from arraysp.plot.maps.views import view_of
from arraysp.plot.style import Entries, Locations, add_legend, axes_or_new, plain
from arraysp.simulation.sources import Source, source_list

View = Literal["flat", "polar", "uv", "3d"] | None

_PROJECTIONS = {"flat": None, "polar": "polar", "uv": None, "3d": "3d"}
_MOST_LINES = 12  # A dim with more values gives an image.
_MOST_FREQUENCIES = 6


def plot_spectrum(
    spectra: xr.DataArray | Mapping[str, xr.DataArray],
    *,
    ax: Axes | None = None,
    sources: Iterable[Source] = (),
    peaks: xr.Dataset | None = None,
    range_db: float | None = None,
    view: View = None,
    **style: Any,
) -> Axes:
    """Draw spectra in decibels: lines over one axis, or a map over two.

    A hemisphere gives a sky map, azimuth with slowness a polar map, and a scan axis with ``time``,
    ``frequency`` or ``range`` an image. Of a map with more axes, the maximum over the others is
    shown. Lines added to axes that already have some take new colours, and join the legend.

    Args:
        spectra: One spectrum, or several over one axis: by their names, or up to 12 along a dim
            such as ``trial``.
        ax: Where to draw. Polar and 3-D axes choose their view. By default, a new pyplot figure.
        sources: True sources to mark.
        peaks: Peaks to mark, from `find_peaks` or `locate`.
        range_db: How far under the maximum to show.
        view: ``"flat"``, ``"polar"``, ``"uv"`` for direction cosines, or ``"3d"``.
        **style: Matplotlib's keywords, such as `color` and `label` for lines, or `cmap` for a map.

    Returns:
        The Matplotlib axes.

    Examples:
        >>> import arraysp as asp
        >>> two = [asp.Source(azimuth=-10, snr_db=20), asp.Source(azimuth=25, snr_db=10)]
        >>> x = asp.simulate(asp.ula(8), two, 200, wavelength=1, rng=0)
        >>> len(asp.plot_spectrum({"Capon": asp.capon(x), "MUSIC": asp.music(x)}).lines)
        2
    """
    named = _by_name(spectra)
    range_db = None if range_db is None else positive_number("range_db", range_db)
    _check_view(view, ax)
    known = [source.place for source in source_list(sources)]
    truth = {axis: [one.get(axis, np.nan) for one in known] for axis in AXIS_UNITS if known}
    dims = {spectrum.dims for spectrum in named.values()}
    if len(dims) == 1 and len(next(iter(dims))) == 1:
        if view in ("uv", "3d") or (ax and ax.name == "3d"):
            raise ArraySPError("A u-v or 3-D view needs a scan of both azimuth and elevation.")
        ax = axes_or_new(ax, projection=_PROJECTIONS[view or "flat"])
        draw_lines(ax, named, dict.fromkeys(named, peaks or {}), truth, range_db, **style)
        _legend_of_lines(ax)
    elif len(named) == 1 and () not in dims:
        ((name, spectrum),) = named.items()
        ax = _map(Image.of(spectrum), ax, view, peaks or {}, truth, range_db, style)
        ax.set_title(plain(name))
    else:
        raise ArraySPError(
            f"Data with the dims {sorted(dims, key=str)} cannot share one plot: overlay "
            "those over one and the same axis, and draw maps one at a time."
        )
    return ax


def plot_pattern(
    patterns: xr.DataArray | Mapping[str, xr.DataArray],
    *,
    ax: Axes | None = None,
    sources: Iterable[Source] = (),
    range_db: float = 80,
    view: View = None,
    **style: Any,
) -> Axes:
    """Draw beam patterns in decibels, in any of the ways that `plot_spectrum` has.

    Args:
        patterns: From `beam_pattern` or `directivity`: one, or several over one axis by their
            names. Several looks or up to six frequencies give a line each, and more an image.
        ax: Where to draw. Polar and 3-D axes choose their view. By default, a new pyplot figure.
        sources: Sources to mark.
        range_db: How far under the maximum to show.
        view: ``"flat"``, ``"polar"``, ``"uv"`` for direction cosines, or ``"3d"``.
        **style: Matplotlib's keywords, such as `color` and `label` for lines, or `cmap` for a map.

    Returns:
        The Matplotlib axes.

    Examples:
        >>> import arraysp as asp
        >>> w = asp.conventional_weights(asp.ula(8), asp.scan_grid(azimuth=0), wavelength=1)
        >>> pattern = asp.beam_pattern(w, asp.scan_grid(azimuth=range(-90, 91)))
        >>> asp.plot_pattern(pattern).get_xlabel()
        'Azimuth (°)'
    """
    gains = {
        name: pattern if pattern.name == "directivity" else pattern.rename("gain")
        for name, pattern in _by_name(_by_frequency(patterns)).items()
    }
    return plot_spectrum(gains, ax=ax, sources=sources, range_db=range_db, view=view, **style)


def _by_frequency(patterns: Any) -> Any:
    """The cuts at a few frequencies, by their labels. Anything else stays as it is."""
    whole = patterns.squeeze() if isinstance(patterns, xr.DataArray) else None
    if (
        whole is None
        or whole.ndim != 2
        or not 1 < whole.sizes.get("frequency", 0) <= _MOST_FREQUENCIES
    ):
        return patterns
    name, unit = ("frequency", "Hz") if "frequency" in whole.coords else ("wavelength", "m")
    cuts = whole.transpose("frequency", ...)
    return {EngFormatter(unit)(float(cut[name])): cut for cut in cuts}


def _check_view(view: View, ax: Axes | None) -> None:
    if view is not None:
        needed = _PROJECTIONS[one_of("view", view, _PROJECTIONS)]
        if ax is not None and ax.name != (needed or "rectilinear"):
            raise ArraySPError(
                f"view={view!r} cannot be drawn on {ax.name} axes: make them with "
                f"projection={needed!r}, or leave ax out."
            )


def _map(
    image: Image,
    ax: Axes | None,
    name: View,
    peaks: Locations,
    truth: Locations,
    range_db: float | None,
    style: dict[str, Any],
) -> Axes:
    if name == "3d" or (ax and ax.name == "3d"):
        ax = axes_or_new(ax, projection="3d")
        draw_surface(ax, image, truth, range_db, **style)
        return ax
    view = view_of(image, name, ax)
    ax = axes_or_new(ax, projection=view.projection)
    _legend(ax, draw_map(ax, view, peaks, truth, range_db, **style))
    fade_quiet_times(ax, view, peaks)
    return ax


def _legend_of_lines(ax: Axes) -> None:
    """List every line with a label, those of earlier calls and the user's own included."""
    entries: Entries = []
    for line in ax.lines:
        label = str(line.get_label())
        repeated = line.get_transform() != ax.transData and label in (text for _, text in entries)
        if not repeated and not label.startswith(("_child", "_nolegend")):
            entries.append((line, label))
    _legend(ax, entries)


def _legend(ax: Axes, entries: Entries) -> None:
    """Round axes have no free corner inside, so theirs stands below."""
    below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.13), "ncols": 3}
    below["borderaxespad"] = ax.xaxis.labelpad / 12  # In font sizes: it follows the axis's label.
    add_legend(ax, entries, escape=False, **below if ax.name == "polar" else {})


def _by_name(given: xr.DataArray | Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """Each line or map, by its label. A short dim gives lines, unless it is a physical axis."""
    if isinstance(given, xr.DataArray):
        whole = given.squeeze()
        dim = whole.dims[0] if whole.ndim == 2 else None
        few = dim is not None and (dim == "algorithm" or whole.sizes[dim] <= _MOST_LINES)
        if few and dim not in (*AXIS_UNITS, "time", "frequency", "range"):
            label = "{}" if dim == "algorithm" else f"{dim} = {{}}"
            given = {label.format(whole[dim].values[k]): one for k, one in enumerate(whole)}
        else:
            given = {whole.attrs.get("method", ""): whole}
    if not isinstance(given, Mapping) or not all(
        isinstance(one, xr.DataArray) and one.dtype.kind == "f" for one in given.values()
    ):
        raise ArraySPError(
            "There is no power to draw: pass what a spectrum or beam_pattern returns, or a dict "
            "of those by name."
        )
    return {name: one.squeeze() for name, one in given.items()}
