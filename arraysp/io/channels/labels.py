"""Matching channels, sensors and gains by name."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Protocol

import numpy as np
import xarray as xr

from arraysp.checks import listing
from arraysp.errors import ArraySPError, warn
from arraysp.io.text.cells import folded

Words = tuple[str, ...]
_GENERIC = re.compile(
    r"ch|chan(nel)?|mic(rophone)?|sensor|rx|ant(enna)?|el(ement)?|point|track|input|ai|col(umn)?"
)


class Channels(Protocol):
    """What matching needs of a recording."""

    path: Path
    labels: tuple[str, ...] | None


def labels_of(labelled: xr.DataArray) -> list[str] | None:
    """The sensors' names, if they have any."""
    if "sensor_label" not in labelled.coords:
        return None
    return [str(label) for label in labelled["sensor_label"].values]


def match_labels(
    recording: Channels, array: xr.DataArray, chosen: Sequence[int] | None = None
) -> np.ndarray | None:
    """For each channel (or each `chosen`), the index in `array` of the sensor of its name.

    Returns:
        Indices, or None where the labels do not serve and the channels' order must.
    """
    if recording.labels is None or (sensors := labels_of(array)) is None:
        return None
    channels = list(recording.labels) if chosen is None else [recording.labels[i] for i in chosen]
    seed = all(map(is_seed_id, channels))
    found = find_names(channels, sensors)
    if (
        found is None
        and seed
        and all("." in s and not s.replace(".", "").isdigit() for s in sensors)
    ):
        found = [None] * len(channels)
    if found is None:
        return None
    indices = [index for index in found if index is not None]
    if lost := [label for label, index in zip(channels, found, strict=True) if index is None]:
        remedy = "select channels with `channel_pattern`" if seed else "correct the names"
        raise ArraySPError(
            f"The geometry has no sensor for {listing(lost)} of {recording.path}. Its sensors "
            f"are {listing(sensors)}. Add the missing positions, or {remedy}."
        )
    if seed:
        check_one_channel_each(channels, [sensors[index] for index in indices])
    return np.array(indices) if len(set(indices)) == len(indices) else None


def check_one_channel_each(ids: Sequence[str], sensors: Sequence[str]) -> None:
    """Refuse seismic channels, such as three components, that belong to one of the `sensors`."""
    sensor, count = Counter(sensors).most_common(1)[0]
    if count > 1:
        sharing = [name for name, own in zip(ids, sensors, strict=True) if own == sensor]
        raise ArraySPError(
            f"{listing(sharing)} all belong to sensor {sensor}. Select one channel for each sensor "
            f"with `channel_pattern`, such as '*{max(sharing).rpartition('.')[2]}'; "
            "of a Stream, with its select()."
        )


def find_names(names: Sequence[str], among: Sequence[str]) -> list[int | None] | None:
    """Where each of `names` stands `among` others, or None for one that is missing there.

    Case, separators, leading zeros and a unit in brackets do not count. Nor do words that all the
    names on one side share, so ``take3_left`` is ``left``, and ``CN.YKA..SHZ`` is ``YKA``.

    Returns:
        None if the two lists do not name the same things.
    """
    if _renumbered(names, among):  # ch0.. against ch1.. overlap by accident.
        return None
    seed = all(map(is_seed_id, names))
    whole = _index([[_words(name)] for name in among])
    partial = _index([[key for key in own if not _is_number(key)] for own in _keys(among)])
    found, by_number = [], False
    for name, own in zip(names, _keys(names), strict=True):
        key = next((key for key in own if key in whole), None)
        by_number |= key is not None and key != own[0] and _is_number(key) and not seed
        # An id with no network code fits a station of any network.
        loose = own if seed and name.startswith(".") else own[:1]
        found.append(whole[key] if key else next((partial[k] for k in loose if k in partial), []))
    lost = found.count([])
    related = lost < len(names) if seed else 2 * lost <= len(names) * (not by_number)
    if not related or any(len(matches) > 1 for matches in found):
        return None
    return [matches[0] if matches else None for matches in found]


def warn_of_order(
    what: str, names: Sequence[str] | None, sensors: Sequence[str] | None, how: str = "in order"
) -> None:
    """Warn that `names` which match no `sensors` are paired otherwise, where that may be wrong."""
    if names is None:
        return
    if sensors is None or (_counts_up(sensors) and _is_number(_words(sensors[0]))):
        sortable = all(map(is_seed_id, names)) or numbers_in(names)
        if sortable and how == "in order" and list(names) != sorted(names, key=natural_key):
            warn(
                f"The {what} are not in the order of their names ({listing(names, 4)}), and are "
                "paired with the sensors as they come. If that is wrong, give the sensors names."
            )
    elif not (
        _counts_up(sensors) and _counts_up(names) and any(map(_is_generic, (names, sensors)))
    ):
        warn(
            f"The names of the {what} ({listing(names, 4)}) do not match those of the sensors "
            f"({listing(sensors, 4)}), so they are paired {how}. If that is wrong, rename them."
        )


def natural_key(name: object) -> list[int | str]:
    """Sorts ``mic2`` before ``mic10``, in any case."""
    parts = re.split(r"([0-9]{1,18})", str(name).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def is_seed_id(label: str) -> bool:
    """Whether `label` is network.station.location.channel."""
    return label.count(".") == 3


def numbers_in(names: Sequence[str]) -> list[int] | None:
    """The numbers of names that differ in one number alone, such as ``mic2`` and ``mic10``."""
    words = list(map(_words, names))
    before, after = _shared(words)
    cores = [own[before : len(own) - after] for own in words]
    return [int(core[0]) for core in cores] if all(map(_is_number, cores)) else None


def _words(label: str) -> Words:
    """A label's letters and numbers, so that ``Mic 01 (Pa)`` matches ``mic_1``."""
    name = re.sub(r"\s*[(\[]\D*[)\]]$", "", folded(label))
    return tuple(re.findall(r"[^\W\d_]+|[1-9]\d*|0(?!\d)|^-|\+", name)) or (name,)


def _is_number(words: Words) -> bool:
    return len(words) == 1 and words[0].isdecimal() and len(words[0]) < 19


def _shared(words: list[Words]) -> tuple[int, int]:
    """How many words all the names begin with, and how many they end with."""
    before = _alike_from_the_start(words)
    return before, _alike_from_the_start([own[before:][::-1] for own in words])


def _alike_from_the_start(words: list[Words]) -> int:
    return len([*takewhile(lambda column: len(set(column)) == 1, zip(*words, strict=False))])


def _keys(names: Sequence[str]) -> list[list[Words]]:
    """For each name the forms that it answers to, from the whole of it to the shortest."""
    if all(map(is_seed_id, names)):
        return list(map(_seed_keys, names))
    words = list(map(_words, names))
    before, after = _shared(words)
    cuts = sorted(((i, j) for i in range(before + 1) for j in range(after + 1)), key=sum)
    keys = [[own[i : len(own) - j] for i, j in cuts if i + j < len(own)] for own in words]
    unnetworked = (re.fullmatch(r"[A-Za-z0-9]{1,2}[._](.+)", name) for name in names)
    return [[*own, _words(m[1])] if m else own for own, m in zip(keys, unnetworked, strict=True)]


def _seed_keys(label: str) -> list[Words]:
    parts = label.split(".")
    return [_words(".".join(parts[first:last])) for first in (0, 1) for last in (4, 3, 2)]


def _index(keys: list[list[Words]]) -> dict[Words, list[int]]:
    owners: dict[Words, list[int]] = {}
    for index, own in enumerate(keys):
        for key in set(own):
            owners.setdefault(key, []).append(index)
    return owners


def _counts_up(names: Sequence[str]) -> bool:
    numbers = numbers_in(names)
    return numbers is not None and numbers == sorted(numbers)


def _is_generic(names: Sequence[str]) -> bool:
    """Whether numbered names say no more than "channel 1, channel 2"."""
    words = list(map(_words, names))
    before = _shared(words)[0]
    return not before or bool(_GENERIC.fullmatch(words[0][before - 1]))


def _renumbered(names: Sequence[str], others: Sequence[str]) -> bool:
    """Whether both lists count up in step, one from 0 and one from 1."""
    a, b = (numbers_in(own) for own in (names, others))
    return sorted([a or [], b or []]) == [
        list(range(first, first + len(names))) for first in (0, 1)
    ]
