"""One layer of a GeoPackage or of a Shapefile, zipped or not, which GDAL reads through pyogrio."""

import shutil
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from esdg.feeds.text import Reading
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head
from esdg.support.gis import geopackage_source, need_gis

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
