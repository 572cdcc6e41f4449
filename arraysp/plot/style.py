"""What all figures share: colours, labels that stay text, and saving."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from arraysp.errors import ArraySPError
from arraysp.geometry.grid import AXIS_UNITS

Entries = list[tuple[Artist, str]]
"""A legend's handles and labels."""
Locations = Mapping[Any, Any]
"""Directions or positions, by the name of each axis, such as a Dataset of peaks."""

TRUE_LABEL = "true source"
POWER = "Power (dB)"
FADED, FADED_LABEL = 0.3, "not detected"
FIGURE_FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which colour-blind readers tell apart. Dashes serve a grey print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_DASHES = ("-", "-", "--", "-.", ":")
_MARKERS = "os^Dv<>P"
_DPI = 150
_SAVING: Any = {"svg.fonttype": "none", "pdf.fonttype": 42}


def line_style(number: int) -> dict[str, Any]:
    """The colour and dashes of the `number`-th method."""
    return {"color": _COLOURS[number % len(_COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def marker_style(number: int) -> dict[str, Any]:
    """The colour and marker of the `number`-th method."""
    return {"color": line_style(number)["color"], "marker": _MARKERS[number % len(_MARKERS)]}


def plain(text: object) -> str:
    """Users' text, escaped so that matplotlib does not read ``$`` as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(name: object, unit: object = None) -> str:
    """An axis's name with its unit, which need not be given for those that arraysp makes."""
    units = AXIS_UNITS | {"bearing": "deg", "time": "s", "frequency": "Hz"}
    unit = plain(unit or units.get(str(name), ""))
    word = str(name) if len(str(name)) == 1 else plain(name).capitalize()
    return f"{word} ({unit.replace('deg', '°')})" if unit else word


def is_gain(spectrum: xr.DataArray) -> bool:
    """Whether it is a beam's pattern, whose level means the same for every method."""
    return spectrum.name in ("gain", "pattern")


def power_label(spectrum: xr.DataArray) -> str:
    """What the height of `spectrum` is, with its unit."""
    if is_gain(spectrum):
        return "Gain (dB)"
    if spectrum.name == "directivity":
        return "Directivity (dBi)"
    normalised = spectrum.attrs.get("combine") in ("equal", "votes", "phat")
    return "Relative power (dB)" if normalised else POWER


def axes_or_new(ax: Axes | None, **subplot: Any) -> Axes:
    """`ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(layout="constrained").add_subplot(**subplot)


def add_legend(
    owner: Axes | Figure, entries: Entries, *, escape: bool = True, **options: Any
) -> None:
    """A legend whose labels stay as typed, even those that begin with an underscore."""
    if entries:
        options = {"fontsize": "small", "framealpha": 0.9, **options}
        legend = owner.legend([handle for handle, _ in entries], ["."] * len(entries), **options)
        for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
            text.set_text(plain(label) if escape else label)


def legend_below(figure: Figure, entries: Entries) -> None:
    """The figure's one legend, in as few rows as its width allows."""
    characters = sum(len(label) + 7 for _, label in entries)
    rows = max(1, math.ceil(characters / (14 * figure.get_figwidth())))
    columns = math.ceil(len(entries) / rows)
    add_legend(figure, entries, loc="outside lower center", ncols=columns, frameon=False)


def figure_format(path: Path) -> str:
    """The format that the suffix of `path` names."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in FIGURE_FORMATS:
        raise ArraySPError(f"Cannot draw {path}: a figure's name ends in .png, .pdf or .svg.")
    return suffix


def save_figure(figure: Figure, path: Path) -> None:
    """Save a finished figure, with text that an editor or a journal can still select."""
    kind, options = figure_format(path), dict[str, Any]()
    with mpl.rc_context(_SAVING):
        if kind == "png":
            _fix_layout(figure)
            options["pil_kwargs"] = {"compress_level": 3}  # A third quicker, and a sixth larger.
        figure.savefig(path, format=kind, dpi=_DPI, **options)


def _fix_layout(figure: Figure) -> None:
    """Lay it out for its pixels now. To do that, `savefig` would draw it all twice."""
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        figure.set_dpi(_DPI)
        engine.execute(figure)
        figure.set_layout_engine(None)
