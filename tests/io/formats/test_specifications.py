"""What the formats' own documents allow, and what recorders really write."""

import struct
import sys
import tracemalloc
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import soundfile
import xarray as xr

from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.io.formats.registry import list_variables, read_array
from arraysp.io.geometry import read_geometry
from arraysp.io.recording import open_recording

X = np.random.default_rng(1).integers(-30000, 30000, (3, 401)) / 32768
Z = X + 1j * X[::-1]


def opened(path, **options):
    with open_recording(path, **options) as recording:
        return recording, recording.read()


@pytest.mark.parametrize("zero", [127.5, 128])
def test_unsigned_bytes_leave_no_offset(tmp_path, rng, zero):
    np.rint(zero + 2 * rng.normal(size=80_000)).astype("u1").tofile(tmp_path / "a.cu8")
    values = opened(tmp_path / "a.cu8", dtype="cu8", shape=(-1, 4))[1]
    assert abs(128 * values.mean(axis=1)).max() < 0.1  # the wrong zero leaves 0.7


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("packing", [{}, {"scale_factor": 0.5, "_FillValue": np.int8(-1)}])
def test_netcdf_is_read_as_xarray_reads_it(tmp_path, engine, packing):
    counts = np.array([[1, -2, -1], [-128, 127, 0]], "i1")
    variables = {
        "x": (("sensor", "time"), counts, {"_Unsigned": "true", **packing}),
        "fs": ((), 48.0, {"units": "kHz"}),
        "positions": (("sensor", "axis"), [[0, 10.0], [20, 30]], {"units": "mm"}),
    }
    root = {"scale_factor": 10.0, "missing_value": 1}
    xr.Dataset(variables, attrs=root).to_netcdf(path := tmp_path / "a.nc", engine=engine)
    recording, values = opened(path, variable="x")
    np.testing.assert_array_equal(values, xr.load_dataset(path, engine=engine).x)
    assert (values[0, 1], recording.sample_rate) == (254 * packing.get("scale_factor", 1), 48000)
    np.testing.assert_allclose(read_geometry(path)[:, :2], [[0, 0.01], [0.02, 0.03]])
    with pytest.raises(ArraySPError, match="contradicts"):
        read_geometry(path, unit="cm")


@pytest.mark.parametrize(
    ("attrs", "rate"),
    [
        ({"fs": "2.5 MHz"}, 2.5e6),
        ({"sample_rate_kHz": 48}, 48e3),
        ({"fs": 2, "fs_units": "MS/s"}, 2e6),
        ({"fs": 2, "fs_units": "s-1"}, 2),
        ({"fs": 2, "fs_units": "per day"}, None),
    ],
)
def test_rates_with_units(tmp_path, attrs, rate):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = X
        file.attrs.update(attrs)
    assert opened(tmp_path / "a.h5")[0].sample_rate == rate


def test_units_of_positions_in_names_and_groups(tmp_path):
    np.savez(tmp_path / "a.npz", x_mm=[0, 10], y_cm=[0, 2])
    assert read_geometry(tmp_path / "a.npz").values[1].tolist() == [0.01, 0.02, 0]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["positions"], file.attrs["units"] = np.eye(4, 3), "mm"
    with pytest.warns(ArraySPWarning, match="units='mm'"):
        assert read_geometry(tmp_path / "a.h5").max() == 1


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def test_a_string_object_beside_the_data(tmp_path):
    def matrix(matlab_class, *parts):
        return element(14, element(6, struct.pack("<II", matlab_class, 0)) + b"".join(parts))

    def numbers(name):
        return matrix(
            13, element(5, struct.pack("<ii", 6, 1)), element(1, name), element(6, bytes(24))
        )

    string = matrix(17, *(element(1, text) for text in (b"note", b"MCOS", b"string")), numbers(b""))
    packed = zlib.compress(string)
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": Z}, do_compression=True)
    path.write_bytes(
        path.read_bytes() + struct.pack("<II", 15, len(packed)) + packed + numbers(b"")
    )
    np.testing.assert_array_equal(opened(path)[1], scipy.io.loadmat(path, variable_names="x")["x"])
    assert [*list_variables(path)] == ["x", "note"]
    with pytest.raises(ArraySPError, match="MATLAB object"):
        read_array(path, variable="note")


def leaves(name, value):
    """SciPy's arrays of numbers, by our names for them."""
    if type(value) is np.ndarray and value.dtype.kind in "iufc" and value.size:
        yield name, value
    elif type(value) is np.ndarray and (value.dtype.names or value.dtype == object):
        for i, item in enumerate(value.ravel("F")):
            for field in value.dtype.names or ():
                yield from leaves(f"{name}{f'/{i}' * (value.size > 1)}/{field}", item[field])
            yield from () if value.dtype.names else leaves(f"{name}/{i}", item)


def test_matlabs_own_files_read_as_in_scipy():
    paths = [*Path(scipy.io.matlab.__file__).parent.glob("tests/data/test*_[67].[0-9]*.mat")]
    if not paths:
        pytest.skip("SciPy's test files are not installed")
    for path in (path for path in paths if "hdf5" not in path.name):
        loaded = (
            scipy.io.loadmat(path, spmatrix=False)
            if scipy.__version__ > "1.15"
            else scipy.io.loadmat(path)
        )
        expected = dict(pair for k, v in loaded.items() if k[0] != "_" for pair in leaves(k, v))
        listed = {name for name, (_, dtype) in list_variables(path).items() if dtype.kind != "O"}
        assert listed == expected.keys(), path.name
        for name, values in expected.items():
            np.testing.assert_array_equal(read_array(path, variable=name), values, path.name)


@pytest.mark.parametrize(
    ("compressed", "limit", "share"), [(False, 0, 0.1), (True, 2**26, 1.2), (True, 2**20, 0.2)]
)
def test_a_mat_file_is_never_in_memory_twice(tmp_path, rng, monkeypatch, compressed, limit, share):
    monkeypatch.setattr("arraysp.io.formats.containers.mat_inflation._MOST_IN_MEMORY", limit)
    x = rng.integers(-30000, 30000, (4, 500_000), dtype="i2")
    scipy.io.savemat(tmp_path / "a.mat", {"s": {"x": x}}, do_compression=compressed)
    tracemalloc.start()
    try:
        with open_recording(tmp_path / "a.mat") as recording:
            np.testing.assert_array_equal(recording.read(900, 999), x[:, 900:999])
        assert tracemalloc.get_traced_memory()[1] < share * x.nbytes
    finally:
        tracemalloc.stop()


def test_struct_arrays_and_cells_of_version_7_3(tmp_path):
    def tagged(item, matlab_class):
        item.attrs["MATLAB_class"] = np.bytes_(matlab_class)
        return item

    with h5py.File(path := tmp_path / "a.mat", "w") as file:
        parts = {"a": X.T, "b": 2 * X.T, "c": [[8e3]], "d": [[16e3]]}
        refs = [
            tagged(file.create_dataset(f"#refs#/{k}", data=v), "double").ref
            for k, v in parts.items()
        ]
        takes = tagged(file.create_group("takes"), "struct")
        for field, pair in {"data": refs[:2], "fs": refs[2:]}.items():
            takes.create_dataset(field, data=[[ref] for ref in pair], dtype=h5py.ref_dtype)
        cell = tagged(file.create_dataset("cell", (2, 1), h5py.ref_dtype), "cell")
        cell[:, 0] = [refs[0], cell.ref]  # a cell that holds itself must not hang
    recording, values = opened(path, variable="takes/1/data")
    assert (recording.sample_rate, values.tolist()) == (16e3, (2 * X).tolist())
    np.testing.assert_array_equal(read_array(path, variable="cell/0"), X)


def test_preallocated_hdf5_is_read_as_far_as_it_was_written(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (10**8, 3), "f8", chunks=(100, 3))[:400] = X.T[:400]
    recording, values = opened(tmp_path / "a.h5")
    np.testing.assert_array_equal(values, X[:, :400])
    assert "only (400, 3) was written" in recording.notes[0]


def test_a_missing_filter_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    if h5py.h5z.filter_avail(32001):
        pytest.skip("Blosc is installed")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        options = {"chunks": X.shape, "compression": 32001, "allow_unknown_filter": True}
        file.create_dataset("x", X.shape, "f8", **options).id.write_direct_chunk((0, 0), b"blosc")
    with pytest.raises(ArraySPError, match="plug-in for Blosc.*pip install hdf5plugin"):
        open_recording(tmp_path / "a.h5")


@pytest.mark.parametrize("trailer", [b"", b"LIST\4\0\0\0INFO"])
@pytest.mark.parametrize("counted", [0, 100])
@pytest.mark.parametrize(
    ("kind", "subtype"), [("WAV", "PCM_16"), ("WAV", "FLOAT"), ("RF64", "PCM_16")]
)
def test_samples_beyond_a_wav_headers_count_are_read(tmp_path, kind, subtype, counted, trailer):
    soundfile.write(path := tmp_path / "a.wav", X.T, 8000, subtype, format=kind)
    data = bytearray(path.read_bytes())
    at, size = data.index(b"data") + 4, counted * (12 if subtype == "FLOAT" else 6)
    if kind == "RF64":
        data[20:44] = struct.pack("<QQQ", size and at + size - 4, size, counted)
    else:
        data[4:8], data[at : at + 4] = struct.pack("<I", at + size - 4), struct.pack("<I", size)
    path.write_bytes(data + trailer)
    recording, values = opened(path)
    np.testing.assert_array_equal(values, X)
    assert f"counts {counted} samples, but all 401" in recording.notes[0]


@pytest.mark.parametrize(
    "trailer",
    [b"auxi\x10\0\0\0" + b"\7" * 16, b"LIST\xff\0\0\0INFO", bytes(500), b"TAG" + b"x" * 125],
)
def test_what_follows_the_samples_is_not_read_as_samples(tmp_path, trailer):
    soundfile.write(path := tmp_path / "a.wav", X.T, 8000, "PCM_24")  # an odd count of bytes
    path.write_bytes(path.read_bytes() + trailer)
    recording, values = opened(path)
    assert (values.tolist(), recording.notes) == (X.tolist(), ())
