"""Beam patterns, and the figure of the beamforming task."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arraysp.errors import ArraySPError
from arraysp.model.checks import positive_number
from arraysp.model.grid import AXIS_UNITS
from arraysp.model.sources import Source, source_list
from arraysp.plot.maps import TRUE_LABEL, Entries, Places, draw_lines, draw_map, is_polar
from arraysp.plot.style import add_legend, axes_or_new, plain

_RANGE_DB = 80
_GAIN_LABEL = "Gain (dB)"


def plot_pattern(
    patterns: xr.DataArray | Mapping[str, xr.DataArray],
    *,
    ax: Axes | None = None,
    sources: Iterable[Source] = (),
    range_db: float = _RANGE_DB,
) -> Axes:
    """Draw beam patterns in decibels: lines over one axis, or a map over two.

    Args:
        patterns: From `beam_pattern`: one, or several over one axis by their names. A pattern
            with one dim besides its scan axis, such as several looks, gives a line for each.
        ax: Where to draw; polar axes for azimuth with slowness. By default, a new pyplot figure.
        sources: Sources to mark.
        range_db: How far under the maximum to show.
    """
    named, range_db = _by_name(patterns), positive_number("range_db", range_db)
    places = [source.place for source in source_list(sources)]
    marks = {axis: [place.get(axis, np.nan) for place in places] for axis in AXIS_UNITS if places}
    dims = {pattern.dims for pattern in named.values()}
    if len(dims) != 1 or () in dims or (len(named) > 1 and len(next(iter(dims))) > 1):
        raise ArraySPError(
            f"Patterns with the dims {sorted(dims, key=str)} cannot share one plot: overlay "
            "patterns over one and the same axis, and draw maps one at a time."
        )
    ax = axes_or_new(ax, polar=is_polar(next(iter(named.values()))))
    add_legend(ax, _draw(ax, named, marks, range_db))
    return ax


def _by_name(patterns: xr.DataArray | Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    if isinstance(patterns, xr.DataArray):
        pattern = patterns.squeeze()
        if pattern.ndim == 2 and (dim := pattern.dims[0]) not in AXIS_UNITS:
            label = "{}" if dim == "algorithm" else f"{dim} = {{}}"
            patterns = {label.format(one[dim].values): one for one in pattern}
        else:
            patterns = {pattern.attrs.get("method", ""): pattern}
    if not isinstance(patterns, Mapping) or not all(
        isinstance(one, xr.DataArray) and one.dtype.kind == "f" for one in patterns.values()
    ):
        raise ArraySPError("plot_pattern takes what beam_pattern returns, or a dict of them.")
    return {name: pattern.squeeze() for name, pattern in patterns.items()}


def _draw(ax: Axes, named: Mapping[str, xr.DataArray], marks: Places, range_db: float) -> Entries:
    name, first = next(iter(named.items()))
    if first.ndim == 1:
        entries = draw_lines(ax, named, {}, marks, range_db)
        ax.set_ylabel(_GAIN_LABEL)
        return entries
    entries = draw_map(ax, first, {}, marks, range_db)
    ax.set_title(plain(name), fontsize="medium")
    for mesh in ax.collections[-1:]:
        if mesh.colorbar:
            mesh.colorbar.set_label(_GAIN_LABEL)
    return entries


def draw_result(result: xr.Dataset, figure: Figure) -> None:
    """Draw every method's pattern, with the interferers where they are known."""
    names = result["algorithm"].values.tolist()
    named = {name: one.squeeze() for name, one in zip(names, result["pattern"], strict=True)}
    marks = {k: result[f"interferer_{k}"].values for k in AXIS_UNITS if f"interferer_{k}" in result}
    first = named[names[0]]
    if first.ndim == 1:
        entries = _draw(figure.add_subplot(), named, marks, _RANGE_DB)
    else:
        columns = min(len(named), 2)
        rows = -(-len(named) // columns)
        figure.set_size_inches(5 * columns, 3.5 * rows + 0.8)
        for number, name in enumerate(names, start=1):
            ax = figure.add_subplot(rows, columns, number, polar=is_polar(first))
            entries = _draw(ax, {name: named[name]}, marks, _RANGE_DB * 0.75)
    entries = [(mark, "interferer" if label == TRUE_LABEL else label) for mark, label in entries]
    add_legend(figure, entries, loc="outside lower center", ncols=3, frameon=False)
