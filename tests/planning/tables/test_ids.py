"""Ids that are too long for a float, on their way in and out. A bus runs from A at 08:00 to C at 08:20."""

import json

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from esdg import EsdgError, EsdgWarning, Network
from esdg.planning.tables.reading import Sheet
from esdg.planning.tables.records import Records
from tests.helpers import esdg, refusal

SIGNED = [5221366315540807681, -5221366315640807683]
UNSIGNED = [10743750136202470315, 5221366315540807681]
"""The first is too large for a signed integer, as are the ids of a third of S2's cells."""
SHAPES = [shapely.Point(1, 1), shapely.Point(1.02, 1)]
ASKED = "--opportunities=jobs", "--minutes=30", "--at=07:55"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def zones(ids):
    return geopandas.GeoDataFrame({"id": ids, "jobs": [1, 20]}, geometry=SHAPES, crs=4326)


def save(frame, path):
    """Save a table as a program other than pandas would, without pandas' own metadata."""
    plain = pd.DataFrame(frame.drop(columns="geometry")).assign(lat=frame.geometry.y, lon=frame.geometry.x)
    if path.suffix == ".csv":
        plain.to_csv(path, index=False)
    elif path.suffix == ".json":
        path.write_text(json.dumps(pa.table(plain).to_pylist()))
    elif path.suffix == ".parquet":
        pq.write_table(pa.table(plain).replace_schema_metadata(), path)
    elif path.suffix == ".geoparquet":
        frame.to_parquet(path)
        table = pq.read_table(path)
        pq.write_table(table.replace_schema_metadata({"geo": table.schema.metadata[b"geo"]}), path)
    else:
        frame.to_file(path)
    return path


FORMATS = ["csv", "json", "parquet", "geoparquet", "geojson", "gpkg", "shp"]


@pytest.mark.parametrize("ending", FORMATS)
def test_every_format_gives_every_digit_even_beside_a_blank(net, folder, ending):
    path = save(zones(SIGNED), folder / f"a.{ending}")
    rows = esdg("access", net, "--from-points", path, *ASKED).stdout.splitlines()[1:]
    assert rows == [f"{SIGNED[0]},30,21", f"{SIGNED[1]},30,20"]
    path = save(zones(pd.array([None, SIGNED[0]], "Int64")), folder / f"b.{ending}")
    assert str(Sheet.read(path).frame["id"][1]) == str(SIGNED[0])
    assert "point 1 of 2 has no id" in refusal("access", net, "--from-points", path, *ASKED)


def test_a_shapefile_may_hold_more_digits_than_any_integer(folder):
    zones([-(10**18), -(10**18) - 1]).to_file("a.shp")
    dbf = folder / "a.dbf"
    dbf.write_bytes(dbf.read_bytes().replace(b"-1", b"99"))
    assert Records.of(Sheet.read(folder / "a.shp")).ids.tolist() == [str(99 * 10**18), str(99 * 10**18 + 1)]


@pytest.mark.parametrize("ids", [SIGNED, UNSIGNED], ids=["signed", "unsigned"])
@pytest.mark.parametrize("ending", FORMATS)
def test_every_output_has_every_digit_and_joins_its_points(net, folder, ids, ending):
    save(zones(ids), folder / "a.parquet")
    esdg("access", net, "--from-points=a.parquet", *ASKED, "-o", f"b.{ending}")
    if ending in ("gpkg", "shp"):
        assert list(map(int, geopandas.read_file(f"b.{ending}")["id"])) == ids
    esdg("map", net, f"--values=b.{ending}", "--points=a.parquet", "-o", "map.geojson")
    drawn = [feature["properties"] for feature in json.loads((folder / "map.geojson").read_text())["features"]]
    assert [(each["id"], each["jobs"]) for each in drawn] == [(ids[0], 21), (ids[1], 20)]


@pytest.mark.parametrize("ids", [SIGNED, UNSIGNED], ids=["signed", "unsigned"])
def test_matrices_journeys_and_maps_keep_every_digit(net, folder, ids):
    network, points = Network.load(net), zones(ids)
    assert network.matrix(points, ["C"], at="07:55")["from_id"].tolist() == ids
    for name, read in (("a.csv", pd.read_csv), ("a.parquet", pd.read_parquet), ("times", pd.read_parquet)):
        network.write_matrix(name, points, ["C"], at="07:55")
        assert read(name)["from_id"].tolist() == ids
    legs = network.journeys(points.set_geometry(points.translate(0, 0.001)), "C", "07:50")
    assert legs.groupby("pair")["from_stop_name"].first().tolist() == list(map(str, ids))
    network.map("A", "map.gpkg", at="07:55", destinations=points, isochrones=5)  # whose areas have no id
    written = Sheet.read(folder / "map.gpkg").frame["id"].dropna()
    assert sorted(map(int, written)) == sorted(ids)


@pytest.mark.parametrize("ending", FORMATS)
def test_ids_that_were_saved_as_floats_are_refused(net, folder, ending):
    path = save(zones([float(SIGNED[0]), 1.0]), folder / f"a.{ending}")
    said = refusal("access", net, "--from-points", path, *ASKED)
    assert f"a.{ending}: the id" in said and "keep them as text" in said


@pytest.mark.parametrize("text", ["5.22137E+18", "4,3149E+14", "1E+11", "5221366315540807680.0"])
def test_ids_that_a_spreadsheet_has_rounded_are_refused_wherever_they_are_read(net, folder, text):
    (folder / "a.csv").write_text(f"id;lat;lon;jobs\n{text};1;1;1\n{text};1;1;1")
    (folder / "b.csv").write_text(f"from_id;from_lat;from_lon;to\n{text};1;1;C")
    (folder / "c.csv").write_text(f"from;to\n{text};C")
    (folder / "d.csv").write_text(f"stop_id;jobs\n{text};1")
    for command, *options in (
        ("matrix", "--from-points=a.csv"),
        ("map", "--values=a.csv", "-o", "map.geojson"),
        ("journeys", "--pairs=b.csv"),
        ("journeys", "--pairs=c.csv"),
        ("map", "--values=d.csv", "-o", "map.geojson"),
    ):
        assert "lost its last digits" in refusal(command, net, *options)


def ids_of(cells):
    return Records.of(Sheet.of(pd.DataFrame({"id": cells}), "it")).ids.tolist()


@pytest.mark.filterwarnings("error")
def test_a_float_is_an_id_while_it_is_exact():
    assert ids_of([2.0**53 - 1]) == [2**53 - 1]
    assert ids_of(np.float32([2**24 - 1])) == [2**24 - 1]
    assert ids_of(pd.Series([SIGNED[0], 2.0], dtype=object)) == [SIGNED[0], 2]
    assert ids_of(["1e15", "1e+05", "89e12"]) == ["1e15", "1e+05", "89e12"]
    for cells in ([2.0**53], np.float32([2**24])):
        with pytest.raises(EsdgError, match="stored as a floating-point number"):
            ids_of(cells)


def test_ids_that_end_as_a_spreadsheets_numbers_do_get_a_warning():
    with pytest.warns(EsdgWarning, match="only zeros after its 15th digit"):
        ids_of(["5221366315540800000", "5221366315640800000"])
