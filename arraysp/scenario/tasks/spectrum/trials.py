"""The trials of the spectrum task: how near each method's peaks come to the simulated sources."""

import numpy as np
import xarray as xr

from arraysp.covariance.decomposition import Decomposition, decompose
from arraysp.covariance.smoothing import spatial_smoothing
from arraysp.doa.bounds import cramer_rao_bound
from arraysp.doa.methods import FINDERS, traits
from arraysp.doa.peaks.find import is_sharp
from arraysp.doa.peaks.finder import PeakFinder
from arraysp.doa.peaks.matching import ERROR_UNITS, location_on_scan, pairs, separation
from arraysp.doa.peaks.table import Found, peak_slices
from arraysp.doa.refining.columns import NARROW_DB, refine_narrow
from arraysp.doa.refining.region import Region
from arraysp.doa.refining.surface import Surface
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan, cartesian
from arraysp.scenario.data.seen import Observations
from arraysp.scenario.task import Experiment, Metric, Scores
from arraysp.scenario.tasks.spectrum.method import SpectrumMethod
from arraysp.scenario.tasks.spectrum.schema import SpectrumScenario
from arraysp.scenario.tasks.trials import Simulator, score_each
from arraysp.simulation.sources import Source


def experiment(scenario: SpectrumScenario) -> Experiment:
    """RMSE beside the Cramér-Rao bound, the probability of resolution, and the power bias."""
    trials = _Trials(scenario)
    return Experiment(trials.run, trials.metrics(), trials.bounds())


class _Trials:
    """What the trials at one point share: the grid, the truth and the tolerance."""

    def __init__(self, scenario: SpectrumScenario) -> None:
        self._scenario, self._simulator = scenario, Simulator(scenario)
        seen, self._section = self._simulator.sample, self._simulator.section
        self._sources = self._section.source_list
        self._grid = scenario.scan.grid(seen.array, seen.middle_wave)
        self._scan = Scan.of(self._grid)
        self._truth = _true_points(self._sources, self._scan, seen.array)
        self._n_peaks = scenario.scan.peaks or len(self._sources)
        self._tolerance = scenario.study and scenario.study.tolerance
        if self._tolerance is None and len(self._sources) > 1:
            gaps = self._distances(self._truth)
            self._tolerance = gaps[np.triu_indices(len(gaps), 1)].min() / 2
        if not self._sources and not all(map(_may_count, scenario.methods)):
            raise ArraySPError(
                "A spectrum's peaks are judged against simulation.sources, and there are none. "
                f"On noise alone, study only {', '.join(FINDERS)}."
            )
        axes: dict = {name: values for name, (_, values) in self._scan.axes.items()}
        self._finder, self._region = PeakFinder(axes), Region.of(self._scan)
        # In beamwidths, interpolation errs by about a sixtieth of a peak's fall per step in dB,
        # and the bound is about 0.4 / √(M N SNR). Keep the one under a tenth of the other.
        gain = len(seen.array) * (self._section.snapshots or 0.0)
        gain *= max((source.power for source in self._sources), default=0)
        self._harmless_fall_db = min(NARROW_DB, 2 / np.sqrt(max(gain, 1)))
        self._powers = [self._true_powers(method, seen) for method in scenario.methods]

    def _true_powers(self, method: SpectrumMethod, seen: Observations) -> np.ndarray | None:
        """What each source should read in the method's result, where that has a scale."""
        noise = self._section.white_noise
        if traits(method.kind).pseudospectrum or self._section.snapshots is None or noise is None:
            return None
        x = seen.whole()
        used = x if method.smoothing is None else spatial_smoothing(x, method.smoothing)
        powers = np.array([source.power for source in self._sources])
        return used.sizes["sensor"] * powers + noise

    def metrics(self) -> dict[str, Metric]:
        """Those that some method here can be scored by."""
        metrics = {}
        if self._sources:
            metrics["rmse"] = Metric(f"RMSE ({ERROR_UNITS[self._scan.kind]})", "root_mean")
            if self._tolerance is not None:
                metrics["resolution"] = Metric("Probability of resolution", "probability")
            if any(powers is not None for powers in self._powers):
                metrics["power_bias_db"] = Metric("Power bias (dB)")
        if any(map(_may_count, self._scenario.methods)):
            metrics["exact"] = Metric("Probability of exactly the sources", "probability")
        return metrics

    def bounds(self) -> dict[str, float]:
        """The Cramér-Rao bound on the RMSE, where its model is the simulation's."""
        section, sources = self._section, self._sources
        noise, kinds = section.white_noise, {source.kind for source in sources}
        if not (section.snapshots and noise) or kinds != {self._scan.kind}:
            return {}
        deviations = cramer_rao_bound(
            self._simulator.sample.array,
            sources,
            section.snapshots,
            correlation=section.correlation,
            noise=noise,
            axes=self._scan.scanned,
            **self._scenario.wave.keywords,
        )
        along = {axis: deviations[axis].values for axis in self._scan.scanned}
        if "azimuth" in along:
            along["azimuth"] = along["azimuth"] * [_length_of_a_degree(s) for s in sources]
        return {"rmse": float(np.sqrt(np.mean(sum(value**2 for value in along.values()))))}

    def run(self, rng: np.random.Generator) -> Scores:
        """Score every method on one decomposition of one simulation."""
        data, methods = decompose(self._simulator.draw(rng)), self._scenario.methods
        return score_each(
            self._simulator.names,
            lambda k: self._judged(methods[k], data, self._powers[k]),
        )

    def _judged(
        self, method: SpectrumMethod, data: Decomposition, powers: np.ndarray | None
    ) -> dict:
        result, surface = method.apply(data, self._grid, self._section.combine or "equal")
        made_by = result.attrs.get("method") if method.own else method.kind
        if made_by is None or traits(made_by).pseudospectrum:
            powers = None  # A user's function has our scale only if it is built on one of ours.
        if isinstance(result, xr.Dataset):
            return self._score(peak_slices(result)[0], powers, True)
        return self._score(self._peaks(result, surface), powers, False)

    def _peaks(self, spectrum: xr.DataArray, surface: Surface | None) -> Found:
        maps = spectrum.values.reshape(1, -1)
        columns = self._finder.find(maps, self._n_peaks, sharp=is_sharp(spectrum.attrs))
        if surface:
            refine_narrow(surface, self._region, maps, columns, self._harmless_fall_db)
        return {name: values[0] for name, values in columns.items()}

    def _score(self, found: Found, powers: np.ndarray | None, counts: bool) -> dict:
        count, n_sources = len(found["power"]), len(self._sources)
        if not n_sources:
            return {"exact": count == 0}
        if not count:
            raise ArraySPError("It found no source.")
        locations = {k: v[0] if dim else v for k, (dim, v) in self._scan.axes.items()}
        locations |= {k: np.nan_to_num(found[k][: self._n_peaks]) for k in locations if k in found}
        distances = self._distances(cartesian(self._scan.kind, locations))
        # Peaks pair with sources one to one. A source left over is as far as its nearest peak.
        errors, nearest = distances.min(axis=0), distances.argmin(axis=0)
        peaks, sources = pairs(distances, least_total=True)
        errors[sources] = distances[peaks, sources]
        scores = {"rmse": np.mean(errors**2)}
        near = self._tolerance is None or errors.max() < self._tolerance
        if self._tolerance is not None:
            scores["resolution"] = near and len(sources) == n_sources
        if powers is not None:
            scores["power_bias_db"] = np.mean(10 * np.log10(found["power"][nearest] / powers))
        if counts:
            scores["exact"] = near and count == len(sources) == n_sources
        return scores

    def _distances(self, points: np.ndarray) -> np.ndarray:
        """From (3, P) points to each source: (P, K) degrees of arc, metres or s/m."""
        return separation(self._scan.kind, points[:, :, None], self._truth[:, None, :])


def _may_count(method: SpectrumMethod) -> bool:
    """Whether it may return sources, and not a spectrum."""
    return method.kind in FINDERS or method.own is not None


def _true_points(sources: list[Source], scan: Scan, array: xr.DataArray) -> np.ndarray:
    """(3, K) locations of the sources. An axis that is not scanned does not count."""
    fixed = {name: values for name, (_, values) in scan.axes.items() if values.size == 1}
    points = np.empty((3, len(sources)))
    for k, source in enumerate(sources):
        location = location_on_scan(source, scan.kind, array.values.mean(axis=0), np.zeros(1))
        if source.rates or not set(scan.scanned) <= set(location):
            raise ArraySPError(
                f"simulation.sources.{k} has no fixed location on the scan's axes "
                f"({', '.join(scan.scanned)}), so its error is undefined. Put it on those axes."
            )
        points[:, [k]] = cartesian(
            scan.kind, fixed | {axis: location[axis] for axis in scan.scanned}
        )
    return points


def _length_of_a_degree(source: Source) -> float:
    """How far one degree of azimuth moves the source, in the unit of the error."""
    if source.kind == "slowness":
        return np.radians(source.place["slowness"])
    return np.cos(np.radians(source.place["elevation"]))
