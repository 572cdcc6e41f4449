import os
from pathlib import Path

# Before NumPy loads: the matrices here are small, and test workers share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def outside_data():
    """The folder that holds other people's `recordings/` and `formats/`."""
    if not os.environ.get("ARRAYSP_DATA"):
        pytest.skip("ARRAYSP_DATA does not name a folder of outside recordings")
    return Path(os.environ["ARRAYSP_DATA"]).resolve()
