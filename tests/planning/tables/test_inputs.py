"""--id, for every command and format. A bus runs from A at 08:00 to C at 08:20, and a point lies at each."""

import json
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import shapely

from tests.helpers import esdg, refusal

SHAPES = shapely.points([1, 1.02], 1)
ASKED = "--opportunities=jobs", "--minutes=30", "--at=07:55"
ADVICE = "give --id, or in Python rename it to id"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, shapes=SHAPES, /, **columns):
    """Save the two points with these columns, and with 1 and 20 jobs."""
    frame = pd.DataFrame(columns | {"jobs": [1, 20]})
    if name.endswith(".csv"):
        frame.assign(lat=1, lon=[1, 1.02]).to_csv(name, index=False)
    elif name.endswith(".parquet"):
        geopandas.GeoDataFrame(frame, geometry=shapes, crs=4326).to_parquet(name)
    else:
        geopandas.GeoDataFrame(frame, geometry=shapes, crs=4326).to_file(name)
    return name


def rows(*arguments):
    """Run a command, which must give no note about ids, and return the rows that it prints."""
    run = esdg(*arguments)
    assert "--id" not in run.stderr
    return run.stdout.splitlines()[1:]


def drawn(column, *arguments):
    """Return a column of the features that a command writes, by their ids."""
    esdg(*arguments, "-o", "drawn.geojson")
    features = [feature["properties"] for feature in json.loads(Path("drawn.geojson").read_text())["features"]]
    return {str(each["id"]): each[column] for each in features if "id" in each}


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
@pytest.mark.parametrize("ending", ["csv", "parquet", "geojson", "gpkg", "shp"])
def test_the_named_column_comes_before_id_and_joins_the_result_to_the_points(net, ending):
    points = save(f"points.{ending}", id=[8, 7], Neighbourhood=[7, 8])
    chosen = "--id", "neighbourhood"
    assert rows("access", net, "--from-points", points, *ASKED, *chosen) == ["7,30,21", "8,30,20"]
    esdg("access", net, "--from-points", points, *ASKED, *chosen, "-o", "result.csv")
    assert drawn("jobs", "map", net, "--values=result.csv", "--points", points, *chosen) == {"7": 21, "8": 20}
    (row,) = rows("summary", "result.csv", "--points", points, "--weight=jobs", *chosen)
    assert float(row.split(",")[4]) == pytest.approx((21 + 20 * 20) / 21)


def test_maps_and_isochrones_carry_the_chosen_ids(net):
    points = save("points.csv", zone=[7, 8])
    assert drawn("jobs", "map", net, "--values", points, "--id=zone") == {"7": 1, "8": 20}
    times = drawn("duration_s", "map", net, "--from=A", "--at=07:55", "--to-points", points, "--id=zone")
    assert times == {"7": 0, "8": 1500}
    areas = esdg("isochrones", net, "--from-points", points, "--minutes=1", "--at=07:55", "--id=zone").stdout
    assert [feature["properties"]["id"] for feature in json.loads(areas)["features"]] == ["7", "8"]


def test_a_grid_does_not_sum_the_chosen_column(net):
    esdg("grid", net, "--points", save("points.csv", zone=[7, 7]), "--id=zone", "--only-points", "-o", "grid.csv")
    assert list(pd.read_csv("grid.csv")) == ["id", "lat", "lon", "jobs"]


@pytest.mark.parametrize("names", [("zone", "school"), ("school", "zone")])
def test_two_tables_go_by_different_columns(net, names):
    tables = "--from-points", save("homes.csv", zone=[7, 8]), "--to-points", save("to.csv", zone=[1, 2], school=[5, 6])
    found = rows("matrix", net, *tables, "--at=07:55", *(f"--id={name}" for name in names))
    assert found == ["7,5,0", "7,6,1500", "8,6,0"]


def test_a_table_without_the_column_goes_by_its_own_ids(net):
    tables = "--from-points", save("homes.csv", zone=[7, 8]), "--to-points", save("to.csv", id=["p", "q"])
    assert rows("matrix", net, *tables, "--at=07:55", "--id=zone") == ["7,p,0", "7,q,1500", "8,q,0"]


def test_a_result_goes_by_the_chosen_column_unless_it_is_given_its_own(net):
    pd.DataFrame({"id": [8, 7], "zone": [7, 8], "minutes": 30, "jobs": [3, 4]}).to_csv("result.csv", index=False)
    tables = "--values=result.csv", "--column=jobs", "--points", save("points.csv", zone=[7, 8])
    assert drawn("jobs", "map", net, *tables, "--id=zone") == {"7": 3, "8": 4}
    assert drawn("jobs", "map", net, *tables, "--id=id", "--id=zone") == {"7": 4, "8": 3}


def test_ids_that_the_points_lack_get_the_advice_to_choose_them(net):
    tables = save("result.csv", id=[7, 8]), "--points", save("points.csv", id=[1, 2], zone=[7, 8])
    for said in (refusal("map", net, "--values", *tables, "-o", "a.png"), refusal("summary", *tables, "--weight=jobs")):
        assert 'points.csv lacks 2 of the 2 ids in result.csv, such as "7"' in said
        assert ADVICE in said


def test_the_features_own_numbers_can_be_chosen_but_never_those_of_a_result(net):
    points = save("points.gpkg", id=["p", "q"])
    assert rows("access", net, "--from-points", points, *ASKED, "--id=fid") == ["1,30,21", "2,30,20"]
    result = save("result.gpkg", id=[2, 1], minutes=30)
    assert drawn("jobs", "map", net, "--values", result, "--points", points, "--id=fid") == {"1": 20, "2": 1}
    frame = geopandas.GeoDataFrame({"name": ["p", "q"], "jobs": [1, 20]}, geometry=SHAPES)
    Path("points.geojson").write_text(frame.to_json())
    assert rows("access", net, "--from-points=points.geojson", *ASKED, "--id=id") == ["0,30,21", "1,30,20"]


def test_a_column_of_zone_codes_never_replaces_the_chosen_one(net):
    zones = save("zones.gpkg", shapely.buffer(SHAPES, 1e-4), code=["01", "02"], name=["Centro", "Centro"])
    assert rows("access", net, "--from-points", zones, *ASKED, "--id=fid") == ["1,30,21", "2,30,20"]
    assert 'the name "Centro" is repeated' in refusal("access", net, "--from-points", zones, *ASKED, "--id=name")


def test_a_folder_resumes_only_with_the_same_ids(net):
    asked = "matrix", net, "--from-points", save("points.csv", id=[1, 2], zone=[7, 8]), "--at=07:55", "-o", "parts/"
    esdg(*asked, "--id=zone")
    esdg(*asked, "--id=ZONE")
    assert "the origins have other ids" in refusal(*asked)


@pytest.mark.parametrize(
    ("columns", "names", "message"),
    [
        ({"zone": [7, 8]}, [], ADVICE),
        ({"zone_id": [7, 8], "area_id": [1, 2]}, [], ADVICE),
        ({"zone": [7, 8], "area_id": [1, 1]}, [], ADVICE),
        ({"zone": [7, 8], "area_id": [1, None]}, [], ADVICE),
        ({"id": [7, 8]}, ["zone"], 'points.csv has no column "zone" for --id. Its columns are "id", "jobs"'),
        ({"zone": [7, 8], "area": [1, 2]}, ["zone", "area"], '--id "area" would serve no table'),
    ],
)
def test_a_missing_or_ambiguous_column_of_ids_is_refused(net, columns, names, message):
    options = [f"--id={name}" for name in names]
    assert message in refusal("access", net, "--from-points", save("points.csv", **columns), *ASKED, *options)


def test_the_option_gets_a_note_without_a_table(net):
    assert "Note: --id has no effect" in esdg("matrix", net, "--id=zone").stderr
