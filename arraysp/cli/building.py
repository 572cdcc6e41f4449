"""What the commands that build a scenario from their flags share."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from arraysp.cli.output import run_and_deliver
from arraysp.cli.recording import recording_sources
from arraysp.cli.start_up import importing

if TYPE_CHECKING:
    from arraysp.scenario.schema import Scenario


def methods_option(help: str) -> Any:
    """``--method``, which may be repeated."""
    return click.option("--method", "methods", multiple=True, metavar="KIND[,KEY=VALUE]", help=help)


@importing()
def assigned(texts: Iterable[str]) -> dict[str, Any]:
    """The values of texts such as ``L=8``, by their keys."""
    from arraysp.scenario.loading import parse_override

    return dict(map(parse_override, texts))


def kind_and_keys(text: str) -> tuple[str, dict[str, Any]]:
    """Those of ``KIND[,KEY=VALUE]``. The commas inside a list are its own."""
    kind, *settings = re.split(r",(?![^\[]*\])", text)
    return kind.strip(), assigned(settings)


@importing()
def built_scenario(table: Mapping[str, Any], assignments: Iterable[str]) -> "Scenario":
    """The checked scenario of `table`, after the `assignments` of ``--set``."""
    from arraysp.scenario.loading import parse_scenario, with_overrides

    return parse_scenario(with_overrides(table, assigned(assignments)))


def run_built(
    scenario: "Scenario",
    options: Mapping[str, Any],
    folder: Path | None,
    figure_format: str,
    as_json: bool,
) -> None:
    """Run it on the recording in `options`, and save it beside its results."""
    from arraysp.scenario.loading import scenario_text

    texts = {"scenario.toml": scenario_text(scenario)}
    run_and_deliver(scenario, recording_sources(options), folder, figure_format, as_json, texts)
