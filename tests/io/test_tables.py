import numpy as np
import pytest
from scipy.io import savemat

from arraysp.errors import ArraySPError
from arraysp.io.tables import read_table


@pytest.fixture
def table(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", **options)

    return read


def test_columns_by_name_and_position(table):
    t = table(",code,Octane,origin\n0,007,1.5,Costa Rica\n1,7,2.5,NA\n")
    assert (t.names, t.n_rows, t.has_header) == (("code", "Octane", "origin"), 2, True)
    assert t.text("code").tolist() == ["007", "7"]
    assert t.column(-1).tolist() == ["Costa Rica", "NA"]
    assert t.column("octane").tolist() == [1.5, 2.5]
    assert t.numbers(without=["origin"]).tolist() == [[7, 1.5], [7, 2.5]]
    with pytest.raises(ArraySPError, match="Did you mean 'Octane'"):
        t.column("octan")
    with pytest.raises(ArraySPError, match="line 2, column 'origin': 'Costa Rica'"):
        t.numbers()


@pytest.mark.parametrize(
    ("text", "has_header", "noted"),
    [
        ("a,b\n1,2\n3,4\n", True, False),
        ("1.5,2\n3,4\n", False, False),
        ("0,1,2\n0.5,1.5,2.5\n3.5,1.0,2.0\n", True, True),
        ("y,900,902\n1,2,3\n4,5,6\n", True, True),
        ("class,900,902\na,0.2,0.3\nb,0.5,0.6\n", True, True),
        ("a,0.1,0.2\nb,0.5,0.6\n", False, False),
        ("900,902,904,906,908,910,912,914\n" + "1,3,2,5,4,1,2,3\n" * 2, True, True),
        ("origin\nCosta Rica\nCosta Rica\n", True, True),
        ("label\nClass 1\nClass 2\n", True, False),
        ("0,1,2\n5,3,1\n4,4,9\n", True, True),
        ("site,900,902,904\na,0.1,0.2,0.3\nb,0.5,0.6,0.2\n", True, True),
        ("Report\n\norigin\nPeru\nPeru\n", True, True),
        ("Peru\nPeru\n", False, False),
    ],
)
def test_headers_are_found(table, text, has_header, noted):
    t = table(text)
    assert (t.has_header, t.n_rows, bool(t.notes)) == (has_header, 2, noted)


def test_names_and_labels_that_differ_only_in_spelling_are_one(table):
    t = table("class,900.0\nCo\u0302te\xa0Sud,1\nCôte Sud,2\n")
    assert set(t.text("class")) == {"Côte Sud"}
    assert t.column("900").tolist() == [1, 2]


def test_the_header_can_be_stated(table):
    assert table("0,1\n0.5,1.5\n", header=False).numbers().tolist() == [[0, 1], [0.5, 1.5]]
    assert table("5,3\n1,2\n", header=True).names == ("5", "3")


def test_binary_tables(tmp_path):
    savemat(tmp_path / "t.mat", {"X": [[1, np.nan], [3, 4]], "y": [[1.0], [2.0]]})
    assert read_table(tmp_path / "t.mat", variable="y").text(0).tolist() == ["1", "2"]
    with pytest.raises(ArraySPError, match="row 0, column 1: nan"):
        read_table(tmp_path / "t.mat", variable="X").numbers()


def test_real_tables(outside_data):
    folder = outside_data / "recordings" / "tables"
    for name, width in [("gasoline.csv", 402), ("coffee_spectra.csv", 1841)]:
        values = read_table(folder / name).numbers()
        assert values.shape == (60, width)
        assert np.array_equal(values, np.loadtxt(folder / name, delimiter=",", skiprows=1))
    labels = read_table(folder / "coffee_labels.csv").column("labels")
    assert np.unique(labels, return_counts=True)[1].tolist() == [20, 20, 20]
