"""``arraysp run``."""

import shlex
from pathlib import Path
from typing import Any

import click

from arraysp.cli.building import assigned
from arraysp.cli.command import Command
from arraysp.cli.options import FILE
from arraysp.cli.output import output_options, run_and_deliver
from arraysp.cli.start_up import importing
from arraysp.errors import ArraySPError


@click.command(cls=Command)
@click.argument("scenario", type=FILE)
@output_options
@click.option("--jobs", type=click.IntRange(1), help="Workers for a study.  [default: the cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run a study on this Dask scheduler.")
@click.option("--restart", is_flag=True, help="Discard the trials of an unfinished study.")
def run(
    scenario: Path,
    folder: Path | None,
    assignments: tuple[str, ...],
    figure_format: str,
    as_json: bool,
    jobs: int | None,
    scheduler: str | None,
    restart: bool,
) -> None:
    """Run a scenario file.

    Prints its table, and writes result.nc, the table as CSV, and a figure. A study that was
    stopped goes on from where it was.
    """
    from arraysp.scenario.examples import example_named_like

    if not scenario.exists() and (name := example_named_like(scenario)):
        raise ArraySPError(
            f"{scenario} does not exist. For the example of that name, first run: "
            f"arraysp new --example {name} {shlex.quote(str(scenario))}"
        )
    with importing():
        from arraysp.scenario.loading import load_scenario

        checked = load_scenario(scenario, assigned(assignments))
    options: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "restart": restart}
    run_and_deliver(checked, [scenario], folder, figure_format, as_json, **options)
