import csv
import json
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from scipy.io import savemat
from scipy.linalg import toeplitz

from arraysp.cli.main import main
from arraysp.covariance.estimates import inverse_invcov
from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.io.results import read_result
from arraysp.learning.classifier import QuadraticClassifier
from arraysp.learning.estimator import LinearEstimator
from arraysp.scenario.loading import load_scenario
from arraysp.scenario.outputs import result_tables
from arraysp.scenario.runner import run_scenario
from arraysp.scenario.tasks.covariance import task as covariance

PAPER = Path(__file__).parents[3] / "scenarios" / "paper"
NAMES = [f"f{k}" for k in range(12)]


def paper(name, trials):
    return run_scenario(PAPER / f"{name}.toml", {"evaluation.trials": trials})


def write(path, header, *columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([*[header] * bool(header), *np.column_stack(columns)])
    return str(path)


def fitted(task, data, **tables):
    return run_scenario({"task": task, "data": data, "evaluation": {"trials": 0}, **tables})


@pytest.fixture
def rows(rng):
    X = rng.normal(size=(24, 12)) + 2 * (np.arange(24) % 2)[:, None]
    return X[:20], X[:20, :3].sum(axis=1) + 0.1 * rng.normal(size=20), X[20:]


def test_the_conclusion_of_the_paper_holds_under_steins_loss_only():
    result = paper("error_beta_50", 12)
    ours, theirs, sample = (result.isel(algorithm=k) for k in range(3))
    assert ours.stein_curve.idxmin() == ours.L == 20
    assert ours.stein_high < theirs.stein_low
    assert ours.frobenius_curve.min() > 0.99 * sample.frobenius


def test_eigenvalues_of_the_truth_the_sample_and_the_estimates():
    result = paper("eigenvalues_toeplitz", 1)
    truth = np.linalg.eigvalsh(toeplitz(np.exp(-np.arange(100) / 3)))
    assert_allclose(result.true_eigenvalue, truth[::-1])
    assert (result.eigenvalue > 0).sum("component").values.tolist() == [50, 100, 100, 100, 100]


def test_the_losses_follow_their_definitions(rng):
    scenario = load_scenario(PAPER / "error_beta_10.toml")
    contest, truth = covariance._contest(scenario, None), toeplitz(np.exp(-np.arange(60) / 10))
    train, test = contest.draw(rng)
    estimate = contest.fit_all(train, rng)[0].at(9)
    ratio = np.linalg.solve(estimate.toarray(), truth)
    expected = {
        "stein": (np.trace(ratio).real - np.linalg.slogdet(ratio)[1]) / 60 - 1,
        "frobenius": np.linalg.norm(estimate.toarray() - truth) ** 2 / 60**2,
    }
    assert contest.score(estimate, test) == pytest.approx(expected)
    many = scenario.simulation.rows(rng, 20_000, 10)
    assert_allclose(many.T @ many.conj() / len(many), truth, atol=0.04)


@pytest.mark.parametrize(
    ("name", "curve"), [("estimator", "rmse_curve"), ("classifier", "error_curve")]
)
def test_the_average_beats_a_single_projection(name, curve):
    average, single = paper(name, 5)[curve].sel(candidate=slice(4, 16))
    assert (average < single).all()


def test_one_projection_pays_the_penalty():
    # With all M sensors kept, the least error is the noise, and the penalty is N / (N − M).
    simulation = {"sensors": 5, "snapshots": 12, "snr_db": 0, "test_rows": 50}
    methods = [{"kind": "single_projection", "L": 5, "fit_intercept": False}]
    tables = {"simulation": simulation, "methods": methods, "evaluation": {"trials": 400}}
    result = run_scenario({"task": "estimation", **tables})
    assert result.rmse.item() ** 2 / result.rmse.bound**2 == pytest.approx(12 / 7, rel=0.06)


def test_the_study_finds_the_best_dimension():
    sweep = {"simulation.sensors": [20, 60]}
    overrides = {"study": {"trials": 3, "sweep": sweep}, "simulation.snapshots": 14}
    result = run_scenario(PAPER / "best_L.toml", overrides, jobs=1)
    assert np.diff(result.best_L.values.ravel()) > 1
    assert np.abs(result.chosen_L - result.best_L).max() <= 2


@pytest.mark.parametrize(
    ("task", "simulation", "metric"),
    [("estimation", {}, "rmse"), ("classification", {"beta": [0, 3], "separation": 1}, "error")],
)
def test_studies_count_an_impossible_dimension_as_failed(task, simulation, metric):
    kind = {"estimation": "linear_estimator", "classification": "quadratic_classifier"}[task]
    scenario = {
        "task": task,
        "simulation": {"sensors": 20, "snapshots": 8, **simulation},
        "methods": [{"kind": kind, "L": 9}],
        "study": {"trials": 2, "sweep": {"simulation.snapshots": [6, 30]}},
    }
    with pytest.warns(ArraySPWarning):
        result = run_scenario(scenario, jobs=1)
    assert result.failed.values.ravel().tolist() == [2, 0]
    assert np.isfinite(result[metric].values.ravel()).tolist() == [False, True]


def test_the_command_line_writes_predictions_with_their_identifiers(rows, tmp_path):
    X, y, new = rows
    write(tmp_path / "known.csv", ["id", *NAMES, "$y$"], [f"s{k}" for k in range(20)], X, y)
    write(tmp_path / "new.csv", [*NAMES[::-1], "id"], new[:, ::-1], ["007", "b", "c", "d"])
    (tmp_path / "job.toml").write_text(
        'task = "estimation"\nevaluation = { trials = 3 }\npredict = { file = "new.csv" }\n'
        'data = { file = "known.csv", target = "$y$", exclude = ["id"] }'
    )
    done = CliRunner().invoke(
        main, ["run", str(tmp_path / "job.toml"), "-o", str(tmp_path), "--json"]
    )
    model = LinearEstimator().fit(X, y)
    (method,) = json.loads(done.stdout)["methods"]
    assert (method["kind"], method["L"]) == ("linear_estimator", model.L_)
    assert_allclose(method["predictions"], model.predict(new))
    first = next(csv.DictReader((tmp_path / "predictions.csv").read_text().splitlines()))
    assert (first["id"], float(first["$y$"])) == ("007", pytest.approx(model.predict(new)[0]))
    assert_allclose(read_result(tmp_path / "result.nc").criterion[0], model.choice_.curve)


def test_complex_rows_from_mat_and_npy_files(rows, tmp_path):
    X, y, new = rows[0] + 1j * rows[0][::-1], rows[1] * 1j, rows[2]
    savemat(tmp_path / "known.mat", {"X": X, "y": y})
    np.save(tmp_path / "new.npy", new)
    data = {"file": str(tmp_path / "known.mat"), "variable": "X", "target_variable": "y"}
    result = fitted("estimation", data, predict={"file": str(tmp_path / "new.npy")})
    assert_allclose(result.prediction[0, :, 0], LinearEstimator().fit(X, y).predict(new))


@pytest.mark.parametrize("header", [["origin"], ["0"], []])
@pytest.mark.parametrize("pair", [("Kenya", "Perú"), ("2", "10"), ("0", "1")])
def test_labels_from_a_file_of_their_own(header, pair, rows, tmp_path):
    X, _, new = rows
    data = {
        "file": write(tmp_path / "x.csv", NAMES, X),
        "target_file": write(tmp_path / "y.csv", header, pair * 10),
    }
    methods = [{"kind": "quadratic_classifier", "priors": [0.9, 0.1]}, {"kind": "nearest_centroid"}]
    predict = {"file": write(tmp_path / "new.csv", [], new)}
    result = fitted("classification", data, predict=predict, methods=methods)
    expected = QuadraticClassifier(priors=[0.9, 0.1]).fit(X, np.arange(20) % 2).predict_proba(new)
    table = result_tables(result)["predictions.csv"]
    assert table["prediction"].tolist() == list(pair * 4)
    assert_allclose(table[f"probability_{pair[1]}"][:4], expected[:, 1], rtol=1e-6)


def test_numeric_feature_names_are_not_predicted(rows, tmp_path):
    X, y, new = rows
    names = [f"{value:.2f}" for value in np.sin(np.arange(12))]
    data = {"file": write(tmp_path / "x.csv", ["y", *names], y, X), "target": "y", "header": True}
    result = fitted("estimation", data, predict={"file": write(tmp_path / "new.csv", names, new)})
    assert result.sizes["row"] == len(new)


def test_the_covariance_of_a_table(rows, tmp_path):
    X = rows[0][:10]
    data = {"file": write(tmp_path / "x.csv", NAMES, X)}
    methods = [
        {"kind": "inverse_invcov", "L": 4},
        {"kind": "sample"},
        {"kind": "cov"},
        {"kind": "oas"},
    ]
    result = run_scenario({"task": "covariance", "data": data, "methods": methods})
    assert_allclose(result.estimate[:2], [inverse_invcov(np.cov(X.T), 4), np.cov(X.T)], atol=1e-12)
    assert np.isfinite(result.log_loss).values.tolist() == [True, False, True, True]
    assert_allclose(result_tables(result)["covariance.csv"]["f3"][12:24], np.cov(X.T)[3])


def test_a_column_of_row_numbers_is_pointed_out(rows, tmp_path):
    file = write(tmp_path / "x.csv", ["", *NAMES, "y"], np.arange(20), *rows[:2])
    with pytest.warns(ArraySPWarning, match=r"exclude = \[0\]"):
        fitted("estimation", {"file": file, "target": -1})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data.target": "knid"}, "Did you mean 'kind'"),
        ({"data.target": "f0"}, "goes in data.exclude"),
        ({"data.target": ["kind", "f0"]}, "Labels are one column"),
        ({"data": {"file": "x.csv"}}, "target is missing"),
        ({"data": {"file": "x.csv", "exclude": [0], "target_file": "short.csv"}}, "have 4"),
        ({"data.file": "gap.csv"}, "no label in its data row 20"),
        ({"data.file": "lone.csv"}, "class 'c' has 1 row"),
        ({"predict.file": "short.csv"}, "has 11 columns, but the fit has 12"),
        ({"methods": [{"kind": "quadratic_classifier", "L": 8}]}, "held out.*trials = 0"),
        ({"methods": [{"kind": "nearest_centroid", "L": 8}]}, "unknown key"),
        ({"simulation": {"sensors": 3, "snapshots": 5, "beta": [1, 2]}}, "either"),
    ],
)
def test_bad_input_names_its_cause(changes, message, rows, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, last in (("x", "b"), ("gap", ""), ("lone", "c")):
        write(tmp_path / f"{name}.csv", ["kind", *NAMES], [*"ab" * 9, "a", last], rows[0])
    write(tmp_path / "short.csv", [], rows[2][:, 1:])
    scenario = {"task": "classification", "data": {"file": "x.csv", "target": "kind"}}
    with pytest.raises(ArraySPError, match=message):
        run_scenario(scenario, changes)
