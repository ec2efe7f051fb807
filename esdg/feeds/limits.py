"""Bounds on what a feed may ask of the machine."""

from dataclasses import dataclass

from esdg.support.errors import EsdgError

MOST_ROWS = 2**31 - 1
"""Indexes are 32 bits wide, so no limit can be raised past this many rows."""


@dataclass(frozen=True)
class Limits:
    """The sizes past which a feed is refused, before it can exhaust the memory. Each is an option of that name."""

    max_unpacked_bytes: int = 32 * 10**9
    max_line_length: int = 10**6
    max_connections: int = 250 * 10**6

    def check_connections(self, count: float, where: str, what: str = "connections") -> None:
        """Refuse a count that exceeds the limit on connections. `what` names the things counted, for the message."""
        limit = min(self.max_connections, MOST_ROWS)
        if count > limit:
            raise EsdgError(f"{where}: {count:,.0f} {what} exceed the limit of {limit:,} (see --max-connections)")
