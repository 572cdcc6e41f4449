import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from arraysp.errors import ArraySPError, NotFittedError
from arraysp.learning.classifier import QuadraticClassifier
from arraysp.learning.estimator import LinearEstimator

pytestmark = pytest.mark.parametrize("learner", [LinearEstimator, QuadraticClassifier])

# docs/learning.md gives the reasons.
CANNOT_APPLY = {
    LinearEstimator: {"check_complex_data", "check_dtype_object"},
    QuadraticClassifier: {"check_complex_data", "check_dtype_object", "check_supervised_y_2d"},
}


@pytest.fixture
def data(rng):
    y = np.arange(36) % 2
    return rng.normal(size=(36, 50)) + 2 * y[:, None], y


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learns_own_checks(learner):
    checks = pytest.importorskip("sklearn.utils.estimator_checks")
    results = checks.check_estimator(learner(), on_fail=None)
    failed = {result["check_name"] for result in results if result["status"] == "failed"}
    assert failed == CANNOT_APPLY[learner]
    assert len(results) > 40


def test_pipelines_and_searches(learner, data):
    pytest.importorskip("sklearn")
    from sklearn.model_selection import GridSearchCV, cross_val_score
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    pipeline = Pipeline([("scale", StandardScaler()), ("model", learner())])
    assert cross_val_score(pipeline, *data, cv=3).min() > 0.85
    search = GridSearchCV(pipeline, {"model__L": np.array([2, 6])}, cv=3).fit(*data)
    assert search.best_params_["model__L"] == search.best_estimator_["model"].L_


def test_it_needs_no_scikit_learn(learner):
    code = (
        f"import sys; sys.modules['sklearn'] = None; import numpy as np, {learner.__module__} as m;"
        f"print(m.{learner.__name__}().fit(np.eye(8), np.arange(8) % 2).L_)"
    )
    assert int(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def test_pickling_parameters_and_misuse(learner, data):
    X, y = data
    with pytest.raises(NotFittedError, match="call fit") as caught:
        learner().predict(X)
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), NotFittedError)
    model = learner().fit(X, y)
    copy = pickle.loads(pickle.dumps(model))
    assert_array_equal(copy.predict(X), model.predict(X))
    assert copy.choice_.L == model.L_
    assert repr(model.set_params(L=3)) == f"{learner.__name__}(L=3)"
    assert model.fit(X, y).choice_ is None
    with pytest.raises(ArraySPError, match="X has 49 features, but .* is expecting 50"):
        model.predict(X[:, 1:])
    with pytest.raises(ArraySPError, match="Did you mean 'L'"):
        model.set_params(l=2)
