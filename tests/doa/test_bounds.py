from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arraysp as asp
from arraysp.doa.bounds import cramer_rao_bound

WAVE = {"frequency": 2.0, "speed": 3.0}


@given(st.integers(2, 60), st.floats(-80, 80), st.floats(-20, 60))
def test_one_source_on_a_line_has_the_closed_form(sensors, azimuth, snr_db):
    source = asp.Source(azimuth=azimuth, snr_db=snr_db)
    snr = source.power
    phase_variance = 6 * (1 + 1 / (sensors * snr)) / (50 * snr * sensors * (sensors**2 - 1))
    expected = np.degrees(np.sqrt(phase_variance) / (np.pi * np.cos(np.radians(azimuth))))
    bound = cramer_rao_bound(asp.ula(sensors), source, 50, wavelength=1.0)
    assert list(bound) == ["azimuth"]
    assert bound["azimuth"].item() == pytest.approx(expected, rel=1e-8)


def numerical_matrix(array, sources, unknowns, correlation, *, powers_only=False):
    """From tr(R⁻¹ ∂R R⁻¹ ∂R) with differences, over locations, signal covariance and noise."""

    def covariance(k=0, name=None, step=0.0):
        moved = list(sources)
        if name:
            moved[k] = replace(sources[k], **{name: getattr(sources[k], name) + step})
        return asp.true_covariance(array, moved, correlation=correlation, **WAVE).values

    slopes = [(covariance(*u, 1e-6) - covariance(*u, -1e-6)) / 2e-6 for u in unknowns]
    a = [asp.steering_vectors(array, asp.scan_grid(**s.place), **WAVE).values for s in sources]
    for i, j in np.ndindex(len(a), len(a)):
        part = np.outer(a[i], a[j].conj()) * (1j if i > j else 1)
        if i == j or not powers_only:
            slopes.append(part + part.conj().T)
    scaled = np.linalg.inv(covariance()) @ np.array([*slopes, np.eye(len(array))])
    fisher = np.einsum("imn,jnm->ij", scaled, scaled).real
    return np.linalg.inv(fisher)[: len(unknowns), : len(unknowns)]


def numerical_bound(*arguments, **options):
    return np.sqrt(numerical_matrix(*arguments, **options).diagonal())


@pytest.mark.parametrize("correlation", [0.0, 0.6j, 0.4])
def test_mixed_sources_match_a_numerical_fisher_matrix(rng, correlation):
    array = asp.sensor_array(rng.normal(size=(9, 3)))
    sources = [
        asp.Source(azimuth=20, elevation=35, snr_db=3),
        asp.Source(x=3, y=-1, z=2, snr_db=8),
        asp.Source(azimuth=100, slowness=0.2),
    ]
    matrix = np.eye(3, dtype=complex)
    matrix[0, 1], matrix[1, 0] = correlation, np.conj(correlation)
    bound = cramer_rao_bound(array, sources, 1, correlation=matrix, **WAVE)
    unknowns = [(k, name) for k, source in enumerate(sources) for name in source.place]
    expected = numerical_bound(array, sources, unknowns, matrix)
    assert [bound[name].values[k] for k, name in unknowns] == pytest.approx(expected, rel=1e-5)
    assert np.isnan(bound["x"][0])


def test_more_sources_than_sensors():
    array = asp.nested_array(2, 3, 0.75)
    sources = [asp.Source(azimuth=azimuth) for azimuth in range(-50, 51, 20)]
    unknowns = [(k, "azimuth") for k in range(6)]
    expected = numerical_bound(array, sources, unknowns, 0.0, powers_only=True)
    bound = cramer_rao_bound(array, sources, 1, **WAVE)["azimuth"]
    assert bound.values == pytest.approx(expected, rel=1e-5)
    assert np.isinf(cramer_rao_bound(array, sources, 1, correlation=0.5, **WAVE)["azimuth"]).all()


def test_what_the_array_cannot_tell_is_infinite():
    def bound(*sources, **options):
        return cramer_rao_bound(asp.ula(8), sources, 10, **WAVE, **options)

    endfire = bound(asp.Source(azimuth=90), asp.Source(azimuth=0))["azimuth"]
    assert np.isinf(endfire).values.tolist() == [True, False]
    raised = asp.Source(azimuth=20, elevation=30)
    assert np.isinf(bound(raised).to_dataarray()).all()
    assert np.isfinite(bound(raised, axes=["azimuth"])["azimuth"]).all()
    assert bound().sizes["source"] == 0
    with pytest.raises(asp.ArraySPError, match="sources' own"):
        bound(raised, axes="x")


ARRAY = asp.sensor_array(np.random.default_rng(1).normal(size=(7, 3)))
PAIR = [asp.Source(azimuth=20, elevation=35, snr_db=3), asp.Source(x=3, y=-1, z=2, snr_db=-4)]
UNKNOWNS = [(k, name) for k, source in enumerate(PAIR) for name in source.place]


@pytest.mark.parametrize(("model", "correlation"), [("stochastic", 0.5j), ("uncorrelated", 0.0)])
def test_the_full_matrix_of_a_gaussian_model(model, correlation):
    louder = [replace(source, snr_db=source.snr_db + 20) for source in PAIR]
    options = {"correlation": correlation, "model": model, "noise": 100, "full": True}
    bound = cramer_rao_bound(ARRAY, louder, 4, **options, **WAVE)
    expected = numerical_matrix(ARRAY, PAIR, UNKNOWNS, correlation, powers_only=not correlation)
    assert bound["covariance"].values == pytest.approx(expected / 4, rel=1e-4)
    assert bound["covariance"].loc["y_1", "y_1"] == pytest.approx(bound["y"].values[1] ** 2)
    assert bound.attrs["model"] == model


def test_the_deterministic_matrix_is_that_of_the_mean_with_every_sample_unknown(rng):
    signals = rng.normal(size=(2, 3)) + 1j * rng.normal(size=(2, 3))
    sources = [replace(source, signal=own) for source, own in zip(PAIR, signals, strict=True)]

    def mean(k, name, step):
        moved = replace(sources[k], **{name: getattr(sources[k], name) + step})
        return asp.simulate(ARRAY, moved, 3, noise=False, **WAVE).values

    slopes = [(mean(*u, 1e-6) - mean(*u, -1e-6)) / 2e-6 for u in UNKNOWNS]
    for k, name in ((0, "azimuth"), (1, "x")):
        slopes += [unit * mean(k, name, 0) * one for one in np.eye(3) for unit in (1, 1j)]
    jacobian = np.reshape(slopes, (len(slopes), -1))
    expected = np.linalg.inv(2 * (jacobian.conj() @ jacobian.T).real)[:5, :5]
    bound = cramer_rao_bound(ARRAY, sources, 3, model="deterministic", full=True, **WAVE)
    assert bound["covariance"].values == pytest.approx(expected, rel=1e-4)


def test_within_one_model_another_source_never_lowers_the_bound():
    array = asp.nested_array(3, 3, 0.75)
    sources = [asp.Source(azimuth=azimuth) for azimuth in range(-50, 51, 20)]
    for model in ("stochastic", "deterministic", "uncorrelated"):
        five, six = (cramer_rao_bound(array, sources[:n], 9, model=model, **WAVE) for n in (5, 6))
        assert (six["azimuth"][:5] > five["azimuth"]).all()
    named = [cramer_rao_bound(array, sources[:n], 9, **WAVE).attrs["model"] for n in (5, 6)]
    assert named == ["stochastic", "uncorrelated"]
    with pytest.raises(asp.ArraySPError, match="correlated sources"):
        cramer_rao_bound(array, sources, 9, model="uncorrelated", correlation=0.1, **WAVE)
