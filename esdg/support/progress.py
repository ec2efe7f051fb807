"""Progress bars, which show on standard error if that is a terminal, and only for waits long enough to notice."""

from typing import Any


def progress(label: str, total: int | None, unit: str, quiet: bool = False) -> Any:
    """Return a tqdm bar, to be used as a context manager."""
    from tqdm import tqdm

    return tqdm(desc=label, total=total, unit=unit, unit_scale=True, disable=quiet or None, delay=0.5, leave=False)
