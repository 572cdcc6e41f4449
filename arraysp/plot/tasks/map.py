"""The figures of sound maps: a panel for each method and band, and the sectors' spectra."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from arraysp.plot.maps.image import cell_edges
from arraysp.plot.style import Entries, add_legend, axis_label, line_style, marker_style, plain

_RANGE_DB = 15
_RANGE_ON_PHOTO_DB = 10
_MOST_COLUMNS = 4
_MOST_PANELS = 24
_PANEL_INCHES = (3.9, 3.2)
_LONE_PANEL_INCHES = (7.0, 5.6)
_SPECTRUM_INCHES = 3.0


def parts(result: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each band alone, by the name of its figure, if there are several."""
    edges = zip(result["band_start"].values, result["band_stop"].values, strict=True)
    names = [f"{frequency:.6g}" for frequency in result["frequency"].values]
    if len(set(names)) < len(names):
        names = [f"{low:.6g}-{high:.6g}" for low, high in edges]
    each = {f"map_{name}Hz": result.isel(frequency=[k]) for k, name in enumerate(names)}
    return each if len(names) > 1 else {}


def draw_result(result: xr.Dataset, figure: Figure) -> None:
    """Draw the result on `figure`. Of many bands it maps some, evenly spread."""
    methods, count = result.sizes["algorithm"], result.sizes["frequency"]
    shown = np.linspace(0, count - 1, min(count, max(1, _MOST_PANELS // methods))).round()
    panels = [(m, int(k)) for m in range(methods) for k in shown]
    columns = len(shown) if 1 < len(shown) <= _MOST_COLUMNS else min(len(panels), _MOST_COLUMNS)
    rows, has_spectrum = math.ceil(len(panels) / columns), "sector_db" in result and count > 1
    width, height = _PANEL_INCHES if len(panels) > 1 else _LONE_PANEL_INCHES
    heights = [height] * rows + [_SPECTRUM_INCHES] * has_spectrum
    figure.set_size_inches(width * columns, sum(heights) + 0.3)
    cells = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for number, (method, band) in enumerate(panels):
        ax = figure.add_subplot(cells[divmod(number, columns)])
        _panel(ax, result.isel(algorithm=method, frequency=band))
    if has_spectrum:
        _spectra(figure.add_subplot(cells[-1, :]), result.sortby("frequency"))


def _panel(ax: Axes, band: xr.Dataset) -> None:
    """One method in one band. A third scanned axis shows by its maximum."""
    levels, peak = band["level_db"], band["peak_db"].item()
    axes = [name for name in band.attrs["plane"].split() if levels.sizes.get(name, 1) > 1]
    levels = levels.max([dim for dim in levels.dims if dim not in axes]).sortby(axes)
    heard = f"peak {peak:.1f} dB" if np.isfinite(peak) else "no source"
    ax.set_title(f"{plain(band['algorithm'].item())}, {_named(band)}: {heard}", fontsize="medium")
    top = float(levels.max()) if np.isfinite(peak) else 0.0
    if len(axes) == 2:
        _image(ax, band, levels.transpose(*axes[::-1]), top)
        return
    along = levels[axes[0]].values if axes else [0]
    ax.plot(along, np.maximum(levels.values.ravel(), top - 40), marker=".", **line_style(0))
    ax.set(ylim=(top - 30, top + 2), ylabel=f"Level ({_unit(band)})")
    ax.set_xlabel(axis_label(axes[0]) if axes else "")
    ax.grid(alpha=0.3)


def _unit(result: xr.Dataset) -> str:
    """Such as dB re 20 µPa."""
    return str(result["peak_db"].attrs["units"])


def _named(band: xr.Dataset) -> str:
    low, high = band["band_start"].item(), band["band_stop"].item()
    is_fractional = low > 0 and np.isclose(high / low, [1, 2 ** (1 / 3), 2], 1e-9, 0).any()
    return f"{band['frequency'].item():.5g} Hz" if is_fractional else f"{low:.5g}–{high:.5g} Hz"


def _image(ax: Axes, band: xr.Dataset, levels: xr.DataArray, top: float) -> None:
    up, across = levels.dims
    edges = [cell_edges(levels[name].values) for name in (across, up)]
    limits = np.array([edge[[0, -1]] for edge in edges])
    on_photo = "photo" in band
    if on_photo:
        extent = band["photo"].attrs["extent"]
        ax.imshow(band["photo"].values, extent=tuple(extent))
        limits = np.reshape(extent, (2, 2))
    bottom = top - (_RANGE_ON_PHOTO_DB if on_photo else _RANGE_DB)
    # Quiet cells are left clear, for the photograph to show.
    values = np.where(levels >= bottom, levels, np.nan if on_photo else bottom)
    mesh = ax.pcolormesh(
        *edges, values, vmin=bottom, vmax=top, cmap="inferno", alpha=0.7 if on_photo else None
    )
    mesh.set_rasterized(True)
    ax.set(xlabel=axis_label(across), ylabel=axis_label(up), xlim=limits[0], ylim=limits[1])
    ax.set_aspect("equal" if 0.2 < abs(np.divide(*np.diff(limits)[:, 0])) < 5 else "auto")
    bar = ax.inset_axes((1.03, 0, 0.04, 1))
    ax.figure.colorbar(mesh, cax=bar, label=_unit(band))
    for k in range(band.sizes.get("sector", 0)):
        _sector(ax, k, band["sector_bounds"].values[k], band["sector_db"].values[k])


def _sector(ax: Axes, number: int, bounds: np.ndarray, level: float) -> None:
    left, right = np.clip(bounds[:2], *ax.get_xbound())
    low, high = np.clip(bounds[2:], *ax.get_ybound())
    ax.add_patch(Rectangle((left, low), right - left, high - low, fill=False, edgecolor="cyan"))
    text = f"{number}: {level:.1f} dB" if np.isfinite(level) else f"{number}: none"
    box = {"facecolor": "black", "alpha": 0.5, "pad": 1, "linewidth": 0}
    above = {"xytext": (0, 2), "textcoords": "offset points", "ha": "center", "va": "bottom"}
    ax.annotate(text, ((left + right) / 2, high), color="cyan", size="small", bbox=box, **above)  # type: ignore[arg-type]


def _spectra(ax: Axes, result: xr.Dataset) -> None:
    """Each sector has a colour and each method a marker; with one sector, a colour too."""
    frequencies, entries = result["frequency"].values, Entries()
    for m, name in enumerate(result["algorithm"].values):
        for k, levels in enumerate(result["sector_db"].values[m].T):
            style = marker_style(k if result.sizes["sector"] > 1 else m) | {
                "marker": marker_style(m)["marker"]
            }
            (line,) = ax.semilogx(frequencies, levels, **style)
            entries.append((line, f"sector {k}, {name}"))
    ticks = frequencies[:: math.ceil(len(frequencies) / 10)]
    ax.set_xticks(ticks, [f"{tick:.5g}" for tick in ticks])
    ax.minorticks_off()
    ax.set(xlabel=axis_label("frequency"), ylabel=f"Band level ({_unit(result)})")
    ax.grid(alpha=0.3)
    add_legend(ax, entries, ncols=math.ceil(len(entries) / 6))
