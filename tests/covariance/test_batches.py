"""A batch of covariance estimates gives what a call for each slice does."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import arraysp as asp

ESTIMATES = [
    asp.invcov,
    partial(asp.invcov, L=2),
    partial(asp.inverse_invcov, route="asymptotic"),
    asp.cov,
    partial(asp.cov, L=3, preserve_trace=True),
    partial(asp.fcov, L=None, f=np.sqrt),
    asp.expected_log_det,
    asp.ledoit_wolf,
    asp.oas,
]


def mixed_batch(count):
    """Slices of unlike strength, so of unlike L; one with a lower rank, one with a gap."""
    x = asp.simulate(asp.ula(8), [], count, wavelength=1, trials=12, rng=0)
    x[:, :3] *= np.geomspace(1, 1e3, 12)[:, None, None]
    x[4, :, 1], x[7, :, 2] = x[4, :, 0], 0
    return x


@pytest.mark.parametrize("count", [6, 14])
@pytest.mark.parametrize("estimate", ESTIMATES)
def test_each_slice_is_as_if_alone(estimate, count):
    x = mixed_batch(count)
    for together, one in zip(estimate(x).values, x, strict=True):
        assert_allclose(together, estimate(one), rtol=0, atol=1e-12 * np.abs(together).max())


def test_each_slice_has_its_own_choice():
    x = mixed_batch(14)
    choice = asp.choose_L(x)
    assert len(set(choice.L.values)) > 1
    assert asp.invcov(x).attrs["L"].tolist() == choice.L.values.tolist()
    assert_allclose(choice.curve, [asp.choose_L(one).curve for one in x], rtol=1e-12)


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_a_decomposition_may_have_a_silent_slice_and_a_dead_channel(estimate):
    x = mixed_batch(6)
    x[0], x[1, 5] = 0, 0
    with pytest.warns(asp.ArraySPWarning, match="all zero"):
        together = estimate(asp.decompose(x)).values
    assert np.isnan(together[0]).all()
    assert_allclose(together[1:3], estimate(x[1:3]), rtol=1e-9, atol=1e-12)
