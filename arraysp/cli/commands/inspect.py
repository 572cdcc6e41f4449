"""``arraysp inspect``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from arraysp.cli.command import Command
from arraysp.cli.options import FILE
from arraysp.cli.output import heading, main_table
from arraysp.cli.recording import (
    SCAN_KEYS,
    given_keys,
    reading_options,
    recording_tables,
    scan_options,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@click.command(cls=Command)
@click.argument("file", type=FILE, nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    metavar="FIGURE",
    type=FILE,
    help="For a geometry's beam: a .png, .pdf or .svg file.  [default: results/NAME-beam.png]",
)
@scan_options
@reading_options
def inspect(file: tuple[Path, ...], output: Path | None, **options: Any) -> None:
    """Say what a file holds and what looks wrong.

    FILE is a recording, as `arraysp doa` takes it, a geometry, a scenario or a result. A recording
    is checked against its array. For a geometry and a frequency, the beamwidth, the sidelobes and
    the alias-free band are printed and drawn.

    \b
    arraysp inspect take.wav --array mics.csv --speed 343
    arraysp inspect mics.csv --speed 343 --frequency 2000
    """
    from arraysp.errors import warn
    from arraysp.io.results import is_result
    from arraysp.scenario.inspecting.inspection import inspect_file

    if len(file) == 1 and file[0].is_file() and is_result(file[0]):
        _print_result(file[0])
        return
    tables = recording_tables(options | {"recording": file})
    report = inspect_file(tables | {"scan": given_keys(options, SCAN_KEYS)})
    click.echo("\n".join(report.facts))
    if report.problems:
        click.echo("\nWhat looks wrong:\n" + "\n".join(f"- {line}" for line in report.problems))
    else:
        click.echo("\nNothing looks wrong.")
    if report.figure:
        _save(report.figure, output, Path("results", f"{file[0].stem}-beam.png"))
    elif output:
        warn(f"{output} is not written: only a geometry with a frequency has a beam to draw.")


def _save(figure: "Figure", chosen: Path | None, default: Path) -> None:
    from arraysp.errors import ArraySPError, warn
    from arraysp.io.saving.destination import write_files
    from arraysp.plot.style import figure_format, save_figure

    output = chosen or default
    figure_format(output)
    try:
        write_files({output: lambda path: save_figure(figure, path)})
    except ArraySPError as error:
        if chosen:
            raise
        warn(f"The beam is not drawn. {error}")
    else:
        click.echo(f"Figure: {output}")


def _print_result(file: Path) -> None:
    from arraysp.io.results import read_result

    result = read_result(file)
    attrs = result.attrs
    click.echo(
        f"{file}: a result of the {attrs['task']} task, with seed {attrs['seed']}, from "
        f"arraysp {attrs['arraysp_version']} (format {attrs['format_version']})"
    )
    sizes = ", ".join(f"{dim}: {size}" for dim, size in result.sizes.items())
    click.echo(f"{heading(result)}\nSizes: {sizes}\n\n{main_table(result)}")
