"""Arrays of more than two axes, such as radar cubes, laid out as (channel, sample)."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from arraysp.checks import listing
from arraysp.errors import ArraySPError
from arraysp.io.formats.encodings import with_axis_joined
from arraysp.io.formats.stored import Axis, Stored
from arraysp.io.formats.variables import leaf, unit_of
from arraysp.io.text.cells import HERTZ, METRES

_ROLES = {
    "sensor": r"sensor|ch(an(nel)?)?|mic(rophone)?|element|(virtual_|[rt]x_)?ant(enna)?|station"
    r"|receiver|transmitter|hydrophone|[rt]x",
    "other_sensor": r"other_sensor",
    "snapshot": r"snapshot|chirp|ramp|sweep|loop|pulse|ping|slow_time|doppler|packet|symbol|frame"
    r"|time|t|sample",
    "fast_time": r"fast_time|adc(_sample)?",
    "range": r"range(_bin|_gate)?|gate",
    "frequency": r"f|freq|frequency|frequencies",
    "subcarrier": r"sub_?carrier|tone",
}
_PARTS = ("iq", "complex", "ri")
_SWEEPS = {"chirp", "ramp", "sweep", "loop"}
_ECHOES = {"pulse", "ping", "slow_time", "doppler"}


def role_of(name: str) -> str:
    """What an axis of this name stands for; the name itself, if it has no meaning here."""
    word = re.sub(r"[ -]", "_", name.lower())
    known = (k for k, names in _ROLES.items() if re.fullmatch(rf"(n(um)?_?)?({names})s?", word))
    return next(known, name)


def flattened(
    stored: Stored, names: Sequence[str], variables: Mapping[str, Stored], subject: str
) -> Stored:
    """`stored`, whose axes have these `names`, with its sensors first and the rest as one.

    A vector among the file's `variables` that is named as an axis gives the values along it.
    """
    kept = range(len(names)) if len(names) == len(stored.shape) else stored.long_axes
    if len(kept) != len(names):
        raise ArraySPError(
            f"axes gives {len(names)} names ({listing(names)}), but {subject} has the shape "
            f"{stored.shape}: name each axis, in that order."
        )
    for axis, name in zip(kept, names, strict=True):
        if name.lower() in _PARTS and stored.shape[axis] == 2 and stored.dtype.kind != "c":
            rest = [other for other in names if other != name]
            return flattened(with_axis_joined(stored, axis), rest, variables, subject)
    roles = dict(zip(kept, _roles(names), strict=True))
    sensors = [axis for axis, role in roles.items() if role == "sensor"]
    others = [axis for axis in range(len(stored.shape)) if axis not in sensors]
    labels = stored.labels.get(sensors[0]) if len(sensors) == 1 else None
    stored = replace(stored, likely_axis=None, channel_axis=None)
    if len(stored.shape) == 2 and sorted(roles.values()) == ["sensor", "snapshot"]:
        return replace(stored, channel_axis=sensors[0])
    count = math.prod(stored.shape[axis] for axis in sensors)
    values = stored.load().transpose(*sensors, *others).reshape(count, -1)
    cube = tuple(
        Axis(name, role, stored.shape[axis], _along(name, stored.shape[axis], role, variables))
        for name, (axis, role) in zip(names, roles.items(), strict=True)
        if role != "sensor"
    )
    return replace(
        stored,
        shape=values.shape,
        fetch=lambda index: np.array(values[index]),
        dims=(),
        channel_axis=0,
        labels={0: labels} if labels else {},
        cube=cube if any(axis.role != "snapshot" for axis in cube) else (),
    )


def _roles(names: Sequence[str]) -> list[str]:
    roles, words = list(map(role_of, names)), [name.lower().removesuffix("s") for name in names]
    if "sensor" not in roles:
        raise ArraySPError(
            f"None of the axes {listing(names)} is the sensors': call it sensor, antenna, "
            "channel or rx."
        )
    for axis, word in enumerate(words):
        if roles[axis] == "sensor" and word in words[:axis]:
            roles[axis] = "other_sensor"
        elif word in ("sample", "time", "t") and not {"fast_time", "range"} & set(roles):
            if _ECHOES & set(words):
                raise ArraySPError(
                    f"The axis {names[axis]!r} of a radar or sonar may be two things. Call it "
                    "range if it holds range gates, or fast_time if it needs a range FFT."
                )
            if _SWEEPS & set(words):
                roles[axis] = "fast_time"
    alike = [{"fast_time": "range", "subcarrier": "frequency"}.get(role, role) for role in roles]
    if twice := [r for r in alike if alike.count(r) > 1 and r not in ("sensor", "snapshot")]:
        raise ArraySPError(f"Two of the axes {listing(names)} stand for {twice[0]}: rename one.")
    return roles


def _along(name: str, size: int, role: str, variables: Mapping[str, Stored]) -> np.ndarray | None:
    for key, vector in variables.items():
        fits = vector.is_numeric and vector.size == size and len(vector.long_axes) == 1
        if fits and vector.dtype.kind != "c" and name in (leaf(key), role_of(leaf(key))):
            units = METRES if role == "range" else HERTZ if role == "frequency" else {}
            return vector.load().ravel() * float(units.get(unit_of(key, vector), 1))
    return None
