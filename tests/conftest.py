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


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `arraysp` in an empty folder, and checks its exit code."""
    from click.testing import CliRunner

    from arraysp.cli.main import main

    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, code=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke
