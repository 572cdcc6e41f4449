"""10,000 problems of 8 sensors, 16 snapshots and 181 directions, against batched NumPy."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr

import arraysp as asp
from benchmarks.scenes import SOURCES, LineScene, check_agreement
from benchmarks.timing import Row, best_times, in_ms


def _problems() -> xr.DataArray:
    return asp.simulate(asp.ula(8), SOURCES, 16, wavelength=1, trials=10_000, rng=0)


def _signal_subspaces(x: np.ndarray) -> np.ndarray:
    return np.linalg.eigh(x @ x.conj().mT)[1][..., -2:]


def _plain_esprit(x: np.ndarray) -> np.ndarray:
    """By least squares, which is less work than our total least squares; and with no levels."""
    u = _signal_subspaces(x)
    first, second = u[:, :-1], u[:, 1:]
    return np.linalg.eigvals(np.linalg.solve(first.conj().mT @ first, first.conj().mT @ second))


def _plain_root_music(x: np.ndarray) -> np.ndarray:
    u = _signal_subspaces(x)
    noise = np.eye(8) - u @ u.conj().mT
    polynomial = np.stack([np.trace(noise, k, 1, 2) for k in range(7, -8, -1)], axis=1)
    companion = np.tile(np.eye(14, k=-1, dtype=complex), (len(x), 1, 1))
    companion[:, 0] = -polynomial[:, 1:] / polynomial[:, :1]
    roots = np.linalg.eigvals(companion)
    return np.take_along_axis(roots, np.argsort(np.abs(roots))[:, 5:7], axis=1)


def gridless() -> Iterator[Row]:
    """From snapshots to two azimuths."""
    x = _problems()
    for method, plain in ((asp.esprit, _plain_esprit), (asp.root_music, _plain_root_music)):
        calls = partial(method, x, 2), partial(plain, x.values)
        azimuth = np.degrees(np.arcsin(np.angle(calls[1]()) / np.pi))
        apart = np.sort(calls[0]()["azimuth"].values) - np.sort(azimuth)
        assert (np.abs(apart) < 0.1).mean() > 0.99
        ours, theirs = best_times(*calls, rounds=2)
        yield Row(f"{method.__name__}, time", ours / theirs, at_most=2, detail=in_ms(ours, theirs))


def randomized() -> Iterator[Row]:
    """Beside a plain Capon, by one batched inverse and one product, and a tuned one."""
    x, scene = _problems(), LineScene(8, 16, 181)
    values, a = x.values, scene.steering()

    def plain() -> np.ndarray:
        inverse = np.linalg.inv(values @ values.conj().mT / 16)
        return 1 / np.einsum("mg,bmg->bg", a.conj(), inverse @ a).real

    def tuned() -> np.ndarray:  # a* K⁻¹ a as one real product, over all pairs of sensors.
        inverse = np.linalg.inv(values @ values.conj().mT / 16).reshape(-1, 64)
        pairs = np.ascontiguousarray((a[:, None] * a.conj()).reshape(64, -1).T)
        return 1 / (inverse.view(float) @ pairs.view(float).T)

    for capon in (plain, tuned):
        check_agreement(asp.randomized_capon(x, scene.grid, L=8), capon(), 1e-8)
    calls = (partial(asp.randomized_capon, x, scene.grid, L) for L in (None, 4))
    default, at_four, theirs, quickest = best_times(*calls, plain, tuned, rounds=3)
    for what, ours in (("at its default L, which here is M", default), ("at L = 4", at_four)):
        what = f"randomized_capon {what}, time"
        yield Row(what, ours / theirs, at_most=3, detail=in_ms(ours, theirs))
        yield Row(f"{what} over a tuned Capon's", ours / quickest, detail=in_ms(ours, quickest))


def sparse_bayes() -> Iterator[Row]:
    """The first 100 problems in one call, against a call for each."""
    x, grid = _problems()[:100], LineScene(8, 16, 181).grid
    looped = partial(_looped, asp.sbl, x, grid)
    check_agreement(asp.sbl(x, grid), looped(), 1e-10)
    ours, loop = best_times(partial(asp.sbl, x, grid), looped, rounds=1)
    yield Row("sbl, speed over a loop's", loop / ours, at_least=2, detail=in_ms(ours, loop))


def covariance_estimates() -> Iterator[Row]:
    """The first 1,000 problems in one call, against a call for each."""
    x = _problems()[:1000]
    for estimate in (asp.invcov, asp.ledoit_wolf):
        calls = partial(estimate, x), partial(_looped, estimate, x)
        check_agreement(calls[0](), calls[1](), 1e-9)
        ours, loop = best_times(*calls, rounds=1)
        what = f"{estimate.__name__}, speed over a loop's"
        yield Row(what, loop / ours, at_least=5, detail=in_ms(ours, loop))


def _looped(method: Callable[..., xr.DataArray], x: xr.DataArray, *rest: object) -> np.ndarray:
    return np.array([method(one, *rest).values for one in x])
