"""The Cramér-Rao bound on where sources are."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from arraysp.checks import listing, one_of, positive_number
from arraysp.doa.information import invert_information
from arraysp.errors import ArraySPError
from arraysp.geometry.arrays import as_array
from arraysp.geometry.grid import AXIS_UNITS, Scan
from arraysp.geometry.wave import CONVENTION, Wave, single_wave, wave_coords
from arraysp.simulation.sources import Source, covariance_root, source_list
from arraysp.steering.response import Response, response_of


def cramer_rao_bound(
    array: xr.DataArray,
    sources: Source | Iterable[Source],
    n_snapshots: float,
    *,
    wavelength: float | None = None,
    frequency: float | None = None,
    speed: float | None = None,
    correlation: ArrayLike = 0.0,
    axes: str | Sequence[str] | None = None,
    noise: float = 1.0,
    model: str | None = None,
    full: bool = False,
) -> xr.Dataset:
    """The Cramér-Rao bound: the least standard deviation of unbiased directions or positions.

    The noise is white, of unknown power. With the responses A, their derivatives D, the projector
    P off A, the signals' covariance S over the noise, and R = A S A* + I, the Fisher matrix is:

    - ``"stochastic"``, for Gaussian signals of unknown S: 2N Re[(D* P D) ∘ (S A* R⁻¹ A S)ᵀ].
    - ``"deterministic"``, for unknown samples whose sample covariance is S: 2N Re[(D* P D) ∘ Sᵀ].
    - ``"uncorrelated"``, for Gaussian signals known to be so: N tr(R⁻¹ ∂R R⁻¹ ∂R), over locations,
      powers and noise. It alone is finite for M or more sources.

    Args:
        array: The sensors, in any geometry.
        sources: Far, near or by slowness, in any mix.
        n_snapshots: N.
        wavelength: In metres.
        frequency: In hertz, with `speed`, in place of `wavelength`.
        speed: In m/s.
        correlation: As for `simulate`.
        axes: The axes that are estimated; the others are known. By default, every axis that a
            source was given on.
        noise: The noise power, as for `simulate`.
        model: One of the three. None is ``"stochastic"``, but ``"uncorrelated"`` for M or more
            such sources: name one to compare across that number. ``attrs["model"]`` has it.
        full: Add the whole inverse Fisher matrix, as ``covariance``.

    Returns:
        A Dataset along ``source`` with a variable for each estimated axis, in that axis's unit.
        It is infinite where the array cannot tell, and NaN for a source with no such axis.
        ``covariance`` has the dims ``(parameter, other_parameter)``, labelled as ``azimuth_0``.

    References:
        Stoica and Nehorai (1990).

    Examples:
        >>> import arraysp as asp
        >>> bound = asp.cramer_rao_bound(asp.ula(10), asp.Source(azimuth=0), 100, wavelength=1)
        >>> bound["azimuth"].values.round(3)
        array([0.149])
    """
    response, sources = response_of(as_array(array)), source_list(sources)
    count = positive_number("n_snapshots", n_snapshots)
    wave = single_wave(wave_coords(wavelength, frequency, speed))
    names = _estimated_axes(sources, axes)
    unknowns = [(k, name) for k, s in enumerate(sources) for name in s.place if name in names]
    root = covariance_root(sources, correlation) / np.sqrt(_noise_power(noise))
    signals = root @ root.conj().T
    model = _model(model, sources, signals, len(response.positions))
    matrix = np.empty((0, 0))
    if unknowns:
        responses, slopes, reach = _responses(response, sources, wave, names)
        owner = np.array([k for k, _ in unknowns])
        information, strength = _MODELS[model](responses, slopes, owner, signals)
        matrix, undetermined = invert_information(count * information, count * strength * reach)
        matrix[undetermined], matrix[:, undetermined] = np.nan, np.nan
        matrix[undetermined, undetermined] = np.inf
    bounds = {name: np.full(len(sources), np.nan) for name in names}
    for (k, name), variance in zip(unknowns, matrix.diagonal(), strict=True):
        bounds[name][k] = np.sqrt(variance)
    result = xr.Dataset(
        {name: ("source", values, {"units": AXIS_UNITS[name]}) for name, values in bounds.items()},
        {"source": np.arange(len(sources))},
        {"convention": CONVENTION, "n_snapshots": count, "model": model},
    )
    if full:
        labels = [f"{name}_{k}" for k, name in unknowns]
        dims = ("parameter", "other_parameter")
        result["covariance"] = xr.DataArray(matrix, dict.fromkeys(dims, labels), dims)
    return result


def _noise_power(noise: float) -> float:
    if np.ndim(noise):
        raise ArraySPError("The bound is for equal white noise: give noise as one power.")
    return positive_number("noise", 1 if noise is True else noise)


def _model(model: str | None, sources: list[Source], signals: np.ndarray, n_sensors: int) -> str:
    if any(source.spreads for source in sources):
        raise ArraySPError("The bound is for point sources: leave out their spread.")
    sizes = np.sqrt(signals.diagonal().real)
    is_diagonal = np.count_nonzero(np.abs(signals) > 1e-9 * np.outer(sizes, sizes)) == len(sizes)
    if model is None:
        return "uncorrelated" if is_diagonal and len(sources) >= n_sensors else "stochastic"
    if one_of("model", model, _MODELS) == "uncorrelated" and not is_diagonal:
        raise ArraySPError(
            'model="uncorrelated" does not hold for these correlated sources: use "stochastic".'
        )
    return model


def _estimated_axes(sources: list[Source], axes: str | Sequence[str] | None) -> list[str]:
    if axes is None:
        return [name for name in AXIS_UNITS if any(getattr(s, name) is not None for s in sources)]
    names = [one_of("axes", name, AXIS_UNITS) for name in np.ravel(axes).tolist()]
    present = dict.fromkeys(name for source in sources for name in source.place)
    if sources and not set(names) <= set(present):
        raise ArraySPError(f"axes={axes!r} must be among the sources' own: {listing(present)}.")
    return names


def _responses(
    response: Response, sources: list[Source], wave: Wave, names: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Responses (M, K) to unit signals, their derivatives (M, U), and those's scale."""
    responses, slopes, reach = [], [], []
    spread = len(response.positions) * response.positions.var(axis=0).sum()
    for source in sources:
        wavenumber = wave.wavenumber(source.kind)
        columns = [i for i, name in enumerate(source.place) if name in names]
        location = np.array([[*source.place.values()]], float)
        bins = np.array([wavenumber])
        a, d = response.with_slopes(source.kind, location, bins, columns)
        gain = response.gains(source.kind, Scan.at(**source.place).points(slice(None)), bins).item()
        size = np.sqrt(np.mean(np.abs(a) ** 2) / gain)
        responses.append(a[0, :, 0] / size)
        slopes.append(d[0, :, 0] / size)
        # At endfire a derivative is rounding, not 0: judge it against what the aperture allows.
        per_degree = (wavenumber * np.pi / 180) ** 2 * spread * gain * (source.kind == "far")
        reach.append(np.maximum((np.abs(slopes[-1]) ** 2).sum(axis=0), 1e-6 * per_degree))
    return np.column_stack(responses), np.hstack(slopes), np.concatenate(reach)


def _deterministic(
    responses: np.ndarray, slopes: np.ndarray, owner: np.ndarray, signals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One snapshot's Fisher matrix, and the strength of each unknown's source in it."""
    outside = slopes - responses @ np.linalg.lstsq(responses, slopes)[0]
    strength = signals[np.ix_(owner, owner)]
    return 2 * (outside.conj().T @ outside * strength.T).real, strength.diagonal().real


def _stochastic(
    responses: np.ndarray, slopes: np.ndarray, owner: np.ndarray, signals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same, with that part of the signals' covariance which stands above the noise."""
    seen = responses.conj().T @ responses @ signals
    above = signals @ np.linalg.solve(seen + np.eye(len(seen)), seen)
    return _deterministic(responses, slopes, owner, above)


def _uncorrelated(
    responses: np.ndarray, slopes: np.ndarray, owner: np.ndarray, signals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same where only powers are unknown, from tr(R⁻¹ ∂R R⁻¹ ∂R) less the powers' part."""
    covariance = responses @ signals @ responses.conj().T + np.eye(len(responses))
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    a, d = whiten @ responses, whiten @ slopes * signals.diagonal()[owner]
    moves = np.einsum("mu,nu->umn", d, a[:, owner].conj())
    moves = (moves + moves.conj().mT).reshape(len(owner), -1).T
    powers = np.concatenate([np.einsum("mk,nk->kmn", a, a.conj()), [whiten @ whiten.conj().T]])
    powers = powers.reshape(len(powers), -1).T
    powers /= np.linalg.norm(powers, axis=0)
    outside = moves - powers @ np.linalg.lstsq(powers, moves)[0]
    strength = (np.abs(a * signals.diagonal()) ** 2).sum(axis=0) / covariance[0, 0].real
    return (outside.conj().T @ outside).real, strength[owner]


_MODELS = {
    "stochastic": _stochastic,
    "deterministic": _deterministic,
    "uncorrelated": _uncorrelated,
}
