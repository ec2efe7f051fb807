"""Reading a user's table into a `Sheet`, from a frame or a file: CSV, parquet, GeoJSON, JSON, GeoPackage or Shapefile.

The GIS libraries are imported only for a table that has geometry.
"""

import json
import warnings
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from esdg.feeds.delimited import Column, read_columns, read_names
from esdg.feeds.notes import describe_warning
from esdg.feeds.text import Reading, TextFile
from esdg.planning.tables.dbf_names import cut_name
from esdg.planning.tables.ids import rounded_columns
from esdg.planning.tables.layers import read_layer
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, EsdgWarning, quoted
from esdg.support.tabular import from_cell

if TYPE_CHECKING:
    from esdg.planning.tables.geometry import TableGeometry

_DELIMITED = (".csv", ".tsv", ".txt", "")
SHAPEFILES = (".shp", ".zip")
WITH_ENCODING = (*_DELIMITED, *SHAPEFILES)
"""The endings of the files to which --encoding applies."""

# The names that a column may have, in tiers. A name in an earlier tier is preferred.
LAT = ("lat", "latitude"), ("stop_lat", "point_y", "y", "ycoord", "y_coord")
LON = ("lon", "lng", "long", "longitude"), ("stop_lon", "point_x", "x", "xcoord", "x_coord")
OTHER_IDS = ("geoid",), ("fid", "gid", "objectid"), ("name",)

# In a table of pairs, the names of each side's columns start with one of these words.
FROM = ("from", "origin")
TO = ("to", "destination")

_MOST_NAMES_SHOWN = 20
_EXACT_INTEGERS = {"types_mapper": {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get}
"""The options with which Arrow gives integers to pandas even if one is blank. As floats, long ones would be rounded."""


@dataclass
class Sheet:
    """A user's table as it was read, before its ids, positions and numbers are interpreted."""

    name: str
    """What messages call the table."""
    frame: pd.DataFrame
    """The columns, without those of geometry. Their names may repeat."""
    geometry: "TableGeometry | None" = None
    labels: Any = None
    """The rows' ids outside any column: a GeoDataFrame's index, or the ids of GeoJSON's features."""
    warnings: list[str] = field(default_factory=list)
    decimal_mark: str = "."
    """The decimal mark to assume if no number shows it, or "" where the file's separator goes with either."""
    row_numbers: str | None = None
    """The name of the column in which a GIS merely counts the rows."""
    has_types: bool = True
    """Whether the table tells numbers from text, which CSV does not."""
    chosen_id: Any = None
    """The column of ids that the user has named, if any."""

    @classmethod
    def of(cls, frame: Any, name: str, may_be_unknown: bool = False) -> "Sheet":
        """Take a frame or a Series. Geometry without a coordinate system is in WGS 84, unless it `may_be_unknown`."""
        if isinstance(frame, pd.Series):
            frame = frame.to_frame()
        geometry = labels = None
        is_geometry = np.array([str(dtype) == "geometry" for dtype in frame.dtypes], bool)
        if _is_from_geopandas(frame) and is_geometry.any():
            from esdg.planning.tables.geometry import of_geoseries

            geometry = of_geoseries(frame.geometry, name, may_be_unknown)
            labels = frame.index
            frame = frame.loc[:, ~is_geometry]
        index_is_a_column = frame.index.name is not None and frame.index.name not in frame.columns
        return cls(name, pd.DataFrame(frame).reset_index(drop=not index_is_a_column), geometry, labels)

    @classmethod
    def read(cls, path: Path, encoding: str | None = None, named: Iterable[str] = ()) -> "Sheet":
        """Read a file, or with a name such as city.gpkg:zones one of its layers.

        The columns that the user has `named` help to find the header of a CSV file. They may also ask for the
        features' own numbers, as `fid`, or in GeoJSON as `id`.
        """
        file, layer = split_layer(path)
        ending = file.suffix.lower()
        named = set(map(plain_name, named))
        try:
            if ending in (".gpkg", *SHAPEFILES):
                return _read_layer(file, layer, encoding, str(path), named)
            if ending in _DELIMITED:
                return _read_delimited(path, encoding, named)
            if ending in (".parquet", ".geoparquet"):
                return _read_parquet(path)
            if ending in (".geojson", ".json"):
                return _read_json(path, named)
        except EsdgError:
            raise
        except OSError as error:
            raise EsdgError(f"cannot read {path}: {error.strerror or error}") from error
        except (ValueError, KeyError, TypeError, AttributeError, RuntimeError, pa.ArrowException) as error:
            raise EsdgError(f"{path} cannot be read as {ending[1:]} ({type(error).__name__}: {error})") from error
        raise EsdgError(f"{path}: the name must end in .csv, .parquet or .geojson, or in .gpkg, .shp or .zip")

    def rows(self, chosen: Array) -> "Sheet":
        """Return the sheet with only the rows that a mask chooses."""
        labels = None if self.labels is None else [self.labels[row] for row in np.flatnonzero(chosen)]
        geometry = self.geometry.take(chosen) if self.geometry else None
        return replace(self, frame=self.frame[chosen].reset_index(drop=True), geometry=geometry, labels=labels)

    @cached_property
    def areas(self) -> Array | None:
        """Each row's polygon in WGS 84, with None for a row without one. A table without polygons has None instead."""
        try:
            return self.geometry.areas(self.name) if self.geometry else None
        except EsdgError as error:
            if not self.position_columns:
                raise
            warnings.warn(f"the polygons are left out, as {error}", EsdgWarning, stacklevel=2)
            return None

    @property
    def repeated_names(self) -> list[str]:
        """The names that several columns have, but for case and padding."""
        return _repeated(map(plain_name, self.frame.columns))

    @property
    def position_columns(self) -> list[Any]:
        """The columns of latitude and longitude, or none unless there are both."""
        columns = [self.find(*LAT), self.find(*LON)]
        return [] if None in columns else columns

    def find(self, *tiers: Iterable[str]) -> Any:
        """Return the column whose name, ignoring case, is in the earliest of these tiers of names, or None."""
        for tier in tiers:
            wanted = set(map(plain_name, tier))
            found = [name for name in self.frame.columns if plain_name(name) in wanted]
            if len(found) > 1 and plain_name(found[0]) == plain_name(found[1]):
                raise EsdgError(f"{self.describe_repeat(found[0])}. Keep or rename one.")
            if len(found) > 1:
                raise EsdgError(f"{self.name} has both {quoted(found[0])} and {quoted(found[1])}. Keep or rename one.")
            if found:
                return found[0]
        return None

    def optional_column(self, name: Any) -> Any:
        """Return the column that a user has named, exactly or in another case, or None."""
        return name if list(self.frame.columns).count(name) == 1 else self.find([str(name)])

    def column(self, name: Any) -> Any:
        """Return the column that a user has named, exactly or in another case. Refuse a name that none has."""
        found = self.optional_column(name)
        if found is None:
            cut = cut_name(str(name))
            hint = f" (a Shapefile cuts that name to {quoted(cut)})" if cut in self.frame.columns else ""
            raise self.lacks(f"column {quoted(name)}{hint}")
        return found

    def describe_repeat(self, name: Any) -> str:
        """Return the message that several columns have this name."""
        count = list(map(plain_name, self.frame.columns)).count(plain_name(name))
        times = "twice" if count == 2 else f"{count} times"
        return f"{self.name} has a repeated column name: {quoted(plain_name(name))} appears {times}"

    def lacks(self, what: str, advice: str = "") -> EsdgError:
        """Return the error that the table has no `what`, with a list of its columns and then any `advice`."""
        names = ", ".join(map(quoted, self.frame.columns[:_MOST_NAMES_SHOWN])) or "none"
        return EsdgError(f"{self.name} has no {what}. Its columns are {names}. {advice}".rstrip())


def is_table(given: Any) -> bool:
    """Return whether an argument is a sheet, a frame or a GeoSeries."""
    return isinstance(given, Sheet | pd.DataFrame) or _is_from_geopandas(given)


def as_sheet(given: Any, name: str) -> Sheet | None:
    """Return an argument as a sheet, or None if it is no table. Messages call a frame `name`."""
    if not is_table(given):
        return None
    return given if isinstance(given, Sheet) else Sheet.of(given, name)


def require_sheet(given: Any, name: str) -> Sheet:
    """Return an argument as a sheet, and refuse one that is no table. Messages call a frame `name`."""
    if not (sheet := as_sheet(given, name)):
        raise EsdgError(f"{name} must be a frame, not {quoted(given)}")
    return sheet


def plain_name(name: Any) -> str:
    """Return a column's name as names are compared: in lower case and without padding."""
    return str(name).strip().lower()


def ends_in_id(name: Any) -> bool:
    return plain_name(name).endswith(("_id", " id"))


def is_id(name: Any) -> bool:
    """Return whether a column's name suggests that it holds ids."""
    return ends_in_id(name) or any(plain_name(name) in tier for tier in (["id"], *OTHER_IDS))


def split_layer(path: Path) -> tuple[Path, str | None]:
    """Return the file and the layer of a name such as city.gpkg:zones, or the path as it is and None."""
    text = str(path)
    for ending in (".gpkg", ".zip"):
        start = text.lower().find(f"{ending}:")
        if start >= 0 and not path.exists():
            colon = start + len(ending)
            return Path(text[:colon]), text[colon + 1 :]
    return path, None


def _is_from_geopandas(given: Any) -> bool:
    return hasattr(type(given), "to_crs")


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _read_delimited(path: Path, encoding: str | None, named: Collection[str]) -> Sheet:
    """Read every cell as text, so that the id 007 stays 007. A column whose name repeats is left blank."""
    file = TextFile.on_disk(path)
    separator, header = read_names(file, lambda name: name in named or _is_known_name(name), Reading(encoding=encoding))
    names = [name for name in header if name]
    columns = {name: Column(from_cell) for name in names if names.count(name) == 1}
    if names and not columns:
        raise EsdgError(f"{path}: the column {names[0]} appears twice")
    reading = Reading(encoding=encoding)
    frame = pd.DataFrame(read_columns(file, columns, reading).columns if columns else {})
    return Sheet(
        str(path),
        frame.reindex(columns=names),
        warnings=list(map(describe_warning, reading.notes.warnings)),
        decimal_mark="." if separator == "," else "",
        has_types=False,
    )


def _is_known_name(name: str) -> bool:
    """Return whether a cell reads like the name of a column of ids or positions, which tells a header from a title."""
    side, _, rest = name.replace(" ", "_").partition("_")
    is_side_of_a_pair = side in (*FROM, *TO) and rest in ("", *LAT[0], *LON[0])
    return is_id(name) or is_side_of_a_pair or any(name in tier for tier in (*LAT, *LON))


def _read_parquet(path: Path) -> Sheet:
    """Read plain parquet, GeoParquet, or parquet whose columns have its own types of geometry or GeoArrow's."""
    name = str(path)
    with path.open("rb") as file:
        parquet = pq.ParquetFile(file)
        metadata = parquet.metadata.metadata or {}
        if b"geo" in metadata:
            import geopandas

            with warnings.catch_warnings(action="ignore"):  # of spherical edges and the like
                frame = geopandas.read_parquet(file, to_pandas_kwargs=_EXACT_INTEGERS)
                return replace(Sheet.of(frame, name, may_be_unknown=True), labels=None)
        table = parquet.read()

    # geopandas does not read parquet's own types without GeoParquet's metadata.
    types = {column.path: json.loads(column.logical_type.to_json()) for column in parquet.schema}
    if geometries := [column for column in types if types[column]["Type"] in ("Geometry", "Geography")]:
        from esdg.planning.tables.geometry import of_wkb

        main = "geometry" if "geometry" in geometries else geometries[0]
        system = types[main].get("crs", "")
        if system.startswith("projjson:"):  # the rest names the file's property that holds the definition
            system = metadata[system.removeprefix("projjson:").encode()].decode()
        sheet = Sheet.of(table.drop_columns(geometries).to_pandas(**_EXACT_INTEGERS), name)
        return replace(sheet, geometry=of_wkb(table[main].to_numpy(), system, name))

    extensions = [(column.metadata or {}).get(b"ARROW:extension:name", b"") for column in table.schema]
    if any(extension.startswith(b"geoarrow.") for extension in extensions):
        import geopandas

        frame = geopandas.GeoDataFrame.from_arrow(table, to_pandas_kwargs=_EXACT_INTEGERS)
        return replace(Sheet.of(frame, name), labels=None)
    return Sheet.of(table.to_pandas(**_EXACT_INTEGERS), name)


def _read_json(path: Path, named: Collection[str]) -> Sheet:
    """Read a list of objects, or GeoJSON. A name that an object has twice becomes a repeated column.

    GDAL's reader is not used: it takes a `crs` that it does not know for WGS 84, and renumbers ids that repeat.
    """
    repeated: set[str] = set()

    def as_object(members: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(members)
        if len(found) < len(members):
            repeated.update(_repeated(name for name, _ in members))
        return found

    content = json.loads(path.read_bytes(), object_pairs_hook=as_object)
    if isinstance(content, list):
        sheet = Sheet(str(path), _of_objects(content))
    else:
        sheet = _of_features(content, str(path), named)
    sheet.frame = sheet.frame[[*sheet.frame.columns, *sorted(repeated.intersection(sheet.frame.columns))]]
    return sheet


def _of_objects(objects: list[Any]) -> pd.DataFrame:
    """Return JSON's objects as the rows of a frame. Long integers keep their digits, even beside a blank."""
    frame = pd.DataFrame(objects, range(len(objects)))
    if rounded := rounded_columns(frame):
        frame[rounded] = pd.DataFrame(objects, dtype=object)[rounded]
    return frame


def _of_features(content: dict[str, Any], name: str, named: Collection[str]) -> Sheet:
    """Take GeoJSON. The features' own ids become the column id, unless there is one.

    Ids that only count the rows do so only if the user has `named` that column.
    """
    from esdg.planning.tables.geometry import of_geojson

    features = [content] if content["type"] == "Feature" else content["features"]
    frame = _of_objects([feature.get("properties") or {} for feature in features])
    ids = [feature.get("id") for feature in features]
    has_ids = bool(set(ids) - {None})
    are_row_numbers = list(map(str, ids)) == list(map(str, frame.index))
    if has_ids and ("id" in named or not are_row_numbers) and "id" not in map(plain_name, frame):
        frame["id"] = pd.Series(ids, dtype=object)
    return Sheet(name, frame, of_geojson(content, features, name), ids if has_ids else None)


def _read_layer(path: Path, layer: str | None, encoding: str | None, name: str, named: Collection[str]) -> Sheet:
    """Read a layer of a GeoPackage or a Shapefile.

    The features' numbers become a column, unless they have the default name `fid` and the table has ids of its own.
    If the user has `named` that column, they always do.
    """
    frame, key = read_layer(path, layer, encoding)
    sheet = Sheet.of(frame.rename_axis(None), name, may_be_unknown=True)
    numbers = frame.index
    are_row_numbers = bool((numbers - np.arange(len(numbers))).isin([0, 1]).all())
    has_ids = any(
        plain_name(column) != "name" or (are_row_numbers and cells.is_unique and cells.notna().all())
        for column, cells in sheet.frame.items()
        if is_id(column)
    )
    is_asked_for = key in named and key not in map(plain_name, sheet.frame)
    if key != "fid" or not has_ids or is_asked_for:
        sheet.frame.insert(0, key, numbers.to_numpy())
        sheet.row_numbers = "fid" if are_row_numbers and key == "fid" else None
    return sheet
