"""Check that the addresses in config files still serve their files: python -m esdg.pipeline.addresses CONFIG..."""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import yaml

from esdg.feeds.download import Download, MissingKeyError, download, first_bytes, without_credentials
from esdg.pipeline.sources import ending_of, is_address
from esdg.support.errors import EsdgError


def main(configs: Sequence[str]) -> int:
    """Print a line for each address, and return 1 if any fails. An address whose API key is not set is skipped."""
    has_failed = False
    for config in configs:
        for city, request in downloads_in(Path(config)):
            try:
                _check(request)
                outcome = "ok"
            except MissingKeyError as error:
                outcome = f"skipped: {error}"
            except EsdgError as error:
                outcome = f"FAILED: {error}"
                has_failed = True
            print(f"{city}: {without_credentials(request.address)}: {outcome}", flush=True)
    return int(has_failed)


def downloads_in(config: Path) -> Iterator[tuple[str, Download]]:
    """Yield each address of a config with its city.

    Each is a download of its own, so that a mirror or a fallback cannot hide a dead source.
    """
    cities = yaml.safe_load(config.read_bytes()).get("feeds", {})
    for city, entry in cities.items():
        for feed in [entry, *entry.get("fallbacks", [])]:
            for request in _files_of(feed):
                if is_address(request.address):
                    yield city, request


def _files_of(feed: dict[str, Any]) -> Iterator[Download]:
    """Yield a download for each source, mirror and query file that a feed's entry names, local ones included."""
    source = feed.get("source", "")
    sha256 = feed.get("sha256")
    headers = feed.get("headers", {})
    if isinstance(source, list):
        for part, part_sha256 in zip_longest(source, sha256 or []):
            yield Download(part, headers=headers, sha256=part_sha256)
    else:
        yield Download(source, headers=headers, sha256=sha256)
    for mirror in feed.get("mirrors", []):
        yield Download(mirror, sha256=sha256)
    yield Download(feed.get("queries", ""), sha256=feed.get("queries_sha256"))


def _check(request: Download) -> None:
    """Raise an EsdgError unless the address serves its file. Only a file with a pinned hash is fetched whole."""
    start = first_bytes(request, _ignore)
    if not start:
        raise EsdgError("the file is empty")
    if ending_of(request.address) == "zip" and not start.startswith(b"PK"):
        raise EsdgError("this is not a zip file")
    if request.sha256:
        with tempfile.TemporaryDirectory() as folder:
            download(request, Path(folder, "file"), _ignore, _ignore)


def _ignore(*arguments: object) -> None:
    pass


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
