"""Hexagons over a network, measured on the sphere and checked against every stop and point."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from esdg import EsdgWarning, Network
from esdg.support import geography
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")
HOME = [(-30, -51), (-30, -51.01), (-30.004, -51.03)]


def built(folder, positions):
    """Return the file of a network that serves the first three positions."""
    rows = (f"{name},{name},{lat},{lon}" for name, (lat, lon) in zip("ABCD", positions, strict=False))
    folder.mkdir(exist_ok=True)
    esdg(
        "build",
        write_feed(folder, stops="\n".join(["stop_id,stop_name,stop_lat,stop_lon", *rows])),
        "-o",
        folder / "net",
    )
    return folder / "net"


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return built(tmp_path_factory.mktemp("net"), HOME)


def metres(one, other):
    """Return the distance from each of some (lat, lon) to each of the others."""
    return geography.metres(geography.points(*np.transpose(one))[:, None], geography.points(*np.transpose(other)))


@pytest.mark.parametrize(("lat", "lon"), [(0.3, 0.9), (-30, -51), (78.2, 15.6), (-16.8, 179.999)])
def test_hexagons_are_regular_and_tile_the_ground_at_any_latitude(tmp_path, lat, lon):
    grid = Network.load(built(tmp_path, [(lat, lon), (lat + 0.004, lon), (lat, lon - 0.01)])).grid(300, within=700)
    centres = grid[["lat", "lon"]].to_numpy()
    assert np.sort(metres(centres, centres))[:, 1] == pytest.approx(300, abs=0.1)
    for centre, hexagon in zip(centres, grid.geometry, strict=True):
        corners = shapely.get_coordinates(hexagon)[:, ::-1]
        assert metres([centre], corners) == pytest.approx(300 / np.sqrt(3), abs=0.1)
        assert metres(corners[:-1], corners[1:]).diagonal() == pytest.approx(300 / np.sqrt(3), abs=0.1)
        assert np.ptp(corners[:, 1]) < 1
    if lon < 179:
        whole = grid.union_all()
        assert (whole.geom_type, len(whole.interiors)) == ("Polygon", 0)
        assert whole.area == pytest.approx(shapely.area(grid.geometry.to_numpy()).sum())


@pytest.mark.parametrize(("size", "within"), [(100, 450), (500, 1000), (2000, 0), (700, 300)])
def test_hexagons_are_those_near_a_stop_or_around_one(net, size, within):
    network = Network.load(net)
    wide = network.grid(size, within=within + 3 * size)
    is_near = metres(wide[["lat", "lon"]].to_numpy(), HOME).min(axis=1) <= within
    holds = wide.intersects(shapely.MultiPoint(np.fliplr(HOME)))
    assert network.grid(size, within=within)["id"].tolist() == wide["id"][is_near | holds].tolist()


def test_a_hexagon_keeps_its_id_when_the_network_grows(net, tmp_path):
    before = Network.load(net).grid(geometry=False)
    after = Network.load(built(tmp_path, [*HOME[:2], (-30.02, -51.06), HOME[2]])).grid(within=4000, geometry=False)
    assert len(before.merge(after)) == len(before) < len(after)
    assert not set(before["id"]) & set(Network.load(net).grid(400)["id"])


def test_points_are_summed_by_the_hexagon_that_holds_them(net):
    rng = np.random.default_rng(1)
    points = pd.DataFrame({"lat": rng.uniform(-30.03, -30, 400), "lon": rng.uniform(-51.03, -51, 400)})
    points = points.assign(jobs=rng.integers(100, size=400), share=rng.random(400), zone_id=7, kind="shop")
    grid = Network.load(net).grid(points=points)
    holds = shapely.contains_xy(grid.geometry.to_numpy()[:, None], points["lon"], points["lat"])
    assert list(grid.columns) == ["id", "lat", "lon", "jobs", "share", "geometry"]
    assert grid["jobs"].tolist() == (holds @ points["jobs"].to_numpy()).tolist()
    assert (grid["jobs"].sum(), grid["share"].sum()) == pytest.approx((points["jobs"].sum(), points["share"].sum()))


def test_only_points_keeps_the_hexagons_that_hold_one(net):
    points = pd.DataFrame({"lat": [-30, -30.0001, -30.02], "lon": -51, "jobs": [1, 2, 4]})
    assert sorted(Network.load(net).grid(points=points, only_points=True)["jobs"]) == [3, 4]
    assert "needs --points" in refusal("grid", net, "--only-points", "-o", net.parent / "grid.csv")


def test_codes_for_no_data_and_stray_text_are_not_summed(net):
    points = pd.DataFrame({"lat": -30, "lon": -51, "jobs": [5, -9999, 7], "beds": [1, "many", 2]})
    with pytest.warns(EsdgWarning) as said:
        grid = Network.load(net).grid(points=points, geometry=False)
    assert (list(grid.columns[3:]), grid["jobs"].max()) == (["jobs"], 12)
    assert "stands for no data" in str(said[0].message)
    assert '"beds" is not summed' in str(said[1].message)


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "parquet", "json"])
def test_digits_that_are_stored_as_text_are_not_summed(net, tmp_path, ending):
    points, path = (
        pd.DataFrame({"lat": -30, "lon": -51, "sector": ["12", None], "jobs": [5, 7]}),
        tmp_path / f"a.{ending}",
    )
    if ending == "json":
        points.to_json(path, orient="records")
    else:
        points = geopandas.GeoDataFrame(points, geometry=[shapely.Point(-51, -30)] * 2, crs=4326)
        (points.to_parquet if ending == "parquet" else points.to_file)(path)
    said = esdg("grid", net, "--points", path, "--only-points", "-o", tmp_path / "grid.csv").stderr
    assert '"sector" is not summed, as it seems to hold codes: it is stored as text' in said
    assert pd.read_csv(tmp_path / "grid.csv").iloc[:, 3:].to_dict("list") == {"jobs": [12]}


def test_codes_in_a_csv_are_not_summed(net, tmp_path):
    (tmp_path / "a.csv").write_text(
        "lat,lon,district,CD_SETOR,zip,jobs,share\n-30,-51,120,431490205000001,10001,0,0.5\n"
        "-30,-51,007,431490205000002,10002,10,0.25"
    )
    said = esdg("grid", net, "--points", tmp_path / "a.csv", "--only-points", "-o", tmp_path / "grid.csv").stderr
    assert said.count("seems to hold codes") == 3
    assert pd.read_csv(tmp_path / "grid.csv").iloc[:, 3:].to_dict("list") == {"jobs": [10], "share": [0.75]}


@pytest.mark.parametrize("ending", ["geojson", "gpkg", "shp", "parquet", "csv"])
def test_a_grid_in_any_format_serves_as_points(net, tmp_path, ending):
    path, jobs = tmp_path / f"grid.{ending}", tmp_path / "jobs.csv"
    jobs.write_text("id;lat;lon;jobs\n1;-30,0;-51,0;5\n2;-30,004;-51,03;20\n")
    esdg("grid", net, "-o", path)
    assert "with the sums of jobs" in esdg("grid", net, "--within=0", "--points", jobs, "-o", path).stderr
    asked = "--opportunities=jobs", "--minutes=45", "--at=07:50", "--access=300"
    found = esdg("access", net, "--from-points", path, *asked).stdout.splitlines()[1:]
    assert sorted(int(row.split(",")[-1]) for row in found) == [20, 20, 25]
    assert "left alone" in refusal("grid", net, "-o", path)  # which would lose the jobs
    if ending != "csv":
        assert set((geopandas.read_parquet if ending == "parquet" else geopandas.read_file)(path).geom_type) == {
            "Polygon"
        }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--size=0.5"], "from 10 to 100,000 metres, not 0.5"),
        (["--size=nan"], "from 10 to 100,000 metres"),
        (["--within=-1"], "0 metres or more"),
        (["--within=inf"], "more than the limit of 1,000,000"),
        (["--size=10", "--within=9000"], "more than the limit of 1,000,000"),
    ],
)
def test_absurd_sizes_are_refused(net, tmp_path, options, message):
    assert message in refusal("grid", net, *options, "-o", tmp_path / "grid.csv")
    assert not list(tmp_path.iterdir())


def test_a_users_own_points_are_not_replaced(net, tmp_path):
    (tmp_path / "points.csv").write_text("id,lat,lon\na,-30,-51\n")
    assert "left alone" in refusal("grid", net, "-o", tmp_path / "points.csv")
    assert "must end in .geojson" in refusal("grid", net, "-o", tmp_path / "grid.kml")
