"""The maps of several methods, side by side on one scale."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from arraysp.plot.maps.image import Image
from arraysp.plot.maps.single import (
    colour_range,
    draw_cells,
    fade_quiet_times,
    mark_peaks,
    mark_truth,
)
from arraysp.plot.maps.views import Flat, view_of
from arraysp.plot.style import POWER, Entries, Locations, is_gain, plain

_PANEL_AREA = 13.0  # Square inches.
_PAGE_ASPECT = 1.5
_POLAR_PAD = 10.0  # Points.


def draw_maps(
    figure: Figure,
    spectra: Mapping[str, xr.DataArray],
    peaks: Mapping[str, Locations],
    truth: Locations,
    range_db: float | None = None,
    spare: int = 0,
) -> Entries:
    """A panel for each map, under its name. Methods without a map mark their peaks on all.

    Gains share their scale as they are. Powers differ widely by method, so each counts from its
    own maximum, which its title gives. The figure's last `spare` panels are left to the caller.
    """
    views = {name: view_of(Image.of(spectrum)) for name, spectrum in spectra.items()}
    mapped = {name: view for name, view in views.items() if np.isfinite(view.image.levels).any()}
    shown = mapped or {"": next(iter(views.values()))}
    images = [view.image for view in shown.values()]
    relative = not is_gain(next(iter(spectra.values())))
    top = 0 if relative or not mapped else max(image.extremes[1] for image in images)
    limits = {"vmin": top - colour_range(images, range_db), "vmax": top}
    entries: Entries = []
    axes = _panels(figure, next(iter(shown.values())), len(shown) + spare)[: len(shown)]
    for ax, (name, view) in zip(axes, shown.items(), strict=True):
        own_top = view.image.extremes[1] if relative and mapped else 0
        mesh = draw_cells(ax, view, view.image.levels - own_top, **limits)
        fade_quiet_times(ax, view, peaks.get(name, {}))
        entries += mark_peaks(ax, view, peaks.get(name, {}))
        for other, marker in zip([k for k in views if k not in mapped], cycle("sD^v")):
            entries += mark_peaks(ax, view, peaks.get(other, {}), other, marker)
        entries += mark_truth(ax, view, truth)
        level = f" (max. {own_top:.1f} dB)" if own_top and view.image.quantity == POWER else ""
        ax.set_title(plain(name) + level, fontsize="medium", **_title_position(ax))
    if mapped:
        label = "Power below each maximum (dB)" if relative else images[0].quantity
        figure.colorbar(mesh, ax=axes, label=label + images[0].remark, pad=0.02, aspect=25)
    _label_outer(axes)
    return list({label: (handle, label) for handle, label in reversed(entries)}.values())[::-1]


def _panels(figure: Figure, view: Flat, count: int) -> list[Any]:
    """Axes for `count` such views, in a figure that is no larger than they need."""
    timed = view.image.x.name == "time"
    aspect = view.aspect or (3.5 if timed else 1.4)
    width, height = (aspect * _PANEL_AREA) ** 0.5, (_PANEL_AREA / aspect) ** 0.5
    if view.projection:  # Labels stand all round it.
        width, height = width + 0.6, height + 0.8

    def waste(columns: int) -> float:
        rows = -(-count // columns)
        shape = (columns * width + 1.7) / (rows * height + 1.2) / _PAGE_ASPECT
        return abs(np.log(shape)) + 3 * (rows * columns / count - 1)

    columns = 1 if timed else min(range(1, count + 1), key=waste)
    rows = -(-count // columns)
    figure.set_size_inches(columns * (width + 0.2) + 1.5, rows * (height + 0.35) + 1.1)
    figure.set_layout_engine("compressed" if view.aspect else "constrained")
    numbers = range(1, count + 1)
    return [figure.add_subplot(rows, columns, k, projection=view.projection) for k in numbers]


def _title_position(ax: Any) -> dict[str, Any]:
    """Above a polar map's top label. Left to find that, Matplotlib measures every tick again."""
    if ax.name != "polar":
        return {}
    tick = ax.xaxis.majorTicks[0]
    return {"y": 1, "pad": tick.get_pad() + _POLAR_PAD + tick.label1.get_size()}


def _label_outer(axes: list[Any]) -> None:
    """Say once, at the left and at the bottom, what the axes are."""
    columns = axes[0].get_gridspec().ncols
    for number, ax in enumerate(axes):
        if number + columns < len(axes):
            ax.set_xlabel("")
            if ax.name != "polar":
                ax.tick_params(labelbottom=False)
                ax.xaxis.offsetText.set_visible(False)
        if number % columns and ax.name != "polar":
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
