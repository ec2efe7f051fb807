"""What reading and writing share about the libraries of the extra `gis`."""

from importlib import import_module
from pathlib import Path

from esdg.support.errors import EsdgError

LONGEST_DBF_NAME = 10
"""The bytes in the name of a Shapefile's column."""


def need_gis(subject: str, *libraries: str) -> None:
    """Refuse, with the command to install them, if `subject` needs libraries of the extra `gis` that are missing."""
    try:
        for library in libraries:
            import_module(library)
    except ImportError:
        raise EsdgError(f'{subject} needs the extra "gis". In esdg\'s folder: pip install ".[gis]"') from None


def geopackage_source(path: Path) -> str:
    """Return a GeoPackage's name for pyogrio, which would take a plain one with ! or ; in it for an address."""
    return 'GPKG:"{}"'.format(path.as_posix().replace('"', r"\""))
