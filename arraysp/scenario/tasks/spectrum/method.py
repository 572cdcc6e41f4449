"""A ``[[methods]]`` entry of the spectrum task, and how it is run."""

from collections import ChainMap
from typing import Any, ClassVar

import xarray as xr

from arraysp.acoustics.talkers.find import find_talkers
from arraysp.covariance.decomposition import Decomposition, decompose
from arraysp.covariance.smoothing import forward_backward, spatial_smoothing
from arraysp.doa.methods import FINDERS, SPECTRA, traits
from arraysp.doa.peaks.find import find_peaks, prominent_peaks
from arraysp.doa.peaks.table import peak_columns, with_columns
from arraysp.doa.refining.columns import NARROW_DB, refine_narrow
from arraysp.doa.refining.region import Region
from arraysp.doa.refining.surface import Surface
from arraysp.doa.spectra.robust import settled
from arraysp.doa.spectra.wideband import combined
from arraysp.errors import ArraySPError
from arraysp.geometry.grid import Scan
from arraysp.io.options import Count
from arraysp.scanning.bins import weighted_bins
from arraysp.scenario.own.calls import own_scan
from arraysp.scenario.schema import MethodSection


class SpectrumMethod(MethodSection):
    """A spectrum or a source finder, perhaps after smoothing; or the search for talkers."""

    functions: ClassVar[Any] = ChainMap[str, Any]({"talkers": find_talkers}, FINDERS, SPECTRA)
    supplied: ClassVar = frozenset({"x", "grid", "across_frequency", "waveforms", "speed", "band"})

    forward_backward: bool = False
    smoothing: Count | list[Count] | None = None

    @property
    def finds_talkers(self) -> bool:
        """Whether it is that search, which reads the samples itself."""
        return self.function is find_talkers

    def outcome(
        self, data: Decomposition, grid: xr.Dataset, combine: str, n_peaks: int | None
    ) -> tuple[xr.DataArray | None, xr.Dataset]:
        """Its spectrum, if it has one, and its peaks: by default, those that stand out."""
        result, surface = self.apply(data, grid, combine)
        if isinstance(result, xr.Dataset):
            return None, result
        peaks = find_peaks(result, n_peaks) if n_peaks else prominent_peaks(result)
        if surface is None or not peaks.sizes["peak"]:
            return result, peaks
        columns, scan = peak_columns(peaks, surface.sizes), Scan.of(grid)
        maps = result.values.reshape(-1, scan.size)
        # Refining one map costs little, but for a long recording it would outweigh the scan.
        refine_narrow(surface, Region.of(scan), maps, columns, NARROW_DB * (len(maps) > 1))
        return result, with_columns(peaks, columns, surface.sizes)

    def apply(
        self, data: Decomposition, grid: xr.Dataset, combine: str = "equal"
    ) -> tuple[xr.DataArray | xr.Dataset, Surface | None]:
        """Its spectrum or sources, of all bins together; and the spectrum off the grid, if any."""
        is_wideband = "frequency" in data.sizes and combine != "none"
        if is_wideband:
            data = weighted_bins(data, evenly=combine == "power")
        if self.smoothing is not None:
            data = decompose(spatial_smoothing(data, self.smoothing))
        if self.forward_backward:
            data = decompose(forward_backward(data))
        if own := self.own:

            def scan(part: Decomposition, grid: xr.Dataset) -> Any:
                return own_scan(own, part, grid, combine, self.options)

            surface = None if is_wideband else Surface(scan, data, {}, is_pointwise=False)
            return scan(data, grid), surface
        if self.kind in SPECTRA:
            return self._spectrum(data, grid, combine if is_wideband else None)
        supplied: dict[str, Any] = {"grid": grid} if traits(self.kind).takes_grid else {}
        if is_wideband and not traits(self.kind).joins_bins:
            raise ArraySPError("It works on one frequency. For waveforms, use music or locate.")
        if traits(self.kind).joins_bins:
            supplied["across_frequency"] = is_wideband
        return self.function(data, **supplied, **self.options), None

    def _spectrum(
        self, data: Decomposition, grid: xr.Dataset, combine: str | None
    ) -> tuple[xr.DataArray, Surface | None]:
        if combine:
            spectrum, data, weights = combined(self.function, data, grid, combine, **self.options)
        else:
            apart = {"across_frequency": False} if traits(self.kind).joins_bins else {}
            spectrum, weights = self.function(data, grid, **apart, **self.options), None
        if not traits(self.kind).pointwise or (combine and weights is None):
            return spectrum, None
        options = settled(self.options, data, spectrum)
        return spectrum, Surface(self.function, data, options, weights)
