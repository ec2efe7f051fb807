"""Noticing a change to the modules that a plugin imported, wherever it found them.

Only running it tells which those are. So its timing job notes them, and the next run looks whether they have changed.
The job's parameter is an edition, which stays the same until they do. Their digest would not do: it is unknown before
the first job, and so would call for a second.
"""

import json
from collections.abc import Mapping
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from esdg.support.files import write_text
from esdg.support.imports import digest_of_bytes


def record_of(timings: Path) -> Path:
    """Return where the modules are noted. It is no output of the job, as it must outlast a failed one."""
    return timings.with_suffix(".imports.json")


def edition(record: Path) -> str:
    """Return the edition that was noted, or a new one if a module has changed or gone since."""
    if not record.exists():
        return ""
    noted = json.loads(record.read_bytes())
    today = {file: digest_of_bytes(Path(file)) for file in noted["files"] if Path(file).is_file()}
    return noted["edition"] if today == noted["files"] else xxh3_64_hexdigest(f"{noted['edition']} {today}".encode())


def note(record: Path, edition: str, files: Mapping[str, str]) -> None:
    """Write the digests of the modules that a job of this edition loaded, by path."""
    if edition or files or record.exists():
        write_text(record, json.dumps({"version": 1, "edition": edition, "files": files}, indent=1) + "\n")
