"""The ways to lay an image on axes: flat, polar for slowness, as the sky, or in u and v."""

from typing import Any, ClassVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from arraysp.errors import ArraySPError
from arraysp.geometry.grid import cartesian
from arraysp.plot.axis import is_full_circle, label_axis, label_compass
from arraysp.plot.maps.image import Image, cell_edges

_DIRECTIONS = ("azimuth", "elevation")
_NEAR_POLE = 80  # A scan that stops lower is a belt, which a rectangle shows better.


class Flat:
    """A rectangle with the image's own axes."""

    projection: ClassVar[str | None] = None

    def __init__(self, image: Image) -> None:
        self.image = image
        self.x, self.y = cell_edges(image.x.values), cell_edges(image.y.values)

    @property
    def aspect(self) -> float | None:
        """The width over the height, where that is fixed."""
        ratio = float(np.ptp(self.x) / np.ptp(self.y))
        return ratio if set(self.image.dims) <= set("xyz") and 0.2 < ratio < 5 else None

    def project(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where on the axes these values of the image's two dims lie."""
        return x, y

    def frame(self, ax: Axes) -> None:
        """Set the limits, the ticks and the labels."""
        for axis, values in ((ax.xaxis, self.image.x), (ax.yaxis, self.image.y)):
            label_axis(axis, values)
            if values.name == "slowness":
                axis.set_major_formatter(_in_s_per_km)
                axis.set_label_text("Slowness (s/km)")
        ax.set(xlim=self.x[[0, -1]], ylim=self.y[[0, -1]], aspect=1 if self.aspect else "auto")


class Slowness(Flat):
    """Azimuth round, and slowness outward."""

    projection, aspect = "polar", 1.0

    def project(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.radians(np.nan_to_num(x)), y.clip(0)  # Zero slowness has no azimuth.

    def frame(self, ax: Axes) -> None:
        ax.set_ylim(0, self.image.y.values[-1])
        ax.yaxis.set_major_locator(MaxNLocator(4, prune="both"))
        ax.yaxis.set_major_formatter(_in_s_per_km)
        self._label(ax, "slowness (s/km)")

    def _label(self, ax: Any, rings: str) -> None:
        angle = label_compass(ax, geographic=self.image.geographic)
        for label in ax.get_yticklabels():
            label.set(color="white", path_effects=[withStroke(linewidth=1.5, foreground="0.2")])
        ax.grid(alpha=0.4)
        ax.set_xlabel(f"{angle}; rings: {rings}", fontsize="small")


class Sky(Slowness):
    """A hemisphere seen from above: its pole in the middle, and the horizon at the rim."""

    @property
    def _sign(self) -> int:
        return -1 if self.image.y.values.mean() < 0 else 1

    def project(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.radians(np.nan_to_num(x)), (90 - self._sign * y).clip(0)

    def frame(self, ax: Axes) -> None:
        rim = 90 - (self._sign * self.image.y.values).min()
        rings = np.array(MaxNLocator(3 + 3 * (rim > 90), steps=[1, 3]).tick_values(0, rim))
        rings = rings[(rings > 0) & (rings < rim)]
        ax.set_yticks(rings, [f"{self._sign * (90 - ring) + 0:g}°" for ring in rings])
        ax.set_ylim(0, rim)
        self._label(ax, "elevation")


class Cosines(Flat):
    """The direction cosines u and v, across the axis of the hemisphere that was scanned."""

    aspect = 1.0

    def __init__(self, image: Image) -> None:
        super().__init__(image)
        azimuths = image.x.values
        # Half a circle of azimuth faces its middle, and more must face up or down.
        self._facing = (azimuths[0] + azimuths[-1]) / 2 if np.ptp(azimuths) <= 180.001 else None
        if image.dims != _DIRECTIONS or (self._facing is None and not _is_one_sided(image)):
            raise ArraySPError(
                "A u-v map shows azimuth and elevation over one hemisphere at most: scan the "
                "elevations from 0 to 90, or no more than 180° of azimuth."
            )
        self.y = self.y.clip(-90, 90)

    def project(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = {"azimuth": np.nan_to_num(x).ravel() - (self._facing or 0), "elevation": y.ravel()}
        u, v = cartesian("far", angles)[slice(2) if self._facing is None else slice(1, 3)]
        return u.reshape(x.shape), v.reshape(x.shape)

    def frame(self, ax: Axes) -> None:
        turned = f"az − {self._facing:g}°".replace("− -", "+ ") if self._facing else "az"
        u, v = ("cos(el) cos(az)", "cos(el) sin(az)")
        if self._facing is not None:
            u, v = f"cos(el) sin({turned})", "sin(el)"
        ax.set(xlabel=f"u = {u}", ylabel=f"v = {v}", xlim=(-1, 1), ylim=(-1, 1), aspect=1)


_POLAR: dict[Any, type[Flat]] = {("azimuth", "slowness"): Slowness, _DIRECTIONS: Sky}


def view_of(image: Image, name: str | None = None, ax: Axes | None = None) -> Flat:
    """The view that is named, or that `ax` calls for, or else that suits the image."""
    if name == "uv":
        return Cosines(image)
    polar = _POLAR.get(image.dims)
    if name == "polar" or isinstance(ax, PolarAxes):
        if polar is None:
            raise ArraySPError(
                "A polar map shows azimuth with elevation or slowness, and this one has "
                f"{' and '.join(map(str, image.dims))}: use plain axes."
            )
        return polar(image)
    suits = polar is Slowness or (polar is Sky and _is_hemisphere(image))
    return polar(image) if polar and suits and name is None and ax is None else Flat(image)


def _is_one_sided(image: Image) -> bool:
    return bool(image.y.values[0] * image.y.values[-1] >= -1e-6)


def _is_hemisphere(image: Image) -> bool:
    high = np.abs(image.y.values).max() >= _NEAR_POLE
    return high and _is_one_sided(image) and is_full_circle(image.x.values)


def _in_s_per_km(slowness: float, _: object) -> str:
    return f"{1000 * slowness:g}"
