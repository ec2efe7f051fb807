"""Writing a table with a geometry for each row, as GeoJSON, GeoParquet, a GeoPackage or a Shapefile.

The first two need no extra. A file is marked with its `kind`, such as "grid", and replaces only one of that kind
which has no other columns or layers, so nothing that a user has added to it is lost.

The geometry of origins or destinations, to go with a table of results.
"""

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
from esdg.planning.tables.geometry import LONGEST_DBF_NAME, geopackage_source, need_gis
from esdg.planning.tables.points import Points
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, EsdgWarning, quoted
from esdg.support.files import PathLike, check_writable, replacing
from esdg.support.tabular import FEATURE_ENDINGS, parquet_mark

Geometries = Any
"""An array with a shapely point or polygon in WGS 84, or None, for each row."""

_VERSION = 1
_BESIDE_SHP = (".shx", ".dbf", ".prj", ".cpg", ".shp.xml")
"""The last is a Shapefile's metadata, and holds the mark."""
_INDEXES_OF_SHP = (".qix", ".sbn", ".sbx")


def geometries(lat: Any, lon: Any, outlines: Sequence[Any] | None = None) -> Geometries:
    """Return each row's outline, which is the coordinates of a GeoJSON MultiPolygon, or else its position."""
    found = shapely.points(np.array(lon, float), np.array(lat, float))
    found[np.isnan(np.array(lat, float))] = None
    for row, polygons in enumerate(outlines or []):
        if polygons:
            parts = [shapely.Polygon(shell, holes) for shell, *holes in polygons]
            found[row] = parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
    return found


def as_geo_frame(frame: pd.DataFrame, shapes: Geometries) -> Any:
    """Return a GeoDataFrame. Ask `need_gis` first."""
    import geopandas

    _check_names(list(frame.columns))
    return geopandas.GeoDataFrame(frame, geometry=np.asarray(shapes), crs="EPSG:4326")


def check_features_path(path: PathLike, kind: str, columns: Sequence[str] | None, shapes: Geometries = ()) -> None:
    """Refuse a path to which `write_features` would not write these columns, or with None any, and these shapes."""
    path, ending = Path(path), Path(path).suffix.lower()
    if ending not in (*FEATURE_ENDINGS, ".parquet"):
        raise EsdgError(f"{path}: the name must end in {', '.join(FEATURE_ENDINGS)} or .parquet")
    if ending in (".gpkg", ".shp"):
        need_gis(f"writing {path}", "geopandas", "pyogrio")
    _check_names(columns or [])
    if ending == ".shp":
        columns = columns and _dbf_names(path, columns)
        if {0, 2} <= set(shapely.get_dimensions(np.array(shapes, object)).tolist()):
            raise EsdgError(f"{path}: a Shapefile cannot hold both points and polygons. Write a .gpkg or a .geojson.")
        for part in _BESIDE_SHP:
            check_writable(_beside(path, part), lambda _: path.exists())
    check_writable(path, partial(_is_earlier, kind=kind, columns=columns))


def write_features(frame: pd.DataFrame, shapes: Geometries, path: PathLike, kind: str) -> None:
    """Write a frame and the geometry of its rows, in the format that the path's ending names."""
    path, ending, shapes = Path(path), Path(path).suffix.lower(), np.asarray(shapes)
    check_features_path(path, kind, list(frame.columns), shapes)
    mark = {"format": kind, "version": _VERSION}
    with replacing(path) as temporary:
        if ending == ".geojson":
            _write_geojson(frame, shapes, temporary, mark)
        elif ending == ".gpkg":
            _write_geopackage(frame, shapes, temporary, mark, path)
        elif ending == ".shp":
            _write_shapefile(frame, shapes, temporary, mark, path)
        else:
            _write_geoparquet(frame, shapes, temporary, mark)


def _check_names(columns: Sequence[str]) -> None:
    if "geometry" in columns:
        raise EsdgError('a table with geometry cannot have another column called "geometry". Rename it.')


def _write_geojson(frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: dict[str, Any]) -> None:
    rows = pa.Table.from_pandas(frame, preserve_index=False).to_pylist()
    with temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(f'{{"type": "FeatureCollection", "esdg": {json.dumps(mark)}, "features": [')
        for number, (row, shape) in enumerate(zip(rows, shapely.to_geojson(shapes), strict=True)):
            members = f'"properties": {json.dumps(row, ensure_ascii=False)}, "geometry": {shape or "null"}'
            file.write(f'{"," if number else ""}\n{{"type": "Feature", {members}}}')
        file.write("\n]}\n")


def _write_geoparquet(frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: dict[str, Any]) -> None:
    kinds = sorted({shape.geom_type for shape in shapes if shape is not None})
    column = {"encoding": "WKB", "geometry_types": kinds}  # in WGS 84, as it names no system
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    table = pa.Table.from_pandas(frame, preserve_index=False)
    table = table.append_column("geometry", pa.array(shapely.to_wkb(shapes), pa.binary()))
    table = table.replace_schema_metadata({"geo": json.dumps(geo), "esdg": json.dumps(mark)})
    pq.write_table(table, temporary, compression="zstd")


def _write_geopackage(
    frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: dict[str, Any], path: Path
) -> None:
    kinds = set(shapely.get_type_id(shapes).tolist())
    with TemporaryDirectory() as folder:
        _write_with_gdal(
            as_geo_frame(frame, shapes),
            written := Path(folder, "table.gpkg"),
            path,
            layer=f"esdg_{path.stem}" if path.stem.lower().startswith(("gpkg", "sqlite_")) else path.stem,  # reserved
            promote_to_multi=shapely.GeometryType.MULTIPOLYGON in kinds and shapely.GeometryType.POINT not in kinds,
            layer_metadata={"esdg": json.dumps(mark)},
        )
        shutil.copyfile(written, temporary)


def _write_shapefile(
    frame: pd.DataFrame, shapes: Geometries, temporary: Path, mark: dict[str, Any], path: Path
) -> None:
    """Write the .shp to `temporary`, and put the other files in place once all of them are written."""
    names = _dbf_names(path, list(frame.columns))
    if cut := [f"{quoted(old)} is {quoted(new)}" for old, new in zip(frame.columns, names, strict=True) if old != new]:
        warnings.warn(f"a Shapefile's names have 10 letters, so in {path} {', '.join(cut)}", EsdgWarning, stacklevel=2)
    with TemporaryDirectory() as folder, ExitStack() as parts:
        written = Path(folder, "table.shp")
        _write_with_gdal(as_geo_frame(frame.set_axis(names, axis=1), shapes), written, path)
        metadata = ElementTree.Element("metadata")
        ElementTree.SubElement(metadata, "esdg").text = json.dumps(mark)
        ElementTree.ElementTree(metadata).write(_beside(written, ".shp.xml"))
        shutil.copyfile(written, temporary)
        for part in _BESIDE_SHP:
            shutil.copyfile(_beside(written, part), parts.enter_context(replacing(_beside(path, part))))
    for index in _INDEXES_OF_SHP if path.exists() else ():  # which a GIS has made of the earlier output
        _beside(path, index).unlink(missing_ok=True)


def _write_with_gdal(frame: Any, written: Path, path: Path, **options: Any) -> None:
    """Write to a plain name, as GDAL takes a format and much else from it. An error names the user's `path`."""
    import pyogrio

    try:
        pyogrio.write_dataframe(frame, written, **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise EsdgError(f"cannot write {path}: {error}") from error


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.stem + (ending.upper() if path.suffix.isupper() else ending))


def _dbf_names(path: Path, columns: Sequence[str]) -> list[str]:
    """Return the names as a Shapefile cuts them, which must keep them apart."""
    names = [name.encode()[:LONGEST_DBF_NAME].decode(errors="ignore").rstrip() for name in columns]
    folded = [name.lower() for name in names]
    if alike := [quoted(name) for name, short in zip(columns, folded, strict=True) if folded.count(short) > 1]:
        raise EsdgError(
            f"{path}: a Shapefile's names have 10 letters, which do not tell {' from '.join(alike[:2])}. "
            "Write a .gpkg or a .geojson."
        )
    return names


def _is_earlier(path: Path, kind: str, columns: Sequence[str] | None) -> bool:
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
            start, feature = file.readline(1024), file.readline()
        return json.loads(start + b"]}")["esdg"], list(json.loads(feature.rstrip(b",\n"))["properties"])
    if ending.endswith("parquet"):
        return parquet_mark(path), [name for name in pq.read_schema(path).names if name != "geometry"]
    import pyogrio

    if ending == ".shp":
        mark = json.loads(ElementTree.parse(_beside(path, ".shp.xml")).findtext("esdg", "{}"))
        with TemporaryDirectory() as folder:
            plainly_named = shutil.copyfile(_beside(path, ".dbf"), Path(folder, "table.dbf"))
            return mark, list(pyogrio.read_info(plainly_named)["fields"])
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
        (_,) = database.execute("select table_name from gpkg_contents")  # which also lists rasters and styles
    info = pyogrio.read_info(geopackage_source(path))
    return json.loads(info["layer_metadata"]["esdg"]), list(info["fields"])


def end_shapes(finder: PlaceFinder, given: Any) -> pd.Series:
    """Return by id the polygon or the position of `Points`, of a list of places, or with None of all stops."""
    if isinstance(given, Points):
        return pd.Series(geometries(given.lat, given.lon, given.outlines), given.ids)
    contents = finder.contents
    if given is None:
        return pd.Series(geometries(*contents.stop_degrees), contents.stops["stop_id"][: contents.stop_count])

    def position(end: End) -> tuple[float, ...]:
        """Return a position as it is, and the middle of a station's stops."""
        return end.position or tuple(pd.Series(axis[end.stops]).mean() for axis in contents.stop_degrees)

    with warnings.catch_warnings(action="ignore"):  # the question itself says what a name was taken for
        positions = {end.label: position(end) for end in map(finder.find, listed(given))}
    return pd.Series(geometries(*np.reshape(list(positions.values()), (-1, 2)).T), list(positions))
