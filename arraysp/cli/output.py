"""How the commands run a scenario, save its result and print it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from arraysp.cli.command import progress_bar, threads_option
from arraysp.cli.options import topic
from arraysp.cli.printing import format_json, format_table
from arraysp.cli.start_up import importing

if TYPE_CHECKING:
    import xarray as xr

    from arraysp.scenario.schema import Scenario

_CHECKPOINT = "study.checkpoint"

output_options = topic(
    "Output",
    click.option(
        "-o",
        "--output",
        "folder",
        metavar="DIR",
        type=click.Path(file_okay=False, path_type=Path),
        help="The folder for the results.  [default: results/NAME]",
    ),
    click.option(
        "--set",
        "assignments",
        metavar="KEY=VALUE",
        multiple=True,
        help="Change a scenario key, such as scan.peaks=3 or methods.1.L=8.",
    ),
    click.option(
        "--format",
        "figure_format",
        type=click.Choice(["png", "pdf", "svg"], case_sensitive=False),
        default="png",
        show_default=True,
        help="The figure's format.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print only JSON."),
    threads_option,
)


def run_and_deliver(
    scenario: "Scenario",
    sources: Sequence[Path],
    folder: Path | None,
    figure_format: str,
    as_json: bool,
    texts: Mapping[str, str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
) -> None:
    """Run a scenario that was made from `sources`, save it with further `texts`, and print it."""
    from arraysp.io.saving.destination import claimed_folder
    from arraysp.scenario.outputs import output_files, output_names
    from arraysp.scenario.runner import run_checked
    from arraysp.scenario.study.checkpoint import discard

    names = [*output_names(scenario, figure_format), *(texts or {})]
    with claimed_folder(folder, sources, names) as output:
        checkpoint = output.path / _CHECKPOINT
        if restart:
            discard(checkpoint)
        result = run_checked(
            scenario, progress_bar, jobs=jobs, scheduler=scheduler, checkpoint=checkpoint
        )
        with importing():
            *files, figure = output_files(result, figure_format).items()
        *written, drawn = output.write(dict([*files, *(texts or {}).items(), figure]))
        print_result(result, as_json, f"Wrote {', '.join(map(str, written))}\nFigure: {drawn}")
        if scenario.study is not None:
            discard(checkpoint)


def print_result(result: "xr.Dataset", as_json: bool, files: str) -> None:
    """Its notes, its table or JSON, and what is said of its `files`."""
    from arraysp.scenario.outputs import result_summary

    click.echo(heading(result), err=as_json)
    click.echo(format_json(result_summary(result)) if as_json else f"\n{main_table(result)}\n")
    click.echo(files, err=as_json)


def heading(result: "xr.Dataset") -> str:
    """A result's title and notes."""
    return "\n".join(filter(None, (result.attrs.get(name) for name in ("title", "notes"))))


def main_table(result: "xr.Dataset") -> str:
    """The first of a result's tables, as text."""
    from arraysp.scenario.outputs import result_tables

    units: dict[str, Any] = {
        str(name).removeprefix("peak_"): variable.attrs["units"]
        for name, variable in result.variables.items()
        if "units" in variable.attrs
    }
    table = next(iter(result_tables(result).values()))
    # Confidence intervals would make the lines too long, and are in the file.
    shown = {name: column for name, column in table.items() if not name.endswith(("_low", "_high"))}
    return format_table(shown, units)
