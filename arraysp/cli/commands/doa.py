"""``arraysp doa``: directions from a recording, with no scenario file."""

from pathlib import Path
from typing import Any

import click

from arraysp.cli.building import built_scenario, kind_and_keys, methods_option, run_built
from arraysp.cli.command import Command
from arraysp.cli.commands.pipe import follow_pipe
from arraysp.cli.output import output_options
from arraysp.cli.recording import (
    SCAN_KEYS,
    given_keys,
    recording_options,
    recording_tables,
    scan_options,
)

_DEFAULT_METHODS = ("conventional", "randomized_capon,L=robust")


@click.command(cls=Command)
@methods_option(
    "Such as locate, or music,n_sources=2. Repeat it for several.  "
    "[default: conventional and randomized_capon,L=robust]",
)
@click.option("--peaks", type=int, help="How many to report.  [default: up to 5 that stand out]")
@scan_options
@recording_options
@output_options
def doa(
    methods: tuple[str, ...],
    folder: Path | None,
    assignments: tuple[str, ...],
    figure_format: str,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the directions of arrival (DOA) in a recording.

    RECORDING is one file; or several, or a folder, that hold its channels.
    Prints the peaks, and writes what `arraysp run` writes and the scenario that it built.
    With - it reads raw samples from a pipe, and prints a line of JSON for each segment.

    \b
    arraysp doa take.wav --array mics.csv --speed 343 --band 1000 4000
    """
    table = recording_tables(options) | {"scan": given_keys(options, (*SCAN_KEYS, "peaks"))}
    # The defaults are spelled out, so that --set methods.1.L=8 has an entry to change.
    table["methods"] = [
        {"kind": kind, **keys} for kind, keys in map(kind_and_keys, methods or _DEFAULT_METHODS)
    ]
    scenario = built_scenario(table, assignments)
    if options["recording"] == (Path("-"),):
        follow_pipe(scenario, to_files=folder is not None)
        return
    run_built(scenario, options, folder, figure_format, as_json)
