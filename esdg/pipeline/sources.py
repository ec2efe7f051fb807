"""Getting a city's feed from wherever its config says."""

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
"""The comment of a city's feed.zip that holds them."""
_SYNTHETIC_SEED = 1

Say = Callable[[str], None]


def is_address(source: str) -> bool:
    return source.startswith(("http://", "https://"))


def ending_of(source: str) -> str:
    return (edge_ending(source.partition("?")[0] if is_address(source) else source) or ".zip")[1:]


def feeds_in(source: str | Sequence[str]) -> list[str]:
    """Return the feeds of a source that is a list of them, or a folder of zips. For any other, return none."""
    if not isinstance(source, str):
        return list(source)
    folder = Path(source).expanduser()
    if not folder.is_dir() or any(file.name.lower() == "stop_times.txt" for file in folder.rglob("*")):
        return []
    return [str(file) for file in sorted(folder.glob("[!.]*.[zZ][iI][pP]"))]


def fetch(origin: Mapping[str, Any], download: Mapping[str, Any], feed: Path, record: Path, say: Say) -> None:
    """Write the first feed that can be had, and beside it the record of its address, time, size and hash.

    `origin` holds source and saved, and perhaps mirrors, headers, sha256, scale and the kind "query file". Or else it
    holds parts, which are such origins. Either may have more origins as its fallbacks. `download` is that section of
    the config.
    """
    failures: list[EsdgError] = []
    for number, choice in _choices(origin):
        try:
            facts = (_fetch_parts if "parts" in choice else _fetch_one)(choice, download, feed, say)
        except EsdgError as error:
            if isinstance(error.__cause__, OSError):  # our disk failed, and no other feed can help
                raise
            failures.append(error)
            continue
        if number:
            say(f"Took fallback {number}: {facts['address']}")
        choosing = {"fallback": number, "gave_up": list(map(str, failures)), "pinned": bool(choice.get("sha256"))}
        write_text(record, json.dumps({"version": 1} | facts | choosing, indent=2) + "\n")
        return
    raise _summed_up(failures, origin.get("kind", "feed"))


class _DownloadError(EsdgError):
    def __init__(self, cause: str, saved: str) -> None:
        super().__init__(cause)
        self.saved = saved
        """Where the user may put the file."""


def _choices(origin: Mapping[str, Any]) -> list[tuple[int, Mapping[str, Any]]]:
    """Return the origin and its fallbacks with their numbers from 0, in the order in which to try them.

    A saved file can stand in for any address without a pin. So those come last, and a pin that it matches is found.
    """

    def takes_any_saved_file(choice: Mapping[str, Any]) -> bool:
        return is_address(choice.get("source", "")) and Path(choice["saved"]).is_file() and not choice.get("sha256")

    numbered = list(enumerate([origin, *origin.get("fallbacks", [])]))
    return sorted(numbered, key=lambda each: takes_any_saved_file(each[1]))


def _summed_up(failures: Sequence[EsdgError], kind: str) -> EsdgError:
    causes = "; ".join(map(str, failures))
    saved = [failure.saved for failure in failures if isinstance(failure, _DownloadError)]
    if not saved:
        return EsdgError(causes)
    advice = f"Download it by other means, save it as {saved[0]}, and run again."
    return EsdgError(f"the {kind} could not be downloaded ({causes}). {advice}")


def _fetch_one(origin: Mapping[str, Any], download: Mapping[str, Any], feed: Path, say: Say) -> dict[str, Any]:
    from esdg.feeds.download import describe_file

    source, saved = origin["source"], Path(origin["saved"])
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
    """Write a zip of the feeds, without dates, so that the same feeds give the same hash."""
    from esdg.feeds.download import describe_file

    parts = []
    with replacing(feed) as temporary, TemporaryDirectory(dir=temporary.parent) as scratch:
        with zipfile.ZipFile(temporary, "w") as archive:
            archive.comment = SEVERAL_FEEDS
            for number, part in enumerate(origin["parts"], 1):
                parts.append(_fetch_one(part, download, file := Path(scratch, "part.zip"), say))
                member = zipfile.ZipInfo(f"{number}/{PurePosixPath(part['source'].partition('?')[0]).stem}.zip")
                with file.open("rb") as one, archive.open(member, "w", force_zip64=True) as into:
                    shutil.copyfileobj(one, into)
        facts = describe_file(temporary, "", None)
    return facts | {"address": parts[0]["address"] + f" and {len(parts) - 1} more" * (len(parts) > 1), "parts": parts}


def _download(origin: Mapping[str, Any], settings: Mapping[str, Any], file: Path, say: Say) -> dict[str, Any]:
    from esdg.feeds.download import Download, download
    from esdg.feeds.edge_files import read_edges
    from esdg.feeds.edge_text import read_counted
    from esdg.feeds.gtfs.archive import open_archive
    from esdg.feeds.text import Reading

    kind, limits = origin.get("kind", "feed"), Limits(max_unpacked_bytes=sys.maxsize, max_connections=MOST_ROWS)

    def check(path: Path, measured: bool) -> None:
        if kind == "query file":
            read_counted(path, "queries", "source ready", limits)
        elif file.suffix == ".zip":
            with open_archive(path, Reading(limits)):
                pass
        elif not measured:
            read_edges(path, Reading(limits).for_ascii(), file.suffix)

    job = Download(
        origin["source"],
        origin.get("mirrors", ()),
        origin.get("headers", {}),
        origin.get("sha256"),
        timeout=settings["timeout_seconds"],
        attempts=settings["attempts"],
        backoff=settings["backoff_seconds"],
    )
    try:
        return download(job, file, check, say)
    except EsdgError as error:
        raise _DownloadError(str(error), origin["saved"]) from error.__cause__


def _copy(source: str, scale: float, target: Path) -> None:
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
