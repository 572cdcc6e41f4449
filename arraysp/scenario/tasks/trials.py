"""What the experiments of the array tasks share: simulated data, and scoring each method."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from arraysp.errors import ArraySPError
from arraysp.scenario.data.observations import observe
from arraysp.scenario.schema import method_names
from arraysp.scenario.sections.simulation import SimulationSection
from arraysp.scenario.task import Scores
from arraysp.simulation.narrowband import simulate


class Simulator:
    """Draws a scenario's data again and again.

    Attributes:
        section: Its ``[simulation]``.
        names: Its methods' names.
        sample: A first draw, whose making has checked the scenario.
    """

    def __init__(self, scenario: Any) -> None:
        if scenario.simulation is None:
            raise ArraySPError(
                "A study needs new data and their truth for each trial: use [simulation] in place "
                "of [recording]. It can keep your own [array]."
            )
        self.section: SimulationSection = scenario.simulation
        if self.section.segment:
            raise ArraySPError("A study judges all of a trial's data at once: leave out segment.")
        self._scenario, self.names = scenario, method_names(getattr(scenario, "methods", ()))
        self._sources = self.section.source_list
        self._options = scenario.wave.keywords | self.section.keywords
        with observe(scenario, np.random.default_rng(0)) as seen:
            self.sample = seen

    def draw(self, rng: np.random.Generator) -> xr.DataArray:
        """One trial's snapshots."""
        if count := self.section.snapshots:
            return simulate(self.sample.array, self._sources, count, rng=rng, **self._options)
        with observe(self._scenario, rng) as seen:
            return seen.whole()


def score_each(names: Sequence[str], score: Callable[[int], Mapping[str, float]]) -> Scores:
    """Score each method by its number. One that fails gives its reason, and the others go on."""
    scores: dict[str, Mapping[str, float] | str] = {}
    for number, name in enumerate(names):
        try:
            scores[name] = score(number)
        except (ArraySPError, np.linalg.LinAlgError) as error:
            scores[name] = str(error)
    return scores
