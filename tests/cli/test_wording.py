"""What the commands take and say, in the small."""

import shlex

import numpy as np

from arraysp.cli.building import kind_and_keys
from arraysp.cli.printing import format_table


def test_a_methods_value_may_be_a_list():
    assert kind_and_keys("capon,smoothing=[3,2],L=4") == ("capon", {"smoothing": [3, 2], "L": 4})


def test_a_level_just_under_zero_has_no_sign():
    table = format_table({"power_db": np.array([-0.002, -0.02])}, {})
    assert table.split() == ["power_db", "dB", "0.00", "-0.02"]


def test_a_missing_example_names_the_command_that_writes_it(cli):
    path = "scenarios/01_two_sources.toml"
    remedy = cli("run", path, code=2).stderr.partition("first run: arraysp ")[2]
    cli(*shlex.split(remedy))
    assert "a valid scenario" in cli("inspect", path).stdout
