"""Finds how many sources there are and where, by adding, refining, testing and dropping them."""

import numpy as np

from arraysp.doa.likelihood.fitting import COINCIDENT, Fit, Problem, refine
from arraysp.doa.likelihood.significance import is_real

PATIENCE = 4  # Sources not yet fitted can hide the first ones, so this many may fail in a row.
SWEEPS = 12  # Of fitting sources and their noise in turn. Each leaves a small part of the misfit.
MOST_SOURCES = 32  # The search goes on to the count of eigenvalues, which real arrays inflate.
_NOVELTY = (0.02, 0.5, 0.9)  # How far outside the span a candidate must lie: at first, on retries.


def pursue(problem: Problem) -> Fit:
    """The least-squares fit of as many sources as were asked for, or as pass the test."""
    return _fit_exactly(problem, problem.n_sources) if problem.n_sources else _fit_blindly(problem)


def _fit_blindly(problem: Problem) -> Fit:
    fit = best = _empty(problem)
    expected = min(problem.n_signals, MOST_SOURCES) if len(problem.roots) == 1 else 0
    while fit.spare > 1 and not fit.is_exact and len(fit) < max(len(best) + PATIENCE, expected):
        more = _with_one_more(fit)
        if more is None or more.is_crowded:
            break
        if is_real(fit, more):
            best = more
        fit = more
    best = _polished(best)
    while len(best) > 1:
        fewer = _with_one_less(best)
        if not best.is_crowded and is_real(fewer, best):
            break
        best = _polished(fewer)
    return best


def _fit_exactly(problem: Problem, count: int) -> Fit:
    """The best `count` sources, or fewer where the data or the region hold no more."""
    fit = _empty(problem)
    while len(fit) < count and not fit.is_exact and (more := _with_one_more(fit)) is not None:
        fit = more
    # An early choice may have been a compromise between sources: trade it for a better one.
    for _ in range(count):
        if fit.spare < 2 or fit.is_exact or (more := _with_one_more(fit)) is None:
            break
        traded = _with_one_less(more)
        if traded.is_crowded or traded.cost > fit.cost * (1 - 0.01 / fit.spare):
            break
        fit = traded
    return _polished(fit)


def _empty(problem: Problem) -> Fit:
    return Fit(problem, np.empty((0, len(problem.region.names))))


def _with_one_more(fit: Fit) -> Fit | None:
    """With the best candidate; or with one further off, if that only crowds another source."""
    region, result = fit.problem.region, None
    gain, novelty = region.survey(fit.problem.weights, fit.residual, fit.basis)
    for least in _NOVELTY:
        allowed = novelty > least * novelty.max()
        start = Fit(
            fit.problem, np.vstack([fit.locations, region.candidates[(gain * allowed).argmax()]])
        )
        if start.singular[:, -1].max() < COINCIDENT:
            break
        result = refine(start)
        if not result.is_crowded:
            break
    return result


def _with_one_less(fit: Fit) -> Fit:
    return refine(Fit(fit.problem, np.delete(fit.locations, fit.shares.argmin(), axis=0)))


def _polished(fit: Fit) -> Fit:
    return refine(fit, tolerance=1e-5, steps=60)
