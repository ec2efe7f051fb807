"""A user's own table, from a frame or from a file of CSV, parquet, GeoJSON or JSON, a GeoPackage or a Shapefile.

One layer of a GeoPackage or of a Shapefile, zipped or not, which GDAL reads through pyogrio.
"""

import json
import shutil
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from esdg.feeds.delimited import Column, read_columns, read_names
from esdg.feeds.notes import describe
from esdg.feeds.text import Reading, TextFile
from esdg.planning.tables import geometry as shapes
from esdg.planning.tables.geometry import LONGEST_DBF_NAME, UNKNOWN, WGS_84, geopackage_source, need_gis
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, EsdgWarning, quoted
from esdg.support.files import head
from esdg.support.tabular import from_cell

SHAPEFILES = (".shp", ".zip")
ENDINGS = (".gpkg", *SHAPEFILES)
_NEEDED, _OPTIONAL = (".shp", ".shx", ".dbf"), (".prj", ".cpg")
_SHP_START, _SQLITE_START = b"\0\0\x27\x0a", b"SQLite format 3\0"


class Layer(NamedTuple):
    frame: Any
    """A GeoDataFrame, or a plain frame for a layer without geometry. Its index is the features' own numbers."""
    key: str
    """The name of the column in which a GIS shows those numbers."""
    warnings: list[str]


def split_layer(path: Path) -> tuple[Path, str | None]:
    """Return the file and the layer of a name such as city.gpkg:zones, or the path as it is and None."""
    for ending in (".gpkg", ".zip"):
        if (at := str(path).lower().find(f"{ending}:")) >= 0 and not path.exists():
            return Path(str(path)[: at + len(ending)]), str(path)[at + len(ending) + 1 :]
    return path, None


def read_layer(path: Path, layer: str | None, encoding: str | None) -> Layer:
    """Read the layer that is named, or else the only one. The encoding is for a Shapefile that is not in UTF-8."""
    path.open("rb").close()  # a missing file is no reason to install anything
    need_gis(f"reading {path}", "geopandas", "pyogrio")
    try:
        with warnings.catch_warnings(action="ignore"):  # of dropped measures, turned rings and the like
            if path.suffix.lower() == ".gpkg":
                return _geopackage(path, layer)
            with TemporaryDirectory() as folder:
                _copy_shapefile(path, layer, copy := Path(folder, "table.shp"))
                return _shapefile(path, copy, Reading(encoding=encoding).encoding)
    except (RuntimeError, zipfile.BadZipFile, zlib.error) as error:  # the first is pyogrio's, or for a locked zip
        raise EsdgError(f"{path} is damaged, or cannot be read as {path.suffix[1:]} ({error})") from error


def _geopackage(path: Path, layer: str | None) -> Layer:
    import pyogrio

    if not head(path).startswith(_SQLITE_START):
        raise EsdgError(f"{path} is not a GeoPackage")
    source = geopackage_source(path)
    kinds = dict(pyogrio.list_layers(source).tolist())
    mapped = [name for name, kind in kinds.items() if kind]  # and not tables of styles
    layer = _chosen(path, layer, kinds if layer or not mapped else mapped)
    frame = pyogrio.read_dataframe(source, layer=layer, fid_as_index=True, on_invalid="fix")
    return Layer(frame, pyogrio.read_info(source, layer=layer)["fid_column"] or "fid", [])


def _chosen(path: Path, layer: str | None, layers: Iterable[str]) -> str:
    names = list(layers)
    if not names:
        raise EsdgError(f"{path} holds no {'Shapefile' if path.suffix.lower() == '.zip' else 'layer of features'}")
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]
    fault = "several layers" if layer is None else f"no layer {quoted(layer)}, only"
    raise EsdgError(f"{path} has {fault}: {', '.join(map(quoted, names))}. Name one, as in {path}:{names[0]}")


def _copy_shapefile(path: Path, layer: str | None, copy: Path) -> None:
    """Give GDAL plain names, whatever the case of the endings and wherever in a zip the files lie."""
    if path.suffix.lower() == ".shp":
        _copy_parts(path, path, copy)
        return
    with zipfile.ZipFile(path) as archive:
        members = map(PurePosixPath, archive.namelist())
        shapefiles = [each for each in members if each.suffix.lower() == ".shp" and not each.name.startswith("._")]
        stems = [each.stem for each in shapefiles]
        named = {each.stem if stems.count(each.stem) == 1 else str(each.with_suffix("")): each for each in shapefiles}
        _copy_parts(path, zipfile.Path(archive, str(named[_chosen(path, layer, named)])), copy)


def _copy_parts(path: Path, shp: Any, copy: Path) -> None:
    """Copy the .shp, which is a path on disk or in a zip, and the files that go with it."""
    parts = {part.suffix.lower(): part for part in shp.parent.iterdir() if part.stem == shp.stem}
    if missing := [shp.stem + ending for ending in _NEEDED if ending not in parts]:
        raise EsdgError(f"{path} lacks {' and '.join(missing)}. A Shapefile is several files, so keep them together.")
    for ending in parts.keys() & {*_NEEDED, *_OPTIONAL}:
        with parts[ending].open("rb") as source, copy.with_suffix(ending).open("wb") as target:
            shutil.copyfileobj(source, target)
    if not head(copy).startswith(_SHP_START):
        raise EsdgError(f"{path} is not a Shapefile")
    shapes = (copy.with_suffix(".shx").stat().st_size - 100) // 8  # a header, and an entry for each
    if (rows := int.from_bytes(head(copy.with_suffix(".dbf"))[4:8], "little")) != shapes:
        raise EsdgError(f"{path} has {shapes:,} shapes, but its .dbf has {rows:,} rows. They do not belong together.")


def _shapefile(path: Path, copy: Path, encoding: str | None) -> Layer:
    """Read the text as the .cpg says, unless an encoding is given. Else it is UTF-8 if it can be, as in a CSV file."""
    import pyogrio

    read = partial(pyogrio.read_dataframe, copy, fid_as_index=True, on_invalid="fix")
    try:
        if copy.with_suffix(".cpg").exists() and not encoding:
            return Layer(read(), "fid", [])
        with suppress(UnicodeDecodeError):
            return Layer(read(encoding="UTF-8"), "fid", [])
        if encoding:  # GDAL knows other names of encodings than Python, but this one keeps every byte
            return Layer(_decoded(read(encoding="ISO-8859-1"), encoding), "fid", [])
        guess = f"{path} has no .cpg file and is not in UTF-8. If its text looks wrong, give --encoding."
        return Layer(read(), "fid", [guess])
    except UnicodeDecodeError:
        advice = "Name its encoding with --encoding, such as cp1251."
        raise EsdgError(f"{path}: its text is not in {encoding or 'the encoding that it declares'}. {advice}") from None


def _decoded(frame: Any, encoding: str) -> Any:
    """Return a frame whose names and texts were read as Latin-1 with those in another encoding."""

    def decoded(cell: Any) -> Any:
        return cell.encode("latin_1").decode(encoding) if isinstance(cell, str) else cell

    texts = frame.select_dtypes(["object", "string"])
    return frame.assign(**{name: cells.map(decoded) for name, cells in texts.items()}).rename(columns=decoded)


DELIMITED = (".csv", ".tsv", ".txt", "")
WITH_ENCODING = (*DELIMITED, *SHAPEFILES)
LAT = ("lat", "latitude"), ("stop_lat", "point_y", "y", "ycoord", "y_coord")
LON = ("lon", "lng", "long", "longitude"), ("stop_lon", "point_x", "x", "xcoord", "x_coord")
OTHER_IDS = ("geoid",), ("fid", "gid", "objectid"), ("name",)
"""Each of these three holds the names that such a column may have, in tiers of which the first are preferred."""
FROM, TO = ("from", "origin"), ("to", "destination")
"""In a table of pairs, the words with which the names of each side's columns start."""
_MOST_NAMES = 20


@dataclass
class Sheet:
    name: str
    frame: pd.DataFrame
    """The columns, without those of geometry. Their names may repeat."""
    geometry: shapes.Shapes | None = None
    labels: Any = None
    """What the rows are called apart from any column."""
    warnings: list[str] = field(default_factory=list)
    decimal_mark: str = "."
    """The one to assume if no number shows it, or "" where the file's separator goes with either."""
    row_numbers: str | None = None
    """The column in which a GIS merely counts the rows."""

    @classmethod
    def of(cls, frame: Any, name: str, system: str = WGS_84) -> "Sheet":
        """Take a frame. Its geometry is in `system` unless it declares one."""
        frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
        geometry = labels = None
        is_geometry = np.array([str(kind) == "geometry" for kind in frame.dtypes], bool)
        if hasattr(type(frame), "to_crs") and is_geometry.any():  # a GeoDataFrame
            geometry, labels = shapes.of_geoseries(frame.geometry, system), frame.index
            frame = frame.loc[:, ~is_geometry]
        named = frame.index.name is not None and frame.index.name not in frame.columns
        return cls(name, pd.DataFrame(frame).reset_index(drop=not named), geometry, labels)

    @classmethod
    def read(cls, path: Path, encoding: str | None = None) -> "Sheet":
        """Read a file, or with a name such as city.gpkg:zones one of its layers."""
        file, layer = split_layer(path)
        ending = file.suffix.lower()
        try:
            if ending in ENDINGS:
                return _of_layer(read_layer(file, layer, encoding), str(path))
            if ending in DELIMITED:
                return _delimited(path, Reading(encoding=encoding))
            if ending in (".parquet", ".geoparquet", ".geojson", ".json"):
                return _parquet(path) if ending.endswith("parquet") else _json(path)
        except EsdgError:
            raise
        except OSError as error:
            raise EsdgError(f"cannot read {path}: {error.strerror or error}") from error
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, pa.ArrowException) as error:
            raise EsdgError(f"{path} cannot be read as {ending[1:]} ({type(error).__name__}: {error})") from error
        raise EsdgError(f"{path}: the name must end in .csv, .parquet or .geojson, or in .gpkg, .shp or .zip")

    def rows(self, chosen: Array) -> "Sheet":
        labels = None if self.labels is None else [self.labels[row] for row in np.flatnonzero(chosen)]
        geometry = self.geometry and shapes.Shapes(*(column[chosen] for column in self.geometry))
        return replace(self, frame=self.frame[chosen].reset_index(drop=True), geometry=geometry, labels=labels)

    @cached_property
    def areas(self) -> Array | None:
        """Each row's polygon in WGS 84 or None, or None if there are no polygons."""
        if not self.geometry or all(shape is None for shape in self.geometry.others):
            return None
        from esdg.planning.tables.geometry import areas_of

        try:
            return areas_of(self.geometry, self.name)
        except EsdgError as error:
            if not self.position_columns:
                raise
            warnings.warn(f"the polygons are left out, as {error}", EsdgWarning, stacklevel=2)
            return None

    @property
    def repeated(self) -> list[str]:
        """The names that several columns have, but for case and padding."""
        return [name for name, count in Counter(map(plain_name, self.frame.columns)).items() if count > 1]

    @property
    def position_columns(self) -> list[Any]:
        """The columns of latitude and longitude, or none unless there are both."""
        columns = [self.find(*LAT), self.find(*LON)]
        return [] if None in columns else columns

    def find(self, *tiers: Iterable[str]) -> Any:
        """Return the column with a name of the first tier that has any, in any case, or None."""
        for tier in tiers:
            wanted = set(map(plain_name, tier))
            found = [name for name in self.frame.columns if plain_name(name) in wanted]
            if len(found) > 1 and plain_name(found[0]) == plain_name(found[1]):
                raise EsdgError(f"{self.repeats(found[0])}. Keep or rename one.")
            if len(found) > 1:
                raise EsdgError(f"{self.name} has both {quoted(found[0])} and {quoted(found[1])}. Keep or rename one.")
            if found:
                return found[0]
        return None

    def column(self, name: Any) -> Any:
        if (found := name if list(self.frame.columns).count(name) == 1 else self.find([str(name)])) is None:
            cut = str(name)[:LONGEST_DBF_NAME]
            hint = f" (a Shapefile cuts that name to {quoted(cut)})" if cut in self.frame.columns else ""
            raise self.lacks(f"column {quoted(name)}{hint}")
        return found

    def repeats(self, name: Any) -> str:
        count = list(map(plain_name, self.frame.columns)).count(plain_name(name))
        times = "twice" if count == 2 else f"{count} times"
        return f"{self.name} has a repeated column name: {quoted(plain_name(name))} appears {times}"

    def lacks(self, what: str) -> EsdgError:
        names = ", ".join(map(quoted, self.frame.columns[:_MOST_NAMES])) or "none"
        return EsdgError(f"{self.name} has no {what}. Its columns are {names}.")


def is_table(given: Any) -> bool:
    """Return whether this is a sheet, a frame, or the geometry of a GeoDataFrame."""
    return isinstance(given, Sheet | pd.DataFrame) or hasattr(type(given), "to_crs")


def as_sheet(given: Any, name: str) -> Sheet | None:
    """Return a table, which errors call `name` unless it is from a file, or None if what is given is no table."""
    if not is_table(given):
        return None
    return given if isinstance(given, Sheet) else Sheet.of(given, name)


def plain_name(name: Any) -> str:
    return str(name).strip().lower()


def ends_in_id(name: Any) -> bool:
    return plain_name(name).endswith(("_id", " id"))


def is_id(name: Any) -> bool:
    return ends_in_id(name) or any(plain_name(name) in tier for tier in (["id"], *OTHER_IDS))


def _is_of_a_header(name: str) -> bool:
    side, _, rest = name.replace(" ", "_").partition("_")
    is_of_a_side = side in (*FROM, *TO) and rest in ("", *LAT[0], *LON[0])
    return is_id(name) or is_of_a_side or any(name in tier for tier in (*LAT, *LON))


def _delimited(path: Path, reading: Reading) -> Sheet:
    file = TextFile.on_disk(path)
    separator, names = read_names(file, _is_of_a_header, Reading(encoding=reading.encoding))
    names = list(filter(None, names))
    if not (columns := {name: Column(from_cell) for name in names if names.count(name) == 1}) and names:
        raise EsdgError(f"{path}: the column {names[0]} appears twice")
    frame = pd.DataFrame(read_columns(file, columns, reading).columns if columns else {})
    noticed = list(map(describe, reading.notes.warnings))
    return Sheet(str(path), frame.reindex(columns=names), None, None, noticed, "." if separator == "," else "")


def _of_layer(layer: Layer, name: str) -> Sheet:
    """Make a column of the features' own numbers, unless they are a mere `fid` and another column has the ids."""
    sheet, numbers = Sheet.of(layer.frame.rename_axis(None), name, UNKNOWN), layer.frame.index
    sheet.warnings += layer.warnings
    count_rows = bool((numbers - np.arange(len(numbers))).isin([0, 1]).all())
    has_ids = any(
        plain_name(column) != "name" or (count_rows and cells.is_unique and cells.notna().all())
        for column, cells in sheet.frame.items()
        if is_id(column)
    )
    if layer.key != "fid" or not has_ids:
        sheet.frame.insert(0, layer.key, numbers.to_numpy())
        sheet.row_numbers = "fid" if count_rows and layer.key == "fid" else None
    return sheet


def _parquet(path: Path) -> Sheet:
    with path.open("rb") as file:
        parquet = pq.ParquetFile(file)
        table, geometries = parquet.read(), shapes.geometry_columns(parquet)
    sheet = Sheet.of(table.drop_columns(list(geometries)).to_pandas(), str(path))
    if geometries:
        name, column = next(iter(geometries.items()))
        sheet.geometry = shapes.of_parquet(table[name].to_pylist(), column)
    return sheet


def _json(path: Path) -> Sheet:
    repeated: set[str] = set()

    def as_object(members: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(members)) < len(members):
            repeated.update(name for name, count in Counter(name for name, _ in members).items() if count > 1)
        return found

    content = json.loads(path.read_bytes(), object_pairs_hook=as_object)
    sheet = Sheet(str(path), pd.DataFrame(content)) if isinstance(content, list) else _features(content, str(path))
    sheet.frame = sheet.frame[[*sheet.frame.columns, *sorted(repeated.intersection(sheet.frame.columns))]]
    return sheet


def _features(content: dict[str, Any], name: str) -> Sheet:
    features = [content] if content["type"] == "Feature" else content["features"]
    frame = pd.DataFrame([feature.get("properties") or {} for feature in features], range(len(features)))
    labels = [feature.get("id") for feature in features]
    sheet = Sheet(name, frame, shapes.of_geojson(content, features), labels if {*labels} - {None} else None)
    if sheet.labels and "id" not in map(plain_name, frame) and list(map(str, labels)) != list(map(str, frame.index)):
        frame["id"] = pd.Series(labels, dtype=object)  # more than the numbers of the rows
    return sheet
