import pytest


@pytest.fixture
def table():
    """A small study of two sources, as the tables of its file."""
    return {
        "seed": 3,
        "array": {"kind": "ula", "sensors": 8},
        "wave": {"wavelength": 1.0},
        "simulation": {
            "snapshots": 12,
            "sources": [{"azimuth": 0.0, "snr_db": 10}, {"azimuth": 12.0, "snr_db": 10}],
        },
        "scan": {"azimuth": {"start": -60, "stop": 60, "step": 0.5}},
        "methods": [{"kind": "randomized_capon"}, {"kind": "music", "n_sources": 2}],
        "study": {"trials": 4, "sweep": {"simulation.snapshots": [6, 12]}},
    }
