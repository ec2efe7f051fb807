"""The time zone of a feed's clock."""

from zoneinfo import ZoneInfo

from esdg.feeds.gtfs.archive import Archive
from esdg.feeds.gtfs.tables import mentioned
from esdg.support.errors import quoted


def read_zone(archive: Archive) -> ZoneInfo | None:
    """Return the first agency's zone. GTFS requires that all have the same."""
    names = []
    try:
        names = mentioned(archive, "agency.txt", "agency_timezone")
        return ZoneInfo(names[0]) if names else None
    except (KeyError, ValueError, OSError) as error:
        archive.reading.notes.warn("unknown_zone", 1, f"{quoted(names[0])} in agency.txt" if names else str(error))
        return None
