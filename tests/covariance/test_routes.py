import json
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from arraysp.covariance.estimates import expected_log_det
from arraysp.covariance.routes import invcov_eigenvalues
from arraysp.ensemble.log_det import exact_log_det
from arraysp.errors import ArraySPError, ArraySPWarning

CASES = json.loads((Path(__file__).parents[1] / "reference" / "invcov.json").read_text())


@st.composite
def problems(draw):
    """Eigenvalues over twelve decades, often tied, and an L below their number."""
    exponents = st.one_of(st.floats(-6, 6), st.integers(-1, 1))
    d = 10.0 ** np.array(draw(st.lists(exponents, min_size=2, max_size=30)))
    return d, draw(st.integers(1, len(d) - 1))


def determinant_ratios(d, L, logs):
    """det G_k / det Δ for k < L, where G_k is Δ with row k times log d; then Proposition 1's μ.

    By Cramer's rule, a ratio is a sum over the coefficients of the Lagrange polynomials.
    """
    whole = [mpmath.mpf(1)] + [0] * (L - 1)
    for root in d:
        whole = [whole[0]] + [whole[k] - root * whole[k - 1] for k in range(1, L)]
    total = mu = 0
    for j, root in enumerate(d):
        weight = logs[j] / mpmath.fprod(root - other for i, other in enumerate(d) if i != j)
        coefficient = row_sum = 0
        for leading in whole:
            coefficient = coefficient * root + leading
            row_sum = row_sum * root + coefficient
        total += weight * row_sum * root ** (len(d) - L)
        mu += weight * coefficient * root ** (len(d) - L - 1)
    return total, mu


def oracle(d, L, wanted, digits):
    """λ at the indices `wanted`, as Lemma 2's derivative of Theorem 1, and μ."""
    with mpmath.workdps(digits):
        d = [mpmath.mpf(x) * (1 + mpmath.mpf(k) / 10**17) for k, x in enumerate(d)]
        logs = [mpmath.log(x) for x in d]
        base, mu = determinant_ratios(d, L, logs)
        lambdas = []
        for k in wanted:
            moved, moved_logs, step = list(d), list(logs), d[k] / 10**30
            moved[k], moved_logs[k] = d[k] + step, mpmath.log(d[k] + step)
            lambdas.append(float((determinant_ratios(moved, L, moved_logs)[0] - base) / step))
        return lambdas, float(mu)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_values(case):
    lambdas, mu = invcov_eigenvalues(case["d"], case["L"])
    assert_allclose(lambdas, case["lambda"], rtol=1e-10)
    assert mu == pytest.approx(case["mu"], rel=1e-10, abs=0)
    d = np.sort(case["d"])[::-1]
    assert exact_log_det(d, case["L"], len(d)) == pytest.approx(case["expected_log_det"], abs=1e-10)


@pytest.mark.parametrize(
    ("sizes", "levels", "width", "L"),
    [
        ((50, 50), (1e9, 1), 0.1, 50),
        ((3, 97), (1e12, 1), 1e-3, 4),
        ((97, 3), (1, 1e-10), 1e-3, 96),
        ((30, 40, 30), (1e4, 1, 1e-4), 1e-2, 69),
        ((100,), (1,), 12, 99),
        ((8, 8), (1e15, 1), 0, 8),
    ],
)
def test_hard_cases_against_the_determinants(sizes, levels, width, L, rng):
    d = np.repeat(levels, sizes) * np.exp(width * rng.uniform(-1, 1, sum(sizes)))
    wanted = [L - 1]
    expected, expected_mu = oracle(d, L, wanted, 700)
    lambdas, mu = invcov_eigenvalues(d, L)
    assert_allclose([*lambdas[wanted], mu], [*expected, expected_mu], rtol=1e-11)


def test_the_small_example_of_the_paper():
    a, b = 3.0, 0.5
    first = (b * np.log(b / a) + a - b) / (a - b) ** 2
    second = (a * np.log(a / b) + b - a) / (a - b) ** 2
    mu = np.log(a / b) / (a - b)
    assert_allclose(invcov_eigenvalues([a, b, 0, 0], 1)[0], [first, second, mu, mu], rtol=1e-12)
    assert_allclose(invcov_eigenvalues([a, a, 0, 0], 1)[0] * a, [0.5, 0.5, 1, 1], rtol=1e-12)


@given(problems())
def test_functional_equation_and_trace(problem):
    d, L = problem
    kept = d * invcov_eigenvalues(d, L).lambdas
    assert_allclose(kept + invcov_eigenvalues(1 / d, len(d) - L).lambdas / d, 1, rtol=1e-11)
    assert kept.sum() == pytest.approx(L, rel=1e-11)


@given(problems(), st.sampled_from([1e-280, 7.0, 1e280]), st.sampled_from(["exact", "asymptotic"]))
def test_order_scale_and_zeros(problem, scale, route):
    d, L = problem
    lambdas, mu = invcov_eigenvalues(d, L, route=route)
    other, _ = invcov_eigenvalues(scale * np.append(d, 0)[::-1], L, route=route)
    assert_allclose(other * scale, np.append(lambdas, mu)[::-1], rtol=1e-10)


@pytest.mark.parametrize("route", ["exact", "asymptotic", "monte_carlo"])
def test_at_the_rank_mu_is_infinite(route):
    lambdas, mu = invcov_eigenvalues([2, 4, 1], 3, route=route, draws=5)
    assert_allclose(lambdas, [0.5, 0.25, 1])
    assert mu == np.inf
    with pytest.warns(ArraySPWarning, match="largest L that works is 2"):
        assert invcov_eigenvalues([2, 0, 4, 1], 3, route=route, draws=5).lambdas[1] == np.inf


def test_the_asymptotic_error_falls_with_the_rank():
    for rank in (20, 200, 2000):
        d = np.geomspace(1, 100, rank)
        exact, limit = (invcov_eigenvalues(d, rank // 2, route=r) for r in ("exact", "asymptotic"))
        error = np.abs(np.append(*limit) / np.append(*exact) - 1).max()
        assert 1e-9 < error < 2 / rank
        assert_allclose(limit.lambdas, 1 / (d + 1 / limit.mu))


def test_monte_carlo_agrees_within_its_standard_errors(rng):
    d = np.append(rng.exponential(size=12), 0)
    exact = invcov_eigenvalues(d, 5)
    runs = [invcov_eigenvalues(d, 5, route="monte_carlo", draws=400, rng=k) for k in range(30)]
    z = np.array([(run.lambdas - exact.lambdas) / run.lambdas_error for run in runs])
    assert np.abs(z).max() < 4.5
    assert z.std() == pytest.approx(1, abs=0.15)
    assert runs[0].mu_error == runs[0].lambdas_error[-1]
    assert not exact.lambdas_error.any()


def test_real_projections_have_their_own_closed_forms():
    # For L = 1 and two eigenvalues, λ_k = 1 / (d_k + √(d_1 d_2)). For K = I, μ = L / (r − L − 1).
    pair = invcov_eigenvalues([4, 1], 1, route="monte_carlo", real=True, draws=20_000, rng=0)
    assert (np.abs(pair.lambdas - [1 / 6, 1 / 3]) < 4 * pair.lambdas_error).all()
    assert pair.mu == np.inf
    flat = invcov_eigenvalues(np.ones(12), 4, route="monte_carlo", real=True, draws=5000, rng=0)
    assert abs(flat.mu - 4 / 7) < 4 * flat.mu_error < 0.02


def test_a_mean_with_no_variance_is_flagged():
    with pytest.warns(ArraySPWarning, match="infinite variance"):
        result = invcov_eigenvalues([3, 2, 1, 0], 2, route="monte_carlo", draws=10, rng=0)
    assert result.mu_error == np.inf


def test_eigenvalues_straight_from_numpy_choose_their_own_dimension(rng):
    x = rng.normal(size=(30, 10))
    d = np.linalg.eigvalsh(x @ x.T)
    result = pickle.loads(pickle.dumps(invcov_eigenvalues(d)))
    assert 1 < result.L < 10
    assert_allclose(result.lambdas[:20], invcov_eigenvalues(d[20:], result.L).mu)


def test_expected_log_det_against_a_haar_average(rng):
    K = np.diag([5.0, 2, 2, 0.3, 0, 0, 0])
    for L in (1, 3, 4):
        q = np.linalg.qr(rng.normal(size=(20_000, 7, L, 2)).view(complex)[..., 0])[0]
        draws = np.linalg.slogdet(q.conj().mT @ K @ q)[1]
        assert abs(expected_log_det(K, L) - draws.mean()) < 4 * draws.std() / len(draws) ** 0.5
    assert expected_log_det(3 * np.eye(9), 4) == pytest.approx(4 * np.log(3))
    assert expected_log_det(np.diag([2.0, 5, 7]), 3) == pytest.approx(np.log(70))


@pytest.mark.parametrize(
    ("d", "L", "options", "message"),
    [
        ([1, 2, 0], 3, {}, "from 1 to 2"),
        ([1, 2], 0, {}, "L=0"),
        ([1, 2], 1.5, {}, "whole number"),
        ([1, np.nan], 1, {}, r"d\[1\] is nan"),
        ([1, -0.1], 1, {}, "positive semidefinite"),
        ([1, 1j], 1, {}, "real"),
        ([0, 0], 1, {}, "zero"),
        ([1e-200, 1e200], 1, {}, "decades"),
        (np.eye(2), 1, {}, "use invcov"),
        ([1, 2], 1, {"route": "asymptotc"}, "Did you mean 'asymptotic'"),
        ([1, 2], 1, {"real": True}, "monte_carlo"),
        ([1, 2], 1, {"route": "monte_carlo", "draws": 1}, "draws=1"),
    ],
)
def test_bad_input_names_its_cause(d, L, options, message):
    with pytest.raises(ArraySPError, match=message):
        invcov_eigenvalues(d, L, **options)
