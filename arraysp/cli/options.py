"""The types of the options' values, and what turns declared fields into flags."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import click

from arraysp.io.options import Band, FilePath, Start

_MOST_NUMBERS = 1_000_000


class Listed(click.ParamType):
    """Whole numbers and ranges such as ``0,2,4-7``; with `labels`, other words too."""

    name = "list"

    def __init__(self, *, labels: bool = False) -> None:
        self._labels = labels

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        items: list[int | str] = []
        for word in filter(None, map(str.strip, value.split(","))):
            span = re.fullmatch(r"(\d{1,9})-(\d{1,9})", word)
            if span and 0 <= int(span[2]) - int(span[1]) < _MOST_NUMBERS:
                items += range(int(span[1]), int(span[2]) + 1)
            elif re.fullmatch(r"-?\d{1,18}", word):
                items.append(int(word))
            elif self._labels:
                items.append(word)
            else:
                self.fail(
                    f"{word!r} is no whole number or rising range, as in 0,2,4-7.", param, ctx
                )
        return items


class Axis(click.ParamType):
    """``START:STOP:STEP``, or one number that fixes the axis.

    It may end in one of `units`, each given with how many of it make the SI unit.
    """

    name = "start:stop:step"

    def __init__(self, units: Mapping[str, float] | None = None) -> None:
        self._units = {**(units or {}), "": 1}

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        unit = next(filter(value.endswith, self._units))
        try:
            numbers = [float(w.removesuffix(unit)) / self._units[unit] for w in value.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3):
            self.fail(f"{value!r} is neither START:STOP:STEP nor one number.", param, ctx)
        if len(numbers) == 1:
            return numbers[0]
        return dict(zip(("start", "stop", "step"), numbers, strict=True))


def _number_or_text(value: str) -> float | str:
    try:
        return float(value)
    except ValueError:
        return value


def _assignments(value: str) -> dict[str, float | str]:
    pairs = (item.partition("=") for item in value.split(","))
    return {name.strip(): _number_or_text(number) for name, _, number in pairs}


Decorator = Callable[[Callable[..., None]], Callable[..., None]]
FILE = click.Path(path_type=Path)


def topic(heading: str, *options: Decorator) -> Decorator:
    """One decorator that adds `options` in this order, under a `heading` in the help."""

    def decorate(command: Any) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
            command.__click_params__[-1].topic = heading
        return command

    return decorate


def flags(declared: Any, *names: str) -> Decorator:
    """A flag for each field of a class in `arraysp.io.options`, or for those `names`."""
    options = [
        click.option("--" + f.name.replace("_", "-"), help=f.metadata["help"], **_typed(f.type))
        for f in fields(declared)
        if f.name in names or not names
    ]
    return topic(declared.__doc__.rstrip("."), *options)


def _typed(kind: Any) -> dict[str, Any]:
    """Click's settings for a field of this type. Of a union, a flag takes the first."""
    origin, inner = get_origin(kind), get_args(kind)
    if kind == Band:
        return {"type": float, "nargs": 2, "metavar": "LOW HIGH"}
    if kind == Start:
        return {"type": _number_or_text, "metavar": "SECONDS|UTC"}
    if origin is dict:
        return {"type": _assignments, "metavar": "NAME=VALUE,..."}
    if origin in (Union, UnionType, Annotated):
        return {"type": FILE} if kind == FilePath else _typed(inner[0])
    if origin is list:
        return {"type": Listed(labels=str in (inner[0], *get_args(inner[0])))}
    if origin is Literal:
        return {"type": click.Choice(inner)}
    return {"is_flag": True} if kind is bool else {"type": kind}
