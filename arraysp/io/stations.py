"""StationXML and ObsPy's inventories: each channel's position and sensitivity through time."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError, warn
from arraysp.geometry.geodesy import geographic_array
from arraysp.io.channels.labels import is_seed_id, labels_of
from arraysp.io.text.decoding import without_namespaces, xml_number
from arraysp.signals.times import utc, utc_text

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

Position = tuple[float, float, float]  # Longitude, latitude and height.
_MOVED = "gives several positions over time"
_STATIONS = "stations"
_EVER = {"startDate": "0001-01-01", "endDate": "9999-12-31"}


class Epoch(NamedTuple):
    """A channel, or a station that lists none, for a span of time.

    Attributes:
        codes: The network, station, location and channel.
        sensitivity: In counts a `unit`. Negative if the polarity is reversed, and 0 if not given.
    """

    codes: tuple[str, str, str, str]
    start: np.datetime64
    end: np.datetime64
    position: Position
    sensitivity: float
    unit: str


@dataclass(frozen=True)
class Stations:
    """What an array from StationXML carries along, until a recording's ids and date are known.

    Attributes:
        epochs: Those of each sensor, by its label.
        positions: Those that the array was given, by label.
    """

    source: Path
    epochs: dict[str, list[Epoch]]
    positions: dict[str, np.ndarray]

    @staticmethod
    def behind(array: xr.DataArray) -> "Stations | None":
        """The metadata of an array, unless its labels or positions have been changed since."""
        stations: Stations | None = array.encoding.get(_STATIONS)
        if stations is None or (labels := labels_of(array)) is None:
            return None
        same = map(np.array_equal, map(stations.positions.get, labels), array.values)  # type: ignore[arg-type]
        return stations if all(same) else None

    def epochs_at(
        self, array: xr.DataArray, ids: Sequence[str], date: np.datetime64 | None
    ) -> list[Epoch]:
        """For each sensor, the epoch of the channel with its id at `date`; else the nearest."""
        labels, found = labels_of(array) or [], []
        for label, name in zip(labels, ids, strict=True):
            own = self.epochs[label]
            codes = tuple(name.upper().split(".")[2:]) if is_seed_id(name) else ()
            own = [epoch for epoch in own if epoch.codes[2:] == codes] or own
            found.append(_nearest(own, date))
        pairs = list(zip(labels, found, strict=True))
        if date is None:
            _warn_if_moved({label: self.epochs[label] for label in labels}, self.source)
        elif closed := [label for label, epoch in pairs if not epoch.start <= date <= epoch.end]:
            warn(
                f"{self.source} has no epoch of {listing(closed)} at the recording's date, "
                f"{utc_text(date)}: the nearest is used. Request the StationXML for that date."
            )
        return found


def _nearest(epochs: list[Epoch], date: np.datetime64 | None) -> Epoch:
    latest_first = sorted(epochs, key=lambda epoch: epoch.start, reverse=True)
    if date is None:
        return latest_first[0]
    never = np.timedelta64(0, "us")
    return min(latest_first, key=lambda epoch: max(epoch.start - date, date - epoch.end, never))


def array_at(positions: Sequence[Position], labels: Sequence[str] | None) -> xr.DataArray:
    """The array of sensors at these longitudes, latitudes and heights."""
    longitude, latitude, height = np.transpose(positions)
    return geographic_array(longitude=longitude, latitude=latitude, height=height, labels=labels)


def is_inventory(value: Any) -> bool:
    """Whether `value` is an ObsPy Inventory. ObsPy is not imported."""
    return hasattr(value, "networks") and hasattr(value, "write")


def from_inventory(inventory: Any) -> xr.DataArray:
    """The sensors of an ObsPy Inventory, by way of the StationXML that it writes."""
    from defusedxml import ElementTree

    inventory.write(text := io.BytesIO(), format="STATIONXML")
    root = ElementTree.fromstring(text.getvalue())
    return from_stations(without_namespaces(root), Path("the Inventory"))


def from_stations(root: "Element", path: Path) -> xr.DataArray:
    """One sensor for each station; for each location or channel where their positions differ."""
    stations: dict[tuple[str, ...], list[Epoch]] = {}
    for epoch in _epochs(root, path):
        stations.setdefault(epoch.codes[:2], []).append(epoch)
    if not stations:
        raise ArraySPError(f"{path} lists no stations: request it at the station or channel level.")
    sensors = {label: own for epochs in stations.values() for label, own in _sites(epochs).items()}
    _warn_if_moved(sensors, path)
    array = array_at([_nearest(own, None).position for own in sensors.values()], [*sensors])
    positions = dict(zip(sensors, array.values.copy(), strict=True))
    array.encoding[_STATIONS] = Stations(path, sensors, positions)
    return array


@contextmanager
def awaiting_date() -> Iterator[None]:
    """Do not warn of stations that have moved: the recording's date will settle their positions."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".* {_MOVED} ")
        yield


def _warn_if_moved(sensors: dict[str, list[Epoch]], path: Path) -> None:
    if moved := [label for label, own in sensors.items() if len({e.position for e in own}) > 1]:
        warn(
            f"{path} {_MOVED} for {listing(moved)}: the latest is used, "
            "except with a recording that states its date."
        )


def _epochs(root: "Element", path: Path) -> Iterator[Epoch]:
    for network in root.iter("Network"):
        for station in network.iter("Station"):
            site = network.get("code", ""), station.get("code", "")
            for node in station.findall("Channel") or [station]:
                code = "" if node is station else node.get("code", "")
                codes = (*site, node.get("locationCode", "").strip(" -"), code)
                start, end = (_date(node, station, key, path) for key in _EVER)
                position = _position(node, station, ".".join(site), path)
                unit = node.findtext("Response/InstrumentSensitivity/InputUnits/Name") or ""
                sensitivity = _sensitivity(node, ".".join(codes), path)
                yield Epoch(codes, start, end, position, sensitivity, unit.strip().lower())


def _date(node: "Element", station: "Element", key: str, path: Path) -> np.datetime64:
    text = node.get(key) or station.get(key) or _EVER[key]
    try:
        return utc(text + "-01-01" * (len(text) == 4))
    except ArraySPError as error:
        raise ArraySPError(f"{path}: the {key} {error}") from None


def _position(node: "Element", station: "Element", name: str, path: Path) -> Position:
    longitude, latitude, height = (
        xml_number(node.findtext(tag) or station.findtext(tag), f"the {tag} of {name}", path)
        for tag in ("Longitude", "Latitude", "Elevation")
    )
    return longitude, latitude, height


def _sensitivity(channel: "Element", name: str, path: Path) -> float:
    """A sensor that points down, south or west is reversed, as one of negative sensitivity is."""
    value, dip, azimuth = (
        xml_number(channel.findtext(tag) or "0", f"the {tag} of {name}", path)
        for tag in ("Response/InstrumentSensitivity/Value", "Dip", "Azimuth")
    )
    nominal = {"N": 0, "E": 90}.get(name[-1], azimuth)
    return -value if dip > 45 or np.cos(np.radians(azimuth - nominal)) < -0.5 else value


def _sites(epochs: list[Epoch]) -> dict[str, list[Epoch]]:
    """A station's sensors, under the shortest ids that tell their latest positions apart."""
    latest = {
        epoch.codes: epoch.position for epoch in sorted(epochs, key=lambda epoch: epoch.start)
    }
    for parts in (2, 3, 4):
        pairs = {(codes[:parts], position) for codes, position in latest.items()}
        if len(dict(pairs)) == len(pairs):
            break
    sites: dict[str, list[Epoch]] = {}
    for epoch in epochs:
        sites.setdefault(".".join(epoch.codes[:parts]), []).append(epoch)
    return sites
