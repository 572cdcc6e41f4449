"""The one runner: from a scenario to its result."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from arraysp import __version__
from arraysp.errors import ArraySPError, noting_warnings
from arraysp.geometry.wave import CONVENTION
from arraysp.io.files import PathLike
from arraysp.io.results import FORMAT_VERSION
from arraysp.progress import Progress, no_progress
from arraysp.scenario.loading import checked_scenario, load_scenario, scenario_text
from arraysp.scenario.schema import Scenario
from arraysp.scenario.task import task_named


def run_scenario(
    scenario: PathLike | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    methods: Mapping[str, Callable[..., Any]] | None = None,
) -> xr.Dataset:
    """Run a scenario as ``arraysp run`` does, and return what it would save as ``result.nc``.

    Args:
        scenario: A TOML file, or its tables as a dict.
        overrides: Values for dotted keys, such as ``{"simulation.snapshots": 8}``.
        jobs: For a study: the number of worker processes. By default, one for each core.
        scheduler: For a study: the address of a Dask scheduler to run on instead.
        checkpoint: For a study: where to keep finished trials, so that a killed run resumes.
        methods: Your own functions by name, such as ``{"mine": f}``. Then ``kind = "mine"`` runs
            ``f(x, grid, **keys)``, which returns a spectrum, peaks or weights. In a scenario that
            lists no methods, they run beside the default ones.

    Returns:
        A Dataset, whose variables and dims the manual lists for each task.

    Examples:
        >>> import arraysp as asp
        >>> scenario = {
        ...     "array": {"kind": "ula", "sensors": 8},
        ...     "wave": {"wavelength": 1},
        ...     "simulation": {"snapshots": 50, "sources": [{"azimuth": 20, "snr_db": 20}]},
        ... }
        >>> result = asp.run_scenario(scenario, methods={"mine": lambda x, g: asp.capon(x, g)})
        >>> round(result["peak_azimuth"].sel(algorithm="mine").item())
        20
    """
    with noting_warnings():
        if isinstance(scenario, Mapping):
            checked = checked_scenario(scenario, overrides, methods)
        else:
            checked = load_scenario(scenario, overrides, methods)
        path = None if checkpoint is None else Path(checkpoint)
        return run_checked(checked, jobs=jobs, scheduler=scheduler, checkpoint=path)


def run_checked(
    scenario: Scenario,
    progress: Progress = no_progress,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
) -> xr.Dataset:
    """The result of a scenario, with all that it takes to run it again in its attrs."""
    if scenario.study is None and scheduler is not None:
        raise ArraySPError("A scheduler runs the trials of a [study], and this scenario has none.")
    with noting_warnings() as warned:
        if scenario.study is not None:
            from arraysp.scenario.study.run import run_study

            result = run_study(
                scenario, jobs=jobs, scheduler=scheduler, checkpoint=checkpoint, progress=progress
            )
        else:
            rng = np.random.default_rng(scenario.seed)
            result = task_named(scenario.task).run(scenario, rng, progress)
    result.attrs.setdefault("convention", CONVENTION)
    return result.assign_attrs(
        title=scenario.title,
        task=scenario.task,
        is_study=int(scenario.study is not None),
        scenario=scenario_text(scenario),
        seed=scenario.seed,
        # One a line, since netCDF gives a list of one text back as that text.
        warnings="\n".join(" ".join(message.splitlines()) for message in warned),
        arraysp_version=__version__,
        format_version=FORMAT_VERSION,
    )
