"""Tests that arrays, built or from a file, keep a kernel within bounds."""

import numpy as np

from esdg.support.arrays import NONE, Array
from esdg.support.errors import EsdgError


def check_size(size: int, what: str, bytes_each: int = 4) -> None:
    """Refuse an array that cannot be indexed, or that would not fit into the memory that is free."""
    needed = int(size) * bytes_each
    if needed > 1 << 28:
        import psutil

        if needed > (free := psutil.virtual_memory().available) or size >= NONE:
            cause = f"{free / 1e9:,.1f} GB are free" if needed > free else f"at most {NONE:,} can be stored"
            raise EsdgError(f"this needs {size:,} {what}. They take {needed / 1e9:,.1f} GB, and {cause}.")


def below(indexes: Array, limit: int) -> bool:
    """Return whether unsigned indexes all lie below `limit`."""
    return not len(indexes) or int(indexes.max()) < limit


def column_maxima(fields: Array) -> list[int]:
    """Return the largest value in each of a few columns. Whole rows are read, many at a time, which is quickest."""
    whole = len(fields) // 256 * 256
    folded = fields[:whole].reshape(-1, 256, fields.shape[1]).max(axis=0, initial=0)
    return np.concatenate([folded, fields[whole:]]).max(axis=0).tolist()


def is_offsets(first: Array, groups: int, rows: int, filled: bool = False) -> bool:
    """Return whether `first` cuts `rows` rows into `groups` groups, if `filled` with none empty."""
    if groups < 0 or len(first) != groups + 1 or first[0] != 0 or first[-1] != rows:
        return False
    return bool((first[:-1] < first[1:] if filled else first[:-1] <= first[1:]).all())
