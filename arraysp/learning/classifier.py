"""The paper's quadratic classifier, for classes with fewer rows than features."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from arraysp.checks import as_numbers, finite_number, listing
from arraysp.covariance.choice import Choice
from arraysp.ensemble.checks import check_dimension
from arraysp.errors import ArraySPError
from arraysp.learning.base import Learner
from arraysp.learning.gaussians import ClassFits, Rule, Scoring
from arraysp.learning.inputs import check_finite_table, feature_rows, like_rows, row_for_row


class QuadraticClassifier(Learner):
    """Gaussian classes, with each log-likelihood averaged over all projections to L dimensions.

    score_j = −(x − m_j)* invcov_L(K_j) (x − m_j) − E log det(Φ K_j Φ*) + log prior_j, with the
    first two terms halved for real data. No M x M matrix is formed.

    Args:
        L: One for all classes: below every class's rank, or up to M if all have full rank. None
            takes the L with the least leave-one-out error.
        priors: One probability for each class, in the order of `classes_`. By default, the
            classes' shares of the rows.
        zero_mean: Fit no means: the classes differ in their covariances alone.
        threshold: γ for the paper's test of two zero-mean classes, which picks the second where
            −x* (invcov_L(K_1) − invcov_L(K_0)) x > γ. It implies `zero_mean`.
        unbiased: Remove from each score the bias of its class's sample size, which is exact for
            complex Gaussian rows. That bias favours the larger classes.

    Attributes:
        classes_: The labels, sorted.
        means_: (classes, features).
        priors_: (classes,).
        L_: The L in use.
        choice_: The `Choice` with its curve, or None if L was given.

    References:
        Marzetta, Tucci and Simon (2010).

    Examples:
        >>> import numpy as np
        >>> import arraysp as asp
        >>> X, y = np.random.default_rng(0).normal(size=(40, 100)), np.arange(40) % 2
        >>> X += y[:, None]
        >>> asp.QuadraticClassifier().fit(X[:36], y[:36]).predict(X[36:])
        array([0, 1, 0, 1])
    """

    def __init__(
        self,
        L: int | None = None,
        *,
        priors: ArrayLike | None = None,
        zero_mean: bool = False,
        threshold: float | None = None,
        unbiased: bool = False,
    ) -> None:
        self.L = L
        self.priors = priors
        self.zero_mean = zero_mean
        self.threshold = threshold
        self.unbiased = unbiased

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from rows `X` (samples, features) and their labels `y` (samples,)."""
        rows = feature_rows(X)
        training = Training(self, rows, _labels(y, X, len(rows)))
        self.L_, self.choice_ = training.dimension(self.L)
        self._rule = training.at(self.L_)
        self.classes_, self.priors_ = training.classes, training.priors
        self.means_ = np.array([gaussian.mean for gaussian in self._rule.gaussians])
        self._remember_features(X, rows.shape[1])
        return self

    def decision_function(self, X: Any) -> Any:
        """The scores (samples, classes); for two classes, the second less the first (samples,)."""
        scores = self._scores(X)
        values = scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores
        return like_rows(X, values, "class", self.classes_)

    def predict(self, X: Any) -> Any:
        """The label with the highest score, for each row. A DataArray gives a DataArray."""
        best = self._scores(X).argmax(axis=1)
        return like_rows(X, self.classes_[best])

    def predict_log_proba(self, X: Any) -> Any:
        """The logarithm of `predict_proba`, which does not round to 0."""
        from scipy.special import log_softmax

        return like_rows(X, log_softmax(self._scores(X), axis=1), "class", self.classes_)

    def predict_proba(self, X: Any) -> Any:
        """The softmax of the scores (samples, classes). It is not calibrated."""
        return np.exp(self.predict_log_proba(X))

    def score(self, X: Any, y: Any) -> float:
        """The share of rows that are classified correctly."""
        predicted = np.asarray(self.predict(X))
        return float(np.mean(predicted == _labels(y, X, len(predicted))))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags

        tags = ClassifierTags(multi_class=self.threshold is None)
        return Tags("classifier", TargetTags(required=True), classifier_tags=tags)

    def _scores(self, X: Any) -> np.ndarray:
        rows = self._new_rows(X)
        return self._rule.scores(rows)


class Training:
    """The classifier of any L for these rows, with the other settings of `model`."""

    def __init__(self, model: QuadraticClassifier, rows: np.ndarray, labels: np.ndarray) -> None:
        self.classes, members = _classes(labels)
        self.priors = _priors(model.priors, np.bincount(members))
        if model.threshold is None:
            with np.errstate(divide="ignore"):
                scoring = Scoring(np.log(self.priors), 1 if np.iscomplexobj(rows) else 0.5, True)
        else:
            scoring = _paper_test(model, len(self.classes))
        centre = not model.zero_mean and model.threshold is None
        self.fits = ClassFits(rows, members, self.classes.tolist(), centre)
        self._scoring = replace(scoring, counts=self.fits.counts) if model.unbiased else scoring

    def dimension(self, L: Any) -> tuple[int, Choice | None]:
        """`L` checked; or if it is None, the chosen L and how it was chosen."""
        if L is not None:
            return check_dimension(L, self.fits.largest, self.fits.reason), None
        choice = self.fits.choose(self._scoring, self.priors)
        return choice.L, choice

    def at(self, L: int) -> Rule:
        """The decision rule at this L."""
        return Rule(self.fits.at(L), self._scoring, L)


def _priors(given: Any, counts: np.ndarray) -> np.ndarray:
    if given is None:
        return counts / counts.sum()
    priors = as_numbers("priors", given)
    fits = priors.shape == counts.shape and np.isrealobj(priors) and (priors >= 0).all()
    if not (fits and abs(priors.sum() - 1) < 1e-6):
        raise ArraySPError(
            f"priors={given!r} must be {len(counts)} probabilities that sum to 1, one for each "
            "class in sorted order."
        )
    return priors.astype(float)


def _paper_test(model: QuadraticClassifier, n_classes: int) -> Scoring:
    if n_classes != 2:
        raise ArraySPError(
            f"Only binary classification is supported with a threshold, but y has {n_classes} "
            "classes. Use zero_mean=True and priors instead."
        )
    if model.priors is not None:
        raise ArraySPError("threshold and priors both set the decision: give only one.")
    return Scoring(np.array([finite_number("threshold", model.threshold), 0]), 1.0, False)


def _labels(y: Any, X: Any, count: int) -> np.ndarray:
    labels = row_for_row(y, X, count)
    if labels.size != count:
        raise ArraySPError(f"y must hold one label a row, but is of shape {labels.shape}.")
    if labels.dtype.kind in "fc":
        check_finite_table("y", labels)
        if (fractional := labels[labels != labels.real.round()]).size:
            raise ArraySPError(
                f"Unknown label type: continuous. y holds {fractional[0]}, but labels are whole "
                "numbers or text. To predict a quantity, use LinearEstimator."
            )
    return labels.ravel()


def _classes(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sorted labels, and the number of each row's among them."""
    try:
        classes, members = np.unique(labels, return_inverse=True)
    except TypeError:
        kinds = listing(sorted({type(label).__name__ for label in labels}))
        raise ArraySPError(
            f"y mixes labels of the types {kinds}. Give every row a label, all of one type."
        ) from None
    if len(classes) < 2:
        raise ArraySPError(
            f"y has only one class, {classes.tolist()[0]!r}: two or more are needed."
        )
    return classes, members
