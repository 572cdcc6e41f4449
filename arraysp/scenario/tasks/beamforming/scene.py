"""Where a beam is aimed, and the truth against which its weights are judged."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from arraysp.geometry.grid import AXIS_UNITS, scan_grid
from arraysp.geometry.wave import Wave, single_wave, wave_coords
from arraysp.scenario.sections.simulation import SimulationSection
from arraysp.scenario.tasks.beamforming.schema import (
    BeamformingScenario,
    source_at,
)
from arraysp.simulation.faults import TrueArray
from arraysp.simulation.fields import SensorNoise
from arraysp.simulation.narrowband import Reception, source_responses
from arraysp.simulation.sources import Source, covariance_root, signal_root
from arraysp.steering.response import response_of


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
            look = source_at(sources[target].given(*AXIS_UNITS))
        else:
            look = source_at(beam.look)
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
    sources = [source_at(source.given(*AXIS_UNITS)) for source in section.sources]
    response = response_of(scenario.array.build())
    vectors = source_responses(response, [look, *sources], _middle_wave(scenario, section))
    gains = np.abs(vectors[:, 0].conj() @ vectors[:, 1:] / len(vectors)) ** 2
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
    """The wanted signal, the interference and the noise of a simulation."""

    def __init__(self, scenario: BeamformingScenario, aim: Aim, array: xr.DataArray) -> None:
        section = scenario.simulation
        assert section is not None
        self._response, self._wave = response_of(array), _middle_wave(scenario, section)
        self._speed = scenario.wave.speed
        self._errors, self._diffuse_db = section.keywords.get("errors"), section.diffuse_db
        self._wanted = aim.look if aim.target is None else section.source_list[aim.target]
        rest = section if aim.target is None else _without(section, aim.target)
        self._others = rest.source_list
        self._root = covariance_root(self._others, rest.correlation)
        self._noise = SensorNoise(section.noise, len(array))

    def scene(self, rng: np.random.Generator) -> "Scene":
        """As the array receives them, with the errors that `simulate` would draw from `rng` now."""
        same = deepcopy(rng) if self._errors else rng
        return self._scene(self._wave, same, np.ones(1 + len(self._others)))

    def band(self, frequencies: np.ndarray) -> "BandScene":
        """In the bins of simulated waveforms, each with the sources whose band holds it."""
        bands = [source.band or (0, np.inf) for source in (self._wanted, *self._others)]
        scenes, rng = [], np.random.default_rng(0)  # Waveforms have no errors to draw.
        for frequency in frequencies.tolist():
            wave = single_wave(wave_coords(None, frequency, self._speed))
            sounding = np.array([low <= frequency <= high for low, high in bands])
            scenes.append(self._scene(wave, rng, sounding))
        return BandScene(scenes)

    def _scene(self, wave: Wave, rng: np.random.Generator, sounding: np.ndarray) -> "Scene":
        array = TrueArray.drawn(self._response, wave, self._errors, rng)
        sources = [replace(source, band=None) for source in (self._wanted, *self._others)]
        wanted = Reception.of(array, sources[:1], wave)
        others = Reception.of(array, sources[1:], wave, self._diffuse_db)
        signal = wanted.root(np.sqrt([[self._wanted.power * sounding[0]]]))
        return Scene(signal, others.root(self._root * sounding[1:, None]), self._noise)


class Scene:
    """A signal of covariance S S*, among interference J and noise Q, so that R = J J* + Q.

    Attributes:
        optimum: The highest SINR that any weights give: s* R⁻¹ s for a point source.
    """

    def __init__(self, signal: np.ndarray, interference: np.ndarray, noise: SensorNoise) -> None:
        self._signal, self._interference, self._noise = signal, interference, noise
        signal, interference = noise.whitened(signal), noise.whitened(interference)
        u, singular, _ = np.linalg.svd(interference, full_matrices=False)
        inside = u.conj().T @ signal
        parts = np.vstack([signal - u @ inside, inside / np.hypot(1, singular)[:, None]])
        self.optimum = float(np.linalg.norm(parts, 2) ** 2)

    def sinr(self, weights: np.ndarray) -> float:
        """w* S S* w / w* R w."""
        wanted, rest = (weights.conj() @ part for part in (self._signal, self._interference))
        noise = self._noise.coloured(weights[:, None].copy())
        return float(np.linalg.norm(wanted) ** 2 / np.linalg.norm(np.append(rest, noise)) ** 2)


class BandScene:
    """A `Scene` for each bin. Its SINRs are the means of theirs."""

    def __init__(self, scenes: list[Scene]) -> None:
        self._scenes = scenes
        self.optimum = float(np.mean([scene.optimum for scene in scenes]))

    def sinr(self, weights: np.ndarray) -> float:
        """Of (bin, sensor) `weights`, or those of a lone bin."""
        pairs = zip(self._scenes, np.atleast_2d(weights), strict=True)
        return float(np.mean([scene.sinr(own) for scene, own in pairs]))
