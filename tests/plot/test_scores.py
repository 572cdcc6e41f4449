import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from arraysp.covariance.choice import choose_L
from arraysp.errors import ArraySPError
from arraysp.io.results import read_result, write_result
from arraysp.plot.choice import plot_choice
from arraysp.plot.result import plot_result
from arraysp.scenario.runner import run_scenario


def test_the_choice_is_marked_on_its_curve(rng):
    x = rng.normal(size=(20, 9))
    choice = choose_L(x @ x.T)
    curve, mark = plot_choice(choice, ax=Figure().add_subplot()).lines
    assert_allclose(curve.get_ydata(), choice.curve)
    assert_allclose(mark.get_xydata(), [[choice.L, choice.curve.min()]])
    with pytest.raises(ArraySPError, match="made no choice"):
        plot_choice(None)


@pytest.mark.parametrize("curve", [True, False])
@pytest.mark.parametrize(
    ("task", "metric"),
    [("covariance", "log_loss"), ("estimation", "rmse"), ("classification", "error")],
)
def test_a_saved_result_draws_its_scores(task, metric, curve, rng, tmp_path):
    table = tmp_path / "rows.npy"
    np.save(table, np.column_stack([rng.normal(size=(16, 20)), np.arange(16) % 2]))
    scenario = {
        "task": task,
        "data": {"file": str(table)},
        "evaluation": {"trials": 2, "curve": curve},
    }
    labelled = {"data.target": -1, "predict.file": str(table)}
    write_result(
        run_scenario(scenario, labelled if task != "covariance" else {}), tmp_path / "r.nc"
    )
    result = read_result(tmp_path / "r.nc")
    scores, criterion, _ = plot_result(result).axes
    expected = result[f"{metric}_curve"][0] if curve else result[metric][0]
    assert_allclose(scores.lines[0 if curve else 1].get_ydata(), expected)
    assert criterion.lines[1].get_xdata() == result.L.values[0]
