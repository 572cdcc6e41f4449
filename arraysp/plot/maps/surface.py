"""A pattern in three dimensions: a surface whose distance from the centre is its level."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from arraysp.errors import ArraySPError
from arraysp.geometry.grid import cartesian
from arraysp.plot.axis import is_full_circle
from arraysp.plot.maps.image import Image
from arraysp.plot.maps.single import colour_range
from arraysp.plot.style import Locations

_MOST_FACES = 200  # Along each angle. Each face is drawn by itself.


def draw_surface(
    ax: Any, image: Image, truth: Locations, range_db: float | None, **style: Any
) -> None:
    """Draw on 3-D axes, with the centre `range_db` under the maximum and a ray to each source."""
    if image.dims != ("azimuth", "elevation") or not np.isfinite(image.levels).any():
        raise ArraySPError(
            "A 3-D view needs values over azimuth and elevation, and this has "
            f"{' and '.join(map(str, image.dims))}: scan both angles."
        )
    azimuths, levels = image.x.values, image.levels
    if np.ptp(azimuths) < 360 and is_full_circle(azimuths):
        azimuths, levels = np.r_[azimuths, azimuths[0] + 360], np.c_[levels, levels[:, 0]]
    top = image.extremes[1]
    scale = Normalize(top - colour_range([image], range_db), top, clip=True)
    colours = ScalarMappable(scale, style.pop("cmap", mpl.rcParams["image.cmap"]))
    angles = zip(image.dims, map(np.ravel, np.meshgrid(azimuths, image.y.values)), strict=True)
    points = cartesian("far", dict(angles)).reshape(3, *levels.shape)
    points *= np.ma.filled(scale(np.ma.masked_invalid(levels)), 0)
    own: Any = {"rcount": _MOST_FACES, "ccount": _MOST_FACES, "linewidth": 0, "antialiased": False}
    own |= {"facecolors": colours.to_rgba(levels), "shade": False, "rasterized": True}
    ax.plot_surface(*points, **own | style)
    for ray in cartesian("far", truth).T if truth else ():
        ax.plot(*np.outer(ray, [0, 1.1]), color="0.25", linestyle=":", linewidth=0.9)
    ax.set(xlabel="x", ylabel="y", zlabel="z", xticklabels=[], yticklabels=[], zticklabels=[])
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.labelpad = -10
    ax.set_aspect("equal", adjustable="datalim")
    ax.figure.colorbar(colours, ax=ax, label=image.quantity + image.remark, shrink=0.7)
