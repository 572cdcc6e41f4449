"""Options that describe a recording and its array, and the types of their values."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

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
    """``START:STOP:STEP``, or one number that fixes the axis."""

    name = "start:stop:step"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            numbers = [float(word) for word in value.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3):
            self.fail(f"{value!r} is neither START:STOP:STEP nor one number.", param, ctx)
        if len(numbers) == 1:
            return numbers[0]
        return dict(zip(("start", "stop", "step"), numbers, strict=True))


def stacked(*options: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """One decorator that adds `options` in this order."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


FILE = click.Path(path_type=Path)

file_options = stacked(
    click.option("--variable", help="The array to read, in a file that holds several."),
    click.option(
        "--layout",
        type=click.Choice(["channels_first", "channels_last"]),
        help="Which axis is the channels, where the sensor count does not tell.",
    ),
    click.option("--dtype", help="For raw binary: the samples' type, such as int16 or complex64."),
    click.option("--shape", type=Listed(), help="For raw binary, such as -1,8 for 8 channels."),
    click.option("--offset", type=int, help="For raw binary: the bytes to skip."),
    click.option("--channel-pattern", help="For miniSEED: the ids to keep, such as '*Z'."),
)

wave_options = stacked(
    click.option("--unit", help="The geometry's unit, such as mm, if its file does not say."),
    click.option("--speed", type=float, help="The wave speed in m/s."),
    click.option("--band", type=float, nargs=2, metavar="LOW HIGH", help="Frequencies, in Hz."),
    click.option("--frequency", type=float, help="For narrowband data, in Hz."),
    click.option("--wavelength", type=float, help="For narrowband data, in metres."),
)
