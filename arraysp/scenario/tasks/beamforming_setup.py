"""The beamforming task's schema, and the truth against which its weights are judged."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import xarray as xr
from pydantic import AfterValidator, Field, model_validator

from arraysp.beamforming.weights import WEIGHTS
from arraysp.covariance.decomposition import Decomposition
from arraysp.errors import ArraySPError
from arraysp.model.grid import AXIS_UNITS, scan_grid, scan_kind
from arraysp.model.simulation import source_responses
from arraysp.model.sources import Source, signal_root
from arraysp.model.wave import Wave, single_wave, wave_coords
from arraysp.scenario.scanning import ScanSection
from arraysp.scenario.schema import MethodSection, method_names
from arraysp.scenario.section import Index, Section, refuse_unknown_keys
from arraysp.scenario.setting import ArrayScenario, SimulationSection


def _checked_place(place: dict[str, float]) -> dict[str, float]:
    refuse_unknown_keys(place, AXIS_UNITS)
    _source_at(place)
    return place


def _source_at(place: dict[str, Any]) -> Source:
    """A source of 0 dB."""
    return Source(**place)


Place = Annotated[dict[str, float], AfterValidator(_checked_place)]
"""A direction or a point, on the axes of a scan."""


class BeamSection(Section):
    """``[beam]``: where to look, which source is wanted, and whether the training data hold it."""

    look: Place | None = None
    target: Index | None = None
    training: Literal["signal_free", "signal_present"] | None = None


class BeamMethod(MethodSection):
    """A way to make weights."""

    functions: ClassVar = WEIGHTS
    supplied: ClassVar = frozenset({"x", "steering", "constraints", "gains"})

    constraints: Annotated[list[Place], Field(min_length=1)] | None = None
    gains: float | list[float] | None = None

    @model_validator(mode="after")
    def _constraints_are_lcmvs(self) -> Self:
        if self.given("constraints", "gains") and self.kind != "lcmv_weights":
            raise ArraySPError(f'constraints and gains go with "lcmv_weights", not {self.kind!r}.')
        if self.constraints:
            scan_kind({axis for place in self.constraints for axis in place})
        return self

    def apply(self, data: Decomposition, look: xr.Dataset) -> xr.DataArray:
        """Its weights."""
        options = self.options | self.given("gains")
        if given := self.constraints:
            axes = {axis: [place.get(axis, 0.0) for place in given] for p in given for axis in p}
            options["constraints"] = xr.Dataset({k: ("constraint", v) for k, v in axes.items()})
        weights: xr.DataArray = self.function(data, look, **options)
        return weights


class BeamformingScenario(ArrayScenario):
    """A scenario that forms one beam by each of several methods."""

    beam: BeamSection = BeamSection()
    scan: ScanSection = ScanSection()
    methods: Annotated[list[BeamMethod], Field(min_length=1)] = [  # noqa: RUF012
        BeamMethod(kind="conventional_weights"),
        BeamMethod(kind="randomized_weights"),
    ]

    @model_validator(mode="after")
    def _has_a_beam(self) -> Self:
        method_names(self.methods)
        beam, count = self.beam, len(self.simulation.sources) if self.simulation else 0
        if self.recording and beam.given("target", "training"):
            raise ArraySPError(
                "beam.target and beam.training apply to a simulation. In a recording, choose the "
                "training data by its stretch."
            )
        if beam.look is None and not count:
            raise ArraySPError("beam.look is missing: add it, such as look = { azimuth = 0 }.")
        if beam.target is not None and beam.target >= count:
            raise ArraySPError(
                f"beam.target = {beam.target} must be under {count}: sources count from 0."
            )
        if self.origin.segment or self.origin.combine or self.scan.peaks:
            raise ArraySPError(
                "segment, combine and scan.peaks belong to the spectrum task: leave them out. "
                "Weights are trained on all the data, bin by bin."
            )
        return self


@dataclass(frozen=True)
class Aim:
    """What a scenario's beam is for.

    Attributes:
        look: Where it points, as a source there.
        target: The number of the wanted source, if one is simulated.
        training: The scenario whose data the weights are made from.
    """

    look: Source
    target: int | None
    training: BeamformingScenario

    @classmethod
    def of(cls, scenario: BeamformingScenario) -> "Aim":
        """Fill in what ``[beam]`` leaves open."""
        beam, section = scenario.beam, scenario.simulation
        sources, target = section.sources if section else [], beam.target
        if beam.look is None:
            target = target or 0
            look = _source_at(sources[target].given(*AXIS_UNITS))
        else:
            look = _source_at(beam.look)
        if section and target is None:
            target = _source_in_beam(scenario, section, look)
        if section and target is not None and beam.training != "signal_present":
            scenario = scenario.model_copy(update={"simulation": _without(section, target)})
        return cls(look, target, scenario)

    @property
    def grid(self) -> xr.Dataset:
        """The look, as a grid of one point."""
        return scan_grid(**self.look.place)


def _source_in_beam(
    scenario: BeamformingScenario, section: SimulationSection, look: Source
) -> int | None:
    """The source nearest to the look, if it lies within the conventional beam's half power."""
    places = [_source_at(source.given(*AXIS_UNITS)) for source in section.sources]
    positions = scenario.array.build().values
    vectors = source_responses(positions, [look, *places], _middle_wave(scenario, section))
    gains = np.abs(vectors[:, 0].conj() @ vectors[:, 1:] / len(positions)) ** 2
    return int(gains.argmax()) if gains.max(initial=0) >= 0.5 else None


def _middle_wave(scenario: BeamformingScenario, section: SimulationSection) -> Wave:
    wave, frequency = scenario.wave, scenario.wave.frequency
    if section.sample_rate:
        frequency = float(np.mean(section.band or section.sample_rate / 4))
    return single_wave(wave_coords(wave.wavelength, frequency, wave.speed))


def _without(section: SimulationSection, target: int) -> SimulationSection:
    signal_root(section.source_list, section.correlation)  # Refuses a matrix of the wrong size.
    others = [k for k in range(len(section.sources)) if k != target]
    update: dict[str, Any] = {"sources": [section.sources[k] for k in others]}
    if isinstance(matrix := section.correlation, list):
        update["correlation"] = [[matrix[i][j] for j in others] for i in others] or 0.0
    return section.model_copy(update=update)


class Truth:
    """The wanted signal and the interference of a narrowband simulation, in unit noise."""

    def __init__(self, scenario: BeamformingScenario, aim: Aim, array: xr.DataArray) -> None:
        section = scenario.simulation
        assert section is not None
        self._positions, self._wave = array.values, _middle_wave(scenario, section)
        self._errors = section.keywords.get("errors")
        wanted = aim.look if aim.target is None else section.source_list[aim.target]
        rest = section if aim.target is None else _without(section, aim.target)
        self._sources = [wanted, *rest.source_list]
        self._root = signal_root(rest.source_list, rest.correlation)

    def scene(self, rng: np.random.Generator) -> "Scene":
        """As the array receives them, with the errors that `simulate` would draw from `rng` now."""
        same = deepcopy(rng) if self._errors else None
        responses = source_responses(self._positions, self._sources, self._wave, self._errors, same)
        signal = responses[:, 0] * self._sources[0].power ** 0.5
        return Scene(signal, responses[:, 1:] @ self._root)


class Scene:
    """A signal s (M,) among interference J (M, K) and unit noise, so that R = J J* + I.

    Attributes:
        optimum: The highest SINR that any weights give, s* R⁻¹ s.
    """

    def __init__(self, signal: np.ndarray, interference: np.ndarray) -> None:
        self._signal, self._interference = signal, interference
        u, singular, _ = np.linalg.svd(interference, full_matrices=False)
        inside = u.conj().T @ signal
        outside = np.linalg.norm(signal - u @ inside) ** 2
        self.optimum = float(outside + np.sum(np.abs(inside) ** 2 / (1 + singular**2)))

    def sinr(self, weights: np.ndarray) -> float:
        """|w* s|² / w* R w."""
        rest = np.linalg.norm(weights.conj() @ self._interference) ** 2
        return abs(np.vdot(weights, self._signal)) ** 2 / (rest + np.linalg.norm(weights) ** 2)
