"""Saying that the optional GIS libraries are needed."""

from importlib import import_module

from esdg.support.errors import EsdgError


def need_gis(subject: str, *libraries: str) -> None:
    """Refuse, with the command to install them, if `subject` needs libraries of the extra `gis` that are missing."""
    try:
        for library in libraries:
            import_module(library)
    except ImportError:
        raise EsdgError(f'{subject} needs the extra "gis". In esdg\'s folder: pip install ".[gis]"') from None
