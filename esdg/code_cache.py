"""Making numba's cache of machine code safe to rely on: any trouble with it costs a compilation, and no more.

numba has no public way to do this. Should its private names change, its own cache stays, and the tests say so.
"""

from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from xxhash import xxh3_64_intdigest


def guard(dispatcher: Any) -> None:
    """Take charge of the cache of a function compiled with `cache=True`."""
    with suppress(AttributeError):
        kept, folder = dispatcher._cache, Path(dispatcher.py_func.__code__.co_filename).parent
        kept._cache_file = _Labelled(kept._cache_file, _stamp(folder))
        kept._guard_against_spurious_io_errors = partial(suppress, OSError)  # a full disk, for one


class _Labelled:
    """One function's cache files, with a label in each that says what it was compiled from and for.

    numba writes its index before the code. After a failed write, or two at once, it names the wrong code.
    """

    def __init__(self, files: Any, stamp: int) -> None:
        self._files, self._label = files, (numba.__version__, stamp)
        files._source_stamp = stamp

    def load(self, key: Any) -> Any:
        try:
            entry = self._files.load(key)
        except Exception:  # unpickling a damaged file can raise anything
            return None
        return entry[2] if entry and entry[:2] == (self._label, key) else None

    def save(self, key: Any, code: Any) -> None:
        try:
            self._files.load(key)
        except Exception:
            self.flush()  # a damaged index cannot be added to
        self._files.save(key, (self._label, key, code))

    def flush(self) -> None:
        self._files.flush()


@cache
def _stamp(folder: Path) -> int:
    """Return a hash of the sources that a folder's functions can use. numba watches only a function's own file."""
    package = Path(__file__).parent
    shared = [package / name for name in ("jit.py", "machine.py", "model.py", "times.py")]
    files = sorted({*shared, *folder.glob("*.py"), *package.glob("graphs/*.py")})
    return xxh3_64_intdigest(b"".join(file.read_bytes() for file in files))
