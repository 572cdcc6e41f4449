"""A pipe's segments take the same steps as a file's."""

import io

import pytest

import arraysp as asp
from arraysp.errors import ArraySPWarning
from arraysp.scenario.loading import parse_scenario
from arraysp.scenario.tasks.spectrum.piped import piped_segments


def test_a_pipe_warns_of_grating_lobes_once():
    x = asp.simulate(asp.ula(6, 1.0), asp.Source(azimuth=10, snr_db=20), 150, wavelength=1, rng=0)
    scenario = parse_scenario(
        {
            "array": {"kind": "ula", "sensors": 6, "spacing": 1.0},
            "wave": {"wavelength": 1},
            "recording": {"file": "-", "dtype": "complex64", "snapshots": 50},
        }
    )
    with pytest.warns(ArraySPWarning, match="grating lobe.*azimuth -56°") as caught:
        lines = list(piped_segments(scenario, io.BytesIO(x.values.T.astype("<c8").tobytes())))
    assert len(caught) == 1
    assert [{*line} for line in lines] == [{"snapshot", "status", "methods", "notes"}] * 3
    assert not {"time", "track"} & {*lines[0]["methods"][0]["peaks"][0]}
