"""The trials of the beamforming task: each method's weights against the true scene."""

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition, decompose
from arraysp.errors import ArraySPError
from arraysp.scenario.task import Experiment, Metric, Scores
from arraysp.scenario.tasks.beamforming.scene import Aim, BandScene, Scene, Truth
from arraysp.scenario.tasks.beamforming.schema import BeamformingScenario
from arraysp.scenario.tasks.trials import Simulator, score_each

_METRICS = {
    "sinr_db": Metric("Output SINR (dB)", "decibel_mean"),
    "sinr_loss_db": Metric("SINR loss (dB)", "decibel_mean"),
    "white_noise_gain_db": Metric("White-noise gain (dB)", "decibel_mean"),
}


def experiment(scenario: BeamformingScenario) -> Experiment:
    """Each method's mean SINR, its loss against the optimum, and its white-noise gain."""
    aim = Aim.of(scenario)
    simulator, look = Simulator(aim.training), aim.grid
    array, rng = simulator.sample.array, np.random.default_rng(0)
    truth = Truth(scenario, aim, array)
    fixed: Scene | BandScene | None
    if has_truth(scenario):
        fixed = None if simulator.section.errors else truth.scene(rng)
    elif not (fixed := band_scene(scenario, aim, array, decompose(simulator.draw(rng)))):
        raise ArraySPError(
            "A study of beams needs the true SINR: simulate narrowband snapshots, with noise; or "
            "waveforms of Gaussian or QPSK sources at rest, with the signal in the band."
        )

    def trial(rng: np.random.Generator) -> Scores:
        scene = fixed or truth.scene(rng)
        data, methods = decompose(simulator.draw(rng)), scenario.methods
        return score_each(
            simulator.names, lambda k: true_ratios(methods[k].apply(data, look).values, scene)
        )

    bounds = {"sinr_db": 10 * np.log10(fixed.optimum)} if fixed else {}
    return Experiment(trial, _METRICS, bounds)


def has_truth(scenario: BeamformingScenario) -> bool:
    section = scenario.simulation
    return bool(section and section.snapshots and section.noise)


def band_scene(
    scenario: BeamformingScenario, aim: Aim, array: xr.DataArray, data: Decomposition
) -> BandScene | None:
    """The truth of simulated waveforms, if it is the same all the time and the signal is there."""
    section = scenario.simulation
    if not section or section.snapshots or not section.noise or "time" in data.sizes:
        return None
    if any(source.rates or source.signal not in (None, "qpsk") for source in section.sources):
        return None
    scene = Truth(scenario, aim, array).band(np.ravel(data.data["frequency"]))
    return scene if scene.optimum else None


def true_ratios(weights: np.ndarray, scene: Scene | BandScene) -> dict[str, float]:
    """The metrics, before they are turned into decibels."""
    sinr, gain = scene.sinr(weights), np.mean(1 / np.mean(np.abs(weights) ** 2, axis=-1))
    return dict(zip(_METRICS, (sinr, sinr / scene.optimum, float(gain)), strict=True))
