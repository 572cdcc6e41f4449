"""Every talker in a recording, with no count given."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from arraysp.acoustics.talkers.leads import Leads, leads_of
from arraysp.acoustics.talkers.modes import talkers_among, turns_of
from arraysp.acoustics.talkers.search import Search
from arraysp.checks import whole_number
from arraysp.doa.peaks.table import peak_table
from arraysp.geometry.arrays import is_geographic
from arraysp.geometry.wave import SPEED_IN_AIR
from arraysp.progress import Progress, no_progress
from arraysp.signals.waveforms import Stream

_MOMENTS_A_SECOND = 10


def find_talkers(
    waveforms: xr.DataArray,
    grid: xr.Dataset | None = None,
    *,
    speed: float = SPEED_IN_AIR,
    band: Sequence[float] | None = None,
    n_sources: int | None = None,
) -> xr.Dataset:
    """The direction of arrival of each talker, with their share of the speech and active times.

    Each small time-frequency tile in which a sound sets in votes for one direction. Talkers are
    the directions that lead this vote in enough moments. Steady sounds have no onsets, and are
    not found. Talkers are told apart by azimuth, from 18° apart.

    Args:
        waveforms: Audio, from `read_waveforms` or `as_waveforms`.
        grid: A `scan_grid` whose ends bound the search. By default, all directions.
        speed: Of sound, in m/s.
        band: The lowest and highest frequency in hertz. By default, those of speech.
        n_sources: How many to report, if you know.

    Returns:
        A table along ``peak`` as from `find_peaks`, the greatest share first: ``azimuth`` and
        ``elevation`` in degrees; ``share``, which sums to 1; ``power``, the part of all the leads
        that falls on that direction; ``detected``, which only `n_sources` can make false; and
        ``active`` along ``(peak, moment)``, where ``moment`` is the middle of each tenth of a
        second.

    Examples:
        >>> import numpy as np
        >>> import arraysp as asp
        >>> ring, beat = asp.uca(6, radius=0.05), np.sin(np.arange(32000) / 600)
        >>> def voice(azimuth):
        ...     sources = [asp.Source(azimuth=azimuth, snr_db=30)]
        ...     return asp.simulate_waveforms(ring, sources, 2, sample_rate=16000, speed=343, rng=0)
        >>> talkers = asp.find_talkers(voice(30) * (beat > 0.5) + voice(120) * (beat < -0.5))
        >>> sorted(talkers["azimuth"].values.round().tolist())
        [30.0, 120.0]
    """
    return talkers_in(Stream.of(waveforms), grid, speed=speed, band=band, n_sources=n_sources)


def talkers_in(
    stream: Stream,
    grid: xr.Dataset | None = None,
    *,
    speed: float = SPEED_IN_AIR,
    band: Sequence[float] | None = None,
    n_sources: int | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """`find_talkers`, for a stream that is read a block at a time."""
    count = None if n_sources is None else whole_number("n_sources", n_sources)
    search = Search.plan(stream, grid, speed, band)
    leads = leads_of(search, progress)
    found = talkers_among(leads, search.axis, count, search.lowest_azimuth)
    table = peak_table([found], {}, {}, geographic=is_geographic(stream.array))
    return table.assign(active=activity(search, leads, found[search.axis]))


def activity(search: Search, leads: Leads, angles: np.ndarray) -> xr.DataArray:
    """Whether the talker at each of the `angles` speaks, along ``(peak, moment)``."""
    start, end = (n / search.stream.rate for n in (search.stream.first, search.stream.stop))
    edges = np.arange(round(start * _MOMENTS_A_SECOND), round(end * _MOMENTS_A_SECOND))
    moments = (edges + 0.5) / _MOMENTS_A_SECOND
    active = np.zeros((len(angles), len(moments)), bool)
    for row, angle in zip(active, angles, strict=True):
        for first, stop in np.searchsorted(moments, turns_of(leads, search.axis, angle, end)):
            row[first:stop] = True
    return xr.DataArray(active, {"moment": ("moment", moments, {"units": "s"})}, ("peak", "moment"))
