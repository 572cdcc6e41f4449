"""Seismic files and ObsPy's objects, against a plane wave that is written from its formula."""

import datetime
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import arraysp as asp

with warnings.catch_warnings(action="ignore"):
    obspy = pytest.importorskip("obspy")
    from obspy.core import inventory as metadata
    from obspy.geodetics import gps2dist_azimuth

T0, RATE, BEARING, SLOWNESS = obspy.UTCDateTime(2020, 1, 1), 20.0, 65.0, 3e-4
PLACES = [(60.0, 10.0), (60.003, 10.001), (59.999, 10.007), (59.997, 9.997), (60.001, 9.994)]
TONES, PHASES = np.random.default_rng(1).uniform((1, 0), (4, 2 * np.pi), (30, 2)).T


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def wave(station, times):
    distance, azimuth, _ = gps2dist_azimuth(*PLACES[0], *PLACES[station])
    lead = SLOWNESS * distance * np.cos(np.radians(azimuth - BEARING))
    return np.cos(2 * np.pi * np.outer(times + lead, TONES) + PHASES).sum(axis=1)


def stream(starts=(0,) * 5, factors=(1,) * 5, channel="BHZ"):
    traces = []
    for k in (3, 0, 4, 2, 1):
        header = {"network": "XX", "station": f"S{k}", "channel": channel, "sampling_rate": RATE}
        header |= {"starttime": T0 + starts[k], "sac": {"stla": PLACES[k][0], "stlo": PLACES[k][1]}}
        traces.append(obspy.Trace(factors[k] * wave(k, starts[k] + np.arange(600) / RATE), header))
    return obspy.Stream(traces)


def epoch(place, sensitivity=1.0, years=(2019, 2021), dip=-90):
    total = metadata.InstrumentSensitivity(sensitivity, 1, "M/S", "COUNTS")
    start, end = (obspy.UTCDateTime(year, 1, 1) for year in years)
    stage = metadata.ResponseStage(1, sensitivity, 1, "M/S", "COUNTS")
    response = metadata.Response(instrument_sensitivity=total, response_stages=[stage])
    return metadata.Channel(
        "BHZ", "", *place, 0, 0, dip=dip, start_date=start, end_date=end, response=response
    )


def inventory(epochs=None):
    epochs = {k: [epoch(place)] for k, place in enumerate(PLACES)} | (epochs or {})
    stations = [
        metadata.Station(f"S{k}", own[0].latitude, own[0].longitude, 0, channels=own)
        for k, own in epochs.items()
    ]
    return metadata.Inventory([metadata.Network("XX", stations)])


def run(file, array=None, **keys):
    return asp.run_scenario(
        {
            "array": {"file": array} if array else {},
            "recording": {"file": file, "band": [1, 4], **keys},
            "scan": {"azimuth": {"start": 0, "stop": 355, "step": 5}, "slowness": SLOWNESS},
            "methods": [{"kind": "conventional"}],
        }
    )


def bearing(result):
    return float(result["peak_bearing"][0, 0])


def test_a_stream_keeps_its_ids_and_its_starts_even_between_samples():
    starts = (0, 1.37, -2, 0.024, 0.51)
    waveforms = asp.as_waveforms(stream(starts), inventory())
    assert waveforms["utc"][0] == np.datetime64("2020-01-01T00:00:01.37")
    times = 1.37 + np.arange(waveforms.sizes["sample"]) / RATE
    expected = np.array([wave(k, times) for k in range(5)])
    assert_allclose(waveforms[:, 30:-30], expected[:, 30:-30], atol=0.01)  # of an RMS of 4
    x = asp.stft(waveforms[:, 40:], band=(1, 4), start=T0 + 5.37, segment=10)
    assert x["utc"][0] == np.datetime64("2020-01-01T00:00:10.37")


def test_sensitivities_and_positions_are_those_of_the_date():
    epochs = {
        1: [epoch(PLACES[1], -500), epoch((60.1, 10.2), 7, (2021, 2030))],
        2: [epoch((60.1, 10.0), 7, (2001, 2019)), epoch(PLACES[2], 30)],
        3: [epoch(PLACES[3], 2, dip=90)],
    }
    counts, plain = stream(factors=(1, -500, 30, -2, 1)), asp.as_waveforms(stream(), inventory())
    waveforms = asp.as_waveforms(counts, inventory(epochs))
    assert_allclose(waveforms, plain)
    assert_allclose(waveforms["sensor_y"], plain["sensor_y"])
    assert "reverse XX.S1..BHZ, XX.S3..BHZ" in waveforms.attrs["notes"]
    raw = asp.as_waveforms(counts, inventory(epochs), ignore_sensitivities=True)
    assert_allclose(raw[2], 30 * plain[2])
    corrected = stream(factors=(1, -500, 30, 2, 1))
    with warnings.catch_warnings(action="ignore"):
        corrected.remove_sensitivity(inventory(epochs))
    assert_allclose(asp.as_waveforms(corrected, inventory(epochs))[:3], plain[:3])


def test_an_inventory_takes_geographic_as_a_file_does():
    assert asp.read_geometry(inventory()).attrs["geographic"]
    assert not asp.read_geometry(inventory(), geographic=False).attrs["geographic"]


def test_metadata_for_another_date_get_a_warning():
    with pytest.warns(asp.ArraySPWarning, match="no epoch of XX.S1 at .*2020-01-01"):
        asp.as_waveforms(stream(), inventory({1: [epoch(PLACES[1], 1, (2022, 2030))]}))


@pytest.mark.parametrize(
    ("format", "level"), [("STATIONXML", "response"), ("STATIONTXT", "station")]
)
def test_north_is_that_of_the_stations_in_use(format, level):
    stream().write("a.mseed")
    inventory({k: [epoch((55, 60 + k))] for k in range(5, 12)}).write(
        "stations", format, level=level
    )
    with pytest.warns(asp.ArraySPWarning, match="left out"):
        assert bearing(run("a.mseed", "stations")) == pytest.approx(BEARING, abs=0.5)


def test_stations_in_a_typed_table_are_matched_by_name(tmp_path):
    stream().write("a.mseed")
    rows = "".join(f"XX_S{k},{lat},{lon}\n" for k, (lat, lon) in enumerate(PLACES))
    (tmp_path / "stations.csv").write_text("station,latitude,longitude\n" + rows)
    result = run("a.mseed", "stations.csv", exclude=["S2"])
    assert result["sensor_label"].values.tolist() == ["XX_S0", "XX_S1", "XX_S3", "XX_S4"]
    assert bearing(result) == pytest.approx(BEARING, abs=0.5)


@pytest.mark.parametrize("format", ["SAC", "SACXY"])
def test_sac_files_place_their_own_sensors(format):
    for trace in stream((0, 1.37, -2, 0.024, 0.51)) + stream(channel="BHN"):
        trace.write(trace.id, format)
    with pytest.raises(asp.ArraySPError, match=r"channel_pattern.*\*BHZ"):
        run(".")
    result = run(".", channel_pattern="*Z", start=datetime.datetime(2020, 1, 1, 0, 0, 5))
    assert bearing(result) == pytest.approx(BEARING, abs=0.5)
    assert "from 2020-01-01T00:00:05.02Z" in result.attrs["notes"]
    assert 'start = "2020-01-01T00:00:05Z"' in result.attrs["scenario"]


@pytest.mark.parametrize("format", ["GSE2", "SLIST", "TSPAIR", "AH", "SH_ASC"])
def test_other_formats_need_no_suffix(format):
    whole = stream(factors=(100,) * 5)
    for trace in whole:
        trace.data = trace.data.astype("i4")
    with warnings.catch_warnings(action="ignore"):
        whole.write("data", format)
    with asp.open_recording("data") as recording:
        assert recording.sample_rate == pytest.approx(RATE)
        assert_allclose(recording.read(), [trace.data for trace in whole])


def test_a_pickled_stream_is_never_loaded():
    stream().write("data", "PICKLE")
    with pytest.raises(asp.ArraySPError, match="pickle"):
        asp.open_recording("data")


@pytest.mark.parametrize(
    ("start", "message"),
    [("2020-01-01T01:00:00", "runs from 2020-01-01T00:00:00Z"), ("noon", "no date and time")],
)
def test_a_start_that_cannot_be_is_refused(start, message):
    stream().write("a.mseed")
    with pytest.raises(asp.ArraySPError, match=message):
        asp.read_waveforms("a.mseed", inventory(), start=start)


def test_a_start_in_another_zone():
    stream().write("a.mseed")
    waveforms = asp.read_waveforms("a.mseed", inventory(), start="2020-01-01T02:00:03+02:00")
    assert_allclose(waveforms[0, :5], wave(0, 3 + np.arange(5) / RATE))


def test_corrupt_miniseed_is_read_or_refused_in_one_message(tmp_path, rng, capfd):
    whole = stream(factors=(100,) * 5)
    for trace in whole:
        trace.data = trace.data.astype("i4")
    whole.write("a.mseed", reclen=512)
    intact, refusals = np.fromfile("a.mseed", "u1"), 0
    for _ in range(40):
        damaged, at = intact.copy(), 512 * rng.integers(4) + rng.integers(80)
        damaged[at : at + 8] = rng.integers(0, 256, 8)
        damaged.tofile("b.mseed")
        try:
            with asp.open_recording("b.mseed") as recording:
                recording.read(0, 100)
        except asp.ArraySPError:
            refusals += 1
    assert refusals > 20
    assert not capfd.readouterr().err
