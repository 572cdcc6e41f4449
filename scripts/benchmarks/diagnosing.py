"""How often `diagnose` names a fault, how often it warns of none, and what it costs a run."""

import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr
from click.testing import CliRunner

import arraysp as asp
from arraysp.cli.main import main
from arraysp.scenario.tasks.spectrum.analysis.checkup import Checkup
from benchmarks.rooms import any_room
from benchmarks.timing import Row, in_ms

_ROOMS = 36
_TRIALS = 3  # For each array and kind of data.
_LAYOUT = np.random.default_rng(1)
# In wavelengths, which a band spans from 1 to 4.
ARRAYS = {
    "line of 4": asp.ula(4),
    "line of 6": asp.ula(6),
    "line of 16": asp.ula(16),
    "nested 6": asp.nested_array(3, 3),
    "ring of 5": asp.uca(5, 0.4),
    "ring of 8": asp.uca(8, 0.6),
    "4 x 4": asp.ura(4, 4),
    "10 in a cube": asp.sensor_array(_LAYOUT.uniform(0, 1.5, (10, 3))),
    "32 in a square": asp.sensor_array(_LAYOUT.uniform(0, 4, (32, 2))),
}
# The frequencies at a speed of 1, and the snapshots of M sensors.
DATA: dict[str, tuple[np.ndarray, Callable[[int], int]]] = {
    "narrowband, N = 200": (np.ones(1), lambda m: 200),
    "narrowband, N = M / 2": (np.ones(1), lambda m: m // 2),
    "16 bins, N = 40": (np.linspace(0.25, 1, 16), lambda m: 40),
    "16 bins, N = 1": (np.linspace(0.25, 1, 16), lambda m: 1),
}


@dataclass
class Scene:
    """Plane waves in unit noise, made from their delays. A fault changes `values`."""

    array: xr.DataArray
    frequencies: np.ndarray
    count: int
    rng: np.random.Generator
    grid: xr.Dataset | None = None
    paths: np.ndarray | None = None
    values: np.ndarray = field(init=False)

    def __post_init__(self) -> None:
        self.values = self.normal(len(self.frequencies), len(self.array), self.count)

    def normal(self, *shape: int) -> np.ndarray:
        """Circular Gaussian values of unit power."""
        return self.rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def azimuths(self, count: int) -> np.ndarray:
        """At random, on the side that a line sees."""
        reach = 180 if np.ptp(self.array.values[:, 0]) else 60
        return self.rng.uniform(-reach, reach, count)

    def add(self, azimuths: np.ndarray, snrs: np.ndarray | float, coherent: bool = False) -> None:
        """Waves from the horizon: independent ones, or one signal by several paths."""
        angles, turns = np.radians(azimuths), 2j * np.pi * self.frequencies[:, None, None]
        leads = self.array.values[:, :2] @ [np.cos(angles), np.sin(angles)]
        signals = self.normal(len(turns), 1 if coherent else len(angles), self.count)
        later = self.rng.uniform(0, 20, len(angles))
        gains = 10 ** (np.asarray(snrs) / 20) * np.exp(turns * (leads - later))
        self.values += (gains.sum(axis=2, keepdims=True) if coherent else gains) @ signals

    def sensors(self, count: int = 1) -> list[int]:
        """Some, at random."""
        return sorted(self.rng.choice(len(self.array), count, replace=False).tolist())

    @property
    def snapshots(self) -> xr.DataArray:
        """Its values, labelled."""
        one = 0 if len(self.frequencies) == 1 else slice(None)
        wave: dict[str, Any] = {"frequency": self.frequencies[one], "speed": 1}
        return asp.as_snapshots(self.values[one], self.array, **wave)

    def diagnosis(self) -> xr.Dataset:
        """What `diagnose` says of it."""
        return asp.diagnose(self.snapshots, self.grid)

    @property
    def is_harmless(self) -> bool:
        """Whether it has an echo, but the delay-and-sum peak lies within 5° of a path."""
        if self.paths is None:
            return False
        reach = 180 if np.ptp(self.array.values[:, 0]) else 90
        power = asp.conventional(self.snapshots, asp.scan_grid(azimuth=np.arange(-reach, reach)))
        top = power.sum([dim for dim in power.dims if dim != "azimuth"]).idxmax().item()
        return bool(np.abs(top - self.paths).min() <= 5)


Truth = tuple[str, list[int]]  # The cause, and the sensors at fault.


def _reversed(scene: Scene) -> Truth:
    scene.values[:, sensors := scene.sensors()] *= -1
    return "reversed", sensors


def _swapped(scene: Scene) -> Truth:
    sensors = scene.sensors(2)
    scene.values[:, sensors] = scene.values[:, sensors[::-1]]
    return "swapped", sensors


def _late(scene: Scene) -> Truth:
    turns = np.exp(-2j * np.pi * scene.frequencies * scene.rng.uniform(0.5, 3))
    scene.values[:, sensors := scene.sensors()] *= turns[:, None, None]
    return "late", sensors


def _noisy(scene: Scene) -> Truth:
    scene.values[:, sensors := scene.sensors()] += 30 * scene.normal(*scene.values[:, :1].shape)
    return "noisy", sensors


def _phases(scene: Scene) -> Truth:
    scene.values *= np.exp(2j * np.pi * scene.rng.random((len(scene.array), 1)))
    return "phases", []


def _millimetres(scene: Scene) -> Truth:
    scene.array = asp.sensor_array(1000 * scene.array.values)
    return "unit", []


def _short_scan(scene: Scene) -> Truth:
    scene.values, scene.grid = scene.normal(*scene.values.shape), _SECTOR
    scene.add(scene.rng.uniform(35, 60, 1), 15)
    return "scan", []


def _echo(scene: Scene) -> Truth:
    scene.values = scene.normal(*scene.values.shape)
    scene.paths = scene.rng.uniform(-60, 0) + np.array([0, scene.rng.uniform(20, 60)])
    scene.add(scene.paths, 15, True)
    return "echo", []


_SECTOR = asp.scan_grid(azimuth=np.arange(-30, 0.1, 0.5))
FAULTS = {
    "a reversed sensor": _reversed,
    "two swapped sensors": _swapped,
    "a late sensor": _late,
    "a noisy sensor": _noisy,
    "random phases": _phases,
    "mm read as metres": _millimetres,
    "a scan that misses the wave": _short_scan,
    "an echo": _echo,
}


def _some_sources(scene: Scene, least: int = 1, most: int = 3) -> None:
    count = int(scene.rng.integers(least, most + 1))
    scene.add(scene.azimuths(count), scene.rng.uniform(-10, 30) + scene.rng.uniform(0, 10, count))


def _small_errors(scene: Scene) -> None:
    _some_sources(scene)
    gains, phases = scene.rng.normal(size=(2, len(scene.array), 1))
    scene.values *= 10 ** (gains / 20) * np.exp(1j * np.radians(5 * phases))


CLEAN: dict[str, Callable[[Scene], None]] = {
    "noise": lambda scene: None,
    "one source, -10 to 40 dB": lambda scene: _some_sources(scene, 1, 1),
    "two or three sources": lambda scene: _some_sources(scene, 2, 3),
    "up to 2 M sources": lambda scene: _some_sources(scene, 4, 2 * len(scene.array)),
    "errors of 1 dB and 5°": _small_errors,
}


def _scenes(data: str, trials: int = _TRIALS, seed: int = 0) -> Iterator[tuple[str, Scene]]:
    frequencies, count = DATA[data]
    for trial, (number, (name, array)) in product(range(trials), enumerate(ARRAYS.items())):
        rng = np.random.default_rng([seed, trial, number])
        yield name, Scene(array, frequencies, count(len(array)), rng)


def _is_named(found: xr.Dataset, truth: Truth) -> bool:
    blamed = np.flatnonzero(found["fault"] != "").tolist()
    return found["cause"].values[:1].tolist() == [truth[0]] and blamed == truth[1]


def _is_unnoticed(found: xr.Dataset) -> bool:
    return not found.sizes["finding"]


def faults_named() -> Iterator[Row]:
    """One fault beside one source of 15 dB: how often it is named, and how often not noticed."""
    for (fault, spoil), data in product(FAULTS.items(), DATA):
        if fault == "a late sensor" and data.startswith("narrowband"):
            continue  # In one bin a delay is just a phase.
        named, silent = [], []
        for _, scene in _scenes(data, trials=2):
            scene.add(scene.azimuths(1), 15)
            truth, found = spoil(scene), scene.diagnosis()
            if _is_unnoticed(found) and scene.is_harmless:
                continue
            named.append(_is_named(found, truth))
            silent.append(_is_unnoticed(found))
        detail = f"of {len(named)}; any warning in {100 - 100 * np.mean(silent):.0f}%"
        yield Row(
            f"diagnose names {fault}: {data}", 100 * float(np.mean(named)), "%", detail=detail
        )


def false_alarms() -> Iterator[Row]:
    """Warnings on data that the model describes."""
    for name, fill in CLEAN.items():
        warned = []
        for number, data in enumerate(DATA):
            for _, scene in _scenes(data, seed=1 + number):
                fill(scene)
                warned.append(not _is_unnoticed(scene.diagnosis()))
        detail = f"{sum(warned)} of {len(warned)}"
        share = 100 * float(np.mean(warned))
        yield Row(f"diagnose warns of {name}", share, "%", at_most=1, detail=detail)


def warnings_in_rooms() -> Iterator[Row]:
    """Talkers 1 to 2.5 m from a sound array. A large one sees curved wavefronts: a misfit."""
    warned: dict[bool, list[bool]] = {False: [], True: []}
    for room in map(any_room, range(30, 30 + _ROOMS)):
        found = asp.diagnose(asp.stft(room.waveforms, speed=343))
        warned[bool(np.ptp(room.positions, axis=0).max() > 0.5)].append(not _is_unnoticed(found))
    for is_large, some in warned.items():
        what = f"diagnose warns in a room, aperture {'over' if is_large else 'under'} 0.5 m"
        yield Row(what, 100 * float(np.mean(some)), "%", detail=f"{sum(some)} of {len(some)}")


def time_added() -> Iterator[Row]:
    """The processor time of the diagnosis in each example, over that of the rest of its run."""
    for path in sorted(Path(__file__).parents[2].glob("scenarios/0*.toml")):
        with tempfile.TemporaryDirectory() as folder:
            arguments = ["run", str(path), "-o", folder]
            own, whole = min(_timed(partial(CliRunner().invoke, main, arguments)) for _ in range(2))
        yield _share(f"arraysp run {path.stem}, once loaded", own, whole, at_most=20)
        own, whole = min(_timed(partial(asp.run_scenario, path)) for _ in range(2))
        yield _share(f"run_scenario of {path.stem}", own, whole)


def _share(run: str, own: float, whole: float, at_most: float | None = None) -> Row:
    share, detail = 100 * own / (whole - own), in_ms(own, whole - own)
    return Row(f"diagnose adds to {run}", share, "%", at_most=at_most, detail=detail)


def _timed(run: Callable[[], object]) -> tuple[float, float]:
    """The seconds spent on the diagnosis, and on all of `run`."""
    spent = []

    def clocked(method: Callable[..., Any], prepare: Callable[[Any], Any]) -> Callable[..., Any]:
        def call(checkup: Checkup, argument: Any) -> Any:
            argument, start = prepare(argument), time.process_time()
            result = method(checkup, argument)
            spent.append(time.process_time() - start)
            return result

        return call

    # The methods need the decomposition in any case.
    watch, conclude = clocked(Checkup.watch, asp.decompose), clocked(Checkup.conclude, lambda s: s)
    with mock.patch.multiple(Checkup, watch=watch, conclude=conclude):
        start = time.process_time()
        run()
        return sum(spent), time.process_time() - start
