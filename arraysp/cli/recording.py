"""What every command that reads a recording shares: its flags, and the tables that they fill."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from arraysp.cli.options import FILE, Axis, flags, topic
from arraysp.cli.response import RESPONSE_KEYS, response_options
from arraysp.io.options import ChannelOptions, FileOptions, RepairOptions, TimeOptions

_DECLARED = (TimeOptions, ChannelOptions, RepairOptions, FileOptions)
# A flag goes to the scenario key of its own name.
_TABLES = {
    "array": ("unit", "geographic", *RESPONSE_KEYS),
    "wave": ("speed", "frequency", "wavelength"),
    "recording": tuple(option.name for declared in _DECLARED for option in fields(declared)),
}

SCAN_KEYS = ("azimuth", "elevation", "slowness", "x", "y", "z")
SLOWNESS = Axis({"s/km": 1e3, "s/m": 1})

scan_options = topic(
    "The scan",
    click.option(
        "--azimuth", type=Axis(), help="In degrees.  [default: all that the array tells apart]"
    ),
    click.option("--elevation", type=Axis(), help="In degrees. On any axis, one number fixes it."),
    click.option(
        "--slowness",
        type=SLOWNESS,
        help="With --azimuth, for an unknown speed. In s/m, or as in 0:0.3:0.002s/km.",
    ),
    click.option("--x", type=Axis(), help="In metres, for near sources."),
    click.option("--y", type=Axis(), help="In metres."),
    click.option("--z", type=Axis(), help="In metres."),
)


def recording_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the recording's files, ``--array``, the wave and every flag for reading."""
    files = click.argument("recording", type=FILE, nargs=-1, required=True)
    return files(reading_options(command))


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add all of those but the files."""
    decorators = (
        topic(
            "The array and the wave",
            click.option(
                "--array",
                "geometry",
                type=FILE,
                help="The sensors' positions, or the word ambix.  [default: from the recording]",
            ),
            click.option(
                "--geographic", is_flag=True, help="x is east and y north: report bearings too."
            ),
            click.option(
                "--unit", help="The geometry's unit, such as mm, if its file does not say."
            ),
            click.option("--speed", type=float, help="The wave speed in m/s."),
            click.option("--frequency", type=float, help="For narrowband data, in Hz."),
            click.option("--wavelength", type=float, help="For narrowband data, in metres."),
        ),
        response_options,
        *map(flags, _DECLARED),
    )
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


def recording_tables(options: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's title and tables, from the values of `recording_options`. Others are ignored."""
    files = options["recording"]
    tables = {name: given_keys(options, keys) for name, keys in _TABLES.items()}
    tables["recording"]["file"] = str(files[0]) if len(files) == 1 else list(map(str, files))
    if str(options["geometry"]).lower() == "ambix" and not options["geometry"].is_file():
        tables["array"]["kind"] = "ambix"
    elif options["geometry"] is not None:
        tables["array"]["file"] = str(options["geometry"])
    return {"title": _named_after(files).name} | {name: t for name, t in tables.items() if t}


def given_keys(options: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    """Those of `keys` that the user gave, with values that TOML can hold."""
    given = {k: v for k, v in options.items() if k in keys and v is not None and v is not False}
    return {key: _plain(value) for key, value in given.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return str(value)
    return list(value) if isinstance(value, tuple) else value


def recording_sources(options: Mapping[str, Any]) -> list[Path]:
    """The paths by which a run's default folder is named, and told from those of other runs."""
    return list(dict.fromkeys([_named_after(options["recording"]), *options["recording"]]))


def _named_after(files: Sequence[Path]) -> Path:
    first = files[0]
    if len(files) > 1 or (not first.exists() and set("*?") & set(first.name)):
        first = first.parent
    return first.resolve() if first.is_dir() else first
