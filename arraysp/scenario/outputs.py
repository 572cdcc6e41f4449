"""From a result to its tables, its JSON and its files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from arraysp.checks import one_of
from arraysp.io.results import RESULT_NAME, write_result
from arraysp.io.saving.destination import Content
from arraysp.io.saving.output import write_csv
from arraysp.io.saving.sound import wav_files
from arraysp.scenario.schema import Scenario
from arraysp.scenario.task import TASK_NAMES, Columns, task_named

_SURE_TABLES = {
    "study": ["study.csv"],
    "spectrum": ["peaks.csv"],
    "beamforming": ["beams.csv", "weights.csv"],
    "calibration": ["gains.csv"],
    "listening": ["talkers.csv", "talker_0.wav"],
    "map": ["levels.csv"],
    "covariance": ["eigenvalues.csv"],
}


def _reporter(result: xr.Dataset) -> Any:
    """What has the `tables` and the `summary` for this result."""
    if result.attrs.get("is_study"):
        from arraysp.scenario.study import report

        return report
    return task_named(one_of("The result's task", result.attrs.get("task"), TASK_NAMES))


def result_tables(result: xr.Dataset) -> dict[str, Columns]:
    """The result's CSV files, by name. The first is the main one."""
    tables: dict[str, Columns] = _reporter(result).tables(result)
    return tables


def result_summary(result: xr.Dataset) -> dict[str, Any]:
    """What ``--json`` prints."""
    summary: dict[str, Any] = _reporter(result).summary(result)
    return summary | {"warnings": result.attrs.get("warnings", "").splitlines()}


def output_names(scenario: Scenario, figure_format: str) -> list[str]:
    """The files that every run of the scenario writes. Its result may bring further tables."""
    tables = _SURE_TABLES.get("study" if scenario.study else scenario.task, ())
    return [RESULT_NAME, *tables, f"figure.{figure_format}"]


def output_files(result: xr.Dataset, figure_format: str) -> dict[str, Content]:
    """The result, its tables and last its figure, by their files' names."""
    from arraysp.plot.result import further_figures, plot_result

    tables, sounds = result_tables(result), {}
    if "waveform" in result:  # It may not fit in memory, so its own files alone hold it.
        sounds = wav_files(result["waveform"], result.attrs["wav_gain"])
        result = result.drop_vars("waveform")
    figures = further_figures(result) | {"figure": partial(plot_result, result)}
    return {
        **sounds,
        RESULT_NAME: partial(write_result, result),
        **{name: partial(write_csv, columns=columns) for name, columns in tables.items()},
        **{f"{name}.{figure_format}": partial(_save, draw) for name, draw in figures.items()},
    }


def _save(draw: Callable[[], Any], path: Path) -> None:
    from arraysp.plot.style import save_figure

    save_figure(draw(), path)
