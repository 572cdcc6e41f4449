import numpy as np
import pytest
from scipy.io import savemat
from scipy.spatial.distance import pdist

from arraysp.errors import ArraySPError, ArraySPWarning
from arraysp.io.gains import read_gains
from arraysp.io.geometry import read_geometry

XYZ = np.array([[0.125, -1.5, 0], [2, 0.25, 0.5], [-0.375, 3, 1], [1, 2, 3]])


def rows(pattern, scale=1):
    points = enumerate(XYZ * scale)
    return "".join(pattern.format(i=i, x=x, y=y, z=z, d=-z) + "\n" for i, (x, y, z) in points)


@pytest.fixture
def typed(tmp_path):
    def write(text, name="array [1]*.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        rows("{x},{y},{z}"),
        rows("  {x:8.3f}   {y:8.3f}\t{z:8.3f}  # mic {i}"),
        rows("{i} {x} {y} {z}"),
        rows("{x}, {y}, {z};"),
        rows("#{i},{x},{y},{z}"),
        "4\n" + rows("{x} {y} {z}"),
        rows("[{x}, {y}, {z}],"),
        str(XYZ),
        rows("10{i},{x},{y},{z}"),
        "Kanal;Y-Koordinate;X-Koordinate;Z-Koordinate\n" + rows("{i};{y};{x};{z}"),
        "x,y,z\n" + rows("{x},{y},{z},fine"),
        "Z,X,Y\n" + rows("{z},{x},{y}"),
        "# y x z\n" + rows("{y} {x} {z}"),
        "#,y,x,z\n" + rows("{i},{y},{x},{z}"),
        "# my microphone array\n" + rows("{x} {y} {z}"),
        ",0,1,2\n" + rows("{i},{x},{y},{z}"),
        '"y" "x" "z"\n' + rows('"{i}" {y} {x} {z}'),
        "sep=;\nx;y;z;\n" + rows("{x};{y};{z};").replace(".", ",") + ";;;\n",
        "x (mm) y (mm) z (mm)\n" + rows("{x} {y} {z}", 1000),
        "PosX [cm]\ty_pos_cm\tz in cm\tgain\n" + rows("{x}\t{y}\t{z}\t1.5", 100),
        "Hall B\nSensors,4\n\nx,y,z\nmm,mm,mm\n" + rows("{x},{y},{z}", 1000),
        "Positions (in mm)\n" + rows("{x},{y},{z}", 1000),
        "# pitch in mm: 50\n" + rows("{x},{y},{z}"),
        "x,y,z,unit\n" + rows("{x},{y},{z},cm", 100),
        "x,y,z\n-,-,-\n" + rows("{x},{y},{z}"),
        "% positions in mm\n" + rows("{x} {y} {z}", 1000),
        "Position,Position,Position\nx,y,z\n" + rows("{x},{y},{z}").replace("-", "−"),
        "| x | y | z |\n|---|---|---|\n" + rows("| {x} | {y} | {z} |"),
        "x,y,depth,remark\n" + rows("{x},{y},{d}"),
        "".join(",".join(map(str, axis)) + "\n" for axis in XYZ.T),
        "".join(f"{'xyz'[i]} " + " ".join(map(str, XYZ[:, i])) + "\n" for i in (2, 0, 1)),
    ],
)
def test_typed_geometries(typed, text):
    array = read_geometry(typed(text))
    np.testing.assert_allclose(array, XYZ)
    assert not array.attrs["geographic"]


def test_labels_stay_text(typed):
    array = read_geometry(typed('x,y,Name\n0,0,007\n1,0,"=A, $b$"\n0,1,Mic #3\n'))
    assert array.sensor_label.values.tolist() == ["007", "=A, $b$", "Mic #3"]


def test_one_column_is_a_line_along_y_unless_it_is_named(typed):
    assert read_geometry(typed("0\n1\n2\n")).values.tolist() == [[0, y, 0] for y in range(3)]
    assert read_geometry(typed("x\n0,5\n1,5\n")).values.tolist() == [[0.5, 0, 0], [1.5, 0, 0]]


def test_hemispheres(typed):
    lettered = read_geometry(typed("lat,lon,h\n10.5°S,20.5 W,0\n10.6°S,20.7 W,0\n"))
    assert lettered.equals(read_geometry(typed("lat,lon\n-10.5,-20.5\n-10.6,-20.7\n")))


def test_geographic_columns(typed):
    local = typed("north,east,up\n" + rows("{y},{x},{z}"))
    np.testing.assert_allclose(read_geometry(local), XYZ)
    assert read_geometry(local).attrs["geographic"]
    assert not read_geometry(local, geographic=False).attrs["geographic"]
    array = read_geometry(typed("Station,Lat (°),Lon (°),Elev (km)\nA,0,0,0\nB,0.001,0,0.01\n"))
    np.testing.assert_allclose(array[1] - array[0], [0, 110.574, 10], atol=1e-3)
    assert array.attrs["geographic"]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("x,y\n0,0\n1,oops\n2,2\n", {}, "line 3, column 'y': 'oops'"),
        ("x,y\n0,\n1,1\n2,2\n", {}, "line 2, column 'y': an empty cell"),
        ("x,y\n1,5,2,5\n0,5,3,5\n", {}, "one name for each of the 4 cells"),
        ("x y z\n" + rows("{x} {y} {z} 1.5"), {}, "one name for each"),
        ("Mic No x y z gain\n" + rows("{i} {x} {y} {z} 1.5"), {}, "one name for each"),
        ("x,y\n1 mm,2 mm\n4 mm,5 mm\n", {}, "line 2, column 'x': '1 mm'"),
        (rows("{x},{y},{z}m"), {}, "line 1, column 2: '0.0m'"),
        ("x,y\n1.5-,2.5-\n1,2\n3,4\n", {}, "line 2, column 'x': '1.5-'"),
        ("abc,1,2\n0,0,1\n1,1,1\n2,2,2\n", {}, "line 1"),
        ("x (mm),y (mm)\n0,0\n1,1\n", {"unit": "cm"}, "contradicts"),
        ("x (λ),y (λ)\n0,0\n1,1\n", {}, "no known unit"),
        ("x,y\n0,0\n", {"unit": "yards"}, "unit='yards'"),
        ("r,azimuth\n1,0\n1,90\n", {}, "polar"),
        ("lon,lat\n10,100\n10,101\n", {}, "swapped"),
        ("x,x,y\n0,1,2\n", {}, "several columns for x"),
        (rows("{x},{y},{z},{x},{y}"), {}, "5 columns"),
        ('<!DOCTYPE a [<!ENTITY e "1">]><MicArray><pos x="&e;"/></MicArray>', {}, "entities"),
        ('<!DOCTYPE a [<!ENTITY e "1">]><FDSNStationXML>&e;</FDSNStationXML>', {}, "entities"),
        ('<MicArray><pos x="1" y="2" z="3"/><pos x="1', {}, "truncated"),
        ('<MicArray><pos x="1" y="2"/></MicArray>', {}, "z of <pos> 0 is 'missing'"),
    ],
)
def test_refusals_name_the_cause(typed, text, options, cause):
    with pytest.raises(ArraySPError, match=cause):
        read_geometry(typed(text), **options)


@pytest.mark.parametrize(
    ("text", "decision"),
    [
        ("1,0.5,0.25\n2,1.5,0.75\n3,0,0\n4,1,1\n", "counts up"),
        ("a,b\n0.5,1\n2,3\n", "read as x, y"),
        ("x (km),y (km),height\n0,1,2\n3,4,5\n", "'height' is taken in km"),
        ("A 62.6 -114.6\nB 62.61 -114.7\n", "degrees"),
        ("x,y\n#0,1\n1,1\n2,2\n", "commented"),
        ("x,yy,z\n0,1,2\n3,4,5\n", "'yy'"),
        ("id,x,y\nA,1,1\nB,2,3\nTotal,3,4\n", "total"),
    ],
)
def test_guesses_are_announced(typed, text, decision):
    with pytest.warns(ArraySPWarning, match=decision):
        read_geometry(typed(text))


def test_binary_geometries(tmp_path):
    np.save(tmp_path / "a.npy", XYZ.T * 1000)
    np.savez(tmp_path / "b.npz", x=XYZ[:, 0], y=XYZ[:, 1], z=XYZ[:, 2])
    savemat(tmp_path / "c.mat", {"s": {"mic_pos": XYZ.T, "fs": 8e3}, "data": np.ones((4, 50))})
    np.testing.assert_allclose(read_geometry(tmp_path / "a.npy", unit="mm"), XYZ)
    np.testing.assert_allclose(read_geometry(tmp_path / "b.npz"), XYZ)
    np.testing.assert_allclose(read_geometry(tmp_path / "c.mat"), XYZ)


def test_station_xml_tells_locations_apart_and_announces_moves(typed):
    def channel(location, code, latitude, start="2000"):
        place = f"<Latitude>{latitude}</Latitude><Longitude>0</Longitude><Elevation>0</Elevation>"
        tag = f'Channel code="{code}" locationCode="{location}" startDate="{start}"'
        return f"<{tag}>{place}</Channel>"

    channels = [
        channel("01", "BDF", 0),
        channel("01", "LDF", 0),
        channel("02", "BDF", 0.001, "2010"),
    ]
    inside = "".join([*channels, channel("02", "BDF", 1)])
    station = f'<Network code="IM"><Station code="I57">{inside}</Station></Network>'
    with pytest.warns(ArraySPWarning, match="latest"):
        array = read_geometry(typed(f"<FDSNStationXML>{station}</FDSNStationXML>", "s.xml"))
    assert array.sensor_label.values.tolist() == ["IM.I57.01", "IM.I57.02"]
    assert pdist(array) == pytest.approx(110.574, abs=1e-3)


@pytest.mark.parametrize("name", ["mems128/data_sfw.mat", "airfoil56/array_56.xml"])
def test_original_geometries(outside_data, name):
    path = outside_data / "recordings" / name
    expected = np.loadtxt(path.with_name("geometry.csv"), delimiter=",", skiprows=1)
    np.testing.assert_allclose(read_geometry(path), expected, atol=1e-6)
    np.testing.assert_array_equal(read_geometry(path.with_name("geometry.csv")), expected)


@pytest.mark.parametrize(
    ("text", "gains"),
    [
        ("1\n0.5\n2\n", [1, 0.5, 2]),
        ("1, 0.5, 2\n", [1, 0.5, 2]),
        ("gain\n1,25\n0,5\n", [1.25, 0.5]),
        ("1 0.5\n2 1.5\n", [0.5, 1.5]),
        ("mic,gain (dB)\nA,20\nB,-20\n", [10, 0.1]),
        ("1+1i\n-2i\n", [1 + 1j, -2j]),
        ("imag,real\n1,2\n3,4\n", [2 + 1j, 4 + 3j]),
        ("gain,phase (deg)\n2,90\n1,180\n", [2j, -1]),
        ('<Calib><pos Name="a" factor="0.5"/><pos Name="b" factor="2"/></Calib>', [0.5, 2]),
    ],
)
def test_gains(typed, text, gains):
    np.testing.assert_allclose(read_gains(typed(text)), gains, atol=1e-15)


def test_binary_and_ambiguous_gains(tmp_path, typed):
    savemat(tmp_path / "g.mat", {"gains": [1j, 2], "freq": [1.0, 2.0]})
    assert read_gains(tmp_path / "g.mat").tolist() == [1j, 2]
    with pytest.raises(ArraySPError, match="2 columns"):
        read_gains(typed("0,79\n0,85\n"))
