"""A user's own table, from a frame or from a file of CSV, parquet, GeoJSON or JSON."""

import json
import re
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from esdg.feeds import values
from esdg.feeds.delimited import Column, read_columns, read_names
from esdg.feeds.notes import describe
from esdg.feeds.text import Reading, TextFile
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import from_cell
from esdg.timetable.connections import Array

_LIKELY = ("id", "lat", "latitude", "y", "lon", "lng", "long", "longitude", "x", "stop_id", "to_id", "to_stop_id")
"""Names by which to know a header."""
_MOST_NAMES = 20
_NO_POINT = (np.nan, np.nan)


@dataclass
class Sheet:
    name: str
    frame: pd.DataFrame
    geometry: Array | None = None
    """A longitude and a latitude for each row, or NaN where its geometry is not a point."""
    labels: Any = None
    """What the rows are called apart from any column."""
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, frame: Any, name: str) -> "Sheet":
        frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
        geometry = labels = None
        if hasattr(type(frame), "to_crs") and "geometry" in map(str, frame.dtypes):  # a GeoDataFrame
            shapes = frame.geometry.to_crs(4326) if frame.crs else frame.geometry
            geometry = np.where((shapes.geom_type == "Point").to_numpy()[:, None], shapes.bounds.iloc[:, :2], np.nan)
            labels = frame.index
        named = frame.index.name is not None and frame.index.name not in frame.columns
        return cls(name, pd.DataFrame(frame).reset_index(drop=not named), geometry, labels)

    @classmethod
    def read(cls, path: Path, encoding: str | None = None) -> "Sheet":
        ending = path.suffix.lower()
        try:
            if ending in (".csv", ".tsv", ".txt", ""):
                return _delimited(path, Reading(encoding=encoding))
            if ending in (".parquet", ".geoparquet", ".geojson", ".json"):
                return _parquet(path) if ending.endswith("parquet") else _json(path)
        except EsdgError:
            raise
        except OSError as error:
            raise EsdgError(f"cannot read {path}: {error.strerror or error}") from error
        except (
            ValueError,
            KeyError,
            TypeError,
            AttributeError,
            RecursionError,
            struct.error,
            pa.ArrowException,
        ) as error:
            raise EsdgError(f"{path} cannot be read as {ending[1:]} ({type(error).__name__}: {error})") from error
        raise EsdgError(f"{path}: the name must end in .csv, .parquet or .geojson. Export the table as one of those.")

    def rows(self, chosen: Array) -> "Sheet":
        labels = None if self.labels is None else [self.labels[row] for row in np.flatnonzero(chosen)]
        geometry = None if self.geometry is None else self.geometry[chosen]
        return Sheet(self.name, self.frame[chosen].reset_index(drop=True), geometry, labels, self.warnings)

    def find(self, *tiers: Iterable[str]) -> Any:
        """Return the column with a name of the first tier that has any, in any case, or None."""
        for tier in tiers:
            wanted = {name.strip().lower() for name in tier}
            found = [name for name in self.frame.columns if str(name).strip().lower() in wanted]
            if len(found) > 1:
                raise EsdgError(f"{self.name} has both {quoted(found[0])} and {quoted(found[1])}. Keep or rename one.")
            if found:
                return found[0]
        return None

    def column(self, name: Any) -> Any:
        if (found := name if list(self.frame.columns).count(name) == 1 else self.find([str(name)])) is None:
            raise self.lacks(f"column {quoted(name)}")
        return found

    def lacks(self, what: str) -> EsdgError:
        names = ", ".join(map(quoted, self.frame.columns[:_MOST_NAMES])) or "none"
        return EsdgError(f"{self.name} has no {what}. Its columns are {names}.")

    def numbers(self, column: Any, ids: Any, decimal_mark: str = "") -> Array:
        """Return NaN for a blank. With a `decimal_mark`, refuse a number in which the other could set off thousands."""
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            found = cells.to_numpy(float, na_value=np.nan)
            return np.where(np.isfinite(found), found, np.nan)
        codes, texts = pd.factorize(cells.astype(object).where(cells.notna(), "").map(str))
        parsed, grouping = np.empty(len(texts)), {"": "", ".": ",", ",": r"\."}[decimal_mark]
        for code, text in enumerate(text.strip() for text in texts):
            try:
                if grouping and re.fullmatch(rf"[+-]?[1-9]\d?\d?({grouping}\d\d\d)+([.,]\d*)?", text):
                    raise EsdgError(f"{quoted(text)} is ambiguous. Save numbers without separators of thousands.")
                parsed[code] = values.optional_number(text)
            except EsdgError as error:
                raise EsdgError(f"{self.name}, id {quoted(ids[np.argmax(codes == code)])}: {column} {error}") from None
        return parsed[codes]


def _delimited(path: Path, reading: Reading) -> Sheet:
    file = TextFile.on_disk(path)
    names = read_names(file, _LIKELY, Reading(encoding=reading.encoding))
    columns = {name: Column(from_cell) for name in names if name and names.count(name) == 1}
    rows = read_columns(file, columns, reading).columns if columns else {}
    return Sheet(str(path), pd.DataFrame(rows), warnings=list(map(describe, reading.notes.warnings)))


def _parquet(path: Path) -> Sheet:
    with path.open("rb") as file:
        table = pq.ParquetFile(file).read()
    sheet = Sheet.of(table.to_pandas(), str(path))
    if geo := (table.schema.metadata or {}).get(b"geo"):
        shapes = table[json.loads(geo)["primary_column"]].to_pylist()
        sheet.geometry = np.array(list(map(_parquet_point, shapes)), float).reshape(-1, 2)
    return sheet


def _parquet_point(shape: Any) -> tuple[float, float]:
    """GeoParquet holds a struct, or well-known binary: a byte order, a type, and the coordinates."""
    if isinstance(shape, dict):
        return shape["x"], shape["y"]
    if not isinstance(shape, bytes) or len(shape) < 21:
        return _NO_POINT
    kind, x, y = struct.unpack_from("><"[bool(shape[0])] + "Idd", shape, 1)
    return (x, y) if kind % 1000 == 1 else _NO_POINT


def _json(path: Path) -> Sheet:
    content = json.loads(path.read_bytes())
    if isinstance(content, list):
        return Sheet(str(path), pd.DataFrame(content))
    features = [content] if content["type"] == "Feature" else content["features"]
    shapes = [feature.get("geometry") or {} for feature in features]
    points = [shape["coordinates"][:2] or _NO_POINT if shape.get("type") == "Point" else _NO_POINT for shape in shapes]
    frame = pd.DataFrame([feature.get("properties") or {} for feature in features], range(len(features)))
    labels = [feature.get("id") for feature in features]
    sheet = Sheet(str(path), frame, np.array(points, float).reshape(-1, 2), labels if {*labels} - {None} else None)
    if sheet.labels and "id" not in frame and list(map(str, labels)) != list(map(str, frame.index)):
        frame["id"] = pd.Series(labels, dtype=object)  # more than the numbers of the rows
    return sheet
