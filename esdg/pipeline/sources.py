"""Getting a city's feed: from an address, a local file or folder, or the generator of synthetic cities.

An *origin* is a dict that says where one feed comes from. It has `source`, and `saved`: the path at which a user may
put a copy in place of a download. It may have `mirrors`, `headers`, `sha256`, `scale`, and the `kind` "query file". The
origin of a list of feeds has only `parts`, which are such origins. Either may have further origins as `fallbacks`.

The modules that download, read and generate are imported where they are used, as most importers need none of them.
"""

import json
import shutil
import sys
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from esdg.feeds.edge_text import edge_ending
from esdg.feeds.limits import MOST_ROWS, Limits
from esdg.feeds.synthetic.presets import SYNTHETIC, preset
from esdg.support.errors import EsdgError
from esdg.support.files import replacing, write_text

SEVERAL_FEEDS = b"esdg: a zip for each feed"
"""The zip comment that marks a city's feed.zip as a zip of several feeds."""
_SYNTHETIC_SEED = 1

Say = Callable[[str], None]


def is_address(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def ending_of(source: str) -> str:
    """Return the file ending under which a source is stored, without its dot. All but edge files are stored as zips."""
    path = source.partition("?")[0] if is_address(source) else source
    return (edge_ending(path) or ".zip").removeprefix(".")


def feeds_in(source: str | Sequence[str]) -> list[str]:
    """Return the feeds of a source that is a list of them, or a folder of zips. Any other source has none."""
    if not isinstance(source, str):
        return list(source)
    folder = Path(source).expanduser()
    if not folder.is_dir() or any(file.name.lower() == "stop_times.txt" for file in folder.rglob("*")):
        return []
    return [str(file) for file in sorted(folder.glob("[!.]*.[zZ][iI][pP]"))]


def fetch(origin: Mapping[str, Any], download: Mapping[str, Any], feed: Path, record: Path, say: Say) -> None:
    """Write the first feed that can be had, and beside it the record of its address, time, size and hash.

    `download` is the config's section of that name.
    """
    failures: list[EsdgError] = []
    for number, choice in _choices(origin):
        fetch_choice = _fetch_parts if "parts" in choice else _fetch_one
        try:
            facts = fetch_choice(choice, download, feed, say)
        except EsdgError as error:
            if isinstance(error.__cause__, OSError):  # our disk failed, and no other feed can help
                raise
            failures.append(error)
            continue
        if number:
            say(f"Took fallback {number}: {facts['address']}")
        facts |= {"fallback": number, "gave_up": list(map(str, failures)), "pinned": bool(choice.get("sha256"))}
        write_text(record, json.dumps({"version": 1} | facts, indent=2) + "\n")
        return
    raise _combined_error(failures, origin.get("kind", "feed"))


class _DownloadError(EsdgError):
    """A download failed. The user can put the file at `saved` by other means."""

    def __init__(self, cause: str, saved: str) -> None:
        super().__init__(cause)
        self.saved = saved


def _choices(origin: Mapping[str, Any]) -> list[tuple[int, Mapping[str, Any]]]:
    """Return the origin and its fallbacks with their numbers from 0, in the order in which to try them.

    An address without a pinned hash accepts any saved file. Such addresses come last, so that a saved file which
    matches a pinned hash counts as that feed.
    """

    def takes_any_saved_file(choice: Mapping[str, Any]) -> bool:
        return is_address(choice.get("source", "")) and Path(choice["saved"]).is_file() and not choice.get("sha256")

    numbered = list(enumerate([origin, *origin.get("fallbacks", [])]))
    return sorted(numbered, key=lambda each: takes_any_saved_file(each[1]))


def _combined_error(failures: Sequence[EsdgError], kind: str) -> EsdgError:
    """Return one error that names every cause, and says once where to put the file."""
    causes = "; ".join(map(str, failures))
    saved = [failure.saved for failure in failures if isinstance(failure, _DownloadError)]
    if not saved:
        return EsdgError(causes)
    advice = f"Download it by other means, save it as {saved[0]}, and run again."
    return EsdgError(f"the {kind} could not be downloaded ({causes}). {advice}")


def _fetch_one(origin: Mapping[str, Any], download: Mapping[str, Any], feed: Path, say: Say) -> dict[str, Any]:
    """Write one feed to `feed`, and return the facts for its record."""
    from esdg.feeds.download import describe_file

    source = origin["source"]
    saved = Path(origin["saved"])
    if is_address(source):
        if not saved.is_file():
            return _download(origin, download, feed, say)
        say(f"Using {saved} in place of a download")
        source = str(saved)
    with replacing(feed) as temporary:
        _copy(source, origin.get("scale", 1), temporary)
        try:
            return describe_file(temporary, source, origin.get("sha256"))
        except EsdgError as error:
            raise EsdgError(f"{source}: {error}") from None


def _fetch_parts(origin: Mapping[str, Any], download: Mapping[str, Any], feed: Path, say: Say) -> dict[str, Any]:
    """Write a zip of several feeds, and return the facts for its record.

    The zip has no dates, so that the same feeds give the same hash.
    """
    from esdg.feeds.download import describe_file

    parts = []
    with replacing(feed) as temporary, TemporaryDirectory(dir=temporary.parent) as scratch:
        file = Path(scratch, "part.zip")
        with zipfile.ZipFile(temporary, "w") as archive:
            archive.comment = SEVERAL_FEEDS
            for number, part in enumerate(origin["parts"], 1):
                parts.append(_fetch_one(part, download, file, say))
                name = PurePosixPath(part["source"].partition("?")[0]).stem
                member = zipfile.ZipInfo(f"{number}/{name}.zip")
                with file.open("rb") as reader, archive.open(member, "w", force_zip64=True) as writer:
                    shutil.copyfileobj(reader, writer)
        facts = describe_file(temporary, "", None)
    address = parts[0]["address"]
    if len(parts) > 1:
        address += f" and {len(parts) - 1} more"
    return facts | {"address": address, "parts": parts}


def _download(origin: Mapping[str, Any], settings: Mapping[str, Any], file: Path, say: Say) -> dict[str, Any]:
    """Download an origin's file, and return the facts for its record."""
    from esdg.feeds.download import Download, download
    from esdg.feeds.edge_files import read_edges
    from esdg.feeds.edge_text import read_counted
    from esdg.feeds.gtfs.archive import open_archive
    from esdg.feeds.text import Reading

    limits = Limits(max_unpacked_bytes=sys.maxsize, max_connections=MOST_ROWS)

    def check(path: Path, has_announced_length: bool) -> None:
        """Raise an EsdgError if what arrived is cut off, or is not the right kind of file."""
        if origin.get("kind") == "query file":
            read_counted(path, "queries", "source ready", limits)
        elif file.suffix == ".zip":
            with open_archive(path, Reading(limits)):
                pass
        elif not has_announced_length:
            read_edges(path, Reading(limits).for_ascii(), file.suffix)

    request = Download(
        origin["source"],
        origin.get("mirrors", ()),
        origin.get("headers", {}),
        origin.get("sha256"),
        timeout=settings["timeout_seconds"],
        attempts=settings["attempts"],
        backoff=settings["backoff_seconds"],
    )
    try:
        return download(request, file, check, say)
    except EsdgError as error:
        raise _DownloadError(str(error), origin["saved"]) from error.__cause__


def _copy(source: str, scale: float, target: Path) -> None:
    """Write a local source to `target`: generate a synthetic city, zip a folder, or copy a file."""
    path = Path(source).expanduser()
    if source.startswith(SYNTHETIC):
        from esdg.feeds.synthetic.city import write_city

        write_city(preset(source).scaled(scale), _SYNTHETIC_SEED, target)
    elif path.is_dir():
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            for file in sorted(path.rglob("*")):
                archive.write(file, file.relative_to(path))
    elif path.is_file():
        shutil.copyfile(path, target)
    else:
        raise EsdgError(f"there is no file {source}. Put it there, or change the config.")
