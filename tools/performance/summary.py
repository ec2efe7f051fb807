"""The file that keeps a run's measurements: for each section, its rows and the code and machine that they are from."""

import json
from pathlib import Path
from typing import Any

import click

from esdg.support.files import write_text

KEPT = Path(__file__).parents[2] / "reference" / "performance.json"
_MARK = {"format": "performance", "version": 1}
_DIGITS = 4

Sections = dict[str, dict[str, Any]]


def read_summary(path: Path) -> Sections:
    """Return the sections in a file."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        raise click.ClickException(f"{path} is not JSON: {error}") from None
    if not (isinstance(content, dict) and _MARK.items() <= content.items()):
        raise click.ClickException(f"{path} is not a summary of performance in version {_MARK['version']}")
    return content["sections"]


def write_summary(path: Path, sections: Sections) -> None:
    """Write the sections, with their fractions rounded to a few significant digits."""
    rounded = json.loads(json.dumps(sections), parse_float=lambda text: float(f"{float(text):.{_DIGITS}g}"))
    write_text(path, json.dumps(_MARK | {"sections": rounded}, indent=1, ensure_ascii=False) + "\n")
