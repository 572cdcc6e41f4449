"""``arraysp map``: sound pressure levels over a plane, band by band."""

from pathlib import Path
from typing import Any

import click

from arraysp.cli.building import built_scenario, kind_and_keys, methods_option, run_built
from arraysp.cli.command import Command
from arraysp.cli.options import FILE, Axis, topic
from arraysp.cli.output import output_options
from arraysp.cli.recording import given_keys, recording_options, recording_tables

_SCAN_KEYS = ("x", "y", "z", "azimuth", "elevation")
_MAP_KEYS = (
    *("third_octaves", "octaves", "sensitivity", "weighting", "medium"),
    *("mach", "reference", "photo", "photo_extent"),
)


def _numbers(value: str) -> list[float]:
    try:
        return [float(word) for word in value.split(",")]
    except ValueError:
        raise click.BadParameter(f"{value!r} is not numbers with commas between them.") from None


def _centres(per_octave: int) -> Any:
    def convert(value: str) -> list[float]:
        if ":" not in value:
            return _numbers(value)
        from arraysp.acoustics.maps.bands import nominal_centres

        try:
            low, high = (float(word) for word in value.split(":"))
        except ValueError:
            raise click.BadParameter(f"{value!r} is not LOW:HIGH, as in 500:8000.") from None
        try:
            return nominal_centres(low, high, per_octave)
        except ValueError as error:  # Not every release of click shows its message.
            raise click.BadParameter(str(error)) from None

    return convert


def _mach(value: str) -> float | list[float]:
    numbers = _numbers(value)
    return numbers[0] if len(numbers) == 1 else numbers


@click.command(cls=Command)
@methods_option(
    "delay_and_sum, randomized_capon, clean_sc or damas. Repeat it for several.  "
    "[default: delay_and_sum]",
)
@click.option("--keep-diagonal", is_flag=True, help="Keep each microphone's own power and noise.")
@topic(
    "The scan",
    click.option("--x", type=Axis(), help="In metres."),
    click.option("--y", type=Axis(), help="In metres."),
    click.option("--z", type=Axis(), help="In metres. One number alone scans that plane."),
    click.option("--azimuth", type=Axis(), help="In degrees, for far sources."),
    click.option("--elevation", type=Axis(), help="In degrees."),
    click.option(
        "--sector",
        "sectors",
        type=float,
        nargs=4,
        multiple=True,
        metavar="XMIN XMAX YMIN YMAX",
        help="Sum the sound from this rectangle. Repeat it for several.",
    ),
    click.option("--mach", type=_mach, metavar="X[,Y,Z]", help="Of a uniform flow."),
    click.option("--photo", type=FILE, help="A picture to draw the maps over."),
    click.option(
        "--photo-extent",
        type=float,
        nargs=4,
        metavar="LEFT RIGHT BOTTOM TOP",
        help="Where its edges lie.  [default: at those of the scan]",
    ),
)
@topic(
    "Bands and levels",
    click.option(
        "--third-octaves",
        type=_centres(3),
        metavar="HZ,...|LOW:HIGH",
        help="Their centres, such as 2000,4000 or 500:8000. For any other band, see --band.",
    ),
    click.option(
        "--octaves",
        type=_centres(1),
        metavar="HZ,...|LOW:HIGH",
        help="Likewise.  [default: those that the array resolves]",
    ),
    click.option(
        "--sensitivity",
        metavar="VALUE",
        help="The samples' RMS at 1 Pa; or as in -26dBFS, 50mV/Pa or -170dBV/uPa.  "
        "[default: the samples are pascals]",
    ),
    click.option(
        "--weighting",
        type=click.Choice(["A", "Z"], case_sensitive=False),
        metavar="A|Z",
        help="Of frequencies.  [default: Z, which is none]",
    ),
    click.option(
        "--medium",
        type=click.Choice(["air", "water"]),
        help="For dB re 20 µPa or re 1 µPa.  [default: by --speed]",
    ),
    click.option(
        "--reference",
        type=_numbers,
        metavar="X,Y,Z",
        help="Give the levels heard at this point.  [default: the origin]",
    ),
)
@recording_options
@output_options
def map(
    methods: tuple[str, ...],
    keep_diagonal: bool,
    sectors: tuple[tuple[float, ...], ...],
    folder: Path | None,
    assignments: tuple[str, ...],
    figure_format: str,
    as_json: bool,
    **options: Any,
) -> None:
    """Map the sound pressure level in dB SPL, band by band.

    Prints each band's peak and sectors, and writes what `arraysp run` writes, a figure for each
    band and the scenario that it built.

    \b
    arraysp map take.wav --array mics.csv --z 1 --sensitivity -26dBFS --third-octaves 2000,4000
    """
    table = recording_tables(options) | {
        "task": "map",
        "scan": given_keys(options, _SCAN_KEYS),
        "map": given_keys(options, _MAP_KEYS) | {"sectors": [list(sector) for sector in sectors]},
    }
    shared = {"remove_diagonal": False} if keep_diagonal else {}
    table["methods"] = [
        {"kind": kind.replace("-", "_"), **shared, **keys}
        for kind, keys in (kind_and_keys(method) for method in methods or ["delay_and_sum"])
    ]
    scenario = built_scenario(table, assignments)
    run_built(scenario, options, folder, figure_format, as_json)
