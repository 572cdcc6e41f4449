import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import arraysp as asp
from arraysp.ensemble.capon import power_from_energies, power_tables, tables_of
from arraysp.ensemble.quadrature import quadrature_rule
from arraysp.ensemble.shortening import full_rank_tables, short_tables


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(2, 80), st.floats(0, 1), st.floats(0, 14), st.sampled_from([0, 0.01, 0.2]))
def test_a_short_rule_holds_between_the_directions_that_it_was_tried_on(
    rank, share, decades, outside
):
    rng = np.random.default_rng(rank)
    d = np.sort(10 ** (decades * rng.random(rank) ** 4))[None, ::-1]
    rule = quadrature_rule(d, 2 + round(share * (rank - 2)))
    if (short := short_tables(d, rule, outside)) is None:
        return
    inside = rng.dirichlet(np.full(rank, 0.2), 500).T
    inside *= (1 - outside) * rng.random(500) ** (3 * (outside > 0))
    energies = np.vstack([inside, (1 - inside.sum(axis=0)) * (outside > 0)])[None]
    exact = power_from_energies(tables_of(rule), energies)
    np.testing.assert_allclose(power_from_energies(short, energies), exact, 1e-11)


@pytest.mark.parametrize(("snapshots", "L"), [(16, 16), (200, 8)])
def test_a_long_scan_equals_its_halves_on_the_full_rule(snapshots, L, monkeypatch):
    made = []
    monkeypatch.setattr(
        "arraysp.doa.spectra.kernels.short_tables",
        lambda *given: made.append(short_tables(*given)) or made[-1],
    )
    x = asp.simulate(asp.ula(32), asp.Source(azimuth=7, snr_db=20), snapshots, wavelength=1, rng=0)
    azimuth = np.linspace(-90, 90, 14_000)
    whole, *halves = (
        asp.randomized_capon(x, asp.scan_grid(azimuth=some), L)
        for some in (azimuth, *np.split(azimuth, 2))
    )
    assert [tables.shape[2] < 40 for tables in made] == [True]
    np.testing.assert_allclose(whole, np.concatenate(halves), 1e-11)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.integers(3, 34), st.floats(0, 1), st.floats(0, 6.5), st.sampled_from([0.02, 0.3, 3]))
def test_the_elliptic_rule_holds_for_clustered_eigenvalues_and_any_direction(
    rank, share, decades, spread
):
    rng, L = np.random.default_rng(rank), 2 + round(share * (rank - 3))
    between = rng.beta(spread, spread, (6, rank - 2))
    between[:2] = [[0], [1]]
    d = np.sort(10 ** (decades * np.c_[np.zeros(6), between, np.ones(6)]))[:, ::-1]
    inside = np.vstack([np.eye(rank), rng.dirichlet(np.full(rank, 0.1), 40)]).T
    energies = np.pad(inside, ((0, 1), (0, 0)))[None]
    short, full = full_rank_tables(d, L), power_tables(d, L)
    power = power_from_energies(short, energies)
    np.testing.assert_allclose(power, power_from_energies(full, energies), 5e-12)
    np.testing.assert_allclose(power[:, :rank], d, 5e-12)  # Along an eigenvector, by theory.


def test_the_elliptic_rule_halves_the_nodes_of_a_small_array():
    d = np.array([[200, 60, 2, 1.5, 1, 0.8, 0.6, 0.4]])
    assert 2 * full_rank_tables(d, 4).shape[2] < power_tables(d, 4).shape[2]
