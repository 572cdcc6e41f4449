"""``arraysp calibrate``: each channel's factor from a recording, as a file for ``--gains``."""

from pathlib import Path
from typing import Any

import click

from arraysp.cli.building import assigned, built_scenario, run_built
from arraysp.cli.command import Command, progress_bar
from arraysp.cli.options import FILE, Axis, topic
from arraysp.cli.output import output_options, print_result
from arraysp.cli.recording import (
    SCAN_KEYS,
    SLOWNESS,
    given_keys,
    recording_options,
    recording_tables,
)
from arraysp.errors import ArraySPError


def _file_or_folder(command: Any) -> Any:
    """Let the ``-o`` of `output_options` name a file too."""
    option = next(option for option in command.__click_params__ if option.name == "folder")
    option.name, option.type, option.metavar = "output", FILE, "FILE|DIR"
    option.help = (
        "A .csv file for the gains, with the figure beside it; or a folder for all the results.  "
        "[default: results/NAME]"
    )
    return command


@click.command(cls=Command)
@click.option(
    "--source",
    "sources",
    multiple=True,
    metavar="AXIS=VALUE[,...]",
    help="A known source, such as azimuth=20,elevation=5 or x=1,y=0,z=2. Repeat it for several.",
)
@click.option("--common", is_flag=True, help="One signal was split to all channels.")
@topic(
    "Where a blind fit seeks its sources, as for `arraysp doa`",
    *(
        click.option(f"--{axis}", type=SLOWNESS if axis == "slowness" else Axis())
        for axis in SCAN_KEYS
    ),
)
@recording_options
@_file_or_folder
@output_options
def calibrate(
    sources: tuple[str, ...],
    common: bool,
    output: Path | None,
    assignments: tuple[str, ...],
    figure_format: str,
    as_json: bool,
    **options: Any,
) -> None:
    """Find each channel's gain, phase and delay, for --gains.

    With neither --source nor --common, it calibrates blind. Several files that each hold the
    whole array are several captures, with one --source for each or the same in all.

    \b
    arraysp calibrate tone.wav --array mics.csv --speed 343 --source azimuth=20 -o gains.csv
    """
    for source in sources:
        if not all("=" in part for part in source.split(",")):
            raise ArraySPError(
                f"--source {source!r} must name each axis, as in --source azimuth=20,elevation=5 "
                "or --source x=1,y=0,z=2."
            )
    locations = [assigned(source.split(",")) for source in sources]
    table = recording_tables(options) | {
        "task": "calibration",
        "calibration": {"sources": locations, "common": common},
        "scan": given_keys(options, SCAN_KEYS),
    }
    scenario = built_scenario(table, assignments)
    scenario = _as_captures(scenario)
    if output and output.suffix and not output.is_dir():
        _deliver_file(scenario, output, figure_format, as_json)
    else:
        run_built(scenario, options, output, figure_format, as_json)


def _as_captures(scenario: Any) -> Any:
    """`scenario`; if the first of its files holds the whole array, with the rest as captures."""
    from arraysp.scenario.data.observations import opened

    if isinstance(scenario.recording.file, str):
        return scenario
    first, *rest = scenario.recording.file
    captures = [*rest, *scenario.calibration.captures]
    several = scenario.model_copy(
        update={
            "recording": scenario.recording.model_copy(update={"file": first}),
            "calibration": scenario.calibration.model_copy(update={"captures": captures}),
        }
    )
    try:
        with opened(several) as (array, file):
            needed = len(scenario.recording.channels or array)
            return several if file.n_channels >= max(needed, 2) else scenario
    except ArraySPError:  # Reading all the files as channels says what is wrong, if anything is.
        return scenario


def _deliver_file(scenario: Any, path: Path, figure_format: str, as_json: bool) -> None:
    from arraysp.io.gains import check_gains_name
    from arraysp.io.saving.destination import check_files, write_files
    from arraysp.scenario.outputs import output_files
    from arraysp.scenario.runner import run_checked
    from arraysp.scenario.tasks.calibration.report import GAINS_FILE

    check_gains_name(path)
    figure = path.with_suffix(f".{figure_format}")
    check_files([path, figure])
    result = run_checked(scenario, progress_bar)
    files = output_files(result, figure_format)
    write_files({path: files[GAINS_FILE], figure: files[f"figure.{figure_format}"]})
    print_result(result, as_json, f"Wrote {path}: give it as --gains.\nFigure: {figure}")
