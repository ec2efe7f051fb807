"""Checks that the addresses in config files still serve their files: python -m esdg.pipeline.addresses CONFIG..."""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import yaml

from esdg.feeds.download import Download, MissingKeyError, download, first_bytes, shown
from esdg.pipeline.sources import ending_of, is_address
from esdg.support.errors import EsdgError


def main(configs: Sequence[str]) -> int:
    """Print a line for each address, and return 1 if any fails. One that lacks its key is skipped."""
    failed = False
    for city, job in (entry for config in configs for entry in _jobs(Path(config))):
        try:
            _check(job)
            outcome = "ok"
        except MissingKeyError as error:
            outcome = f"skipped: {error}"
        except EsdgError as error:
            outcome, failed = f"FAILED: {error}", True
        print(f"{city}: {shown(job.address)}: {outcome}", flush=True)
    return int(failed)


def _jobs(config: Path) -> Iterator[tuple[str, Download]]:
    """Yield each address alone, so that a mirror or a fallback cannot stand in for a dead source."""
    for city, entry in yaml.safe_load(config.read_bytes()).get("feeds", {}).items():
        for feed in [entry, *entry.get("fallbacks", [])]:
            jobs = [
                *(Download(source, headers=feed.get("headers", {}), sha256=pin) for source, pin in _pinned(feed)),
                *(Download(mirror, sha256=feed.get("sha256")) for mirror in feed.get("mirrors", [])),
                Download(feed.get("queries", ""), sha256=feed.get("queries_sha256")),
            ]
            yield from ((city, job) for job in jobs if is_address(job.address))


def _pinned(feed: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    source, pin = feed.get("source", ""), feed.get("sha256")
    return zip_longest(source, pin or []) if isinstance(source, list) else zip([source], [pin], strict=True)


def _check(job: Download) -> None:
    """A pinned file is fetched whole. Of any other, which may be large, the start is enough."""
    start = first_bytes(job, _ignore)
    if not start:
        raise EsdgError("the file is empty")
    if ending_of(job.address) == "zip" and not start.startswith(b"PK"):
        raise EsdgError("this is not a zip file")
    if job.sha256:
        with tempfile.TemporaryDirectory() as folder:
            download(job, Path(folder, "file"), _ignore, _ignore)


def _ignore(*arguments: object) -> None:
    pass


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
