"""Reading a layer of a GeoPackage or a Shapefile through GDAL, without the digits and letters that it would lose."""

import codecs
import re
import shutil
import warnings
import zipfile
import zlib
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from esdg.feeds.text import Reading
from esdg.planning.tables.ids import rounded_columns
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head

_RAW = "ISO-8859-1"
"""This encoding has a character for every byte, so text that is read in it can be decoded afterwards."""
_ISO_8859 = re.compile(r"(?:iso)?8859(\d+)")
_CODE_PAGE = re.compile(r"(?:ansi|oem|cp|windows)?(\d+)")
_ENCODINGS = {
    "sjis": "cp932",
    "shiftjis": "cp932",
    "big5": "cp950",
    "gb2312": "gbk",
    "cp10000": "mac_roman",
    "cp20127": "ascii",
    "cp20866": "koi8_r",
    "cp20932": "euc_jp",
    "cp21866": "koi8_u",
    "cp51932": "euc_jp",
    "cp51949": "euc_kr",
    "cp54936": "gb18030",
    **{f"cp{28590 + part}": f"iso8859_{part}" for part in range(1, 16)},
}
"""The names that Python does not know, or by which Windows means an encoding with more characters."""
_DBF_DESCRIPTOR = 32
"""The header of a .dbf has this many bytes about the file, and then as many about each column."""
_DBF_TYPE = 11
"""A column's descriptor has the letter of its type at this offset."""


def read_layer(path: Path, layer: str | None, encoding: str | None) -> tuple[Any, str]:
    """Read the named or the only layer of a GeoPackage, a Shapefile, or a zip of Shapefiles.

    Return a frame that is indexed by the features' numbers, and the name of those numbers.
    """
    path.open("rb").close()  # the system says best why a file cannot be opened
    is_geopackage = path.suffix.lower() == ".gpkg"
    try:
        with warnings.catch_warnings(action="ignore"):  # of dropped measures, turned rings and the like
            if is_geopackage:
                return _read_geopackage(path, layer)
            return _read_shapefile(path, layer, Reading(encoding=encoding).encoding), "fid"
    except (zipfile.BadZipFile, zlib.error) as error:
        raise EsdgError(f"{path} is damaged, or is not a zip ({error})") from error
    except RuntimeError as error:  # from pyogrio, or for a locked zip
        kind = "GeoPackage" if is_geopackage else "Shapefile"
        raise EsdgError(f"{path} is not a {kind} that can be read ({error})") from error


def geopackage_source(path: Path) -> str:
    """Return a GeoPackage's name for pyogrio, which would take a plain one with ! or ; in it for an address."""
    return 'GPKG:"{}"'.format(path.as_posix().replace('"', r"\""))


def _read_geopackage(path: Path, layer: str | None) -> tuple[Any, str]:
    """Return a layer, indexed by its primary key, and the name of that key."""
    import pyogrio

    source = geopackage_source(path)
    geometry_types = dict(pyogrio.list_layers(source).tolist())
    with_geometry = [name for name, kind in geometry_types.items() if kind]  # which leaves out tables of styles
    layer = _choose_layer(path, layer, with_geometry if with_geometry and not layer else list(geometry_types))
    frame = pyogrio.read_dataframe(source, layer=layer, fid_as_index=True, on_invalid="fix")
    if rounded := rounded_columns(frame):  # pyogrio gives floats for integers with a blank among them
        _, exact = pyogrio.read_arrow(source, layer=layer, columns=rounded, read_geometry=False)
        for name in rounded:
            frame[name] = exact[name].to_pandas(integer_object_nulls=True).to_numpy()
    return frame, pyogrio.read_info(source, layer=layer)["fid_column"] or "fid"


def _read_shapefile(path: Path, layer: str | None, encoding: str | None) -> Any:
    """Return a Shapefile's features. Its text goes by the .cpg or is UTF-8. `encoding` is for text that is not."""
    import pyogrio

    with TemporaryDirectory() as folder:
        copy = Path(folder, "table.shp")
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                _copy_shapefile(path, _zipped_shp(path, archive, layer), copy)
        else:
            _copy_shapefile(path, path, copy)
        frame = pyogrio.read_dataframe(copy, encoding=_RAW, fid_as_index=True, on_invalid="fix")
        _restore_digits(frame, copy)
        cpg = copy.with_suffix(".cpg")
        label = cpg.read_text("utf-8-sig", "replace").strip(" \t\n\0\x1a") if cpg.exists() else None

    if encoding:
        attempts = ["utf-8", encoding]
        expected = f"UTF-8 or {encoding}"
    elif label and (declared := _declared_encoding(label)):
        attempts = [declared]
        expected = f"the encoding that its .cpg file declares, {quoted(label)}"
    else:
        attempts = ["utf-8"]
        lack = "it has no .cpg file" if label is None else f"its .cpg file names no known encoding, but {quoted(label)}"
        expected = f"UTF-8, and {lack}"
    for attempt in attempts:
        with suppress(UnicodeDecodeError):
            return _decoded(frame, attempt)
    raise EsdgError(f"{path}: its text is not in {expected}. To read it, give --encoding, such as cp1252 or cp1251.")


def _restore_digits(frame: Any, shp: Path) -> None:
    """Put into a frame the whole numbers that GDAL has rounded to floats. This changes the .dbf of the copy `shp`.

    A .dbf holds a number as its digits, which GDAL leaves as they are if the column's type is changed to text.
    """
    import pyogrio

    rounded = rounded_columns(frame)
    if not rounded:
        return
    with shp.with_suffix(".dbf").open("r+b") as dbf:
        for name in rounded:
            dbf.seek(_DBF_DESCRIPTOR * (1 + frame.columns.get_loc(name)) + _DBF_TYPE)
            dbf.write(b"C")
    texts = pyogrio.read_dataframe(shp, encoding=_RAW, columns=rounded, read_geometry=False, fid_as_index=True)
    for name in rounded:
        digits = texts[name][frame[name].notna()]
        if digits.str.fullmatch(r"[+-]?\d+").all():  # with decimals, they were floats before they were saved
            frame[name] = pd.Series(list(map(int, digits)), digits.index, object)


def _declared_encoding(label: str) -> str | None:
    """Return the encoding that a .cpg names, as 65001, ANSI 1251 and 88591 do, or None for one such as System."""
    name = re.sub(r"[\s_-]", "", label.lower())
    if iso := _ISO_8859.fullmatch(name):
        name = f"iso8859_{iso[1]}"
    elif code_page := _CODE_PAGE.fullmatch(name):
        name = f"cp{code_page[1]}"
    for spelling in (_ENCODINGS.get(name, name), label):
        with suppress(EsdgError):
            return Reading(encoding=spelling).encoding
    return None


def _decoded(frame: Any, encoding: str) -> Any:
    """Return a frame that was read as raw bytes, with its texts and its columns' names decoded."""
    decode = partial(_decoded_text, codec=codecs.lookup(encoding))
    frame = frame.copy()
    for name in frame.columns:
        if pd.api.types.infer_dtype(frame[name]) == "string":
            frame[name] = frame[name].map(decode, na_action="ignore")
    return frame.rename(columns=decode)


def _decoded_text(raw: str, codec: codecs.CodecInfo) -> str:
    """Decode a text. A column's width may have cut its last character in two, which is then dropped.

    In UTF-8 that is an error, as a last letter in any other encoding looks the same.
    """
    return codec.incrementaldecoder().decode(raw.encode(_RAW), final=codec.name == "utf-8")


def _zipped_shp(path: Path, archive: zipfile.ZipFile, layer: str | None) -> zipfile.Path:
    """Return the .shp of a layer in a zip. A layer goes by its file's name, and by its folder too if that repeats."""
    members = map(PurePosixPath, archive.namelist())
    shps = [member for member in members if member.suffix.lower() == ".shp" and not member.name.startswith("._")]
    stems = Counter(shp.stem for shp in shps)
    layers = {str(shp.with_suffix("")) if stems[shp.stem] > 1 else shp.stem: shp for shp in shps}
    return zipfile.Path(archive, str(layers[_choose_layer(path, layer, list(layers))]))


def _copy_shapefile(path: Path, shp: Any, copy: Path) -> None:
    """Copy a .shp, on disk or in the zip at `path`, and its other files to plain names that GDAL cannot mistake."""
    parts = {part.suffix.lower(): part for part in shp.parent.iterdir() if part.stem == shp.stem}
    if missing := [shp.stem + ending for ending in (".shp", ".shx", ".dbf") if ending not in parts]:
        raise EsdgError(f"{path} lacks {' and '.join(missing)}. A Shapefile is several files, so keep them together.")
    for ending in parts.keys() & {".shp", ".shx", ".dbf", ".prj", ".cpg"}:
        with parts[ending].open("rb") as source, copy.with_suffix(ending).open("wb") as target:
            shutil.copyfileobj(source, target)

    # GDAL would drop the shapes that have no row, without a word.
    shapes = (copy.with_suffix(".shx").stat().st_size - 100) // 8  # a header, and an entry for each shape
    rows = int.from_bytes(head(copy.with_suffix(".dbf"))[4:8], "little")
    if rows != shapes:
        raise EsdgError(f"{path} has {shapes:,} shapes, but its .dbf has {rows:,} rows. They do not belong together.")


def _choose_layer(path: Path, layer: str | None, layers: list[str]) -> str:
    """Return the layer that was asked for, or the only one. An error lists the choices."""
    if not layers:
        raise EsdgError(f"{path} holds no {'Shapefile' if path.suffix.lower() == '.zip' else 'layer of features'}")
    if layer in layers or (layer is None and len(layers) == 1):
        return layer or layers[0]
    fault = "several layers" if layer is None else f"no layer {quoted(layer)}, only"
    raise EsdgError(f"{path} has {fault}: {', '.join(map(quoted, layers))}. Name one, as in {path}:{layers[0]}")
