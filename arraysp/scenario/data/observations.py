"""A scenario's data, simulated or read, as labelled snapshots or a covariance."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import xarray as xr

from arraysp.geometry.outline import outline
from arraysp.io.channels.own_positions import header_array, saved_array
from arraysp.io.recording import Recording, open_recording
from arraysp.io.stations import awaiting_date
from arraysp.scenario.data.framed import framed, unframed
from arraysp.scenario.data.recorded import recorded
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.sections.array import ArrayScenario, WaveSection
from arraysp.scenario.sections.recording import FILE_KEYS
from arraysp.scenario.sections.simulation import SimulationSection
from arraysp.signals.waveforms import Stream
from arraysp.simulation.narrowband import simulate
from arraysp.simulation.waveforms import simulate_waveforms


@contextmanager
def observe(
    scenario: ArrayScenario, rng: np.random.Generator, *, own_frames: bool = False
) -> Iterator[Observations]:
    """Simulate the scenario's data, or open its recording for the length of the block.

    A task that cuts its `own_frames` gets waveforms as a bare stream.
    """
    section = scenario.origin
    if isinstance(section, SimulationSection):
        seen = _simulated(scenario.array.build(), scenario.wave, section, rng, own_frames)
        yield _with_outline(seen) if scenario.array.file else seen
        return
    with opened(scenario) as (array, file):
        seen = recorded(array, scenario.wave, section, file, own_frames=own_frames)
        yield _with_outline(replace(seen, file=file))


@contextmanager
def opened(scenario: ArrayScenario) -> Iterator[tuple[xr.DataArray, Recording]]:
    """A scenario's array and its open recording, which may hold the sensors' positions."""
    section, table = scenario.recording, scenario.array
    assert section is not None
    with awaiting_date():
        own = table.given("variable", "unit")
        array = table.build() if table.is_given else saved_array(section.file, **own)
    expected = None if array is None else len(array) * (section.polarizations or 1)
    with open_recording(section.file, n_channels=expected, **section.given(*FILE_KEYS)) as file:
        if not table.is_given:
            array = table.with_response(header_array(file, **own) if array is None else array)
        assert array is not None
        yield array.assign_attrs({k: int(v) for k, v in table.given("geographic").items()}), file


def _with_outline(seen: Observations) -> Observations:
    return replace(
        seen, notes=[seen.notes[0], f"The array: {outline(seen.array)}.", *seen.notes[1:]]
    )


def _simulated(
    array: xr.DataArray,
    wave: WaveSection,
    section: SimulationSection,
    rng: np.random.Generator,
    own_frames: bool,
) -> Observations:
    sources, options = section.source_list, section.keywords
    if section.snapshots is not None:
        x = simulate(array, sources, section.snapshots, rng=rng, **wave.keywords, **options)
        note = f"Simulated {section.snapshots} snapshots of {len(array)} sensors."
        return Observations(array, "snapshots", x, None, [note])
    assert section.duration is not None
    assert section.sample_rate is not None
    options |= {"sample_rate": section.sample_rate, "speed": wave.speed, "rng": rng}
    waveforms = simulate_waveforms(
        array, sources, (section.start or 0) + section.duration, **options
    )
    stream = Stream.of(waveforms).stretch(section.start, None)
    if own_frames:
        return unframed(stream, wave, section, "Simulated")
    return framed(stream, "waveforms", wave, section, "Simulated")
