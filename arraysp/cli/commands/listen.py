"""``arraysp listen``: a WAV file for each look or talker."""

from pathlib import Path
from typing import Any

import click

from arraysp.cli.building import assigned, built_scenario, kind_and_keys, run_built
from arraysp.cli.command import Command
from arraysp.cli.output import output_options
from arraysp.cli.recording import recording_options, recording_tables


@click.command(cls=Command)
@click.option(
    "--look",
    "looks",
    multiple=True,
    metavar="AXIS=VALUE[,...]",
    help="Where to listen, such as azimuth=20,elevation=5 or x=1,y=0,z=2 or "
    "azimuth=20,slowness=6e-5. Repeat it for several.  [default: each talker that it finds]",
)
@click.option(
    "--method",
    metavar="NAME[,KEY=VALUE]",
    help="masks (with MVDR), delay_and_sum, superdirective, adaptive, or other weights such as "
    "mvdr or dmr,n_dominant=2.  [default: masks for audio, else delay_and_sum]",
)
@recording_options
@output_options
def listen(
    looks: tuple[str, ...],
    method: str | None,
    folder: Path | None,
    assignments: tuple[str, ...],
    figure_format: str,
    as_json: bool,
    **options: Any,
) -> None:
    """Write a WAV file for each talker, or for each look.

    talker_0.wav, talker_1.wav, ... are as long as the recording, aligned with its first sensor,
    and never clip. Here --segment is the seconds for which one set of weights holds, and frames
    overlap by 0.75.

    \b
    arraysp listen meeting.wav --array mics.csv -o voices
    """
    own: dict[str, Any] = {"looks": [assigned(look.split(",")) for look in looks]}
    if method is not None:
        own["method"], own["options"] = kind_and_keys(method)
    table = recording_tables(options) | {"task": "listening", "listening": own}
    scenario = built_scenario(table, assignments)
    run_built(scenario, options, folder, figure_format, as_json)
