"""Misfits that no one sensor or setting causes: echoes, dispersion, and phases all awry."""

import numpy as np

from arraysp.calibration.diagnosis.model.account import (
    GOOD,
    Account,
    Cause,
    accounts,
    independent_bins,
    most_waves,
)
from arraysp.calibration.diagnosis.model.fitting import (
    Waves,
    beam_powers,
    best_pair,
    map_peaks,
    unit_table,
)
from arraysp.calibration.diagnosis.model.sample import Sample
from arraysp.calibration.diagnosis.model.search import Search
from arraysp.geometry.grid import Scan, scan_grid
from arraysp.steering.response import response_of

_PROBED_BINS = 5
_FEW_SENSORS = 8


def echo_accounts(sample: Sample, search: Search, skipped: int) -> list[Account]:
    """By more waves than the first accounts had, of which `skipped` were made.

    On few sensors, several waves with two angles each fit anything. So they are also held to the
    horizon, where a flat array's echoes mostly lie.
    """
    echo, searches = (Cause("echo"),), [search]
    found = accounts(sample, search, most_waves(sample), causes=echo)[skipped:]
    axes = {name: values for name, (_, values) in search.scan.axes.items()}
    is_sky = {*search.scan.scanned} == {"azimuth", "elevation"} and not search.scan.paired
    if is_sky and 0 in axes["elevation"] and sample.n_sensors < _FEW_SENSORS:
        horizon = Scan.of(scan_grid(azimuth=axes["azimuth"]))
        searches.append(Search(horizon, search.response, search.wavenumbers))
    for choices, each in enumerate(searches, start=1):
        if sample.n_waves < 2 and len(each.locations) > 1:
            found.append(Account(sample, best_pair(each, sample.faithful), echo, choices))
    return found


def peaks_explain(echoes: Account) -> bool:
    """Whether the map's own highest peaks are these coherent waves, so that it misleads nobody."""
    search, view = echoes.waves.search, echoes.waves.view
    peaks = map_peaks(unit_table(search, view), view, len(echoes.waves), least=0)
    return Waves(search, view, search.locations[peaks]).fit > echoes.fit - 2 * (1 - GOOD)


def bins_fit_apart(sample: Sample, scan: Scan, most: int) -> bool:
    """Whether each bin has waves of its own, as with dispersion or sources in different bands."""
    count, response = len(sample.waves), response_of(sample.array)
    if count < 2 or sample.n_sensors - 1 <= most * len(scan.scanned):  # Any phases would fit.
        return False
    for k in np.unique(np.linspace(0, count - 1, _PROBED_BINS).round().astype(int)):
        one = sample.of_bins(np.array([k]))
        found = accounts(one, Search(scan, response, one.wavenumbers(scan.kind)), most)
        if all(account.falls_short for account in found):
            return False
    return True


def phases_would_do(sample: Sample, search: Search) -> bool:
    """Whether the data are one wave, but for a phase at each sensor that all bins share."""
    if sample.n_waves != 1 or not sample.is_even:
        return False
    if independent_bins(search) < 1.2:
        return True
    view, middle = sample.levelled, len(sample.waves) // 2
    table, wave = unit_table(search, view), view.roots[:, :, :1]
    turned = wave * np.exp(-1j * np.angle(wave[middle]))
    table = table * np.exp(-1j * np.angle(table[middle]))
    return bool(beam_powers(table, turned).sum(axis=0).max() > GOOD * view.values[:, 0].sum())
