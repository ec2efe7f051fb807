"""The text inside an edge file that may be packed."""

import gzip
import tarfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath

from esdg.feeds.text import TextFile
from esdg.support.errors import EsdgError, quoted


@contextmanager
def unpacked(path: Path, ending: str) -> Iterator[TextFile]:
    """Yield the content of a gzip file, the list in one of KONECT's archives, or else the file itself.

    Damage shows only as the content is read, so read it inside the block.
    """
    try:
        if ending == ".bz2":
            with tarfile.open(path) as archive:
                lists = [each for each in archive if each.isfile() and PurePosixPath(each.name).name.startswith("out.")]
                if len(lists) != 1:
                    raise EsdgError(f"{path} holds {len(lists)} files named out.*, and KONECT's archives have one")
                yield TextFile(str(path), 0, partial(archive.extractfile, lists[0]))
        elif ending == ".gz":
            yield TextFile(str(path), 0, partial(gzip.open, path))
        else:
            yield TextFile.on_disk(path)
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise EsdgError(f"{path} cannot be unpacked ({quoted(str(error).splitlines()[0], 100)})") from None
