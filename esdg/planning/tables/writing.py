"""Writing a table of results with a geometry for each row, as GeoJSON, GeoParquet, a GeoPackage or a Shapefile.

Each file gets a mark that names its `kind`, such as "grid". It replaces only a file with that mark which has no other
columns or layers, so nothing that a user has added to an earlier output is lost.
"""

import io
import json
import shutil
import sqlite3
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from esdg.planning.places import End, PlaceFinder
from esdg.planning.same_places import same_places
from esdg.planning.tables.dbf_names import cut_names
from esdg.planning.tables.geometry import WGS_84
from esdg.planning.tables.layers import geopackage_source
from esdg.planning.tables.points import Points
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, EsdgWarning, quoted
from esdg.support.files import PathLike, check_writable, replacing
from esdg.support.tabular import FEATURE_ENDINGS, parquet_mark

Geometries = Any
"""An array with a shapely point or polygon in WGS 84, or None, for each row."""

_VERSION = 1
_BESIDE_SHP = (".shx", ".dbf", ".prj", ".cpg", ".shp.xml")
"""The endings of the files that go with a .shp. The .shp.xml is its metadata, and holds the mark."""
_INDEXES_OF_SHP = (".qix", ".sbn", ".sbx")
"""The endings of the spatial indexes that a GIS may put beside a .shp."""
_INTEGERS_OF_GEOPACKAGE = range(-(2**63), 2**63)
_INTEGERS_OF_SHAPEFILE = range(1 - 10**17, 10**18)
"""A GIS reads a Shapefile's number as a float if it has more than 18 characters."""


def write_features(frame: pd.DataFrame, shapes: Geometries, path: PathLike, kind: str) -> None:
    """Write a frame and the geometry of its rows, in the format that the path's ending names."""
    path = Path(path)
    ending = path.suffix.lower()
    shapes = np.asarray(shapes)
    check_features_path(path, kind, list(frame.columns), shapes)
    mark = json.dumps({"format": kind, "version": _VERSION})
    with replacing(path) as temporary:
        if ending == ".geojson":
            _write_geojson(frame, shapes, temporary, mark)
        elif ending == ".gpkg":
            _write_geopackage(frame, shapes, temporary, mark, path)
        elif ending == ".shp":
            _write_shapefile(frame, shapes, temporary, mark, path)
        else:
            _write_geoparquet(frame, shapes, temporary, mark)


def check_features_path(path: PathLike, kind: str, columns: Sequence[str] | None, shapes: Geometries = ()) -> None:
    """Refuse a path to which `write_features` would not write these shapes and columns. None stands for any columns."""
    path = Path(path)
    ending = path.suffix.lower()
    if ending not in (*FEATURE_ENDINGS, ".parquet"):
        raise EsdgError(f"{path}: the name must end in {', '.join(FEATURE_ENDINGS)} or .parquet")
    _check_names(columns or [])
    if ending == ".shp":
        if columns:
            columns = _dbf_names(path, columns)
        dimensions = shapely.get_dimensions(np.array(shapes, object))
        if 0 in dimensions and 2 in dimensions:
            raise EsdgError(f"{path}: a Shapefile cannot hold both points and polygons. Write a .gpkg or a .geojson.")
        for part in _BESIDE_SHP:
            check_writable(_beside(path, part), lambda _: path.exists())
    check_writable(path, partial(_is_earlier_output, kind=kind, columns=columns))


def as_geo_frame(frame: pd.DataFrame, shapes: Geometries, crs: str = "EPSG:4326") -> Any:
    """Return a frame and the geometry of its rows as a GeoDataFrame."""
    import geopandas

    _check_names(list(frame.columns))
    return geopandas.GeoDataFrame(frame, geometry=np.asarray(shapes), crs=crs)


def end_shapes(finder: PlaceFinder, given: Any, baseline: PlaceFinder | None = None) -> pd.Series:
    """Return the polygon or the position of each origin or destination, by id.

    They are `given` as `Points`, as a list of places, or as None for all stops. Some may be only in a `baseline`.
    """
    if isinstance(given, Points):
        shapes = _points(given.lat, given.lon)
        for row, polygons in enumerate(given.outlines or []):
            if polygons:
                parts = [shapely.Polygon(shell, holes) for shell, *holes in polygons]
                shapes[row] = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
        return pd.Series(shapes, given.ids)
    contents = finder.contents
    if given is None and not baseline:
        return pd.Series(_points(*contents.stop_degrees), contents.stops["stop_id"][: contents.stop_count])

    def position(end: End) -> tuple[float, ...]:
        """Return an end's own position, or else the middle of its stops."""
        return end.position or tuple(pd.Series(axis[end.stops]).mean() for axis in contents.stop_degrees)

    with warnings.catch_warnings(action="ignore"):  # the question itself says what a name was taken for
        ends = (
            same_places([finder, baseline], given, are_origins=True)[0] if baseline else map(finder.find, listed(given))
        )
        positions = {end.label: position(end) for end in ends}
    lat, lon = np.reshape(list(positions.values()), (-1, 2)).T
    return pd.Series(_points(lat, lon), list(positions))


def _points(lat: Any, lon: Any) -> Geometries:
    """Return a shapely point for each position, and None where it is missing."""
    lat = np.array(lat, float)
    points = shapely.points(np.array(lon, float), lat)
    points[np.isnan(lat)] = None
    return points


def _check_names(columns: Sequence[str]) -> None:
    if "geometry" in columns:
        raise EsdgError('a table with geometry cannot have another column called "geometry". Rename it.')


def _write_geojson(frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: str) -> None:
    """Write the mark on the first line and then a feature a line, so that two lines identify an earlier output."""
    rows = pa.Table.from_pandas(frame, preserve_index=False).to_pylist()
    with temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(f'{{"type": "FeatureCollection", "esdg": {mark}, "features": [')
        separator = "\n"
        for row, geometry in zip(rows, shapely.to_geojson(shapes), strict=True):
            properties = json.dumps(row, ensure_ascii=False)
            file.write(
                f'{separator}{{"type": "Feature", "properties": {properties}, "geometry": {geometry or "null"}}}'
            )
            separator = ",\n"
        file.write("\n]}\n")


def _write_geoparquet(frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: str) -> None:
    """Let geopandas write to memory, and then add the mark, for which it has no option."""
    unmarked = io.BytesIO()
    as_geo_frame(frame, shapes, WGS_84).to_parquet(unmarked, index=False, schema_version="1.1.0")
    table = pq.ParquetFile(unmarked).read()
    table = table.replace_schema_metadata({"geo": table.schema.metadata[b"geo"], "esdg": mark})
    pq.write_table(table, temporary, compression="zstd")


def _write_geopackage(frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: str, path: Path) -> None:
    """Write one layer to `temporary`, named after the user's `path`."""
    types = set(shapely.get_type_id(shapes).tolist())
    is_reserved = path.stem.lower().startswith(("gpkg", "sqlite_"))
    with TemporaryDirectory() as folder:
        written = Path(folder, "table.gpkg")
        _write_with_gdal(
            as_geo_frame(_long_integers_as_text(frame, _INTEGERS_OF_GEOPACKAGE), shapes),
            written,
            path,
            layer=f"esdg_{path.stem}" if is_reserved else path.stem,
            promote_to_multi=shapely.GeometryType.MULTIPOLYGON in types and shapely.GeometryType.POINT not in types,
            layer_metadata={"esdg": mark},
        )
        shutil.copyfile(written, temporary)


def _write_shapefile(frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: str, path: Path) -> None:
    """Write the .shp to `temporary`, and put the other files beside `path` once all of them are written."""
    names = _dbf_names(path, list(frame.columns))
    cut = [f"{quoted(old)} is {quoted(new)}" for old, new in zip(frame.columns, names, strict=True) if old != new]
    if cut:
        warnings.warn(f"a Shapefile's names have 10 letters, so in {path} {', '.join(cut)}", EsdgWarning, stacklevel=2)
    frame = _long_integers_as_text(frame, _INTEGERS_OF_SHAPEFILE)
    with TemporaryDirectory() as folder, ExitStack() as replacements:
        written = Path(folder, "table.shp")
        _write_with_gdal(as_geo_frame(frame.set_axis(names, axis=1), shapes), written, path)
        metadata = ElementTree.Element("metadata")
        ElementTree.SubElement(metadata, "esdg").text = mark
        ElementTree.ElementTree(metadata).write(_beside(written, ".shp.xml"))
        shutil.copyfile(written, temporary)
        for part in _BESIDE_SHP:
            temporary_part = replacements.enter_context(replacing(_beside(path, part)))
            shutil.copyfile(_beside(written, part), temporary_part)
    if path.exists():  # any index describes the earlier output
        for index in _INDEXES_OF_SHP:
            _beside(path, index).unlink(missing_ok=True)


def _long_integers_as_text(frame: pd.DataFrame, held: range) -> pd.DataFrame:
    """Return a frame in which a column of integers is text, if any is beyond those `held` by a format."""
    texts = {}
    for name, cells in frame.items():
        filled = cells.dropna()
        if cells.dtype.kind in "iu" and len(filled) and not (int(filled.min()) in held and int(filled.max()) in held):
            texts[name] = cells.astype("string")
    return frame.assign(**texts)


def _write_with_gdal(frame: Any, written: Path, path: Path, **options: Any) -> None:
    """Write to the plain name `written`, as GDAL may misread the user's `path`. An error names `path`."""
    import pyogrio

    try:
        pyogrio.write_dataframe(frame, written, **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise EsdgError(f"cannot write {path}: {error}") from error


def _beside(path: Path, ending: str) -> Path:
    """Return the path of a file that goes with a .shp. Its ending is in the same case."""
    return path.with_name(path.stem + (ending.upper() if path.suffix.isupper() else ending))


def _dbf_names(path: Path, columns: Sequence[str]) -> list[str]:
    """Return the columns' names as a Shapefile cuts them. Refuse names that are then alike."""
    names = cut_names(columns)
    folded = [name.lower() for name in names]
    alike = [quoted(name) for name, short in zip(columns, folded, strict=True) if folded.count(short) > 1]
    if alike:
        raise EsdgError(
            f"{path}: a Shapefile's names have 10 letters, which do not tell {' from '.join(alike[:2])}. "
            "Write a .gpkg or a .geojson."
        )
    return names


def _is_earlier_output(path: Path, kind: str, columns: Sequence[str] | None) -> bool:
    """Return whether a file is an output of this kind that has no columns but these."""
    try:
        mark, held = _mark_and_columns(path)
        return mark["format"] == kind and (columns is None or set(held) <= set(columns))
    except (ValueError, LookupError, TypeError, RuntimeError, FileNotFoundError, SyntaxError, sqlite3.Error):
        return False


def _mark_and_columns(path: Path) -> tuple[dict[str, Any], list[str]]:
    """Return the mark and the columns of an earlier output. Any other file raises some error, or has an empty mark."""
    ending = path.suffix.lower()
    if ending == ".geojson":
        with path.open("rb") as file:
            collection = json.loads(file.readline(1024) + b"]}")
            feature = json.loads(file.readline().rstrip(b",\n"))
        return collection["esdg"], list(feature["properties"])
    if ending.endswith("parquet"):
        return parquet_mark(path), [name for name in pq.read_schema(path).names if name != "geometry"]
    import pyogrio

    if ending == ".shp":
        mark = json.loads(ElementTree.parse(_beside(path, ".shp.xml")).findtext("esdg", "{}"))
        with TemporaryDirectory() as folder:
            plainly_named = shutil.copyfile(_beside(path, ".dbf"), Path(folder, "table.dbf"))
            return mark, list(pyogrio.read_info(plainly_named)["fields"])
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        tables = database.execute("select table_name from gpkg_contents").fetchall()  # rasters and styles too
    if len(tables) != 1:
        return {}, []
    info = pyogrio.read_info(geopackage_source(path))
    return json.loads(info["layer_metadata"]["esdg"]), list(info["fields"])
