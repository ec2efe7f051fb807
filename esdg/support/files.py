"""Writing files so that nothing is ever lost or left half written.

Output goes to a temporary file, which is renamed once it is complete. An existing file is replaced only if it is an
earlier output of the same kind.
"""

import glob
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from esdg.support.errors import EsdgError
from esdg.support.overwriting import check_file_being_read

PathLike = str | os.PathLike[str]
IsOurs = Callable[[Path], bool]
"""A test of whether an existing file is an earlier output, and so may be replaced."""


def head(path: Path, size: int = 4096) -> bytes:
    """Return the first bytes of a file."""
    with path.open("rb") as file:
        return file.read(size)


def names_a_folder(path: PathLike) -> bool:
    """Return whether a path is an existing folder, ends in a slash, or has no file ending such as .csv."""
    is_folder = os.path.isdir(path)  # noqa: PTH112 (which raises no error for a bad name)
    return is_folder or os.fspath(path).endswith(("/", os.sep)) or not Path(path).suffix


def check_writable(path: PathLike, is_ours: IsOurs | None) -> None:
    """Refuse a path that `replacing` would refuse, before any work is done for it. This leaves nothing behind."""
    with explaining_failure(path):
        _check_replaceable(Path(path), is_ours)
        folder = next(folder for folder in Path(os.path.realpath(path)).parents if folder.exists())
        tempfile.TemporaryFile(dir=folder).close()


def write_text(path: PathLike, text: str, is_ours: IsOurs | None = None) -> None:
    """Write a text file in UTF-8, under the rules of `replacing`."""
    with replacing(path, is_ours) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


@contextmanager
def replacing(path: PathLike, is_ours: IsOurs | None = None) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block has ended well.

    `is_ours` recognises the files that may be replaced. Leave it out only for paths that the
    user did not choose.
    """
    target = Path(os.path.realpath(path))
    stem = f".{target.name[:100]}."
    temporary = target.with_name(f"{stem}{os.getpid()}-{secrets.token_hex(4)}.part")
    with explaining_failure(path):
        _check_replaceable(Path(path), is_ours)
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target.parent, stem)
        try:
            temporary.touch(0o600 if target.exists() else 0o666)
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            with suppress(OSError, AttributeError):  # there is no earlier file, or no such permissions here
                shutil.copymode(target, temporary)
                os.chown(temporary, -1, target.stat().st_gid)
            check_file_being_read()
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def _check_replaceable(path: Path, is_ours: IsOurs | None) -> None:
    """Refuse a path that holds anything but an empty file or one that `is_ours` accepts."""
    if not path.exists():
        return
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "not a regular file"
        raise EsdgError(f"{path} is {kind}, so it was left alone. Name a file to write.")
    if is_ours and path.stat().st_size and not is_ours(path):
        raise EsdgError(
            f"{path} exists and is not an earlier output of this kind, so it was left alone. "
            "Choose another name, or delete it first."
        )


@contextmanager
def explaining_failure(path: PathLike) -> Iterator[None]:
    """Turn the system's errors into one that says which file cannot be written."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise EsdgError(f"cannot write {path}: {cause}") from error


def _remove_abandoned(folder: Path, stem: str) -> None:
    """Remove the temporary files whose names start with `stem` and whose writers were killed."""
    for path in folder.glob(f"{glob.escape(stem)}*.part"):
        import psutil

        found = re.fullmatch(r"(?:(\d{1,9})-)?[0-9a-f]{8}", path.stem.removeprefix(stem))
        if not found:
            continue
        writer = found[1]  # a process id, which the files of earlier releases lack
        if not (writer and psutil.pid_exists(int(writer))):
            with suppress(OSError):
                path.unlink()
