"""The sentence for each cause, with the option that mends it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from arraysp.calibration.diagnosis.model.account import Cause
from arraysp.calibration.diagnosis.remedies.scans import covering_options, locations_of, typed_range
from arraysp.calibration.diagnosis.slips import typical_spacing
from arraysp.calibration.diagnosis.verdict import Verdict

_CALIBRATE = "Find them with `arraysp calibrate`, and give its file as --gains."
_UNEXPLAINED = "A coherent wave is present, but nothing in the scan explains it"
_RIVALS = {
    "phases": "uncalibrated phases (see `arraysp calibrate`)",
    "echo": "a coherent echo (use --method locate)",
}
_OPTIONS = {"noisy": "exclude", "reversed": "reverse", "swapped": "swap", "late": "advance"}


def sentence(
    cause: Cause, array: xr.DataArray, verdict: Verdict | None, given: Mapping[str, Any] = {}
) -> str:
    """What to tell the user of `cause`, which is one of `verdict`'s if it took a fit to find.

    An option that it suggests keeps the values that were `given` for it.
    """
    if verdict is None:
        return _of_a_slip(cause, array)
    if cause.sensors:
        text = _of_sensors(cause, array, verdict, given)
    else:
        text = _of_the_model(cause, verdict)
    if cause is not verdict.causes[-1] or not verdict.rivals:
        return text
    rivals = [_RIVALS.get(rival.kind) or _option([rival], given) for rival in verdict.rivals]
    return f"{text} These data cannot tell that from {', or from '.join(rivals)}."


def _of_the_model(cause: Cause, verdict: Verdict) -> str:
    lead = f"{_UNEXPLAINED} (fit {verdict.plain.fit:.2f})"
    if cause.kind == "misfit":
        return (
            f"The array model does not fit the data, so the peaks may be wrong. {lead}, and no one "
            "remedy helps. Check the positions, the order of the channels and the wave speed. If "
            "those are right, the sources are near (scan --x and --y), or there are strong echoes, "
            f"or the gains and phases are uncalibrated. {_CALIBRATE}"
        )
    if cause.kind == "phases":
        return (
            f"{lead}, so the peaks may be wrong. If the positions and the order of the channels "
            f"are right, the sensors' phases are uncalibrated. {_CALIBRATE}"
        )
    assert verdict.mended is not None
    waves, fit = verdict.mended.waves, f"(fit {verdict.mended.fit:.2f})"
    if cause.kind == "echo":
        return (
            "Coherent waves arrive together, as a signal does with its echo (multipath), so a "
            f"spectrum's peaks may be wrong. Independent waves fit only {verdict.plain.fit:.2f}, "
            f"but coherent ones from {locations_of(waves)} explain it {fit}. Use --method locate."
        )
    if cause.kind == "scan":
        subject, verb = ("Waves", "do") if len(waves) > 1 else ("A wave", "does")
        return (
            f"{lead}. {subject} from {locations_of(waves)} {verb} {fit}. Use a wider scan: "
            f"{covering_options(cause.value, waves)}."
        )
    if cause.kind == "speed":
        speed = 1 / max(waves.locations[0, 1], 1e-9)
        return (
            f"{lead}. A wave that crosses the array at {speed:.4g} m/s, not {cause.value:.4g}, "
            f"does {fit}. Give --speed {speed:.4g}, or check the frequency and the geometry: "
            f"an array {cause.value / speed:.3g} times the size would explain it too."
        )
    if cause.kind == "sphere":
        return (
            f"{lead}. It fits with the sensors set into a rigid sphere {fit}: give --rigid-sphere."
        )
    if cause.kind == "unit":
        return (
            f"{lead}. It fits with the positions in {_spelt(cause.value)}, not metres {fit}. "
            f"If that is the geometry's unit, give --unit {cause.value}."
        )
    return f"{lead}. It fits in the other sign convention {fit}: give --conjugate."


def _of_sensors(
    cause: Cause, array: xr.DataArray, verdict: Verdict, given: Mapping[str, Any]
) -> str:
    assert verdict.mended is not None
    names = " and ".join(_named(array, number) for number in cause.sensors)
    alike = [other for other in verdict.causes if other.kind == cause.kind]
    option, exclude = _option(alike, given), _option(alike, given, "exclude")
    rise = f"the fit rises from {verdict.plain.fit:.2f} to {verdict.mended.fit:.2f}"
    if cause.kind == "noisy":
        return (
            f"Sensor {names} is noisy or disconnected: it holds far less of the coherent wave than "
            f"the others. Leave it out with {option}."
        )
    if cause.kind == "reversed":
        return (
            f"Sensor {names} seems reversed in polarity, so the peaks may be wrong: with its sign "
            f"changed, {rise}. Give {option}, or {exclude}."
        )
    if cause.kind == "swapped":
        return (
            f"Sensors {names} seem swapped, so the peaks may be wrong: with their channels "
            f"exchanged, {rise}. Give {option}, or their true order in --channels."
        )
    # One delay is all the freedom that so few sensors leave, whichever of them has it.
    is_open = verdict.mended.sample.n_sensors - len(verdict.mended.waves.search.free) <= 2
    doubt = " With so few sensors, another one's delay may do as well." * (
        is_open and not verdict.rivals
    )
    return (
        f"Sensor {names} seems {1e3 * abs(cause.value):.4g} ms "
        f"{'late' if cause.value > 0 else 'early'}, by its clock or its position, so the peaks may "
        f"be wrong: with that delay undone, {rise}. Give {option}, or {exclude}.{doubt}"
    )


def _option(causes: list[Cause], given: Mapping[str, Any], name: str = "") -> str:
    """The option that mends like `causes`, or the one of that `name`."""
    name = name or _OPTIONS[causes[0].kind]
    if name == "advance":
        delays = {str(sensor): delay for sensor, delay in given.get(name, {}).items()}
        for cause in causes:
            delays[str(cause.sensors[0])] = delays.get(str(cause.sensors[0]), 0) + cause.value
        return "--advance " + ",".join(f"{sensor}={delay:.4g}" for sensor, delay in delays.items())
    size = 2 if name == "swap" else 1
    old = [tuple(given[name][k : k + size]) for k in range(0, len(given.get(name, ())), size)]
    new = [c.sensors[k : k + size] for c in causes for k in range(0, len(c.sensors), size)]
    # To reverse or swap again is to go back to what was recorded.
    twice = [{*one} for one in old if {*one} in map(set, new)]
    kept = [str(sensor) for one in old + new if {*one} not in twice for sensor in one]
    return f"--{name} {','.join(kept)}" if kept else f"the same options without --{name}"


def _of_a_slip(cause: Cause, array: xr.DataArray) -> str:
    if cause.kind == "coincident":
        return (
            f"All {len(array)} sensors share one latitude and longitude (the same horizontal "
            "position), so they show no direction or slowness. Give each sensor's own position, "
            "with all its digits, in the geometry for --array."
        )
    if cause.kind == "s/km":
        values = np.ravel(cause.value.axes["slowness"][1])
        typed = typed_range(values.min(), values.max(), np.ptp(values) / max(len(values) - 1, 1))
        return (
            f"The scan reaches a slowness of {values.max():g} s/m, a wave of only "
            f"{1 / values.max():.3g} m/s. If that is in s/km, say so: --slowness {typed}s/km "
            '(in a scenario, slowness_unit = "s/km"; in Python, divide it by 1000).'
        )
    if cause.kind == "offset":
        return (
            "The I/Q samples have a constant offset (DC), which shows as a false source, at "
            "broadside if the channels share it. Unless it is a steady wave that you want, give "
            "--remove-mean."
        )
    fits = f", and the data fit positions in {_spelt(cause.value)}" if cause.kind == "unit" else ""
    return (
        f"Neighbouring sensors are {typical_spacing(array.values):.4g} m apart, which is very many "
        f"wavelengths{fits}. If the geometry's unit is {_spelt(cause.value)} and not metres, give "
        f"--unit {cause.value}. If it is metres, check the wave, and give --unit m or a narrow "
        "scan."
    )


def _spelt(unit: str) -> str:
    return "inches" if unit == "in" else unit


def _named(array: xr.DataArray, number: int) -> str:
    if "sensor_label" not in array.coords:
        return str(number)
    return f"{number} ({array['sensor_label'].sel(sensor=number).item()})"
