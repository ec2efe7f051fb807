"""Users' tables: decimal marks, ids, repeated names, codes for no data and coordinate systems."""

import json
import struct
import subprocess
import sys
import zipfile

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

from esdg import EsdgError, EsdgWarning, Network
from esdg.planning.tables.geometry import LIKE_WGS_84
from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import Sheet
from esdg.planning.tables.records import Records, no_data
from tests.helpers import esdg, refusal

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")
LON, LAT = 139.7, 35.7
TOKYO = 139.703205, 35.696776
"""The same place in the Tokyo datum, EPSG:4301, in which the same numbers would lie 460 m away."""
METRES = 1e-5
"""In degrees, about."""


@pytest.fixture(scope="module")
def cases(shared, tmp_path_factory):
    """Return a function from a case's name to its folder and its network."""
    built = tmp_path_factory.mktemp("cases")
    for name, walk in (("values-comma", 300), ("no-data", 300), ("projected-points", 600)):
        esdg("build", shared / "cases" / name, "--date", "2026-01-07", "--walk", walk, "-o", built / name)
    return lambda name: (shared / "cases" / name, built / name)


def drawn(path, column):
    return [feature["properties"][column] for feature in json.loads(path.read_text())["features"]]


def amounts(path, text, column="n"):
    path.write_text(text)
    records = Records.of(Sheet.read(path))
    return records.amounts(records.sheet.column(column), "").tolist()


def position(path):
    points = Points.of(Sheet.read(path))
    return points.lon[0], points.lat[0]


def test_the_case_of_decimal_commas(cases, tmp_path):
    folder, net = cases("values-comma")
    asked = "map", net, "--points", folder / "points.csv", "-o", tmp_path / "map.geojson", "--values"
    assert 'id "p1": people "13.067" is ambiguous' in refusal(*asked, folder / "thousands.csv")
    for name, expected in (("decimals", [12.5, 1.375, 0.25]), ("plain", [13.067, 12.5, 840])):
        esdg(*asked, folder / f"{name}.csv")
        assert drawn(tmp_path / "map.geojson", "rate") == expected


def test_the_case_of_no_data(cases):
    folder, net = cases("no-data")
    asked = "--from-points", folder / "points.csv", "--opportunities=jobs,job_change", "--minutes=30", "--at=08:00"
    found = esdg("access", net, *asked)
    assert found.stdout.splitlines()[1:] == ["p1,30,150,15", "p2,30,50,-15", "p3,30,50,5"]
    assert 'id "p2" has "jobs" -9999, which stands for no data and counts as 0' in found.stderr
    assert len(found.stderr.splitlines()) == 1


@pytest.mark.parametrize(
    "name", ["crs84.geojson", "mercator.geojson", "utm.parquet", "tokyo-datum.geojson", "tokyo-datum.parquet"]
)
def test_the_case_of_projected_points(cases, name):
    """The files are rounded, and the shift from the Tokyo datum is known only to some metres."""
    folder, net = cases("projected-points")
    found = esdg("matrix", net, "--from", "A", "--to-points", folder / name, "--at", "08:00", "--format", "json")
    seconds = [row["duration_s"] for row in json.loads(found.stdout)]
    assert seconds == pytest.approx([0, 600], abs={"m": 1, "t": 3}.get(name[0], 0))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("zone_id;n\na;1,375\nb;12,5", [1.375, 12.5]),
        ("Jobs by zone id;\nfid;n\na;1,375\nb;0,250", [1.375, 0.25]),
        ("n\tGEOID\n1.375\ta\n1234.5\tb", [1.375, 1234.5]),
        ("name,n\na,1.375\nb,840", [1.375, 840]),
        ("id;lat;lon;n\na;59,900;10,700;1,375", [1.375]),
        ("id;share;n\na;0,5;1,375", [1.375]),
        ("id;n\na;13.067\nb;840", None),
        ("id;n\n1.5;13.067", None),
        ("id;n\na;1,375", None),
        ("id;n\na;1,375\nb;0,5\nc;0.5", None),
        ('id,n\na,13.067\nb,"12,5"', None),
        ("id;n\na;1.234,5\nb;0,5", None),
    ],
)
def test_a_mark_before_three_digits_is_read_only_where_the_table_shows_what_it_is(tmp_path, text, expected):
    if expected:
        assert amounts(tmp_path / "a.csv", text) == expected
    else:
        with pytest.raises(EsdgError, match="is ambiguous"):
            amounts(tmp_path / "a.csv", text)


def test_numbers_in_any_style_are_read_rightly_or_refused(tmp_path):
    rng, read = np.random.default_rng(1), 0
    for _ in range(80):
        values = [round(rng.uniform(0, 10 ** rng.integers(5)), rng.integers(4)) for _ in range(3)]
        texts = [f"{value:{rng.choice(['', ','])}}".removesuffix(".0") for value in values]
        if rng.random() < 0.5:
            texts = [text.translate(str.maketrans(".,", ",.")) for text in texts]
        try:
            found = amounts(tmp_path / "a.csv", "id;n\n" + "\n".join(f"{at};{text}" for at, text in enumerate(texts)))
        except EsdgError as error:
            assert "is ambiguous" in str(error)
        else:
            assert found == values
            read += 1
    assert read > 50


def test_a_repeated_name_is_an_error_if_the_column_is_needed_and_else_a_warning(tmp_path):
    row = '{"id": 1, "n": 2, "jobs": 3, "jobs": 4}'
    (tmp_path / "a.csv").write_text("id,n,jobs, Jobs\n1,2,3,4")
    (tmp_path / "a.json").write_text(f"[{row}]")
    (tmp_path / "a.geojson").write_text(f'{{"type": "Feature", "properties": {row}}}')
    pq.write_table(pa.table([[1], [2], [3], [4]], ["id", "n", "jobs", "jobs"]), tmp_path / "a.parquet")
    frames = [pd.DataFrame([[1, 2, 3, 4]], columns=["id", "n", *names]) for names in (["jobs"] * 2, ["Jobs", "jobs "])]
    for sheet in [*map(Sheet.read, tmp_path.iterdir()), *(Sheet.of(frame, "it") for frame in frames)]:
        with pytest.warns(EsdgWarning, match='a repeated column name: "jobs" appears twice'):
            assert Records.of(sheet).amounts("n", "").tolist() == [2]
        with pytest.raises(EsdgError, match='a repeated column name: "jobs" appears twice'):
            sheet.column("jobs")


@pytest.mark.parametrize(
    ("name", "values", "sure", "doubtful"),
    [
        *(("jobs", [50_000, code, 0], [code], []) for code in (-999, -9999, -99999, -666666666, -32768, -(2**31))),
        *(("jobs", [5, code], [code], []) for code in (np.float32(-3.4e38), np.float32(-9999.9), 9.97e36, -1.79e308)),
        *(("jobs", [100, code, 50], [], [code]) for code in (-1, -9, -99, 9999, 999999, 65535, -100_000)),
        ("jobs", [-9999, -9999], [-9999, -9999], []),
        ("jobs", [7, -9999, -1, np.nan], [-9999], [-1]),
        ("jobs", [7, -2, -2, -2], [], [-2, -2, -2]),
        ("jobs", [7000, 9999, 999], [], []),
        ("job_change", [30, -9999, -20], [-9999], []),
        ("job_change", [3000, -999, -1], [], []),
        ("saldo", [30, -20, 5], [], []),
        ("saldo", [3000, -999, -1, -450], [], []),
    ],
)
def test_codes_for_no_data_are_told_from_signed_numbers(name, values, sure, doubtful):
    values = np.array(values, float)
    assert [values[mask].tolist() for mask in no_data(values, name)] == [sure, doubtful]


def test_random_signed_columns_raise_no_alarm_and_a_code_among_them_does():
    rng = np.random.default_rng(1)
    for _ in range(200):
        values = rng.normal(0, 10 ** rng.uniform(0.5, 4), 40).round()
        assert not np.any(no_data(values, "x"))
        values[7] = -999_999
        assert np.flatnonzero(no_data(values, "x")[0]).tolist() == [7]


def collection(geometry, **members):
    feature = {"type": "Feature", "properties": {"id": 1}, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **members})


def named(name):
    return {"type": "name", "properties": {"name": name}}


@pytest.mark.parametrize(
    "crs",
    [
        *map(named, ["EPSG:4301", "urn:ogc:def:crs:EPSG::4301", "urn:ogc:def:crs:EPSG:6.6:4301"]),
        named("http://www.opengis.net/def/crs/EPSG/0/4301"),
        named(pyproj.CRS(4301).to_wkt()),
        {"type": "EPSG", "properties": {"code": 4301}},
        {"type": "OGC", "properties": {"urn": "urn:ogc:def:crs:EPSG::4301"}},
        {"type": "link", "properties": {"href": "https://example.invalid/ref/epsg/4301/proj4/", "type": "proj4"}},
        "epsg:4301",
    ],
    ids=lambda crs: str(crs)[-30:],
)
def test_every_spelling_of_a_geojson_system(tmp_path, crs):
    point = {"type": "MultiPoint", "coordinates": [TOKYO]}
    for text in (collection(point, crs=crs), collection(point | {"crs": crs})):
        (tmp_path / "a.geojson").write_text(text)
        assert position(tmp_path / "a.geojson") == pytest.approx((LON, LAT), abs=3 * METRES)


@pytest.mark.parametrize(
    ("crs", "message"),
    [
        (named("EPSG:999999"), '"EPSG:999999", from which no conversion is known'),
        (named("+proj=longlat +ellps=bessel"), 'ellps=bessel", from which no conversion is known'),
        ({"type": "link", "properties": {"href": "data.prj"}}, '"data.prj", from which no conversion is known'),
    ],
)
def test_a_system_that_cannot_be_converted_is_refused_by_name(tmp_path, crs, message):
    (tmp_path / "a.geojson").write_text(collection({"type": "Point", "coordinates": TOKYO}, crs=crs))
    with pytest.raises(EsdgError, match=message):
        position(tmp_path / "a.geojson")


def test_wgs_84_and_the_datums_like_it_are_taken_as_they_are(tmp_path):
    for code in LIKE_WGS_84:
        assert "proj=noop" in pyproj.transformer.TransformerGroup(code, 4326).transformers[0].definition
    hawaii = -155.123456789012, 19.5  # where a conversion from NAD83 would move it
    for name in ("urn:ogc:def:crs:OGC:1.3:CRS84", "urn:ogc:def:crs:EPSG::4269", "EPSG:4326", pyproj.CRS(4326).to_wkt()):
        (tmp_path / "a.geojson").write_text(collection({"type": "Point", "coordinates": hawaii}, crs=named(name)))
        assert position(tmp_path / "a.geojson") == hawaii


def test_features_in_different_systems_are_refused(tmp_path):
    point = {"type": "Point", "coordinates": TOKYO}
    features = [{"id": "a", "geometry": point}, {"id": "b", "geometry": point, "crs": named("EPSG:4301")}]
    (tmp_path / "a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(EsdgError, match='mixes the coordinate systems "OGC:CRS84" and "EPSG:4301"'):
        position(tmp_path / "a.geojson")


def test_the_height_and_the_measure_of_a_geojson_point_are_dropped(tmp_path):
    (tmp_path / "a.geojson").write_text(collection({"type": "Point", "coordinates": [LON, LAT, 0, None]}))
    assert position(tmp_path / "a.geojson") == (LON, LAT)


@pytest.mark.parametrize(
    ("saved_in", "has_cpg", "option"),
    [
        ("utf-8", False, None),
        ("utf-8", False, "cp1251"),
        ("utf-8", True, "cp1251"),
        ("cp1251", True, None),
        ("cp1251", False, "windows_1251"),
        ("euc-kr", False, "euc_kr"),
        ("shift_jis", False, "sjis"),
        ("koi8-r", True, "KOI8_R"),
    ],
)
def test_the_text_of_a_shapefile(tmp_path, saved_in, has_cpg, option):
    geo(shapely.Point(LON, LAT)).assign(id="Щука").to_file(tmp_path / "a.shp", encoding=saved_in)
    if not has_cpg:
        (tmp_path / "a.cpg").unlink()
    assert Sheet.read(tmp_path / "a.shp", option).frame["id"].tolist() == ["Щука"]


@pytest.mark.parametrize(
    ("saved_in", "text", "labels"),
    [
        ("utf-8", "Щука", ["65001", "CP65001\r\n", "UTF8", "utf-8\n", "\ufeffUTF-8", "UTF 8", "System", ""]),
        ("cp1251", "Щука", ["1251", "ANSI 1251", "CP1251", "windows-1251"]),
        ("cp1252", "Œuf€", ["1252", "ANSI 1252"]),
        ("cp866", "Щука", ["866", "OEM 866", "IBM866"]),
        ("iso-8859-2", "Łódź", ["88592", "8859-2", "ISO 88592", "ISO-8859-2", "28592"]),
        ("iso-8859-15", "Œuf€", ["885915", "28605"]),
        ("koi8-r", "Щука", ["KOI8-R", "20866"]),
        ("cp932", "東京①", ["932", "SJIS", "Shift_JIS"]),
        ("gbk", "北京", ["936", "GBK", "GB2312"]),
        ("euc-kr", "서울", ["949", "EUC-KR"]),
        ("big5", "臺北", ["950", "Big5"]),
    ],
)
def test_every_spelling_in_a_cpg(tmp_path, saved_in, text, labels):
    geo(shapely.Point(LON, LAT)).assign(**{text: text}).to_file(tmp_path / "a.shp", encoding=saved_in)
    for label in labels:
        (tmp_path / "a.cpg").write_text(label, "utf-8")
        with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
            for part in tmp_path.glob("a.*"):
                archive.write(part, part.name.upper())
        for name in ("a.shp", "b.zip"):
            assert Sheet.read(tmp_path / name).frame[text].tolist() == [text], label


def test_the_encoding_of_a_shapefile_is_never_guessed(tmp_path):
    geo(shapely.Point(LON, LAT)).assign(id="Щука").to_file(tmp_path / "a.shp", encoding="cp1251")
    (tmp_path / "a.cpg").write_text("UTF-8")
    with pytest.raises(EsdgError, match=r"a\.shp: .* that its \.cpg file declares.* give --encoding"):
        Sheet.read(tmp_path / "a.shp")
    (tmp_path / "a.cpg").write_text("System")
    with pytest.raises(EsdgError, match=r'a\.shp: .* names no known encoding, but "System".* give --encoding'):
        Sheet.read(tmp_path / "a.shp")
    (tmp_path / "a.cpg").unlink()
    with pytest.raises(EsdgError, match=r"a\.shp: .* no \.cpg file.* give --encoding"):
        Sheet.read(tmp_path / "a.shp")


def test_points_without_geometry_load_no_gis_library(tmp_path):
    points = pd.DataFrame({"id": ["a"], "lat": [LAT], "lon": [LON]})
    points.to_csv(tmp_path / "a.csv")
    points.to_parquet(tmp_path / "a.parquet")
    script = """
import pathlib, sys
from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import Sheet
for path in pathlib.Path(sys.argv[1]).iterdir():
    assert Points.of(Sheet.read(path)).outlines is None
print(*sys.modules)
"""
    modules = subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True).split()
    assert not {"shapely", "geopandas", "pyogrio", "pyproj"} & set(modules)


class Wkb(pa.ExtensionType):
    """Arrow writes this as parquet's own type of geometry."""

    def __init__(self, **about):
        self.about = about
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps(self.about).encode()


def write_own_type(path, shape, **about):
    column = Wkb(**about).wrap_array(pa.array([shape]))
    with pq.ParquetWriter(path, (table := pa.table({"id": [1], "geom": column})).schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"tokyo": pyproj.CRS(4301).to_json()})


def geo(shape, crs=4301):
    return geopandas.GeoDataFrame({"id": [1]}, geometry=[shape], crs=crs)


def write_geoarrow(path, shape, **options):
    pq.write_table(pa.table(geo(shape).to_arrow(geometry_encoding="geoarrow", **options)), path)


PARQUETS = {
    "geoparquet": lambda path, shape: geo(shape).to_parquet(path),
    "geoparquet_arrow": lambda path, shape: geo(shape).to_parquet(path, geometry_encoding="geoarrow"),
    "interleaved": write_geoarrow,
    "separate": lambda path, shape: write_geoarrow(path, shape, interleaved=False),
    "geometry": lambda path, shape: write_own_type(path, shape.wkb, crs="srid:4301"),
    "geography": lambda path, shape: write_own_type(path, shape.wkb, crs="EPSG:4301", edges="spherical"),
    "property": lambda path, shape: write_own_type(path, shape.wkb, crs="projjson:tokyo"),
    "inline": lambda path, shape: write_own_type(path, shape.wkb, crs=pyproj.CRS(4301).to_json_dict()),
    "postgis": lambda path, shape: write_own_type(
        path, shapely.to_wkb(shapely.set_srid(shape, 4301), include_srid=True), crs="OGC:CRS84"
    ),
}


@pytest.mark.parametrize("kind", PARQUETS)
def test_every_kind_of_geometry_in_parquet(tmp_path, kind):
    for shape in (shapely.Point(TOKYO), shapely.MultiPoint([(*TOKYO, 9)])):
        PARQUETS[kind](tmp_path / "a.parquet", shape)
        assert position(tmp_path / "a.parquet") == pytest.approx((LON, LAT), abs=3 * METRES)
    for shape in (shapely.MultiPoint([TOKYO, (LON, LAT)]), shapely.LineString([TOKYO, (LON, LAT)])):
        PARQUETS[kind](tmp_path / "a.parquet", shape)
        with pytest.raises(EsdgError, match="is not a point"):
            position(tmp_path / "a.parquet")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("offset", "more"), [(0, 0), (1000, 1), (2000, 1), (3000, 2), (0xC0000000, 2)])
def test_well_known_binary_in_either_byte_order_with_z_and_m(tmp_path, order, offset, more):
    point = struct.pack(f"{order}BI{2 + more}d", order == "<", offset + 1, LON, LAT, *[9] * more)
    for shape in (point, struct.pack(f"{order}BII", order == "<", offset + 4, 1) + point):
        write_own_type(tmp_path / "a.parquet", shape, crs="OGC:CRS84")
        assert position(tmp_path / "a.parquet") == (LON, LAT)


def test_a_system_that_is_declared_unknown_gets_a_warning(tmp_path):
    geo(shapely.Point(LON, LAT), None).to_parquet(tmp_path / "a.parquet")
    with pytest.warns(EsdgWarning, match="coordinate system is unknown"):
        assert position(tmp_path / "a.parquet") == (LON, LAT)


def test_a_geodataframe_of_multipoints_in_another_datum(cases):
    network, points = Network.load(cases("projected-points")[1]), geo(shapely.MultiPoint([TOKYO]))
    assert network.matrix("A", points, at="08:00")["duration_s"].tolist() == pytest.approx([0], abs=3)
    assert network.map_values(points.assign(n=7))[["id", "n"]].to_numpy().tolist() == [[1, 7]]
