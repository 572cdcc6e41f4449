"""The figure of a listening: each waveform's level over time, against the first sensor's."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from arraysp.geometry.grid import AXIS_UNITS
from arraysp.plot.style import axis_label, legend_below, line_style

_MOST_RANGE_DB = 90
_MOST_PANELS = 12


def draw_result(result: xr.Dataset, figure: Figure) -> None:
    """Draw the result on `figure`."""
    count = min(result.sizes["talker"], _MOST_PANELS)
    figure.set_size_inches(7, 1.6 + 1.3 * max(count, 1))
    axes = figure.subplots(max(count, 1), sharex=True, sharey=True, squeeze=False)[:, 0]
    times, top = result["time"].values, max(result["input_power"].values.max(), 1e-300)
    top = 10 * np.log10(result["power"].values.max(initial=top)) + 3
    least = np.quantile(np.r_[result["input_power"].values, result["power"].values.ravel()], 0.02)
    floor = max(10 * np.log10(max(least, 1e-305)) - 5, top - _MOST_RANGE_DB)
    heard, levels = (
        10 * np.log10(np.maximum(result[name].values, 10 ** (floor / 10)))
        for name in ("input_power", "power")
    )
    for ax in axes:
        shade = ax.fill_between(times, floor, heard, color="0.85", linewidth=0)
        ax.set(ylim=(floor, top), ylabel="Level (dB)")
        ax.margins(x=0)
    for number, ax in enumerate(axes[:count]):
        ax.plot(times, levels[number], color=line_style(number)["color"], linewidth=0.8)
        ax.set_title(_name(result.isel(talker=number)), loc="left", fontsize="medium")
    if count != result.sizes["talker"] or not count:
        words = f"the first {count} of {result.sizes['talker']}" if count else "No talker was found"
        axes[0].set_title(words, loc="right", fontsize="medium")
    axes[-1].set_xlabel(axis_label("time"))
    legend_below(figure, [(shade, "the first sensor")])


def _name(one: xr.Dataset) -> str:
    location = (
        f"{name} {one[name].item():.4g} {unit}".replace(" deg", "°")
        for name, unit in AXIS_UNITS.items()
        if name in one.coords
    )
    word = "Talker" if one.attrs["method"] == "masks" else "Look"
    return f"{word} {one['talker'].item()}: {', '.join(location)}"
